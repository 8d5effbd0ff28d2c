"""Exponential tilting: move the weight of a sum S to the values at which its outer function g matters.

g(S) = [g(S)·e^(θS)]·e^(−θS), and the last factor splits over the axes, so it joins the weights. With the
right θ, the partial sums that are carried are those that contribute, even if their plain weight is 1e-2000.
"""

import math
from dataclasses import replace

import numpy as np

from mdilr_explorer.engine.mdi.scaled import Scaled
from mdilr_explorer.engine.mdi.solvers.interface import CoupledAxes
from mdilr_explorer.engine.mdi.tables import Rows
from mdilr_explorer.integrand.tree import Call, Index, Multiply, number

_GOLDEN = (math.sqrt(5) - 1) / 2


def tilted(group: CoupledAxes, term_weights: Scaled) -> tuple[CoupledAxes, Scaled]:
    """The group and the weights after tilting each steep sum, or the arguments if there is none."""
    for name, aggregate in group.outer.aggregates.items():
        if (
            group.outer.can_tilt(name)
            and group.outer.is_steep(name)
            and (rate := _best_rate(group, term_weights, name))
        ):
            places, factor = (
                group.nodes.places(aggregate.rows.axes),
                Scaled.exp(-rate * aggregate.rows.values),
            )
            term_weights = Scaled(term_weights.mantissa.copy(), term_weights.exponent.copy())
            term_weights.mantissa[places] *= factor.mantissa
            term_weights.exponent[places] += factor.exponent
            growth = Call("exp", (Multiply((number(rate), Index(name))),))
            node = Multiply((group.outer.node, growth, Call("exp", (number(-rate * aggregate.constant),))))
            group = replace(group, outer=replace(group.outer, node=node))
    return group, term_weights


def _best_rate(group: CoupledAxes, term_weights: Scaled, name: str) -> float:
    """The θ that moves the mean of S to where g times the weight of S is largest.

    The weight is estimated by large deviations. A coarse scan is followed by a golden-section search.
    """
    aggregate = group.outer.aggregates[name]
    rows, places = aggregate.rows, group.nodes.places(aggregate.rows.axes)
    logs = np.maximum(Scaled(term_weights.mantissa[places], term_weights.exponent[places]).logs(), -1e200)

    def gains(rates: list[float]) -> np.ndarray:
        means, costs = np.array([_mean_and_cost(rows, logs, rate) for rate in rates]).T
        return np.nan_to_num(group.outer.heights(name, aggregate.constant + means) - costs, nan=-np.inf)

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
