"""Product Gauss rules of rising order, extrapolated, for a singular point in a corner of the box.

Where f behaves as a whole power of the distance to a corner, as 1/r² does, the error of the rule with n nodes
an axis is a series in 1/(n + ½)². Adaptive rules fail there: their nodes come so near the corner that
rounding ruins the values of f.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule
from mdilr_explorer.engine.quad.estimates import AccuracyGoal, Approximation
from mdilr_explorer.engine.quad.formula_parts import sign_changes
from mdilr_explorer.engine.quad.values import PointValues

# Even orders alone would all agree on a jump near the middle of an axis.
_ORDERS = (6, 9, 12, 17, 22, 31, 40, 53, 68, 89, 114, 149)
_FITTED_RULES = 6
# The shares of the width at which f is sampled on the way into a corner.
_CORNER_GAPS = 0.25 ** np.arange(5, 22)


def by_extrapolation(values: PointValues, _: AccuracyGoal) -> Iterator[Approximation]:
    """A mean for each order, while the extrapolated values close in on each other."""
    if values.integrand.tree is not None and sign_changes(values.integrand.tree):
        raise MethodError("it has a kink or a jump")
    means: list[float] = []
    limits: list[float] = []
    for count, order in enumerate(_ORDERS, 1):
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
        found = values.estimate(limit, 4 * size, error)
        yield found if limit == mean else found.widened(truncation=_softening(values, abs(limit - mean)))


def _softening(values: PointValues, extrapolated: float) -> float:
    """The share of an extrapolated part that is in doubt, as f stops growing on the way into a corner.

    A pole that is softened, or lies just outside the box, looks whole to the Gauss nodes.
    """
    box, d = values.integrand, values.integrand.d
    corners = np.indices((2,) * d).reshape(d, -1).T[:, None]
    gaps = _CORNER_GAPS[:, None] * np.linspace(1, 0.6, d)
    sizes = np.abs(values(box.in_box(np.abs(corners - gaps)), strict=False))
    masses = sizes * _CORNER_GAPS**d
    # Up to its first change of rate, a corner's f is a power of the distance, as the extrapolation assumes.
    rates = np.diff(np.log(sizes), axis=1)
    is_changed = (np.abs(rates - rates[:, :1]) > 0.3) & (rates[:, :1] > 0.5)
    is_changed &= np.isfinite(sizes).all(1, keepdims=True)  # Rounding may make a whole pole infinite early.
    return float(min(d * masses[:, :-1][is_changed].max(initial=0), 10 * extrapolated))


def _gauss_mean(values: PointValues, order: int) -> tuple[float, float]:
    """The rule's means of f and of |f|. It takes a few nodes of the first axis at a time, to save memory."""
    box, (nodes, weights) = values.integrand, gauss_rule(order)
    totals = np.zeros(2)
    for first in np.array_split(np.arange(order), 1 + order**box.d // 2**16):
        choices = np.stack(np.meshgrid(first, *[np.arange(order)] * (box.d - 1)), -1).reshape(-1, box.d)
        found = values(box.lower + box.width * nodes[choices]) * weights[choices].prod(1)
        totals += found.sum(), np.abs(found).sum()
    return float(totals[0]), float(totals[1])
