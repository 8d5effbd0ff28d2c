"""Lazy arrays that are sums, products, maxima or minima along an axis of another."""

from itertools import pairwise
from typing import Any

import numpy as np

from mdilr_explorer.integrand.from_python.formula.finish import require_small
from mdilr_explorer.integrand.from_python.formula.leaves import combined
from mdilr_explorer.integrand.from_python.unreadable import Unreadable
from mdilr_explorer.integrand.tree import ONE, ZERO, Multiply, Node, Reduce, free_indices

from .lazy import (
    LazyArray,
    NotUniform,
    Selected,
    Steps,
    Subscripts,
    index_name,
    keeping_selection,
    node_of,
    simplest,
    taken,
)

# A matrix with at most so many entries that are not zero in each column counts as sparse. Dimension iteration
# writes out inner sums of this length, and so sees which few variables each of them ties together.
_MOST_SPARSE_ENTRIES = 6
_MOST_RUNNING_PIECES = 8


def _depth(subscripts: Subscripts) -> int:
    """The least depth at which a new running index is apart from all that these subscripts use."""
    return max((k.ndim for k in subscripts if isinstance(k, np.ndarray)), default=0)


def _running(start: int, stop: int, depth: int) -> Any:
    return np.arange(start, stop).reshape(-1, *[1] * depth) if stop - start > 1 else start


def _reduce(operator: Any, depth: int, last: Any, body: Any) -> Any:
    """The reduction of `body` from 1 to `last`, which may vary with the outer indices."""
    name = index_name(depth)
    if isinstance(body, Selected):
        require_small(body.condition)
        if name in free_indices(body.condition):
            raise Unreadable("it adds or multiplies entries that a mask selected")
    if not isinstance(last, np.ndarray) and last == 1:
        return body
    return keeping_selection(lambda node: Reduce(operator, name, ONE, node_of(last), node), [body])


class Reduction(LazyArray):
    """The "sum", "prod", "max" or "min" along one axis. If `running`, of the entries up to each place."""

    def __init__(
        self, operator: str, source: LazyArray, axis: int, dtype: Any, running: bool = False
    ) -> None:
        super().__init__(source.shape if running else source.shape[:axis] + source.shape[axis + 1 :], dtype)
        self._operator, self._source, self._axis, self._running = operator, source, axis, running
        self._goes_by_steps = False

    def entry(self, subscripts: Subscripts) -> Steps:
        before, after = subscripts[: self._axis], subscripts[self._axis + self._running :]
        end = subscripts[self._axis] + 1 if self._running else self._source.shape[self._axis]
        if self._goes_by_steps and not isinstance(end, np.ndarray) and end > 1:
            # Each total is the one before and one more term, so that they form a chain that can be rolled.
            totals = [(yield self, (*before, end - 2, *after)), (yield self._source, subscripts)]
            return keeping_selection(lambda *nodes: combined(self._operator, nodes), totals)
        depth, parts = _depth(subscripts), []
        pending = [(0, stop)] if (stop := int(np.max(end))) else []
        while pending:
            start, stop = pending.pop()
            try:
                body = yield self._source, (*before, _running(start, stop, depth), *after)
            except NotUniform as obstacle:
                if obstacle.depth != depth:
                    raise
                # A running max has no value on an empty piece, and many ragged pieces make a large tree.
                awkward = self._operator in ("max", "min") or len(obstacle.cuts) > _MOST_RUNNING_PIECES
                if awkward and isinstance(end, np.ndarray):
                    self._goes_by_steps = True
                    raise NotUniform(end) from None
                pending += reversed(list(pairwise([start, *(start + cut for cut in obstacle.cuts), stop])))
            else:
                last = simplest(np.minimum(end, stop) - start)
                if stop - start == 1 and isinstance(last, np.ndarray):
                    last = np.maximum(last, 0)
                parts.append(_reduce(self._operator, depth, last, body))
        return keeping_selection(lambda *nodes: combined(self._operator, nodes), parts)


class WeightedSum(LazyArray):
    """The sum along the last axis of `weights` times `source`, which skips the zeros of a sparse matrix.

    `dense` is the same sum over all entries. Without the zeros, x @ A with a diagonal or banded A ties
    together only the variables that it really does.
    """

    def __init__(self, weights: np.ndarray, source: LazyArray, dense: LazyArray) -> None:
        super().__init__(dense.shape, dense.dtype)
        self._weights, self._source, self._dense = weights, source, dense

    def entry(self, subscripts: Subscripts) -> Steps:
        depth, length = _depth(subscripts), self._source.shape[-1]
        weights = taken(self._weights, (*subscripts, _running(0, length, depth)))
        if np.ndim(weights) > depth:
            count = int(np.count_nonzero(weights, axis=0).max())
            if count < length and count <= _MOST_SPARSE_ENTRIES:
                try:
                    return (yield from self._sparse(subscripts, weights, count))
                except NotUniform as obstacle:
                    if obstacle.depth != depth:
                        raise
        return (yield self._dense, subscripts)

    def _sparse(self, subscripts: Subscripts, weights: np.ndarray, count: int) -> Steps:
        if not count:
            return ZERO
        places = np.argsort(weights == 0, axis=0, kind="stable")[:count]
        weights = np.take_along_axis(weights, places, axis=0)
        # A column with fewer entries repeats its first place, with the weight 0.
        places = np.where(weights == 0, places[:1], places)
        factor: Node = node_of(simplest(weights))
        value = yield self._source, (*subscripts, simplest(places))
        body = keeping_selection(lambda node: Multiply((factor, node)), [value])
        return _reduce("sum", weights.ndim - 1, count, body)
