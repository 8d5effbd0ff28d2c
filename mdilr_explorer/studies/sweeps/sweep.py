"""Error and time against n, N, d or a."""

import math
import pickle
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from numbers import Real as RealNumber
from typing import Any

import mpmath

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.core.isolation import isolated, warn_caller
from mdilr_explorer.core.parallel import ordered_map
from mdilr_explorer.core.reals import Real
from mdilr_explorer.core.seeds import Seed
from mdilr_explorer.engine.result import Result
from mdilr_explorer.lattice.merit.criterion import criterion
from mdilr_explorer.lattice.merit.weights import WeightsLike
from mdilr_explorer.studies.progress import shares, step
from mdilr_explorer.studies.reference import Reference

from .comparisons import MAX_GAUSS_NODES
from .curves import Sweep
from .design import Design, Lattices, design
from .families import family
from .measuring import measure
from .repeats import CONFIDENCE
from .schedule import COMPARISON_POINTS, integrands, schedule
from .sparse_grid import MAX_LEVEL
from .tally import Tally
from .tasks import SHIFTS, Task

DEFAULT_CURVES = ("SLR", "Imp-LR", "MDI-LR")
_LEAST_REFERENCE_SECONDS = 0.5
_WITHOUT_DISTRIBUTIONS = {
    "completed": "its ghosts may lie outside the unit cube, where there are no quantiles",
    "MDI-LR symbolic": "it has no symbolic form of a quantile function",
}


@isolated
def sweep(
    f: Any,
    *,
    n: Any = None,
    N: Any = None,
    d: Any = None,
    a: Any = None,
    offset: int = 1,
    curves: str | Iterable[str] = DEFAULT_CURVES,
    budget: float = 1.0,
    reference: Real | None = None,
    bounds: Any = None,
    vectorized: bool = True,
    seed: Seed = 0,
    max_seconds: float | None = None,
    executor: Executor | None = None,
    progress: limits.Progress = None,
    repeats: int | None = None,
    tent: bool = False,
    weights: WeightsLike | None = None,
    lattice: Lattices | Mapping[str, Lattices] | None = None,
    distribution: Any = None,
) -> Sweep:
    """Measure the error and time of several rules, as the number of points or the dimension grows.

    Give a list of up to 1,000 values for exactly one of `n`, `N`, `d` and `a`.

    Parameters
    ----------
    f : str, catalogue entry, SymPy expression or callable
        The integrand, in any form that `integrate` takes.
    n : int or list of int, optional
        The number of points; N^d + `offset` by default.
    N : int or list of int, optional
        The number of points for each axis, in place of `n`. If neither is given, N = a.
    d : int or list of int
        The dimension. It is always needed.
    a : int or list of int, optional
        The Korobov parameter; N, or ⌊n^(1/d)⌋, by default.
    offset : int, default 1
        What is added to N^d if `n` is not given.
    curves : str or iterable of str, default ("SLR", "Imp-LR", "MDI-LR")
        "SLR", "Imp-LR" and "completed" are the Korobov lattice, its cell centres and its completed grid,
        summed point by point. "MDI-LR" sums the cell centres by dimension iteration. "SLR" and "completed"
        bring "SLR iterated" and "completed iterated" where dimension iteration applies. "MDI-LR symbolic"
        iterates on symbolic expressions, as the paper does. For comparison there are "Gauss", "sparse grid",
        and the random curves "Monte Carlo", "Sobol" and "shifted lattice".
    budget : float, default 1.0
        Seconds for one run of one point. A sum point by point that would take longer gets an extrapolated
        time and no value. Dimension iteration may take ten times as long, and at least 2 seconds.
    reference : float, optional
        The integral that errors are measured from. By default it is the catalogue's, or else from `quad`.
        It cannot be given when d varies.
    bounds : (low, high), or one such pair for each axis, optional
        The box to integrate over; the unit cube by default.
    vectorized : bool, default True
        False says that a Python function takes one point a call, and not an (m, d) array of them.
    seed : int, numpy.random.Generator or None, default 0
        The seed of the curves that are random.
    max_seconds : float, optional
        The bound on the estimated time of all the sums point by point; 300 by default. A sweep that runs
        far past it returns the points that it has, with an `AccuracyWarning`.
    executor : concurrent.futures.Executor or Dask client, optional
        Where the points are computed. Use processes if the times matter: threads share one CPU clock.
    progress : bool or callable, optional
        True shows a progress bar. A function is called now and then with the fraction that is done.
    repeats : int, optional
        Run each random curve this many times, from 2 to 10,000, and give its root-mean-square error with a
        confidence interval. A run of a shifted lattice is then one random shift of n points.
    tent : bool, default False
        Fold the points of the shifted lattices by x → 1 − |2x − 1|.
    weights : float, sequence of float, str, callable or Weights, optional
        The weights for which the "shifted lattice" is constructed, as by `cbc`, but through the axes in
        order of falling weight. `weights`, `tent` and `lattice` each bring that curve.
    lattice : Lattice, callable, or dict of those, optional
        The "shifted lattice" itself: a `Lattice` whose number of points is a multiple of every `n`, such as
        an embedded one, or a function that returns a lattice for each n. A dict gives a curve for each of
        its entries, named by the key.
    distribution : SciPy distribution, list of d, or str, optional
        Study the expectation of f, as `quad` takes it. Each rule then evaluates f at the quantiles of its
        nodes. "completed" and "MDI-LR symbolic" cannot, and "MDI-LR" needs independent variables.

    Returns
    -------
    Sweep
        A table with a row for each curve and lattice. A point that fails has a `note` in place of a value.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> table = mx.sweep("gaussian", d=[2, 10, 100], a=10, curves="MDI-LR")
    >>> table["d"], table[-1].n == 10**100 + 1
    ([2, 10, 100], True)

    A convergence study:

    >>> sizes = [2**k for k in range(5, 11)]
    >>> table = mx.sweep("gaussian", n=sizes, d=3, curves="Monte Carlo", repeats=32, tent=True)
    >>> [round(table.fit(curve).exponent * 2) / 2 for curve in ("Monte Carlo", "shifted lattice")]
    [-0.5, -2.0]
    """
    options = {"budget": budget, "reference": reference, "bounds": bounds, "seed": seed, "executor": executor}
    options |= {"vectorized": vectorized, "repeats": repeats, "tent": tent, "weights": weights}
    options["distribution"] = distribution
    with limits.bounded(seconds=max_seconds, progress=progress):
        growing = stream(f, n=n, N=N, d=d, a=a, offset=offset, curves=curves, lattice=lattice, **options)
        return _last(growing)


