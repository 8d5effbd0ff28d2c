"""The last resort of `quad`: randomly shifted lattice rules of growing size, or plain Monte Carlo."""

import math
from collections.abc import Callable

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.clock import Stopwatch, excused
from mdilr_explorer.core.errors import UnderflowError
from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.engine.direct import direct_seconds, shifted_means
from mdilr_explorer.engine.direct.nodes import Floats
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice

from .pointwise.values import PointValues
from .refinement import AccuracyGoal, MeanEstimate
from .shifts import MAX_SHIFTS, ROUNDING, Spread, random_shifts, value_span
from .unseen import UNSEEN_VOLUME

# The lattice sizes. They are primes that about double, so no lattice repeats the points of another. Each
# n − 1 has small factors, which suits the FFT in the component-by-component (CBC) search for a vector.
_SIZES = (
    3,
    5,
    7,
    17,
    31,
    61,
    109,
    257,
    487,
    811,
    1801,
    4051,
    8101,
    16001,
    32401,
    65537,
    121501,
    259201,
    506251,
    995329,
    2073601,
    3750001,
)
_FIRST_SIZE = 257
_SHIFTS = 32
# Student's t for 31 degrees of freedom, two-sided at 99.5 %.
_QUANTILE = 3.02
_CONVINCING_NODES = 2**17
_TAIL_VALUES = 100
_CBC_SECONDS_PER_POINT, _CBC_SECONDS_PER_AXIS = 5e-8, 1.5e-4
_CBC_BYTES_PER_POINT = 200


def sample(
    integrand: Integrand,
    goal: AccuracyGoal,
    generator: np.random.Generator,
    unmet_height: Callable[[], float],
    record: Callable[[MeanEstimate], None],
) -> None:
    """Record the mean of f after each round, with a bound on its error at about 99.5 % confidence.

    Good lattices of doubling size are shifted and folded by the tent, until the goal's seconds are spent. The
    bound is infinite while the samples say nothing: when f is so peaked that a few nodes carry the whole sum,
    most of the integral may lie where no node has been. `unmet_height` tells by how much f may differ from
    its samples on a region that none has met.
    """
    sampler, height = _Sampler(integrand, generator, goal.seconds), None
    while True:
        mean, bound = sampler.estimate()
        rounding = max(ROUNDING, integrand.precision * (8 + integrand.d) / 2) * abs(mean)
        if agree := bound <= ROUNDING * abs(mean):
            # Values that all agree may only mean that no node has met a rare region yet.
            unseen = value_span(integrand, mean) * UNSEEN_VOLUME / sampler.nodes
        else:
            if height is None:
                record(MeanEstimate(mean, mp.inf, sampler.nodes))  # The time may run out in the next line.
                height = unmet_height()
            unseen = height * UNSEEN_VOLUME / sampler.nodes
        found = MeanEstimate(
            mean, bound + unseen + rounding, sampler.nodes, not agree and bound + unseen < rounding
        )
        # A loose tolerance must not end the sampling before the tails of f have had a chance to show.
        if sampler.nodes >= _CONVINCING_NODES or not goal.met_by(found):
            record(found)
        if not sampler.refine():
            return record(found)


def is_too_slow(values: PointValues, seconds: float) -> bool:
    """Whether the first two rounds of lattices would not fit into so many seconds."""
    return 2 * _SHIFTS * (values.quickest_call + _SIZES[2] * values.seconds_each) > seconds / 2


def monte_carlo(values: Floats) -> MeanEstimate:
    """The mean of f from its values at independent random points, for when there is no time for lattices."""
    if len(values) < _SHIFTS or not np.ptp(values):
        return MeanEstimate(mp.mpf(values.mean()), mp.inf, len(values))
    scale = np.abs(values).max()
    scaled = values / scale
    # Kish's effective sample size is small if a few values carry the sum.
    if np.abs(scaled).sum() ** 2 < _SHIFTS / 2 * (scaled**2).sum():
        return MeanEstimate(mp.mpf(scaled.mean()) * scale, mp.inf, len(values))
    error = _QUANTILE * scaled.std(ddof=1) / math.sqrt(len(values)) + np.ptp(scaled) * UNSEEN_VOLUME / len(
        values
    )
    return MeanEstimate(mp.mpf(scaled.mean()) * scale, mp.mpf(error) * scale, len(values))


