"""Figures of merit, to at least six digits however small they are.

A merit is the mean of terms of size 1 that nearly cancel. It is summed with 32 digits, and summed again in
integers, with as many bits as it takes, if those leave too few.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.reals import Real, as_real, format_seconds, mp
from mdilr_explorer.lattice.points import multiples
from mdilr_explorer.lattice.rank1 import Lattice, checked_lattice

from .criterion import Criterion, Floats, criterion
from .kernel import MAX_N, point_sums
from .levels import Levels, total_at_mean
from .weights import WeightsLike

Vectors = NDArray[np.int64]

_PAIR_BITS = 102
_SPARE_BITS = 20
_CALL_SECONDS = 0.05
# Longer runs of additions in one lane would lose more bits than `_enough` allows for.
_MAX_SPAN = 2**17
# Seconds for one point, axis and level.
_PAIR_SECONDS = 1.5e-9
_FIXED_SECONDS = 3e-7


@isolated
def p_alpha(
    lattice: Lattice,
    alpha: int = 2,
    weights: WeightsLike = 1.0,
    *,
    max_seconds: float | None = None,
    progress: limits.Progress = None,
) -> Real:
    """Compute the figure of merit P_α of a lattice. Lower is better.

    P_α is the sum of γ_u / Π_(i∈u) |h_i|^α over the integer vectors h ≠ 0 with h·z ≡ 0 (mod n), where u
    holds the axes with h_i ≠ 0. It is the squared worst-case error in the Korobov space; γ is not squared.

    Parameters
    ----------
    lattice : Lattice
        The lattice to judge.
    alpha : int, default 2
        The smoothness α: an even number up to 20.
    weights : float, sequence of float, str, callable or Weights, default 1.0
        How much each axis counts: a number, one for each axis, a formula such as "1/i^2", or a function of
        the axis i = 1…d. See `Weights` for other kinds. From about ten dimensions, use weights that decay.
    max_seconds : float, optional
        Work that is estimated to take longer raises an `InputError`; 300 by default.
    progress : bool or callable, optional
        True shows a progress bar. A function is called now and then with the fraction that is done.

    Returns
    -------
    float or mpmath.mpf
        The value, with at least six correct digits. It is an mpf only outside the range of floats.

    See Also
    --------
    worst_case_error

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> print(f"{mx.p_alpha(mx.fibonacci(10)):.4f}")
    0.0160
    """
    with limits.bounded(seconds=max_seconds, progress=progress):
        return merit(criterion(checked_lattice(lattice).d, weights, alpha=alpha), lattice)


@isolated
def worst_case_error(
    lattice: Lattice,
    weights: WeightsLike = 1.0,
    *,
    anchor: float | None = None,
    max_seconds: float | None = None,
    progress: limits.Progress = None,
) -> Real:
    """Compute the worst-case error of a randomly shifted lattice rule in a weighted Sobolev space.

    The error is the root mean square over all shifts. Unlike `p_alpha`, it is not squared.

    Parameters
    ----------
    lattice : Lattice
        The lattice to judge.
    weights : float, sequence of float, str, callable or Weights, default 1.0
        How much each axis counts: a number, one for each axis, a formula such as "1/i^2", or a function of
        the axis i = 1…d. See `Weights` for other kinds. From about ten dimensions, use weights that decay.
    anchor : float, optional
        The anchor of the space, from 0 to 1. By default the space is unanchored.
    max_seconds : float, optional
        Work that is estimated to take longer raises an `InputError`; 300 by default.
    progress : bool or callable, optional
        True shows a progress bar. A function is called now and then with the fraction that is done.

    Returns
    -------
    float or mpmath.mpf
        The value, with at least six correct digits. It is an mpf only outside the range of floats.

    Examples
    --------
    In one dimension the error is 1/(n·√6):

    >>> import mdilr_explorer as mx
    >>> print(f"{mx.worst_case_error(mx.Lattice(10, [1])):.6f}")
    0.040825
    """
    with limits.bounded(seconds=max_seconds, progress=progress):
        chosen = criterion(checked_lattice(lattice).d, weights, "worst_case_error", anchor=anchor)
        return as_real(mp.sqrt(merit(chosen, lattice)))


def merit(chosen: Criterion, lattice: Lattice) -> Real:
    refuse_if_slow(limits.on_this_processor(merit_seconds(chosen, lattice.n)), "This merit", lattice.n)
    vectors = np.array([lattice.residues], dtype=np.int64)
    return from_logarithm(log_merits(chosen, lattice.n, vectors, report=True)[0])


def from_logarithm(value: float) -> Real:
    return as_real(mp.exp(value))


def merit_seconds(chosen: Criterion, n: int) -> Real:
    return mp.mpf(n // 2 + 100) * _point_work(chosen) * _PAIR_SECONDS


def likely_seconds(chosen: Criterion, n: int, vectors: Vectors) -> float:
    """The mean time of a merit like these, some of which may need long arithmetic."""
    if chosen.log_scale() == -math.inf:
        return float(merit_seconds(chosen, n))
    unresolved = np.mean([not _is_resolved(chosen, mean) for mean in _pair_means(chosen, n, vectors, False)])
    long = _fixed_seconds(chosen, n, starting_bits(chosen, n))
    return float(merit_seconds(chosen, n) + unresolved * long)


def refuse_if_slow(seconds: Real, what: str, n: int, remedy: str = "Choose a smaller n or d.") -> None:
    bound = limits.current().seconds
    if seconds > bound or n > MAX_N:
        raise TooCostlyError(
            f"{what} would take about {format_seconds(seconds)} at n = {format_integer(n)}, "
            f"and the bound (max_seconds) is {format_seconds(bound)}. {remedy}"
        )


def log_merits(chosen: Criterion, n: int, vectors: Vectors, *, report: bool = False) -> Floats:
    """The logarithm of the merit of each row of residues. `report` passes the progress on."""
    if (scale := chosen.log_scale()) == -math.inf:
        return np.full(len(vectors), scale)
    logs = []
    for vector, mean in zip(vectors, _pair_means(chosen, n, vectors, report), strict=True):
        resolved = _is_resolved(chosen, mean)
        logs.append(math.log(mean) if resolved else _exact_log_mean(chosen, n, vector, report))
    return np.array(logs) + scale


def _point_work(chosen: Criterion) -> float:
    return (chosen.d + 0.5) * (1 + chosen.alpha / 4 + min(chosen.levels, (chosen.d + 1) / 2))


def _enough(chosen: Criterion) -> int:
    """How many units in the last place a mean must have for its leading digits to be right."""
    return (chosen.d + 30) << _SPARE_BITS


def _is_resolved(chosen: Criterion, mean: float) -> bool:
    return bool(mean * 2**_PAIR_BITS > _enough(chosen))


def _fixed_seconds(chosen: Criterion, n: int, bits: int) -> float:
    return n / 2 * _point_work(chosen) * _FIXED_SECONDS * (1 + (bits / 500) ** 2)


def _pair(value: Fraction) -> tuple[float, float]:
    return float(value), float(value - Fraction(float(value)))


def _pair_means(chosen: Criterion, n: int, vectors: Vectors, report: bool) -> list[float]:
    unit = Fraction(1, 2 ** n.bit_length())
    powers = reversed(range(len(chosen.shape)))
    shape = np.array(
        [_pair(c / (n * unit) ** (2 * power)) for c, power in zip(chosen.shape, powers, strict=True)]
    )
    fixed = (shape, float(unit), np.ascontiguousarray(chosen.steps), chosen.mix())
    constant = _pair(Fraction(-n * total_at_mean(chosen, 128), 2**128))
    half, per_call = n // 2 + 1, int(_CALL_SECONDS / (_PAIR_SECONDS * _point_work(chosen))) + 16
    length = min(per_call, _MAX_SPAN, half)
    means, rows = [], per_call // length
    for top in range(0, len(vectors), rows):
        batch = vectors[top : top + rows].astype(float)
        parts = [np.tile(constant, (len(batch), 1))]
        for first in range(0, half, length):
            limits.checkpoint((top + len(batch) * first / half) / len(vectors) if report else None)
            parts.append(point_sums(batch, n, (first, min(first + length, half)), *fixed))
        means += [math.fsum(terms) / n for terms in np.hstack(parts).tolist()]
    return means


def starting_bits(chosen: Criterion, n: int) -> int:
    """Enough for a mean as small as n^−α, in whole bytes."""
    return (chosen.alpha * n.bit_length() + _enough(chosen).bit_length() + 40) // 8 * 8


def _exact_log_mean(chosen: Criterion, n: int, vector: Vectors, report: bool) -> float:
    bits = starting_bits(chosen, n)
    while True:
        seconds = _fixed_seconds(chosen, n, bits)
        refuse_if_slow(
            seconds, "A merit this small needs long arithmetic, which", n, "Choose a smaller n or alpha."
        )
        total = _fixed_sum(chosen, n, vector, bits, report) - n * total_at_mean(chosen, bits)
        if total > n * _enough(chosen) << _SPARE_BITS:
            return float(mp.log(mp.ldexp(total, -bits) / n))
        bits *= 2


def _fixed_sum(chosen: Criterion, n: int, vector: Vectors, bits: int, report: bool) -> int:
    half, length, total = n // 2 + 1, 2**14 // chosen.levels + 1, 0
    for first in range(0, half, length):
        j = np.arange(first, min(first + length, half), dtype=np.int64)
        levels = Levels(chosen, len(j), bits)
        for part in vector:
            limits.checkpoint(first / half if report else None)
            levels.advance(levels.kernel(multiples(j, part, n), n))
        terms = levels.total()
        total += 2 * terms.sum() - terms[(j == 0) | (2 * j == n)].sum()
    return total
