"""The loop that drives the routes, until one meets the goal or all have ended."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from typing import NamedTuple

from mdilr_explorer.core.errors import MethodError, TooCostlyError
from mdilr_explorer.core.limits import bounded, checkpoint, current
from mdilr_explorer.core.reals import mp
from mdilr_explorer.core.work import Turn, in_turns

from .budget import Deadline, current_effort
from .estimates import Approximation, Doubt, better
from .pointwise.sampling import FEWEST_SAMPLES, by_monte_carlo
from .problem import Problem
from .routes import Route

# If the time is up before any estimate, random points get this share of it once more.
_GRACE = 0.1


class Found(NamedTuple):
    """An estimate of the integral, and the name of the method that gave it."""

    estimate: Approximation
    method: str


class Search:
    """The search for one integral. Afterwards `reasons` says, by method, why routes have given up."""

    def __init__(self, problem: Problem, routes: Sequence[Route]) -> None:
        self._problem, self._goal = problem, problem.goal
        self._routes = [route for route in routes if route.applies(problem)]
        self._best: dict[Route, Approximation] = {}
        self._winner: Found | None = None
        self._fraction = 0.0
        self.reasons: dict[str, str] = {}
        self.has_routes = bool(self._routes)

    def run(self, deadline: Deadline, may_overdraw: bool = True) -> Found | None:
        """The first estimate that ends the search, or else the best. None if no route gave any."""
        with deadline.watching():
            self._drive(deadline, may_overdraw and deadline.max_seconds is not None)
        return self._winner or self._reconciled()

    def _drive(self, deadline: Deadline, overdraft: bool) -> None:
        effort = current_effort()
        routes = {
            Turn(
                self._estimates(route), route.start_for(self._problem), route.share, route.allowance * effort
            ): route
            for route in self._routes
        }
        report = current().progress

        def progress(_: float = 0.0) -> None:
            spent = sum(turn.spent for turn in routes) / sum(turn.allowance for turn in routes)
            self._fraction = max(self._fraction, deadline.fraction_used, 0 if deadline.max_seconds else spent)
            if report is not None:
                report(min(self._fraction, 0.99))

        turns = in_turns(list(routes), overdraft)
        with bounded(progress=progress), closing(turns):
            for turn, found in turns:
                progress()
                route = routes[turn]
                if self._goal.is_settled_by(found):
                    self._winner = Found(found, route.method)
                    return
                self._best[route] = better(self._best.get(route), found)
                turn.share = route.promising_share if self._goal.excess(found) <= route.reach else route.share

    def _estimates(self, route: Route) -> Iterator[Approximation]:
        try:
            yield from route.estimates(self._problem)
        except (MethodError, TooCostlyError) as failure:
            checkpoint()
            self.reasons.setdefault(route.method, str(failure))

    def _reconciled(self) -> Found | None:
        """The estimate with the least error, widened to any other that contradicts it.

        Among estimates without a bound on their error, sampling's is at least unbiased.
        """
        if not self._best:
            return None
        route = min(self._best, key=lambda each: (self._best[each].error, each.method != "qmc"))
        best = self._best[route]
        for other in self._best.values():
            if other.doubt is Doubt.GROWTH_AT_BOUNDARY:
                best = best.widened(other.doubt, truncation=mp.inf)
            elif (gap := abs(other.value - best.value)) > 2 * (other.error + best.error):
                best = best.widened(unmet=gap + other.error)
        return Found(best, route.method)


def at_the_deadline(problem: Problem, found: Found | None, deadline: Deadline) -> Found:
    """The best estimate of a search that was cut short, or plain Monte Carlo's if that is better."""
    # Fitting the map of an infinite range takes time, so it is used only if a route has done that.
    form = problem.quantiles or vars(problem).get("centred") or problem.plain
    if found is None and len(form.values.pilot) < FEWEST_SAMPLES:
        grace = Deadline(_GRACE * deadline.max_seconds) if deadline.max_seconds else deadline
        with grace.watching(), suppress(MethodError):
            form.values.explore()
    elif found is not None and not len(form.values.pilot):
        return found
    plain = Found(next(form.integrals(by_monte_carlo, problem.goal)), "qmc")
    return found if found is not None and found.estimate.error <= plain.estimate.error else plain
