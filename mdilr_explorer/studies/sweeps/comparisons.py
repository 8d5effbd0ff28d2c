"""Other ways to spend the same number of points: Monte Carlo, Sobol, Gauss and a good shifted lattice."""

import math
import sys
from collections.abc import Callable

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import InputError, MethodError
from mdilr_explorer.core.reals import Real, as_real, mp
from mdilr_explorer.engine.result import Result
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand

from .tasks import Task

SHIFTS = 8
MAX_GAUSS_NODES = 128
_BLOCK_COORDINATES = 2**17
# Relative to the compiled direct sum: NumPy's passes over a block, and the search for a good vector.
_NUMPY_FACTOR = 8
_SEARCH_SECONDS_PER_COORDINATE = 6e-8


def comparison_size(rule: str, points: int, per_axis: int) -> int:
    """The `size` of a task that uses at most `points` points, or 0 if there is none."""
    power_of_two = 1 << (points.bit_length() - 1)
    if rule == "gauss":
        return per_axis if per_axis <= MAX_GAUSS_NODES else 0
    if rule == "shifted":
        return power_of_two if power_of_two >= 2 * SHIFTS else 0
    return power_of_two if rule == "sobol" else points


def comparison_seconds(task: Task, direct_seconds: Real) -> Real:
    """The whole wait for a task, given that for a direct sum over as many points."""
    if task.curve.rule != "shifted":
        return _NUMPY_FACTOR * direct_seconds
    return direct_seconds + mp.mpf(task.size) / SHIFTS * task.lattice.d * _SEARCH_SECONDS_PER_COORDINATE


def compare(task: Task) -> Result:
    integrand, d = task.integrand, task.lattice.d
    match task.curve.rule:
        case "gauss":
            from mdilr_explorer.engine.quad.integral import gauss

            return gauss(integrand, d, task.size)
        case "shifted":
            from mdilr_explorer.engine.integrate import integrate
            from mdilr_explorer.lattice.search.cbc import good_lattice

            lattice = good_lattice(task.size // SHIFTS, d)
            return integrate(integrand, lattice, shifts=SHIFTS, seed=task.seed)
        case "sobol":
            return _sampled(task, _sobol(d, task.seed))
    # The size is part of the seed, or the errors along a curve would share their luck.
    generator = np.random.default_rng([task.seed, task.size])
    return _sampled(task, lambda count: generator.random((count, d)))


def _sobol(d: int, seed: int) -> Callable[[int], np.ndarray]:
    from scipy.stats import qmc

    if d > qmc.Sobol.MAXDIM:
        raise InputError(f"SciPy has Sobol points up to d = {qmc.Sobol.MAXDIM:,}. Choose a smaller d.")
    return qmc.Sobol(d, bits=52, rng=seed).random


def _sampled(task: Task, draw: Callable[[int], np.ndarray]) -> Result:
    stopwatch = Stopwatch()
    # A power of two, which Sobol points need.
    block = 1 << max(_BLOCK_COORDINATES // task.lattice.d, 1).bit_length() - 1
    sums = []
    for start in range(0, task.size, block):
        limits.checkpoint(start / task.size)
        values = _values(task.integrand, draw(min(block, task.size - start)), task.curve.name)
        sums.append(float(np.sum(values / task.size)))
    mean = math.fsum(sums)
    if abs(mean) < sys.float_info.min and not _vanishes(task.integrand):
        raise MethodError("Its values are too small for floats here. Scale the integrand, or lower d.")
    seconds, cpu_seconds = stopwatch.read()
    return Result(
        value=as_real(task.integrand.volume * mean),
        rule=task.curve.rule,
        method="direct",
        nodes=task.size,
        seconds=seconds,
        cpu_seconds=cpu_seconds,
    )


def _values(integrand: Integrand, points: np.ndarray, name: str) -> np.ndarray:
    from mdilr_explorer.engine.direct.failure import not_finite

    points = integrand.in_box(points)
    values = evaluate(integrand, points)
    if not (finite := np.isfinite(values)).all():
        first = int(finite.argmin())
        raise not_finite(points[first], float(values[first]), name)
    return values


def _vanishes(integrand: Integrand) -> bool:
    """Whether a mean of zero is true, as for an indicator that no point hit, and not an underflow."""
    from mdilr_explorer.engine.integrate import integrate
    from mdilr_explorer.lattice.rank1 import korobov

    centre = integrate(integrand, korobov(1, 1, integrand.d), rule="improved").value
    return isinstance(centre, float)
