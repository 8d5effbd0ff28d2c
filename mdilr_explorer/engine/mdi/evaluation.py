"""Evaluate a tree whose coordinates, and whose sums over the axes, have been replaced by named arrays.

Each of them is an `Index` node, and `values` maps its name to the array.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.functions.extended import either
from mdilr_explorer.integrand.intervals.branches import HOLDS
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
    as_log1p,
    snapped_argument,
    tie_scale,
)

from .scaled import Scaled

Values = Mapping[str, Any]
OUT_OF_RANGE = "a sum or product inside it leaves the range of floats"


def evaluate(node: Node, d: int, values: Values) -> np.ndarray:
    """The value of the tree in floats. Infinities and NaN pass silently."""
    if isinstance(node, Index):
        return np.asarray(values[node.name], float)
    return np.asarray(evaluate_constant(node, d, values))


def evaluate_scaled(node: Node, d: int, values: Values) -> Scaled:
    """The value of the tree as mantissa·2^exponent. Plain floats do the work unless a step overflows."""
    with suppress(FloatingPointError):
        return Scaled.of(evaluate_constant(node, d, values, strict=True))
    with np.errstate(all="ignore"):
        return extended_value(node, d, values, {})


def _negated(number: Scaled) -> Scaled:
    return Scaled(-number.mantissa, number.exponent)


def extended_value(node: Node, d: int, values: Values, known: Mapping[int, Any]) -> Scaled:
    """The value of the tree, with an exponent beside every intermediate number.

    `known` has more accurate floats for some parts of the tree, by their `id`. They are used wherever
    neither the part nor its operands leave the range of floats.
    """
    return _with_range(node, d, values, known)[0]


def _with_range(node: Node, d: int, values: Values, known: Mapping[int, Any]) -> tuple[Scaled, Any]:
    """The value of the tree, and where it and all its parts lie in the range of floats."""
    in_range: Any = True

    def of(child: Node) -> Scaled:
        nonlocal in_range
        value, fits = _with_range(child, d, values, known)
        in_range = in_range & fits
        return value

    result = _operation(node, d, values, of)
    checkpoint()
    if id(node) in known:
        better = Scaled.of(known[id(node)])
        # Rounding can make a part exactly 0 or infinite, as 1 − x is. Only a true overflow rules floats out.
        usable = in_range & np.isfinite(better.mantissa) & ~_is_far(better) & ~_is_far(result)
        result = Scaled(*either(usable, better, result))
    return result, in_range & ~_is_far(result) if known else True


def _is_far(number: Scaled) -> Any:
    return (np.abs(number.exponent) > 1000) & (number.mantissa != 0)


def _operation(node: Node, d: int, values: Values, of: Callable[[Node], Scaled]) -> Scaled:
    """The operation at the top of the tree, on the values that `of` gives for its operands."""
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
            holds = HOLDS[operator](side, 0.0)
            return Scaled.of(np.where(np.isnan(side), np.nan, holds))
        case Call("max" | "min" as name, arguments):
            return reduce(lambda a, b: _extreme(name, a, b), map(of, arguments))
        case Call():
            call = as_log1p(node)
            return Scaled.of(*FUNCTIONS[call.name].extended(*of(snapped_argument(call))))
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