def _last(growing: Iterator[Sweep]) -> Sweep:
    """The whole sweep, or as much of it as was done by the deadline."""
    table = None
    try:
        for table in growing:  # noqa: B007 - the last one is wanted
            pass
    except TooCostlyError:
        if table is None or all(row.value is None for row in table):
            raise
        note = "The sweep ran out of time, so its last points are missing. Raise max_seconds."
        warn_caller(note)
        return replace(table, notes=(*table.notes, note))
    assert table is not None
    return table


def stream(
    f: Any,
    *,
    curves: str | Iterable[str] = DEFAULT_CURVES,
    repeats: int | None = None,
    tent: bool = False,
    weights: WeightsLike | None = None,
    lattice: Lattices | Mapping[str, Lattices] | None = None,
    budget: float = 1.0,
    reference: Real | None = None,
    bounds: Any = None,
    vectorized: bool = True,
    seed: Seed = 0,
    executor: Executor | None = None,
    distribution: Any = None,
    **parameters: Any,
) -> Iterator[Sweep]:
    """The sweep so far, after each point. It raises if no point at all can be had."""
    if not _is_number(budget) or not budget > 0:
        raise InputError(f"budget must be a positive number of seconds, such as 1; got {quoted(budget)}.")
    chosen = design(curves, seed, repeats, tent, weights, lattice)
    against, members = family(**parameters)
    if distribution is not None:
        for curve in chosen.curves:
            if reason := _WITHOUT_DISTRIBUTIONS.get(curve.name):
                raise InputError(f'The curve "{curve.name}" takes no distribution: {reason}. Leave it out.')
    by_dimension = integrands(f, members, bounds, distribution, vectorized)
    if weights is not None:
        criterion(max(by_dimension), weights)  # Weights that do not fit d are refused before any work.
    work = max(budget, _LEAST_REFERENCE_SECONDS)
    tally = Tally(against, by_dimension, _given(reference, against), work, chosen.random)
    entries = schedule(members, by_dimension, chosen, against=against, budget=budget)
    tally.notes.update(_standing_notes(chosen, against, {m.d for m in members} - by_dimension.keys()))
    ends = (getattr(members[0], against), getattr(members[-1], against))
    tasks = [entry.task for entry in entries if entry.admitted]
    with closing(_outcomes(tasks, executor)) as outcomes:
        for entry, share in zip(entries, shares(entry.wait for entry in entries), strict=True):
            with step(*share):
                tally.add(entry, next(outcomes) if entry.admitted else None)
            if tally.rows:
                yield tally.table(ends)
    if not any(row.seconds is not None for row in tally.rows):
        raise tally.refusals[0] if tally.refusals else InputError("No curve has a point here. Raise n.")


