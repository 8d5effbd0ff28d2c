"""Numbers beyond the range of floats: arrays with exponents of their own, and values with error bounds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.core.reals import mp
from mdilr_explorer.integrand.functions.extended import exp_as_pair

EPSILON = 2.0**-52
# The exponent of zero: below any other, and still safe to add to.
NO_EXPONENT = -1e300


class Scaled(NamedTuple):
    """mantissa · 2^exponent, elementwise. The exponents are whole numbers, held as floats for their range."""

    mantissa: np.ndarray
    exponent: np.ndarray

    @staticmethod
    def of(values: Any, exponent: Any = 0.0) -> Scaled:
        """values · 2^exponent, with the mantissas normalised."""
        mantissa, extra = np.frexp(values)
        return Scaled(mantissa, np.where(mantissa == 0, NO_EXPONENT, extra + exponent))

    @staticmethod
    def exp(logs: Any) -> Scaled:
        """exp(logs), without overflow or underflow."""
        return Scaled.of(*exp_as_pair(logs))

    def floats(self, shift: Any = 0.0) -> np.ndarray:
        """The values divided by 2^shift, as plain floats."""
        powers = np.clip(self.exponent - shift, -4000, 4000).astype(np.int32)
        with np.errstate(over="ignore", under="ignore"):
            if np.iscomplexobj(self.mantissa):
                return self.mantissa * np.ldexp(1.0, powers)
            return np.ldexp(self.mantissa, powers)

    def logs(self) -> np.ndarray:
        """log |value|."""
        with np.errstate(divide="ignore"):
            return np.log(np.abs(self.mantissa)) + self.exponent * math.log(2)

    def times(self, other: Scaled) -> Scaled:
        return Scaled.of(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def plus(self, other: Scaled) -> Scaled:
        shift = np.maximum(self.exponent, other.exponent)
        return Scaled.of(self.floats(shift) + other.floats(shift), shift)

    def power(self, powers: Any) -> Scaled:
        plain = self.mantissa**powers
        regular = np.isfinite(self.mantissa) & (self.mantissa != 0) & np.isfinite(powers)
        size = np.where(regular, np.abs(self.mantissa), 1.0)
        # The two parts are split apart so that a whole power of the exponent stays exact.
        coarse, fine = np.where(regular, powers * self.exponent, 0.0), powers * np.log2(size)
        whole = np.floor(coarse) + np.floor(fine)
        rest = np.exp2(coarse % 1 + fine % 1) * np.sign(self.mantissa) ** powers
        return Scaled.of(np.where(regular, rest, plain), np.where(regular, whole, 0.0))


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
