"""Where a tensor-product rule samples each axis, and the one-dimensional rules."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.limits import current
from mdilr_explorer.engine.mdi.polynomials import jacobi_rule
from mdilr_explorer.integrand.integrand import Integrand

# A table, its exponents, the weights and the temporaries of their evaluation.
_BYTES_A_NUMBER = 80


class AxisRule(NamedTuple):
    """Nodes in [0, 1] and their weights: one row that all its axes share, or a row an axis.

    A node lies at its anchor plus its offset, if there are offsets. `frontier` marks the nodes past which
    a tanh-sinh rule is cut off.
    """

    anchors: np.ndarray
    weights: np.ndarray
    offsets: np.ndarray | None = None
    frontier: np.ndarray | None = None


class Coordinate(NamedTuple):
    anchors: np.ndarray
    offsets: np.ndarray | None


def require_memory(numbers: float) -> None:
    if numbers * _BYTES_A_NUMBER > current().megabytes * 1e6:
        raise TooCostlyError(f"its tables would need more than {current().megabytes:g} MB")


def ragged_range(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """start…start + size − 1 for each pair, end to end."""
    return np.arange(sizes.sum()) + np.repeat(starts - sizes.cumsum() + sizes, sizes)


class ProductRule:
    """Axis i has `rules[kinds[i]]`. Flat arrays hold a number for each node, axis after axis."""

    def __init__(self, integrand: Integrand, rules: Sequence[AxisRule], kinds: np.ndarray) -> None:
        self.integrand, self.d, self.rules, self.kinds = integrand, integrand.d, rules, kinds
        self.sizes = np.array([rule.weights.shape[1] for rule in rules])[kinds]
        self.starts = np.concatenate(([0], self.sizes.cumsum()))
        require_memory(self.starts[-1])
        self._same_box = bool(np.ptp(integrand.lower) == 0 and np.ptp(integrand.width) == 0)
        self._rows = np.zeros(self.d, np.int64)
        for kind, rule in enumerate(rules):
            if len(rule.weights) > 1:
                self._rows[kinds == kind] = np.arange(len(rule.weights))

    def flat(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        """One array a rule, laid out over all the axes."""
        starts = np.cumsum([0, *(array.size for array in arrays)])[self.kinds] + self._rows * self.sizes
        return np.concatenate([array.ravel() for array in arrays])[ragged_range(starts, self.sizes)]

    @cached_property
    def weights(self) -> np.ndarray:
        return self.flat([rule.weights for rule in self.rules])

    @cached_property
    def frontier(self) -> np.ndarray | None:
        marks = [rule.frontier for rule in self.rules if rule.frontier is not None]
        return self.flat(marks) if marks else None

    def places(self, axes: np.ndarray) -> np.ndarray:
        """Where the nodes of these axes stand in a flat array."""
        return ragged_range(self.starts[axes], self.sizes[axes])

    def of_axes(self, array: np.ndarray, axes: np.ndarray) -> np.ndarray:
        """The rows of a rule's array for axes of its kind."""
        return array if len(array) == 1 else array[self._rows[axes]]

    def in_box(self, axes: np.ndarray, anchors: np.ndarray, offsets: np.ndarray | None = None) -> Coordinate:
        axes = axes[:1] if self._same_box else axes
        width = self.integrand.width[axes, None]
        return Coordinate(
            self.integrand.lower[axes, None] + width * anchors, None if offsets is None else width * offsets
        )

    def coordinates(self, axes: np.ndarray) -> tuple[np.ndarray, list[Coordinate]]:
        """The axes of a table for members that read `axes`, and each coordinate, shaped to span the table.

        The axes ascend along each row, and each column is of one kind.
        """
        result = []
        for position, column in enumerate(axes.T):
            rule = self.rules[self.kinds[column[0]]]
            offsets = None if rule.offsets is None else self.of_axes(rule.offsets, column)
            anchors, offsets = self.in_box(column, self.of_axes(rule.anchors, column), offsets)
            shape = [-1] + [1] * axes.shape[1]
            shape[1 + position] = anchors.shape[1]
            result.append(
                Coordinate(anchors.reshape(shape), None if offsets is None else offsets.reshape(shape))
            )
        return axes, result

    def node(self, choices: np.ndarray) -> np.ndarray:
        """The point of the unit cube that takes node `choices[i]` on axis i."""
        points = [r.anchors if r.offsets is None else r.anchors + r.offsets for r in self.rules]
        return self.flat(points)[self.starts[:-1] + choices]


def nodes_by_size(integrand: Integrand, shape: Sequence[int], rule: Callable[[int], AxisRule]) -> ProductRule:
    kinds = {size: kind for kind, size in enumerate(dict.fromkeys(shape))}
    return ProductRule(integrand, [rule(size) for size in kinds], np.array([kinds[size] for size in shape]))


def cell_centres(cells: int) -> AxisRule:
    require_memory(min(cells, 10**18))
    return AxisRule((np.arange(cells)[None] + 0.5) / cells, np.full((1, cells), 1 / cells))


@lru_cache(maxsize=256)
def gauss_rule(order: int, cells: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Gauss–Legendre on [0, 1], or the Gauss rule of the mean over the centres of so many cells."""
    if cells is None:
        nodes, weights = np.polynomial.legendre.leggauss(order)
        return (nodes + 1) / 2, weights / 2
    if cells <= 2 * order:
        return (np.arange(cells) + 0.5) / cells, np.full(cells, 1 / cells)
    k = np.arange(1, order)
    return jacobi_rule(np.full(order, 0.5), k / 2 * np.sqrt((1 - (k * (1 / cells)) ** 2) / (4 * k * k - 1)))


def condensed_centres(cells: int, order: int, spots: Sequence[float] = ()) -> AxisRule:
    """A few hundred nodes that stand in for the centres of any number of cells.

    Runs of cells each get a Gauss rule. They shorten towards both ends and each spot where the integrand is
    not smooth.
    """
    gaps = {0, 1, *(cells >> shift for shift in range(6, 42, 2))}
    marks = [0, cells, *(round(Fraction(spot) * cells) for spot in spots)]
    near = {min(max(mark + side * gap, 0), cells) for mark in marks for gap in gaps for side in (-1, 1)}
    edges = sorted({cells * k // 16 for k in range(17)} | near)
    anchors, weights = [], []
    for start, stop in pairwise(edges):
        nodes, shares = gauss_rule(order, min(stop - start, 2**60))
        anchors.append(start / cells + (stop - start) / cells * nodes)
        weights.append((stop - start) / cells * shares)
    return AxisRule(np.concatenate(anchors)[None], np.concatenate(weights)[None])
