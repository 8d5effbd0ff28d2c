"""A lattice rule under random shifts: its mean, and the standard error of that mean."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.integers import parse_integer
from mdilr_explorer.core.reals import Real, as_real, mp
from mdilr_explorer.core.seeds import Seed, random_generator
from mdilr_explorer.engine.direct import shifted_means
from mdilr_explorer.engine.direct.nodes import MAX_TABLE_N, Floats, shift_step
from mdilr_explorer.integrand.callables.calling import PythonFunction
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice

from .formula_parts import formula_height, hidden_height, sign_changes

MAX_SHIFTS = 100_000
# The relative rounding error of a direct sum.
ROUNDING = 2e-15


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
    watched = None
    if integrand.function is not None and executor is None:
        integrand = replace(integrand, function=(watched := _WatchedFunction(integrand.function)))
    mean, error, *_ = Spread.of(shifted_means(integrand, lattice, moves, tent, executor))
    if error <= ROUNDING * abs(mean):
        # Equal values are no proof: at a jump, most shifts put equally many nodes on each side. So the error
        # is that of one more shift with one node on the other side.
        if watched is not None and watched.span:
            error = mp.mpf(watched.span) / (lattice.n * count)
        elif integrand.tree is None or sign_changes(integrand.tree) or _has_dormant_part(integrand):
            error = value_span(integrand, mean) / (lattice.n * count)
    return as_real(mean), as_real(max(error, integrand.precision * abs(mean)))


def _has_dormant_part(integrand: Integrand) -> bool:
    points = np.random.default_rng(0).random((max(2**14 // integrand.d, 8), integrand.d))
    return hidden_height(integrand, integrand.in_box(points)) > 0


class _WatchedFunction(PythonFunction):
    """Notes the `span` of a function's values, without calling it more."""

    def __init__(self, inner: PythonFunction) -> None:
        super().__init__(inner.original, inner.d, inner.vectorized)
        self._inner, self._least, self._greatest = inner, math.inf, -math.inf

    @property
    def span(self) -> float:
        return max(self._greatest - self._least, 0.0)

    def __call__(self, points: Floats) -> Floats:
        values = self._inner(points)
        self.precision = self._inner.precision
        if len(values):
            self._least, self._greatest = min(self._least, values.min()), max(self._greatest, values.max())
        return values


def random_shifts(lattice: Lattice, count: int, generator: np.random.Generator) -> Floats:
    """Uniform shifts that put no coordinate on 0 or ½, where the tent transform would reach a face."""
    if 32e-6 * count * lattice.d > (megabytes := limits.current().megabytes):
        raise TooCostlyError(f"{count:,} shifts would take over {megabytes:,.0f} MB at this d. Use fewer.")
    shifts = generator.random((count, lattice.d))
    if lattice.n >= MAX_TABLE_N:
        return shifts
    step = shift_step(lattice.n)
    return np.asarray((2 * np.floor(shifts * (lattice.n / (2 * step))) + 1) * step / lattice.n)


class Spread(NamedTuple):
    """Statistics of a rule's values under several shifts. `lopsided`: a few outweigh all the rest."""

    mean: Real
    standard_error: Real
    skewness: float
    lopsided: bool

    @staticmethod
    def of(values: Sequence[Real]) -> "Spread":
        scale = mp.ldexp(1, mp.frexp(max(map(abs, values)))[1])
        scaled = np.array([float(value / scale) for value in values])
        mean = math.fsum(scaled) / len(scaled)
        deviations = scaled - mean
        deviation = math.sqrt(math.fsum(deviations**2) / (len(scaled) - 1))
        skewness = float(np.mean((deviations / deviation) ** 3)) if deviation else 0.0
        lopsided = (scaled.min() >= 0 or scaled.max() <= 0) and abs(mean) > 2 * abs(np.median(scaled))
        return Spread(scale * mean, scale * deviation / math.sqrt(len(scaled)), skewness, bool(lopsided))


def value_span(integrand: Integrand, mean: Real) -> Real:
    """How far f may stray from a mean on which all samples agree. Of a Python function that is a guess."""
    if integrand.tree is None:
        return abs(mean) or mp.inf
    return mp.mpf(formula_height(integrand))
