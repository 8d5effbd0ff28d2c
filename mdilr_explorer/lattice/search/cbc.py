"""Component-by-component construction: each z_i minimises the merit with the earlier ones held fixed."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import lru_cache, partial
from itertools import islice

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.integers import checked_dimension, parse_integer
from mdilr_explorer.core.isolation import isolated, warn_caller
from mdilr_explorer.core.parallel import checked_executor, ordered_map
from mdilr_explorer.core.reals import mp
from mdilr_explorer.lattice.merit.criterion import Criterion, criterion
from mdilr_explorer.lattice.merit.evaluation import refuse_if_slow
from mdilr_explorer.lattice.merit.weights import WeightsLike, as_weights, log_product_weights
from mdilr_explorer.lattice.rank1 import Lattice

from .construction import Construction, shortlist
from .embedded import checked_sizes, embedded_components
from .units import refuse_if_large

# Seconds for one point and component.
_FFT_SECONDS = 4e-8
_LEVEL_SECONDS = 3e-9


@isolated
def cbc(
    n: int | str,
    d: int,
    weights: WeightsLike = 1.0,
    *,
    embedded_from: int | str | None = None,
    merit: str = "p_alpha",
    alpha: int = 2,
    anchor: float | None = None,
    max_seconds: float | None = None,
    executor: Executor | None = None,
    progress: limits.Progress = None,
) -> Lattice:
    """Construct a good lattice component by component (CBC).

    From z_1 = 1, each component is the number coprime to n that minimises the figure of merit, with the
    earlier components held fixed. Of tied candidates the smallest wins. The work is O(d·n·log n), by Nuyens
    and Cools's fast construction, for prime and composite n alike.

    Parameters
    ----------
    n : int or str
        The number of points, at least 1. Text such as "2^20" is read exactly.
    d : int
        The dimension, from 1 to 100,000.
    weights : float, sequence of float, str, callable or Weights, default 1.0
        How much each axis counts: a number, one for each axis, a formula such as "1/i^2", or a function of
        the axis i = 1…d. See `Weights` for other kinds. From about ten dimensions, use weights that decay.
    embedded_from : int or str, optional
        A power of two, at most n, which must be one too. The lattice is then good at every power of two from
        this one to n, so that a sample can be doubled without losing its points. Each component minimises
        the greatest ratio, over those sizes, of the merit to that of the lattice constructed for that size
        alone (Cools, Kuo and Nuyens). At large n this takes about four times as long.
    merit : {"p_alpha", "worst_case_error"}, default "p_alpha"
        The figure of merit to minimise: see the functions with these names.
    alpha : int, default 2
        The smoothness for "p_alpha": an even number up to 20.
    anchor : float, optional
        The anchor for "worst_case_error", from 0 to 1. By default the space is unanchored.
    max_seconds : float, optional
        Work that is estimated to take longer raises an `InputError`; 300 by default.
    executor : concurrent.futures.Executor or Dask client, optional
        Where to run. Each component needs the one before, so the whole construction is one task.
    progress : bool or callable, optional
        True shows a progress bar. A function is called now and then with the fraction that is done.

    Returns
    -------
    Lattice
        The lattice that was constructed.

    Warns
    -----
    AccuracyWarning
        If a component repeats an earlier one, so that the points lie on a diagonal in that pair of axes.

    See Also
    --------
    best_korobov

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> mx.cbc(n=89, d=2)  # a Fibonacci lattice
    Lattice(n=89, d=2, z=(1, 34))

    In radical-inverse order, the first 64, 128, … points of an embedded lattice are each a good lattice:

    >>> embedded = mx.cbc(2**10, d=4, weights="1/i^2", embedded_from=2**6)
    >>> engine = embedded.engine(order="radical_inverse", seed=0)
    >>> first, more = engine.random(64), engine.random(64)
    """
    n, d = parse_integer(n, "n", least=1), checked_dimension(d)
    with limits.bounded(seconds=max_seconds, progress=progress):
        chosen = criterion(d, weights, merit, alpha, anchor)
        sizes = [n] if embedded_from is None else checked_sizes(embedded_from, n)
        _refuse_if_costly(chosen, *sizes)
        (lattice,) = ordered_map(partial(_construct, chosen), [sizes], checked_executor(executor))
        limits.checkpoint(1.0)
    if note := repeated_components(lattice):
        warn_caller(note)
    return lattice


def weighted_lattice(n: int, d: int, weights: WeightsLike) -> Lattice:
    """`cbc` through the axes in order of falling weight, so that the best components go where they count.

    It does not warn. The caller reports `repeated_components`, if they matter to it.
    """
    logs = log_product_weights(as_weights(weights), d)
    order = np.argsort(-logs, kind="stable")
    if (np.diff(order) < 0).any():
        weights = replace(as_weights(weights), product=tuple(map(mp.exp, logs[order])))
    z = _construct(criterion(d, weights), [n]).z
    return Lattice(n, [z[rank] for rank in np.argsort(order)])


def repeated_components(lattice: Lattice) -> str:
    """A warning with its remedy if two components are equal up to sign, and otherwise the empty string."""
    n, first_axes, repeats = lattice.n, dict[int, int](), []
    for axis, part in enumerate(lattice.residues, start=1):
        if (earlier := first_axes.setdefault(min(part, n - part), axis)) != axis:
            repeats.append((earlier, axis))
    if not repeats:
        return ""
    # A component and n minus it count as one, and both must be coprime to n.
    choices = (part for part in range(1, n // 2 + 1) if math.gcd(part, n) == 1)
    remedy = "Use small weights that decay slowly, such as 0.1/i, or a larger n."
    if len(list(islice(choices, lattice.d))) < lattice.d:
        remedy = f"Use a larger n: this one has fewer than {lattice.d:,} components to choose from."
    earlier, axis = repeats[0]
    return (
        f"Only {len(first_axes):,} of the {lattice.d:,} components differ up to sign, so the points lie on a "
        f"diagonal in some pairs of axes, first in axes {earlier} and {axis}. That does harm unless the "
        f"integrand hardly depends on the axes that repeat. {remedy}"
    )


def _construct(chosen: Criterion, sizes: list[int]) -> Lattice:
    if len(sizes) > 1:
        return Lattice(sizes[-1], embedded_components(chosen, sizes))
    z: list[int] = []
    for part in components(chosen, sizes[0]):
        z.append(part)
        limits.checkpoint(len(z) / chosen.d)
    return Lattice(sizes[0], z)


@lru_cache(maxsize=32)
def good_lattice(n: int, d: int) -> Lattice:
    """A lattice for an integrand of which nothing is known.

    The weights decay slowly, and no component is used twice while another is left, since two equal components
    would put a whole projection on a diagonal.
    """
    chosen = criterion(d, 0.1 / np.arange(1, d + 1))
    _refuse_if_costly(chosen, n)
    if n < 5:
        return Lattice(n, [1] * d)
    search, z = Construction(chosen, n), []
    used = np.zeros(len(search.candidates), dtype=bool)
    for axis in range(d):
        limits.checkpoint()
        if used.all():
            used[:] = False
        if axis:
            scores, noise, _ = search.scores(search.levels.coupling())
            place = search.smallest(shortlist(np.where(used, np.inf, scores), noise))
        else:
            place = 0
        z.append(search.accept(place))
        used |= search.candidates == z[-1]
    return Lattice(n, z)


def components(chosen: Criterion, n: int) -> Iterator[int]:
    _refuse_if_costly(chosen, n)
    if n < 5:  # ±1 are the only units.
        yield from [1] * chosen.d
        return
    search = Construction(chosen, n)
    for _ in range(chosen.d):
        yield search.accept(search.best())


def cbc_seconds(chosen: Criterion, n: int) -> float:
    return mp.mpf(n + 10_000) * chosen.d * (_FFT_SECONDS + _LEVEL_SECONDS * chosen.levels)


def _refuse_if_costly(chosen: Criterion, *sizes: int) -> None:
    """Several sizes mean an embedded lattice. They add up to 2n, and each is constructed twice."""
    n, factor = sizes[-1], min(len(sizes), 2)
    refuse_if_slow(factor * sum(cbc_seconds(chosen, size) for size in sizes), "This construction", n)
    refuse_if_large(n, factor * (40 + 4 * chosen.levels), "Choose a smaller n.")
