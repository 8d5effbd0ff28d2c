"""Bounds on the tree of a formula."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.tree import (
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
    has_variable,
)

from . import branches, smooth
from .enclosure import (
    MOST_COMPOSED_STEEPNESS,
    ROUNDOFF,
    Enclosure,
    add,
    constant,
    coordinate,
    multiply,
    negated,
    select,
    with_rough,
)
from .interval import Interval
from .wide import Wide

_NEUTRAL = {"sum": 0.0, "prod": 1.0, "max": -np.inf, "min": np.inf}
# A reduction takes so many index values at a time that its arrays stay near this size.
_BLOCK = 1 << 15


def enclose(
    node: Node,
    d: int,
    variables: Mapping[str, Enclosure],
    indices: Mapping[str, Any],
    *,
    settled: Container[Node] = (),
    wide: bool = False,
) -> Enclosure:
    """The enclosure of a tree whose `Index` nodes name `variables`, or else arrays of `indices`.

    The branch of each node in `settled` is known not to change within a box. With `wide`, constants become
    `Wide` arrays, as the variables should be. The caller sets NumPy's error state.
    """
    return _Walk(d, variables, indices, settled, wide).of(node)


def bounds_over(tree: Node, d: int, lows: ArrayLike, highs: ArrayLike, *, wide: bool = False) -> Enclosure:
    """The enclosure of a formula on m boxes, whose corners are the rows of two (m, d) arrays.

    The corners may be infinite. Each of `low`, `high`, `rough` and `partial` of the result has m entries.
    With `wide`, the bounds are `Wide` arrays.

    >>> from mdilr_explorer.integrand.syntax.parser import parse
    >>> found = bounds_over(parse("(sum(x[i]) < 1)"), 3, [[0, 0, 0], [0.5, 0.5, 0.5]], np.ones((2, 3)))
    >>> found.high.tolist(), found.rough.tolist()
    ([1.0, 0.0], [1.0, 0.0])
    """
    box = Interval(np.asarray(lows, float).T, np.asarray(highs, float).T)
    count = box.low.shape[1]
    with np.errstate(all="ignore"):
        result = _Walk(d, {}, {}, (), wide, box, size=count).of(tree)
    result = result._replace(values=result.values.without_nan())
    return result.for_each(count)


def fold(operator: str, members: Enclosure, shape: tuple[int, ...], present: Any = True) -> Enclosure:
    """The "sum", "prod", "max" or "min" along the first axis of members that broadcast to `shape`.

    Members count only where `present` is true.
    """
    if present is not True:
        members = select(present, members, constant(_NEUTRAL[operator]))
    members, count = members.rearranged(lambda array: np.broadcast_to(array, shape)), shape[0]
    leftovers = []
    while count > 1:
        if count % 2:
            leftovers.append(members.rearranged(lambda array: array[-1]))
        halves = (members.rearranged(partial(_every_other, start, count // 2)) for start in (0, 1))
        members, count = combine(operator, *halves), count // 2
    total = reduce(partial(combine, operator), leftovers, members.rearranged(lambda array: array[0]))
    if operator != "prod" or shape[0] == 1 or not total.slopes:
        return total
    # Many gentle factors can make a narrow peak, as a high power does.
    return with_rough(total, total.steepness <= MOST_COMPOSED_STEEPNESS * total.values.greatest, total.rough)


def combine(operator: str, a: Enclosure, b: Enclosure) -> Enclosure:
    """The "sum", "prod", "max" or "min" of two enclosures."""
    if operator in ("max", "min"):
        return branches.extreme(operator, a, b, False)
    return add(a, b) if operator == "sum" else multiply(a, b)


def _logistic(exponent: Node, terms: tuple[Node, ...], place: int) -> Node:
    """exp(u)/(exp(u) + v) as 1/(1 + v·exp(−u)), since bounds cannot see that the two exp(u) cancel."""
    one = Number(Fraction(1))

    def divided(term: Node) -> Node:
        if isinstance(term, Call) and term.name == "exp":
            return Call("exp", (Add((*term.arguments, Negate(exponent))),))
        return Multiply((term, Call("exp", (Negate(exponent),))))

    return Divide(one, Add((one, *map(divided, terms[:place] + terms[place + 1 :]))))


def _every_other(start: int, count: int, array: np.ndarray) -> np.ndarray:
    return array[start : 2 * count : 2]


@dataclass(frozen=True)
class _Walk:
    """One pass over a tree. The boxes run along the last axis, and each reduction adds an axis in front.

    `box` bounds the coordinates that `Variable` nodes read, with a row for each axis. `rank` and `size` are
    the number of axes and of entries of the arrays.
    """

    d: int
    variables: Mapping[str, Enclosure]
    indices: Mapping[str, Any]
    settled: Container[Node]
    wide: bool
    box: Interval | None = None
    rank: int = 1
    size: int = 1

    def of(self, node: Node) -> Enclosure:
        match node:
            case Index(name) if name in self.variables:
                return self.variables[name]
            case Number(value):
                nearest = np.float64(value)
                return self._constant(nearest, exact=Fraction(nearest) == value)
            case Index() | Coefficient() | Constant("d"):
                return self._constant(self._value(node), exact=True)
            case Variable(index):
                return self._coordinates(index)
            case Negate(argument):
                return negated(self.of(argument))
            case Add(terms):
                return reduce(add, map(self.of, terms))
            case Multiply(factors):
                # As a power, u·u is known not to be negative.
                powers = ((self.of(factor), float(count)) for factor, count in Counter(factors).items())
                return reduce(multiply, (u if p == 1 else smooth.power(u, constant(p)) for u, p in powers))
            case Divide(Call("exp", (exponent,)) as top, Add(terms)) if top in terms:
                return self.of(_logistic(exponent, terms, terms.index(top)))
            case Divide(top, bottom):
                return multiply(self.of(top), smooth.power(self.of(bottom), constant(-1.0)))
            case Power(base, exponent):
                return smooth.power(self.of(base), self.of(exponent))
            case Compare(operator, left, right):
                return branches.compare(operator, self.of(left), self.of(right), node in self.settled)
            case Call():
                return self._call(as_log1p(node), node)
            case Reduce() if has_variable(node):
                return self._reduce(node)
        return self._constant(self._value(node), exact=False)

    def _value(self, node: Node) -> Any:
        if isinstance(node, Index):
            return np.asarray(self.indices[node.name], float)[()]
        return evaluate_constant(node, self.d, self.indices)

    def _constant(self, values: Any, exact: bool) -> Enclosure:
        values = Wide.of(values) if self.wide else values
        return constant(values, 0.0 if exact else ROUNDOFF * np.abs(values))

    def _coordinates(self, index: Node) -> Enclosure:
        """All coordinates count as variable 0, with a slope of either sign, so that d costs nothing more."""
        assert self.box is not None
        # A subscript can leave 1…d only at index values that its reduction masks.
        axes = np.clip(np.nan_to_num(self._value(index)), 1, self.d).astype(np.intp) - 1
        low, high = (ends[axes[..., 0] if axes.ndim else axes] for ends in self.box)
        if self.wide:
            low, high = Wide.of(low), Wide.of(high)
        return coordinate(0, low, high)._replace(slopes={0: Interval(low - high, high - low)})

    def _call(self, call: Call, original: Node) -> Enclosure:
        arguments = [self.of(argument) for argument in call.arguments]
        if call.name in ("max", "min"):
            choose = partial(branches.extreme, call.name, settled=original in self.settled)
            return reduce(choose, arguments)
        function, (u,) = FUNCTIONS[call.name], arguments
        if call.name == "abs":
            return branches.absolute(u, original in self.settled)
        if function.derivative is None:
            return branches.step(function, u, original in self.settled)
        return smooth.apply(function, u)

    def _reduce(self, node: Reduce) -> Enclosure:
        first, last = self._value(node.first), self._value(node.last)
        start, stop = int(np.nanmin(first)), int(np.nanmax(last)) + 1
        total, step = None, max(1, _BLOCK // self.size)
        for low in range(start, stop, step):
            index = np.arange(low, min(low + step, stop), dtype=float).reshape(-1, *[1] * self.rank)
            indices = {**self.indices, node.index: index}
            inner = replace(self, indices=indices, rank=self.rank + 1, size=self.size * len(index))
            members = inner.of(node.body)
            present = (first <= index) & (index <= last) if np.ndim(first) or np.ndim(last) else True
            shape = np.broadcast_shapes(index.shape, np.shape(members.centre), np.shape(present))
            part = fold(node.operator, members, shape, present)
            total = part if total is None else combine(node.operator, total, part)
            checkpoint()
        return constant(_NEUTRAL[node.operator]) if total is None else total
