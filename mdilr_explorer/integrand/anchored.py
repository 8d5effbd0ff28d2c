"""The value of a tree at anchor + offset, without rounding the two together.

A tanh-sinh node can lie 1e-40 from x = 1, where a float would make 1/sqrt(1 − x) infinite. So every value is
kept as a `Pair`: its value at the anchor, and its change from there.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mdilr_explorer.core.limits import checkpoint

from .arithmetic import Arithmetic, ScaledArithmetic, holds
from .functions import MathFunction
from .functions.anchored import Pair, either, power, product, zero_if_rounding
from .functions.scaled import Scaled
from .indicators import indicators
from .tree import Add, Call, Compare, Index, Negate, Node, Reduce


def evaluate_near(node: Node, d: int, anchors: Mapping[str, Any], offsets: Mapping[str, Any]) -> Scaled:
    """The value of the tree where each named array is its anchor plus its offset, if it has one.

    >>> from mdilr_explorer.integrand.tree import Number
    >>> one_minus_x = Add((Number(1), Negate(Index("x"))))
    >>> float(evaluate_near(one_minus_x, 1, {"x": 1.0}, {"x": -1e-40}).floats())
    1e-40
    """
    extent, events = Arithmetic.extent(anchors), []
    anchored = _AnchoredArithmetic(d, anchors, offsets, **extent)
    with np.errstate(all="ignore", over="call", under="call", call=lambda kind, _: events.append(kind)):
        values = np.asarray(sum(anchored.of(node)))
    if not events:
        return Scaled.of(values)
    with np.errstate(all="ignore"):
        rounded = {name: value + offsets.get(name, 0.0) for name, value in anchors.items()}
        return _BeyondFloats(d, rounded, anchored.pairs, **extent).of(node).flushed()


@dataclass
class _AnchoredArithmetic(Arithmetic):
    """`indices` are the anchors. `pairs` keeps each part of the tree with its value, by the part's `id`."""

    offsets: Mapping[str, Any]
    pairs: dict[int, tuple[Node, Pair]] = field(default_factory=dict)

    def of(self, node: Node) -> Pair:
        match node:
            case Index(name):
                pair = self.indices[name], self.offsets.get(name, 0.0)
            case Add(terms):
                bases, changes = zip(*map(self.of, terms), strict=True)
                pair = zero_if_rounding(sum(bases), sum(map(np.abs, bases))), sum(changes)
            case Reduce():
                pair = self.leaf(node)
            case _:
                pair = super().of(node)
        checkpoint()  # One operation on a table of several variables can take a good part of a second.
        self.pairs[id(node)] = node, pair
        return pair

    def number(self, floats: Any) -> Pair:
        return floats, 0.0

    def combine(self, operator: str, a: Pair, b: Pair) -> Pair:
        if operator == "prod":
            return product(a, b)
        gap = (a[0] - b[0]) + (a[1] - b[1])
        base, change = either((gap > 0) == (operator == "max"), a, b)
        return np.where(np.isnan(gap), np.nan, base), change

    def negate(self, a: Pair) -> Pair:
        return -a[0], -a[1]

    def divide(self, a: Pair, b: Pair) -> Pair:
        return product(a, power(b, -1.0))

    def power(self, base: Pair, exponent: Pair) -> Pair:
        return power(base, sum(exponent))

    def argument(self, call: Call) -> Node:
        """Nothing is moved onto a jump, since the sign of the change tells the side."""
        return call.arguments[0]

    def apply(self, function: MathFunction, u: Pair) -> Pair:
        base, change = map(np.asarray, u)
        if function.anchored is not None:
            return function.anchored(base, change)
        if function.jumps is not None:
            nearest = np.rint(base)
            beside = (zero_if_rounding(base - nearest, np.abs(base)) == 0) & (np.abs(change) < 0.5)
            return function(np.where(beside, nearest + np.sign(change) / 2, base + change)), 0.0
        return function(base + change), 0.0

    def compare(self, node: Compare) -> Pair:
        """The sum has already taken the rounding out of the gap, so what remains of it is real."""
        return holds(node.operator, sum(self.of(Add((node.left, Negate(node.right))))), 0.0, 0.0), 0.0

    def protect(self, product: Node, value: Pair) -> Pair:
        for indicator in indicators(product):
            known = self.pairs[id(indicator)][1]
            value = either(sum(known) == 0, (0.0, 0.0), value)
        return value


@dataclass
class _BeyondFloats(ScaledArithmetic):
    """For a tree that leaves the range of floats. A part that stays inside keeps its value from `pairs`."""

    pairs: dict[int, tuple[Node, Pair]]
    # Where the operands that have been computed so far, and all their parts, lie in the range of floats.
    in_range: Any = True

    def of(self, node: Node) -> Scaled:
        earlier, self.in_range = self.in_range, True
        result = super().of(node)
        if id(node) in self.pairs:
            better = Scaled.of(sum(self.pairs[id(node)][1]))
            # Rounding can make a part exactly 0 or infinite, as 1 − x is. Only an overflow rules floats out.
            usable = self.in_range & np.isfinite(better.mantissa) & ~_is_far(better) & ~_is_far(result)
            result = better.where(usable, result)
        self.in_range = earlier & self.in_range & ~_is_far(result)
        return result

    def reduction(self, node: Reduce) -> Scaled:
        return ScaledArithmetic(self.d, self.indices, rank=self.rank, size=self.size).of(node)


def _is_far(number: Scaled) -> Any:
    return (np.abs(number.exponent) > 1000) & (number.mantissa != 0)
