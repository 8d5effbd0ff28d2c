"""TT-cross: a tensor train that is fitted to a few of the values of f on a product Gauss rule.

The train (see `sweeps`) can be summed one axis at a time, so this is dimension iteration on a model of f. The
fit can settle on a wrong model without noticing. So f minus the model is sampled at random points, which
corrects the value and gives its error.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.work import spend
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule
from mdilr_explorer.engine.quad.estimates import AccuracyGoal, Approximation
from mdilr_explorer.engine.quad.panels import Panels, RelativeTest, subdivided, to_chebyshev, to_legendre
from mdilr_explorer.engine.quad.values import ROUGHEST, PointValues

from .check_points import CheckPoints
from .lines import edges_at_peaks, with_end_test
from .sweeps import swept_trains

_PROBE_ORDER = 20
_MOST_PANELS = 130
_FEW_POINTS, _MANY_POINTS = 2**9, 2**14
# The fit ends if so many sweeps in a row do not lower the error by this factor.
_PATIENCE, _LEAST_GAIN = 4, 4.0
# The residual at random points has heavy tails, so its standard error counts this many times.
_RESIDUAL_FACTOR = 5.0
# The nominal time to apply one core at the check points: so much, and so much for each multiplication.
_SECONDS_PER_CORE, _SECONDS_PER_OPERATION = 5e-4, 1e-9


def by_cross(values: PointValues, goal: AccuracyGoal) -> Iterator[Approximation]:
    """A mean after each sweep that is good enough. If the sweeps stall, start again on finer nodes."""
    axes = resolved_axes(values, values.tolerance(goal))
    for attempt in range(3):
        if not (yield from CrossFit(values, axes, goal).estimates(30.0 ** (1 + attempt))):
            break
        axes = [AxisNodes(axis.edges, axis.order + axis.order // 2, axis.error) for axis in axes]
    raise MethodError("no tensor train fits it closely enough")


class AxisNodes:
    """Gauss nodes on the panels between `edges`, with weights that add up to 1.

    `error` is the relative error that is left on the tiny panels beside singular points.
    """

    def __init__(self, edges: np.ndarray, order: int, error: float) -> None:
        self.edges, self.order, self.error = edges, order, error
        widths = np.diff(edges)
        self.nodes = Panels.between(edges).nodes(order).ravel()
        self.weights = np.outer(widths / widths.sum(), gauss_rule(order)[1]).ravel()
        # Values are scaled by this in the fit, so that a singularity on tiny panels does not take it over.
        self.emphasis = np.repeat(np.sqrt(widths / widths.max()), order)

    def applied(self, core: np.ndarray, vectors: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Each row of `vectors` times the matrix that interpolates the core at its place."""
        panels = np.clip(np.searchsorted(self.edges, places) - 1, 0, len(self.edges) - 2)
        local = 2 * (places - self.edges[panels]) / np.diff(self.edges)[panels] - 1
        bases = np.polynomial.chebyshev.chebvander(local, self.order - 1) @ to_chebyshev(self.order).T
        result = np.empty((len(places), core.shape[2]))
        for panel in np.unique(panels):
            rows, own = panels == panel, core[:, panel * self.order : (panel + 1) * self.order]
            at_nodes = (vectors[rows] @ own.reshape(len(core), -1)).reshape(-1, self.order, core.shape[2])
            result[rows] = (bases[rows, None] @ at_nodes)[:, 0]
        return result


