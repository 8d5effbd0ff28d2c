"""The joint distribution of the aggregates' partial values, which the general solver carries."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.engine.mdi import watching
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.outer import OuterFunction
from mdilr_explorer.engine.mdi.polynomials import lagrange
from mdilr_explorer.engine.mdi.scaled import NO_EXPONENT, Estimate, Scaled, weighted_sum
from mdilr_explorer.engine.mdi.solvers.interface import ROUNDING, TOO_WIDE

from .aggregate_values import AggregateValues, apply_transition

# A weight below this, in an array scaled to about 1, is close to underflow.
_FAINT = 1e-200


class JointDistribution:
    """The bookkeeping for an array of weights whose last dimensions run over the aggregates' values.

    The caller holds the array. `supports` has the values of each aggregate, the true weights are the array
    times 2^`exponent`, and `noise` is their relative rounding error. `in_range` says that none can underflow.
    """

    def __init__(self, supports: dict[str, AggregateValues], exponent: float, in_range: bool) -> None:
        self._in_range = in_range
        self.supports, self.exponent, self.noise = supports, exponent, 0.0

    def add_axis(self, block: np.ndarray, entries: dict[str, np.ndarray], sizes: Any = 1.0) -> np.ndarray:
        """Add one axis's contribution to the aggregates, and return `block` over their new values.

        The first dimension of `block` runs over combinations of nodes. For each of them, `entries` has what
        it adds to each aggregate, and `sizes` any scale factor that the block leaves out.
        """
        masses = np.abs(block).reshape(len(block), -1).sum(1) * sizes if entries else np.zeros(0)
        for dimension, (name, support) in enumerate(self.supports.items(), block.ndim - len(self.supports)):
            if name in entries:
                checkpoint()
                transition = support.advance(entries[name], masses if masses.any() else masses + 1)
                require_memory(block.size / block.shape[dimension] * len(support.values) / 2)
                block = apply_transition(block, dimension, transition, len(support.values))
        return block

    def rescaled(self, summed: np.ndarray, before: float) -> np.ndarray:
        """The array scaled to a size near 1, with `exponent` and `noise` updated.

        `before` is the sum of the absolute values that were added to make it, which sets its rounding error.
        """
        size = float(np.abs(summed).sum())
        if not math.isfinite(size) or 0 < size < 1e-150:
            raise MethodError(TOO_WIDE)
        if size == 0:
            self.exponent = NO_EXPONENT
            return summed
        self.noise = min((1 + self.noise) * (ROUNDING * before / size) + self.noise, 1e100)
        shift = math.frexp(size)[1]
        self.exponent += shift
        return summed * 2.0**-shift

    def carried(self, weights: np.ndarray, *variables: watching.Dimension) -> watching.Carried:
        """The array for a watcher. Its first dimensions run over `variables`."""
        supports = self.supports.values()
        dimensions = (*variables, *(watching.Dimension(each.noun, each.values) for each in supports))
        condensed = any(each.condensed for each in supports)
        return watching.Carried("Gauss rule" if condensed else "weights", weights.size, weights, dimensions)

    def finish(
        self, weights: np.ndarray, outer: OuterFunction, tolerance: float
    ) -> tuple[Estimate, float, bool]:
        """Σ weights·g and Σ |weights·g| for the outer function g, and whether the supports resolve g."""
        axes = np.meshgrid(*(each.values for each in self.supports.values()), indexing="ij", sparse=True)
        mesh = dict(zip(self.supports, axes, strict=True))
        values = outer.finite_at(mesh, weights != 0)
        powers = np.maximum(np.frexp(np.abs(weights))[1], -1000)
        scaled = Scaled(
            weights * np.ldexp(1.0, -powers), np.where(weights == 0, NO_EXPONENT, powers + self.exponent)
        )
        total, size = weighted_sum(scaled, values, self.noise + ROUNDING)
        faint = not self._in_range and size and (np.abs(weights) < _FAINT).any()
        if faint and self._underflow_bound(weights, outer, mesh) > 1e-13 * size:
            raise MethodError(TOO_WIDE)
        resolved = all(
            self._resolves(outer, name, tolerance)
            for name, support in self.supports.items()
            if support.condensed and outer.degrees[name] is None
        )
        return total, size, resolved

    def _underflow_bound(
        self, weights: np.ndarray, outer: OuterFunction, mesh: dict[str, np.ndarray]
    ) -> float:
        """An estimate of what the weights that underflowed to zero would have added to the sum.

        After tilting, the largest contributions are among the weights that were kept, so the faintest of
        those show how much lies beyond. Otherwise every weight is suspected.
        """
        sizes = np.abs(weights)
        if all(outer.can_tilt(name) for name, degree in outer.degrees.items() if degree is None):
            doubt = np.where(sizes < _FAINT, sizes, 0.0)
        else:
            doubt = np.full(sizes.shape, 1e-290)
        values = outer.at(mesh)
        finite = Scaled.of(np.where(np.isfinite(values.mantissa), values.mantissa, 0.0), values.exponent)
        return weighted_sum(Scaled.of(doubt, self.exponent), finite, 0)[1]

    def _resolves(self, outer: OuterFunction, name: str, tolerance: float) -> bool:
        """Whether g, between and beyond an aggregate's Gauss nodes, is close to its interpolant on them.

        Two Gauss rules can agree because both miss a narrow peak. The weight near any point is at most the
        Christoffel function there, which bounds what a deviation at that point can add to the sum.
        """
        nodes, weights = self.supports[name].values, self.supports[name].weights
        low, high = outer.aggregates[name].range
        reach = 2 * (nodes[-1] - nodes[0])
        points = np.linspace(max(low, nodes[0] - reach), min(high, nodes[-1] + reach), 257)
        points = np.concatenate((nodes, points, outer.landmarks[name]))
        typical = {other: each.values[each.weights.argmax()] for other, each in self.supports.items()}
        values = outer.at(typical | {name: points})
        with np.errstate(all="ignore"):
            floats = values.floats(values.exponent[: len(nodes)].max())
            apart = np.concatenate(([True], np.diff(nodes) > 1e-9 * (nodes[-1] - nodes[0])))
            shares = np.add.reduceat(weights, np.flatnonzero(apart)) + 1e-300
            basis, known = lagrange(nodes[apart], points), floats[: len(nodes)][apart]
            surprise = np.abs(floats - basis @ known) / (basis**2 / shares).sum(1)
            size = np.abs(known) @ shares
        return bool(np.fmax.reduce(surprise) <= 100 * tolerance * size and (size > 0 or not np.any(floats)))
