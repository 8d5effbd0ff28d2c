"""Calls of f that watch the clock, and a first look at f at random points."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.core.reals import mp
from mdilr_explorer.engine.direct.failure import not_finite
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule
from mdilr_explorer.engine.quad.panels import Panels, to_legendre
from mdilr_explorer.engine.quad.refinement import AccuracyGoal, MeanEstimate
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand

Record = Callable[[MeanEstimate], None]

# A rule that is less accurate than this may not have met the integrand's features, or its integral may
# diverge.
ROUGHEST = 1e-4
_CALL_SECONDS = 0.05
# Larger arrays leave the cache, and are slow to allocate.
_CALL_FLOATS, _FEWEST_ROWS = 2**14, 2**8
_CHECK_POINTS = 2**16
_KEPT_EXTREMES = 200
_PILOT_POINTS, _PILOT_FLOATS = 2**13, 2**21
# This many undefined values in one call are no accident of rounding.
_MANY_FAULTS = 8
# A range that is this wide, and lies this near the origin for its width, is also searched on a log scale.
_WIDE = 50.0
# How far inside its panel an end is tested, as a fraction of the width.
_END_GAP = 1e-7


class PointValues:
    """f at points of the box, in calls of about 50 ms with a checkpoint between them.

    It counts its `nodes`, and keeps the `least` and the `greatest` value. `extremes` holds some of the points
    at which those were met. `pilot` has the values at the uniform random `pilot_points` of `explore`.
    """

    def __init__(self, integrand: Integrand, generator: np.random.Generator) -> None:
        self.integrand, self.generator = integrand, generator
        # A function that was read is still the quickest way to its values.
        self._source = integrand if integrand.function is None else replace(integrand, tree=None)
        self.nodes, self.least, self.greatest = 0, math.inf, -math.inf
        self.extremes: list[np.ndarray] = []
        self.pilot_points, self.pilot = np.zeros((0, integrand.d)), np.zeros(0)
        self.peak = integrand.in_box(np.full(integrand.d, 0.5))
        self.seconds_each, self.quickest_call, self._batch = 0.0, math.inf, 2
        distance = np.maximum(np.maximum(integrand.lower, -integrand.upper), 1.0)
        self.wide = integrand.width > _WIDE * distance

    def __call__(self, points: np.ndarray, strict: bool = True) -> np.ndarray:
        """The values at an array of points, whose last axis runs over the variables.

        If `strict`, a value that is not finite is an error.
        """
        rows = points.reshape(-1, points.shape[-1])
        values, start = np.empty(len(rows)), 0
        while start < len(rows):
            if self.nodes:
                checkpoint()
            batch = rows[start : start + self._batch]
            values[start : start + len(batch)] = self._timed(batch)
            start += len(batch)
        if strict and not np.isfinite(values).all():
            undefined = np.isnan(values)
            if undefined.sum() >= _MANY_FAULTS and self.integrand.tree is None:
                raise not_finite(rows[undefined.argmax()].tolist(), math.nan, "quad")
            raise MethodError("it is not finite at a node")
        return values.reshape(points.shape[:-1])

    def _timed(self, batch: np.ndarray) -> np.ndarray:
        stopwatch = Stopwatch()
        values = evaluate(self._source, batch)
        seconds = stopwatch.read()[0]
        self.quickest_call = min(self.quickest_call, seconds)
        if len(batch) == self._batch:
            self.seconds_each = seconds / len(batch)
            # A function that takes long whatever the size of its batch gets large batches too.
            growth = min(max(_CALL_SECONDS, 2 * self.quickest_call) / max(seconds, 1e-6), 16)
            most = max(_CALL_FLOATS // batch.shape[1], min(_FEWEST_ROWS, _PILOT_FLOATS // batch.shape[1]))
            most *= 16 if self.quickest_call > _CALL_SECONDS / 50 else 1
            self._batch = max(min(int(growth * len(batch)), most), 2)
        self.nodes += len(batch)
        finite = np.where(np.isfinite(values), values, np.nan)
        if not np.isnan(finite).all():
            low, high = np.nanargmin(finite), np.nanargmax(finite)
            if (
                finite[low] < self.least
                or finite[high] > self.greatest
                or len(self.extremes) < _KEPT_EXTREMES
            ):
                self.extremes.append(batch[[low, high]])
            self.least, self.greatest = min(self.least, finite[low]), max(self.greatest, finite[high])
        return values

    def random_points(self, count: int) -> np.ndarray:
        return self.integrand.lower + self.integrand.width * self.generator.random((count, self.integrand.d))

    def affordable(self, seconds: float, most: int) -> int:
        """How many points can be evaluated in so many seconds, up to `most`."""
        return int(min(most, seconds / max(self.seconds_each, 1e-9)))

    def explore(self, most: int | None = None) -> None:
        """Add uniform random points to the pilot until it has `most`. It keeps them if it is cancelled."""
        most = most or min(_PILOT_POINTS, max(_PILOT_FLOATS // self.integrand.d, 16))
        while len(self.pilot) < most:
            points = self.random_points(min(self._batch, most - len(self.pilot)))
            values = self(points, strict=False)
            if not (finite := np.isfinite(values)).all():
                if self.integrand.tree is None:
                    raise not_finite(points[finite.argmin()].tolist(), values[finite.argmin()], "quad")
                raise MethodError("its values leave the range of floats")
            if np.abs(values).max() > np.abs(self.pilot).max(initial=0):
                self.peak = points[np.abs(values).argmax()]
            self.pilot = np.append(self.pilot, values)
            if self.pilot_points.size < _PILOT_FLOATS:
                self.pilot_points = np.vstack((self.pilot_points, points))

    def compare_with_samples(self, mean: float, seconds: float) -> None:
        """Raise `MethodError` if the mean of f at random points, taken for so long, contradicts this one."""
        self.explore(max(self.affordable(seconds, _CHECK_POINTS), 1))
        count, scale = len(self.pilot), max(abs(self.least), abs(self.greatest), 1e-300)
        allowed = (
            6 * (self.pilot / scale).std() / math.sqrt(count)
            + 20 * (self.greatest - self.least) / scale / count
        )
        if abs(mean - self.pilot.mean()) / scale > allowed + 1e-12:
            raise MethodError("its nodes miss something that random points meet")

    def excess_over_pilot(self) -> float:
        """How far the values met so far reach past the pilot's, unless the pilot shows a singularity."""
        if len(self.pilot) < 100:
            return 0.0
        low, high = np.quantile(self.pilot, (0.01, 0.99))
        if np.ptp(self.pilot) > 2 * (high - low):
            return 0.0
        # Any smooth function reaches somewhat further in its corners.
        return float(max(self.greatest - self.least - 10 * np.ptp(self.pilot), 0.0))

    def has_peak_near_origin(self) -> bool:
        """Whether a wide box has far larger values near the origin than the pilot met. `peak` moves there."""
        if not self.wide.any():
            return False
        scales = np.exp(-np.log(self.integrand.width) * self.generator.random((256, 1)) * self.wide)
        nearest = np.clip(0.0, self.integrand.lower, self.integrand.upper)
        points = nearest + (self.random_points(256) - nearest) * scales
        sizes = np.nan_to_num(np.abs(self(points, strict=False)), posinf=0.0)
        if found := bool(sizes.max() > 1.5 * np.abs(self.pilot).max()):
            self.peak = points[sizes.argmax()]
        return found

    @property
    def typical(self) -> float:
        """The mean of |f| over the pilot."""
        return float(np.abs(self.pilot).mean())

    def tolerance(self, goal: AccuracyGoal) -> float:
        """The error to aim at, relative to the integral of |f|."""
        wanted = max(goal.relative, float(min(goal.absolute / max(self.typical, 1e-300), 1)))
        return max(min(wanted, ROUGHEST / 100), 1e-13, 4 * self.integrand.precision)

    def estimate(self, mean: float, error: float, size: float) -> MeanEstimate:
        """An estimate whose error includes the rounding of f's values. `size` is about the mean of |f|."""
        if not math.isfinite(mean) or self.least == self.greatest or size < 1e-290:
            raise MethodError("its values all agree, or leave the range of floats")
        rounding = size * max(self.integrand.precision, 4e-16) * (8 + self.integrand.d) / 2
        total = error + rounding if error <= ROUGHEST * size else math.inf
        return MeanEstimate(mp.mpf(mean), mp.mpf(total), self.nodes, error <= rounding)


