"""Infinite and reversed limits of integration, turned into a finite box and a sign.

An infinite axis gets the substitution x = c + s·t / ((1 − p·t)·(1 + q·t)). Here p is 1 if the range is open
above and q is 1 if it is open below, so t runs from −q to p. c is the finite end or 0, and s = max(1, |c|).
A finite axis has p = q = c = 0 and s = 1. The Jacobian is a product over the axes, so a formula keeps its
structure.
"""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from mdilr_explorer.integrand.box import read_bounds, read_pairs
from mdilr_explorer.integrand.callables.calling import PythonFunction
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import (
    Add,
    Coefficient,
    CoefficientArray,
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
    map_children,
)

_ZERO, _ONE, _TWO = (Number(Fraction(k)) for k in range(3))


class Ranges:
    """The user's limits. `sign` is −1 if an odd number of them are reversed, and 0 if a range is empty."""

    def __init__(self, bounds: Any, d: int) -> None:
        self.pairs = read_pairs(bounds, d)
        start, stop = self.pairs.T
        self.sign = 0 if (start == stop).any() else (-1) ** int((start > stop).sum())
        self._low, self._high = np.where(start == stop, [[0.0], [1.0]], np.sort(self.pairs).T)
        self._above, self._below = np.isinf(self._high), np.isinf(self._low)
        self._open = self._above | self._below
        self._centre = np.where(self._above != self._below, np.where(self._above, self._low, self._high), 0.0)
        self._scale = np.maximum(np.abs(self._centre), 1.0)
        self.infinite = bool(self._open.any())

    @property
    def finite_part(self) -> np.ndarray:
        """The box itself or, if it is infinite, a part of it on which a Python function can be tried out."""
        reach = np.minimum(4 * self._scale, 1e300)
        low = np.where(self._below, self._centre - reach, self._low)
        return np.column_stack((low, np.where(self._above, self._centre + reach, self._high)))

    def cut_at(self, below: float, above: float) -> np.ndarray:
        """The box with each infinite end moved in to so many times the scale s of its axis."""
        with np.errstate(over="ignore"):
            low, high = np.minimum(below * self._scale, 8e307), np.minimum(above * self._scale, 8e307)
        return np.column_stack(
            (np.where(self._below, -low, self._low), np.where(self._above, high, self._high))
        )

    def substituted(self, integrand: Integrand) -> Integrand:
        """The integrand, which was made on `finite_part`, as one with the same integral on a finite box."""
        if not self.infinite:
            return integrand
        low = np.where(self._open, -1.0 * self._below, self._low) + 0.0
        lower, width, upper = read_bounds(
            np.column_stack((low, np.where(self._open, self._above, self._high))), integrand.d
        )
        tree = function = None
        if integrand.tree is not None:
            tree = Multiply((self._tree(integrand.tree), *self._jacobian()))
        if integrand.function is not None:
            function = _SubstitutedFunction(integrand.function, self)
        return replace(
            integrand, tree=tree, function=function, lower=lower, width=width, upper=upper, entry=None
        )

    def points(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points x for rows of t, and the Jacobian of each row."""
        p, q = self._above, self._below
        inner = np.where(self._open, t, 0.0)
        shrinking = (1 - p * inner) * (1 + q * inner)
        slopes = self._scale * (1 + (p & q) * inner**2) / shrinking**2
        return self._centre + self._scale * t / shrinking, slopes.prod(-1)

    def held_back(self, t: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """Rows of t, with the coordinates on infinite axes kept within ±reach."""
        return np.where(self._open, t.clip(-reach, reach), t)

    def in_users_variables(self, text: str) -> str:
        """The text with each place such as "x1 = 1", which is a value of t, given as a value of x."""

        def translated(match: re.Match[str]) -> str:
            axis, t = int(match[1]) - 1, np.zeros(len(self._open))
            t[axis] = float(match[2])
            with np.errstate(all="ignore"):
                return f"x{match[1]} = {self.points(t)[0][axis]:.5g}" if self._open[axis] else match[0]

        return re.sub(r"x(\d+) = (-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)", translated, text)

    def _constants(self, index: Node) -> list[Node]:
        """p, q, c and s at a subscript: numbers where they are known, and else entries of an array."""
        known = int(index.value) - 1 if isinstance(index, Number) else 0
        return [
            Number(Fraction(float(values[known])))
            if isinstance(index, Number) or (values == values[0]).all()
            else Coefficient(CoefficientArray(values), (index,))
            for values in (self._above, self._below, self._centre, self._scale)
        ]

    def _shrinking(self, t: Variable) -> list[Node]:
        p, q, _, _ = self._constants(t.index)
        steps = [Negate(_times(p, t))] if p != _ZERO else []
        return [Add((_ONE, step)) for step in steps + ([_times(q, t)] if q != _ZERO else [])]

    def _tree(self, node: Node) -> Node:
        if not isinstance(node, Variable):
            return map_children(node, self._tree)
        if not (shrinking := self._shrinking(node)):
            return node
        _, _, centre, scale = self._constants(node.index)
        x = Divide(_times(scale, node), _times(*shrinking))
        return x if centre == _ZERO else Add((centre, x))

    def _slope(self, t: Variable) -> Node:
        p, q, _, scale = self._constants(t.index)
        top = _ONE if _ZERO in (p, q) else Add((_ONE, _times(p, q, Power(t, _TWO))))
        return Divide(_times(scale, top), Power(_times(*self._shrinking(t)), _TWO))

    def _jacobian(self) -> list[Node]:
        if len(self._open) <= 8:
            return [self._slope(Variable(Number(Fraction(int(k) + 1)))) for k in np.flatnonzero(self._open)]
        return [Reduce("prod", "i", _ONE, Constant("d"), self._slope(Variable(Index("i"))))]


def _times(*factors: Node) -> Node:
    kept = tuple(factor for factor in factors if factor != _ONE)
    return Multiply(kept) if len(kept) > 1 else kept[0] if kept else _ONE


class _SubstitutedFunction(PythonFunction):
    """A Python function of x as one of t, times the Jacobian."""

    def __init__(self, inner: PythonFunction, ranges: Ranges) -> None:
        super().__init__(inner.original, inner.d, inner.vectorized)
        self._inner, self._ranges, self._largest = inner, ranges, 0.0

    def __call__(self, t: np.ndarray) -> np.ndarray:
        points, jacobians = self._ranges.points(t)
        overflows = []
        with np.errstate(over="call", call=lambda *_: overflows.append(True)):
            values = self._inner(points)
        self.precision = self._inner.precision
        lost = np.isnan(values) & bool(overflows)
        values = np.where(values == 0, 0.0, values * jacobians)
        self._largest = np.abs(values[np.isfinite(values)]).max(initial=self._largest)
        if lost.any():
            values[lost] = np.where(self._before_overflow(t[lost]) < 1e-17 * self._largest, 0.0, np.nan)
        return values

    def _before_overflow(self, t: np.ndarray) -> np.ndarray:
        """The size of the integrand a little short of where it turns NaN, on the way from 0 to each point.

        Far out in its tail, a decaying quotient such as exp(x)/(1 + exp(x))² comes out as inf/inf. That
        counts as 0 only if the integrand has become negligible by then.
        """
        sizes, near, far = np.full(len(t), np.inf), np.zeros(len(t)), np.full(len(t), 53.0)
        for _ in range(8):
            bits = (near + far) / 2
            points, jacobians = self._ranges.points(self._ranges.held_back(t, 1 - 0.5 ** bits[:, None]))
            values = self._inner(points)
            finite = np.isfinite(values)
            near, far = np.where(finite, bits, near), np.where(finite, far, bits)
            sizes = np.where(finite, np.abs(values) * jacobians, sizes)
        # A quotient is also 0 where only its denominator overflows, so it must be small well before that too.
        points, jacobians = self._ranges.points(
            self._ranges.held_back(t, 1 - 0.5 ** (near[:, None] - 2).clip(0))
        )
        return np.maximum(sizes, np.abs(self._inner(points)) * jacobians)
