"""g(max φ_i(x_i)) or g(min φ_i(x_i)): one weight a level. Exact, at the cost of sorting the d·N values."""

import math

import numpy as np

from mdilr_explorer.core.jit import kernel
from mdilr_explorer.engine.mdi.scaled import Estimate, Scaled, weighted_sum
from mdilr_explorer.engine.mdi.tables import COMBINE

from .stage import ROUNDING, AxisWeights, CoupledAxes, Summation


def level_stages(group: CoupledAxes) -> list[Summation]:
    if (lone := group.lone) is None or lone[1].operator not in ("max", "min"):
        return []
    name, carried = lone
    rows = carried.rows

    def run(flat: Scaled, tolerance: float) -> Estimate:
        weights = AxisWeights.of(group, flat)
        order = np.argsort(rows.values if carried.operator == "max" else -rows.values, kind="stable")
        owners = rows.spread(np.arange(len(rows.axes)))[order]
        logs = level_weights(weights.rows.values[order], owners, len(rows.axes))
        reached = logs > -np.inf
        if not reached.any():
            return Estimate(0)
        levels = COMBINE[carried.operator](rows.values[order[reached]], carried.constant)
        totals = np.log(weights.rows.each(np.add)).tolist()
        scale = Scaled.exp(math.fsum(totals))
        mean = weighted_sum(Scaled.exp(logs[reached]), group.outer.finite_at({name: levels}), 8 * ROUNDING)[0]
        size = float(scale.mantissa)
        return mean * Estimate.of(size, size * ROUNDING * len(totals), scale.exponent + weights.exponent)

    count = len(rows.values)
    description = f"carry one weight for each level of the {carried.operator}"
    return [Summation(description, count * math.log2(count + 1), 3e-4 + 3e-7 * count, run)]


@kernel
def level_weights(weights: np.ndarray, owners: np.ndarray, axes: int) -> np.ndarray:
    """For nodes in ascending order, the logarithm of the chance that each is the highest of all the axes."""
    below, logs = np.zeros(axes), np.empty(len(weights))
    for k in range(len(weights)):
        below[owners[k]] += weights[k]
        logs[k] = weights[k] / below[owners[k]] if weights[k] > 0 else 0.0
    # From the top down, where the weight is, the running sum is small and so is its rounding.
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
