"""The tree of a formula. It is independent of d: a sum over the axes stays one node."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import attrgetter
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .functions import FUNCTIONS


@dataclass(frozen=True)
class Number:
    value: Fraction

    def __hash__(self) -> int:
        """A Fraction's own hash takes a modular inverse."""
        return hash((self.value.numerator, self.value.denominator))


@dataclass(frozen=True)
class Constant:
    name: Literal["pi", "e", "d"]


@dataclass(frozen=True)
class Index:
    """The running index of an enclosing `Reduce`."""

    name: str


@dataclass(frozen=True)
class Variable:
    """The coordinate x[index], counted from 1. The index holds no `Variable`."""

    index: Node


class CoefficientArray:
    """A read-only copy of an array of finite floats. Equality ignores the `name`, which is for display."""

    def __init__(self, values: ArrayLike, name: str = "c") -> None:
        self.values, self.name = np.array(values, dtype=float, order="C"), name
        self.values.flags.writeable = False
        self._hash = zlib.crc32(self.values.data)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CoefficientArray) or self._hash != other._hash:
            return False
        return self is other or np.array_equal(self.values, other.values)

    def at(self, *subscripts: ArrayLike) -> Any:
        """The entries at arrays of subscripts, counted from 1.

        A subscript is clipped, since it can be out of range only at index values that its reduction skips.
        """
        places = (np.clip(k, 1, size) for k, size in zip(subscripts, self.values.shape, strict=True))
        return self.values[tuple(np.asarray(place, dtype=np.intp) - 1 for place in places)]


@dataclass(frozen=True)
class Coefficient:
    """An entry of an array, such as c[i] or A[i, j], counted from 1. The subscripts hold no `Variable`.

    Only the reading of a Python function has these. Like a `Number`, it is the same at every point.
    """

    array: CoefficientArray
    subscripts: tuple[Node, ...]


@dataclass(frozen=True)
class Add:
    terms: tuple[Node, ...]


@dataclass(frozen=True)
class Negate:
    argument: Node


@dataclass(frozen=True)
class Multiply:
    factors: tuple[Node, ...]


@dataclass(frozen=True)
class Divide:
    numerator: Node
    denominator: Node


@dataclass(frozen=True)
class Power:
    base: Node
    exponent: Node


@dataclass(frozen=True)
class Call:
    """One of the `FUNCTIONS` of one argument, or `max` or `min` of two or more."""

    name: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class Compare:
    """1 where it holds, else 0. Sides within `TIE * tie_scale(node)` of each other are equal."""

    operator: Literal["<", "<=", ">", ">=", "==", "!="]
    left: Node
    right: Node


@dataclass(frozen=True)
class Reduce:
    """`body` combined over index = first…last, both included. An empty sum is 0, an empty product 1."""

    operator: Literal["sum", "prod", "max", "min"]
    index: str
    first: Node
    last: Node
    body: Node


Node = (
    Number
    | Constant
    | Index
    | Variable
    | Coefficient
    | Add
    | Negate
    | Multiply
    | Divide
    | Power
    | Call
    | Compare
    | Reduce
)

# Cell centres often lie exactly on a boundary such as x1 + x2 = 1. Without this tolerance, rounding would
# decide those nodes, and each method would decide them differently.
TIE = 2.0**-46
# Every float of at least this size is a whole number.
_ALL_WHOLE = 2.0**52
ZERO, ONE = Number(Fraction(0)), Number(Fraction(1))


def number(value: float | Fraction) -> Number:
    return Number(Fraction(value))


def combination(operator: str, parts: Sequence[Node]) -> Node:
    """The "sum", "prod", "max" or "min" of these nodes. One node stands for itself."""
    if len(parts) < 2:
        return parts[0] if parts else ONE if operator == "prod" else ZERO
    if operator in ("max", "min"):
        return Call(operator, tuple(parts))
    return Add(tuple(parts)) if operator == "sum" else Multiply(tuple(parts))


def complement(condition: Node) -> Node:
    """1 where a condition is 0, and 0 where it is 1."""
    return Add((ONE, Negate(condition)))


# A table, since every walk over a tree comes through here and `match` is several times slower.
_CHILDREN: dict[type, Callable[[Any], tuple[Node, ...]] | None] = {
    Number: None,
    Constant: None,
    Index: None,
    Variable: lambda node: (node.index,),
    Coefficient: attrgetter("subscripts"),
    Negate: lambda node: (node.argument,),
    Add: attrgetter("terms"),
    Multiply: attrgetter("factors"),
    Call: attrgetter("arguments"),
    Divide: attrgetter("numerator", "denominator"),
    Power: attrgetter("base", "exponent"),
    Compare: attrgetter("left", "right"),
    Reduce: attrgetter("first", "last", "body"),
}


