"""What the general solver carries: an array with a dimension for each aggregate, and how it ends."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.outer import OuterFunction
from mdilr_explorer.engine.mdi.polynomials import lagrange
from mdilr_explorer.engine.mdi.rules.nodes import require_memory
from mdilr_explorer.engine.mdi.scaled import NO_EXPONENT, Estimate, Scaled, weighted_sum
from mdilr_explorer.engine.mdi.solvers.stage import ROUNDING, TOO_WIDE

from .support import AggregateValues, moved

UNCONVERGED = "the function of its sums is not smooth enough for a Gauss rule"
_FAINT = 1e-200


class JointDistribution:
    """The supports, and the scale and rounding of an array whose last dimensions run over them."""

    def __init__(self, supports: dict[str, AggregateValues], exponent: float, in_range: bool) -> None:
        """`in_range` says that no weight can underflow."""
        self._in_range = in_range
        self.supports, self.exponent, self.noise = supports, exponent, 0.0

    def carry(self, block: np.ndarray, entries: dict[str, np.ndarray], sizes: Any = 1.0) -> np.ndarray:
        """Add an axis to the aggregates that it touches. The block's first dimension runs over `entries`.

        `sizes` are the scales that the block leaves out, one an entry.
        """
        masses = np.abs(block).reshape(len(block), -1).sum(1) * sizes if entries else np.zeros(0)
        for dimension, (name, support) in enumerate(self.supports.items(), block.ndim - len(self.supports)):
            if name in entries:
                move = support.advance(entries[name], masses if masses.any() else masses + 1)
                require_memory(block.size / block.shape[dimension] * len(support.values) / 2)
                block = moved(block, dimension, move, len(support.values))
        return block

    def rescaled(self, summed: np.ndarray, before: float) -> np.ndarray:
        """Keep the array near 1. `before` is the size of what was added up, which sets the rounding."""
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

    def finish(
        self, weights: np.ndarray, outer: OuterFunction, tolerance: float
    ) -> tuple[Estimate, float, bool]:
        """The sum of the outer function, the sum of its size, and whether the supports resolve it."""
        axes = np.meshgrid(*(each.values for each in self.supports.values()), indexing="ij", sparse=True)
        mesh = dict(zip(self.supports, axes, strict=True))
        values = outer.finite_at(mesh, weights != 0)
        powers = np.maximum(np.frexp(np.abs(weights))[1], -1000)
        scaled = Scaled(
            weights * np.ldexp(1.0, -powers), np.where(weights == 0, NO_EXPONENT, powers + self.exponent)
        )
        total, size = weighted_sum(scaled, values, self.noise + ROUNDING)
        faint = not self._in_range and size and (np.abs(weights) < _FAINT).any()
        if faint and self._lost(weights, outer, mesh) > 1e-13 * size:
            raise MethodError(TOO_WIDE)
        resolved = all(
            self._resolves(outer, name, tolerance)
            for name, support in self.supports.items()
            if support.condensed and outer.degrees[name] is None
        )
        return total, size, resolved

    def _lost(self, weights: np.ndarray, outer: OuterFunction, mesh: dict[str, np.ndarray]) -> float:
        """What the weights that have underflowed to zero may have added.

        A tilted sum has its peak among the weights that are kept, so there the faintest of those tell.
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
        """Whether the function is, between and beyond the nodes, what its values at the nodes suggest.

        Two Gauss rules can agree because both miss a narrow peak. The weight near any point is at most the
        Christoffel function there, which bounds what a surprise can add.
        """
        nodes, weights = self.supports[name].values, self.supports[name].weights
        low, high = outer.carried[name].range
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


def converged(
    orders: tuple[int, ...], attempt: Callable[[int], tuple[Estimate, float, bool, bool]], tolerance: float
) -> Estimate:
    """Raise the order until two agree. An attempt gives `State.finish`, and whether it is exact."""
    earlier, gaps = None, []
    for order in orders:
        total, size, resolved, exact = attempt(order)
        if exact:
            return total
        if earlier is not None:
            gap = abs(total.value - earlier.value)
            if resolved and gap <= max(tolerance * abs(total.value), 1e-14 * size + total.error):
                return total.widened(gap)
            gaps.append(gap / size if size else 1)
            # Convergence this slow does not get there, and the higher orders are dear.
            if len(gaps) > 2 and gaps[-1] > max(gaps[-2] / 10, 1e3 * tolerance):
                break
        earlier = total
    raise MethodError(UNCONVERGED)
