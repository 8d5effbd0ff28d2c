"""The meaning of a tree, in plain NumPy. Every faster method is tested against this one."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.limits import checkpoint

from .functions import FUNCTIONS
from .tree import (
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
    Variable,
    as_log1p,
    free_indices,
    snapped_argument,
    tie_scale,
)

_REDUCTIONS: dict[str, tuple[np.ufunc, float]] = {
    "sum": (np.add, 0.0),
    "prod": (np.multiply, 1.0),
    "max": (np.maximum, -math.inf),
    "min": (np.minimum, math.inf),
}
# A reduction takes so many index values at a time that its arrays stay near this size.
_BLOCK = 1 << 17
# The most values of a cumulative sum or product that are held at once.
_MOST_RUNNING = 1 << 23


class Evaluable(Protocol):
    """What `evaluate` reads of an `Integrand`, whose own module depends on this one."""

    @property
    def d(self) -> int: ...
    @property
    def tree(self) -> Node | None: ...
    @property
    def function(self) -> Callable[[Any], Any] | None: ...


def evaluate(integrand: Evaluable, points: ArrayLike) -> NDArray[np.float64]:
    """f at the rows of an (m, d) array of box coordinates. Values that are not finite pass through."""
    rows = np.asarray(points, dtype=float)
    if rows.ndim != 2 or rows.shape[1] != integrand.d:
        raise InputError(f"Points must be an array of shape (m, {integrand.d}); got shape {rows.shape}.")
    with np.errstate(all="ignore"):
        if integrand.tree is None:
            assert integrand.function is not None
            return integrand.function(rows)
        values = _Frame(integrand.d, {}, rows.T, 1, max(len(rows), 1)).value(integrand.tree)
    return np.array(np.broadcast_to(values, len(rows)))


def evaluate_constant(node: Node, d: int, indices: Mapping[str, Any], *, strict: bool = False) -> Any:
    """A tree without variables: a float, or an array that broadcasts against the arrays in `indices`.

    With `strict`, overflow and underflow raise `FloatingPointError`.
    """
    arrays = {name: np.asarray(value, dtype=float) for name, value in indices.items()}
    rank = max((array.ndim for array in arrays.values()), default=0)
    size = max((array.size for array in arrays.values()), default=1)
    with np.errstate(all="raise" if strict else "ignore", divide="ignore", invalid="ignore"):
        return np.asarray(_Frame(d, arrays, None, rank, max(size, 1)).value(node))[()]


def compare(operator: str, left: Any, right: Any, scale: Any) -> Any:
    """1 or 0, and NaN if a side is. An infinite side ties only with its equal."""
    tied = (left == right) | ((np.abs(left - right) <= TIE * scale) & np.isfinite(scale))
    below, above = (left < right) & ~tied, (left > right) & ~tied
    holds = {"<": below, "<=": ~above, ">": above, ">=": ~below, "==": tied, "!=": ~tied}[operator]
    return np.where(np.isnan(left) | np.isnan(right), np.nan, holds)


@dataclass(frozen=True)
class _Frame:
    """Values have up to `rank` axes: the points run along the last, and each reduction adds one in front."""

    d: int
    indices: Mapping[str, Any]
    columns: NDArray[np.float64] | None
    rank: int
    size: int

    def value(self, node: Node) -> Any:
        match node:
            case Number(value):
                return np.float64(value)
            case Constant(name):
                return np.float64({"pi": math.pi, "e": math.e, "d": self.d}[name])
            case Index(name):
                return self.indices[name]
            case Variable(index):
                assert self.columns is not None
                # A subscript can leave 1…d only at index values that its reduction masks.
                axes = np.clip(np.nan_to_num(self.value(index)), 1, self.d).astype(np.intp) - 1
                return self.columns[axes[..., 0] if axes.ndim else axes]
            case Coefficient(array, subscripts):
                return array.at(*map(self.value, subscripts))
            case Add(terms):
                return reduce(np.add, map(self.value, terms))
            case Negate(argument):
                return -self.value(argument)
            case Multiply(factors):
                return reduce(np.multiply, map(self.value, factors))
            case Divide(numerator, denominator):
                return np.divide(self.value(numerator), self.value(denominator))
            case Power(base, exponent):
                return np.power(self.value(base), self.value(exponent))
            case Call("max" | "min" as name, arguments):
                return reduce(_REDUCTIONS[name][0], map(self.value, arguments))
            case Call():
                call = as_log1p(node)
                return FUNCTIONS[call.name](self.value(snapped_argument(call)))
            case Compare(operator, left, right):
                return compare(operator, self.value(left), self.value(right), self.value(tie_scale(node)))
            case Reduce():
                return self._reduce(node)
        raise TypeError(f"A {type(node).__name__} has no value.")

    def _running(self, node: Reduce, index_values: NDArray[np.float64], counts: Any) -> Any:
        """The reductions over the first `counts` index values, in one pass as for a cumulative sum."""
        assert self.columns is not None
        combine, neutral = _REDUCTIONS[node.operator]
        shape = len(index_values), self.columns.shape[1]
        body = _Frame(self.d, {node.index: index_values[:, None]}, self.columns, 2, math.prod(shape))
        totals = np.full((shape[0] + 1, shape[1]), neutral)
        combine.accumulate(np.broadcast_to(body.value(node.body), shape), axis=0, out=totals[1:])
        counts = np.clip(np.nan_to_num(counts), 0, shape[0]).astype(np.intp)
        return totals[counts[..., 0]]

    def _reduce(self, node: Reduce) -> Any:
        combine, neutral = _REDUCTIONS[node.operator]
        first, last = self.value(node.first), self.value(node.last)
        total: Any = np.float64(neutral)
        if not (np.isfinite(first).any() and np.isfinite(last).any()):
            return total
        start, stop = int(np.min(first[np.isfinite(first)])), int(np.max(last[np.isfinite(last)])) + 1
        one_end_varies = bool(np.ndim(first)) != bool(np.ndim(last))
        if (
            one_end_varies
            and free_indices(node.body) <= {node.index}
            and self.columns is not None
            and 1 < stop - start <= _MOST_RUNNING // self.columns.shape[1]
        ):
            from_fixed_end = np.arange(start, stop, dtype=float)[:: 1 if np.ndim(last) else -1]
            return self._running(node, from_fixed_end, last - first + 1)
        step = max(1, _BLOCK // self.size)
        for low in range(start, stop, step):
            count = min(step, stop - low)
            values = np.arange(low, low + count, dtype=float).reshape(-1, *[1] * self.rank)
            inner = replace(
                self,
                indices={**self.indices, node.index: values if count > 1 else np.float64(low)},
                rank=self.rank + (count > 1),
                size=self.size * count,
            )
            body = inner.value(node.body)
            if np.ndim(first) or np.ndim(last):
                index = inner.indices[node.index]
                body = np.where((first <= index) & (index <= last), body, neutral)
            if count > 1:
                body = np.broadcast_to(body, np.broadcast_shapes(np.shape(body), values.shape))
                body = combine.reduce(body, axis=0)
            total = combine(total, body)
            if low > start:
                checkpoint()
        return total
