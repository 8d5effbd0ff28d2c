"""The values that an aggregate can have after some of the axes: all of them, or a Gauss rule for them.

Interpolating onto K Gauss nodes keeps the moments below degree K. That is exact for a polynomial in the
aggregate, and converges quickly for any smooth function of it.
"""

import math
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.jit import kernel
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.polynomials import jacobi_rule, lagrange, recurrence
from mdilr_explorer.engine.mdi.tables import OUT_OF_RANGE, EvaluatedAggregate
from mdilr_explorer.integrand.arithmetic import COMBINING

# Values that differ by less than this, relative to their size, are merged.
_SAME = 2.0**-44


class Transition(NamedTuple):
    """How the weight of an aggregate's old values passes to its new ones when an axis is added.

    Old value a, combined with entry e of the axis, gives the share `shares[e, a, p]` of its weight to the new
    value number `targets[e, a] + p`.
    """

    targets: np.ndarray
    shares: np.ndarray


class AggregateValues:
    """The partial values of one aggregate, with positive weights that say how much each matters.

    All distinct values are kept until they outnumber `capacity`. From then on they are `condensed` to the
    nodes of a Gauss rule. With `smooth`, they are condensed from the start.
    """

    def __init__(self, aggregate: EvaluatedAggregate, capacity: float, smooth: bool = False) -> None:
        self.combine, self.capacity, self.smooth = COMBINING[aggregate.operator], capacity, smooth
        self.values: np.ndarray = np.array([aggregate.constant])
        self.weights: np.ndarray = np.ones(1)
        self.noun, self.condensed = aggregate.noun, False
        # The size of all that went into each value, which sets its rounding.
        self._sizes: np.ndarray = np.abs(self.values) if aggregate.operator == "sum" else np.zeros(0)

    def advance(self, entries: np.ndarray, masses: np.ndarray) -> Transition:
        """Combine the values with an axis that contributes `entries` with the positive weights `masses`."""
        require_memory(len(entries) * len(self.values))
        try:
            with np.errstate(over="raise", under="raise"):
                reached = self.combine.outer(entries, self.values)
        except FloatingPointError:
            raise MethodError(OUT_OF_RANGE) from None
        weights = np.outer(masses / masses.sum(), self.weights).ravel()
        if (
            not (self.condensed or self.smooth)
            and (targets := self._merge(reached.ravel(), weights, entries)) is not None
        ):
            return Transition(targets.reshape(reached.shape), np.ones((*reached.shape, 1)))
        self.condensed = True
        centre, spread, diagonal, beside = recurrence(reached.ravel(), weights, int(self.capacity), True)
        nodes, self.weights = jacobi_rule(diagonal, beside)
        self.values = centre + spread * nodes
        require_memory(reached.size * len(nodes) / 8)
        shares = lagrange(self.values, reached.ravel()).reshape(*reached.shape, -1)
        return Transition(np.zeros(reached.shape, np.int64), shares)

    def _merge(self, reached: np.ndarray, weights: np.ndarray, entries: np.ndarray) -> np.ndarray | None:
        """Keep the distinct values of `reached`, and return each one's new index. None if too many."""
        order = np.argsort(reached, kind="stable")
        ordered = reached[order]
        sizes = (
            np.add.outer(np.abs(entries), self._sizes).ravel()[order] if len(self._sizes) else np.abs(ordered)
        )
        fresh = np.concatenate(([True], np.diff(ordered) > _SAME * np.minimum(sizes[1:], sizes[:-1])))
        if fresh.sum() > self.capacity:
            return None
        labels = fresh.cumsum() - 1
        targets = np.empty(len(reached), np.int64)
        targets[order] = labels
        # The mean of the values that merge, since their least would drift away from the true one.
        firsts = ordered[fresh]
        self.values = firsts + np.bincount(labels, ordered - firsts[labels]) / np.bincount(labels)
        self.weights = np.bincount(targets, weights)
        if len(self._sizes):
            self._sizes = np.maximum.reduceat(sizes, np.flatnonzero(fresh))
        return targets


def apply_transition(block: np.ndarray, dimension: int, transition: Transition, size: int) -> np.ndarray:
    """Apply a transition to `size` new values along one dimension. Dimension 0 runs over the entries."""
    shape = block.shape
    source = np.ascontiguousarray(block).reshape(
        shape[0], math.prod(shape[1:dimension]), shape[dimension], -1
    )
    if transition.shares.shape[2] == size > 1 and source.shape[3] == 1:
        return (source[..., 0] @ transition.shares).reshape(*shape[:dimension], size, *shape[dimension + 1 :])
    result = np.zeros((*source.shape[:2], size, source.shape[3]), block.dtype)
    # The shares are real, so a complex number is just two numbers in the last dimension.
    scatter(source.view(np.float64), transition.targets, transition.shares, result.view(np.float64))
    return result.reshape(*shape[:dimension], size, *shape[dimension + 1 :])


@kernel
def scatter(source: np.ndarray, targets: np.ndarray, shares: np.ndarray, result: np.ndarray) -> None:
    """Add the shares of each source value to its targets in `result`, as `Transition` describes."""
    for entry in range(source.shape[0]):
        for outer in range(source.shape[1]):
            for value in range(source.shape[2]):
                target = targets[entry, value]
                for part in range(shares.shape[2]):
                    share = shares[entry, value, part]
                    for inner in range(source.shape[3]):
                        result[entry, outer, target + part, inner] += (
                            share * source[entry, outer, value, inner]
                        )
