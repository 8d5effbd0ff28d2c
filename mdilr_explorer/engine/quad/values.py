"""An integrand at points: calls that count as work, a first look at random points, and its peaks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.reals import mp
from mdilr_explorer.core.work import cached_property, spend, uncounted
from mdilr_explorer.engine.direct.failure import not_finite
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import walk

from .axes.limits import Ranges
from .axes.mass import Peaks, find_peaks, log_of
from .estimates import AccuracyGoal, Approximation, ErrorParts

#: A rule that is less accurate than this may not have met the integrand's features, or its integral may
#: diverge.
ROUGHEST = 1e-4
# The nominal time of a call, of each node of a tree in it, and of each operation at one point.
_SECONDS_PER_CALL, _SECONDS_PER_NODE, _SECONDS_PER_OPERATION = 6e-5, 4e-6, 2e-9
# Larger arrays leave the cache, and are slow to allocate.
_CALL_FLOATS, _FEWEST_ROWS = 2**15, 2**8
_KEPT_EXTREMES = 200
_PILOT_POINTS, _PILOT_FLOATS, _PILOT_SECONDS = 2**13, 2**21, 0.1
# This many undefined values in one call are no accident of rounding.
_MANY_FAULTS = 8
# A range that is this wide, and lies this near the origin for its width, is also searched on a log scale.
_WIDE = 50.0
# If the mass of the pilot rests on a smaller share of its points, f has peaks that are worth a search.
_PEAKED = 0.02


def nominal_seconds(integrand: Integrand) -> tuple[float, float]:
    """The nominal time of one call of `evaluate`, and of each point in it."""
    operations: float
    if integrand.tree is not None:
        nodes, operations = sum(1 for _ in walk(integrand.tree)), unrolled_size(integrand.tree, integrand.d)
    else:
        assert integrand.function is not None
        nodes, operations = 0, integrand.function.operations
    return _SECONDS_PER_CALL + _SECONDS_PER_NODE * nodes, _SECONDS_PER_OPERATION * (
        operations + integrand.d + 8
    )


def counted_values(integrand: Integrand) -> Callable[[np.ndarray], np.ndarray]:
    """`evaluate` for one integrand, with each call announced as work."""
    fixed, each = nominal_seconds(integrand)

    def values(points: np.ndarray) -> np.ndarray:
        spend(fixed + each * len(points))
        return evaluate(integrand, points)

    return values


class PointValues:
    """f at points of the box.

    It counts its `nodes`, and keeps the `least` and the `greatest` value. `extremes` holds some of the points
    at which those were met. `pilot` has the values at the uniform random `pilot_points` of `explore`.
    """

    def __init__(
        self, integrand: Integrand, generator: np.random.Generator, peaks: Peaks | None = None
    ) -> None:
        self.integrand, self.generator, self._known_peaks = integrand, generator, peaks
        # A function that was read is still the quickest way to its values.
        source = integrand if integrand.function is None else replace(integrand, tree=None)
        self._values, self.seconds_each = counted_values(source), nominal_seconds(source)[1]
        self.nodes, self.least, self.greatest = 0, math.inf, -math.inf
        self.extremes: list[np.ndarray] = []
        self.pilot_points, self.pilot = np.zeros((0, integrand.d)), np.zeros(0)
        self._batch = max(_CALL_FLOATS // integrand.d, min(_FEWEST_ROWS, _PILOT_FLOATS // integrand.d), 2)
        distance = np.maximum(np.maximum(integrand.lower, -integrand.upper), 1.0)
        self.wide = integrand.width > _WIDE * distance

    def __call__(self, points: np.ndarray, strict: bool = True) -> np.ndarray:
        """The values at an array of points, whose last axis runs over the variables.

        If `strict`, a value that is not finite is an error.
        """
        rows = points.reshape(-1, points.shape[-1])
        values, start = np.empty(len(rows)), 0
        while start < len(rows):
            # The first calls are small, so that a slow function can be stopped between them.
            batch = rows[start : start + min(self._batch, max(self.nodes, 16))]
            values[start : start + len(batch)] = self._noted(batch, self._values(batch))
            start += len(batch)
        if strict and not np.isfinite(values).all():
            undefined = np.isnan(values)
            if undefined.sum() >= _MANY_FAULTS and self.integrand.tree is None:
                raise not_finite(rows[undefined.argmax()].tolist(), math.nan, "quad")
            raise MethodError("it is not finite at a node")
        return values.reshape(points.shape[:-1])

    def _noted(self, batch: np.ndarray, values: np.ndarray) -> np.ndarray:
        self.nodes += len(batch)
        finite = np.isfinite(values)
        low, high = np.where(finite, values, np.inf).argmin(), np.where(finite, values, -np.inf).argmax()
        if finite[low]:
            if (
                values[low] < self.least
                or values[high] > self.greatest
                or len(self.extremes) < _KEPT_EXTREMES
            ):
                self.extremes.append(batch[[low, high]])
            self.least, self.greatest = min(self.least, values[low]), max(self.greatest, values[high])
        return values

    def random_points(self, count: int) -> np.ndarray:
        return self.integrand.lower + self.integrand.width * self.generator.random((count, self.integrand.d))

    def explore(self, factor: float = 1.0) -> None:
        """Add uniform random points to the pilot, until it has this multiple of its usual number."""
        usual = min(_PILOT_POINTS, _PILOT_FLOATS // self.integrand.d, _PILOT_SECONDS / self.seconds_each)
        while (missing := int(max(factor * usual, 16)) - len(self.pilot)) > 0:
            points = self.random_points(min(self._batch, missing, max(len(self.pilot), 16)))
            values = self(points, strict=False)
            if not (finite := np.isfinite(values)).all():
                if self.integrand.tree is None:
                    raise not_finite(points[finite.argmin()].tolist(), values[finite.argmin()], "quad")
                raise MethodError("its values leave the range of floats")
            self.pilot = np.append(self.pilot, values)
            if self.pilot_points.size < _PILOT_FLOATS:
                self.pilot_points = np.vstack((self.pilot_points, points))

    def find_peaks(self, ranges: Ranges) -> Peaks | None:
        """Search these ranges, which may reach beyond the box. The values met there are not noted."""
        tree, source = self.integrand.tree, self.integrand
        source = source if tree is None else replace(source, tree=log_of(tree))

        def log_size(points: np.ndarray) -> np.ndarray:
            values = evaluate(source, points)
            logs = np.log(np.abs(values)) if tree is None else values
            return np.where(logs < np.inf, logs, -np.inf)

        with uncounted():
            return find_peaks(log_size, ranges, nominal_seconds(source)[1], self.generator)

    @cached_property
    def peaks(self) -> Peaks | None:
        """The peaks of f. They are sought if the box is wide, or a few points of the pilot hold its mass."""
        sizes = np.abs(self.pilot) / (np.abs(self.pilot).max() or 1)
        is_peaked = sizes.sum() ** 2 <= _PEAKED * len(sizes) * (sizes**2).sum()
        if self._known_peaks is None and (is_peaked or self.wide.any()):
            return self.find_peaks(Ranges(self.integrand.lower, self.integrand.upper))
        return self._known_peaks

    @property
    def highest_points(self) -> np.ndarray:
        """The peaks, or else the highest point of the pilot."""
        if self.peaks is not None:
            return self.peaks.points
        return self.pilot_points[[np.abs(self.pilot[: len(self.pilot_points)]).argmax()]]

    @property
    def typical(self) -> float:
        """The mean of |f| over the pilot."""
        return float(np.abs(self.pilot).mean())

    def tolerance(self, goal: AccuracyGoal) -> float:
        """The error to aim at, relative to the integral of |f|."""
        wanted = max(goal.relative, float(min(goal.absolute / max(self.typical, 1e-300), 1)))
        return max(min(wanted, ROUGHEST / 100), 1e-13, 4 * self.integrand.precision)

    def estimate(self, mean: float, size: float, error: float, *, truncation: float = 0.0) -> Approximation:
        """A rule's mean, with the rounding of values and nodes. `size` is about the mean of |f|."""
        if not math.isfinite(mean) or self.least == self.greatest or size < 1e-290:
            raise MethodError("its values all agree, or leave the range of floats")
        rounding = size * self.relative_rounding
        is_rough = not error + truncation <= ROUGHEST * size
        parts = ErrorParts(mp.inf if is_rough else error, rounding, truncation)
        return Approximation(mp.mpf(mean), parts, self.nodes, error + truncation <= rounding)

    @property
    def relative_rounding(self) -> float:
        """That of f's values, and of the nodes, which are coarse if the box is far from the origin."""
        box = self.integrand
        grain = np.spacing(np.maximum(np.abs(box.lower), np.abs(box.upper))) / box.width
        return max(box.precision, 4e-16) * (8 + box.d) / 2 + float(grain.sum())
