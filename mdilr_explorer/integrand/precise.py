"""The value of a tree in mpmath, for the few formulas whose digits cancel in floats, such as 1 − erf(7)."""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import mpmath
import numpy as np

from mdilr_explorer.core.limits import checkpoint

from .evaluate import evaluate_constant
from .functions import FUNCTIONS, MathFunction
from .functions.scaled import Scaled
from .tree import Add, Call, Compare, Constant, Divide, Index, Multiply, Negate, Node, Number, Power, as_log1p

# Two numbers tie if they agree to all but so many of the working bits.
_TIE_BITS = 12
_POINTS_PER_CHECKPOINT = 50
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_own = threading.local()


def evaluate_precisely(
    node: Node, d: int, anchors: Mapping[str, Any], offsets: Mapping[str, Any], bits: int
) -> Scaled:
    """The tree at many points, computed with so many bits and then rounded. It is NaN where mpmath fails.

    Each `Index` node has the value anchor + offset, from flat arrays of one length.

    >>> tail = Add((Number(1), Negate(Call("erf", (Index("x"),)))))
    >>> f"{evaluate_precisely(tail, 1, {'x': np.array([7.0])}, {}, 200).floats()[0]:.5e}"
    '4.18383e-23'
    """
    if not hasattr(_own, "context"):
        _own.context = mpmath.MPContext()
    mp = _own.context
    mp.prec = bits
    count = max(map(len, anchors.values()), default=1)
    mantissa, exponent = np.full(count, np.nan), np.zeros(count)
    for start in range(0, count, _POINTS_PER_CHECKPOINT):
        checkpoint()
        part = slice(start, start + _POINTS_PER_CHECKPOINT)
        floats = {name: array[part] for name, array in anchors.items()}
        values = _Evaluation(mp, d, floats, {name: array[part] for name, array in offsets.items()}).of(node)
        for k, value in enumerate(np.broadcast_to(np.asarray(values, object), mantissa[part].shape), start):
            if mp.isfinite(value):
                mantissa[k], exponent[k] = mp.frexp(value)
    return Scaled.of(mantissa, exponent)


def _each(function: Callable[..., Any], *arguments: Any) -> Any:
    return np.frompyfunc(function, len(arguments), 1)(*arguments)


class _Evaluation:
    """One pass over a tree, on arrays of mpmath numbers."""

    def __init__(self, mp: Any, d: int, anchors: Mapping[str, Any], offsets: Mapping[str, Any]) -> None:
        self.mp, self.d, self.anchors = mp, d, anchors
        self.named = {name: _each(mp.mpf, array) for name, array in anchors.items()}
        for name, array in offsets.items():
            self.named[name] = self.named[name] + _each(mp.mpf, array)

    def of(self, node: Node) -> Any:
        mp = self.mp
        match node:
            case Index(name):
                return self.named[name]
            case Number(value):
                return mp.mpf(value.numerator) / value.denominator
            case Constant("pi" | "e" as name):
                return +getattr(mp, name)
            case Negate(argument):
                return -self.of(argument)
            case Add(terms):
                return reduce(partial(_each, operator.add), map(self.of, terms))
            case Multiply(factors):
                return reduce(partial(_each, operator.mul), map(self.of, factors))
            case Divide(top, bottom):
                return _each(lambda a, b: a / b if b else mp.nan, self.of(top), self.of(bottom))
            case Power(base, exponent):
                return _each(self._power, self.of(base), self.of(exponent))
            case Compare(name, left, right):
                return _each(partial(self._compare, _COMPARISONS[name]), self.of(left), self.of(right))
            case Call("max" | "min" as name, arguments):
                return _each(partial(self._extreme, max if name == "max" else min), *map(self.of, arguments))
            case Call():
                call = as_log1p(node)
                return _each(partial(self._apply, FUNCTIONS[call.name]), self.of(call.arguments[0]))
        return _each(mp.mpf, np.asarray(evaluate_constant(node, self.d, self.anchors), float))

    def _power(self, base: Any, exponent: Any) -> Any:
        undefined = (not base and exponent < 0) or (base < 0 and not self.mp.isint(exponent))
        return self.mp.nan if undefined or abs(exponent) > 1e15 else base**exponent

    def _ties(self, a: Any, b: Any) -> bool:
        return bool(abs(a - b) <= self.mp.ldexp(abs(a) + abs(b), _TIE_BITS - self.mp.prec))

    def _compare(self, holds: Callable[[Any, Any], bool], a: Any, b: Any) -> Any:
        if self.mp.isnan(a) or self.mp.isnan(b):
            return self.mp.nan
        return self.mp.mpf(holds(0, 0) if self._ties(a, b) else holds(a, b))

    def _extreme(self, choose: Callable[..., Any], *values: Any) -> Any:
        return self.mp.nan if any(map(self.mp.isnan, values)) else choose(values)

    def _apply(self, function: MathFunction, u: Any) -> Any:
        if function.jumps is not None and self._ties(u, nearest := self.mp.nint(u)):
            u = nearest
        return function.precise(u, self.mp)
