"""The real and the imaginary part of a tree that holds the imaginary unit."""

import math
from dataclasses import replace
from functools import reduce

from mdilr_explorer.integrand.from_python.unreadable import Unreadable
from mdilr_explorer.integrand.tree import (
    ONE,
    ZERO,
    Add,
    Call,
    Compare,
    Divide,
    Multiply,
    Negate,
    Node,
    Number,
    Power,
    Reduce,
    children,
    map_children,
)

from .branches import WHERE
from .leaves import IMAGINARY_UNIT, number

# The names of the temporary calls that take a complex number apart.
PARTS = ("real", "imag", "conjugate", "angle")
_MOST_MULTIPLIED = 4
_Parts = tuple[Node, Node]


def complex_parts(node: Node) -> _Parts:
    """Trees for the two parts. The second is `ZERO` itself if the node is real."""
    if node == IMAGINARY_UNIT:
        return ZERO, ONE
    parts = list(map(complex_parts, children(node)))
    reals, imaginaries = (a for a, _ in parts), (b for _, b in parts)
    real = map_children(node, lambda _: next(reals))
    if all(b is ZERO for _, b in parts) and not (isinstance(node, Call) and node.name in PARTS):
        return real, ZERO
    match node:
        case Add() | Negate():
            return real, map_children(node, lambda _: next(imaginaries))
        case Reduce("sum"):
            return real, replace(node, body=parts[2][1])
        case Call(name) if name == WHERE:
            return real, Call(WHERE, (parts[0][0], parts[1][1], parts[2][1]))
        case Multiply():
            return reduce(_times, parts)
        case Divide():
            top, (c, d) = parts
            (a, b), size = (top, c) if d is ZERO else (_times(top, (c, Negate(d))), _squared_size(c, d))
            return Divide(a, size), Divide(b, size)
        case Power(_, Number(power)) if power in range(1, _MOST_MULTIPLIED + 1):
            return reduce(_times, [parts[0]] * int(power))
        case Power():
            return _exp(*_times(parts[1], _log(*parts[0])))
        case Reduce("prod", body=Call("exp", (exponent,))):
            return complex_parts(Call("exp", (replace(node, operator="sum", body=exponent),)))
        case Reduce("prod"):
            return _rotated(
                replace(node, body=_size(*parts[2])), replace(node, operator="sum", body=_angle(*parts[2]))
            )
        case Call(name, (_,)):
            return _function(name, *parts[0])
    raise Unreadable("it compares complex numbers")


def _function(name: str, a: Node, b: Node) -> _Parts:
    match name:
        case "real" | "imag":
            return a if name == "real" else b, ZERO
        case "abs" | "angle":
            return (_size if name == "abs" else _angle)(a, b), ZERO
        case "conjugate":
            return a, Negate(b)
        case "exp" | "log":
            return (_exp if name == "exp" else _log)(a, b)
        case "sqrt":
            return _rotated(Call("sqrt", (_size(a, b),)), Divide(_angle(a, b), number(2)))
    raise Unreadable(f"it takes the {name} of a complex number")


def _times(left: _Parts, right: _Parts) -> _Parts:
    def total(*pairs: _Parts) -> Node:
        return Add((ZERO, *(Multiply(pair) for pair in pairs if ZERO not in pair)))

    (a, b), (c, d) = left, right
    return total((a, c), (b if b is ZERO else Negate(b), d)), total((a, d), (b, c))


def _squared_size(a: Node, b: Node) -> Node:
    return Add((Power(a, number(2)), Power(b, number(2))))


def _size(a: Node, b: Node) -> Node:
    return Call("sqrt", (_squared_size(a, b),))


def _angle(a: Node, b: Node) -> Node:
    """The argument of a + ib, from its half, which has a jump only on the negative axis."""
    half = Call("atan", (Divide(b, Add((_size(a, b), a))),))
    if isinstance(a, Number) and a.value > 0:
        return Multiply((number(2), half))
    return Multiply(
        (number(2), Call(WHERE, (Compare("==", _size(a, b), Negate(a)), number(math.pi / 2), half)))
    )


def _rotated(size: Node, angle: Node) -> _Parts:
    return Multiply((size, Call("cos", (angle,)))), Multiply((size, Call("sin", (angle,))))


def _exp(a: Node, b: Node) -> _Parts:
    return _rotated(Call("exp", (a,)), b)


def _log(a: Node, b: Node) -> _Parts:
    if b is ZERO and isinstance(a, Number) and a.value > 0:
        return Call("log", (a,)), ZERO
    return Call("log", (_size(a, b),)), _angle(a, b)
