"""Distributions on the line, as piecewise polynomial densities and point masses, and their convolution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.work import spend
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule
from mdilr_explorer.engine.quad.panels import Panels, subdivided, to_chebyshev

from .kernels import convolution_at

# A share of the whole mass that may be dropped.
NEGLIGIBLE = 1e-18
# Cells are not split below this fraction of the spread of a distribution.
_FINEST = 1e-14
_MOST_CELLS, _GRADED_CELLS = 1500, 32
_MOST_POINT_MASSES = 2_000_000
# Up to this many breakpoints all become edges. More are used only where a cell has to be split anyway.
_FEW_BREAKPOINTS = 40
_MOST_BREAKPOINTS = 2000
_SECONDS_PER_CALL, _SECONDS_PER_OVERLAP = 1e-4, 2e-7


class Resolution(NamedTuple):
    """The number of Gauss nodes on a panel or cell, and the share of the mass by which one may be off.

    With `graded_end` 0 or 1, cells shrink towards the lower or the upper end of a distribution, so that its
    density is accurate there even relative to its own size.
    """

    order: int
    tolerance: float
    graded_end: int | None = None


def _nothing() -> np.ndarray:
    return np.zeros(0)


@dataclass(frozen=True)
class Distribution:
    """A signed measure whose absolute mass is at most 1.

    Its density has the `values` at the Gauss nodes of the cells between `edges`, and may be rough at the
    `breakpoints`. It also has `masses` at the points `places`. `spread` is the width of its bulk, and
    `defect` the mass that its computation is known to have lost or gained.
    """

    edges: np.ndarray
    values: np.ndarray
    spread: float
    breakpoints: np.ndarray = field(default_factory=_nothing)
    places: np.ndarray = field(default_factory=_nothing)
    masses: np.ndarray = field(default_factory=_nothing)
    defect: float = 0.0

    @cached_property
    def series(self) -> np.ndarray:
        return self.values @ to_chebyshev(self.values.shape[1])

    @property
    def cell_masses(self) -> np.ndarray:
        return self.values @ gauss_rule(self.values.shape[1])[1] * np.diff(self.edges)

    def density(self, points: np.ndarray) -> np.ndarray:
        return _piecewise(self.edges, self.series, points) if len(self.values) else np.zeros(points.shape)

    def plus(self, other: Distribution, resolution: Resolution) -> Distribution:
        """The distribution of the sum of two independent variables."""
        for first, second in ((self, other), (other, self)):
            if not len(second.values) and len(second.places) == 1 and not second.places[0]:
                return replace(
                    first, values=first.values * second.masses, masses=first.masses * second.masses
                )
        if len(self.places) * len(other.places) > _MOST_POINT_MASSES:
            raise MethodError("its sum takes too many separate values")
        spread = float(np.hypot(self.spread, other.spread))
        places, masses = merged(np.add.outer(self.places, other.places), np.outer(self.masses, other.masses))
        total = Distribution(
            np.zeros(1), np.zeros((0, resolution.order)), spread, places=places, masses=masses
        )
        defect = self.defect + other.defect
        if len(self.values) or len(other.values):
            total = self._with_density_of_sum(other, total, resolution)
            defect += abs(total._mass - self._mass * other._mass)
        return replace(total, defect=defect)

    def times(self, count: int, resolution: Resolution) -> Distribution:
        """The distribution of the sum of so many independent copies, by repeated doubling."""
        if count == 1:
            return self
        half = self.times(count // 2, resolution)
        doubled = half.plus(half, resolution)
        return doubled.plus(self, resolution) if count % 2 else doubled

    @property
    def _mass(self) -> float:
        return float(self.cell_masses.sum() + self.masses.sum())

    @property
    def _marks(self) -> np.ndarray:
        """The points at which the distribution is not smooth."""
        return np.append(self.breakpoints, self.places)

    @property
    def _outline(self) -> np.ndarray:
        """Roughly the median, and then the two ends."""
        places = np.append(self.edges[1:], self.places)
        order = np.argsort(places)
        masses = np.abs(np.append(self.cell_masses, self.masses))[order].cumsum()
        median = places[order][np.searchsorted(masses, masses[-1] / 2)]
        ends = np.append(self.edges if len(self.values) else [], self.places)
        return np.array([median, ends.min(), ends.max()])

    def _with_density_of_sum(
        self, other: Distribution, total: Distribution, resolution: Resolution
    ) -> Distribution:
        rule, mine, theirs = np.array(gauss_rule(resolution.order)), self.series, other.series

        def evaluate(cells: Panels) -> np.ndarray:
            points = cells.nodes(resolution.order)
            values = np.zeros(points.shape)
            if len(mine) and len(theirs):
                values += _convolution(points.ravel(), self.edges, mine, other.edges, theirs, rule).reshape(
                    points.shape
                )
            for first, second in ((self, other), (other, self)):
                for place, mass in zip(first.places, first.masses, strict=True) if len(second.values) else ():
                    spend(_SECONDS_PER_CALL + _SECONDS_PER_OVERLAP * points.size)
                    values += mass * second.density(points - place)
            return values

        if max(len(self.places), len(other.places)) > _MOST_BREAKPOINTS:
            raise MethodError("its sum takes too many separate values")
        middle, low, high = self._outline + other._outline
        marks = np.add.outer(self._marks, other._marks)
        marks = merged(marks, np.ones(marks.shape))[0]
        marks = marks[(marks >= low) & (marks <= high)] if len(marks) <= _MOST_BREAKPOINTS else _nothing()
        # Cells that widen away from the bulk make sure that its nodes are seen, however long the tails are.
        steps = total.spread * 4.0 ** np.arange(1, 100)
        outline = np.concatenate(([low, high], middle - steps, middle + steps)).clip(low, high)

        def is_rough(cells: Panels, values: np.ndarray) -> np.ndarray:
            return misplaces_mass(cells, values, total.spread, resolution.tolerance)

        # Many breakpoints make many cells, so they become edges only if mass goes missing without them.
        for edges in [outline] * (len(marks) > _FEW_BREAKPOINTS) + [np.append(outline, marks)]:
            edges, values = fitted(edges, evaluate, is_rough, marks, resolution.graded_end)
            # Values at nodes cannot give the mass of a cell that holds a singular point of the density.
            if len(singular := np.flatnonzero(Panels.between(edges).errors(values) > resolution.tolerance)):
                masses = np.diff(self._mass_of_sum_below(other, edges[singular[:, None] + (0, 1)], rule))
                values[singular] += (
                    masses / np.diff(edges)[singular, None] - values[singular] @ rule[1, :, None]
                )
            total = replace(total, edges=edges, values=values, breakpoints=marks)
            if abs(total._mass - self._mass * other._mass) < 1e4 * resolution.tolerance:
                return total
        raise MethodError("the distribution of its sum is too rough")

    def _mass_of_sum_below(self, other: Distribution, points: np.ndarray, rule: np.ndarray) -> np.ndarray:
        """The mass that the density of the sum with `other` has below each of the points."""
        below = np.zeros(points.shape)
        for turn, (first, second) in enumerate(((self, other), (other, self))):
            if not len(second.values):
                continue
            # The integral of the density, with one more cell to its right in which it stays constant.
            series = (
                np.polynomial.chebyshev.chebint(second.series, lbnd=-1, axis=1)
                * np.diff(second.edges)[:, None]
                / 2
            )
            series = np.vstack((series, np.zeros(series.shape[1])))
            series[1:, 0] += second.cell_masses.cumsum()
            edges = np.append(
                second.edges, second.edges[-1] + 2 * sum(np.ptp(each._outline) for each in (self, other))
            )
            if turn == 0 and len(self.values):
                below += _convolution(points.ravel(), self.edges, self.series, edges, series, rule).reshape(
                    points.shape
                )
            for place, mass in zip(first.places, first.masses, strict=True):
                below += mass * _piecewise(edges, series, points - place)
        return below


def _convolution(points: np.ndarray, *operands: np.ndarray) -> np.ndarray:
    """`convolution_at` in portions, each announced as work."""
    portions = []
    for portion in np.array_split(points, 1 + len(points) * (len(operands[0]) + len(operands[2])) // 10**5):
        spend(_SECONDS_PER_CALL + _SECONDS_PER_OVERLAP * len(portion) * (len(operands[0]) + len(operands[2])))
        portions.append(convolution_at(portion, *operands))
    return np.concatenate(portions)


def _piecewise(edges: np.ndarray, series: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The function that has a Chebyshev series between each two edges, and is 0 outside them."""
    cells = np.clip(np.searchsorted(edges, points) - 1, 0, len(series) - 1)
    local = np.clip(2 * (points - edges[cells]) / np.diff(edges)[cells] - 1, -1, 1)
    values = np.polynomial.chebyshev.chebval(local, series.T[:, cells], tensor=False)
    return np.where((points > edges[0]) & (points <= edges[-1]), values, 0.0)


