"""The value of a tree in mpmath, for the few formulas whose digits cancel in floats, such as 1 − erf(7)."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import mpmath
import numpy as np

from mdilr_explorer.core.limits import checkpoint

from .arithmetic import Arithmetic, holds
from .functions import MathFunction
from .functions.scaled import Scaled
from .tree import Call, Compare, Constant, Index, Node, Number, Reduce, tie_scale

# Two numbers tie if they agree to all but so many of the working bits.
_TIE_BITS = 12
_POINTS_PER_CHECKPOINT = 50
_own = threading.local()


def evaluate_precisely(
    node: Node, d: int, anchors: Mapping[str, Any], offsets: Mapping[str, Any], bits: int
) -> Scaled:
    """The tree at many points, computed with so many bits and then rounded. It is NaN where mpmath fails.

    Each `Index` node has the value anchor + offset, from flat arrays of one length.

    >>> from mdilr_explorer.integrand.tree import Add, Negate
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
        changes = {name: array[part] for name, array in offsets.items()}
        with np.errstate(all="ignore"):
            values = _PreciseArithmetic(d, floats, changes, mp).of(node)
        for k, value in enumerate(np.broadcast_to(values, mantissa[part].shape), start):
            if mp.isfinite(value):
                mantissa[k], exponent[k] = mp.frexp(value)
    return Scaled.of(mantissa, exponent)


def _each(function: Callable[..., Any], *arguments: Any) -> Any:
    return np.frompyfunc(function, len(arguments), 1)(*arguments)


@dataclass
class _PreciseArithmetic(Arithmetic):
    """Computes on arrays of numbers of the mpmath context `mp`. `indices` are the anchors."""

    offsets: Mapping[str, Any]
    mp: Any

    def __post_init__(self) -> None:
        self.tie = np.array([self.mp.ldexp(1, _TIE_BITS - self.mp.prec)])
        self._named = {name: self.number(array) for name, array in self.indices.items()}
        for name, array in self.offsets.items():
            self._named[name] += self.number(array)

    def number(self, floats: Any) -> Any:
        return _each(self.mp.mpf, np.atleast_1d(floats))

    def leaf(self, node: Node) -> Any:
        match node:
            case Index(name):
                return self._named[name]
            case Number(value):
                return np.array([self.mp.mpf(value.numerator) / value.denominator])
            case Constant("pi" | "e" as name):
                return np.array([+getattr(self.mp, name)])
        return super().leaf(node)

    def reduction(self, node: Reduce) -> Any:
        return self.leaf(node)

    def combine(self, operator: str, a: Any, b: Any) -> Any:
        result = super().combine(operator, a, b)
        # NumPy's max and min of objects do not pass a NaN on.
        return result if operator in ("sum", "prod") else np.where((a != a) | (b != b), self.mp.nan, result)

    def divide(self, a: Any, b: Any) -> Any:
        return _each(lambda above, below: above / below if below else self.mp.nan, a, b)

    def power(self, base: Any, exponent: Any) -> Any:
        return _each(self._power, base, exponent)

    def _power(self, base: Any, exponent: Any) -> Any:
        undefined = (not base and exponent < 0) or (base < 0 and not self.mp.isint(exponent))
        return self.mp.nan if undefined or abs(exponent) > 1e15 else base**exponent

    def compare(self, node: Compare) -> Any:
        """The tolerance needs few digits, and in mpmath it would cost several times as much as the sides."""
        rounded = {name: array + self.offsets.get(name, 0.0) for name, array in self.indices.items()}
        tolerance = self.tie * self.number(Arithmetic(self.d, rounded).of(tie_scale(node)))
        return self.number(holds(node.operator, self.of(node.left), self.of(node.right), tolerance))

    def argument(self, call: Call) -> Node:
        """`apply` moves it onto a jump, since the general way would compute it ten times."""
        return call.arguments[0]

    def apply(self, function: MathFunction, u: Any) -> Any:
        if function.jumps is not None:
            nearest = _each(self.mp.nint, u)
            u = np.where(holds("==", u, nearest, 2 * self.tie * np.abs(u)) == 1, nearest, u)
        return _each(partial(function.precise, context=self.mp), u)
