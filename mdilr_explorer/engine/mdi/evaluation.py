"""Evaluate a tree whose coordinates, and whose sums over the axes, have been replaced by named arrays.

Each of them is an `Index` node, and `values` maps its name to the array.
"""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.functions.extended import either
from mdilr_explorer.integrand.tree import (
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
    snapped_argument,
    tie_scale,
    walk,
)

from .scaled import Scaled

Values = Mapping[str, Any]
OUT_OF_RANGE = "a sum or product inside it leaves the range of floats"
_ONE = Number(Fraction(1))
_HOLDS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def evaluate(node: Node, d: int, values: Values) -> np.ndarray:
    """The value of the tree in floats. Infinities and NaN pass silently."""
    return np.asarray(evaluate_constant(node, d, values))


def evaluate_scaled(node: Node, d: int, values: Values) -> Scaled:
    """The value of the tree as mantissa·2^exponent. Plain floats do the work unless a step overflows."""
    if not any(map(_log1p_argument, walk(node))):
        with suppress(FloatingPointError):
            return Scaled.of(evaluate_constant(node, d, values, strict=True))
    with np.errstate(all="ignore"):
        return _scaled(node, d, values)


def _log1p_argument(node: Node) -> Node | None:
    """u if the node is log(1 + u), else None. Over many axes, 1 + u would often round u away."""
    match node:
        case Call("log", (Add(terms),)) if _ONE in terms and len(terms) > 1:
            place = terms.index(_ONE)
            return Add(terms[:place] + terms[place + 1 :])
    return None


def _negated(number: Scaled) -> Scaled:
    return Scaled(-number.mantissa, number.exponent)


def _scaled(node: Node, d: int, values: Values) -> Scaled:
    """The value of the tree, with an exponent beside every intermediate number."""

    def of(child: Node) -> Scaled:
        return _scaled(child, d, values)

    if (rest := _log1p_argument(node)) is not None:
        return Scaled.of(*FUNCTIONS["log1p"].extended(*of(rest)))
    match node:
        case Add(terms):
            return reduce(Scaled.plus, map(of, terms))
        case Multiply(factors):
            return reduce(Scaled.times, map(of, factors))
        case Negate(argument):
            return _negated(of(argument))
        case Divide(top, bottom):
            above, below = of(top), of(bottom)
            shift = np.where(below.mantissa == 0, 0.0, above.exponent - below.exponent)
            return Scaled.of(above.mantissa / below.mantissa, shift)
        case Power(base, exponent):
            return of(base).power(of(exponent).floats())
        case Compare(operator, left, right):
            gap, scale = of(left).plus(_negated(of(right))), of(tie_scale(node))
            tied = (np.abs(gap.floats(scale.exponent)) <= TIE * scale.mantissa) & np.isfinite(scale.mantissa)
            side = np.where(tied, 0.0, np.sign(gap.mantissa))
            holds = _HOLDS[operator](side, 0.0)
            return Scaled.of(np.where(np.isnan(side), np.nan, holds))
        case Call("max" | "min" as name, arguments):
            return reduce(lambda a, b: _extreme(name, a, b), map(of, arguments))
        case Call(name):
            return Scaled.of(*FUNCTIONS[name].extended(*of(snapped_argument(node))))
        case Number() | Constant() | Coefficient() | Index() | Reduce():
            try:
                return Scaled.of(evaluate_constant(node, d, values, strict=True))
            except FloatingPointError:
                raise MethodError(OUT_OF_RANGE) from None
    raise TypeError(f"A {type(node).__name__} must be replaced by a named array before it is evaluated.")


def _extreme(name: str, a: Scaled, b: Scaled) -> Scaled:
    """The "max" or "min" of two numbers, or NaN if either is."""
    gap = a.plus(_negated(b)).mantissa
    first = ((gap > 0) == (name == "max")) & ~np.isnan(b.mantissa) | np.isnan(a.mantissa)
    return Scaled(*either(first, a, b))
