"""How many ghosts each Korobov parameter leaves, and what the three rules make of one integrand."""

from dataclasses import dataclass

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import integer_root
from mdilr_explorer.core.reals import Real
from mdilr_explorer.engine import RULES
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice, korobov

_MOST_PARAMETERS = 400
# Each count takes a power and a division of integers as large as n or a^(d−1).
_BITS_IN_ALL = 2_000_000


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
    """`error` is relative where `relative`, else absolute. Without one, `reason` says why."""

    rule: str
    value: Real | None = None
    error: Real | None = None
    relative: bool = True
    reason: str = ""


def rule_errors(integrand: Integrand, lattice: Lattice, seconds: float) -> tuple[list[RuleError], Real, Real]:
    """Each rule's error, then the integral and its own accuracy. Each of the four gets about `seconds`."""
    from mdilr_explorer.engine.integrate import integrate

    from .reference import reference_for

    reference = reference_for(integrand, seconds)
    errors = []
    for rule in RULES:
        try:
            value = integrate(integrand, lattice, rule=rule, max_seconds=seconds).value
        except InputError as refusal:
            errors.append(RuleError(rule, reason=str(refusal)))
            continue
        absolute = reference.error_of(value)
        relative = reference.relative(absolute)
        errors.append(
            RuleError(rule, value, absolute if relative is None else relative, relative is not None)
        )
    return errors, reference.value, reference.accuracy
