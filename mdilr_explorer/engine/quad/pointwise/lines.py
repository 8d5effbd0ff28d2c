"""Where to put panels and nodes along one axis, for a function of which only values are known."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule
from mdilr_explorer.engine.quad.panels import Panels, to_legendre
from mdilr_explorer.engine.quad.values import PointValues

# How far inside its panel an end is tested, as a fraction of the width.
_END_GAP = 1e-7
# A peak gets edges of its own if it is narrower than this share of its axis.
_NARROW = 1 / 200


def edges_at_peaks(values: PointValues, axis: int, ratio: float) -> np.ndarray:
    """The ends of an axis, and edges at distances from each narrow peak that grow by the ratio."""
    low, high = values.integrand.lower[axis], values.integrand.upper[axis]
    edges = [np.array([low, high])]
    if (peaks := values.peaks) is not None:
        for place, width in zip(peaks.points[:, axis], peaks.widths[:, :, axis].max(0), strict=True):
            is_covered = len(edges) > 1 and np.abs(np.concatenate(edges) - place).min() < ratio * width
            if 0 < width < _NARROW * (high - low) and not is_covered:
                distances = width * ratio ** np.arange(0.5, math.log((high - low) / width, ratio))
                edges += [place - distances, place + distances]
    return np.unique(np.concatenate(edges).clip(low, high))


def crowded_at_ends(u: np.ndarray, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points strictly between left and right, by the map 3u² − 2u³ of [0, 1], and the slope of that map.

    It makes a square root at an end smooth. The slope is taken where rounding has put the point, since
    1/sqrt(1 − x) would otherwise be noisy.
    """
    near = np.minimum(u, 1 - u)
    gaps = np.maximum((right - left) * near * near * (3 - 2 * near), 1e-300)
    x = np.where(u < 0.5, left + gaps, right - gaps).clip(
        np.nextafter(left, right), np.nextafter(right, left)
    )
    moved = np.where(near < 1e-3, np.where(u < 0.5, x - left, right - x) / gaps, 1.0)
    return x, 6 * u * (1 - u) * np.sqrt(moved)


def log_scale_edges(low: float, high: float, ratio: float) -> np.ndarray:
    """The two ends, and between them 0 and the points ±1, ±ratio, ±ratio², …"""
    powers = ratio ** np.arange(math.log(max(abs(low), abs(high), 2.0), ratio))
    return np.unique(np.concatenate(([low, 0.0, high], powers, -powers)).clip(low, high))


def with_end_test(
    function: Callable[[np.ndarray, np.ndarray, bool], np.ndarray], panels: Panels, order: int
) -> np.ndarray:
    """The values at the nodes of the panels, stacked on a bound for what may hide beyond the outer nodes.

    A kink or a jump between a panel's end and its first node leaves the nodes' values smooth. So the
    polynomial through them is compared with the function just inside each end. `function` takes the row of
    each panel, the points, and whether its values must be finite.
    """
    values = function(panels.rows, panels.nodes(order), True)
    gaps = np.maximum(_END_GAP * panels.widths, panels.spacings)
    ends = function(panels.rows, np.column_stack((panels.left + gaps, panels.right - gaps)), False)
    basis = np.polynomial.legendre.legvander(np.array([-1, 1]) * (1 - 2 * _END_GAP), order - 1)
    misfit = np.nan_to_num(np.abs(values @ (to_legendre(order) @ basis.T) - ends), posinf=0.0).sum(1)
    return np.stack((values, np.broadcast_to(gauss_rule(order)[0][0] * misfit[:, None], values.shape)))