def resolved_axes(values: PointValues, tolerance: float) -> list[AxisNodes]:
    """For each axis, panels that resolve f along lines through its peaks and two other points."""
    box, d = values.integrand, values.integrand.d
    edges = [edges_at_peaks(values, axis, 8.0) for axis in range(d)]
    others = values.pilot_points[np.argsort(-np.abs(values.pilot[: len(values.pilot_points)]))]
    anchors = np.vstack((values.highest_points, others[len(others) // 50], others[len(others) // 3]))
    heights = np.abs(values(anchors))
    if not (usable := heights > 1e-200 * heights.max()).any():
        raise MethodError("it vanishes at every point that was tried")
    anchors, mix = anchors[usable], (0.76 ** np.arange(len(anchors)) / heights)[usable]

    def on_lines(axes: np.ndarray, places: np.ndarray, strict: bool) -> np.ndarray:
        found = np.empty(places.shape)
        for rows in np.array_split(np.arange(len(axes)), 1 + places.size * d // 2**18):
            points = np.tile(anchors[:, None, None], (1, len(rows), places.shape[1], 1))
            points[:, np.arange(len(rows)), :, axes[rows]] = places[rows, None]
            found[rows] = np.tensordot(mix, values(points, strict), 1)
        return found

    def resolve(edges: list[np.ndarray], tolerance: float) -> tuple[Panels, np.ndarray]:
        rows = np.repeat(np.arange(d), [len(each) - 1 for each in edges])
        start = Panels(rows, np.concatenate([e[:-1] for e in edges]), np.concatenate([e[1:] for e in edges]))
        test = RelativeTest(d, max(tolerance, 2e-14, 8 * box.precision))
        return subdivided(
            start,
            lambda panels: with_end_test(on_lines, panels, _PROBE_ORDER),
            lambda panels, found: test(panels, found[0], found[1, :, 0] * panels.widths),
            most=4 * _MOST_PANELS,
        )

    # Halving closes in on a kink with dozens of panels. Once its place is known, three will do.
    panels, found = resolve(edges, tolerance / 1000)
    kinks = panels.take(_narrowest(panels, box.width))
    around = np.column_stack((kinks.left - kinks.widths / 2, kinks.right + 1.5 * kinks.widths))
    edges = [np.union1d(own, around[kinks.rows == k].clip(own[0], own[-1])) for k, own in enumerate(edges)]
    panels, found = resolve(edges, tolerance / 10 / min(d, 50))
    return [_axis_from(panels.take(own := panels.rows == k), found[:, own], tolerance / 4) for k in range(d)]


def _narrowest(panels: Panels, box_widths: np.ndarray) -> np.ndarray:
    """Marks the panels inside an axis on which halving has closed in: tiny, and no wider than any nearby."""
    marked = panels.widths < 1e-4 * box_widths[panels.rows]
    for step in (-3, -2, -1, 1, 2, 3):
        widths, alike = np.roll(panels.widths, -step), np.roll(panels.rows, -step) == panels.rows
        alike[slice(-step, None) if step > 0 else slice(-step)] = False
        marked &= alike & (panels.widths < widths * (1.1 if step > 0 else 0.9))
    return marked


def _axis_from(panels: Panels, probed: np.ndarray, tolerance: float) -> AxisNodes:
    """The nodes for one axis, with no more on a panel than its Legendre coefficients call for."""
    found, hidden = probed[0], probed[1, :, 0] @ panels.widths
    if len(found) > _MOST_PANELS:
        raise MethodError("it is too rough along one of its axes")
    size = panels.integrals(np.abs(found)).sum()
    errors = panels.errors(found) / size
    shares = np.abs(found @ to_legendre(_PROBE_ORDER)) * panels.widths[:, None] / size
    widths = np.pad(panels.widths, 1, constant_values=np.inf)
    is_narrowest = widths[1:-1] < 1.1 * np.minimum(widths[2:], widths[:-2])
    singular = (errors > 10 * tolerance) | is_narrowest & (panels.widths < 1e-3 * panels.widths.sum())
    order = np.flatnonzero((shares > tolerance).any(0)).max(initial=0) + 3
    return AxisNodes(
        np.append(panels.left, panels.right[-1]),
        int(order),
        float(4 * errors[singular].sum() + hidden / size),
    )


class CrossFit:
    """One run of TT-cross on fixed nodes."""

    def __init__(self, values: PointValues, axes: list[AxisNodes], goal: AccuracyGoal) -> None:
        self._values, self._axes, self._goal = values, axes, goal
        self.scale = max(abs(values.least), abs(values.greatest))
        self._starts = np.cumsum([0, *(len(axis.nodes) for axis in axes[:-1])])
        self._nodes = np.concatenate([axis.nodes for axis in axes])
        emphasis = np.concatenate([axis.emphasis for axis in axes])
        self._emphasis = None if (emphasis == 1).all() else emphasis

    def trains(self, strictness: float) -> Iterator[list[np.ndarray]]:
        """The cores of f/`scale` after each sweep, with ranks so many times more exact than the goal asks."""
        values, d = self._values, len(self._axes)
        points = np.vstack(
            (values.highest_points, values.pilot_points[np.abs(values.pilot[:64]).argsort()[-2:]])
        )
        start = np.column_stack(
            [np.abs(a.nodes - x[:, None]).argmin(1) for a, x in zip(self._axes, points.T, strict=True)]
        )
        tolerance = max(
            values.tolerance(self._goal) / strictness / math.sqrt(d), 2e-15, values.integrand.precision
        )
        sizes = [len(axis.nodes) for axis in self._axes]
        for train in swept_trains(self._at, sizes, start.astype(np.int16), tolerance, values.generator):
            yield [core / axis.emphasis[:, None] for core, axis in zip(train, self._axes, strict=True)]

    def estimates(self, strictness: float) -> Generator[Approximation, None, bool]:
        """Sweep until the error stalls.

        Returns whether finer nodes may help: the sum has settled, or the goal is near.
        """
        values, d = self._values, len(self._axes)
        earlier, errors = math.inf, list[float]()
        for cores in self.trains(strictness):
            mean, marginals = self._integrated(cores)
            _, error, size = self._residual(cores, marginals, _FEW_POINTS)
            size, gap, earlier = max(size, abs(mean)), abs(mean - earlier), mean
            wanted = values.tolerance(self._goal) * size
            errors.append(error)
            recent, before = errors[-_PATIENCE:], errors[:-_PATIENCE]
            has_stalled = min(recent) * _LEAST_GAIN > min(before, default=math.inf)
            is_final = error < 3 * wanted or has_stalled
            if gap < ROUGHEST * size and (is_final or error < 1e-6 * size):
                # A few points can miss a small region, so only a check with many can end the search.
                count = max(_MANY_POINTS, 2**18 // d**2) if is_final else 4 * _FEW_POINTS
                correction, checked, _ = self._residual(cores, marginals, count)
                # The error falls steeply from sweep to sweep, so the last change overstates it many times.
                parts = (mean + correction, size, checked + min(gap, 3 * checked))
                ends = abs(mean) * sum(axis.error for axis in self._axes)
                found = values.estimate(*(self.scale * v for v in parts), truncation=self.scale * ends)
                yield replace(found, provisional=not is_final)
            has_settled = len(errors) > 3 and gap < error / 100 and error > max(4 * wanted, errors[-3] / 2)
            if has_stalled or has_settled:
                return has_settled or min(errors) < 300 * wanted
        return False

    def _at(self, choices: np.ndarray) -> np.ndarray:
        values, step = np.empty(len(choices)), max(2**16 // choices.shape[1], 256)
        for first in range(0, len(choices), step):
            places = choices[first : first + step] + self._starts
            values[first : first + step] = self._values(self._nodes[places]) / self.scale
            if self._emphasis is not None:
                values[first : first + step] *= self._emphasis[places].prod(1)
        return values

    def _integrated(self, cores: list[np.ndarray]) -> tuple[float, list[np.ndarray]]:
        """The model's mean and, for each axis, the share of that mean at each node."""
        matrices = [
            np.einsum("anb,n->ab", core, axis.weights) for core, axis in zip(cores, self._axes, strict=True)
        ]
        before, after = [np.ones(1)], [np.ones(1)]
        for first, last in zip(matrices, matrices[::-1], strict=True):
            before.append(before[-1] @ first)
            after.append(last @ after[-1])
        shares = [
            np.einsum("a,anb,b->n", left, core, right) * axis.weights
            for left, core, right, axis in zip(before, cores, after[-2::-1], self._axes, strict=False)
        ]
        return float(before[-1][0]), shares

    def _residual(
        self, cores: list[np.ndarray], marginals: list[np.ndarray], count: int
    ) -> tuple[float, float, float]:
        """The mean of f minus the model, its error, and the mean of |f|, from random points."""
        d = len(cores)
        box, peaks = self._values.integrand, self._values.peaks
        unit_peaks = peaks and peaks.mapped(lambda x: (x - box.lower) / box.width)
        draws = CheckPoints(max(min(count, 2**22 // d), 64), self._values.generator, unit_peaks)
        points, vectors = np.empty((draws.count, d)), np.ones((draws.count, 1))
        for k, (axis, core, marginal) in enumerate(zip(self._axes, cores, marginals, strict=True)):
            spend(
                _SECONDS_PER_CORE
                + _SECONDS_PER_OPERATION * draws.count * (150 + axis.order * core[:, 0].size)
            )
            shares = np.abs(marginal) / max(np.abs(marginal).sum(), 1e-300) + axis.weights / d
            unit = draws.next_axis(axis.weights, shares / shares.sum())
            points[:, k] = axis.edges[0] + (axis.edges[-1] - axis.edges[0]) * unit
            vectors = axis.applied(core, vectors, points[:, k])
        weights, count = draws.weights(), draws.count
        found = self._values(points) / self.scale
        residuals = (found - vectors[:, 0]) * weights
        largest = max(float(np.abs(residuals).max()), 1e-300)
        error = _RESIDUAL_FACTOR * largest * math.sqrt(np.mean((residuals / largest) ** 2) / count)
        return float(residuals.mean()), error, float(np.mean(np.abs(found) * weights))
