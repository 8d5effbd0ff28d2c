"""Evaluate at anchor + offset without rounding the two together.

A tanh-sinh node can lie 1e-40 from x = 1, where a float would make 1/sqrt(1 − x) infinite. So every value is
kept as its value at the anchor and its change from there.
"""

from collections.abc import Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.tree import Add, Call, Divide, Index, Multiply, Negate, Node, Power

from .evaluation import evaluate
from .scaled import EPSILON

_Pair = tuple[Any, Any]


def evaluate_near(node: Node, d: int, anchors: Mapping[str, Any], offsets: Mapping[str, Any]) -> np.ndarray:
    rounded = {name: value + offsets.get(name, 0.0) for name, value in anchors.items()}

    def of(node: Node) -> _Pair:
        match node:
            case Index(name):
                return anchors[name], offsets.get(name, 0.0)
            case Negate(argument):
                base, change = of(argument)
                return -base, -change
            case Add(terms):
                bases, changes = zip(*map(of, terms), strict=True)
                return _snapped(sum(bases), sum(map(np.abs, bases))), sum(changes)
            case Multiply(factors):
                return reduce(_product, map(of, factors))
            case Divide(top, bottom):
                return _product(of(top), _power(of(bottom), -1.0))
            case Power(base, exponent):
                return _power(of(base), sum(of(exponent)))
            case Call("max" | "min" as name, arguments):
                return reduce(partial(_extreme, name), map(of, arguments))
            case Call(name, (argument,)):
                return _call(name, *of(argument))
        return evaluate(node, d, rounded), 0.0

    with np.errstate(all="ignore"):
        return np.asarray(sum(of(node)))


def _snapped(value: Any, size: Any) -> Any:
    """An anchor is a root only to rounding, and the singularity must stay on it."""
    return np.where((np.abs(value) <= 4 * EPSILON * size) & np.isfinite(size), 0.0, value)


def _where_sound(pair: _Pair, plain: Any) -> _Pair:
    """The pair where its change is a mere correction or all that there is, else the plain value."""
    base, change = pair
    sound = np.isfinite(base) & np.isfinite(change) & ((base == 0) | (np.abs(change) < np.abs(base) / 2))
    return np.where(sound, base, plain), np.where(sound, change, 0.0)


def _product(left: _Pair, right: _Pair) -> _Pair:
    (a, da), (b, db) = left, right
    return _where_sound((a * b, a * db + da * (b + db)), (a + da) * (b + db))


def _extreme(name: str, left: _Pair, right: _Pair) -> _Pair:
    gap = (left[0] - right[0]) + (left[1] - right[1])
    base, change = (np.where((gap > 0) == (name == "max"), *pair) for pair in zip(left, right, strict=True))
    return np.where(np.isnan(gap), np.nan, base), change


def _power(pair: _Pair, power: Any) -> _Pair:
    base, change = np.asarray(pair[0], float), pair[1]
    start, plain = base**power, (base + change) ** power
    step = np.where(base == 0, plain - start, start * np.expm1(power * np.log1p(change / base)))
    return _where_sound((start, step), plain)


def _call(name: str, base: Any, change: Any) -> _Pair:
    function = FUNCTIONS[name]
    plain = function(base + change)
    match name:
        case "sqrt":
            return _power((base, change), 0.5)
        case "abs":
            sign = np.sign(base + change)
            return sign * base, sign * change
        case "exp":
            return _where_sound((np.exp(base), np.exp(base) * np.expm1(change)), plain)
        case "log":
            return _where_sound((np.log(base), np.log1p(change / base)), plain)
        case "sin" | "cos":
            slope = np.cos(base + change / 2) if name == "sin" else -np.sin(base + change / 2)
            return _where_sound(
                (_snapped(function(base), np.abs(base)), 2 * slope * np.sin(change / 2)), plain
            )
        case "tan":
            return _product(_call("sin", base, change), _power(_call("cos", base, change), -1.0))
        case "norminv":
            return np.where(base + change > 0.5, -function((1 - base) - change), plain), 0.0
    return plain, 0.0
