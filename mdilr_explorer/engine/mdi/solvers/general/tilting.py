"""Move the weight of a sum to where its function matters.

g(S) = [g(S)·e^(θS)]·e^(−θS), and the last factor splits over the axes. With the right θ the partial sums that
are carried are those that contribute, even if their plain weight is 1e-2000.
"""

import math
from dataclasses import replace

import numpy as np

from mdilr_explorer.engine.mdi.scaled import Scaled
from mdilr_explorer.engine.mdi.solvers.stage import CoupledAxes
from mdilr_explorer.engine.mdi.structure.splitting import number
from mdilr_explorer.engine.mdi.tables import Rows
from mdilr_explorer.integrand.tree import Call, Index, Multiply

_GOLDEN = (math.sqrt(5) - 1) / 2


def tilted(group: CoupledAxes, flat: Scaled) -> tuple[CoupledAxes, Scaled]:
    for name, carried in group.outer.carried.items():
        if (
            group.outer.can_tilt(name)
            and group.outer.is_steep(name)
            and (rate := _best_rate(group, flat, name))
        ):
            places, factor = group.nodes.places(carried.rows.axes), Scaled.exp(-rate * carried.rows.values)
            flat = Scaled(flat.mantissa.copy(), flat.exponent.copy())
            flat.mantissa[places] *= factor.mantissa
            flat.exponent[places] += factor.exponent
            growth = Call("exp", (Multiply((number(rate), Index(name))),))
            node = Multiply((group.outer.node, growth, Call("exp", (number(-rate * carried.constant),))))
            group = replace(group, outer=replace(group.outer, node=node))
    return group, flat


def _best_rate(group: CoupledAxes, flat: Scaled, name: str) -> float:
    """The θ at whose mean the product of g and the weight of S is largest, by large deviations."""
    carried = group.outer.carried[name]
    rows, places = carried.rows, group.nodes.places(carried.rows.axes)
    logs = np.maximum(Scaled(flat.mantissa[places], flat.exponent[places]).logs(), -1e200)

    def gains(rates: list[float]) -> np.ndarray:
        means, costs = np.array([_mean_and_cost(rows, logs, rate) for rate in rates]).T
        return np.nan_to_num(group.outer.heights(name, carried.constant + means) - costs, nan=-np.inf)

    spread = math.sqrt(((rows.each(np.maximum) - rows.each(np.minimum)) ** 2).sum() / 12)
    ladder = [3.0**k / spread for k in range(11)]
    rates = [*(-rate for rate in reversed(ladder)), 0.0, *ladder]
    best = int(gains(rates).argmax())
    low, high = rates[max(best - 1, 0)], rates[min(best + 1, len(rates) - 1)]
    while (high - low) * spread > 2 and high - low > 0.01 * abs(high):
        inner = [high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)]
        left, right = gains(inner)
        low, high = (low, inner[1]) if left >= right else (inner[0], high)
    return (low + high) / 2


def _mean_and_cost(rows: Rows, logs: np.ndarray, rate: float) -> tuple[float, float]:
    """The mean of S under the tilt, and minus the logarithm of the plain weight there."""
    exponents = logs - rate * rows.values
    tops = rows.each(np.maximum, exponents)
    shares = np.exp(exponents - rows.spread(tops))
    totals = rows.each(np.add, shares)
    mean = float((rows.each(np.add, shares * rows.values) / totals).sum())
    return mean, -float((tops + np.log(totals)).sum()) - rate * mean
