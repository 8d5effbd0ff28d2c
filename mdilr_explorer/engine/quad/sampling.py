"""Randomly shifted lattice rules: a mean with its standard error, and a mean to a tolerance."""

import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.integers import parse_integer
from mdilr_explorer.core.reals import Real, as_real, mp
from mdilr_explorer.core.seeds import Seed, random_generator
from mdilr_explorer.engine.direct import direct_seconds, shifted_means
from mdilr_explorer.engine.direct.nodes import MAX_TABLE_N, Floats, shift_step
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice

MAX_SHIFTS = 100_000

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
# At the same confidence, a region that none of N nodes has hit has a volume below _UNSEEN / N.
_UNSEEN = 5.3
_ROUNDING = 2e-15
# Samples that all agree are believed only from this many nodes on.
_CONVINCING_NODES = 2**21
_CBC_SECONDS_PER_POINT, _CBC_SECONDS_PER_AXIS = 5e-8, 1.5e-4
_CBC_BYTES_PER_POINT = 200


def shifted_mean(
    integrand: Integrand,
    lattice: Lattice,
    shifts: int,
    seed: Seed,
    tent: bool,
    executor: Executor | None,
) -> tuple[Real, Real]:
    """The mean of the lattice rule over random shifts, and its standard error."""
    count = parse_integer(shifts, "shifts", least=2, most=MAX_SHIFTS)
    moves = random_shifts(lattice, count, random_generator(seed))
    spread = _Spread.of(shifted_means(integrand, lattice, moves, tent, executor))
    return as_real(spread.mean), as_real(spread.standard_error)


def random_shifts(lattice: Lattice, count: int, generator: np.random.Generator) -> Floats:
    """Uniform shifts that put no coordinate on 0 or ½, where the tent transform would reach a face."""
    if 32e-6 * count * lattice.d > (megabytes := limits.current().megabytes):
        raise TooCostlyError(f"{count:,} shifts would take over {megabytes:,.0f} MB at this d. Use fewer.")
    shifts = generator.random((count, lattice.d))
    if lattice.n >= MAX_TABLE_N:
        return shifts
    step = shift_step(lattice.n)
    return np.asarray((2 * np.floor(shifts * (lattice.n / (2 * step))) + 1) * step / lattice.n)


class _Spread(NamedTuple):
    """Statistics of a rule's values under several shifts. `lopsided`: a few outweigh all the rest."""

    mean: Real
    standard_error: Real
    skewness: float
    lopsided: bool

    @staticmethod
    def of(values: list[Real]) -> "_Spread":
        scale = mp.ldexp(1, mp.frexp(max(map(abs, values)))[1])
        scaled = np.array([float(value / scale) for value in values])
        mean = math.fsum(scaled) / len(scaled)
        deviations = scaled - mean
        deviation = math.sqrt(math.fsum(deviations**2) / (len(scaled) - 1))
        skewness = float(np.mean((deviations / deviation) ** 3)) if deviation else 0.0
        lopsided = (scaled.min() >= 0 or scaled.max() <= 0) and abs(mean) > 2 * abs(np.median(scaled))
        return _Spread(scale * mean, scale * deviation / math.sqrt(len(scaled)), skewness, bool(lopsided))


def sample_to_tolerance(
    integrand: Integrand, rtol: float, atol: Real, seed: Seed, seconds: float
) -> tuple[Real, Real, int]:
    """The mean of f, a bound on its error at about 99.5 % confidence, and the number of nodes used.

    Good lattices of doubling size are shifted and folded by the tent, until the bound meets the tolerance or
    `seconds` are spent. The bound is infinite while the samples say nothing: when f is so peaked that a few
    nodes carry the whole sum, most of the integral may lie where no node has been.
    """
    sampler = _Sampler(integrand, random_generator(seed), seconds)
    while True:
        mean, bound = sampler.estimate()
        floor = _ROUNDING * abs(mean)
        # Values that all agree may only mean that no node has met a rare region yet.
        untested = bound <= floor and sampler.nodes < _CONVINCING_NODES
        if (bound <= max(atol, rtol * abs(mean), floor) and not untested) or not sampler.refine():
            return as_real(mean), as_real(max(bound, floor)), sampler.nodes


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
        spread = _Spread.of(self._values)
        if spread.lopsided:
            return spread.mean, mp.inf
        if not any(self._values):
            return 0.0, _UNSEEN / self.nodes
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
        self._earlier = _Spread.of(self._values).mean
        self._start(self._next_size() or self._lattice.n)

    def _construction_seconds(self, n: int) -> float:
        return self._integrand.d * (_CBC_SECONDS_PER_AXIS + n * _CBC_SECONDS_PER_POINT)

    def _start(self, n: int) -> None:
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
            self._values += shifted_means(self._integrand, self._lattice, shifts, True, None)
        self._node_seconds = max(stopwatch.read()[0], 1e-6) / nodes
        self.nodes += nodes
        limits.checkpoint(min(self._stopwatch.read()[0] / self._seconds, 1.0))
