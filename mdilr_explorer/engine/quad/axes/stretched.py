"""Infinite ranges, as the images of finite ones.

The map is x = c + s·t / ((1 − p·t)·(1 + q·t)), with a centre c and a scale s. It stretches t = 1 to +∞ if p
is 1, and t = −1 to −∞ if q is 1. A finite axis has p = q = c = 0 and s = 1. The weight is dx/dt, a product
over the axes, so a formula keeps its structure.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from mdilr_explorer.integrand.callables.calling import PythonFunction
from mdilr_explorer.integrand.tree import (
    ONE,
    ZERO,
    Add,
    Constant,
    Divide,
    Index,
    Multiply,
    Negate,
    Node,
    Number,
    Power,
    Reduce,
    Variable,
)

from .limits import Ranges
from .mapped import TWO, MappedAxes, entry, times, with_variables

# The finite end of a half-line is the centre of its map, unless the mass lies so many scales away from it.
_FAR_END = 30.0
# The scale is so many times the half-width of the mass.
_MARGIN = 1.5
# Up to so many axes, the weight is written out axis by axis.
_FEW_AXES = 8
# A function that turns NaN in a tail counts as 0 there if it has fallen to this share of its largest value.
_NEGLIGIBLE = 1e-17


class StretchedAxes(MappedAxes):
    """The map for an integrand whose mass lies between the ends in `bulk`, or else near the origin."""

    def __init__(self, ranges: Ranges, bulk: Ranges | None = None) -> None:
        self._limits, is_open, anchor = ranges, ranges.is_open, ranges.anchor
        self._above, self._below = np.isinf(ranges.high), np.isinf(ranges.low)
        centre, scale = anchor, np.maximum(np.abs(anchor), 1.0)
        if bulk is not None:
            # Round figures keep a kink or a pole at the origin in its exact place.
            unit = 2.0 ** np.floor(np.log2(bulk.high - bulk.low) - 2)
            scale = np.ceil(_MARGIN * (bulk.high - bulk.low) / 2 / unit) * unit
            middle = np.rint((bulk.low + bulk.high) / 2 / unit) * unit
            is_free = (self._above & self._below) | is_open & (np.abs(middle - anchor) > _FAR_END * scale)
            centre = np.where(is_free, middle, anchor)
            scale = np.where(is_free, scale, np.maximum(scale, np.abs(middle - anchor)))
            self._above, self._below = self._above | is_free, self._below | is_free
        self._centre, self._scale = centre, np.where(is_open, scale, 1.0)
        ends = self.inverse(np.array(ranges))
        # Rounding must not carry a node past a finite end.
        self.ranges = np.where(is_open & (np.abs(ends) < 1), ends * (1 - 1e-15), ends).T + 0.0
        self._largest = 0.0

    def points(self, t: np.ndarray) -> np.ndarray:
        return self._centre + self._scale * t / self._shrinking(t)

    def inverse(self, x: np.ndarray) -> np.ndarray:
        """The t for rows of x, which may be infinite."""
        y = (x - self._centre) / self._scale
        with np.errstate(invalid="ignore"):
            two_sided, one_sided = y / (0.5 + np.hypot(0.5, y)), y / (1 + np.abs(y))
        t = np.where(np.isinf(y), np.sign(y), np.where(self._above & self._below, two_sided, one_sided))
        return np.where(self._limits.is_open, t, x)

    def weights(self, t: np.ndarray) -> np.ndarray:
        slopes = self._scale * (1 + (self._above & self._below) * t * t) / self._shrinking(t) ** 2
        return np.asarray(slopes.prod(-1))

    def _shrinking(self, t: np.ndarray) -> np.ndarray:
        return (1 - self._above * t) * (1 + self._below * t)

    def formula(self, tree: Node) -> Node:
        if len(self._centre) <= _FEW_AXES:
            axes = np.flatnonzero(self._limits.is_open).tolist()
            slopes = [self._slope(Variable(Number(Fraction(axis + 1)))) for axis in axes]
        else:
            slopes = [Reduce("prod", "i", ONE, Constant("d"), self._slope(Variable(Index("i"))))]
        return Multiply((with_variables(tree, self._image), *slopes))

    def _shrinking_factors(self, t: Variable) -> list[Node]:
        p, q = entry(self._above, t.index), entry(self._below, t.index)
        steps = [Negate(times(p, t))] * (p != ZERO) + [times(q, t)] * (q != ZERO)
        return [Add((ONE, step)) for step in steps]

    def _image(self, t: Variable) -> Node:
        if not (shrinking := self._shrinking_factors(t)):
            return t
        x = Divide(times(entry(self._scale, t.index), t), times(*shrinking))
        return x if (centre := entry(self._centre, t.index)) == ZERO else Add((centre, x))

    def _slope(self, t: Variable) -> Node:
        both = entry(self._above & self._below, t.index)
        top = ONE if both == ZERO else Add((ONE, times(both, Power(t, TWO))))
        return Divide(times(entry(self._scale, t.index), top), Power(times(*self._shrinking_factors(t)), TWO))

    def weighted(self, function: PythonFunction, t: np.ndarray) -> np.ndarray:
        """Far out in a tail, a decaying f may come out as inf/inf or 0·inf. That counts as 0."""
        left_range: list[str] = []
        with np.errstate(over="call", under="call", call=lambda kind, _: left_range.append(kind)):
            values = super().weighted(function, t)
        self._largest = np.abs(values[np.isfinite(values)]).max(initial=self._largest)
        lost = np.isnan(values).reshape(len(t), -1).any(1)
        if left_range and lost.any():
            lost[lost] = self._size_before_nan(function, t[lost]) < _NEGLIGIBLE * self._largest
            values[lost] = 0.0
        return values

    def _size_before_nan(self, function: PythonFunction, t: np.ndarray) -> np.ndarray:
        """The size of the integrand a little short of where it turns NaN, on the way from 0 to each point."""

        def sizes_at(bits: np.ndarray) -> np.ndarray:
            reach = 1 - 0.5 ** bits[:, None]
            held_back = np.where(self._limits.is_open, t.clip(-reach, reach), t)
            return np.abs(MappedAxes.weighted(self, function, held_back)).reshape(len(t), -1).max(1)

        sizes, near, far = np.full(len(t), np.inf), np.zeros(len(t)), np.full(len(t), 53.0)
        for _ in range(8):
            finite = np.isfinite(found := sizes_at(bits := (near + far) / 2))
            near, far = np.where(finite, bits, near), np.where(finite, far, bits)
            sizes = np.where(finite, found, sizes)
        # A quotient is also 0 where only its denominator overflows, so it must be small well before that too.
        return np.maximum(sizes, sizes_at((near - 2).clip(0)))
