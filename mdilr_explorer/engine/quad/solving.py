"""From an integrand and a domain to the best estimate of each real number that the integrand returns."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from mdilr_explorer.core.errors import InputError, MethodError, NotFiniteError
from mdilr_explorer.core.limits import bounded
from mdilr_explorer.core.reals import mp
from mdilr_explorer.core.work import Turn, in_turns, spend
from mdilr_explorer.integrand.callables.values import SeveralValues
from mdilr_explorer.integrand.entries import Entries
from mdilr_explorer.integrand.from_python.reading import with_reading
from mdilr_explorer.integrand.integrand import Integrand

from .budget import Deadline, TimedFunction, current_effort
from .divergence import outgrows_boundary
from .domain import Domain
from .driver import Found, Search, at_the_deadline
from .estimates import AccuracyGoal, Doubt, better
from .formula_parts import value_range
from .pointwise.sampling import by_sampling_together
from .problem import Problem
from .routes import ROUTES, Route
from .verdict import Circumstances

# For a function with several values: the nominal time to read one, and the allowance of all on their own.
_SECONDS_PER_READING, _ENTRIES_ALLOWANCE = 5e-3, 20.0
# At a loose tolerance, shared samples will likely settle all values before the first is done on its own.
_SAMPLING_FIRST = -0.5


@dataclass(frozen=True)
class QuadCall:
    """All that one call of `quad` asks for, but for the integrand."""

    domain: Domain
    goal: AccuracyGoal
    method: str
    generator: np.random.Generator
    deadline: Deadline

    def problem(self, integrand: Integrand) -> Problem:
        if integrand.function is not None:
            integrand = replace(integrand, function=TimedFunction(integrand.function, self.deadline))
        return self.domain.problem(integrand, self.generator, self.goal)

    @property
    def routes(self) -> list[Route]:
        return [route for route in ROUTES if self.method in ("auto", route.method)]

    def circumstances(self, integrand: Integrand, obstacle: str | None = None) -> Circumstances:
        cause = "max_seconds" if self.deadline.max_seconds else "function"
        return Circumstances(integrand.unread, obstacle, integrand.precision, cause * self.deadline.has_cut)


def solve(integrand: Integrand, request: QuadCall) -> tuple[Found, Circumstances]:
    """The integral of a real integrand. Raises `SeveralValues` if a Python function is not one."""
    read = replace(integrand, unread="the time ran out") if integrand.tree is None else integrand
    with request.deadline.watching():
        try:
            read = with_reading(integrand)
        except InputError as failure:
            if request.domain.region is None or isinstance(failure, SeveralValues):
                raise
            read = replace(integrand, unread="it fails on the box around the region")
    try:
        return _searched(read, request)
    except NotFiniteError:
        if read.function is None or read.tree is None:
            raise
        # The function may mask a fault that its formula has, as np.where does.
        return _searched(replace(read, tree=None, unread="its formula is not finite everywhere"), request)


@np.errstate(all="ignore")
def _searched(integrand: Integrand, request: QuadCall) -> tuple[Found, Circumstances]:
    problem, deadline = request.problem(integrand), request.deadline
    found = (search := Search(problem, request.routes)).run(deadline)
    if request.method in ("auto", "qmc") and (found is None or deadline.has_cut):
        found = at_the_deadline(problem, found, deadline)
    if found is None:
        raise _refusal(request, search, integrand)
    sampled = problem.quantiles or problem.given
    if any(axes.has_cut_tails for axes in sampled.maps) and outgrows_boundary(sampled.integrand):
        found = found._replace(estimate=found.estimate.widened(Doubt.GROWTH_AT_BOUNDARY, truncation=mp.inf))
    if problem.is_formula and not (found.estimate.value or found.estimate.error):
        # A value such as exp(−exp(1000)) rounds to an exact zero, but its bounds do not.
        low, high = value_range(problem.plain.integrand)
        found = found._replace(
            estimate=found.estimate.widened(rounding=high - low if high - low < 1e-300 else 0)
        )
    return found, request.circumstances(integrand, search.reasons.get("mdi"))


def _refusal(request: QuadCall, search: Search, integrand: Integrand) -> MethodError:
    """The error for a named method that has given no estimate."""
    method = request.method
    reason = "the time ran out" if request.deadline.has_cut else search.reasons.get(method)
    if reason is None and method in ("mdi", "convolution") and integrand.unread:
        reason = f"it needs a formula, and the function was not read as one, since {integrand.unread}"
    elif reason is None:
        reason = "it would take too long" if search.has_routes else f"it does not work with d = {integrand.d}"
    return MethodError(f'The method "{method}" cannot compute this integral: {reason}. Try method="auto".')


class EntrySearch:
    """The integrals of all columns of a function's values.

    Two computations take turns. One samples all columns at the same points. The other takes the columns one
    by one through the remaining routes, each as the real integrand that it is.
    """

    def __init__(self, entries: Entries, request: QuadCall) -> None:
        self._entries, self._request = entries, request
        self._best: dict[int, Found] = {}

    @np.errstate(all="ignore")
    def run(self) -> list[Found]:
        request, count = self._request, self._entries.function.columns
        problem = request.problem(replace(self._entries.whole, unread="it has several values"))
        turns = []
        if request.method != "qmc":
            allowance = (_ENTRIES_ALLOWANCE + 10 * _SECONDS_PER_READING * count) * current_effort()
            turns.append(Turn(self._one_by_one(), allowance=allowance))
        if row := next((r for r in request.routes if r.method == "qmc" and r.applies(problem)), None):
            start = _SAMPLING_FIRST if problem.goal.is_loose else row.start
            turns.append(Turn(self._sampled(problem), start, row.share, row.allowance * current_effort()))
        estimates = in_turns(turns, request.deadline.max_seconds is not None)
        with request.deadline.watching(), bounded(progress=lambda _: None), closing(estimates):
            for turn, _ in estimates:
                if not self._unsettled():
                    break
                if row is not None and turn is turns[-1]:
                    turn.share = row.promising_share if self._excess() < row.reach else row.share / 4
        if len(self._best) < count:
            raise MethodError(
                "Not every entry of the function's value got an estimate. "
                + ("Raise max_seconds." if request.deadline.has_cut else 'Try method="auto".')
            )
        return [self._best[column] for column in range(count)]

    def goal_of(self, column: int) -> AccuracyGoal:
        """A complex entry's tolerance is relative to its modulus, and its two parts share that."""
        goal = self._request.goal
        if not self._entries.function.is_complex:
            return goal
        parts = [self._best[k].estimate for k in (column, column ^ 1) if k in self._best]
        size = max((abs(part.value) - part.error for part in parts), default=0)
        return AccuracyGoal(goal.relative / 1.5, goal.tolerance(max(size, 0)) / 1.5)

    def _unsettled(self) -> list[int]:
        return [
            column
            for column in range(self._entries.function.columns)
            if column not in self._best or not self.goal_of(column).is_settled_by(self._best[column].estimate)
        ]

    def _excess(self) -> float:
        """The greatest ratio of an error to its tolerance."""
        found = [(self.goal_of(column), self._best[column].estimate) for column in self._unsettled()]
        return max((goal.excess(estimate) for goal, estimate in found), default=0.0)

    def _keep(self, column: int, found: Found) -> None:
        earlier = self._best.get(column)
        if earlier is not None and earlier.method == found.method:
            found = found._replace(estimate=better(earlier.estimate, found.estimate))
        elif earlier is not None and not found.estimate.pole:
            is_final = self.goal_of(column).is_settled_by(earlier.estimate)
            found = earlier if is_final or earlier.estimate.error < found.estimate.error else found
        self._best[column] = found

    def _sampled(self, problem: Problem) -> Iterator[None]:
        form, count = problem.sampled, self._entries.function.columns
        for estimates in by_sampling_together(form, count, self._excess):
            for column, estimate in enumerate(estimates):
                self._keep(column, Found(form.scaled(estimate), "qmc"))
            yield None

    def _one_by_one(self) -> Iterator[None]:
        request = self._request
        routes = [route for route in request.routes if route.method != "qmc"]
        for column in range(self._entries.function.columns):
            spend(_SECONDS_PER_READING)
            if column in self._best and self.goal_of(column).is_settled_by(self._best[column].estimate):
                continue
            problem = replace(request, goal=self.goal_of(column)).problem(
                self._entries.part(column, read=True)
            )
            if found := Search(problem, routes).run(request.deadline, may_overdraw=False):
                self._keep(column, found)
            if column + 1 == self._entries.function.columns or len(self._best) > column + 1:
                yield None
