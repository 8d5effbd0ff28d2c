"""The recurrence of a criterion on NumPy arrays: in floats, or in fixed point with any number of bits."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .criterion import Criterion

Array = NDArray[Any]


class Levels:
    """The levels at some points. With `bits`, numbers are Python integers in units of 2^−bits."""

    def __init__(self, criterion: Criterion, size: int, bits: int | None = None) -> None:
        self.criterion, self.bits, self.axis = criterion, bits, 0
        self._levels = [np.zeros(size, dtype=float if bits is None else object)] * criterion.levels

    def number(self, value: float | Fraction) -> Any:
        if self.bits is None:
            return float(value)
        numerator, denominator = value.as_integer_ratio()
        return (numerator << self.bits) // denominator

    def kernel(self, residues: NDArray[np.int64], n: int) -> Array:
        """ψ/ψ(0) at residues/n."""
        centred = 2 * residues - n
        square = (
            (centred / n) ** 2 if self.bits is None else (centred.astype(object) ** 2 << self.bits) // n**2
        )
        value = self.number(self.criterion.shape[0])
        for coefficient in self.criterion.shape[1:]:
            value = self._rescaled(value * square) + self.number(coefficient)
        return np.asarray(value)

    def advance(self, kernel: Array) -> None:
        """Take in the next axis, on which ψ/ψ(0) has these values."""
        levels = self._levels
        for level in reversed(range(min(self.axis + 1, len(levels)))):
            keep, take, again = map(self.number, self.criterion.steps[self.axis, level])
            gain = self._rescaled(take * levels[level - 1]) if level else take
            if again:
                gain = gain + self._rescaled(again * levels[level])
            levels[level] = self._rescaled(keep * levels[level] + kernel * gain)
        self.axis += 1

    def total(self) -> Array:
        return self._combined(self.criterion.mix())

    def coupling(self) -> Array | None:
        """Up to a positive factor and a constant, what the next axis's ψ is multiplied by.

        None if the next component cannot change the merit.
        """
        logs = self._log_couplings()
        return None if logs.max() == -math.inf else self._combined(np.exp(logs - np.logaddexp.reduce(logs)))

    def log_coupling_factor(self) -> float:
        """The logarithm of the factor that `coupling` leaves out, in the unit of the merit itself."""
        return float(np.logaddexp.reduce(self._log_couplings()))

    def log_coupling_constant(self) -> float:
        """The logarithm of the constant that `coupling` leaves out: the weight of the next axis alone."""
        take = self.criterion.steps[self.axis, 0, 1]
        return float(self.criterion.log_shares[self.axis, 0] + math.log(take)) if take else -math.inf

    def _log_couplings(self) -> Array:
        _, take, again = self.criterion.steps[self.axis].T
        shares = self.criterion.log_shares[self.axis]
        with np.errstate(divide="ignore"):
            above = np.append((shares + np.log(take))[1:], -np.inf)
            return np.asarray(np.logaddexp(shares + np.log(again), above))

    def _combined(self, factors: Array) -> Array:
        pairs = zip(factors, self._levels, strict=True)
        return self._rescaled(sum(self.number(factor) * level for factor, level in pairs if factor))

    def _rescaled(self, product: Any) -> Any:
        return product if self.bits is None else product >> self.bits


def total_at_mean(criterion: Criterion, bits: int) -> int:
    """The constant that the merit leaves out, in fixed point."""
    if not criterion.mean:
        return 0
    levels = Levels(criterion, 1, bits)
    mean = np.array([levels.number(criterion.mean)], dtype=object)
    for _ in range(criterion.d):
        levels.advance(mean)
    return int(levels.total()[0])
