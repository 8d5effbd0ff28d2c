"""Run the general solver: pass over the axes with larger and larger Gauss rules, until two results agree."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.rules.orbits import Orbits
from mdilr_explorer.engine.mdi.scaled import Estimate, Scaled
from mdilr_explorer.engine.mdi.solvers.interface import AxisWeights, CoupledAxes

from .aggregate_values import AggregateValues
from .distribution import JointDistribution
from .representation import Representation
from .tilting import tilted

_ORDERS = (6, 10, 16, 24, 36, 54)
# Weights whose ratio stays within this many bits cannot underflow.
_SAFE_BITS = 900

# One pass over the axes. It returns the weight of each combination of the aggregates' final values.
AxisPass = Callable[[CoupledAxes, AxisWeights, JointDistribution], np.ndarray]


class PassResult(NamedTuple):
    """The sum from one pass, and `size`, the sum of the absolute values of its terms.

    `resolved` says that the Gauss rules miss no feature of the outer function, and `exact` that the values
    were so few that no Gauss rule was needed.
    """

    total: Estimate
    size: float
    resolved: bool
    exact: bool


class Refinement:
    """The passes over one group of axes. Its weights are tilted first, if they could underflow."""

    def __init__(
        self,
        group: CoupledAxes,
        representation: Representation,
        axis_pass: AxisPass,
        term_weights: Scaled,
        tolerance: float,
    ) -> None:
        self._capacities, self._axis_pass, self._tolerance = representation.capacities, axis_pass, tolerance
        if representation.approximate:
            group.outer.check_ends()
        self._group, self.weights = group, AxisWeights.on(group.nodes, term_weights, group.axes)
        self._in_range = (
            not representation.approximate and not group.coupled and self.weights.span < _SAFE_BITS
        )
        if not self._in_range:
            self._group, term_weights = tilted(group, term_weights)
            if self._group is group:
                self.weights = self.weights.checked_against(group.outer)
            else:
                self.weights = AxisWeights.of(self._group, term_weights)

    def at_order(self, order: int, weights: AxisWeights) -> PassResult:
        """One pass, with Gauss rules of at most `order` nodes."""
        outer, capacities = self._group.outer, self._capacities
        # Transfer matrices interpolate between nodes, so what they carry must vary smoothly with the node.
        smooth = isinstance(self._group.nodes, Orbits)
        supports = {
            name: AggregateValues(aggregate, capacities.get(name, order), smooth)
            for name, aggregate in outer.aggregates.items()
        }
        distribution = JointDistribution(supports, weights.exponent, self._in_range)
        final = self._axis_pass(self._group, weights, distribution)
        exact = not any(support.condensed for name, support in supports.items() if name not in capacities)
        return PassResult(*distribution.finish(final, outer, self._tolerance), exact)

    def converged(self) -> Estimate:
        """The first sum that is exact or agrees with the one before. Raises `MethodError` if none does."""
        tolerance, earlier, gaps = self._tolerance, None, []
        for order in _ORDERS[1:] if tolerance < 1e-9 else _ORDERS:
            total, size, resolved, exact = self.at_order(order, self.weights)
            if exact:
                return total
            if earlier is not None:
                gap = abs(total.value - earlier.value)
                if resolved and gap <= max(tolerance * abs(total.value), 1e-14 * size + total.error):
                    return total.widened(gap)
                gaps.append(gap / size if size else 1)
                # Gaps that shrink this slowly will not reach the tolerance, and higher orders are costly.
                if len(gaps) > 2 and gaps[-1] > max(gaps[-2] / 10, 1e3 * tolerance):
                    break
            earlier = total
        raise MethodError("the function of its sums is not smooth enough for a Gauss rule")
