"""Solver for g(max φ_i(x_i)) and g(min φ_i(x_i)).

The max equals one of the d·N values of the φ_i, its *levels*, and sorting them gives the weight of each. This
is exact for any g, and costs d·N·log(d·N).
"""

import math

import numpy as np

from mdilr_explorer.core.jit import kernel
from mdilr_explorer.engine.mdi import costs, watching
from mdilr_explorer.engine.mdi.scaled import Estimate, Scaled, weighted_sum
from mdilr_explorer.engine.mdi.tables import EvaluatedAggregate
from mdilr_explorer.integrand.arithmetic import COMBINING

from .interface import ROUNDING, AxisWeights, CoupledAxes, Summation


def propose(group: CoupledAxes) -> list[Summation]:
    """One exact summation, if a single max or min is all that couples the axes."""
    if (single := group.single_aggregate) is None or single[1].operator not in ("max", "min"):
        return []
    name, aggregate = single
    rows = aggregate.rows

    def run(term_weights: Scaled, tolerance: float) -> Estimate:
        weights = AxisWeights.of(group, term_weights)
        for before in watching.stops():
            levels, logs = _distribution(aggregate, weights, before)
            distinct, places = np.unique(levels, return_inverse=True)
            shares, over = np.bincount(places, np.exp(logs)), watching.Dimension(aggregate.noun, distinct)
            watching.report(before, watching.Carried("weights", len(distinct), shares, (over,)))
        levels, logs = _distribution(aggregate, weights, len(rows.axes))
        if not len(levels):
            return Estimate(0)
        totals = np.log(weights.rows.each(np.add)).tolist()
        scale = Scaled.exp(math.fsum(totals))
        mean = weighted_sum(Scaled.exp(logs), group.outer.finite_at({name: levels}), 8 * ROUNDING)[0]
        size = float(scale.mantissa)
        return mean * Estimate.of(size, size * ROUNDING * len(totals), scale.exponent + weights.exponent)

    count = len(rows.values)
    description = f"carry one weight for each level of the {aggregate.operator}"
    seconds = costs.LEVELS_SETUP_SECONDS + costs.LEVELS_SECONDS_PER_NODE * count
    return [Summation(description, count * math.log2(count + 1), seconds, run)]


def _distribution(
    aggregate: EvaluatedAggregate, weights: AxisWeights, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The levels that the max or min over the first `count` axes reaches, and the log of each one's share."""
    rows = aggregate.rows
    values = rows.values[: rows.starts[count]]
    order = np.argsort(values if aggregate.operator == "max" else -values, kind="stable")
    owners = rows.spread(np.arange(len(rows.axes)))[order]
    logs = level_weights(weights.rows.values[order], owners, count)
    reached = logs > -np.inf
    return COMBINING[aggregate.operator](values[order[reached]], aggregate.constant), logs[reached]


@kernel
def level_weights(weights: np.ndarray, owners: np.ndarray, axes: int) -> np.ndarray:
    """For nodes in ascending order of value, the logarithm of the probability that each gives the max.

    Node k lies on axis `owners[k]`, and each axis picks one of its nodes in proportion to `weights`.
    """
    below, logs = np.zeros(axes), np.empty(len(weights))
    for k in range(len(weights)):
        below[owners[k]] += weights[k]
        logs[k] = weights[k] / below[owners[k]] if weights[k] > 0 else 0.0
    # Sum from the top down: the highest levels carry the weight, and there the rounding is still small.
    none_above, lost = 0.0, 0.0
    for k in range(len(weights) - 1, -1, -1):
        share = logs[k]
        logs[k] = none_above + np.log(share)
        if share >= 1:
            logs[:k] = -np.inf
            break
        change = math.log1p(-share) - lost
        lost = (none_above + change) - none_above - change
        none_above += change
    return logs
