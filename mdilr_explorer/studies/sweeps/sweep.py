"""Error and time against n, N, d or a."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import asdict
from numbers import Real as RealNumber
from typing import Any

import mpmath

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import InputError, MethodError
from mdilr_explorer.core.integers import format_integer, parse_integer, quoted
from mdilr_explorer.core.parallel import ordered_map
from mdilr_explorer.core.reals import Real, as_real, format_real
from mdilr_explorer.engine.result import Result
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.studies.progress import shares, step
from mdilr_explorer.studies.reference import Reference, reference_for

from .comparisons import MAX_GAUSS_NODES, SHIFTS
from .curves import Point, Sweep
from .families import family
from .measuring import measure
from .schedule import COMPARISON_POINTS, ScheduledPoint, integrands, schedule
from .tasks import CURVES, Curve

DEFAULT_CURVES = ("SLR", "Imp-LR", "MDI-LR")
_LEAST_REFERENCE_SECONDS = 0.5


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
    seed: int = 0,
    max_seconds: float | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], object] | None = None,
) -> Sweep:
    """Measure the error and time of several rules along a family of Korobov lattices.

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
        "SLR", "Imp-LR" and "completed" are the standard, improved and completed lattice rules, summed
        point by point. "MDI-LR" is the improved rule by dimension iteration. "SLR" and "completed" bring
        "SLR iterated" and "completed iterated" where dimension iteration applies. For comparison there are
        "Monte Carlo", "Sobol", "Gauss" and "shifted lattice".
    budget : float, default 1.0
        Seconds for one point. A sum point by point that would take longer gets an extrapolated time and no
        value. Dimension iteration may take ten times as long, and at least 2 seconds.
    reference : float, optional
        The integral that errors are measured from. By default it is the catalogue's, or else from `quad`.
        It cannot be given when d varies.
    bounds : (low, high), or one such pair for each axis, optional
        The box to integrate over; the unit cube by default.
    seed : int, default 0
        The seed of the curves that are random.
    max_seconds : float, optional
        The bound on the estimated time of all the sums point by point; 300 by default.
    executor : concurrent.futures.Executor or Dask client, optional
        Where the points are computed. Use processes if the times matter: threads share one CPU clock.
    progress : callable, optional
        Called now and then with the fraction of the work that is done.

    Returns
    -------
    Sweep
        A table with a row for each curve and lattice.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> table = mx.sweep("gaussian", d=[2, 10, 100], a=10, curves="MDI-LR")
    >>> table["d"], table[-1].n == 10**100 + 1
    ([2, 10, 100], True)
    """
    options = {"budget": budget, "reference": reference, "bounds": bounds, "seed": seed, "executor": executor}
    with limits.bounded(seconds=max_seconds, progress=progress):
        growing = stream(f, n=n, N=N, d=d, a=a, offset=offset, curves=chosen_curves(curves), **options)
        return deque(growing, maxlen=1)[0]


def chosen_curves(names: str | Iterable[str]) -> list[Curve]:
    known = {name.lower(): name for name in CURVES}
    wanted = set()
    for name in [names] if isinstance(names, str) or not isinstance(names, Iterable) else names:
        if not isinstance(name, str) or name.lower() not in known:
            raise InputError(f"There is no curve {quoted(name)}. Choose from {', '.join(CURVES)}.")
        wanted |= {known[name.lower()], f"{known[name.lower()]} iterated"}
    if not wanted:
        raise InputError(f"Choose at least one curve, such as {', '.join(DEFAULT_CURVES)}.")
    return [curve for name, curve in CURVES.items() if name in wanted]


def stream(
    f: Any,
    *,
    curves: list[Curve],
    budget: float = 1.0,
    reference: Real | None = None,
    bounds: Any = None,
    seed: int = 0,
    executor: Executor | None = None,
    **parameters: Any,
) -> Iterator[Sweep]:
    """The sweep so far, after each point. It raises if no point at all can be had."""
    if not _is_number(budget) or not budget > 0:
        raise InputError(f"budget must be a positive number of seconds, such as 1; got {quoted(budget)}.")
    seed = parse_integer(seed, "seed", least=0)
    against, members = family(**parameters)
    by_dimension = integrands(f, members, bounds)
    tally = _Tally(against, by_dimension, _given(reference, against), max(budget, _LEAST_REFERENCE_SECONDS))
    entries = schedule(members, by_dimension, curves, against=against, budget=budget, seed=seed)
    tally.notes.update(_standing_notes(curves, against, {m.d for m in members} - by_dimension.keys()))
    ends = (getattr(members[0], against), getattr(members[-1], against))
    with closing(ordered_map(measure, (e.task for e in entries if e.admitted), executor)) as outcomes:
        for entry, share in zip(entries, shares(e.work * e.admitted for e in entries), strict=True):
            with step(*share):
                tally.add(entry, next(outcomes) if entry.admitted else None)
            if tally.rows:
                yield tally.table(ends)
    if not any(row.seconds is not None for row in tally.rows):
        raise tally.refusals[0] if tally.refusals else InputError("No curve has a point here. Raise n.")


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


def _standing_notes(curves: list[Curve], against: str, unfit: set[int]) -> Iterator[tuple[str, str]]:
    rules = {curve.rule for curve in curves}
    if unfit:
        yield "unfit", f"The formula does not fit d = {', '.join(map(str, sorted(unfit)))}."
    if against in ("d", "a") and rules & {"monte_carlo", "sobol", "shifted"}:
        yield (
            "cap",
            f"Monte Carlo, Sobol and the shifted lattice use at most {COMPARISON_POINTS:,} points here.",
        )
    if "shifted" in rules:
        yield (
            "shifts",
            f"The shifted lattice is from CBC, with {SHIFTS} shifts; its time leaves out the search. "
            "A bar is one standard error each way; if it reaches zero, only its upper half is drawn.",
        )
    if "gauss" in rules:
        yield "gauss", f"Gauss uses N nodes an axis, up to N = {MAX_GAUSS_NODES}."


class _Tally:
    """Turns outcomes into rows, and refusals into notes."""

    def __init__(
        self, against: str, by_dimension: dict[int, Integrand], given: Reference | None, seconds: float
    ) -> None:
        self.rows: list[Point] = []
        self.notes: dict[str, str] = {}
        self.refusals: list[InputError] = []
        self._against, self._label = against, next(iter(by_dimension.values())).label
        self._references: dict[int, Reference | None] = dict.fromkeys(by_dimension, given) if given else {}
        self._reference_seconds = min(seconds, limits.current().seconds)
        self._longest: dict[Curve, tuple[Real, Result]] = {}

    def table(self, ends: tuple[int, ...]) -> Sweep:
        return Sweep(tuple(self.rows), self._label, self._against, tuple(self.notes.values()), ends)

    def add(self, entry: ScheduledPoint, outcome: Result | InputError | None) -> None:
        curve = entry.task.curve
        if isinstance(outcome, Result) and entry.work > self._longest.get(curve, (0, None))[0]:
            self._longest[curve] = (entry.work, outcome)
        if entry.member is None:
            return
        if isinstance(outcome, InputError):
            numbers = self._refused(entry, outcome)
        else:
            numbers = self._extrapolated(entry) if outcome is None else self._computed(entry, outcome)
        if numbers:
            self.rows.append(Point(curve=curve.name, **asdict(entry.member), **numbers))

    def _computed(self, entry: ScheduledPoint, result: Result) -> dict[str, Any]:
        numbers = {name: getattr(result, name) for name in ("value", "seconds", "cpu_seconds", "method")}
        numbers["nodes"] = entry.task.nodes
        if result.error_kind == "standard error":
            numbers["standard_error"] = result.error
        if (reference := self._reference(entry.task.integrand)) is not None:
            error = reference.error_of(result.value)
            numbers |= {"error": error, "relative_error": reference.relative(error)}
            numbers |= {"reference": reference.value, "reference_error": reference.accuracy}
            if numbers["relative_error"] is None:
                self.notes["zero"] = "The integral cannot be told from zero, so errors are absolute."
        return numbers

    def _extrapolated(self, entry: ScheduledPoint) -> dict[str, Any]:
        """Times in proportion to the work, from the longest sum of this curve that was timed."""
        if entry.task.curve not in self._longest:
            return {}
        work, result = self._longest[entry.task.curve]
        factor = mpmath.mpf(entry.work) / work
        times = {name: as_real(factor * getattr(result, name)) for name in ("seconds", "cpu_seconds")}
        return {**times, "nodes": entry.task.nodes, "method": "direct", "extrapolated": True}

    def _refused(self, entry: ScheduledPoint, error: InputError) -> dict[str, Any]:
        self.refusals.append(error)
        name = entry.task.curve.name
        if name.endswith("iterated") and isinstance(error, MethodError):
            return {}
        place = f"{self._against} = {format_integer(getattr(entry.member, self._against))}"
        if not any(note.endswith(str(error)) for note in self.notes.values()):
            self.notes.setdefault(name, f"{name} at {place}: {error}")
        return {"note": str(error)}

    def _reference(self, integrand: Integrand) -> Reference | None:
        if integrand.d not in self._references:
            try:
                self._references[integrand.d] = self._noted(reference_for(integrand, self._reference_seconds))
            except InputError as error:
                self._references[integrand.d] = None
                self.notes.setdefault(
                    "failed", f"No errors at d = {integrand.d}, for want of the integral: {error}"
                )
        return self._references[integrand.d]

    def _noted(self, reference: Reference) -> Reference:
        if reference.source == "quad":
            size = f", {format_real(reference.value)} ± {format_real(reference.accuracy, 2)}"
            self.notes["quad"] = (
                f"Errors are measured from the integral by quad{size * (self._against != 'd')}."
            )
        return reference
