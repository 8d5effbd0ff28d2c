"""Sum one decomposition on each rung of its ladder, and estimate the error from the gaps between the sums."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from mdilr_explorer.core.errors import MethodError, TooCostlyError
from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.core.work import spend
from mdilr_explorer.engine.mdi.costs import require_time
from mdilr_explorer.engine.mdi.features.survey import Survey
from mdilr_explorer.engine.mdi.finiteness import raise_if_not_finite
from mdilr_explorer.engine.mdi.ridges import PoleAcrossAxes, add_ridges
from mdilr_explorer.engine.mdi.rules.nodes import ProductRule
from mdilr_explorer.engine.mdi.rules.pieces import Pieces
from mdilr_explorer.engine.mdi.scaled import EPSILON, Estimate
from mdilr_explorer.engine.mdi.tables import SuspectNodes
from mdilr_explorer.engine.mdi.term_sum import TermSum, table_seconds
from mdilr_explorer.engine.quad.divergence import pole_on_an_axis
from mdilr_explorer.engine.quad.estimates import AccuracyGoal, Approximation, ErrorParts, Pole, divergent
from mdilr_explorer.integrand.functions.record import OwnName
from mdilr_explorer.integrand.tree import Call, walk

from .ladders import Rung, graded_cells, ladder
from .shared_errors import SharedErrors

# The rung of the Romberg ladder on which the error of stopping short of the ends is measured.
_PROBE_CELLS = 128
# The graded cells of that ladder leave out the share exp(−_ROMBERG_DEPTH) at each end.
_ROMBERG_DEPTH = 34.0
# A table takes so many times longer on nodes that are offsets from an anchor.
_ANCHORED_SLOWDOWN = 4
# The nominal time to plan one term on one rung.
_TERM_SECONDS = 1e-3
# mpmath is called in only if one rung should take no longer than this.
_MOST_PRECISE_SECONDS = 4.0
# Above this value of `Profile.mass_trend`, the tail of a singularity in several variables has no bound.
_SLOW_TREND = -0.7
# The first order of a separable sum with fewer pieces than so many.
_CHEAP_STARTS = ((150, 22), (1200, 12))
# Up to this order the rungs are only two nodes apart, and a steeper fall of their gaps may be luck.
_LOW_ORDER, _MOST_GAIN_AT_LOW_ORDER = 8, 30
# A term has settled if its sums on two rungs differ by no more than this share.
_SETTLED = 0.02
# A relative gap below this is rounding, whatever the gaps before it were.
_NOISE = 1e-12


class _Step(NamedTuple):
    """The sums of the terms on one rung, the errors that each shares with other rungs, and the gap below."""

    rung: Rung
    sums: list[Estimate]
    shared: list[ErrorParts]
    gap: Real = None

    @property
    def total(self) -> Estimate:
        return sum(self.sums, Estimate(0))


class Climb:
    """The climb for the terms of one survey."""

    def __init__(self, survey: Survey, goal: AccuracyGoal) -> None:
        self._survey, self._goal, self._shared = survey, goal, SharedErrors(survey)

    def estimates(self) -> Iterator[Approximation]:
        """A mean after each rung but the first. It ends with a `MethodError` that gives the reason."""
        survey = self._survey
        if pole := self._pole():
            yield divergent(pole)
            return
        pieces = Pieces(survey.integrand, survey.edges())
        if any(a.operator in ("max", "min") for term in survey.terms for a in term.aggregates.values()):
            yield from self._extrapolate(pieces)
        else:
            yield from self._climb_in_floats(pieces)
        raise MethodError("finer nodes do not agree, so the integrand is rough or its integral diverges")

    def _pole(self) -> Pole | None:
        """Where the integral diverges, if it does. Otherwise the survey gains the ridges across axes."""
        if pole := pole_on_an_axis(self._survey):
            return pole
        try:
            add_ridges(self._survey, self._goal.solver_tolerance / 100)
        except PoleAcrossAxes as across:
            return Pole((), (across.place,))
        return None

    def _climb_in_floats(self, pieces: Pieces) -> Iterator[Approximation]:
        """Climb in floats, and go on in mpmath if those fail."""
        survey = self._survey
        # A small separable sum costs about the same at any order, so the lowest rungs would be wasted.
        is_cheap = not (pieces.has_singular or any(f.coupled or f.members for f in survey.features))
        start = max((order for most, order in _CHEAP_STARTS if is_cheap and pieces.count < most), default=0)
        rungs = ladder(pieces, max(1.5 * survey.least_order, start))
        try:
            for below, (step, found) in enumerate(self._climb(pieces, rungs, 0)):
                floats_fail = (
                    found.at_rounding and sum(each.rounding for each in step.shared) > step.total.error
                )
                if floats_fail and not self._goal.met_by(found) and self._suits_mpmath(rungs[below + 1]):
                    found = yield from self._sharpened(found, rungs[below:])
                yield found
        except SuspectNodes as failure:
            # Floats can round a small argument to 0, as in log(1 − erf(x)).
            if any(e.profile.boxes.contact.any() for e in survey.examined) and self._suits_mpmath(rungs[0]):
                with suppress(SuspectNodes):
                    yield from self._climb_precisely(rungs)
            raise_if_not_finite(failure, "quad")
            raise

    def _suits_mpmath(self, rung: Rung) -> bool:
        tree = self._survey.integrand.tree
        if tree is None or any(
            isinstance(node, Call) and isinstance(node.name, OwnName) for node in walk(tree)
        ):
            return False
        can_evaluate = all(each.profile.suits_mpmath for each in self._survey.examined)
        return can_evaluate and self._shared.precise_seconds(rung.order) < _MOST_PRECISE_SECONDS

    def _climb_precisely(self, rungs: list[Rung]) -> Iterator[Approximation]:
        bits = self._shared.bits_needed()
        affordable = rungs[:2] + [rung for rung in rungs[2:] if self._suits_mpmath(rung)]
        pieces = Pieces(self._survey.integrand, self._survey.edges(bits))
        return (found for _, found in self._climb(pieces, affordable, bits))

    def _sharpened(
        self, found: Approximation, rungs: list[Rung]
    ) -> Generator[Approximation, None, Approximation]:
        """The estimates of a climb with mpmath, after floats have ended at `found`. Returns the best.

        That one is final even if mpmath fails, since every other route would evaluate f in floats too.
        """
        yield replace(found, at_rounding=False)
        with suppress(MethodError, TooCostlyError):
            for later in self._climb_precisely(rungs):
                yield later
                found = min(found, later, key=lambda each: each.error)
        return replace(found, at_rounding=True)

    def _climb(self, pieces: Pieces, rungs: list[Rung], bits: int) -> Iterator[tuple[_Step, Approximation]]:
        errors = SharedErrors(self._survey, bits) if bits else self._shared
        earlier: _Step | None = None
        for rung in rungs:
            spend(self._shared.precise_seconds(rung.order) if bits else 0)
            term_sum = self._planned(rung.nodes(pieces, bits))
            if any(group.outer.rough for group in term_sum.groups):
                raise MethodError("a function of its sums has a kink at the edge of their range")
            step = _Step(rung, term_sum.run_terms(self._goal.solver_tolerance), [])
            if earlier is not None:
                # The shared errors hardly change from rung to rung, unless the sums do or the nodes reach on.
                shared, depth = earlier.shared, min(rung.depth, earlier.rung.depth)
                if not shared or pieces.has_singular or not _have_settled(earlier, step):
                    shared = errors.of(term_sum.tables, step.sums, depth)
                step = step._replace(shared=shared, gap=abs(step.total.value - earlier.total.value))
                yield step, self._compared(earlier, step, term_sum, pieces.has_singular)
                self._stop_if_blind(earlier, step)
            earlier = step

    def _compared(self, earlier: _Step, step: _Step, term_sum: TermSum, is_singular: bool) -> Approximation:
        """The estimate from a rung, by comparison with the one below."""
        total, shared, size = step.total, sum(step.shared, ErrorParts()), abs(step.total.value)
        noise, beyond = (
            total.error + earlier.total.error + 2 * shared.rounding,
            shared.truncation + shared.unmet,
        )
        gap_error = _discretisation_error(earlier, step, noise)
        is_wild = step.gap > noise + beyond and gap_error > max(0.75 * size, self._goal.absolute)
        has_settled = _have_settled(earlier, step)
        parts = shared + ErrorParts(
            discretisation=gap_error + total.error if has_settled and not is_wild else mp.inf,
            rounding=size * 24 * EPSILON * math.sqrt(self._survey.integrand.d + 50),
            truncation=0 if self._are_tails_bounded() else mp.inf,
        )
        is_level = has_settled and step.gap <= noise and beyond <= max(shared.rounding, _NOISE * size)
        # The outermost tanh-sinh nodes count in a sum's error, so that error must have stopped falling too.
        has_stalled = (
            earlier.gap is not None and earlier.gap <= 2 * noise and 2 * total.error > earlier.total.error
        )
        at_floor = not is_singular or total.error < shared.rounding or has_stalled
        at_rounding = is_level and at_floor
        return Approximation(mp.re(total.value), parts, _node_count(term_sum.nodes), at_rounding)

    def _are_tails_bounded(self) -> bool:
        """Whether anything bounds the mass beside singular points that several variables share."""
        coupled = (each for term in self._survey.features if not term.members for each in term.coupled)
        return not self._survey.tip_matters and all(e.profile.mass_trend <= _SLOW_TREND for e in coupled)

    def _stop_if_blind(self, earlier: _Step, step: _Step) -> None:
        """Raise `MethodError` if the error is one that no higher rung would reduce."""
        if self._survey.tip_matters and _have_settled(earlier, step):
            raise MethodError("a function of its sums has a pole too strong to approximate")
        shared = sum(step.shared, ErrorParts())
        beyond = shared.truncation + shared.unmet
        if beyond == mp.inf or (step.gap < beyond / 10 and not self._survey.resolved):
            raise MethodError("it has features too many or too narrow to resolve")

    def _planned(self, nodes: ProductRule) -> TermSum:
        """The plan for one rung, with the work of filling its tables and of running it announced."""
        terms = self._survey.terms
        seconds = table_seconds(terms, nodes) * (1 if nodes.frontier is None else _ANCHORED_SLOWDOWN)
        require_time(seconds)
        spend(seconds + _TERM_SECONDS * len(terms))
        term_sum = TermSum(terms, nodes, prefer_exact=False)
        spend(term_sum.seconds)
        return term_sum

    def _extrapolate(self, pieces: Pieces) -> Iterator[Approximation]:
        """Climb a Romberg ladder, for a formula with a max or min over the axes.

        Such a formula has kinks where two axes tie. Midpoint rules keep the ties on nodes, so the error still
        expands in powers of the cell size.
        """
        tolerance = self._goal.solver_tolerance
        probe, trimmed = (self._planned(pieces.rule(graded_cells(_PROBE_CELLS, k))) for k in (0, 1))
        probe_sums = probe.run_terms(tolerance)
        probe_total = sum(probe_sums, Estimate(0))
        ends = ErrorParts(truncation=2 * abs(probe_total.value - trimmed.run(tolerance).value))
        shared = sum(self._shared.of(probe.tables, probe_sums, _ROMBERG_DEPTH), ends)
        row: list[Estimate] = []
        diagonal: list[Real] = []
        for cells in (16 * 2**k for k in range(9) if 16 * 2**k >= 2 * self._survey.least_order):
            term_sum = probe if cells == _PROBE_CELLS else self._planned(pieces.rule(graded_cells(cells, 0)))
            fresh = [probe_total if term_sum is probe else term_sum.run(tolerance)]
            for power, coarser in enumerate(row[:4], 1):
                gain = 1 / (4**power - 1)
                fresh.append(fresh[-1] * Estimate(1 + gain) + coarser * Estimate(-gain))
            row = fresh
            diagonal.append(row[-1].value)
            if len(diagonal) > 2:
                gap = max(abs(diagonal[-1] - diagonal[-2]) * 4, abs(diagonal[-2] - diagonal[-3]))
                parts = shared + ErrorParts(gap + row[-1].error, 50 * EPSILON * abs(row[-1].value))
                yield Approximation(mp.re(diagonal[-1]), parts, _node_count(term_sum.nodes))


def _discretisation_error(earlier: _Step, step: _Step, noise: Real) -> Real:
    """A rung's error, from its gap to the one below. Until the gaps fall steeply, a small one may be luck."""
    gap, size = step.gap, abs(step.total.value)
    if gap <= noise and (earlier.gap is None or gap <= _NOISE * size):
        return 3 * gap
    if earlier.gap is None:
        return max(30 * gap, size / 10 if gap > 1e-7 * size else 0)
    error = 4 * gap if gap <= earlier.gap / 20 else 3 * max(gap, earlier.gap)
    is_early = step.rung.order <= _LOW_ORDER and gap > noise
    return max(error, earlier.gap / _MOST_GAIN_AT_LOW_ORDER) if is_early else error


def _have_settled(earlier: _Step, step: _Step) -> bool:
    """Whether every term has about the same sum on two rungs.

    Each term must settle on its own scale. One that is small only because its nodes miss its peak, or have
    not yet come near its pole, would be lost in the total.
    """
    shared = step.shared or [ErrorParts()] * len(step.sums)
    return all(
        abs(new.value - old.value) <= _SETTLED * abs(new.value) + 2 * (min(old.error, new.error) + own.total)
        for old, new, own in zip(earlier.sums, step.sums, shared, strict=True)
    )


def _node_count(nodes: ProductRule) -> int:
    return math.prod(size**count for size, count in Counter(nodes.sizes.tolist()).items())
