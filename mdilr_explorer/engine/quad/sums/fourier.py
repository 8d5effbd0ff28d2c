"""The density of a sum of many parts, from the product of their characteristic functions.

This is dimension iteration with one complex number carried for each frequency. The product decays like a
power of the frequency that grows with the number of parts, so a few rough parts are left to convolution.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mdilr_explorer.core.work import spend

from .distributions import NEGLIGIBLE, Resolution
from .kernels import multiply_transforms
from .parts import Atoms, Blocks, Lines

_BLOCK, _SECONDS_PER_NODE = 32, 6e-8
_MOST_FREQUENCIES = 2048
# A Gaussian's transform is below 1e-17 from this many inverse standard deviations on.
_GAUSSIAN_REACH = 9.0


@dataclass(frozen=True)
class FourierDistribution:
    """A density between the first and last of `edges`, as a Fourier series about `centre`."""

    edges: np.ndarray
    centre: float
    step: float
    coefficients: np.ndarray
    defect: float = 0.0
    places = masses = np.zeros(0)

    def density(self, points: np.ndarray) -> np.ndarray:
        turns = np.exp(-1j * self.step * (points - self.centre))
        series = np.polynomial.polynomial.polyval(turns, self.coefficients)
        return (2 * series.real - self.coefficients[0].real) * self.step / (2 * np.pi)


def fourier_distribution(
    parts: list[Lines | Blocks], tilt: float, resolution: Resolution
) -> FourierDistribution | None:
    """The tilted distribution of the sum, or None if its characteristic function decays too slowly."""
    atoms = [part.atoms(tilt) for part in parts]
    means = [each.mean(each.values) for each in atoms]
    centre = variance = smooth_variance = below = above = 0.0
    for part, each, mean in zip(parts, atoms, means, strict=True):
        sizes, offsets = np.abs(each.masses), each.values - mean[each.rows, None]
        panel_means = (sizes * offsets).sum(1, keepdims=True) / (sizes.sum(1, keepdims=True) + 1e-300)
        centre += math.fsum(part.counts * mean)
        variance += part.counts @ each.mean(offsets**2)
        smooth_variance += part.counts @ each.mean((offsets - panel_means) ** 2)
        below, above = below + part.counts @ (mean - part.lows), above + part.counts @ (part.highs - mean)
    if not smooth_variance > 1e-6 * variance:
        return None
    # Summands that cluster on a grid of values revive the transform at high frequencies. Only the variance
    # within panels is sure to damp that, so it sets how far the transform must be followed.
    reach = _GAUSSIAN_REACH / math.sqrt(smooth_variance)
    for deviations in ((10 + resolution.order / 4) * 1.6**k for k in range(5)):
        radius = deviations * math.sqrt(variance)
        low, high = centre - min(radius, below), centre + min(radius, above)
        if not low < high:  # Rounding has made a point of the distribution.
            return None
        step = 2 * np.pi / (1.05 * (high - low))
        if (coefficients := _transform(parts, means, tilt, step, reach, resolution.tolerance / 2)) is None:
            return None
        edges = np.linspace(low, high, 9 + len(coefficients) // 8)
        found = FourierDistribution(edges, centre, step, coefficients)
        # What lies outside the window wraps round, and shows in the gap that the period leaves beside it.
        outside = found.density(high + (high - low) * np.linspace(0.01, 0.04, 7))
        if np.abs(outside).max() * (high - low) < 20 * resolution.tolerance + 2e-15 * sum(
            p.counts.sum() for p in parts
        ):
            return found
    return None


def _transform(
    parts: list[Lines | Blocks],
    means: list[np.ndarray],
    tilt: float,
    step: float,
    reach: float,
    tolerance: float,
) -> np.ndarray | None:
    """The characteristic function of the centred sum at 0, step, 2·step, … until it is negligible."""
    blocks: list[np.ndarray] = []
    sizes: list[float] = []
    resolved, flat = 0, []
    for first in range(0, _MOST_FREQUENCIES, _BLOCK):
        if first >= resolved:
            resolved = max(4 * first, 2 * _BLOCK)
            flat = [
                _flattened(part.atoms(tilt, resolved * step), mean)
                for part, mean in zip(parts, means, strict=True)
            ]
        blocks.append(np.ones(_BLOCK, complex))
        for part, arrays in zip(parts, flat, strict=True):
            spend(_SECONDS_PER_NODE * len(arrays[1]))
            multiply_transforms(blocks[-1], first, step, *arrays, part.counts)
        sizes.append(float(np.abs(blocks[-1][_BLOCK // 4 :]).max()))
        if len(sizes) in (2, 4, 8, 16, 32) and sizes[-1] > tolerance:
            # If it goes on falling by the same factor as the frequency doubles, will it get there?
            doublings = math.log2(_MOST_FREQUENCIES / (first + _BLOCK))
            if (
                sizes[-1] * (sizes[-1] / max(sizes[len(sizes) // 2 - 1], 1e-300)) ** doublings
                > 10 * tolerance
            ):
                return None
        if (first + _BLOCK) * step >= reach and sizes[-1] < tolerance:
            coefficients = np.concatenate(blocks)
            return coefficients[: np.flatnonzero(np.abs(coefficients) > NEGLIGIBLE).max(initial=0) + 1]
    return None


def _flattened(atoms: Atoms, means: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each part starts, and the centred values and the masses of the nodes that matter."""
    kept = np.abs(atoms.masses) > NEGLIGIBLE / 100
    counts = np.bincount(atoms.rows, kept.sum(1), len(means)).astype(np.int64)
    return np.append(0, counts.cumsum()), (atoms.values - means[atoms.rows, None])[kept], atoms.masses[kept]
