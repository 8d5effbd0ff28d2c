"""Interval arithmetic on arrays. The ends are not rounded outwards: `Enclosure` bounds the rounding apart."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np


class Interval(NamedTuple):
    """The intervals [low, high], elementwise. An end may be infinite. For exact numbers `low is high`."""

    low: Any
    high: Any

    @property
    def greatest(self) -> Any:
        """The greatest absolute value."""
        return np.abs(self.low) if self.low is self.high else np.maximum(-self.low, self.high)

    @property
    def least(self) -> Any:
        """The least absolute value."""
        return np.maximum(np.maximum(self.low, -self.high), 0.0)

    @property
    def width(self) -> Any:
        return np.fmin(self.high - self.low, np.inf)

    def negated(self) -> Interval:
        return point(-self.low) if self.low is self.high else Interval(-self.high, -self.low)

    def plus(self, other: Interval) -> Interval:
        if self.low is self.high and other.low is other.high:
            return point(self.low + other.low)
        return Interval(self.low + other.low, self.high + other.high).without_nan()

    def times(self, other: Interval) -> Interval:
        """The product. An infinite end stands for values without a bound, so 0 times it is 0.

        >>> [float(end) for end in Interval(-1.0, 2.0).times(Interval(3.0, 4.0))]
        [-4.0, 8.0]
        """
        if self.low is self.high and other.low is other.high:
            return point(self.low * other.low)
        if other.low is other.high and type(other.low) is np.float64 and 0 < abs(other.low) < np.inf:
            low, high = self.low * other.low, self.high * other.low
            return Interval(low, high) if other.low > 0 else Interval(high, low)
        if self.low is self.high:
            return other.times(self)
        products = [a * b for a in self._ends for b in other._ends]
        if np.isnan(sum(products[1:], products[0])).any():
            products = [np.where(np.isnan(product), 0.0, product) for product in products]
        low = high = products[0]
        for product in products[1:]:
            low, high = np.minimum(low, product), np.maximum(high, product)
        return Interval(low, high)

    def joined(self, other: Interval) -> Interval:
        """The least interval that holds both. A NaN is left out."""
        return Interval(np.fmin(self.low, other.low), np.fmax(self.high, other.high))

    def where(self, condition: Any, otherwise: Interval) -> Interval:
        """These intervals where the condition holds, and the others elsewhere."""
        return Interval(*(np.where(condition, *ends) for ends in zip(self, otherwise, strict=True)))

    def without_nan(self) -> Interval:
        """The intervals with an infinite end in place of each NaN."""
        return Interval(np.fmax(self.low, -np.inf), np.fmin(self.high, np.inf))

    @property
    def _ends(self) -> tuple[Any, ...]:
        return (self.low,) if self.low is self.high else self


def point(values: Any) -> Interval:
    return Interval(values, values)


def product_of_sizes(a: Any, b: Any) -> Any:
    """a·b for numbers that are not negative, where 0 times infinity is 0."""
    return 0.0 if type(a) is float and not a else np.fmax(a * b, 0.0)


ZERO = point(0.0)
EVERYTHING = Interval(-np.inf, np.inf)
