"""Evaluate a tree whose coordinates and aggregates have been replaced by named arrays."""

import math
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.tree import (
    TIE,
    Add,
    Call,
    Compare,
    Divide,
    Multiply,
    Negate,
    Node,
    Number,
    Power,
    tie_scale,
    walk,
)

from .scaled import Scaled

Values = Mapping[str, Any]
OUT_OF_RANGE = "a sum or product inside it leaves the range of floats"
# Near zero these are their argument times a constant.
_SLOPES = {"sin": 1.0, "tan": 1.0, "atan": 1.0, "sinh": 1.0, "tanh": 1.0, "erf": 2 / math.sqrt(math.pi)}
_ONE = Number(Fraction(1))
_HOLDS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal}


def evaluate(node: Node, d: int, values: Values) -> np.ndarray:
    """In floats, where infinities and NaN pass silently."""
    return np.asarray(evaluate_constant(node, d, values))


def evaluate_scaled(node: Node, d: int, values: Values) -> Scaled:
    """In floats if no step leaves their range, else with an exponent beside every number."""
    if not any(map(_past_one, walk(node))):
        with suppress(FloatingPointError):
            return Scaled.of(evaluate_constant(node, d, values, strict=True))
    with np.errstate(all="ignore"):
        return _scaled(node, d, values)


def _past_one(node: Node) -> Node | None:
    """The u of log(1 + u). Over many axes u is often so small that 1 + u would round it away."""
    match node:
        case Call("log", (Add(terms),)) if _ONE in terms and len(terms) > 1:
            place = terms.index(_ONE)
            return Add(terms[:place] + terms[place + 1 :])
    return None


def _negated(number: Scaled) -> Scaled:
    return Scaled(-number.mantissa, number.exponent)


def _scaled(node: Node, d: int, values: Values) -> Scaled:
    def of(child: Node) -> Scaled:
        return _scaled(child, d, values)

    if (rest := _past_one(node)) is not None:
        small = of(rest)
        near = _either(small.exponent < -500, small, Scaled.of(np.log1p(small.floats())))
        return _either(small.exponent < 500, near, _call("log", small))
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
            holds = _HOLDS.get(operator, np.not_equal)(side, 0.0)
            return Scaled.of(np.where(np.isnan(side), np.nan, holds))
        case Call("max" | "min" as name, arguments):
            return reduce(lambda a, b: _extreme(name, a, b), map(of, arguments))
        case Call(name, (argument,)):
            return _call(name, of(argument))
    try:
        return Scaled.of(evaluate_constant(node, d, values, strict=True))
    except FloatingPointError:
        raise MethodError(OUT_OF_RANGE) from None


def _either(condition: np.ndarray, chosen: Scaled, otherwise: Scaled) -> Scaled:
    return Scaled(*(np.where(condition, *pair) for pair in zip(chosen, otherwise, strict=True)))


def _extreme(name: str, a: Scaled, b: Scaled) -> Scaled:
    gap = a.plus(_negated(b)).mantissa
    return _either(((gap > 0) == (name == "max")) & ~np.isnan(b.mantissa) | np.isnan(a.mantissa), a, b)


def _call(name: str, argument: Scaled) -> Scaled:
    floats = argument.floats()
    match name:
        case "exp":
            return Scaled.exp(floats)
        case "abs":
            return Scaled(np.abs(argument.mantissa), argument.exponent)
        case "sqrt":
            return argument.power(0.5)
        case "log":
            far = np.log(argument.mantissa) + argument.exponent * math.log(2)
            return Scaled.of(np.where(np.abs(argument.exponent) < 1000, np.log(floats), far))
    result = Scaled.of(FUNCTIONS[name](floats))
    if name in ("sinh", "cosh"):
        half = Scaled.of(np.sign(floats) / 2 if name == "sinh" else 0.5)
        result = _either(np.abs(floats) > 700, Scaled.exp(np.abs(floats)).times(half), result)
    if name in _SLOPES:
        result = _either(argument.exponent < -500, argument.times(Scaled.of(_SLOPES[name])), result)
    return result
