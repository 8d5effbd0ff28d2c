"""SciPy's adaptive cubature, run twice on different nodes and then checked at random points.

Its own error estimate cannot see a feature that lies between its nodes. So f is also compared, at random
points, with a polynomial on each of its final regions.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mdilr_explorer.core.clock import excused
from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule
from mdilr_explorer.engine.quad.panels import to_chebyshev
from mdilr_explorer.engine.quad.refinement import AccuracyGoal

from .values import PointValues, Record, crowded_at_ends

MAX_AXES = 3
_CHECK_ORDER, _CHECK_POINTS = 22, 2**16
# SciPy evaluates a region's Kronrod nodes twice, and its Gauss nodes once.
_KRONROD, _GAUSS = 21, 10
_SECONDS_PER_REGION, _SECONDS_PER_NODE = 3e-4, 1e-7
# The residual at random points has heavy tails, so its standard error counts this many times.
RESIDUAL_FACTOR = 5.0


def by_cubature(values: PointValues, goal: AccuracyGoal, record: Record) -> None:
    """Record one estimate, if the time allows for two runs and the check."""
    with excused():
        from scipy.integrate import cubature

    d, tolerance = values.integrand.d, values.tolerance(goal)
    region = _SECONDS_PER_REGION + (2 * _KRONROD**d + _GAUSS**d) * (values.seconds_each + _SECONDS_PER_NODE)
    if (splits := int((goal.seconds / 3 / region - 1) / 2**d)) < 0 or goal.seconds < 3 * region:
        raise MethodError("cubature would take too long")
    runs = []
    for skew in (1.0, 1.37):
        f = _OnUnitCube(values, skew)
        # A tolerance relative to |f| ends the work on an integral that cancels.
        floor = max(float(goal.absolute) / 4, 10 * values.integrand.precision * values.typical)
        run = cubature(
            f,
            np.zeros(d),
            np.ones(d),
            rtol=tolerance,
            atol=min(floor, 1e-6 * values.typical),
            max_subdivisions=max(splits, 1),
        )
        size = max(math.fsum(abs(region.estimate) for region in run.regions), values.typical)
        if not run.error <= 1e-5 * size:
            raise MethodError("cubature does not converge")
        runs.append(run)
    mean, error = _checked(f, run.regions, values, values.affordable(goal.seconds / 10, _CHECK_POINTS))
    error += 2 * max(abs(each.estimate - mean) for each in runs)
    if any(each.status != "converged" for each in runs):
        error += max(each.error for each in runs)
    record(values.estimate(mean, float(error), size))


class _OnUnitCube:
    """f times the Jacobian of a map from the unit cube, so that its integral is the mean of f.

    The map crowds the nodes at the faces, which weakens singularities there, and on a wide axis also at the
    origin. `skew` moves the points at which regions are halved.
    """

    def __init__(self, values: PointValues, skew: float) -> None:
        self._values, self._skew = values, skew

    def __call__(self, t: np.ndarray) -> np.ndarray:
        box, wide = self._values.integrand, self._values.wide
        bottom = t + self._skew * (1 - t)
        u = t / bottom
        points, slopes = crowded_at_ends(u, box.lower, box.upper)
        slopes *= self._skew / bottom**2
        if wide.any():
            start, stop = np.arcsinh(box.lower[wide]), np.arcsinh(box.upper[wide])
            angles, crowding = crowded_at_ends(u[:, wide], start, stop)
            points[:, wide] = np.sinh(angles)
            stretch = np.cosh(angles) * (stop - start) / box.width[wide]
            slopes[:, wide] = crowding * stretch * self._skew / bottom[:, wide] ** 2
            points = points.clip(np.nextafter(box.lower, box.upper), np.nextafter(box.upper, box.lower))
        return self._values(points) * slopes.prod(1)


def _checked(f: _OnUnitCube, regions: list[Any], values: PointValues, count: int) -> tuple[float, float]:
    """The integral of a polynomial on each region, plus the sampled rest, and the error of that rest."""
    d = values.integrand.d
    nodes, weights = gauss_rule(_CHECK_ORDER)
    choices = np.indices((_CHECK_ORDER,) * d).reshape(d, -1).T
    grid, grid_weights = nodes[choices], weights[choices].prod(1)
    integrals, variance = [], 0.0
    scale = max(abs(values.least), abs(values.greatest), 1e-300)
    for region in regions:
        sides = region.b - region.a
        samples = values.generator.random((max(int(count * sides.prod()), 64), d))
        both = f(region.a + sides * np.vstack((grid, samples)))
        bases = (
            np.polynomial.chebyshev.chebvander(2 * samples.T - 1, _CHECK_ORDER - 1)
            @ to_chebyshev(_CHECK_ORDER).T
        )
        residuals = both[len(grid) :].copy()
        for start in range(0, len(samples), 2048):
            part = bases[:, start : start + 2048]
            model = part[0] @ both[: len(grid)].reshape(_CHECK_ORDER, -1)
            for basis in part[1:]:
                model = (basis[:, None] @ model.reshape(len(basis), _CHECK_ORDER, -1))[:, 0]
            residuals[start : start + 2048] -= model[:, 0]
        integrals.append(sides.prod() * (grid_weights @ both[: len(grid)] + residuals.mean()))
        variance += sides.prod() ** 2 * np.mean((residuals / scale) ** 2) / len(samples)
    return math.fsum(integrals), RESIDUAL_FACTOR * scale * math.sqrt(variance)
