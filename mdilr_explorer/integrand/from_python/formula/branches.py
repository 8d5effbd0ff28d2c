"""Turn each choice between two values, as np.where makes, into arithmetic on indicators.

where(c, a, b) becomes c·a + (1 − c)·b. A tree evaluates both branches everywhere, and 0·NaN is NaN. So an
operation in a branch that may fail, such as the logarithm in where(x > 0, log(x), 0), gets a harmless
argument wherever its branch is not taken.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.intervals import bounds_over
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Divide,
    Multiply,
    Negate,
    Node,
    Number,
    Power,
    Reduce,
    map_children,
    walk,
)

from .leaves import INFINITY, MINUS_INFINITY, ONE, ZERO, combined, negation, number

# The name of the temporary `Call` that stands for a choice. Its arguments are c, a and b.
WHERE = "where"
_LARGEST_EXPONENT = 700


class RangeOf(NamedTuple):
    """Bounds a part of a tree over a box, and over the indices of the reductions `around` that part."""

    lower: np.ndarray
    upper: np.ndarray
    around: tuple[Reduce, ...] = ()

    def __call__(self, node: Node) -> tuple[float, float]:
        if isinstance(node, Number):
            return float(node.value), float(node.value)
        least = most = node
        for reduction in reversed(self.around):
            least = replace(reduction, operator="min", body=least)
            most = replace(reduction, operator="max", body=most)
        box = len(self.lower), self.lower[None], self.upper[None]
        return float(bounds_over(least, *box).low[0]), float(bounds_over(most, *box).high[0])


def without_choices(node: Node, range_of: RangeOf, taken: Node | None = None) -> Node:
    """The tree with arithmetic for its choices. `taken` is 1 where the enclosing branch is used."""
    if isinstance(node, Call) and node.name == WHERE:
        condition = without_choices(node.arguments[0], range_of, taken)
        terms = []
        for holds, branch in zip((condition, negation(condition)), node.arguments[1:], strict=True):
            if branch != ZERO:
                inner = holds if taken is None else Multiply((taken, holds))
                value = without_choices(branch, range_of, inner)
                terms.append(holds if value == ONE else Multiply((holds, value)))
        return Add(tuple(terms)) if len(terms) > 1 else terms[0] if terms else ZERO
    if isinstance(node, Reduce):
        range_inside = range_of._replace(around=(*range_of.around, node))
        return replace(node, body=without_choices(node.body, range_inside, taken))
    node = map_children(node, lambda child: without_choices(child, range_of, taken))
    return node if taken is None else _guarded(node, range_of, taken)


def exponential(exponent: Node) -> Node:
    """exp(exponent). It is 0 where a log-density chooses −inf, which no tree can hold."""
    conditions, finite = _finite_part(exponent, MINUS_INFINITY)
    value = Call("exp", (finite,))
    return Call(WHERE, (combined("prod", conditions), value, ZERO)) if conditions else value


def _finite_part(node: Node, infinity: Node) -> tuple[list[Node], Node]:
    """The conditions under which no term of a sum chooses this infinity, and the sum where they all hold."""
    match node:
        case Call(name, (condition, first, second)) if name == WHERE and infinity in (first, second):
            holds, kept = (condition, first) if second == infinity else (negation(condition), second)
            conditions, finite = _finite_part(kept, infinity)
            return [holds, *conditions], finite
        case Negate(inner):
            conditions, finite = _finite_part(inner, MINUS_INFINITY if infinity == INFINITY else INFINITY)
            return conditions, Negate(finite)
        case Add(terms):
            parts = [_finite_part(term, infinity) for term in terms]
            return [each for part in parts for each in part[0]], Add(tuple(part[1] for part in parts))
        case Reduce("sum"):
            conditions, finite = _finite_part(node.body, infinity)
            return [replace(node, operator="prod", body=each) for each in conditions], replace(
                node, body=finite
            )
    return [], node


def _guarded(node: Node, range_of: RangeOf, taken: Node) -> Node:
    """The node, with a harmless argument where `taken` is 0, unless it is defined on the whole box."""

    def or_else(argument: Node, harmless: float) -> Node:
        return Add((Multiply((taken, argument)), Multiply((negation(taken), number(harmless)))))

    match node:
        case Divide(top, bottom) if not _excludes_zero(bottom, range_of):
            return Divide(top, or_else(bottom, 1))
        case Power(base, Number(power)) if power.denominator == 1:
            if power < 0 and not _excludes_zero(base, range_of):
                return Power(or_else(base, 1), Number(power))
        case Power(base, exponent):
            least = range_of(base)[0]
            if not (least > 0 or (least == 0 and range_of(exponent)[0] >= 0)):
                return Power(or_else(base, 1), exponent)
        # Stable code chooses the branch that does not overflow. But exp of a long sum must stay a product.
        case Call("exp", (argument,)) if not any(isinstance(part, Reduce) for part in walk(argument)):
            if range_of(argument)[1] > _LARGEST_EXPONENT:
                return Call("exp", (or_else(argument, 0),))
        case Call(name, (argument,)) if name in FUNCTIONS and FUNCTIONS[name].can_fail:
            function, (least, most) = FUNCTIONS[name], range_of(argument)
            low, high = function.domain
            start = low if function.poles is None else max(low, function.poles.last)
            inside = (start < least or (name == "sqrt" and least == 0)) and (most < high or high == math.inf)
            if not inside:
                harmless = 1 if low < 1 < high else low + 1 if high == math.inf else (low + high) / 2
                return Call(name, (or_else(argument, harmless),))
    return node


def _excludes_zero(node: Node, range_of: RangeOf) -> bool:
    least, most = range_of(node)
    return least > 0 or most < 0
