"""Values with error bounds, and weighted sums of `Scaled` arrays, which reach beyond the range of floats."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mdilr_explorer.core.reals import mp
from mdilr_explorer.integrand.functions.scaled import NO_EXPONENT, Scaled

__all__ = ["EPSILON", "NO_EXPONENT", "Estimate", "Scaled", "weighted_sum"]

EPSILON = 2.0**-52


@dataclass(frozen=True)
class Estimate:
    """A real or complex mpmath number, and a bound on its error."""

    value: Any
    error: Any = 0

    @staticmethod
    def of(value: complex, error: float, exponent: float) -> Estimate:
        """(value ± error) · 2^exponent.

        A large exponent comes from a logarithm, so the rounding of that logarithm is added to the error.
        """
        if exponent < NO_EXPONENT / 2:
            return Estimate(0)
        scale = mp.ldexp(1, int(exponent))
        return Estimate(
            complex(value) * scale, float(error + abs(value) * abs(exponent) * EPSILON / 4) * scale
        )

    def __add__(self, other: Estimate) -> Estimate:
        return Estimate(self.value + other.value, self.error + other.error)

    def __mul__(self, other: Estimate) -> Estimate:
        error = abs(self.value) * other.error + self.error * (abs(other.value) + other.error)
        return Estimate(self.value * other.value, error)

    def widened(self, error: Any) -> Estimate:
        """The same value, with `error` added to its bound."""
        return Estimate(self.value, self.error + error)


def weighted_sum(weights: Scaled, values: Scaled, noise: float) -> tuple[Estimate, Any]:
    """Σ weights·values, where each product has the relative error `noise`, and Σ |weights·values|."""
    terms = Scaled(weights.mantissa * values.mantissa, weights.exponent + values.exponent)
    shift = float(terms.exponent.max())
    floats = terms.floats(shift)
    size = float(np.abs(floats).sum())
    return Estimate.of(floats.sum(), noise * size, shift), abs(Estimate.of(size, 0, shift).value)
