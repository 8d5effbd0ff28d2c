"""The route for any integrand: randomly shifted lattice rules of growing size, under the tent transform.

The error is a confidence interval of about 99.5 %. It is infinite while the samples say nothing: when a few
nodes carry the whole sum, most of the integral may lie where no node has been.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.clock import excused
from mdilr_explorer.core.errors import MethodError, UnderflowError
from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.core.work import spend, uncounted
from mdilr_explorer.engine.direct import shifted_means
from mdilr_explorer.engine.direct.summands import summand_of
from mdilr_explorer.engine.mdi.finiteness import value_at
from mdilr_explorer.engine.quad.estimates import AccuracyGoal, Approximation, Doubt, ErrorParts
from mdilr_explorer.engine.quad.formula_parts import UNSEEN_VOLUME, formula_height
from mdilr_explorer.engine.quad.problem import Form
from mdilr_explorer.engine.quad.shifts import ROUNDING, Spread, function_means, random_shifts, value_span
from mdilr_explorer.engine.quad.values import PointValues, counted_values
from mdilr_explorer.integrand.callables.calling import PythonFunction
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice

from .unmet import Inspection

# Each round has so many times the points of the last. It aims at the tolerance once that is within reach,
# if the error falls as 1/n^_RATE.
_LEAST_GROWTH, _USUAL_GROWTH, _MOST_GROWTH, _RATE = 1.5, 3.5, 10.0, 0.85
_LARGEST_LATTICE = 4_000_000
_SHIFTS = FEWEST_SAMPLES = 16
# Student's t for 15 degrees of freedom, two-sided at 99.5 %.
_QUANTILE = 3.29
# The scatter is not believed to fall faster than this power of n. At a jump all shifts can agree by chance.
_STEEPEST_FALL = 1.25
# A Python function is checked only from the first of these numbers of nodes on, as it may be slow. Fewer
# nodes than the second cannot end the search.
_CHECKED_NODES, _CONVINCING_NODES = 2**12, 2**15
# A function that cannot be read needs so many times more, since nothing else shows its rare events.
_UNREAD_FACTOR = 4
_TAIL_VALUES = 100
_SECONDS_PER_ROUND, _SECONDS_PER_JUDGEMENT, _SECONDS_PER_COORDINATE = 1.5e-3, 3e-4, 4e-9
_CBC_SECONDS_PER_POINT, _CBC_SECONDS_PER_AXIS, _CBC_BYTES_PER_POINT = 4e-8, 1.5e-4, 200


def by_sampling(form: Form, goal: AccuracyGoal) -> Iterator[Approximation]:
    """A mean after each round."""
    values, judge = form.values, SampleJudge(form.values)
    rounds = Rounds(form.integrand, form.generator, values.seconds_each)
    while True:
        is_formula = form.integrand.function is None
        means = rounds.of_formula() if is_formula else rounds.of_function(partial(values, strict=False))
        yield (found := judge.estimate(means, rounds))
        rounds.grow(goal.excess(found))


def by_sampling_together(
    form: Form, count: int, excess: Callable[[], float]
) -> Iterator[list[Approximation]]:
    """The means of all columns of a function's values, from the same points.

    `excess` gives the greatest ratio of an error to its tolerance so far.
    """
    integrand, seed, recent = form.integrand, form.generator.integers(2**32), {}

    def column(number: int, points: np.ndarray) -> np.ndarray:
        """All columns are checked at the same points, which are evaluated once."""
        if (key := (len(points), points[[0, -1]].tobytes())) not in recent:
            recent[key] = evaluate(integrand, points)
        return np.asarray(recent[key][:, number])

    judges = []
    for number in range(count):
        own = PythonFunction(partial(column, number), integrand.d)
        own.probes_left = 0
        values = PointValues(replace(integrand, function=own), np.random.default_rng(seed))
        judges.append(SampleJudge(values))
    rounds = Rounds(integrand, form.generator, form.values.seconds_each)
    function = counted_values(integrand)
    while True:
        means = rounds.of_function(function)
        spend(count * (_SECONDS_PER_JUDGEMENT + _SECONDS_PER_COORDINATE * rounds.n * rounds.shifts))
        with uncounted():
            estimates = [judge.estimate(own, rounds) for judge, own in zip(judges, means.T, strict=True)]
        yield estimates
        rounds.grow(excess())


def by_monte_carlo(form: Form, _: AccuracyGoal) -> Iterator[Approximation]:
    """The mean of the random values that are known already, or else of one. It is for when time is up."""
    integrand, values = form.integrand, form.values.pilot
    if not len(values):
        values = np.array([value_at(integrand, form.generator.random(integrand.d), "quad")], object)
    parts, scale = ErrorParts(discretisation=mp.inf), np.abs(values).max()
    # Kish's effective sample size is small if a few values carry the sum.
    if scale and np.abs(values / scale).sum() ** 2 >= FEWEST_SAMPLES * ((values / scale) ** 2).sum():
        height = np.ptp(values) or scale if integrand.tree is None else formula_height(integrand)
        scatter = _QUANTILE * scale * (values / scale).std(ddof=1) / math.sqrt(len(values))
        truncation = mp.inf if _has_heavy_tail(values) else 0
        parts = ErrorParts(scatter, ROUNDING * scale, truncation, height * UNSEEN_VOLUME / len(values))
    yield Approximation(mp.mpf(values.mean()), parts, len(values))


class Rounds:
    """The lattices of one run. `nodes` counts the points of all rounds so far."""

    def __init__(self, integrand: Integrand, generator: np.random.Generator, seconds_each: float) -> None:
        self._integrand, self._generator = integrand, generator
        self._seconds_each = seconds_each
        # A Python function may be slow, so it starts with very few points.
        affordable = _SECONDS_PER_ROUND / (_SHIFTS * seconds_each) if integrand.function is None else 0
        self.n = _lattice_size(min(affordable, _CHECKED_NODES / _SHIFTS))
        self.shifts, self.nodes = _SHIFTS, 0
        self.convincing_nodes = _CONVINCING_NODES * (_UNREAD_FACTOR if integrand.unread else 1)

    def grow(self, excess: float) -> None:
        """Choose the next round, for an error that is so many times its tolerance."""
        needed = max(1.15 * min(excess, 1e6) ** (1 / _RATE), self.convincing_nodes / (self.n * self.shifts))
        wanted = self.n * (max(needed, _LEAST_GROWTH) if needed <= _MOST_GROWTH else _USUAL_GROWTH)
        if wanted <= min(limits.current().megabytes * 1e6 / _CBC_BYTES_PER_POINT, _LARGEST_LATTICE):
            self.n = _lattice_size(wanted)
        else:
            self.shifts *= 2

    def _next(self) -> tuple[Lattice, np.ndarray]:
        with excused():
            from mdilr_explorer.lattice.search.cbc import good_lattice

        d = self._integrand.d
        if 2 * d < self.n:
            spend(d * (_CBC_SECONDS_PER_AXIS + self.n * _CBC_SECONDS_PER_POINT))
            lattice = good_lattice(self.n, d)
        else:  # With few points to an axis, a random vector is about as good, and any vector is unbiased.
            lattice = Lattice(self.n, self._generator.integers(1, self.n, d))
        self.nodes += self.n * self.shifts
        return lattice, random_shifts(lattice, self.shifts, self._generator)

    def of_formula(self) -> list[Real]:
        """The mean under each shift, by a direct sum, which also holds values beyond the range of floats."""
        lattice, shifts = self._next()
        each = 1e-9 * summand_of(self._integrand, tent=True).nanoseconds()
        spend(_SECONDS_PER_ROUND + each * lattice.n * len(shifts))
        with uncounted():
            try:
                return shifted_means(self._integrand, lattice, shifts, True, None)
            except UnderflowError:  # A larger lattice may yet meet the peak.
                return [mp.zero] * len(shifts)

    def of_function(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The mean under each shift, one a row, of a function that may have several values at a point."""
        return function_means(function, self._integrand, *self._next(), tent=True)


