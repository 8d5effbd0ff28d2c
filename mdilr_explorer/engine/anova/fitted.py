"""The shares of a tensor train that TT-cross fits to values of f.

Each share is a squared norm of a projection of f. So if f minus the train has the root mean square ε, which
random points measure, no share is off by more than about 4ε/σ, where σ² is the variance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mdilr_explorer.core.reals import mp
from mdilr_explorer.core.work import spend
from mdilr_explorer.engine.quad.estimates import AccuracyGoal
from mdilr_explorer.engine.quad.pointwise.cross import AxisNodes, CrossFit, resolved_axes
from mdilr_explorer.engine.quad.values import PointValues

from .shares import EFFECT_PLACES, Shares, TrainAnalysis

# Twice the bound above, since the residual at random points has heavy tails.
_RESIDUAL_FACTOR = 8.0
_FEW_POINTS, _MANY_POINTS, _MOST_FLOATS = 2**9, 2**14, 2**21
# The sweeps end if so many in a row do not lower the residual by this factor.
_PATIENCE, _LEAST_GAIN = 4, 4.0
# A train that is further off than this may have missed whole features of f.
_ROUGHEST = 1e-2
# Halving that ends on a panel with less than this share of its axis has met a singular point.
_TINY_PANEL = 1e-6
_SECONDS_PER_CORE, _SECONDS_PER_OPERATION = 5e-4, 1e-9


def by_fitting(values: PointValues, spread: float, tolerance: float) -> Iterator[Shares]:
    """Shares after each good sweep, on finer nodes if the sweeps stall. `spread` is about σ."""
    goal = AccuracyGoal(tolerance * min(spread / values.typical, 1) / (10 * _RESIDUAL_FACTOR))
    axes = resolved_axes(values, values.tolerance(goal))
    for strictness in (10.0, 300.0, 1e4):
        fit, errors = CrossFit(values, axes, goal), list[float]()
        factor = _RESIDUAL_FACTOR * fit.scale / spread
        for cores in fit.trains(strictness):
            errors.append(factor * _residual(values, axes, cores, fit.scale, _FEW_POINTS))
            recent, before = errors[-_PATIENCE:], errors[:-_PATIENCE]
            has_stalled = not min(recent) * _LEAST_GAIN < min(before, default=math.inf)
            if errors[-1] < (_ROUGHEST if has_stalled else max(tolerance, _ROUGHEST / 100)):
                yield _checked(values, axes, cores, fit.scale)
            if has_stalled:
                break
        axes = [AxisNodes(axis.edges, axis.order + axis.order // 2, axis.error) for axis in axes]


def _checked(values: PointValues, axes: list[AxisNodes], cores: list[np.ndarray], scale: float) -> Shares:
    analysis = TrainAnalysis(cores, [axis.weights for axis in axes])
    size = math.hypot(float(analysis.mean), deviation := math.sqrt(analysis.variance))
    residual = _residual(values, axes, cores, scale, _MANY_POINTS) + size * values.relative_rounding
    unchecked = analysis.share_at([_beside_singular_points(axis) for axis in axes])
    found = analysis.shares(mp.mpf(scale), partial(_at_places, axes))
    return replace(found, error=_RESIDUAL_FACTOR * (residual / deviation + unchecked))


def _beside_singular_points(axis: AxisNodes) -> np.ndarray:
    """Marks the nodes of the tiny panels on which halving has ended."""
    widths = np.pad(np.diff(axis.edges) / np.ptp(axis.edges), 1, constant_values=np.inf)
    is_narrowest = widths[1:-1] < np.minimum(1.1 * np.minimum(widths[2:], widths[:-2]), _TINY_PANEL)
    return np.repeat(is_narrowest, axis.order)


def _at_places(axes: list[AxisNodes], number: int, values: np.ndarray) -> np.ndarray:
    axis = axes[number]
    places = axis.edges[0] + np.ptp(axis.edges) * EFFECT_PLACES
    return axis.applied(values[None, :, None], np.ones((len(places), 1)), places)[:, 0]


def _residual(
    values: PointValues, axes: list[AxisNodes], cores: list[np.ndarray], scale: float, count: int
) -> float:
    """The root mean square of f/scale minus the train, at random points.

    Uniform points would miss narrow panels. So in every other point, one axis takes any panel equally often.
    """
    points, generator = values.random_points(max(min(count, _MOST_FLOATS // len(axes)), 64)), values.generator
    rows, densities = np.ones((len(points), 1)), np.full(len(points), 0.5)
    for k, (axis, core, places) in enumerate(zip(axes, cores, points.T, strict=True)):
        spend(_SECONDS_PER_CORE + _SECONDS_PER_OPERATION * len(points) * (150 + axis.order * core[:, 0].size))
        widths, moved = np.diff(axis.edges), places[2 * k :: 2 * len(axes)]
        moved[:] = np.interp(
            generator.uniform(0, len(widths), len(moved)), range(len(axis.edges)), axis.edges
        )
        own = widths[np.searchsorted(axis.edges[1:-1], places)]
        densities += widths.sum() / (2 * len(axes) * len(widths) * own)
        rows = axis.applied(core, rows, places)
    # A point in the tiniest panels may round onto a singular point. Those panels count in full elsewhere.
    residuals = np.nan_to_num(values(points, strict=False) / scale - rows[:, 0], posinf=0.0, neginf=0.0)
    return math.sqrt(np.mean(residuals**2 / densities))
