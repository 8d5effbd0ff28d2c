"""The elementwise operations that a tree has nodes for, on stand-in arrays."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mdilr_explorer.integrand.from_python.formula.branches import WHERE
from mdilr_explorer.integrand.from_python.formula.leaves import INFINITY, MINUS_INFINITY, combined, negation
from mdilr_explorer.integrand.from_python.unreadable import Unreadable
from mdilr_explorer.integrand.functions import FUNCTIONS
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
)

from .lazy import Elementwise
from .stand_in import StandIn, as_stand_in

_COMPARISONS = {
    "less": ("<", operator.lt),
    "less_equal": ("<=", operator.le),
    "greater": (">", operator.gt),
    "greater_equal": (">=", operator.ge),
    "equal": ("==", operator.eq),
    "not_equal": ("!=", operator.ne),
}
_INFINITE = {id(INFINITY): math.inf, id(MINUS_INFINITY): -math.inf}


class ReducedPrecision(Unreadable):
    """The function computes in floats of fewer than 64 bits, so it is not the formula that it spells."""

    def __init__(self, dtype: np.dtype) -> None:
        super().__init__(f"it computes in {dtype}")
        self.precision = float(np.finfo(dtype).eps)


def elementwise(build: Callable[..., Node], operands: Any, dtype: Any) -> StandIn:
    """The stand-in whose entries are `build` of the entries of the operands."""
    dtype = np.dtype(dtype)
    if dtype.char in "efF":
        raise ReducedPrecision(dtype)
    if (dtype.kind == "u" or (dtype.kind == "i" and dtype.itemsize < 4)) and not (
        build is _same and operands[0].dtype == bool
    ):
        raise Unreadable(f"it computes in {dtype}, whose values wrap around")
    return StandIn(Elementwise(build, [as_stand_in(operand).lazy for operand in operands], dtype))


def cast(array: StandIn, dtype: Any) -> StandIn:
    """array.astype(dtype), which is the array itself if it has that type."""
    dtype = np.dtype(dtype)
    if array.dtype == dtype:
        return array
    if array.numbers is not None:
        return StandIn(array.numbers.astype(dtype))
    if dtype.kind == "b":
        return elementwise(lambda u: Compare("!=", u, ZERO), [array], dtype)
    if dtype.kind in "iu" and array.dtype.kind == "f":
        return elementwise(_truncated, [array], dtype)
    return elementwise(_same, [array], dtype)


def where(condition: Any, chosen: Any, otherwise: Any) -> StandIn:
    def build(holds: Node, first: Node, second: Node) -> Node:
        if isinstance(holds, Number):
            return first if holds.value else second
        return Call(WHERE, (holds, first, second))

    branches = [b if type(b) in (int, float, complex) else as_stand_in(b).dtype for b in (chosen, otherwise)]
    operands = cast(as_stand_in(condition), bool), chosen, otherwise
    return elementwise(build, operands, np.result_type(*branches))


def complex_part(name: str, z: Any) -> StandIn:
    """The "real" or "imag" part of an array, or its "angle"."""
    return elementwise(partial(_call, name), [z], float)


def _same(u: Node) -> Node:
    return u


def _truncated(u: Node) -> Node:
    return Multiply((Call("sign", (u,)), Call("floor", (Call("abs", (u,)),))))


def _call(name: str, u: Node) -> Node:
    return Call(name, (u,))


def _power(base: Node, exponent: Node) -> Node:
    return ONE if exponent == ZERO else Power(base, exponent)


def _compare(symbol: Any, holds: Callable[[float, float], bool], left: Node, right: Node) -> Node:
    if id(left) in _INFINITE or id(right) in _INFINITE:
        return ONE if holds(_INFINITE.get(id(left), 0.0), _INFINITE.get(id(right), 0.0)) else ZERO
    return Compare(symbol, left, right)


def _both(a: Node, b: Node) -> Node:
    return Multiply((a, b))


def _either(a: Node, b: Node) -> Node:
    return negation(Multiply((negation(a), negation(b))))


def _only_one(a: Node, b: Node) -> Node:
    return Add((Multiply((a, negation(b))), Multiply((negation(a), b))))


def _undecided(name: str, _: Node) -> Node:
    raise Unreadable(f"it calls np.{name}")


# By the name of the ufunc: what makes the tree of an entry from those of its operands.
_BUILDERS: dict[str, Callable[..., Node]] = {
    **{str(f.ufunc).rpartition(".")[2]: partial(_call, f.name) for f in FUNCTIONS.values() if not f.hidden},
    **{name: partial(_compare, *comparison) for name, comparison in _COMPARISONS.items()},
    "maximum": lambda a, b: combined("max", (a, b)),
    "minimum": lambda a, b: combined("min", (a, b)),
    "fmax": lambda a, b: Call("fmax", (a, b)),
    "fmin": lambda a, b: Call("fmin", (a, b)),
    **dict.fromkeys(("power", "float_power"), _power),
    "positive": _same,
    "conjugate": partial(_call, "conjugate"),
    # These fail only when their value is needed, which it is not in a check that raises an error.
    **{name: partial(_undecided, name) for name in ("isfinite", "isnan", "isinf")},
    "add": lambda a, b: Add((a, b)),
    "subtract": lambda a, b: Add((a, Negate(b))),
    "multiply": _both,
    "divide": Divide,
    "negative": Negate,
    "fabs": partial(_call, "abs"),
    "trunc": _truncated,
}
_LOGIC: dict[str, Callable[..., Node]] = {
    "logical_and": _both,
    "logical_or": _either,
    "logical_xor": _only_one,
    "logical_not": negation,
}
# What these ufuncs mean when all their operands are Boolean.
_ON_BOOLEANS = {
    **dict.fromkeys(("bitwise_and", "minimum"), "logical_and"),
    **dict.fromkeys(("bitwise_or", "add", "maximum"), "logical_or"),
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}


def result_type(ufunc: np.ufunc, operands: Any) -> np.dtype:
    """The type of the ufunc's result, by NumPy's own rules."""
    types = (type(u) if type(u) in (int, float, complex) else as_stand_in(u).dtype for u in operands)
    return ufunc.resolve_dtypes((*types, None))[-1]


def basic_ufunc(ufunc: np.ufunc, operands: Any) -> StandIn | None:
    """The ufunc on these operands, or None if the tree has no node for it."""
    name = ufunc.__name__
    if name in _ON_BOOLEANS and result_type(ufunc, operands).kind == "b":
        # Of single values, True + True is 2 if they came through `float` or `math`, and otherwise True.
        if name == "add" and not any(as_stand_in(u).shape for u in operands):
            raise Unreadable("it adds two truth values, which Python counts and NumPy joins by 'or'")
        name = _ON_BOOLEANS[name]
    if name in _LOGIC:
        return elementwise(_LOGIC[name], [cast(as_stand_in(u), bool) for u in operands], bool)
    if name in _BUILDERS:
        return elementwise(_BUILDERS[name], operands, result_type(ufunc, operands))
    return None
