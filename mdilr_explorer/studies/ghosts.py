"""How many ghosts each Korobov parameter leaves, and what the three rules make of one integrand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import integer_root
from mdilr_explorer.core.reals import Real, format_real
from mdilr_explorer.engine import RULES
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.lattice.grid.sample import cell_centres
from mdilr_explorer.lattice.rank1 import Lattice, korobov

from .attempts import attempt
from .reference import Reference, is_swamped, upper_bound
from .samples import finite_values, reference_of

_MOST_PARAMETERS = 400
# Each count takes a power and a division of integers as large as n or a^(d−1).
_BITS_IN_ALL = 2_000_000
_MOST_COORDINATES = 300_000
_MOST_GRID_AXES = 100


def parameters_around(n: int, a: int, d: int) -> range:
    """The a worth comparing: from 1 to a little past a^(d−1) = n, after which the ghosts only grow.

    Where those are too many, or leave out `a`, a stretch about `a`.
    """
    most = max(20, min(_MOST_PARAMETERS, _BITS_IN_ALL // max(n.bit_length(), d * a.bit_length())))
    past = max(n - 1, 2) if d <= 2 else max(integer_root(n, d - 1) * 4 // 3 + 1, 10)
    last = past if a <= past else a + 5
    if last <= most:
        return range(1, last + 1)
    # The stretch moves in jumps, so that the curve holds still under a slider.
    first = max(1, (a // (most // 2)) * (most // 2) - most // 4)
    return range(first, min(first + most, last + 1))


def ghost_counts(n: int, d: int, parameters: range) -> list[int]:
    return [korobov(n, a, d).grid().size - n for a in parameters]


@dataclass(frozen=True)
class RuleError:
    """`error` is relative where `relative`, else absolute. Without a value, `reason` says why.

    With `is_bound` the integral is too uncertain to give the error, and `error` is the most that it can be.
    """

    rule: str
    value: Real | None = None
    error: Real | None = None
    relative: bool = True
    is_bound: bool = False
    reason: str = ""

    def error_text(self, digits: int) -> str:
        if self.error is None:
            return ""
        return f"< {format_real(self.error, 2)}" if self.is_bound else format_real(self.error, digits)


@dataclass(frozen=True)
class RuleErrors:
    """One entry for each rule. Without a `reference` they have no errors, and `reason` says why."""

    errors: tuple[RuleError, ...]
    reference: Reference | None
    reason: str = ""


def rule_errors(f: Any, lattice: Lattice, seconds: float) -> RuleErrors:
    """Each rule gets about `seconds`."""
    from mdilr_explorer.engine.integrate import integrate

    integrand = as_integrand(f, lattice.d)

    def value(rule: str) -> Real:
        return integrate(integrand, lattice, rule=rule, max_seconds=seconds).value

    return _measured(f, lattice.d, [attempt(partial(value, rule)) for rule in RULES])


def stage_errors(f: Any, lattice: Lattice) -> Iterator[RuleErrors]:
    """The three rules as plain means over the nodes that the map shows: their values, then their errors.

    This follows a slider on the first screen, so it loads no compiled code, and leaves out large grids.
    """
    integrand, grid = as_integrand(f, lattice.d), lattice.grid()
    most = _MOST_COORDINATES // lattice.d

    def value(rule: str) -> Real:
        if rule == "completed" and not grid.is_chain:
            raise InputError("This rule needs z to be a divisor chain.")
        if lattice.n > most or (rule != "lattice" and (lattice.d > _MOST_GRID_AXES or grid.size > most)):
            raise TooCostlyError("There are too many nodes to visit here.")
        if rule == "improved":
            nodes = cell_centres(grid, most, range(lattice.d))[0]
        else:
            nodes = lattice.points() if rule == "lattice" else grid.sample(most).original
        return float(finite_values(integrand, nodes).mean())

    values = [attempt(partial(value, rule)) for rule in RULES]
    yield RuleErrors(tuple(map(_rule_error, RULES, values)), None)
    yield _measured(f, lattice.d, values)


def _measured(f: Any, d: int, values: Sequence[Real | InputError]) -> RuleErrors:
    found = attempt(lambda: reference_of(f, d))
    reference, reason = (None, str(found)) if isinstance(found, InputError) else (found, "")
    errors = tuple(_rule_error(rule, value, reference) for rule, value in zip(RULES, values, strict=True))
    return RuleErrors(errors, reference, reason)


def _rule_error(rule: str, value: Real | InputError, reference: Reference | None = None) -> RuleError:
    if isinstance(value, InputError):
        return RuleError(rule, reason=str(value))
    if reference is None:
        return RuleError(rule, value)
    error = reference.error_of(value)
    if is_bound := is_swamped(error, reference.value, reference.accuracy):
        error = upper_bound(error, reference.accuracy)
    relative = reference.relative(error)
    return RuleError(rule, value, error if relative is None else relative, relative is not None, is_bound)