def _lattice_size(least: float) -> int:
    """A prime, so that no lattice repeats the points of another, and one for which CBC has a quick FFT."""
    with excused():
        from scipy.fft import next_fast_len

    below = next_fast_len(max(math.ceil(least) - 1, 1))
    while any((below + 1) % factor == 0 for factor in range(2, math.isqrt(below + 1) + 1)):
        below = next_fast_len(below + 1)
    return int(below + 1)


class SampleJudge:
    """Gives the means of each round their error. `values` is the same integrand, at points of its choice."""

    def __init__(self, values: PointValues) -> None:
        self._values, self._inspection = values, Inspection(values)
        self._earlier: tuple[Real, Real, int] | None = None
        self._unseen: tuple[Doubt | None, float] | None = None

    def estimate(self, means: Any, rounds: Rounds) -> Approximation:
        spread, nodes = Spread.of(means), rounds.nodes
        # A skewed sample underrates its own error, so the interval is widened. Chance alone gives 0.6.
        scatter = _QUANTILE * max(1, 0.7 + abs(spread.skewness) / 2) * spread.standard_error
        error, size = mp.inf if spread.lopsided or self._earlier is None else scatter, rounds.n * len(means)
        if self._earlier is not None:
            mean, own, count = self._earlier
            error = max(error, own * (count / size) ** _STEEPEST_FALL, abs(spread.mean - mean) - own)
        self._earlier = spread.mean, scatter, size
        rounding = abs(spread.mean) * max(ROUNDING, self._values.relative_rounding)
        found = Approximation(spread.mean, ErrorParts(error, rounding), nodes, replicates=tuple(means))
        if error <= ROUNDING * abs(spread.mean):
            found = self._when_all_agree(found)
        elif nodes >= _CHECKED_NODES or self._values.integrand.function is None:
            found = self._checked(found)
        return replace(found, provisional=nodes < rounds.convincing_nodes and not found.at_rounding)

    def _when_all_agree(self, found: Approximation) -> Approximation:
        """Means that all agree may only say that no node has met a rare region yet."""
        span = value_span(self._values.integrand, found.value)
        if span > 5 * ROUNDING * abs(found.value):
            return self._checked(found.widened(Doubt.EQUAL_VALUES, unmet=span * UNSEEN_VOLUME / found.nodes))
        return self._checked(replace(found.widened(rounding=span), at_rounding=True))

    def _checked(self, found: Approximation) -> Approximation:
        values = self._values
        try:
            values.explore()
        except MethodError:  # A formula's values are too large for floats, and so for these checks.
            return found
        if self._inspection.outgrows_boundary:
            return found.widened(Doubt.GROWTH_AT_BOUNDARY, truncation=mp.inf)
        # Samples give a finite error even if the mean does not exist. So a hint of that demands 1 %.
        if found.error > abs(found.value) / 100 and _has_heavy_tail(values.pilot):
            return found.widened(Doubt.HEAVY_TAIL, truncation=mp.inf)
        if self._unseen is None:
            height = self._inspection.dormant_height([])
            self._unseen = Doubt.DORMANT_PART if height else None, height
        doubt, height = self._unseen
        unmet = max(height, _excess_over_pilot(values)) * UNSEEN_VOLUME / found.nodes
        return self._inspection.with_rounding(found.widened(doubt, unmet=unmet))


def _excess_over_pilot(values: PointValues) -> float:
    """How far the values that any route has met reach past the pilot's, unless that shows a singularity."""
    low, high = np.quantile(values.pilot, (0.01, 0.99))
    if len(values.pilot) < 100 or np.ptp(values.pilot) > 2 * (high - low):
        return 0.0
    # Any smooth function reaches somewhat further in its corners.
    return float(max(values.greatest - values.least - 10 * np.ptp(values.pilot), 0.0))


def _has_heavy_tail(values: np.ndarray) -> bool:
    """Whether the largest of these random values fall off so slowly that their mean may not exist.

    It is Hill's estimate of the power α in P(|f| > t) ~ t^−α, which is 1 for 1/x.
    """
    largest = np.sort(np.abs(values))[-_TAIL_VALUES - 1 :]
    if len(values) < 20 * _TAIL_VALUES or not largest[0]:
        return False
    return bool(np.log(largest[1:] / largest[0]).mean() > 1 / 1.4)
