"""Integrate a formula by dimension iteration on finer and finer nodes, until the results agree.

Each decomposition of the formula climbs its own ladder of rules (see `ladders`). They take turns, and the one
whose next rung is cheapest goes first.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.clock import Stopwatch, now
from mdilr_explorer.core.errors import Cancelled, MethodError, TooCostlyError
from mdilr_explorer.core.limits import bounded, checkpoint, current
from mdilr_explorer.core.reals import mp
from mdilr_explorer.engine.mdi import costs
from mdilr_explorer.engine.mdi.decompositions import Decompositions
from mdilr_explorer.engine.mdi.features.survey import Surveyor, UndefinedPart
from mdilr_explorer.engine.mdi.structure.splitting import Piece, Splitter
from mdilr_explorer.engine.mdi.structure.terms import SPLIT_OPTIONS, Factor, Term
from mdilr_explorer.integrand.integrand import Integrand

from .climbing import AccuracyGoal, Climb, MeanEstimate
from .divergence import raise_if_undefined

__all__ = ["AccuracyGoal", "MeanEstimate", "refine"]

# A formula in so few variables is also tried whole, once the next rungs of its decompositions take this long.
_FEW_VARIABLES = 3
_WHOLE_FORMULA_SECONDS = 0.2


class Shortfall(NamedTuple):
    """Why dimension iteration missed its goal, as a clause, and whether more time might help."""

    reason: str = ""
    for_lack_of_time: bool = False


OUT_OF_TIME = Shortfall("the time ran out", True)


def refine(
    integrand: Integrand, goal: AccuracyGoal, record: Callable[[MeanEstimate], object] = lambda _: None
) -> tuple[MeanEstimate | None, Shortfall]:
    """The first mean that meets the goal, reaches rounding or diverges; else the best, and why it misses.

    It returns soon after `goal.seconds`. Each estimate on the way is passed to `record`. Raises
    `NotFiniteError` if f is undefined in a part of the box.
    """
    stopwatch, cancelled = Stopwatch(), current().cancelled or (lambda: False)
    end = now()[0] + goal.seconds
    best: dict[int, MeanEstimate] = {}
    reasons: dict[int, Shortfall] = {}
    try:
        with (
            bounded(cancelled=lambda: cancelled() or now()[0] > end),
            np.errstate(all="ignore"),
        ):
            for number, found in _estimates(integrand, goal, stopwatch, reasons):
                record(found)
                if goal.met_by(found) or found.at_rounding:
                    return found, Shortfall()
                best[number] = _better(best.get(number), found)
    except Cancelled:
        if cancelled():
            raise
        reasons[-1] = OUT_OF_TIME
    except TooCostlyError:  # The caller's own deadline has passed.
        reasons[-1] = OUT_OF_TIME
    return min(best.values(), key=lambda found: found.error, default=None), reasons[min(reasons)]


def _better(earlier: MeanEstimate | None, later: MeanEstimate) -> MeanEstimate:
    """The later estimate from one ladder, unless it has a larger error and confirms the earlier one."""
    confirms = (
        earlier is not None and mp.isfinite(later.error) and abs(later.mean - earlier.mean) <= earlier.error
    )
    return earlier if earlier is not None and confirms and earlier.error < later.error else later


def _estimates(
    integrand: Integrand, goal: AccuracyGoal, stopwatch: Stopwatch, reasons: dict[int, Shortfall]
) -> Iterator[tuple[int, MeanEstimate]]:
    """The estimates of all ladders, each with its ladder's number. `reasons` collects why each one ended."""
    decompositions = Decompositions(integrand)
    surveyor = Surveyor(integrand, max(goal.solver_tolerance / 1000 / integrand.d, 1e-17))

    def climb(read: Callable[[], list[Term] | None]) -> Iterator[MeanEstimate | float]:
        if (terms := read()) is not None:
            yield from Climb(surveyor.survey(terms), goal, stopwatch).estimates()

    readers = [partial(decompositions.new_terms, options) for options in SPLIT_OPTIONS]
    queue = [(k * costs.QUAD_DECOMPOSITION_SECONDS, k, climb(read)) for k, read in enumerate(readers)]
    queue.append((_WHOLE_FORMULA_SECONDS, len(queue), climb(partial(_as_one_factor, integrand))))
    while queue:
        checkpoint()
        seconds, number, steps = heapq.heappop(queue)
        try:
            outcome = next(steps, None)
        except (MethodError, TooCostlyError) as failure:
            checkpoint()
            if isinstance(failure, UndefinedPart):
                raise_if_undefined(integrand, failure.points)
            reasons[number] = Shortfall(str(failure), isinstance(failure, costs.TooSlowError))
            continue
        if isinstance(outcome, MeanEstimate):
            yield number, outcome
        if outcome is not None:
            heapq.heappush(queue, (seconds if isinstance(outcome, MeanEstimate) else outcome, number, steps))


def _as_one_factor(integrand: Integrand) -> list[Term] | None:
    """A formula in two or three variables as one factor, since its peak need not show in any part."""
    if integrand.tree is not None:
        with suppress(RecursionError):
            family = Splitter(integrand.d, _FEW_VARIABLES, False).narrow(
                Piece(integrand.tree), _FEW_VARIABLES
            )
            if family is not None and family.width > 1:
                return [Term(1, ((Factor(family), 1),), (), {})]
    return None
