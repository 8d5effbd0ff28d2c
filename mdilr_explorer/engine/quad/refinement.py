"""Climb a ladder of nodes for each reading of the formula, always taking the cheapest next rung."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import mpmath
import numpy as np

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import MethodError, TooCostlyError
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.core.reals import Real
from mdilr_explorer.engine.mdi.outer import OuterFunction
from mdilr_explorer.engine.mdi.readings import Decompositions, confirm
from mdilr_explorer.engine.mdi.rules.nodes import ProductRule
from mdilr_explorer.engine.mdi.scaled import EPSILON, Estimate
from mdilr_explorer.engine.mdi.structure.features import Spot, find_features, switches
from mdilr_explorer.engine.mdi.structure.terms import SPLIT_OPTIONS, SplitOptions, Term, degree
from mdilr_explorer.engine.mdi.tables import FamilyEvaluator
from mdilr_explorer.engine.mdi.work import TermSum, least_seconds
from mdilr_explorer.integrand.integrand import Integrand

from .ladders import cuts, graded_cells, ladder, nodes_between, piece_edges, tanh_sinh

# Another reading is looked at only when a rung's tables cost this much.
_PATIENCE_SECONDS = 0.01


@dataclass(frozen=True)
class Goal:
    """The tolerance for the mean of f, and how long refining may take."""

    relative: float
    absolute: Real
    seconds: float

    def met_by(self, found: Found) -> bool:
        return bool(found.error <= max(self.absolute, self.relative * abs(found.mean)))

    @property
    def share(self) -> float:
        """What a single approximation inside a rung is held to."""
        return min(max(self.relative / 5, 1e-13), 1e-5)


class Found(NamedTuple):
    """`at_rounding` says that finer nodes would gain nothing."""

    mean: Real
    error: Real
    nodes: int
    at_rounding: bool = False


def refine(integrand: Integrand, goal: Goal) -> tuple[Found | None, str]:
    """The best of the latest results of the readings, and why it is no better."""
    readings, stopwatch = Decompositions(integrand), Stopwatch()
    latest: dict[int, Found] = {}
    reasons = {len(SPLIT_OPTIONS): "the time ran out"}
    queue = [(k * _PATIENCE_SECONDS, k, _climb(readings, r, goal)) for k, r in enumerate(SPLIT_OPTIONS)]
    while queue and stopwatch.read()[0] < goal.seconds:
        seconds, k, climb = heapq.heappop(queue)
        try:
            with np.errstate(all="ignore"):
                news = next(climb, None)
        except (MethodError, TooCostlyError) as failure:
            checkpoint()
            confirm(failure, "quad")
            reasons[k] = str(failure)
            continue
        if isinstance(news, Found):
            if goal.met_by(news) or news.at_rounding:
                return news, ""
            latest[k] = news
        if news is not None:
            heapq.heappush(queue, (seconds if isinstance(news, Found) else news, k, climb))
    return min(latest.values(), key=lambda found: found.error, default=None), reasons[min(reasons)]


def _climb(readings: Decompositions, reading: SplitOptions, goal: Goal) -> Iterator[Found | float]:
    """Announces what each rung will cost, and then gives its result."""
    if (terms := readings.new_terms(reading)) is None:
        return
    integrand = readings.integrand
    features = find_features(integrand, terms)
    if features.coupled or _has_rough_outer(integrand, terms, features.spots):
        raise MethodError("it has a kink, a jump or a ridge across several axes")
    earlier, earlier_gap = None, math.inf
    rounding = 8 * EPSILON * math.sqrt(integrand.d + 50) + _blur(integrand.d, features.spots)
    for rung in ladder(integrand, terms, features.spots, goal.share / integrand.d):
        work = yield from _work(terms, rung(), goal)
        if any(group.outer.rough for group in work.groups):
            yield from _extrapolate(integrand, terms, features.spots, goal)
            break
        total = work.run(goal.share)
        if earlier is not None:
            gap, noise = abs(total.value - earlier.value), total.error + earlier.error
            # Until the gaps fall steeply, a small one may be luck, and the error can be many times it.
            falling = gap <= max(earlier_gap / 20, min(noise, 1e-12 * abs(total.value)))
            error = 1.5 * gap if falling else 3 * max(gap, earlier_gap)
            error += total.error + abs(total.value) * rounding
            if gap > noise and error > 0.75 * abs(total.value):
                error = mpmath.inf
            settled = gap <= noise and work.nodes.frontier is None
            yield Found(mpmath.re(total.value), error, _node_count(work.nodes), settled)
            earlier_gap = gap
        earlier = total
    raise MethodError("finer nodes do not agree, so the integrand is rough or its integral diverges")


def _has_rough_outer(integrand: Integrand, terms: list[Term], spots: list[Spot]) -> bool:
    """Judged on nodes that reach the faces: Gauss nodes alone would never see (sum(x[i]) > d − 0.1)."""
    tables = None
    for term in terms:
        for node in term.outer:
            if any(degree(node, name, integrand.d) is None for name in term.aggregates) and any(
                switches(node)
            ):
                rule = partial(tanh_sinh, 1 / 16, 1e-50)
                tables = tables or FamilyEvaluator(nodes_between(integrand, cuts(integrand.d, spots), rule))
                carried = {name: tables.carried(aggregate) for name, aggregate in term.aggregates.items()}
                outer = OuterFunction(node, carried, tables.nodes)
                if outer.kinked or outer.has_ridge:
                    return True
    return False


def _blur(d: int, spots: list[Spot]) -> float:
    """The place of a jump is rounded, which matters beside a narrow piece."""
    if not (jumps := [spot for spot in spots if spot.kind == "jump"]):
        return 0.0
    table = cuts(d, jumps)
    widths = np.diff(piece_edges(table))
    return 2 * EPSILON * float(np.nansum(table / np.minimum(widths[:, :-1], widths[:, 1:]).clip(1e-300)))


def _work(terms: list[Term], nodes: ProductRule, goal: Goal) -> Generator[float, None, TermSum]:
    coupled = [term for term in terms if any(factor.family.width > 1 for factor, _ in term.factors)]
    if least_seconds(terms, nodes) > goal.seconds:
        raise TooCostlyError("its tables are too large")
    yield least_seconds(coupled, nodes) if coupled else 0.0
    work = TermSum(terms, nodes, prefer_exact=False)
    if work.seconds > goal.seconds:
        raise TooCostlyError("it would take too long")
    return work


def _node_count(nodes: ProductRule) -> int:
    return math.prod(size**count for size, count in Counter(nodes.sizes.tolist()).items())


def _extrapolate(
    integrand: Integrand, terms: list[Term], spots: list[Spot], goal: Goal
) -> Iterator[Found | float]:
    """A max or min has kinks where two axes tie. Midpoint rules keep them on nodes, as Romberg needs."""
    table = cuts(integrand.d, spots)

    def prepare(cells: int, trimmed: int = 0) -> Generator[float, None, TermSum]:
        return _work(terms, nodes_between(integrand, table, partial(graded_cells, cells, trimmed)), goal)

    whole, trimmed = (yield from prepare(128)), (yield from prepare(128, 1))
    cut_off = abs(whole.run(goal.share).value - trimmed.run(goal.share).value)
    row: list[Estimate] = []
    diagonal: list[Real] = []
    for cells in (16 * 2**k for k in range(9)):
        work = yield from prepare(cells)
        fresh = [work.run(goal.share)]
        for power, coarser in enumerate(row[:4], 1):
            gain = 1 / (4**power - 1)
            fresh.append(fresh[-1] * Estimate(1 + gain) + coarser * Estimate(-gain))
        row = fresh
        diagonal.append(row[-1].value)
        if len(diagonal) > 2:
            gap = max(abs(diagonal[-1] - diagonal[-2]) * 4, abs(diagonal[-2] - diagonal[-3]))
            error = gap + 2 * cut_off + row[-1].error + 1e-14 * abs(row[-1].value)
            yield Found(mpmath.re(diagonal[-1]), error, _node_count(work.nodes))
