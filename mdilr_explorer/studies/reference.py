"""The integral that errors are measured from, and how well it is known."""

import math
import sys
from dataclasses import dataclass

import mpmath

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.reals import Real, as_real, format_real
from mdilr_explorer.integrand.integrand import Integrand

_RTOL = 1e-12
# Errors from a rougher reference would be noise. One that straddles zero still serves for absolute errors.
_ROUGHEST = 0.1


@dataclass(frozen=True)
class Reference:
    """`accuracy` is absolute. `source` is "exact", "given" or "quad"."""

    value: Real
    accuracy: Real
    source: str

    @classmethod
    def known(cls, value: Real, source: str) -> "Reference":
        return cls(as_real(value), as_real(abs(mpmath.mpf(value)) * sys.float_info.epsilon), source)

    def error_of(self, value: Real) -> Real:
        return as_real(abs(mpmath.mpf(value) - self.value))

    def relative(self, error: Real) -> Real | None:
        """None where the integral cannot be told from zero."""
        return relative_to(error, self.value, self.accuracy)


def relative_to(error: Real, integral: Real, accuracy: Real) -> Real | None:
    return as_real(mpmath.mpf(error) / abs(integral)) if abs(integral) > accuracy else None


def reference_for(integrand: Integrand, seconds: float) -> Reference:
    """The catalogue's closed form, or else the best that `quad` can do in about `seconds`."""
    if (exact := integrand.exact()) is not None:
        return Reference.known(exact, "exact")
    from mdilr_explorer.engine.quad.integral import estimate

    result = estimate(integrand, integrand.d, rtol=_RTOL, max_seconds=seconds)
    if result.error is None or not result.error < math.inf:
        raise MethodError("quad cannot bound its error here. Lower d, or raise the budget.")
    if result.note and _ROUGHEST * abs(result.value) < result.error < abs(result.value):
        found = f"{format_real(result.value, 3)} ± {format_real(result.error, 2)}"
        raise MethodError(f"quad gets only {found}. It may diverge; if not, raise the budget.")
    rounding = Reference.known(result.value, "quad").accuracy
    return Reference(result.value, max(result.error, rounding), "quad")