def misplaces_mass(cells: Panels, values: np.ndarray, spread: float, tolerance: float) -> np.ndarray:
    """Marks the cells to split. An error only moves mass within its cell, so it counts less in a tiny one."""
    errors = cells.errors(values) * np.sqrt(np.minimum(cells.widths / spread, 1))
    return (errors > tolerance) & (cells.widths > _FINEST * spread)


def fitted(
    edges: np.ndarray,
    evaluate: Callable[[Panels], np.ndarray],
    is_rough: Callable[[Panels, np.ndarray], np.ndarray],
    breakpoints: np.ndarray,
    graded_end: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The edges and values of a density on cells that resolve it, without its negligible tails."""
    if graded_end is not None:
        steps = np.ptp(edges) * 0.5 ** np.arange(1, _GRADED_CELLS)
        edges = np.append(edges, edges.max() - steps if graded_end else edges.min() + steps)
    cells, values = subdivided(
        Panels.between(edges), evaluate, is_rough, most=_MOST_CELLS, breakpoints=breakpoints
    )
    if not np.isfinite(values).all() or (
        len(values) > _MOST_CELLS / 2 and is_rough(cells, values).sum() > 20
    ):
        raise MethodError("the distribution of its sum is too rough")
    masses = cells.integrals(np.abs(values))
    kept = ((masses.cumsum() > NEGLIGIBLE) | (graded_end == 0)) & (
        (masses[::-1].cumsum()[::-1] > NEGLIGIBLE) | (graded_end == 1)
    )
    return np.append(cells.left[kept], cells.right[kept][-1:] if kept.any() else 0.0), values[kept]


def merged(places: np.ndarray, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Point masses in ascending order, without negligible ones. Those that only rounding parts are joined."""
    kept = np.abs(masses) > NEGLIGIBLE
    places, masses = places[kept], masses[kept]
    if not len(places):
        return places, masses
    order = np.argsort(places)
    places, masses = places[order], masses[order]
    starts = np.flatnonzero(
        np.diff(places, prepend=-np.inf) > 4e-15 * (np.abs(places) + np.median(np.abs(places)))
    )
    return places[starts], np.add.reduceat(masses, starts)
