"""Turn each choice between two values, as np.where makes, into arithmetic on indicators.

where(c, a, b) becomes c·a + (1 − c)·b. An indicator protects what it multiplies, so a branch may be
undefined where it is not taken, as the logarithm in where(x > 0, log(x), 0) is.
"""

from dataclasses import replace

from mdilr_explorer.integrand.indicators import is_indicator
from mdilr_explorer.integrand.tree import (
    ONE,
    ZERO,
    Add,
    Call,
    Compare,
    Multiply,
    Negate,
    Node,
    Number,
    Reduce,
    map_children,
)

from .leaves import INFINITY, MINUS_INFINITY, combined, negation

# The name of the temporary `Call` that stands for a choice. Its arguments are c, a and b.
WHERE = "where"


def without_choices(node: Node) -> Node:
    """The tree with arithmetic for its choices."""
    match node := map_children(node, without_choices):
        case Call(name, (Number(holds), first, second)) if name == WHERE:
            return first if holds else second
        case Call(name, (condition, *branches)) if name == WHERE:
            if not is_indicator(condition):  # It comes from an array of constants.
                condition = Compare("!=", condition, ZERO)
            cases = zip((condition, negation(condition)), branches, strict=True)
            return combined(
                "sum",
                [case if value == ONE else Multiply((case, value)) for case, value in cases if value != ZERO],
            )
    return node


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
