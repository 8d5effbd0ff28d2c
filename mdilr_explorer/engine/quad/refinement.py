"""Integrate a formula by dimension iteration on finer and finer nodes, until the results agree.

Each decomposition of the formula climbs its own ladder of rules (see `ladders`). They take turns, and the one
whose next rung is cheapest goes first.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import MethodError, TooCostlyError
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.engine.mdi import costs
from mdilr_explorer.engine.mdi.decompositions import Decompositions
from mdilr_explorer.engine.mdi.finiteness import raise_if_not_finite
from mdilr_explorer.engine.mdi.outer import OuterFunction
from mdilr_explorer.engine.mdi.rules.nodes import ProductRule
from mdilr_explorer.engine.mdi.scaled import EPSILON, Estimate
from mdilr_explorer.engine.mdi.structure.features import Spot, find_features, switches
from mdilr_explorer.engine.mdi.structure.terms import SPLIT_OPTIONS, SplitOptions, Term, degree
from mdilr_explorer.engine.mdi.tables import FamilyEvaluator
from mdilr_explorer.engine.mdi.term_sum import TermSum, table_seconds
from mdilr_explorer.integrand.integrand import Integrand

from .ladders import cuts, graded_cells, ladder, nodes_between, piece_edges, tanh_sinh

# The rung of the Romberg ladder on which the error of stopping short of the ends is measured.
_PROBE_CELLS = 128


@dataclass(frozen=True)
class AccuracyGoal:
    """The relative and absolute tolerances for the mean of f, and how long refining may take."""

    relative: float
    absolute: Real
    seconds: float

    def met_by(self, found: MeanEstimate) -> bool:
        return bool(found.error <= max(self.absolute, self.relative * abs(found.mean)))

    @property
    def solver_tolerance(self) -> float:
        """The relative error that is allowed to the solvers on one rung."""
        return min(max(self.relative / 5, 1e-13), 1e-5)


class MeanEstimate(NamedTuple):
    """A mean of f, with its error estimate. `at_rounding` says that finer nodes would gain nothing."""

    mean: Real
    error: Real
    nodes: int
    at_rounding: bool = False


def refine(integrand: Integrand, goal: AccuracyGoal) -> tuple[MeanEstimate | None, str]:
    """The first mean that meets the goal or reaches rounding; or else the best, and why it falls short."""
    decompositions, stopwatch = Decompositions(integrand), Stopwatch()
    latest: dict[int, MeanEstimate] = {}
    reasons = {len(SPLIT_OPTIONS): "the time ran out"}
    queue = [
        (k * costs.QUAD_DECOMPOSITION_SECONDS, k, _climb(decompositions, r, goal))
        for k, r in enumerate(SPLIT_OPTIONS)
    ]
    while queue and stopwatch.read()[0] < goal.seconds:
        seconds, k, climb = heapq.heappop(queue)
        try:
            with np.errstate(all="ignore"):
                outcome = next(climb, None)
        except (MethodError, TooCostlyError) as failure:
            checkpoint()
            raise_if_not_finite(failure, "quad")
            reasons[k] = str(failure)
            continue
        if isinstance(outcome, MeanEstimate):
            if goal.met_by(outcome) or outcome.at_rounding:
                return outcome, ""
            latest[k] = outcome
        if outcome is not None:
            heapq.heappush(queue, (seconds if isinstance(outcome, MeanEstimate) else outcome, k, climb))
    return min(latest.values(), key=lambda found: found.error, default=None), reasons[min(reasons)]


def _climb(
    decompositions: Decompositions, options: SplitOptions, goal: AccuracyGoal
) -> Iterator[MeanEstimate | float]:
    """Climb the ladder for one decomposition.

    Yields the estimated seconds of each rung before working on it, so that the caller can switch to a cheaper
    ladder, and a mean after each rung but the first.
    """
    if (terms := decompositions.new_terms(options)) is None:
        return
    integrand = decompositions.integrand
    features = find_features(integrand, terms)
    if features.coupled or _has_rough_outer(integrand, terms, features.spots):
        raise MethodError("it has a kink, a jump or a ridge across several axes")
    earlier, earlier_gap = None, math.inf
    rounding = 8 * EPSILON * math.sqrt(integrand.d + 50) + _jump_rounding(integrand.d, features.spots)
    for rung in ladder(integrand, terms, features.spots, goal.solver_tolerance / integrand.d):
        term_sum = yield from _prepare(terms, rung(), goal)
        if any(group.outer.rough for group in term_sum.groups):
            yield from _extrapolate(integrand, terms, features.spots, goal)
            break
        total = term_sum.run(goal.solver_tolerance)
        if earlier is not None:
            gap, noise = abs(total.value - earlier.value), total.error + earlier.error
            # Until the gaps between rungs fall steeply, a small gap may be luck and understate the error.
            falling = gap <= max(earlier_gap / 20, min(noise, 1e-12 * abs(total.value)))
            error = 1.5 * gap if falling else 3 * max(gap, earlier_gap)
            error += total.error + abs(total.value) * rounding
            if gap > noise and error > 0.75 * abs(total.value):
                error = mp.inf
            settled = gap <= noise and term_sum.nodes.frontier is None
            yield MeanEstimate(mp.re(total.value), error, _node_count(term_sum.nodes), settled)
            earlier_gap = gap
        earlier = total
    raise MethodError("finer nodes do not agree, so the integrand is rough or its integral diverges")


def _has_rough_outer(integrand: Integrand, terms: list[Term], spots: list[Spot]) -> bool:
    """Whether an outer function has a kink, a jump or a narrow ridge.

    This is judged on nodes that reach the faces of the cube: Gauss nodes would miss (sum(x[i]) > d − 0.1).
    """
    tables = None
    for term in terms:
        for node in term.outer:
            if any(degree(node, name, integrand.d) is None for name in term.aggregates) and any(
                switches(node)
            ):
                rule = partial(tanh_sinh, 1 / 16, 1e-50)
                tables = tables or FamilyEvaluator(nodes_between(integrand, cuts(integrand.d, spots), rule))
                aggregates = {
                    name: tables.of_aggregate(aggregate) for name, aggregate in term.aggregates.items()
                }
                outer = OuterFunction(node, aggregates, tables.nodes)
                if outer.kinked or outer.has_ridge:
                    return True
    return False


def _jump_rounding(d: int, spots: list[Spot]) -> float:
    """The relative error from rounding the positions of jumps, which matters beside a narrow piece."""
    if not (jumps := [spot for spot in spots if spot.kind == "jump"]):
        return 0.0
    table = cuts(d, jumps)
    widths = np.diff(piece_edges(table))
    return 2 * EPSILON * float(np.nansum(table / np.minimum(widths[:, :-1], widths[:, 1:]).clip(1e-300)))


def _prepare(terms: list[Term], nodes: ProductRule, goal: AccuracyGoal) -> Generator[float, None, TermSum]:
    """Yield the estimated seconds of a rung's coupled tables, and then plan the rung and return it."""
    coupled = [term for term in terms if any(factor.family.width > 1 for factor, _ in term.factors)]
    if table_seconds(terms, nodes) > goal.seconds:
        raise TooCostlyError("its tables are too large")
    yield table_seconds(coupled, nodes) if coupled else 0.0
    term_sum = TermSum(terms, nodes, prefer_exact=False)
    if term_sum.seconds > goal.seconds:
        raise TooCostlyError("it would take too long")
    return term_sum


