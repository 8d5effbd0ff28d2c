"""Other ways to spend as many points: Monte Carlo, Sobol, Gauss, sparse grids, shifted lattices."""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import InputError, MethodError
from mdilr_explorer.core.reals import Real, as_real, mp
from mdilr_explorer.engine.result import Result, rule_result
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice, korobov
from mdilr_explorer.studies.mapped import MappedIntegrand
from mdilr_explorer.studies.progress import step

from .repeats import Runs, rms_error
from .sparse_grid import finest_level, grid_blocks, grid_size
from .tasks import SHIFTS, Randomisation, Task

MAX_GAUSS_NODES = 128
_BLOCK_COORDINATES = 2**17
# Relative to the compiled direct sum: NumPy's passes over a block, and the search for a good vector.
_NUMPY_FACTOR = 8
_SEARCH_SECONDS_PER_COORDINATE = 6e-8


def comparison_size(rule: str, points: int, per_axis: int, d: int, random: Randomisation) -> int:
    """The `size` of a task that uses at most `points` points, or 0 if there is none."""
    power_of_two = 1 << (points.bit_length() - 1)
    if rule == "gauss":
        return per_axis if per_axis <= MAX_GAUSS_NODES else 0
    if rule == "sparse":
        level = finest_level(points, d)
        return grid_size(level, d) if level else 0  # Level 0 is the centre alone.
    if rule == "shifted" and not random.repeats:
        return power_of_two if power_of_two >= 2 * SHIFTS else 0
    return power_of_two if rule == "sobol" else points


def comparison_seconds(task: Task, direct_seconds: Real) -> Real:
    """The whole wait for one run of a task, given that for a direct sum over as many points."""
    if task.curve.rule != "shifted":
        return _NUMPY_FACTOR * direct_seconds
    coordinates = mp.mpf(task.size) / task.random.shifts * task.lattice.d
    return direct_seconds + coordinates * _SEARCH_SECONDS_PER_COORDINATE / task.runs


def compare(task: Task) -> Result:
    integrand, d, seed = task.integrand, task.lattice.d, task.random.seed
    match task.curve.rule:
        case "gauss":
            from mdilr_explorer.engine.quad.iteration.gauss import gauss

            return gauss(integrand, d, task.size)
        case "shifted":
            from mdilr_explorer.engine.integrate import integrate

            lattice, note = _lattice(task)
            return replace(
                integrate(integrand, lattice, shifts=SHIFTS, seed=seed, tent=task.random.tent), note=note
            )
        case "sparse":
            return _summed(task, grid_blocks(finest_level(task.size, d), d, _block_rows(d)))
        case "sobol":
            return _summed(task, _samples(task, seed))
    # The size is part of the seed, or the errors along a curve would share their luck.
    return _summed(task, _samples(task, np.random.default_rng([seed, task.size])))


def repeated(task: Task) -> Runs:
    """Independent runs of a random rule. The least time counts, which leaves out imports and most noise."""
    lattice, note = _lattice(task) if task.curve.rule == "shifted" else (None, "")
    runs = []
    for run in range(task.runs):
        generator = np.random.default_rng([task.random.seed, task.size, run])
        with step(run / task.runs, (run + 1) / task.runs):
            runs.append(
                _shifted(task, lattice, generator) if lattice else _summed(task, _samples(task, generator))
            )
    values = tuple(run.value for run in runs)
    return Runs(
        values=values,
        note=note,
        value=as_real(mp.fsum(values) / task.runs),
        error=as_real(mp.mpf(rms_error(values).error) / math.sqrt(task.runs)),
        error_kind="standard error",
        rule=task.curve.rule,
        method="direct",
        nodes=task.size,
        seconds=min(run.seconds for run in runs),
        cpu_seconds=min(run.cpu_seconds for run in runs),
    )


def _lattice(task: Task) -> tuple[Lattice, str]:
    """The lattice to shift, and a warning if the user's weights have made it repeat components."""
    from mdilr_explorer.lattice.search.cbc import good_lattice, repeated_components, weighted_lattice

    n, d, weights = task.size // task.random.shifts, task.lattice.d, task.random.weights
    if task.given or weights is None:
        return task.given or good_lattice(n, d), ""
    lattice = weighted_lattice(n, d, weights)
    return lattice, repeated_components(lattice)


def _shifted(task: Task, lattice: Lattice, generator: np.random.Generator) -> Result:
    from mdilr_explorer.engine.direct import direct_mean

    shift, stopwatch = generator.random(lattice.d), Stopwatch()
    mean = direct_mean(task.integrand, lattice, "lattice", shift=shift, tent=task.random.tent)
    return rule_result(task.integrand, mean, "lattice", "direct", lattice.n, stopwatch)


def _block_rows(d: int) -> int:
    """A power of two, which Sobol points need."""
    return 1 << max(_BLOCK_COORDINATES // d, 1).bit_length() - 1


def _samples(task: Task, seed: Any) -> Iterator[tuple[np.ndarray, None]]:
    """Blocks of Sobol or random points. Scrambling is done at once, so that it is not timed with them."""
    d, rows = task.lattice.d, _block_rows(task.lattice.d)
    draw = _sobol(d, seed) if task.curve.rule == "sobol" else lambda count: seed.random((count, d))
    return ((draw(min(rows, task.size - start)), None) for start in range(0, task.size, rows))


def _sobol(d: int, seed: Any) -> Callable[[int], np.ndarray]:
    from scipy.stats import qmc

    if d > qmc.Sobol.MAXDIM:
        raise InputError(f"SciPy has Sobol points up to d = {qmc.Sobol.MAXDIM:,}. Choose a smaller d.")
    return qmc.Sobol(d, bits=52, rng=seed).random


def _summed(task: Task, blocks: Iterator[tuple[np.ndarray, np.ndarray | None]]) -> Result:
    """Each block holds points of the unit cube and their weights, or None for equal weights."""
    stopwatch, sums, done = Stopwatch(), [], 0
    for points, weights in blocks:
        limits.checkpoint(done / task.size)
        values = _values(task.integrand, points, task.curve.name)
        sums.append(float(np.sum(values / task.size if weights is None else values * weights)))
        done += len(points)
    mean = math.fsum(sums)
    if abs(mean) < sys.float_info.min and not _vanishes(task.integrand):
        raise MethodError("Its values are too small for floats here. Scale the integrand, or lower d.")
    return rule_result(task.integrand, mean, task.curve.rule, "direct", task.size, stopwatch)


def _values(integrand: Integrand, points: np.ndarray, name: str) -> np.ndarray:
    from mdilr_explorer.engine.direct.failure import not_finite

    values = evaluate(integrand, integrand.in_box(points))
    if not (finite := np.isfinite(values)).all():
        first = int(finite.argmin())
        place = integrand.points if isinstance(integrand, MappedIntegrand) else integrand.in_box
        raise not_finite(place(points[first : first + 1])[0], float(values[first]), name)
    return values


def _vanishes(integrand: Integrand) -> bool:
    """Whether a mean of zero is true, as for an indicator that no point hit, and not an underflow."""
    from mdilr_explorer.engine.integrate import integrate

    centre = integrate(integrand, korobov(1, 1, integrand.d), rule="improved").value
    return isinstance(centre, float)
