"""Try the routes to an integral in turn, each for a share of the time, and keep the best estimate."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.clock import excused
from mdilr_explorer.core.errors import Cancelled, MethodError, TooCostlyError
from mdilr_explorer.core.limits import checkpoint, current
from mdilr_explorer.core.reals import format_seconds, mp
from mdilr_explorer.engine.mdi.finiteness import value_at
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import Node, Reduce, walk

from .blind_spots import FEWEST_POINTS, BlindSpots
from .budget import ROUTE_SECONDS, TimeBudget
from .far_field import FarField
from .kinks import spans_axes, switches
from .pointwise import cubature, nested
from .pointwise.cross import by_cross
from .pointwise.extrapolation import by_extrapolation
from .pointwise.values import PointValues, Record
from .refinement import OUT_OF_TIME, AccuracyGoal, MeanEstimate, Shortfall, refine
from .sampling import has_heavy_tail, is_too_slow, monte_carlo, sample
from .unseen import UNSEEN_VOLUME, has_pole_across_axes, value_range

# Up to this dimension another route may well be quicker, so dimension iteration first gets only a short turn.
_MODEST_DIMENSION = 64
# So does a formula whose nested sums have more operations than this for each axis: it seldom has a plan.
_LONG_FORMULA = 1000
# The relative error from which dimension iteration is likely to arrive within a rung or two.
_PROMISING_ERROR = 1e-3


class Found(NamedTuple):
    """An estimate of the mean of f, and the name of the method that gave it.

    On an infinite range, `mapped` says that a place of divergence is given in the variables of the map.
    """

    estimate: MeanEstimate
    method: str
    mapped: bool = True


def _is_long(tree: Node, d: int) -> bool:
    sums = [node for node in walk(tree) if isinstance(node, Reduce)]
    is_nested = any(isinstance(part, Reduce) for node in sums for part in walk(node.body))
    return is_nested and unrolled_size(tree, d) > _LONG_FORMULA * d


def _is_promising(found: MeanEstimate) -> bool:
    return bool(found.error < _PROMISING_ERROR * abs(found.mean))


class _Finished(Exception):
    """Ends a route whose latest estimate needs no improvement."""


class Driver:
    """Finds the mean of one integrand.

    Afterwards `shortfall` says why dimension iteration fell short, and `blind_spots` what else limits the
    accuracy.
    """

    def __init__(
        self, integrand: Integrand, goal: AccuracyGoal, budget: TimeBudget, generator: np.random.Generator
    ) -> None:
        self._integrand, self._goal, self._budget, self._generator = integrand, goal, budget, generator
        self._values = PointValues(integrand, generator)
        self._found: list[Found] = []
        self._finished = False
        self.shortfall, self.blind_spots = Shortfall(), BlindSpots(self._values, budget)

    def run(self, far_field: FarField | None = None) -> Found:
        """The first estimate that meets the goal, or else the best.

        `far_field` is given for a formula that was mapped from an infinite range.
        """
        budget = self._budget
        tree = self._integrand.tree
        if far_field is not None and far_field.may_have_pole():
            self._attempt("mdi", budget.share(0.4), far_field.find_pole)
            if self._finished:
                return self._found[-1]._replace(mapped=False)
        if sums_first := far_field is not None or self._is_rough_across_axes():
            self._attempt("convolution", budget.share(0.7), self._convolve)
        d = self._integrand.d
        modest = d <= _MODEST_DIMENSION or (tree is not None and _is_long(tree, d))
        first_turn = (
            min(budget.share(0.5 if d == 1 else 0.25), ROUTE_SECONDS) if modest else 0.7 * budget.left
        )
        interrupted = self._attempt("mdi", first_turn, self._iterate) or self.shortfall.for_lack_of_time
        if far_field is not None and (d == 1 or not interrupted):
            self._attempt("mdi", budget.share(0.5 if d == 1 else 0.15), far_field.integrate)
        if not sums_first:
            self._attempt("convolution", budget.share(0.7), self._convolve)
        if not self._finished:
            self._without_structure(0.5 if interrupted and budget.left > 4 * first_turn else 1.0)
        if interrupted and budget.left > 1.5 * first_turn:
            self._attempt("mdi", budget.left, self._iterate)
        if not self._found and not len(self._values.pilot):
            # Any value is better than none, so only the hard limit on the whole call stops this.
            self._attempt("qmc", math.inf, self._first_value)
        return self._best()

    def _is_rough_across_axes(self) -> bool:
        """Whether dimension iteration would likely spend its turn in vain. Many axes smooth a pole away."""
        if (tree := self._integrand.tree) is None:
            return False
        return any(map(spans_axes, switches(tree))) or (
            self._integrand.d <= 5 and has_pole_across_axes(self._integrand)
        )

    def _attempt(self, method: str, seconds: float, route: Callable[[AccuracyGoal, Record], None]) -> bool:
        """Give a route its turn, unless the work is finished. True if its time ran out."""
        if self._finished:
            return False
        estimates: list[MeanEstimate] = []

        def record(estimate: MeanEstimate) -> None:
            estimates.append(estimate)
            if self._goal.met_by(estimate) or estimate.at_rounding:
                raise _Finished

        with self._budget.turn(seconds), np.errstate(all="ignore"):
            try:
                route(replace(self._goal, seconds=seconds), record)
            except _Finished:
                self._finished = True
            except (MethodError, TooCostlyError):
                checkpoint()
        if estimates:
            self._found.append(Found(estimates[-1], method))
        return self._budget.ran_out

    def _iterate(self, goal: AccuracyGoal, record: Record) -> None:
        interim: list[MeanEstimate] = []

        def keep(found: MeanEstimate) -> None:
            # A turn that is cut short loses its work, so one that is well on its way may take twice as long.
            if _is_promising(found) and not any(map(_is_promising, interim)):
                self._budget.extend_turn(goal.seconds)
            interim.append(found)

        self.shortfall = OUT_OF_TIME
        try:
            found, self.shortfall = refine(
                self._integrand,
                replace(goal, seconds=max(min(self._budget.left, 2 * goal.seconds), 1e-3)),
                keep,
            )
        except Cancelled:
            if interim:
                record(min(interim[-2:], key=lambda each: each.error))
            raise
        if found is not None:
            record(found)

    def _convolve(self, goal: AccuracyGoal, record: Record) -> None:
        if self._integrand.tree is not None:
            with excused():
                from .sums.route import by_convolution  # It has Numba kernels that most calls do not need.

            by_convolution(self._integrand, goal, record)

    def _without_structure(self, fraction: float) -> None:
        """The routes that need only values of f, in this fraction of the time that is left."""
        budget, integrand = self._budget, self._integrand
        reserved = (1 - fraction) * budget.left

        def share(part: float) -> float:
            return budget.share(part * max(1 - reserved / max(budget.left, 1e-9), 0))

        self._attempt("qmc", share(0.15), self._look)
        for method, route, part in self._pointwise_routes():
            self._attempt(method, share(part), partial(self.blind_spots.checked, route))
        if self._finished:
            return
        seconds = max(share(0.9), 1e-3)
        if integrand.tree is None and is_too_slow(self._values, seconds):
            self._attempt("qmc", seconds, lambda *_: self._values.explore(2**30))
        else:
            # The sampler paces itself. Its turn is longer, so that a round that runs late still counts.
            self._attempt(
                "qmc",
                1.3 * seconds + 0.05,
                lambda goal, record: sample(
                    integrand,
                    replace(goal, seconds=seconds),
                    self._generator,
                    self.blind_spots.beyond_samples,
                    lambda found: record(self.blind_spots.with_rounding(found)),
                ),
            )

    def _first_value(self, _: AccuracyGoal, record: Record) -> None:
        point = self._generator.random(self._integrand.d)
        record(MeanEstimate(mp.mpf(value_at(self._integrand, point, "quad")), mp.inf, 1))

    def _look(self, _: AccuracyGoal, record: Record) -> None:
        """Explore f at random points, and settle a formula that its bounds show to be constant."""
        self._values.explore()
        if self._integrand.tree is not None and self._values.least == self._values.greatest:
            low, high = value_range(self._integrand)
            if high - low <= 1e-14 * abs(high) < math.inf:
                value, error = mp.mpf(self._values.least), mp.mpf(high - low + 4e-16 * abs(high))
                record(self.blind_spots.with_rounding(MeanEstimate(value, error, self._values.nodes, True)))

    def _pointwise_routes(
        self,
    ) -> list[tuple[str, Callable[[PointValues, AccuracyGoal, Record], None], float]]:
        """The routes that suit f, each with its method's name and its share of the time."""
        integrand = self._integrand
        if self._finished or len(self._values.pilot) < FEWEST_POINTS:
            return []
        axes, tree = nested.written_out(integrand)
        nesting, train = ("cubature", nested.by_nesting, 0.7), ("tt-cross", by_cross, 0.75)
        corner = ("cubature", by_extrapolation, 0.5)
        if len(axes) == 1:
            return [nesting]
        if tree is not None and len(axes) <= nested.MAX_VARIABLES and switches(tree):
            return [nesting, train]
        if integrand.d > cubature.MAX_AXES:
            return [train, nesting] if len(axes) <= cubature.MAX_AXES else [train]
        adaptive, brief_train = ("cubature", cubature.by_cubature, 0.4), ("tt-cross", by_cross, 0.3)
        # In three dimensions, one region of cubature already takes 20,000 values.
        return (
            [adaptive, corner, brief_train, nesting]
            if integrand.d == 2
            else [brief_train, corner, adaptive, nesting]
        )

    def _from_pilot(self) -> MeanEstimate:
        """The plain Monte Carlo estimate, for when no round of sampling was finished."""
        found, height = monte_carlo(self._values.pilot), math.inf
        if mp.isfinite(found.error):
            with self._budget.turn(0.1):
                height = self.blind_spots.beyond_samples()
        return found._replace(error=found.error + height * UNSEEN_VOLUME / found.nodes)

    def _best(self) -> Found:
        if self._finished:
            return self._found[-1]
        found = self._found
        if len(self._values.pilot) and not any(each.method == "qmc" for each in found):
            found = [*found, Found(self._from_pilot(), "qmc")]
        if not found:
            raise TooCostlyError(
                f"Not one value of the integrand was computed in {format_seconds(current().seconds)}. "
                "Raise max_seconds, or lower d."
            )
        # Samples give a finite error even for a divergent integral. So if anything hints at one, they must be
        # good to 1 %.
        suspect = has_heavy_tail(self._values.pilot) or any(
            f.method == "mdi" and mp.isinf(f.estimate.error) for f in found
        )
        found = [
            Found(e._replace(error=mp.inf), method)
            if suspect and method == "qmc" and e.error > abs(e.mean) / 100
            else Found(e, method)
            for e, method, _ in found
        ]
        best, method, _ = min(found, key=lambda each: each.estimate.error)
        if self.blind_spots.may_diverge:
            best = best._replace(error=mp.inf)
        for other, *_ in found:
            if (gap := abs(other.mean - best.mean)) > 2 * (other.error + best.error):
                best = best._replace(error=gap + other.error)
        if self._integrand.tree is None and self._values.least == self._values.greatest and method == "qmc":
            self.blind_spots.doubt = (
                "The function had the same value at nearly every node, which proves nothing about the rest."
            )
        return Found(best, method)
