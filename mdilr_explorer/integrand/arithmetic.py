"""The one walk that gives a tree its value. A subclass for each kind of number supplies the operations.

`Arithmetic` itself computes in floats, and `ScaledArithmetic` beyond their range. The others are in `precise`
(mpmath), `anchored` (a base and a tiny change) and `intervals.trees` (bounds).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from mdilr_explorer.core.limits import checkpoint

from .functions import FUNCTIONS, MathFunction
from .functions.scaled import Scaled
from .indicators import indicators
from .tree import (
    TIE,
    Add,
    Call,
    Coefficient,
    Compare,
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
    as_log1p,
    snapped_argument,
    tie_scale,
)

NEUTRAL = {"sum": 0.0, "prod": 1.0, "max": -math.inf, "min": math.inf}
COMBINING: dict[str, np.ufunc] = {"sum": np.add, "prod": np.multiply, "max": np.maximum, "min": np.minimum}
RELATIONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def holds(operator: str, left: Any, right: Any, tolerance: Any) -> Any:
    """1 or 0 as floats, and NaN if a side is. Sides within a finite `tolerance` of each other are equal.

    >>> holds("<", np.array([0.0, 0.95, np.nan]), 1.0, 0.1).tolist()
    [1.0, 0.0, nan]
    """
    relation = RELATIONS[operator]
    tied = (left == right) | ((np.abs(left - right) <= tolerance) & (tolerance < math.inf))
    result = relation(left, right) | tied if relation(0, 0) else relation(left, right) & ~tied
    return np.where((left != left) | (right != right), np.nan, result)


@dataclass
class Arithmetic:
    """One pass over a tree. The points run along the last axis, and each reduction adds an axis in front.

    `indices` has the values of the `Index` nodes. `columns` has those of the variables, in a row for each.
    `rank` and `size` are the number of axes and of entries of the arrays.
    """

    d: int
    indices: Mapping[str, Any]
    _: KW_ONLY
    columns: Any = None
    rank: int = 1
    size: int = 1

    # A reduction takes so many index values at a time that its arrays stay near this size.
    block = 1 << 17
    # The sides of a comparison are equal if they differ by at most this times their `tie_scale`.
    tie: Any = field(default=TIE, init=False)

    @staticmethod
    def extent(indices: Mapping[str, Any]) -> dict[str, Any]:
        """`rank` and `size` for these arrays."""
        arrays = list(map(np.asarray, indices.values()))
        return {"rank": max([0, *(a.ndim for a in arrays)]), "size": max([1, *(a.size for a in arrays)])}

    def of(self, node: Node) -> Any:
        """The value of a tree."""
        match node:
            case Number() | Index() | Constant() | Coefficient():
                return self.leaf(node)
            case Variable(index):
                # A subscript can leave 1…d only at index values that its reduction masks.
                axes = np.clip(np.nan_to_num(self.in_floats(index)), 1, self.d).astype(np.intp) - 1
                return self.variable(axes[..., 0] if axes.ndim else axes)
            case Add(terms):
                return reduce(partial(self.combine, "sum"), map(self.of, terms))
            case Negate(argument):
                return self.negate(self.of(argument))
            case Multiply(factors):
                return self.protect(node, reduce(partial(self.combine, "prod"), map(self.of, factors)))
            case Divide(numerator, denominator):
                return self.protect(node, self.divide(self.of(numerator), self.of(denominator)))
            case Power(base, exponent):
                return self.power(self.of(base), self.of(exponent))
            case Call("max" | "min" as name, arguments):
                return reduce(partial(self.combine, name), map(self.of, arguments))
            case Call():
                call = as_log1p(node)
                return self.apply(FUNCTIONS[call.name], self.of(self.argument(call)))
            case Compare():
                return self.compare(node)
            case Reduce():
                return self.reduction(node)
        raise TypeError(f"A {type(node).__name__} has no value.")

    def in_floats(self, node: Node) -> Any:
        """The value of a tree without variables, such as a subscript, in floats."""
        match node:
            case Number(value):
                return np.float64(value)
            case Index(name):
                return np.asarray(self.indices[name], float)[()]
            case Constant(name):
                return np.float64({"pi": math.pi, "e": math.e, "d": self.d}[name])
            case Coefficient(array, subscripts):
                return array.at(*map(self.in_floats, subscripts))
        return Arithmetic(self.d, self.indices, rank=self.rank, size=self.size).of(node)

    def number(self, floats: Any) -> Any:
        """Floats as numbers of this arithmetic."""
        return floats

    def leaf(self, node: Node) -> Any:
        return self.number(self.in_floats(node))

    def variable(self, axes: Any) -> Any:
        return self.number(self.columns[axes])

    def combine(self, operator: str, a: Any, b: Any) -> Any:
        """The "sum", "prod", "max" or "min" of two values."""
        return COMBINING[operator](a, b)

    def negate(self, a: Any) -> Any:
        return -a

    def divide(self, a: Any, b: Any) -> Any:
        return np.divide(a, b)

    def power(self, base: Any, exponent: Any) -> Any:
        return np.power(base, exponent)

    def argument(self, call: Call) -> Node:
        return snapped_argument(call)

    def apply(self, function: MathFunction, u: Any) -> Any:
        return function(u)

    def compare(self, node: Compare) -> Any:
        tolerance = self.tie * self.of(tie_scale(node))
        return self.number(holds(node.operator, self.of(node.left), self.of(node.right), tolerance))

    def protect(self, product: Node, value: Any) -> Any:
        """The value of a product, made 0 where it is undefined but one of its `indicators` is 0."""
        if (found := indicators(product)) and np.any(value != value):
            for indicator in found:
                value = np.where(self.of(indicator) == 0, self.number(0.0), value)
        return value

    def fold(self, operator: str, members: Any, shape: tuple[int, ...], present: Any) -> Any:
        """Combine along the first axis the members that are `present`, once broadcast with `shape`."""
        if present is not True:
            members = np.where(present, members, NEUTRAL[operator])
        members = np.broadcast_to(members, np.broadcast_shapes(np.shape(members), shape))
        return members[0] if len(members) == 1 else COMBINING[operator].reduce(members, axis=0)

    def reduction(self, node: Reduce) -> Any:
        first, last = self.in_floats(node.first), self.in_floats(node.last)
        indices, total = index_range(first, last), None
        step = max(1, self.block // self.size)
        for low in indices[::step]:
            index = np.arange(low, min(low + step, indices.stop), dtype=float).reshape(-1, *[1] * self.rank)
            # A single value needs no axis, and deep nests of sums would run out of axes.
            values = {**self.indices, node.index: index if len(index) > 1 else index.flat[0]}
            inner = replace(
                self, indices=values, rank=self.rank + (len(index) > 1), size=self.size * len(index)
            )
            present = (first <= index) & (index <= last) if np.ndim(first) or np.ndim(last) else True
            part = self.fold(node.operator, inner.of(node.body), index.shape, present)
            if total is not None:
                checkpoint()
            total = part if total is None else self.combine(node.operator, total, part)
        return self.number(np.float64(NEUTRAL[node.operator])) if total is None else total


def index_range(first: Any, last: Any) -> range:
    """All the values that an index takes, where the ends of its range are arrays."""
    first, last = first[np.isfinite(first)], last[np.isfinite(last)]
    return range(int(first.min()), int(last.max()) + 1) if first.size and last.size else range(0)


def folded_in_pairs(combine: Callable[[Any, Any], Any], members: Any, shape: tuple[int, ...]) -> Any:
    """Combine, along the first axis, members that have the method `rearranged` and broadcast to `shape`."""
    members, count = members.rearranged(lambda array: np.broadcast_to(array, shape)), shape[0]
    leftovers = []
    while count > 1:
        if count % 2:
            leftovers.append(members.rearranged(partial(_taken, -1)))
        halves = (members.rearranged(partial(_taken, slice(start, count // 2 * 2, 2))) for start in (0, 1))
        members, count = combine(*halves), count // 2
    return reduce(combine, leftovers, members.rearranged(partial(_taken, 0)))


def _taken(chosen: int | slice, array: Any) -> Any:
    """Some members. An operation may have left one number for all of them."""
    return array[chosen] if np.ndim(array) else array


class ScaledArithmetic(Arithmetic):
    """Computes with an exponent beside every number."""

    def number(self, floats: Any) -> Scaled:
        return Scaled.of(floats)

    def apply(self, function: MathFunction, u: Scaled) -> Scaled:
        checkpoint()  # One operation on a table of several variables can take a good part of a second.
        return function.extended(u)

    def compare(self, node: Compare) -> Scaled:
        """In units of the larger side, since a huge exponent would round away the factor `tie`."""
        left, right, scale = map(self.of, (node.left, node.right, tie_scale(node)))
        shift = np.maximum(left.exponent, right.exponent)
        return Scaled.of(
            holds(node.operator, left.floats(shift), right.floats(shift), TIE * scale.floats(shift))
        )

    def fold(self, operator: str, members: Scaled, shape: tuple[int, ...], present: Any) -> Scaled:
        members = members.where(present, Scaled.of(NEUTRAL[operator]))
        return folded_in_pairs(COMBINING[operator], members, np.broadcast_shapes(np.shape(members), shape))
