"""The error theorem in two dimensions: a rule's error is the sum of the coefficients on its dual lattice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand, as_integrand
from mdilr_explorer.lattice.merit.dual import dual_points, is_dual
from mdilr_explorer.lattice.merit.evaluation import refuse_if_slow
from mdilr_explorer.lattice.rank1 import Lattice

from .remembering import remembered
from .samples import Floats, finite_values, reference_of

_LARGEST_RADIUS = 96
_PANEL_NODES = 16
_POINT_SECONDS = 2e-7


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`coefficients[h1 + radius, h2 + radius]`. `accuracy` is absolute, judged by the one at the origin."""

    radius: int
    coefficients: NDArray[np.complex128]
    integral: float
    accuracy: float
    periodic: bool


@dataclass(frozen=True, eq=False)
class Aliasing:
    """One of each pair ±h in the box, the largest `terms` first; `error` is the rule less the integral."""

    spectrum: Spectrum
    hits: NDArray[np.int64]
    terms: Floats
    error: float

    @property
    def culprits(self) -> NDArray[np.int64]:
        """The hits at which f has a coefficient that can be told from zero, the largest first."""
        sizes = abs(self.spectrum.coefficients[*(self.hits + self.spectrum.radius).T])
        order = np.argsort(-sizes, kind="stable")
        return self.hits[order][sizes[order] > self.spectrum.accuracy]


def wave_mean(plane: Lattice, shift: Sequence[float], h: Sequence[int]) -> float:
    """The mean of cos(2π·h·x) over the shifted points. At a dual vector, all see one value of the wave."""
    return math.cos(2 * math.pi * float(np.dot(h, shift))) if is_dual(plane, h) else 0.0


def radius_for(n: int) -> int:
    """Room for about thirty dual vectors, in steps of 8 so that a slider can reuse a spectrum."""
    return min(math.ceil(math.isqrt(min(n, 10**6)) / 3) * 8, _LARGEST_RADIUS)


@remembered
def spectrum(f: Any, radius: int) -> Spectrum:
    """By Gauss panels of two wavelengths: unlike an FFT, they do not alias, nor need f to be periodic."""
    integrand = as_integrand(f, 2)
    panels = radius // 2 + 4
    unit_nodes, unit_weights = np.polynomial.legendre.leggauss(_PANEL_NODES)
    nodes = (np.arange(panels)[:, None] + (unit_nodes + 1) / 2).ravel() / panels
    waves = np.exp(-2j * np.pi * np.outer(np.arange(-radius, radius + 1), nodes))
    waves *= np.tile(unit_weights, panels) / (2 * panels)
    strips: list[Floats] = []
    for strip in nodes.reshape(panels, -1):
        checkpoint(len(strips) / panels)
        points = np.stack(np.meshgrid(strip, nodes, indexing="ij"), axis=-1).reshape(-1, 2)
        strips.append(finite_values(integrand, points).reshape(len(strip), -1))
    values = np.vstack(strips)
    coefficients = waves @ (values @ waves.real.T + 1j * (values @ waves.imag.T))
    reference = reference_of(f, 2)
    size = float(abs(values).mean())
    accuracy = abs(coefficients[radius, radius] - float(reference.value)) + float(reference.accuracy)
    periodic = _is_periodic(integrand, nodes, size)
    return Spectrum(radius, coefficients, float(reference.value), accuracy + 1e-14 * size, periodic)


def aliasing(f: Any, plane: Lattice, shift: Sequence[float]) -> Aliasing:
    """A shift Δ turns the coefficient at h by the angle 2π·h·Δ."""
    refuse_if_slow(min(plane.n, 10**300) * _POINT_SECONDS, "The rule's sum", plane.n, "Choose a smaller n.")
    found = spectrum(f, radius_for(plane.n))
    integrand = as_integrand(f, 2)
    hits = dual_points(plane, found.radius)
    hits = hits[len(hits) // 2 + 1 :]
    terms = 2 * (found.coefficients[*(hits + found.radius).T] * np.exp(2j * np.pi * (hits @ shift))).real
    order = np.argsort(-abs(terms), kind="stable")
    parts = []
    for start in range(0, plane.n, 2**16):
        checkpoint(start / plane.n)
        points = plane.points(start, min(start + 2**16, plane.n), shift=shift)
        parts.append(finite_values(integrand, points).sum() / plane.n)
    return Aliasing(found, hits[order], terms[order], math.fsum(parts) - found.integral)


def _is_periodic(integrand: Integrand, nodes: Floats, size: float) -> bool:
    """Whether f takes the same values on opposite edges."""
    low, high = (np.column_stack([np.full_like(nodes, edge), nodes]) for edge in (0, 1))
    lows, highs = (evaluate(integrand, np.vstack([edge, edge[:, ::-1]])) for edge in (low, high))
    return bool(np.allclose(lows, highs, rtol=0, atol=1e-9 * size))
