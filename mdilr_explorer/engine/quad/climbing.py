"""Climb the ladder of one decomposition, and estimate the error of each rung."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import MethodError, TooCostlyError
from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.engine.mdi.costs import TooSlowError
from mdilr_explorer.engine.mdi.features.survey import Survey
from mdilr_explorer.engine.mdi.finiteness import raise_if_not_finite
from mdilr_explorer.engine.mdi.ridges import PoleAcrossAxes, add_ridges
from mdilr_explorer.engine.mdi.rules.nodes import ProductRule
from mdilr_explorer.engine.mdi.rules.pieces import Pieces
from mdilr_explorer.engine.mdi.scaled import EPSILON, Estimate
from mdilr_explorer.engine.mdi.tables import SuspectNodes
from mdilr_explorer.engine.mdi.term_sum import TermSum, table_seconds

from .divergence import keeps_growing, pole_of
from .doubts import Doubt, Doubts
from .ladders import Rung, graded_cells, ladder

# The rung of the Romberg ladder on which the error of stopping short of the ends is measured.
_PROBE_CELLS = 128
# The graded cells of that ladder leave out the share exp(−_ROMBERG_DEPTH) at each end.
_ROMBERG_DEPTH = 34.0
# A table takes so many times longer on nodes that are offsets from an anchor.
_ANCHORED_SLOWDOWN = 4
# mpmath is called in only if one rung should take no longer than this.
_MOST_PRECISE_SECONDS = 4.0
# Above these values of `Profile.mass_trend`, a singularity's tail has no bound, or does not even shrink.
_SLOW_TREND, _LEVEL_TREND = -0.7, -0.01
# The first order of a separable sum with fewer pieces than so many.
_CHEAP_STARTS = ((150, 22), (1200, 12))
# Up to this order the rungs are only two nodes apart, and a steeper fall of their gaps may be luck.
_LOW_ORDER, _MOST_GAIN_AT_LOW_ORDER = 8, 30
_UNSETTLED = "finer nodes do not agree, so the integrand is rough or its integral diverges"
_UNSEEN = "it has features too many or too narrow to resolve"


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
    """A mean of f, with its error estimate. `at_rounding` says that finer nodes would gain nothing.

    If the integral diverges, `diverges` says where, in words such as "near x1 = 0.5".
    """

    mean: Real
    error: Real
    nodes: int
    at_rounding: bool = False
    diverges: str = ""


# A climb yields the estimated seconds of each rung before working on it, so that the caller can switch to a
# cheaper ladder, and a mean after each rung that has an earlier one to compare with.
_Steps = Generator[MeanEstimate | float, None, None]


class Climb:
    """The climb for the terms of one survey, which must end when the stopwatch reaches the goal's seconds."""

    def __init__(self, survey: Survey, goal: AccuracyGoal, stopwatch: Stopwatch) -> None:
        self._survey, self._goal, self._stopwatch = survey, goal, stopwatch
        self._doubts = Doubts(survey)
        trends = (
            each.profile.mass_trend for term in survey.features for each in term.coupled if not term.members
        )
        self._mass_trend = max(trends, default=-math.inf)
        self._rounding = 8 * EPSILON * math.sqrt(survey.integrand.d + 50)

    def estimates(self) -> _Steps:
        """The steps of the climb. It raises `MethodError` or `TooCostlyError` with the reason why it ends."""
        survey = self._survey
        place = pole_of(survey)
        try:
            if not place:
                add_ridges(survey, self._goal.solver_tolerance / 100)
        except PoleAcrossAxes as pole:
            place = f"where a sum or product inside it equals {pole.place + 0.0:.6g}"
        pieces = Pieces(survey.integrand, survey.edges())
        # A small separable sum costs about the same at any order, so the lowest rungs would be wasted.
        is_cheap = not (pieces.has_singular or any(f.coupled or f.members for f in survey.features))
        start = max((order for most, order in _CHEAP_STARTS if is_cheap and pieces.count < most), default=0)
        rungs = ladder(pieces, max(1.5 * survey.least_order, start))
        if place:
            yield self._divergent(rungs[0].nodes(pieces, 0), place)
        elif any(a.operator in ("max", "min") for term in survey.terms for a in term.aggregates.values()):
            yield from self._extrapolate(pieces)
        else:
            try:
                yield from self._climb(pieces, rungs, 0)
            except SuspectNodes as failure:
                # Floats can round a small argument to 0, as in log(1 − erf(x)).
                if any(each.profile.boxes.contact.any() for each in survey.examined) and self._can_afford(
                    rungs[0]
                ):
                    with suppress(SuspectNodes):
                        yield from self._climb_precisely(rungs)
                raise_if_not_finite(failure, "quad")
                raise
        raise MethodError(_UNSETTLED)

    def _divergent(self, nodes: ProductRule, place: str) -> MeanEstimate:
        """The estimate for a divergent integral. Its mean is one rule's, and means nothing."""
        mean = mp.zero
        with suppress(MethodError, TooCostlyError):
            if (
                table_seconds(self._survey.terms, nodes) < 0.1
                and (term_sum := TermSum(self._survey.terms, nodes, False)).seconds < 0.1
            ):
                mean = mp.re(term_sum.run(1e-5).value)
        return MeanEstimate(mean, mp.inf, _node_count(nodes), True, place)

    def _can_afford(self, rung: Rung) -> bool:
        """Whether mpmath can evaluate the terms on this rung, and in time."""
        if not all(each.profile.suits_mpmath for each in self._survey.examined):
            return False
        left = self._goal.seconds - self._stopwatch.read()[0]
        return self._doubts.precise_seconds(rung.order) < min(_MOST_PRECISE_SECONDS, left / 2)

    def _climb_precisely(self, rungs: list[Rung]) -> _Steps:
        bits = self._doubts.bits_needed()
        yield from self._climb(Pieces(self._survey.integrand, self._survey.edges(bits)), rungs, bits)

    def _sharpened(
        self, found: MeanEstimate, rungs: list[Rung]
    ) -> Generator[MeanEstimate | float, None, MeanEstimate]:
        """The steps of a climb with mpmath, after floats have ended at `found`. Returns the best estimate.

        That one is final even if mpmath fails, since every other method would evaluate f in floats too.
        """
        yield found
        with suppress(MethodError, TooCostlyError):
            for step in self._climb_precisely(rungs):
                yield step
                if isinstance(step, MeanEstimate) and step.error < found.error:
                    found = step
        return found

    def _climb(self, pieces: Pieces, rungs: list[Rung], bits: int) -> _Steps:
        """Sum on each rung in turn. If rounding spoils the result, mpmath takes over from floats."""
        doubts = Doubts(self._survey, bits) if bits else self._doubts
        history: list[list[Estimate]] = []
        own: list[Doubt] = []
        earlier_gap, was_level = None, False
        for height, rung in enumerate(rungs):
            if bits and not self._can_afford(rung) and height > 1:
                break
            term_sum = yield from self._prepare(rung.nodes(pieces, bits))
            if any(group.outer.rough for group in term_sum.groups):
                raise MethodError("a function of its sums has a kink at the edge of their range")
            history.append(term_sum.run_terms(self._goal.solver_tolerance))
            if not height:
                continue
            earlier, total = (sum(sums, Estimate(0)) for sums in history[-2:])
            # Doubts hardly change from rung to rung, unless the sums do or the nodes reach further.
            is_steady = all(map(_has_settled, *history[-2:], repeat(Doubt(0, 0))))
            if not own or pieces.has_singular or not is_steady:
                own = doubts.of(term_sum.tables, history[-1], min(rung.depth, rungs[height - 1].depth))
            rounding, unseen = (sum(parts) for parts in zip(*own, strict=True))
            gap, noise = abs(total.value - earlier.value), total.error + earlier.error + 2 * rounding
            error = _discretisation_error(gap, earlier_gap, noise, abs(total.value))
            if earlier_gap is not None and rung.order <= _LOW_ORDER and gap > noise:
                error = max(error, earlier_gap / _MOST_GAIN_AT_LOW_ORDER)
            error += total.error + rounding + unseen + abs(total.value) * self._rounding
            unsettled = [
                k for k, each in enumerate(own) if not _has_settled(history[-2][k], history[-1][k], each)
            ]
            is_wild = gap > noise + unseen and error > max(0.75 * abs(total.value), self._goal.absolute)
            if unsettled or is_wild or self._mass_trend > _SLOW_TREND or self._survey.tip_matters:
                error = mp.inf
            found = MeanEstimate(mp.re(total.value), error, _node_count(term_sum.nodes))
            depths = [each.depth for each in rungs[: height + 1]]
            if len(unsettled) == 1 and keeps_growing(
                [sums[unsettled[0]].value for sums in history], depths, self._mass_trend > _LEVEL_TREND
            ):
                yield found._replace(at_rounding=True, diverges="towards a singular point or face")
            if self._survey.tip_matters and not unsettled:
                raise MethodError("a function of its sums has a pole too strong to approximate")
            # The outermost tanh-sinh nodes count as error, so a gap below the noise may be theirs.
            is_level = gap <= noise and not unsettled and unseen <= max(rounding, 1e-12 * abs(total.value))
            at_floor = total.error < rounding or (was_level and 2 * total.error > earlier.error)
            at_rounding = is_level and (at_floor or not pieces.has_singular)
            floats_fail = at_rounding and not bits and rounding > total.error and not self._goal.met_by(found)
            if floats_fail and self._can_afford(rung):
                found = yield from self._sharpened(found, rungs[height - 1 :])
            yield found._replace(at_rounding=at_rounding)
            if unseen == mp.inf or (gap < unseen / 10 and not self._survey.resolved):
                raise MethodError(_UNSEEN)
            earlier_gap, was_level = gap, is_level

    def _prepare(self, nodes: ProductRule) -> Generator[float, None, TermSum]:
        """Yield the estimated seconds of a rung's coupled tables, and then plan the rung and return it."""
        terms = self._survey.terms
        coupled = [term for term in terms if any(factor.family.width > 1 for factor, _ in term.factors)]
        slowdown = 1 if nodes.frontier is None else _ANCHORED_SLOWDOWN
        if slowdown * table_seconds(terms, nodes) > self._goal.seconds - self._stopwatch.read()[0]:
            raise TooSlowError("its tables would take too long to fill")
        yield slowdown * table_seconds(coupled, nodes) if coupled else 0.0
        term_sum = TermSum(terms, nodes, prefer_exact=False)
        if term_sum.seconds > self._goal.seconds - self._stopwatch.read()[0]:
            raise TooSlowError("it would take too long")
        return term_sum

    def _extrapolate(self, pieces: Pieces) -> _Steps:
        """Climb a Romberg ladder, for a formula with a max or min over the axes.

        Such a formula has kinks where two axes tie. Midpoint rules keep the ties on nodes, so the error still
        expands in powers of the cell size.
        """
        tolerance = self._goal.solver_tolerance
        probe = yield from self._prepare(pieces.rule(graded_cells(_PROBE_CELLS, 0)))
        trimmed = yield from self._prepare(pieces.rule(graded_cells(_PROBE_CELLS, 1)))
        probe_sums = probe.run_terms(tolerance)
        probe_total = sum(probe_sums, Estimate(0))
        shared = 2 * abs(probe_total.value - trimmed.run(tolerance).value)
        shared += sum(map(sum, self._doubts.of(probe.tables, probe_sums, _ROMBERG_DEPTH)))
        row: list[Estimate] = []
        diagonal: list[Real] = []
        for cells in (16 * 2**k for k in range(9) if 16 * 2**k >= 2 * self._survey.least_order):
            term_sum = (
                probe
                if cells == _PROBE_CELLS
                else (yield from self._prepare(pieces.rule(graded_cells(cells, 0))))
            )
            fresh = [probe_total if term_sum is probe else term_sum.run(tolerance)]
            for power, coarser in enumerate(row[:4], 1):
                gain = 1 / (4**power - 1)
                fresh.append(fresh[-1] * Estimate(1 + gain) + coarser * Estimate(-gain))
            row = fresh
            diagonal.append(row[-1].value)
            if len(diagonal) > 2:
                gap = max(abs(diagonal[-1] - diagonal[-2]) * 4, abs(diagonal[-2] - diagonal[-3]))
                error = gap + shared + row[-1].error + 1e-14 * abs(row[-1].value)
                yield MeanEstimate(mp.re(diagonal[-1]), error, _node_count(term_sum.nodes))


def _discretisation_error(gap: Real, earlier_gap: Real | None, noise: Real, size: Real) -> Real:
    """A rung's error, from its gap to the last. Until the gaps fall steeply, a small one may be luck."""
    if gap <= min(noise, 1e-12 * size) or (earlier_gap is None and gap <= noise):
        return 1.5 * gap
    if earlier_gap is None:
        return max(30 * gap, size / 10 if gap > 1e-7 * size else 0)
    return 4 * gap if gap <= earlier_gap / 20 else 3 * max(gap, earlier_gap)


def _has_settled(earlier: Estimate, later: Estimate, doubt: Doubt) -> bool:
    """Whether a term has about the same sum on two rungs.

    Each term must settle on its own scale. One that is small only because its nodes miss its peak, or have
    not yet come near its pole, would be lost in the total.
    """
    allowed = 0.02 * abs(later.value) + 2 * min(earlier.error, later.error) + 2 * sum(doubt)
    return bool(abs(later.value - earlier.value) <= allowed)


def _node_count(nodes: ProductRule) -> int:
    return math.prod(size**count for size, count in Counter(nodes.sizes.tolist()).items())
