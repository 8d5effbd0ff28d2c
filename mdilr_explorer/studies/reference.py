"""The integral that errors are measured from, and how well it is known."""

import math
import sys
from dataclasses import dataclass
from typing import Any

from mdilr_explorer.core.errors import MethodError, NotFiniteError
from mdilr_explorer.core.limits import current
from mdilr_explorer.core.reals import Real, as_real, format_real, mp
from mdilr_explorer.engine.result import Result
from mdilr_explorer.integrand.integrand import Integrand

from .attempts import note_accident
from .mapped import as_stated

_RTOL = 1e-12
_SECONDS_OF_FULL_EFFORT = 30.0
_SLOW_FUNCTION_FACTOR = 10
# Errors from a rougher reference would be noise. One that straddles zero still serves for absolute errors.
_ROUGHEST = 0.1
# A reference with fewer digits than this is called uncertain.
_ROUGH = 1e-8
#: An error has one good digit if it is this many times the accuracy of the reference.
MARGIN = 10
#: The relative accuracy of a sum in floats.
ROUNDING = 1e-15


@dataclass(frozen=True)
class Reference:
    """`accuracy` is absolute. `is_rough` marks one of few digits.

    `source` is "exact", "given", "quad", or "runs" for the mean of a random rule's own runs.
    """

    value: Real
    accuracy: Real
    source: str
    is_rough: bool = False

    @classmethod
    def known(cls, value: Real, source: str) -> "Reference":
        value = as_real(value)
        return cls(value, as_real(abs(mp.mpf(value)) * sys.float_info.epsilon), source)

    def error_of(self, value: Real) -> Real:
        return as_real(abs(mp.mpf(value) - self.value))

    def relative(self, error: Real) -> Real | None:
        """None where the integral cannot be told from zero."""
        return relative_to(error, self.value, self.accuracy)


def relative_to(error: Real, integral: Real, accuracy: Real) -> Real | None:
    if not abs(integral) > accuracy:
        return None
    # Floats round as `mp` does, and a plot of a sweep asks for hundreds of these.
    both_floats = type(error) is type(integral) is float
    if both_floats and sys.float_info.min < (ratio := error / abs(integral)) < math.inf:
        return ratio
    return as_real(mp.mpf(error) / abs(integral))


def is_swamped(error: Real, integral: Real, accuracy: Real) -> bool:
    """Whether the reference is too uncertain for this error to have one good digit.

    All that is known then is that the true error is below `error + accuracy`. A reference that is exact but
    for rounding swamps nothing, since a rule's own rounding is as large.
    """
    return bool(accuracy > ROUNDING * abs(integral) and error <= MARGIN * accuracy)


def upper_bound(error: Real, accuracy: Real) -> Real:
    """The most that a swamped error can be, with room for rounding it to two digits in print."""
    return as_real(1.05 * (mp.mpf(error) + accuracy))


def with_error(value: Real, error: Real, most_digits: int = 15) -> tuple[str, str]:
    """The digits of `value` that mean something, and an error that also covers their rounding."""
    error = error + abs(value) * mp.mpf(2) ** -52  # The subtraction below is rounded too.
    digits = int(mp.floor(mp.log10(abs(value))) - mp.floor(mp.log10(error))) + 1 if value else 0
    text = format_real(value, min(digits, most_digits)) if digits > 0 else "0"
    error = error + abs(mp.mpf(text) - value)
    if not error:
        return text, "0"
    unit = mp.mpf(10) ** mp.floor(mp.log10(error))
    return text, format_real(mp.ceil(error / unit) * unit, 1)


def integral_of(f: Any, d: int, seconds: float, **options: Any) -> Result:
    """`quad` for every study, with as much counted work as an idle machine does in about `seconds`.

    So a busy machine gets the same value. Only a result that is `timed_out` depends on the clock.
    """
    from mdilr_explorer.engine.quad.budget import effort
    from mdilr_explorer.engine.quad.integral import estimate

    # Counted work cannot tell how slow a Python function is.
    is_function = f.function is not None if isinstance(f, Integrand) else callable(f)
    limit = min(_SLOW_FUNCTION_FACTOR * max(seconds, 1), current().seconds) if is_function else None
    with effort(min(seconds / _SECONDS_OF_FULL_EFFORT, 1)):
        result = estimate(f, d, max_seconds=limit, **options)
    if result.timed_out:
        note_accident()
    return result


def reference_for(integrand: Integrand, seconds: float) -> Reference:
    """The catalogue's closed form, or else the best that `quad` can do with about `seconds` of work."""
    if (exact := integrand.exact()) is not None:
        return Reference.known(exact, "exact")
    f, options = as_stated(integrand)
    result = integral_of(f, f.d, seconds, rtol=_RTOL, **options)
    if result.status == "divergent":
        raise NotFiniteError("The integral diverges.")
    cause = "Time ran out. " * result.timed_out
    if result.error is None or not result.error < math.inf:
        raise MethodError(f"{cause}quad finds no reliable value for the integral.")
    if _ROUGHEST * abs(result.value) < result.error < abs(result.value):
        found = " ± ".join(with_error(result.value, result.error))
        raise MethodError(f"{cause}quad gets only {found}.")
    rounding = Reference.known(result.value, "quad").accuracy
    # An integral of zero that was computed down to rounding has no digits, but is not in doubt.
    is_zero = result.method != "qmc" and abs(result.value) <= result.error < _RTOL
    is_rough = result.error > _ROUGH * abs(result.value) and not is_zero
    return Reference(result.value, max(result.error, rounding), "quad", bool(is_rough))
