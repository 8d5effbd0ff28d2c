"""The best Korobov parameter, by trying every one."""

import math
import random
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import partial

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.integers import checked_dimension, parse_integer
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.parallel import checked_executor, ordered_map, threaded_map, worker_count
from mdilr_explorer.lattice.merit.criterion import Criterion, Floats, criterion
from mdilr_explorer.lattice.merit.evaluation import (
    Vectors,
    likely_seconds,
    log_merits,
    merit_seconds,
    refuse_if_slow,
)
from mdilr_explorer.lattice.merit.weights import WeightsLike
from mdilr_explorer.lattice.points import multiples
from mdilr_explorer.lattice.rank1 import Lattice, korobov

# Merits that differ by less than this, relatively, are tied, and the smaller candidate wins.
TIE = 1e-11
PROBES = 5
_TASK_SECONDS = 0.1


@isolated
def best_korobov(
    n: int | str,
    d: int,
    weights: WeightsLike = 1.0,
    *,
    merit: str = "p_alpha",
    alpha: int = 2,
    anchor: float | None = None,
    max_seconds: float | None = None,
    executor: Executor | None = None,
    progress: limits.Progress = None,
) -> Lattice:
    """Find the Korobov lattice with the lowest figure of merit, by trying every a coprime to n.

    Of tied parameters the smallest wins. The work is O(d·n²), so `cbc` is far quicker for large n.

    Parameters
    ----------
    n : int or str
        The number of points, at least 1. Text such as "2^20" is read exactly.
    d : int
        The dimension, from 1 to 100,000.
    weights : float, sequence of float, str, callable or Weights, default 1.0
        How much each axis counts: a number, one for each axis, a formula such as "1/i^2", or a function of
        the axis i = 1…d. See `Weights` for other kinds. From about ten dimensions, use weights that decay.
    merit : {"p_alpha", "worst_case_error"}, default "p_alpha"
        The figure of merit to minimise: see the functions with these names.
    alpha : int, default 2
        The smoothness for "p_alpha": an even number up to 20.
    anchor : float, optional
        The anchor for "worst_case_error", from 0 to 1. By default the space is unanchored.
    max_seconds : float, optional
        Work that is estimated to take longer raises an `InputError`; 300 by default.
    executor : concurrent.futures.Executor or Dask client, optional
        Workers to share the candidates among. By default, threads on this machine share them.
    progress : bool or callable, optional
        True shows a progress bar. A function is called now and then with the fraction that is done.

    Returns
    -------
    Lattice
        The best lattice. Its `a` is the parameter that was found.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> mx.best_korobov(n=89, d=2).a
    34
    """
    n, d = parse_integer(n, "n", least=1), checked_dimension(d)
    with limits.bounded(seconds=max_seconds, progress=progress):
        return korobov(n, best_parameter(criterion(d, weights, merit, alpha, anchor), n, executor), d)


def best_parameter(chosen: Criterion, n: int, executor: Executor | None = None) -> int:
    executor = checked_executor(executor)
    if chosen.d == 1:
        return 1
    count = (n // 2 if n % 2 else n // 4) // worker_count(executor)
    # The second estimate is the better one, but it computes a few merits.
    for estimate in (merit_seconds, parameter_seconds):
        refuse_if_slow(
            limits.on_this_processor(estimate(chosen, n) * count),
            "Trying every a",
            n,
            "CBC is far quicker, and seldom worse.",
        )
    # a and n − a give mirror images of one lattice.
    candidates = [a for a in range(1, max(n // 2, 1) + 1) if math.gcd(a, n) == 1]
    return candidates[first_best(np.concatenate(list(korobov_log_merits(chosen, n, candidates, executor))))]


def parameter_seconds(chosen: Criterion, n: int) -> float:
    """The time of one merit, judged by a few a."""
    generator = random.Random(0)
    return likely_seconds(chosen, n, _vectors(chosen.d, n, [generator.randrange(n) for _ in range(PROBES)]))


def first_best(logs: Floats) -> int:
    return int(np.argmax(logs <= logs.min() + TIE))


def korobov_log_merits(
    chosen: Criterion, n: int, parameters: Sequence[int], executor: Executor | None = None
) -> Iterator[Floats]:
    """The logarithms of the merits, a run of parameters at a time."""
    size = int(_TASK_SECONDS / parameter_seconds(chosen, n)) + 1
    tasks = (parameters[first : first + size] for first in range(0, len(parameters), size))
    work, done = partial(_log_merits, chosen, n), 0
    in_threads = executor is None and len(parameters) > size
    with closing(threaded_map(work, tasks) if in_threads else ordered_map(work, tasks, executor)) as runs:
        for run in runs:
            done += len(run)
            limits.checkpoint(done / len(parameters))
            yield run


def _log_merits(chosen: Criterion, n: int, parameters: Sequence[int]) -> Floats:
    return log_merits(chosen, n, _vectors(chosen.d, n, parameters))


def _vectors(d: int, n: int, parameters: Sequence[int]) -> Vectors:
    a = np.array([parameter % n for parameter in parameters], dtype=np.int64)
    vectors: Vectors = np.full((len(a), d), 1 % n, dtype=np.int64)
    for axis in range(1, d):
        vectors[:, axis] = multiples(vectors[:, axis - 1], a, n)
    return vectors