def has_heavy_tail(values: Floats) -> bool:
    """Whether the largest of these random values fall off so slowly that their mean may not exist.

    It is Hill's estimate of the power α in P(|f| > t) ~ t^−α, which is 1 for 1/x.
    """
    largest = np.sort(np.abs(values))[-_TAIL_VALUES - 1 :]
    if len(values) < 20 * _TAIL_VALUES or not largest[0]:
        return False
    return bool(np.log(largest[1:] / largest[0]).mean() > 1 / 1.4)


class _Sampler:
    """Samples f on larger and larger shifted lattices. It keeps the latest values, and the previous mean."""

    def __init__(self, integrand: Integrand, generator: np.random.Generator, seconds: float) -> None:
        self._integrand, self._generator, self._seconds = integrand, generator, seconds
        self._stopwatch = Stopwatch()
        self._values: list[Real] = []
        self._node_seconds = 0.0
        self.nodes = 0
        trial = Lattice(_SIZES[-1], [1] * integrand.d)
        affordable = seconds * trial.n / (8 * _SHIFTS * direct_seconds(integrand, trial, "lattice"))
        first = max((n for n in _SIZES if n <= min(affordable, _FIRST_SIZE)), default=_SIZES[0])
        self._start(first)
        self._grow()

    def estimate(self) -> tuple[Real, Real]:
        """The mean on the latest lattice, and a bound on its error."""
        spread = Spread.of(self._values)
        if spread.lopsided:
            return spread.mean, mp.inf
        # A skewed sample underrates its own error, so the interval is widened. At a jump all shifts can
        # agree on a wrong value, so the change since the previous lattice counts too.
        scatter = _QUANTILE * (1 + abs(spread.skewness)) * spread.standard_error
        return spread.mean, max(scatter, abs(spread.mean - self._earlier) * _SHIFTS / len(self._values))

    def refine(self) -> bool:
        """Move to the next lattice or, where that costs too much, add shifts. False when the time is up."""
        left = self._seconds - self._stopwatch.read()[0]
        n = self._next_size()
        if n and _SHIFTS * n * self._node_seconds + self._construction_seconds(n) < left:
            self._grow()
            return True
        room = limits.current().megabytes * 1e6 / (64 * self._integrand.d)
        more = min(len(self._values), left / (self._lattice.n * self._node_seconds), room)
        if more < len(self._values) / 4 or len(self._values) > MAX_SHIFTS:
            return False
        self._sample(int(more))
        return True

    def _next_size(self) -> int | None:
        most = limits.current().megabytes * 1e6 / _CBC_BYTES_PER_POINT
        worth = self._lattice.n * len(self._values) / _SHIFTS
        return next((n for n in _SIZES if worth < n <= most), None)

    def _grow(self) -> None:
        self._earlier = Spread.of(self._values).mean
        self._start(self._next_size() or self._lattice.n)

    def _construction_seconds(self, n: int) -> float:
        return self._integrand.d * (_CBC_SECONDS_PER_AXIS + n * _CBC_SECONDS_PER_POINT)

    def _start(self, n: int) -> None:
        with excused():
            from mdilr_explorer.lattice.search.cbc import good_lattice

        d = self._integrand.d
        if self._construction_seconds(n) < self._seconds / 2 and 2 * d < n:
            self._lattice = good_lattice(n, d)
        else:  # With few points to an axis, a random vector is about as good, and any vector is unbiased.
            self._lattice = Lattice(n, self._generator.integers(1, n, d))
        self._values = []
        self._sample(_SHIFTS)

    def _sample(self, count: int) -> None:
        stopwatch, nodes = Stopwatch(), count * self._lattice.n
        shifts = random_shifts(self._lattice, count, self._generator)
        # Progress within one round would run from 0 to 1 again and again.
        with limits.bounded(progress=lambda _: None):
            try:
                self._values += shifted_means(self._integrand, self._lattice, shifts, True, None)
            except UnderflowError:  # A larger lattice may yet meet the peak.
                self._values += [mp.mpf(0)] * count
        self._node_seconds = max(stopwatch.read()[0], 1e-6) / nodes
        self.nodes += nodes
        limits.checkpoint(min(self._stopwatch.read()[0] / self._seconds, 1.0))
