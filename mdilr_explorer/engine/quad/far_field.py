"""Dimension iteration on an infinite range that is cut off very far out, and not mapped to a finite one.

The map in `ranges` squeezes all that lies far from the origin into the last few floats below 1, where a
narrow peak or a pole is blurred. A box that reaches 1e50 keeps the full precision of floats at every place.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.integrand.integrand import Integrand, as_integrand
from mdilr_explorer.integrand.intervals import bounds_over

from .ranges import Ranges
from .refinement import AccuracyGoal, MeanEstimate, refine

# Where the ranges are cut, below and above. The two differ, so that odd tails that diverge do not cancel.
_NEAR_CUTS, _FAR_CUTS = (1e50, 1e55), (1e100, 1e110)
# A larger share of the integral between the two cuts means that more may lie beyond them.
_MOST_TAIL = 1e-6


@dataclass(frozen=True)
class FarField:
    """A formula in the user's variables, with its ranges. Means refer to the mapped integrand, `mapped`."""

    integrand: Integrand
    ranges: Ranges
    mapped: Integrand

    def may_have_pole(self) -> bool:
        """Whether the bounds of the formula allow a pole in its range."""
        box = self._cut(_NEAR_CUTS)
        assert box.tree is not None
        f = bounds_over(box.tree, box.d, box.lower[None], box.upper[None])
        return bool(f.contact[0] and f.values.greatest[0] == math.inf)

    def find_pole(self, goal: AccuracyGoal, record: Callable[[MeanEstimate], None]) -> None:
        """Record an estimate only if the integral diverges at a finite place."""
        if (found := self._mean(_NEAR_CUTS, replace(goal, relative=1.0))).diverges:
            record(found)

    def integrate(self, goal: AccuracyGoal, record: Callable[[MeanEstimate], None]) -> None:
        """Record the mean up to the far cuts. What lies between the near and the far ones counts as error."""
        tighter = replace(goal, relative=goal.relative / 4, absolute=goal.absolute / 4)
        near, far = (self._mean(cuts, tighter) for cuts in (_NEAR_CUTS, _FAR_CUTS))
        error = far.error + near.error + abs(far.mean - near.mean)
        if not error < _MOST_TAIL * abs(far.mean):
            raise MethodError("its tails fall too slowly")
        record(MeanEstimate(far.mean, error, far.nodes))

    def _cut(self, cuts: tuple[float, float]) -> Integrand:
        formula = replace(self.integrand, function=None)
        return as_integrand(formula, formula.d, self.ranges.cut_at(*cuts))

    def _mean(self, cuts: tuple[float, float], goal: AccuracyGoal) -> MeanEstimate:
        box = self._cut(cuts)
        scale = box.volume / self.mapped.volume
        found, shortfall = refine(box, replace(goal, absolute=goal.absolute / scale))
        if found is None:
            raise MethodError(shortfall.reason)
        return found._replace(mean=found.mean * scale, error=found.error * scale)