def _outcomes(tasks: list[Task], executor: Executor | None) -> Generator[Result | InputError, None, None]:
    if isinstance(executor, ProcessPoolExecutor) and tasks:
        try:
            pickle.dumps([tasks[0].integrand, *(task.random for task in tasks)])
        except (pickle.PicklingError, AttributeError, TypeError):
            raise InputError(
                "The integrand, or a function for the weights, cannot be sent to other processes. Give it as "
                "a formula or as a function at the top level of a module, or leave out the executor."
            ) from None
    return ordered_map(measure, tasks, executor)


def _is_number(value: object) -> bool:
    return isinstance(value, RealNumber | mpmath.mpf) and not isinstance(value, bool)


def _given(reference: Real | None, against: str) -> Reference | None:
    if reference is None:
        return None
    if against == "d":
        raise InputError("One reference cannot serve every d. Leave it out, and quad will find each.")
    if not _is_number(reference) or not -math.inf < reference < math.inf:
        raise InputError(f"reference must be the integral, a finite number; got {quoted(reference)}.")
    return Reference.known(reference, "given")


def _standing_notes(chosen: Design, against: str, unfit: set[int]) -> Iterator[tuple[str, str]]:
    rules, random = {curve.rule for curve in chosen.curves}, chosen.random
    if unfit:
        yield "unfit", f"The formula does not fit d = {', '.join(map(str, sorted(unfit)))}."
    capped = [
        curve.name
        for curve in chosen.curves
        if curve.is_comparison and curve.rule != "gauss" and curve.name not in chosen.given
    ]
    if against in ("d", "a") and capped:
        yield "cap", f"At most {COMPARISON_POINTS:,} points are used here for: {', '.join(capped)}."
    if random.repeats:
        yield (
            "repeats",
            f"The error of a random rule is the root mean square (RMS) over {random.repeats:,} independent "
            f"runs, with a band of {100 * CONFIDENCE:.0f} % confidence. Its time is that of one run.",
        )
    if random.repeats and "sobol" in rules:
        yield "sobol", "Sobol points err rarely but by much, so few runs may show too low an error and band."
    if "shifted" in rules:
        yield "shifts", _about_lattices(chosen)
    if "gauss" in rules:
        yield "gauss", f"Gauss uses N nodes an axis, up to N = {MAX_GAUSS_NODES}."
    if "sparse" in rules:
        yield "sparse", f"The sparse grid is Smolyak's on Fejér's second rule, up to level {MAX_LEVEL}."


def _about_lattices(chosen: Design) -> str:
    random = chosen.random
    shifts = f"{SHIFTS} shifts" if random.repeats is None else "one random shift a run"
    how = f"with {shifts}{' and the tent transform' * random.tent}"
    sentences = [f"Each given lattice is summed {how}."] if chosen.given else []
    if any(curve.rule == "shifted" and curve.name not in chosen.given for curve in chosen.curves):
        weights = "" if random.weights is None else " for the given weights"
        sentences.append(f"The shifted lattice is from CBC{weights}, {how}; its time leaves out the search.")
    if random.repeats is None:
        sentences.append(
            "A bar is one standard error each way; if it reaches zero, only its upper half is drawn."
        )
    return " ".join(sentences)