def crowded_at_ends(u: np.ndarray, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points strictly between left and right, by the map 3u² − 2u³ of [0, 1], and the slope of that map.

    It makes a square root at an end smooth. The slope is taken where rounding has put the point, since
    1/sqrt(1 − x) would otherwise be noisy.
    """
    near = np.minimum(u, 1 - u)
    gaps = np.maximum((right - left) * near * near * (3 - 2 * near), 1e-300)
    x = np.where(u < 0.5, left + gaps, right - gaps).clip(
        np.nextafter(left, right), np.nextafter(right, left)
    )
    moved = np.where(near < 1e-3, np.where(u < 0.5, x - left, right - x) / gaps, 1.0)
    return x, 6 * u * (1 - u) * np.sqrt(moved)


def log_scale_edges(low: float, high: float, ratio: float) -> np.ndarray:
    """The two ends, and between them 0 and the points ±1, ±ratio, ±ratio², …"""
    powers = ratio ** np.arange(math.log(max(abs(low), abs(high), 2.0), ratio))
    return np.unique(np.concatenate(([low, 0.0, high], powers, -powers)).clip(low, high))


def with_end_test(
    function: Callable[[np.ndarray, np.ndarray, bool], np.ndarray], panels: Panels, order: int
) -> np.ndarray:
    """The values at the nodes of the panels, stacked on a bound for what may hide beyond the outer nodes.

    A kink or a jump between a panel's end and its first node leaves the nodes' values smooth. So the
    polynomial through them is compared with the function just inside each end. `function` takes the row of
    each panel, the points, and whether its values must be finite.
    """
    values = function(panels.rows, panels.nodes(order), True)
    gaps = np.maximum(_END_GAP * panels.widths, panels.spacings)
    ends = function(panels.rows, np.column_stack((panels.left + gaps, panels.right - gaps)), False)
    basis = np.polynomial.legendre.legvander(np.array([-1, 1]) * (1 - 2 * _END_GAP), order - 1)
    misfit = np.nan_to_num(np.abs(values @ (to_legendre(order) @ basis.T) - ends), posinf=0.0).sum(1)
    return np.stack((values, np.broadcast_to(gauss_rule(order)[0][0] * misfit[:, None], values.shape)))
