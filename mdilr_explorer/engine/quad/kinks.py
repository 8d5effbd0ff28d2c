"""The surfaces on which a formula has a kink or a jump."""

from fractions import Fraction
from itertools import combinations

from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.functions.points import SpecialPoints
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Compare,
    Constant,
    Multiply,
    Negate,
    Node,
    Number,
    Reduce,
    Variable,
    walk,
)


def switches(tree: Node) -> list[Node]:
    """Nodes that change sign where the tree has a kink or a jump, as x − y for abs(x − y). Outer first."""
    return list(dict.fromkeys(switch for node in walk(tree) for switch in own_switches(node)))


def spans_axes(node: Node) -> bool:
    """Whether the node depends on several variables, or on a sum or product over the axes."""
    parts = list(walk(node))
    return any(isinstance(p, Reduce) for p in parts) or len({p for p in parts if isinstance(p, Variable)}) > 1


def own_switches(node: Node) -> list[Node]:
    """The switches of the node's own operation, without those of its arguments."""
    match node:
        case Compare(_, left, right):
            return [Add((left, Negate(right)))]
        case Call("max" | "min", arguments):
            return [Add((a, Negate(b))) for a, b in combinations(arguments, 2)]
        case Call(name, (argument,)):
            return [
                _zero_at(points, argument)
                for points in (FUNCTIONS[name].kinks, FUNCTIONS[name].jumps)
                if points
            ]
    return []


def _zero_at(points: SpecialPoints, argument: Node) -> Node:
    offset = Add((argument, Number(Fraction(-points.start))))
    if not points.step:
        return offset
    return Call("sin", (Multiply((Constant("pi"), Number(1 / Fraction(points.step)), offset)),))
