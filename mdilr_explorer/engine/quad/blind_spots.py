"""Add to the errors of cubature, TT-cross and sampling what a formula may hide from their nodes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.intervals import bounds_over
from mdilr_explorer.integrand.intervals.wide import floats

from .budget import TimeBudget
from .divergence import outgrows_boundary
from .pointwise.values import PointValues, Record
from .refinement import AccuracyGoal, MeanEstimate
from .sampling import monte_carlo
from .unseen import UNSEEN_VOLUME, formula_height, has_spikes, hidden_height, value_range

FEWEST_POINTS = 16
# The most points at which the rounding of a formula is bounded, and the most operations for all of them.
_ROUNDING_POINTS, _ROUNDING_OPERATIONS = 256, 2**16
_ORDINARY_LOSS = 1e-12


class BlindSpots:
    """What the nodes of `values` may have missed. `doubt` says so in a sentence, or is empty.

    `may_diverge` is set once the formula has been seen to grow too fast towards the boundary.
    """

    def __init__(self, values: PointValues, budget: TimeBudget) -> None:
        self._values, self._integrand, self._budget = values, values.integrand, budget
        self.doubt, self.may_diverge = "", False

    def checked(
        self, route: Callable[[PointValues, AccuracyGoal, Record], None], goal: AccuracyGoal, record: Record
    ) -> None:
        """Run a route, and add to its errors what the formula may hide from all the nodes so far."""

        def widened(estimate: MeanEstimate) -> None:
            if not estimate.diverges and (height := self._height(self._values.extremes) or self._spikes()):
                error = estimate.error + height * UNSEEN_VOLUME / len(self._values.pilot)
                if self._has_spikes:
                    # The pilot may have met spikes that the route's own nodes all missed.
                    sampled = monte_carlo(self._values.pilot)
                    scatter = sampled.error if np.ptp(self._values.pilot) else 0
                    error += abs(sampled.mean - estimate.mean) + scatter
                record(self.with_rounding(estimate._replace(error=error, at_rounding=False)))
                raise MethodError("finer nodes would not remove that doubt")
            record(self.with_rounding(estimate))
            if goal.met_by(estimate):
                raise MethodError("finer nodes would not remove the rounding")

        self._values.extremes.clear()
        route(self._values, goal, widened)

    def with_rounding(self, estimate: MeanEstimate) -> MeanEstimate:
        """The estimate, with what floats lose inside the formula added to its error."""
        if estimate.diverges or not (rounding := self._rounding):
            return estimate
        # Dimension iteration can turn to mpmath, so a loss in floats must not end the search.
        is_small = rounding <= max(estimate.error, _ORDINARY_LOSS * abs(estimate.mean))
        return estimate._replace(
            error=estimate.error + rounding, at_rounding=estimate.at_rounding and is_small
        )

    @cached_property
    def _rounding(self) -> float:
        """The mean error of the formula's values at some pilot points, from cancellation or overflow."""
        tree, d, values = self._integrand.tree, self._integrand.d, self._values
        if tree is None:
            return 0.0
        count = min(
            len(values.pilot_points), _ROUNDING_POINTS, int(_ROUNDING_OPERATIONS / unrolled_size(tree, d))
        )
        if not count:
            return 0.0
        points = values.pilot_points[:count]
        f = bounds_over(tree, d, points, points, wide=True)
        # The factor allows for the scatter of so small a sample.
        errors = 2 * np.abs(floats(f.centre) - values.pilot[:count]) + floats(f.noise)
        return float(np.where(np.isnan(errors), 0.0, errors).mean())

    def beyond_samples(self) -> float:
        """By how much f may differ from its random samples, by its formula or the other routes' nodes."""
        return max(self._height(()), self._values.excess_over_pilot())

    def _spikes(self) -> float:
        """The height of the narrow peaks and arcs, of which a rule may have met only some."""
        if not self._has_spikes:
            return 0.0
        self.doubt = "The formula has narrow features, and the nodes may have missed some."
        return formula_height(self._integrand)

    @cached_property
    def _has_spikes(self) -> bool:
        return self._integrand.tree is not None and has_spikes(self._integrand)

    @cached_property
    def _outgrows_boundary(self) -> bool:
        is_bounded = all(map(math.isfinite, value_range(self._integrand)))
        return not is_bounded and outgrows_boundary(self._integrand)

    def _height(self, nodes: Sequence[np.ndarray]) -> float:
        """By how much a formula may differ where neither the pilot nor these arrays of nodes have been."""
        values = self._values
        if self._integrand.tree is None:
            return 0.0
        if self._outgrows_boundary:
            self.doubt = "The formula grows so fast towards the boundary that its integral may diverge."
            self.may_diverge = True
            return math.inf
        try:
            values.explore(FEWEST_POINTS)
        except MethodError:  # Its values are too large for floats, and so for this test.
            return 0.0
        few = values.pilot_points[: values.affordable(0.005, 2**13) + FEWEST_POINTS]
        if height := hidden_height(self._integrand, np.vstack((few, *nodes))):
            # A second look, at more points, before the result is put in doubt.
            values.explore(max(values.affordable(self._budget.share(0.05), 2**16), 1))
            height = hidden_height(self._integrand, np.vstack((values.pilot_points, *nodes)))
        self.doubt = "Part of the formula may act only on a region that no node has met." if height else ""
        return height
