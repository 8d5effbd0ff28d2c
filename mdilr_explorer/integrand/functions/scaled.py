"""Arrays of numbers beyond the range of floats: each has an exponent of its own."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .extended import exp_as_pair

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
        plain = np.where(np.isinf(powers), self.floats(), self.mantissa) ** powers
        regular = np.isfinite(self.mantissa) & (self.mantissa != 0) & np.isfinite(powers)
        size = np.where(regular, np.abs(self.mantissa), 1.0)
        # The two parts are split apart so that a whole power of the exponent stays exact.
        coarse, fine = np.where(regular, powers * self.exponent, 0.0), powers * np.log2(size)
        whole = np.floor(coarse) + np.floor(fine)
        rest = np.exp2(coarse % 1 + fine % 1) * np.sign(self.mantissa) ** powers
        return Scaled.of(np.where(regular, rest, plain), np.where(regular, whole, 0.0))
