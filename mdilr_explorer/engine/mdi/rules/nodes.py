"""Tensor-product rules, and the one-dimensional rules from which they are built."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.offsets import Coordinate
from mdilr_explorer.engine.mdi.polynomials import jacobi_rule
from mdilr_explorer.integrand.integrand import Integrand


class AxisRule(NamedTuple):
    """Nodes in [0, 1] and their weights: one row shared by all axes that use the rule, or a row for each.

    A node lies at its anchor plus its offset, if there are offsets. That keeps the distance to a singular end
    exact. `frontier` marks the outermost nodes of a tanh-sinh rule, where its infinite sum is cut off.
    `bits` is as in `Coordinate`.
    """

    anchors: np.ndarray
    weights: np.ndarray
    offsets: np.ndarray | None = None
    frontier: np.ndarray | None = None
    bits: np.ndarray | None = None


def ragged_range(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The ranges start, …, start + size − 1 for each pair, concatenated."""
    return np.arange(sizes.sum()) + np.repeat(starts - sizes.cumsum() + sizes, sizes)


class ProductRule:
    """A tensor product of one-dimensional rules. Axis i uses `rules[kinds[i]]`, and has `sizes[i]` nodes.

    A *flat* array holds a number for each node of each axis, axis after axis. Axis i begins at `starts[i]`.
    """

    # The precision in which mpmath is to evaluate constant factors, or 0 if floats will do.
    bits = 0

    def __init__(self, integrand: Integrand, rules: Sequence[AxisRule], kinds: np.ndarray) -> None:
        self.integrand, self.d, self.rules, self.kinds = integrand, integrand.d, rules, kinds
        self.sizes = np.array([rule.weights.shape[1] for rule in rules])[kinds]
        self.starts = np.concatenate(([0], self.sizes.cumsum()))
        require_memory(self.starts[-1])
        self._same_box = bool(np.ptp(integrand.lower) == 0 and np.ptp(integrand.upper) == 0)
        self._rows = np.zeros(self.d, np.int64)
        for kind, rule in enumerate(rules):
            if len(rule.weights) > 1:
                self._rows[kinds == kind] = np.arange(len(rule.weights))

    def flat(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        """The flat array made from one array for each of `rules`."""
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
        """The rows, of an array that belongs to one of `rules`, for some axes that use that rule."""
        return array if len(array) == 1 else array[self._rows[axes]]

    def in_box(self, axes: np.ndarray, anchors: np.ndarray) -> np.ndarray:
        """Map rows of nodes of these axes from [0, 1] to the box of integration."""
        return self.integrand.in_box(anchors, (axes[:1] if self._same_box else axes)[:, None])

    def coordinates(self, axes: np.ndarray) -> tuple[np.ndarray, list[Coordinate]]:
        """The axes of the table for a family whose member m reads `axes[m]`, and the values of each variable.

        The values are shaped to broadcast over the table. `axes` must ascend along each row, and the axes in
        one column must use the same rule.
        """
        result = []
        for position, column in enumerate(axes.T):
            rule = self.rules[self.kinds[column[0]]]
            anchors = self.in_box(column, self.of_axes(rule.anchors, column))
            shape = [-1] + [1] * axes.shape[1]
            shape[1 + position] = anchors.shape[1]
            rest = (
                None if a is None else self.of_axes(a, column).reshape(shape)
                for a in (rule.offsets, rule.bits)
            )
            result.append(Coordinate(anchors.reshape(shape), *rest))
        return axes, result

    def node(self, choices: np.ndarray) -> np.ndarray:
        """The point of the unit cube that takes node `choices[i]` on axis i."""
        points = [r.anchors if r.offsets is None else r.anchors + r.offsets for r in self.rules]
        return self.flat(points)[self.starts[:-1] + choices]


class RuleInBox(ProductRule):
    """A product rule whose nodes are coordinates of the box itself. Its weights still sum to 1 on each axis.

    The unit interval has too few floats to place a node near x = 5 in a box from −1e200 to 1e200.
    """

    def in_box(self, axes: np.ndarray, anchors: np.ndarray) -> np.ndarray:
        return anchors

    def point(self, choices: np.ndarray) -> np.ndarray:
        """The point of the box that takes node `choices[i]` on axis i."""
        return super().node(choices)

    def node(self, choices: np.ndarray) -> np.ndarray:
        return (self.point(choices) - self.integrand.lower) / self.integrand.width


def nodes_by_size(integrand: Integrand, shape: Sequence[int], rule: Callable[[int], AxisRule]) -> ProductRule:
    """The product rule whose axis i has the rule `rule(shape[i])`."""
    kinds = {size: kind for kind, size in enumerate(dict.fromkeys(shape))}
    return ProductRule(integrand, [rule(size) for size in kinds], np.array([kinds[size] for size in shape]))


def cell_centres(cells: int) -> AxisRule:
    """The midpoint rule on so many equal cells."""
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


def condensed_centres(cells: int, order: int, borders: Sequence[int] = ()) -> AxisRule:
    """A few hundred nodes that stand in for the midpoint rule on any number of cells.

    The cells are divided into runs, and each run is replaced by its Gauss rule. The runs shorten towards both
    ends. A run also ends at each of the `borders`, which count the cells before them.
    """
    gaps = {0, 1, *(cells >> shift for shift in range(6, 42, 2))}
    edges = sorted({cells * k // 16 for k in range(17)} | gaps | {cells - gap for gap in gaps} | {*borders})
    anchors, weights = [], []
    for start, stop in pairwise(edges):
        nodes, shares = gauss_rule(order, min(stop - start, 2**60))
        anchors.append(start / cells + (stop - start) / cells * nodes)
        weights.append((stop - start) / cells * shares)
    return AxisRule(np.concatenate(anchors)[None], np.concatenate(weights)[None])
