"""The meaning of a tree, in plain NumPy. Every faster method is tested against this one."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdilr_explorer.core.errors import InputError

from .arithmetic import COMBINING, NEUTRAL, Arithmetic, ScaledArithmetic, index_range
from .functions.scaled import Scaled
from .tree import Node, Reduce, free_indices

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
        values = _AtPoints(integrand.d, {}, columns=rows.T, size=max(len(rows), 1)).of(integrand.tree)
    return np.array(np.broadcast_to(values, len(rows)))


def evaluate_constant(node: Node, d: int, indices: Mapping[str, Any], *, strict: bool = False) -> Any:
    """A tree without variables: a float, or an array that broadcasts against the arrays in `indices`.

    With `strict`, overflow and underflow raise `FloatingPointError`.
    """
    with np.errstate(all="raise" if strict else "ignore", divide="ignore", invalid="ignore"):
        return np.asarray(Arithmetic(d, indices, **Arithmetic.extent(indices)).of(node))[()]


def evaluate_scaled(node: Node, d: int, indices: Mapping[str, Any]) -> Scaled:
    """`evaluate_constant` without a limit on the range. Plain floats do the work unless a step overflows.

    The result is `flushed`, since its callers multiply by adding exponents.
    """
    with suppress(FloatingPointError):
        return Scaled.of(evaluate_constant(node, d, indices, strict=True))
    with np.errstate(all="ignore"):
        return ScaledArithmetic(d, indices, **Arithmetic.extent(indices)).of(node).flushed()


class _AtPoints(Arithmetic):
    """Floats, with cumulative sums and products such as sum(x[j], j=1..i) taken in one pass."""

    def reduction(self, node: Reduce) -> Any:
        first, last = self.in_floats(node.first), self.in_floats(node.last)
        if bool(np.ndim(first)) == bool(np.ndim(last)) or not free_indices(node.body) <= {node.index}:
            return super().reduction(node)
        indices = index_range(first, last)
        shape = len(indices), self.columns.shape[1]
        if len(indices) < 2 or math.prod(shape) > _MOST_RUNNING:
            return super().reduction(node)
        from_fixed_end = np.arange(indices.start, indices.stop, dtype=float)[
            :: 1 if np.ndim(last) else -1, None
        ]
        inner = _AtPoints(
            self.d, {node.index: from_fixed_end}, columns=self.columns, rank=2, size=max(math.prod(shape), 1)
        )
        totals = np.full((shape[0] + 1, shape[1]), NEUTRAL[node.operator])
        COMBINING[node.operator].accumulate(
            np.broadcast_to(inner.of(node.body), shape), axis=0, out=totals[1:]
        )
        counts = np.clip(np.nan_to_num(last - first + 1), 0, shape[0]).astype(np.intp)
        return totals[counts[..., 0]]
