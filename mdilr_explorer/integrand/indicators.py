"""An indicator protects what it multiplies: (x > 0)·log(x) is 0 where x ≤ 0, though log(x) is undefined."""

from .functions import FUNCTIONS
from .tree import Add, Call, Compare, Divide, Multiply, Negate, Node, Number, Power, Reduce, children, walk


def is_indicator(node: Node) -> bool:
    """Whether the node is made of comparisons and numbers alone, as 1 − (a < b)·(b < c) is."""
    match node:
        case Add() | Multiply() | Negate() | Power() | Call("max" | "min"):
            parts = [part for part in children(node) if not isinstance(part, Number)]
            return bool(parts) and all(map(is_indicator, parts))
        case Reduce():
            return is_indicator(node.body)
    return isinstance(node, Compare)


def indicators(node: Node) -> list[Node]:
    """The indicators among the factors of a product or a numerator. The node is 0 wherever one is."""
    match node:
        case Multiply(factors):
            return [indicator for factor in factors for indicator in indicators(factor)]
        case Divide(part) | Negate(part):
            return indicators(part)
    return [node] if is_indicator(node) else []


def may_fail(node: Node) -> bool:
    """Whether the node holds an operation that is undefined for some arguments."""
    return any(map(_can_fail, walk(node)))


def _can_fail(node: Node) -> bool:
    match node:
        case Divide(_, denominator):
            return not isinstance(denominator, Number)
        case Power(_, exponent):
            return not (
                isinstance(exponent, Number) and exponent.value >= 0 and exponent.value.denominator == 1
            )
        case Call(name):
            return name in FUNCTIONS and FUNCTIONS[name].can_fail
    return False
