"""The true lattice as a chain of axes, for n = k·z_d + c with c = −1, 0 or 1.

Then x_i = (s_i + x_(i+1))/b_i with digits s_i, and the chain closes with x_(d+1) = {−c·x_1}. Axis i has a
node for each digit and each Chebyshev value of x_(i+1). The lattice points are the periodic orbits of the
chain, so their sum is the trace of a product of transfer matrices. docs/method.md has the formulas.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.offsets import Coordinate
from mdilr_explorer.engine.mdi.polynomials import lagrange
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice

from .nodes import AxisRule, ProductRule, cell_centres, condensed_centres

# On an axis with more digits than this, runs of digits are replaced by Gauss rules.
MOST_DIGITS = 1500


class Chain(NamedTuple):
    """The digit expansion that links the coordinates of a lattice with n = k·z_d + c.

    `bases` are the b_i, and `remainder` is c. `ghosts` says that the last axis has one more digit, for the
    nodes outside the cube that the completed rule adds.
    """

    bases: tuple[int, ...]
    remainder: int
    ghosts: bool

    @property
    def margin(self) -> float:
        """How far the ghosts take x_1, and so x_(d+1), outside [0, 1]."""
        return 1 / max(self.bases[0] * self.bases[-1] - 1, 1) if self.ghosts else 0.0

    @property
    def span(self) -> tuple[float, float]:
        """The interval that holds every coordinate."""
        share = 1 / self.bases[-1]
        return -self.margin * share, 1 + (self.ghosts + self.margin) * share


def chain_of(lattice: Lattice, rule: str) -> Chain:
    """The chain of a lattice. Raises `MethodError` if z is no divisor chain or n has another remainder."""
    grid = lattice.grid()
    if grid.is_chain:
        last = grid.size // grid.shape[-1]
        for remainder in (0, 1, -1):
            if (lattice.n - remainder) % last == 0 and lattice.n > remainder:
                bases = (*grid.shape[:-1], (lattice.n - remainder) // last)
                return Chain(bases, remainder, rule == "completed" and remainder == 1)
    raise MethodError(f"the {rule} rule can be iterated only for n = k·a^(d−1) − 1, + 0 or + 1")


def corrections(lattice: Lattice, chain: Chain, rule: str) -> tuple[Real, list[tuple[Real, np.ndarray]]]:
    """How to get the rule's mean from the sum on `Orbits`, as (scale, [(weight, point), …]).

    The mean is scale · sum + Σ weight · f(point), with at most two points.
    """
    n, d = lattice.n, lattice.d
    share = 1 / mp.mpf(lattice.grid().size if rule == "completed" else n)
    points = []
    if chain.remainder == 1:
        points.append((share, np.zeros(d)))
    if chain.remainder == -1 and rule == "lattice":
        points.append((-share, np.ones(d)))
    if chain.ghosts:
        # The extra digit also brings in the point j = k + 1 of the first line, unwrapped.
        unwrapped = [(chain.bases[-1] + 1) * ((n - 1) // chain.bases[-1]) / n]
        for base in chain.bases[-2::-1]:
            unwrapped.append(unwrapped[-1] * (1 / base))
        points.append((-share, np.array(unwrapped[::-1])))
    return n * share, points


class Orbits(ProductRule):
    """The nodes of the transfer matrices.

    Axis i has a node (s + t)/b_i for each digit s and each of `order` Chebyshev values t of x_(i+1). The axes
    are not independent, so only a solver made for the true lattice can sum on these nodes. On an axis with
    too many digits to list, `borders` are as in `condensed_centres`.
    """

    def __init__(
        self, integrand: Integrand, chain: Chain, order: int, borders: Sequence[tuple[int, ...]] | None = None
    ) -> None:
        self.chain, self.order = chain, order
        unit = (np.polynomial.chebyshev.chebpts1(order) + 1) / 2
        (low, high), margin = chain.span, chain.margin
        self._inner, self._closing = low + (high - low) * unit, (1 + 2 * margin) * unit - margin
        keys = [
            (base, k == integrand.d - 1, borders[k] if borders else ()) for k, base in enumerate(chain.bases)
        ]
        kinds = {key: kind for kind, key in enumerate(dict.fromkeys(keys))}
        super().__init__(
            integrand, [self._digits(*key) for key in kinds], np.array([kinds[key] for key in keys])
        )
        require_memory(sum(rule.anchors.size for rule in self.rules) * order / 8)
        self._interpolations = [lagrange(self._inner, rule.anchors[0]) for rule in self.rules]

    def _digits(self, base: int, last: bool, borders: tuple[int, ...]) -> AxisRule:
        count = base + (last and self.chain.ghosts)
        centres = (
            cell_centres(count)
            if count <= MOST_DIGITS
            else condensed_centres(count, self.order // 2, borders)
        )
        stretch, following = count / base, self._closing if last else self._inner
        nodes = centres.anchors * stretch + (following[:, None] - 0.5) * (1 / base)
        return AxisRule(nodes.reshape(1, -1), np.tile(centres.weights * stretch, self.order))

    def interpolation(self, axis: int) -> np.ndarray:
        """The matrix from a function's values at the Chebyshev points to those at an axis's nodes."""
        if axis:
            return self._interpolations[self.kinds[axis]]
        first = self.rules[self.kinds[0]].anchors[0]
        return lagrange(self._closing, 1 - first if self.chain.remainder == 1 else first)

    def opening(self) -> np.ndarray:
        """What the first transfer matrix is applied to: the function 1 if c = 0, and else the identity."""
        return np.ones((self.order, 1)) if self.chain.remainder == 0 else np.eye(self.order)

    def closing(self) -> np.ndarray:
        """The weights that reduce the final product to its value at 0 if c = 0, and else to its trace."""
        return lagrange(self._closing, np.zeros(1)).T if self.chain.remainder == 0 else np.eye(self.order)

    def coordinates(self, axes: np.ndarray) -> tuple[np.ndarray, list[Coordinate]]:
        """As for a grid, but a function of x_i and x_(i+1) needs only axis i, whose nodes fix both."""
        if axes.shape[1] < 2:
            return super().coordinates(axes)
        if axes.shape[1] > 2 or (np.diff(axes) != 1).any():
            raise MethodError("on the true lattice only neighbouring variables can be coupled")
        first, coordinates = super().coordinates(axes[:, :1])
        following = np.repeat(self._inner, self.sizes[first[0, 0]] // self.order)
        return first, [*coordinates, Coordinate(self.in_box(axes[:, 1], following[None]))]
