"""Which points of a sweep are computed, and which are past the time budget.

It is decided from estimates before anything runs, so an executor computes the very same points.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import FormulaError, InputError, TooCostlyError
from mdilr_explorer.core.reals import Real, format_seconds, mp
from mdilr_explorer.engine.direct import direct_seconds
from mdilr_explorer.integrand.integrand import Integrand, as_integrand
from mdilr_explorer.lattice.rank1 import Lattice, korobov
from mdilr_explorer.studies.attempts import attempt
from mdilr_explorer.studies.mapped import mapped_integrand

from .comparisons import comparison_seconds, comparison_size
from .design import Design, lattice_of_size
from .families import Member
from .sparse_grid import grid_size
from .tasks import Curve, Task

# Against d or a, n is soon past any sampler's reach, so comparisons get this many points at most.
COMPARISON_POINTS = 2**14
_PROBE_SECONDS = 0.05
# Dimension iteration is not extrapolated, so it gets longer before a point is left out.
_ITERATION_BUDGETS = 10
_LEAST_ITERATION_SECONDS = 2.0
# For one iteration, measured on the Gaussian. A formula whose terms do not merge takes far longer.
_SYMBOLIC_SECONDS_PER_VARIABLE = 2e-4


@dataclass(frozen=True)
class ScheduledPoint:
    """`work` is the estimated time of a sum point by point, and 0 for other methods.

    An entry with no `member` is a probe: a sum that is timed only to extrapolate from.
    """

    member: Member | None
    task: Task
    work: Real = 0.0
    admitted: bool = True

    @property
    def wait(self) -> Real:
        """The estimated time of all its runs, or 0 if it is not run."""
        if self.task.runs == 1:
            return self.work * self.admitted
        return comparison_seconds(self.task, self.work) * self.task.runs * self.admitted


def integrands(
    f: Any, members: Sequence[Member], bounds: Any, distribution: Any, vectorized: bool
) -> dict[int, Integrand]:
    """By dimension. One that the formula does not fit is left out, as long as some other is left in."""
    found, errors = {}, []
    for d in dict.fromkeys(member.d for member in members):
        limits.checkpoint()
        try:
            found[d] = _integrand(f, d, bounds, distribution, vectorized)
        except (FormulaError, TooCostlyError) as error:
            errors.append(error)
    if not found:
        raise errors[-1]
    return found


def _integrand(f: Any, d: int, bounds: Any, distribution: Any, vectorized: bool) -> Integrand:
    if distribution is None:
        return as_integrand(f, d, bounds, vectorized=vectorized)
    from mdilr_explorer.engine.quad.domain import Domain

    domain = Domain(bounds, distribution, d)
    if domain.sign != 1 or domain.region is not None:
        raise InputError(
            "A sweep needs bounds that are numbers, with low < high and some probability between."
        )
    return mapped_integrand(f, domain, vectorized=vectorized)


def schedule(
    members: Sequence[Member],
    by_dimension: dict[int, Integrand],
    design: Design,
    *,
    against: str,
    budget: float,
) -> list[ScheduledPoint]:
    entries: list[ScheduledPoint] = []
    probed: set[Curve] = set()
    for member, task in _tasks(members, by_dimension, design, against):
        limits.checkpoint()
        entry = _estimated(member, task, budget)
        if not entry.admitted and task.curve.method == "direct" and task.curve not in probed:
            probed.add(task.curve)
            done = (other.work for other in entries if other.task.curve == task.curve and other.admitted)
            if max(done, default=0) < _PROBE_SECONDS / 2:
                entries.append(_probe(entry))
        if entry.admitted and (lattices := design.given.get(task.curve.name)):
            given = lattice_of_size(lattices, task.size // task.random.shifts, member.d)
            entry = replace(entry, task=replace(entry.task, given=given))
        entries.append(entry)
    total = mp.fsum(entry.wait for entry in entries)
    if total > limits.current().seconds:
        raise TooCostlyError(
            f"The direct sums of this sweep would take about {format_seconds(total)} in all. "
            "Lower the budget, take fewer points, or raise max_seconds."
        )
    return entries


def _tasks(
    members: Sequence[Member],
    by_dimension: dict[int, Integrand],
    design: Design,
    against: str,
) -> Iterator[tuple[Member, Task]]:
    sizes_used: set[tuple[Curve, int]] = set()
    for member in (member for member in members if member.d in by_dimension):
        integrand, lattice = by_dimension[member.d], member.lattice
        points = member.n if against in ("n", "N") else min(member.n, COMPARISON_POINTS)
        for curve in design.curves:
            if not curve.is_comparison:
                yield member, Task(curve, integrand, lattice)
                continue
            size = comparison_size(curve.rule, points, member.N, member.d, design.random)
            if curve.name in design.given:
                size = member.n * design.random.shifts  # The user chose these n for this lattice.
            if size and (curve, size) not in sizes_used:
                if against == "n":
                    sizes_used.add((curve, size))
                yield member, Task(curve, integrand, lattice, size, design.random)


def _estimated(member: Member | None, task: Task, budget: float) -> ScheduledPoint:
    if task.curve.method != "direct":
        seconds = max(_ITERATION_BUDGETS * budget, _LEAST_ITERATION_SECONDS)
        too_long = task.curve.method == "symbolic" and _symbolic_seconds(task.lattice) > seconds / 2
        return ScheduledPoint(member, replace(task, seconds=seconds), admitted=not too_long)
    entry = attempt(lambda: _estimated_sum(member, task, budget))
    # Running it gives the same refusal, in the place where refusals are noted.
    return ScheduledPoint(member, task) if isinstance(entry, InputError) else entry


def _estimated_sum(member: Member | None, task: Task, budget: float) -> ScheduledPoint:
    if task.curve.is_comparison:
        work = direct_seconds(task.integrand, korobov(task.size, 1, task.lattice.d), "lattice")
        return ScheduledPoint(member, task, work, comparison_seconds(task, work) <= budget)
    work = direct_seconds(task.integrand, task.lattice, task.curve.rule)
    return ScheduledPoint(member, task, work, work <= budget)


def _symbolic_seconds(lattice: Lattice) -> Real:
    return mp.mpf(lattice.grid().iterations) * lattice.d * _SYMBOLIC_SECONDS_PER_VARIABLE


def _probe(entry: ScheduledPoint) -> ScheduledPoint:
    """The same kind of sum in the same dimension, over few enough points."""
    task = entry.task
    seconds = _PROBE_SECONDS / 8 if task.curve.is_comparison else _PROBE_SECONDS
    size = 1 << int(max(task.nodes * (seconds / mp.mpf(entry.work)), 64)).bit_length() - 1
    lattice, once = korobov(size, 1, task.lattice.d), replace(task.random, repeats=None)
    if task.curve.rule == "sparse":
        size = comparison_size("sparse", max(size, grid_size(1, lattice.d)), 1, lattice.d, once)
    return _estimated(None, Task(task.curve, task.integrand, lattice, size, once), float("inf"))
