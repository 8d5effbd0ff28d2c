"""Evaluate at anchor + offset without rounding the two together.

A tanh-sinh node can lie 1e-40 from x = 1, where a float would make 1/sqrt(1 − x) infinite. So every value is
kept as its value at the anchor and its change from there.
"""

from collections.abc import Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.functions.anchored import power, product, zero_if_rounding
from mdilr_explorer.integrand.functions.extended import Pair, either
from mdilr_explorer.integrand.tree import (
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
)

from .evaluation import evaluate


def evaluate_near(node: Node, d: int, anchors: Mapping[str, Any], offsets: Mapping[str, Any]) -> np.ndarray:
    """The value of the tree where each named array is its anchor plus its offset, if it has one.

    >>> one_minus_x = Add((Number(1), Negate(Index("x"))))
    >>> float(evaluate_near(one_minus_x, 1, {"x": 1.0}, {"x": -1e-40}))
    1e-40
    """
    rounded = {name: value + offsets.get(name, 0.0) for name, value in anchors.items()}

    def of(node: Node) -> Pair:
        match node:
            case Index(name):
                return anchors[name], offsets.get(name, 0.0)
            case Negate(argument):
                base, change = of(argument)
                return -base, -change
            case Add(terms):
                bases, changes = zip(*map(of, terms), strict=True)
                return zero_if_rounding(sum(bases), sum(map(np.abs, bases))), sum(changes)
            case Multiply(factors):
                return reduce(product, map(of, factors))
            case Divide(top, bottom):
                return product(of(top), power(of(bottom), -1.0))
            case Power(base, exponent):
                return power(of(base), sum(of(exponent)))
            case Call("max" | "min" as name, arguments):
                return reduce(partial(_extreme, name), map(of, arguments))
            case Call(name, (argument,)):
                function = FUNCTIONS[name]
                if function.anchored is not None:
                    return function.anchored(*map(np.asarray, of(argument)))
                if function.breaks is None:
                    return function(sum(of(argument))), 0.0
                return evaluate(node, d, rounded), 0.0
            case Number() | Constant() | Coefficient() | Compare() | Reduce():
                return evaluate(node, d, rounded), 0.0
        raise TypeError(f"A {type(node).__name__} must be replaced by a named array before it is evaluated.")

    with np.errstate(all="ignore"):
        return np.asarray(sum(of(node)))


def _extreme(name: str, left: Pair, right: Pair) -> Pair:
    """The "max" or "min" of two pairs, or NaN if either is."""
    gap = (left[0] - right[0]) + (left[1] - right[1])
    base, change = either((gap > 0) == (name == "max"), left, right)
    return np.where(np.isnan(gap), np.nan, base), change
