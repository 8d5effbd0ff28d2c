"""Shares by sampling: Saltelli's estimator of first-order indices, and Jansen's of total ones.

A point in 2d dimensions is a pair of points A and B. With C equal to A but for axis i, which is B's, the mean
of f(B)·(f(C) − f(A)) is the variance of that axis's main effect, and the mean of (f(C) − f(A))²/2 is that of
its total effect. The pairs are `quad`'s shifted lattices, and the scatter between shifts gives the error.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mdilr_explorer.core.reals import mp
from mdilr_explorer.engine.mdi.costs import require_time
from mdilr_explorer.engine.quad.pointwise.sampling import Rounds
from mdilr_explorer.engine.quad.values import PointValues

from .shares import EFFECT_PLACES, Shares

# The chance that any one of the stated numbers is off by more than the error, if the shifts scatter normally.
_RISK = 0.002
# The scatter is not believed to fall faster than this power of n. At a jump all shifts can agree by chance.
_STEEPEST_FALL = 1.0
_CONVINCING_PAIRS = 2**13
_MOST_EFFECT_POINTS, _EFFECT_SECONDS = 256, 0.02


def by_pairs(values: PointValues, centre: float, spread: float, tolerance: float) -> Iterator[Shares]:
    """Shares after each round but the first. `centre` and `spread` are about f's mean and deviation."""
    from scipy.special import stdtrit

    box, d = values.integrand, values.integrand.d
    lower, width, upper = (np.repeat(ends, 2) for ends in (box.lower, box.width, box.upper))
    pairs = replace(box, d=2 * d, lower=lower, width=width, upper=upper)
    rounds, earlier = Rounds(pairs, values.generator, (d + 2) * values.seconds_each), None

    def standardised(points: np.ndarray) -> np.ndarray:
        return (values(points) - centre) / spread

    def shares(means: np.ndarray) -> Shares:
        variance = means[1] - means[0] ** 2
        first, total = means[2:].reshape(2, d) / variance
        effect = partial(_effect, values, spread * math.sqrt(abs(variance)))
        return Shares(
            centre + mp.mpf(spread) * means[0], mp.mpf(spread) ** 2 * variance, first, total, effect
        )

    def estimators(points: np.ndarray) -> np.ndarray:
        mixed, other = points[:, ::2].copy(), points[:, 1::2]
        a, b, changes = standardised(mixed), standardised(other), np.empty((len(points), d))
        for axis in range(d):
            mixed[:, axis] = other[:, axis]
            changes[:, axis] = standardised(mixed) - a
            mixed[:, axis] = points[:, 2 * axis]
        return np.column_stack(((a + b) / 2, (a * a + b * b) / 2, b[:, None] * changes, changes**2 / 2))

    while True:
        count = rounds.n * rounds.shifts
        require_time(count * (d + 2) * values.seconds_each)
        means = rounds.of_function(estimators)
        found, others = shares(means.mean(0)), len(means) - 1
        # Tukey's jackknife, since the shares are ratios.
        gaps = np.array([found.gaps(shares(rest)) for rest in (means.sum(0) - means) / others])
        scatter = math.sqrt(others) * gaps.std(0).max() * stdtrit(others, 1 - _RISK / gaps.shape[1])
        if math.isfinite(scatter) and found.variance > 0:
            if earlier is not None:
                error = max(scatter, earlier[0] * (earlier[1] / count) ** _STEEPEST_FALL)
                error += 4 * values.relative_rounding * values.typical / spread
                yield replace(found, error=error, provisional=count < _CONVINCING_PAIRS)
            earlier = scatter, count
        rounds.grow(scatter / tolerance)


def _effect(values: PointValues, deviation: float, axis: int) -> np.ndarray:
    """The same random points serve at each place, so that the curve is as smooth as f."""
    count = np.clip(_EFFECT_SECONDS / values.seconds_each / len(EFFECT_PLACES), 8, _MOST_EFFECT_POINTS)
    points, means = values.random_points(int(count)), np.empty(len(EFFECT_PLACES))
    for k, place in enumerate(values.integrand.in_box(EFFECT_PLACES, axis)):
        points[:, axis] = place
        means[k] = values(points, strict=False).mean()
    return (means - means[np.isfinite(means)].mean()) / deviation
