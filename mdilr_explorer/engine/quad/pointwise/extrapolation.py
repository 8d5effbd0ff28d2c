"""Product Gauss rules of rising order, extrapolated, for a singular point in a corner of the box.

Where f behaves as a whole power of the distance to a corner, as 1/r² does, the error of the rule with n nodes
an axis is a series in 1/(n + ½)². Adaptive rules fail there: their nodes come so near the corner that
rounding ruins the values of f.
"""

from __future__ import annotations

import math

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule
from mdilr_explorer.engine.quad.refinement import AccuracyGoal

from .values import PointValues, Record

# Even orders alone would all agree on a jump near the middle of an axis.
_ORDERS = (6, 9, 12, 17, 22, 31, 40, 53, 68, 89, 114, 149)
_FITTED_RULES = 6


def by_extrapolation(values: PointValues, goal: AccuracyGoal, record: Record) -> None:
    """Record an estimate for each order, while the extrapolated values close in on each other."""
    means: list[float] = []
    limits: list[float] = []
    for count, order in enumerate(_ORDERS, 1):
        if order**values.integrand.d * values.seconds_each > goal.seconds:
            return
        mean, size = _gauss_mean(values, order)
        means.append(mean)
        steps = 1 / (np.array(_ORDERS[:count][-_FITTED_RULES:]) + 0.5) ** 2
        weights = [math.prod(other / (other - step) for other in steps if other != step) for step in steps]
        limits.append(float(np.dot(weights, means[-_FITTED_RULES:])))
        if count <= _FITTED_RULES:
            continue
        plain, extrapolated = np.abs(np.diff(means[-4:])), np.abs(np.diff(limits[-3:]))
        if extrapolated.max() <= 1e-3 * plain[-1] + 1e-14 * size:
            limit, error = limits[-1], 3 * extrapolated[1] + extrapolated[0]
        elif plain[2] < plain[0] / 100:
            # A smooth f needs no extrapolation. One small gap may be luck, so the one before counts too.
            limit, error = mean, 3 * plain[2] + plain[1] * min(plain[1] / plain[0], 1)
        elif count > _FITTED_RULES + 1:
            # Gaps that fall slowly mean another kind of singularity, for which they understate the error.
            raise MethodError("the errors of Gauss rules follow no series")
        else:
            continue
        values.compare_with_samples(limit, goal.seconds / 10)
        record(values.estimate(limit, error, 4 * size))


def _gauss_mean(values: PointValues, order: int) -> tuple[float, float]:
    """The rule's means of f and of |f|. It takes one node of the first axis at a time, to save memory."""
    box, (nodes, weights) = values.integrand, gauss_rule(order)
    choices = np.indices((1,) + (order,) * (box.d - 1)).reshape(box.d, -1).T
    points, slab_weights = box.in_box(nodes[choices]), weights[choices[:, 1:]].prod(1)
    totals = np.zeros(2)
    for node, weight in zip(nodes, weights, strict=True):
        points[:, 0] = box.in_box(node, 0)
        found = values(points)
        totals += weight * np.array((slab_weights @ found, slab_weights @ np.abs(found)))
    return float(totals[0]), float(totals[1])