def children(node: Node) -> tuple[Node, ...]:
    getter = _CHILDREN[type(node)]
    return getter(node) if getter else ()


def map_children(node: Node, change: Callable[[Node], Node]) -> Node:
    """The same kind of node over changed children."""
    if not (new := tuple(map(change, children(node)))):
        return node
    match node:
        case Variable() | Negate() | Divide() | Power():
            return type(node)(*new)
        case Add() | Multiply():
            return type(node)(new)
        case Coefficient(array):
            return Coefficient(array, new)
        case Call(name):
            return Call(name, new)
        case Compare(operator):
            return Compare(operator, *new)
        case Reduce(operator, index):
            return Reduce(operator, index, *new)
    raise TypeError(f"map_children does not know {type(node).__name__}.")


def walk(node: Node) -> Iterator[Node]:
    pending = [node]
    while pending:
        yield (top := pending.pop())
        pending.extend(children(top))


def has_variable(node: Node) -> bool:
    return any(isinstance(part, Variable) for part in walk(node))


def free_indices(node: Node) -> set[str]:
    """The names of the `Index` nodes that no sum or product inside the node binds.

    For sum(i·j, j=1..d) the result is {"i"}.
    """
    if isinstance(node, Index):
        return {node.name}
    if isinstance(node, Reduce):
        return free_indices(node.first) | free_indices(node.last) | (free_indices(node.body) - {node.index})
    return set().union(*map(free_indices, children(node)))


def substitute(node: Node, values: Mapping[str, Node]) -> Node:
    """Replace running indices by name, except where an inner `Reduce` takes the name for itself."""
    if isinstance(node, Index):
        return values.get(node.name, node)
    if isinstance(node, Reduce) and node.index in values:
        outer = {name: value for name, value in values.items() if name != node.index}
        first, last = substitute(node.first, values), substitute(node.last, values)
        return Reduce(node.operator, node.index, first, last, substitute(node.body, outer))
    return map_children(node, lambda child: substitute(child, values))


def tie_scale(comparison: Compare) -> Node:
    """A bound on the rounding error of the two sides, in units of the rounding of one operation."""
    return Add((_rounding(comparison.left), _rounding(comparison.right)))


def snapped_argument(call: Call) -> Node:
    """The argument at which to evaluate a function of one argument.

    An argument that ties with a jump or a pole, as a comparison would, is moved onto it. So
    floor(0.7 + 0.2 + 0.1) is 1 in every method, in whichever order it adds. Other functions keep theirs.
    """
    (argument,) = call.arguments
    if (breaks := FUNCTIONS[call.name].breaks) is None:
        return argument
    nearest: Node = number(breaks.start)
    if breaks.step:
        # Held finite, since 0 times an infinite argument would be undefined.
        low, high = number(-_ALL_WHOLE), number(min(breaks.last, _ALL_WHOLE))
        nearest = Call("max", (low, Call("min", (Call("rint", (argument,)), high))))
    on, off = Compare("==", argument, nearest), Compare("!=", argument, nearest)
    return Add((Multiply((on, nearest)), Multiply((off, argument))))


def as_log1p(call: Call) -> Call:
    """log(1 + u) as log1p(u), since 1 + u would round a tiny u away. Any other call stays as it is."""
    match call:
        case Call("log", (Add(terms),)) if ONE in terms and len(terms) > 1:
            place = terms.index(ONE)
            return Call("log1p", (Add(terms[:place] + terms[place + 1 :]),))
    return call


def _size(node: Node) -> Node:
    return Call("abs", (node,))


def _rounding(node: Node) -> Node:
    """First-order error propagation. It is just the size of the value where nothing can cancel."""
    if not any(map(_can_cancel, walk(node))):
        return _size(node)
    match node:
        case Add():
            return map_children(node, _rounding)
        case Negate(argument) | Call("abs", (argument,)) | Multiply((argument,)):
            return _rounding(argument)
        case Multiply(factors):
            left, right = Multiply(factors[: len(factors) // 2]), Multiply(factors[len(factors) // 2 :])
            return Add((Multiply((_rounding(left), _size(right))), Multiply((_size(left), _rounding(right)))))
        case Divide(numerator, denominator):
            return Divide(_rounding(numerator), _size(denominator))
        case Power(base, Number(power)) if power > 1:
            return Multiply((Number(power), Power(_size(base), Number(power - 1)), _rounding(base)))
        case Call(_, (argument,)) if _can_cancel(node):
            return Add((_size(node), _rounding(argument)))
        case Reduce("sum", index, first, last, body):
            return Reduce("sum", index, first, last, _rounding(body))
    return _size(node)


def _can_cancel(node: Node) -> bool:
    match node:
        case Add() | Reduce("sum"):
            return True
        case Call(name) if name in FUNCTIONS:
            return FUNCTIONS[name].keeps_error
    return False
