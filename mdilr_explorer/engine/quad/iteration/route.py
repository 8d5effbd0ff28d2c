"""Integrate a formula by dimension iteration. Its decompositions take turns to climb their ladders."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial

import numpy as np

from mdilr_explorer.core.errors import MethodError, TooCostlyError
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.core.work import Turn, in_turns
from mdilr_explorer.engine.direct.failure import not_finite
from mdilr_explorer.engine.mdi.decompositions import Decompositions
from mdilr_explorer.engine.mdi.features.survey import Surveyor, UndefinedPart
from mdilr_explorer.engine.mdi.structure.splitting import Piece, Splitter
from mdilr_explorer.engine.mdi.structure.terms import SPLIT_OPTIONS, Factor, Term
from mdilr_explorer.engine.quad.estimates import AccuracyGoal, Approximation, better
from mdilr_explorer.engine.quad.problem import Form
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand

from .climbing import Climb

# A formula in so few variables is also tried whole.
_FEW_VARIABLES = 3
# Each further decomposition starts after so many more nominal seconds, or when the earlier ones have failed.
_STAGGER_SECONDS = 0.15


def by_iteration(form: Form, goal: AccuracyGoal) -> Iterator[Approximation]:
    """The best estimate of the mean after each rung. Raises `NotFiniteError` if f is undefined in places."""
    integrand, reasons = form.integrand, {}
    decompositions = Decompositions(integrand)
    surveyor = Surveyor(integrand, max(goal.solver_tolerance / 1000 / integrand.d, 1e-17))

    def climb(number: int, read: Callable[[], list[Term] | None]) -> Iterator[Approximation]:
        try:
            if (terms := read()) is not None:
                yield from Climb(surveyor.survey(terms), goal).estimates()
        except (MethodError, TooCostlyError) as failure:
            checkpoint()
            if isinstance(failure, UndefinedPart):
                _raise_if_undefined(integrand, failure.points)
            reasons[number] = str(failure)

    readers = [partial(decompositions.new_terms, options) for options in SPLIT_OPTIONS]
    readers.append(partial(_as_one_factor, integrand))
    turns = [Turn(climb(k, read), start=k * _STAGGER_SECONDS) for k, read in enumerate(readers)]
    best: dict[Turn[Approximation], Approximation] = {}
    with closing(in_turns(turns)) as estimates:
        for turn, found in estimates:
            best[turn] = better(best.get(turn), found)
            leader = min(best, key=lambda each: best[each].error)
            # Rounding may limit one decomposition and spare another, so only the best one's limit is final.
            is_final = goal.is_settled_by(found) and (turn is leader or not found.at_rounding or found.pole)
            yield found if is_final else best[leader]
    raise MethodError(reasons[min(reasons)])


def _raise_if_undefined(integrand: Integrand, points: np.ndarray) -> None:
    """A part of the formula has no value at these points. Raise `NotFiniteError` if the whole has none."""
    for point in points[np.isnan(evaluate(integrand, points))]:
        raise not_finite(point, np.nan, "quad", "every point of a region around the point")


def _as_one_factor(integrand: Integrand) -> list[Term] | None:
    """A formula in two or three variables as one factor, since its peak need not show in any part."""
    assert integrand.tree is not None
    with suppress(RecursionError):
        family = Splitter(integrand.d, _FEW_VARIABLES, False).narrow(Piece(integrand.tree), _FEW_VARIABLES)
        if family is not None and family.width > 1:
            return [Term(1, ((Factor(family), 1),), (), {})]
    return None