def _node_count(nodes: ProductRule) -> int:
    return math.prod(size**count for size, count in Counter(nodes.sizes.tolist()).items())


def _extrapolate(
    integrand: Integrand, terms: list[Term], spots: list[Spot], goal: AccuracyGoal
) -> Iterator[MeanEstimate | float]:
    """Climb a Romberg ladder, for a formula with a max or min over the axes. It yields as `_climb` does.

    Such a formula has kinks where two axes tie. Midpoint rules keep the ties on nodes, so the error still
    expands in powers of the cell size.
    """
    table = cuts(integrand.d, spots)

    def prepare(cells: int, trimmed: int = 0) -> Generator[float, None, TermSum]:
        return _prepare(terms, nodes_between(integrand, table, partial(graded_cells, cells, trimmed)), goal)

    probe, trimmed = (yield from prepare(_PROBE_CELLS)), (yield from prepare(_PROBE_CELLS, 1))
    probe_total = probe.run(goal.solver_tolerance)
    cut_off = abs(probe_total.value - trimmed.run(goal.solver_tolerance).value)
    row: list[Estimate] = []
    diagonal: list[Real] = []
    for cells in (16 * 2**k for k in range(9)):
        term_sum = probe if cells == _PROBE_CELLS else (yield from prepare(cells))
        fresh = [probe_total if term_sum is probe else term_sum.run(goal.solver_tolerance)]
        for power, coarser in enumerate(row[:4], 1):
            gain = 1 / (4**power - 1)
            fresh.append(fresh[-1] * Estimate(1 + gain) + coarser * Estimate(-gain))
        row = fresh
        diagonal.append(row[-1].value)
        if len(diagonal) > 2:
            gap = max(abs(diagonal[-1] - diagonal[-2]) * 4, abs(diagonal[-2] - diagonal[-3]))
            error = gap + 2 * cut_off + row[-1].error + 1e-14 * abs(row[-1].value)
            yield MeanEstimate(mp.re(diagonal[-1]), error, _node_count(term_sum.nodes))
