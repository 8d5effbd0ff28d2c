"""A lattice rule under random shifts: its mean, and the standard error of that mean."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.integers import parse_integer
from mdilr_explorer.core.reals import Real, as_real, mp
from mdilr_explorer.core.seeds import Seed, random_generator
from mdilr_explorer.core.work import spend
from mdilr_explorer.engine.direct import shifted_means
from mdilr_explorer.engine.direct.failure import not_finite
from mdilr_explorer.engine.direct.nodes import MAX_TABLE_N, Floats, shift_step
from mdilr_explorer.integrand.callables.calling import PythonFunction
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice

from .axes.mapped import FoldedAxes
from .formula_parts import formula_height, hidden_height, sign_changes

MAX_SHIFTS = 100_000
# The relative rounding error of a direct sum.
ROUNDING = 2e-15
_BLOCK_FLOATS, _SECONDS_PER_COORDINATE = 2**15, 4e-9


def shifted_mean(
    integrand: Integrand,
    lattice: Lattice,
    shifts: int,
    seed: Seed,
    tent: bool,
    executor: Executor | None,
) -> tuple[Real, Real, list[Real]]:
    """The mean of the lattice rule over random shifts, its standard error, and the mean under each shift."""
    count = parse_integer(shifts, "shifts", least=2, most=MAX_SHIFTS)
    moves = random_shifts(lattice, count, random_generator(seed))
    watched = None
    if integrand.function is not None and executor is None:
        integrand = replace(integrand, function=(watched := _WatchedFunction(integrand.function)))
    mean, error, *_ = Spread.of(means := shifted_means(integrand, lattice, moves, tent, executor))
    if error <= ROUNDING * abs(mean):
        # Equal values are no proof: at a jump, most shifts put equally many nodes on each side. So the error
        # is that of one more shift with one node on the other side.
        if watched is not None and watched.span:
            error = mp.mpf(watched.span) / (lattice.n * count)
        elif integrand.tree is None or sign_changes(integrand.tree) or _has_dormant_part(integrand):
            error = value_span(integrand, mean) / (lattice.n * count)
    return as_real(mean), as_real(max(error, integrand.precision * abs(mean))), means


def function_means(
    function: Callable[[Floats], Floats], box: Integrand, lattice: Lattice, shifts: Floats, *, tent: bool
) -> Floats:
    """The mean under each shift, one a row, of a function that may have several values at a point."""
    rows, in_box = max(_BLOCK_FLOATS // lattice.d, 1), FoldedAxes(box).points if tent else box.in_box
    together, totals = max(rows // lattice.n, 1), []
    for first in range(0, lattice.n, rows):
        block, sums = lattice.points(first, min(first + rows, lattice.n)), []
        for some in np.split(shifts, range(together, len(shifts), together)):
            spend(_SECONDS_PER_COORDINATE * len(some) * block.size)
            unit = (block + some[:, None]).reshape(-1, lattice.d)
            unit -= unit >= 1
            found = function(points := in_box(unit))
            sums.append(found.reshape(len(some), len(block), *found.shape[1:]).sum(1) / lattice.n)
            if not np.isfinite(sums[-1]).all():
                place = np.unravel_index(np.nan_to_num(np.abs(found), nan=np.inf).argmax(), found.shape)
                raise not_finite(points[place[0]].tolist(), found[place], "quad")
        totals.append(np.concatenate(sums))
    return np.asarray(np.sum(totals, axis=0))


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
        scale = mp.ldexp(1, mp.frexp(mp.mpf(max(map(abs, values))))[1])
        is_float = isinstance(values, np.ndarray) and 1e-300 < scale < 1e300
        scaled = np.divide(values, float(scale)) if is_float else np.array([float(v / scale) for v in values])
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
