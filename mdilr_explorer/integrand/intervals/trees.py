"""Bounds on the tree of a formula."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdilr_explorer.integrand.arithmetic import NEUTRAL, Arithmetic, folded_in_pairs
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.functions.scaled import Scaled
from mdilr_explorer.integrand.indicators import indicators
from mdilr_explorer.integrand.tree import (
    ONE,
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
    Reduce,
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
    `Scaled` arrays, as the variables should be. The caller sets NumPy's error state.
    """
    return _IntervalArithmetic(d, indices, variables, settled, wide).of(node)


def bounds_over(tree: Node, d: int, lows: ArrayLike, highs: ArrayLike, *, wide: bool = False) -> Enclosure:
    """The enclosure of a formula on m boxes, whose corners are the rows of two (m, d) arrays.

    The corners may be infinite. Each of `low`, `high`, `rough` and `partial` of the result has m entries.
    With `wide`, the bounds are `Scaled` arrays.

    >>> from mdilr_explorer.integrand.syntax.parser import parse
    >>> found = bounds_over(parse("(sum(x[i]) < 1)"), 3, [[0, 0, 0], [0.5, 0.5, 0.5]], np.ones((2, 3)))
    >>> found.high.tolist(), found.rough.tolist()
    ([1.0, 0.0], [1.0, 0.0])
    """
    box = Interval(np.asarray(lows, float).T, np.asarray(highs, float).T)
    count = box.low.shape[1]
    with np.errstate(all="ignore"):
        result = _IntervalArithmetic(d, {}, {}, (), wide, columns=box, size=max(count, 1)).of(tree)
    result = result._replace(values=result.values.without_nan())
    return result.for_each(count)


def fold(operator: str, members: Enclosure, shape: tuple[int, ...], present: Any = True) -> Enclosure:
    """The "sum", "prod", "max" or "min" along the first axis of members that broadcast to `shape`.

    Members count only where `present` is true.
    """
    if present is not True:
        members = select(present, members, constant(NEUTRAL[operator]))
    total = folded_in_pairs(partial(combine, operator), members, shape)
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

    def divided(term: Node) -> Node:
        if isinstance(term, Call) and term.name == "exp":
            return Call("exp", (Add((*term.arguments, Negate(exponent))),))
        return Multiply((term, Call("exp", (Negate(exponent),))))

    return Divide(ONE, Add((ONE, *map(divided, terms[:place] + terms[place + 1 :]))))


@dataclass
class _IntervalArithmetic(Arithmetic):
    """Computes enclosures. `columns` is an `Interval` that bounds the coordinates."""

    variables: Mapping[str, Enclosure]
    settled: Container[Node]
    wide: bool

    block = 1 << 15

    def of(self, node: Node) -> Enclosure:
        match node:
            case Multiply(factors):
                # As a power, u·u is known not to be negative.
                powers = ((self.of(factor), float(count)) for factor, count in Counter(factors).items())
                product = reduce(multiply, (u if p == 1 else smooth.power(u, constant(p)) for u, p in powers))
                return self.protect(node, product)
            case Divide(Call("exp", (exponent,)) as top, Add(terms)) if top in terms:
                return self.of(_logistic(exponent, terms, terms.index(top)))
            case Call():
                return self._call(as_log1p(node), node in self.settled)
            case Reduce() if not has_variable(node):
                return self.leaf(node)
        return super().of(node)

    def number(self, floats: Any) -> Enclosure:
        return constant(Scaled.of(floats) if self.wide else floats)

    def leaf(self, node: Node) -> Enclosure:
        match node:
            case Index(name) if name in self.variables:
                return self.variables[name]
            case Index() | Coefficient() | Constant("d"):
                return super().leaf(node)
            case Number(value) if Fraction(float(value)) == value:
                return super().leaf(node)
        rounded = super().leaf(node)
        return rounded._replace(noise=ROUNDOFF * np.abs(rounded.centre))

    def variable(self, axes: Any) -> Enclosure:
        """All coordinates count as variable 0, with a slope of either sign, so that d costs nothing more."""
        low, high = (Scaled.of(ends[axes]) if self.wide else ends[axes] for ends in self.columns)
        return coordinate(0, low, high)._replace(slopes={0: Interval(low - high, high - low)})

    def combine(self, operator: str, a: Enclosure, b: Enclosure) -> Enclosure:
        return combine(operator, a, b)

    def negate(self, a: Enclosure) -> Enclosure:
        return negated(a)

    def divide(self, a: Enclosure, b: Enclosure) -> Enclosure:
        return multiply(a, smooth.power(b, constant(-1.0)))

    def power(self, base: Enclosure, exponent: Enclosure) -> Enclosure:
        return smooth.power(base, exponent)

    def compare(self, node: Compare) -> Enclosure:
        return branches.compare(node.operator, self.of(node.left), self.of(node.right), node in self.settled)

    def protect(self, product: Node, value: Enclosure) -> Enclosure:
        if (found := indicators(product)) and (np.any(value.contact) or np.isnan(value.centre).any()):
            for indicator in found:
                value = branches.protect(self.of(indicator), value)
        return value

    def fold(self, operator: str, members: Enclosure, shape: tuple[int, ...], present: Any) -> Enclosure:
        shape = np.broadcast_shapes(shape, np.shape(members.centre), np.shape(present))
        return fold(operator, members, shape, present)

    def _call(self, call: Call, settled: bool) -> Enclosure:
        arguments = [self.of(argument) for argument in call.arguments]
        if call.name in ("max", "min"):
            return reduce(partial(branches.extreme, call.name, settled=settled), arguments)
        function, (u,) = FUNCTIONS[call.name], arguments
        if call.name == "abs":
            return branches.absolute(u, settled)
        return (
            branches.step(function, u, settled) if function.derivative is None else smooth.apply(function, u)
        )
