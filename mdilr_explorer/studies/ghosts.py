"""How many ghosts each Korobov parameter leaves, and what the three rules make of one integrand."""

from dataclasses import dataclass
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import integer_root
from mdilr_explorer.core.reals import Real, format_real
from mdilr_explorer.engine import RULES
from mdilr_explorer.integrand.integrand import Integrand, as_integrand
from mdilr_explorer.lattice.rank1 import Lattice, korobov

from .attempts import attempt
from .reference import Reference, is_swamped, reference_for, upper_bound
from .remembering import remembered

_MOST_PARAMETERS = 400
# Each count takes a power and a division of integers as large as n or a^(d−1).
_BITS_IN_ALL = 2_000_000
_REFERENCE_SECONDS = 1.0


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


@remembered
def _reference(f: Any, d: int) -> Reference:
    return reference_for(as_integrand(f, d), _REFERENCE_SECONDS)


def rule_errors(f: Any, lattice: Lattice, seconds: float) -> RuleErrors:
    """Each rule gets about `seconds`."""
    integrand, found = as_integrand(f, lattice.d), attempt(lambda: _reference(f, lattice.d))
    reference, reason = (None, str(found)) if isinstance(found, InputError) else (found, "")
    errors = tuple(_rule_error(integrand, lattice, rule, reference, seconds) for rule in RULES)
    return RuleErrors(errors, reference, reason)


def _rule_error(
    integrand: Integrand, lattice: Lattice, rule: str, reference: Reference | None, seconds: float
) -> RuleError:
    from mdilr_explorer.engine.integrate import integrate

    value = attempt(lambda: integrate(integrand, lattice, rule=rule, max_seconds=seconds).value)
    if isinstance(value, InputError):
        return RuleError(rule, reason=str(value))
    if reference is None:
        return RuleError(rule, value)
    error = reference.error_of(value)
    if is_bound := is_swamped(error, reference.value, reference.accuracy):
        error = upper_bound(error, reference.accuracy)
    relative = reference.relative(error)
    return RuleError(rule, value, error if relative is None else relative, relative is not None, is_bound)
