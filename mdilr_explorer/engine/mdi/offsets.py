"""Evaluate at anchor + offset without rounding the two together.

A tanh-sinh node can lie 1e-40 from x = 1, where a float would make 1/sqrt(1 − x) infinite. So every value is
kept as its value at the anchor and its change from there.
"""

from collections.abc import Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.integrand.functions import FUNCTIONS, MathFunction
from mdilr_explorer.integrand.functions.anchored import power, product, zero_if_rounding
from mdilr_explorer.integrand.functions.extended import Pair, either
from mdilr_explorer.integrand.intervals.branches import HOLDS
from mdilr_explorer.integrand.precise import evaluate_precisely
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Compare,
    Divide,
    Index,
    Multiply,
    Negate,
    Node,
    Power,
    as_log1p,
)

from .evaluation import evaluate, evaluate_scaled, extended_value
from .scaled import Scaled


class Coordinate(NamedTuple):
    """The values of one variable in the box of integration: `anchors`, plus `offsets` if there are any.

    Where `bits` is positive, floats would lose the formula's digits, and mpmath is to work with so many bits.
    """

    anchors: np.ndarray
    offsets: np.ndarray | None = None
    bits: np.ndarray | None = None


def evaluate_at(
    node: Node, d: int, indices: Mapping[str, Any], variables: Mapping[str, Coordinate], bits: int = 0
) -> Scaled:
    """The value of a tree whose names stand for `indices` and `variables`. `bits` is for one without any."""
    anchors = {**indices, **{name: each.anchors for name, each in variables.items()}}
    offsets = {name: each.offsets for name, each in variables.items() if each.offsets is not None}
    values = evaluate_near(node, d, anchors, offsets) if offsets else evaluate_scaled(node, d, anchors)
    wanted = (
        [each.bits for each in variables.values() if each.bits is not None] if variables else [np.array(bits)]
    )
    if not wanted or not all(each.any() for each in wanted):
        return values
    shape = np.broadcast_shapes(*map(np.shape, (*anchors.values(), *offsets.values(), *wanted)))
    needed = np.broadcast_to(np.where(reduce(np.minimum, wanted) > 0, reduce(np.maximum, wanted), 0), shape)
    mantissa, exponent = (np.array(np.broadcast_to(part, shape)) for part in values)
    for count in np.unique(needed[needed > 0]):
        chosen = needed == count
        points = [
            {k: np.broadcast_to(v, shape)[chosen] for k, v in each.items()} for each in (anchors, offsets)
        ]
        found = evaluate_precisely(node, d, points[0], points[1], int(count))
        rounded = mantissa[chosen], exponent[chosen]
        mantissa[chosen], exponent[chosen] = either(np.isnan(found.mantissa), rounded, found)
    return Scaled(mantissa, exponent)


def evaluate_near(node: Node, d: int, anchors: Mapping[str, Any], offsets: Mapping[str, Any]) -> Scaled:
    """The value of the tree where each named array is its anchor plus its offset, if it has one.

    >>> from mdilr_explorer.integrand.tree import Number
    >>> one_minus_x = Add((Number(1), Negate(Index("x"))))
    >>> float(evaluate_near(one_minus_x, 1, {"x": 1.0}, {"x": -1e-40}).floats())
    1e-40
    """
    evaluation, events = _AnchoredEvaluation(d, anchors, offsets), []
    with np.errstate(all="ignore", over="call", under="call", call=lambda kind, _: events.append(kind)):
        values = np.asarray(sum(evaluation.of(node)))
    if not events:
        return Scaled.of(values)
    # Some part left the range of floats. Each part that stayed inside keeps the digits that it has gained.
    with np.errstate(all="ignore"):
        known = {key: sum(pair) for key, (_, pair) in evaluation.pairs.items()}
        rounded = {name: value + offsets.get(name, 0.0) for name, value in anchors.items()}
        return extended_value(node, d, rounded, known)


class _AnchoredEvaluation:
    """One pass over a tree. `pairs` keeps each part of the tree with its value, by the part's `id`."""

    def __init__(self, d: int, anchors: Mapping[str, Any], offsets: Mapping[str, Any]) -> None:
        self.d, self.anchors, self.offsets = d, anchors, offsets
        self.pairs: dict[int, tuple[Node, Pair]] = {}

    def of(self, node: Node) -> Pair:
        pair = self._compute(node)
        checkpoint()  # One operation on a table of several variables can take a good part of a second.
        self.pairs[id(node)] = node, pair
        return pair

    def _compute(self, node: Node) -> Pair:
        match node:
            case Index(name):
                return self.anchors[name], self.offsets.get(name, 0.0)
            case Negate(argument):
                base, change = self.of(argument)
                return -base, -change
            case Add(terms):
                bases, changes = zip(*map(self.of, terms), strict=True)
                return zero_if_rounding(sum(bases), sum(map(np.abs, bases))), sum(changes)
            case Multiply(factors):
                return reduce(product, map(self.of, factors))
            case Divide(top, bottom):
                return product(self.of(top), power(self.of(bottom), -1.0))
            case Power(base, exponent):
                return power(self.of(base), sum(self.of(exponent)))
            case Compare(operator, left, right):
                gap = sum(self.of(Add((left, Negate(right)))))
                return np.where(np.isnan(gap), np.nan, HOLDS[operator](gap, 0.0)), 0.0
            case Call("max" | "min" as name, arguments):
                return reduce(partial(_extreme, name), map(self.of, arguments))
            case Call():
                call = as_log1p(node)
                return _apply(FUNCTIONS[call.name], self.of(call.arguments[0]))
        return evaluate(node, self.d, self.anchors), 0.0


def _apply(function: MathFunction, pair: Pair) -> Pair:
    base, change = map(np.asarray, pair)
    if function.anchored is not None:
        return function.anchored(base, change)
    if function.jumps is not None:
        # At an anchor on a jump, the sign of the change tells the side.
        nearest = np.rint(base)
        beside = (zero_if_rounding(base - nearest, np.abs(base)) == 0) & (np.abs(change) < 0.5)
        return function(np.where(beside, nearest + np.sign(change) / 2, base + change)), 0.0
    return function(base + change), 0.0


def _extreme(name: str, left: Pair, right: Pair) -> Pair:
    """The "max" or "min" of two pairs, or NaN if either is."""
    gap = (left[0] - right[0]) + (left[1] - right[1])
    base, change = either((gap > 0) == (name == "max"), left, right)
    return np.where(np.isnan(gap), np.nan, base), change
