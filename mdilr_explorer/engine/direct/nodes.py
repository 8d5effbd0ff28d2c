"""The nodes of each rule, cut into blocks that the interpreter takes one at a time.

A coordinate is a fraction. Within a block, its numerators are that of the block's first node plus offsets
that are the same for all blocks, and are kept in an `OffsetTable`. So a node costs one addition and one
multiplication on each axis, and memory does not grow with n. Nodes without this pattern are listed in full.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property, partial
from itertools import accumulate
from operator import mul
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.lattice.points import BELOW_ONE, MAX_MACHINE_N, multiples, shift_in_place
from mdilr_explorer.lattice.rank1 import Lattice

from .interpreter.batch import Batch, aligned, block_counts, listed

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# The largest denominator that offset tables serve. Up to it, a float holds a numerator with two bits of
# fraction, and multiplying by 1/n, held as two floats, gives the correctly rounded coordinate.
MAX_TABLE_N = 2**48


def _frames(denominators: Sequence[int]) -> Floats:
    """For each denominator n, the row (n, 1/n rounded, the rounding error of 1/n), as `Batch` needs it."""
    frames = {}
    for n in set(denominators):
        above, below = (1 / n).as_integer_ratio()
        frames[n] = (n, 1 / n, (below - above * n) / (below * n))
    return np.array([frames[n] for n in denominators], dtype=float).reshape(-1, 3)


def _multiples(j: Integers, residues: Integers, n: int) -> Integers:
    """j·residues mod n, in Python's integers where 64 bits would overflow."""
    if n <= MAX_MACHINE_N:
        return multiples(j, residues, n)
    return np.asarray(j.astype(object) * residues.astype(object) % n).astype(np.int64)


class NodeBlocks(ABC):
    """The nodes of a rule in the unit cube, as `blocks` blocks of at most `lanes` nodes.

    Only the coordinates on `axes`, those that the integrand reads, are made.
    """

    blocks: int
    # Whether coordinates come from an offset table, and so cost next to nothing.
    tabled = False

    def __init__(self, axes: Integers, lanes: int) -> None:
        self.axes, self.lanes = axes, lanes

    @abstractmethod
    def batch(self, first: int, stop: int) -> Batch:
        """The blocks first…stop−1."""

    @abstractmethod
    def describe(self, first: int, place: int) -> tuple[Floats, str, str]:
        """Describe a node for `not_finite`: all its coordinates, the kind of remedy, and its name.

        The node has the index `place` in a batch that starts at block `first`.
        """


def shift_step(n: int) -> float:
    """The step to which n·shift is rounded, so that floats hold every shifted numerator exactly.

    The shift itself moves by about 2^−50 at most.
    """
    return 2.0 ** (n.bit_length() - 50)


class OffsetTable:
    """The offsets shared by all blocks. They are built on first use, and rebuilt rather than pickled."""

    def __init__(self, build: Callable[[], NDArray[Any]]) -> None:
        self._build = build

    @cached_property
    def offsets(self) -> NDArray[Any]:
        return self._build()

    def __reduce__(self) -> tuple[Any, ...]:
        return OffsetTable, (self._build,)


def _as_table(offsets: Integers) -> Floats:
    table = aligned((offsets.shape[0], offsets.shape[1]))
    table[:] = offsets
    return table


def _lattice_offsets(n: int, residues: Integers, lanes: int) -> NDArray[Any]:
    offsets = _multiples(np.arange(lanes), residues[:, None], n)
    return _as_table(offsets) if n <= MAX_TABLE_N else offsets


class LatticeNodes(NodeBlocks):
    """The lattice points (j·z mod n)/n for j = 0…n−1, with or without a shift."""

    def __init__(self, lattice: Lattice, axes: Integers, lanes: int) -> None:
        n = lattice.n
        super().__init__(axes, min(lanes, n))
        self.blocks, self.tabled = -(-n // self.lanes), n <= MAX_TABLE_N
        self._lattice = lattice
        self._shift: Floats | None = None
        self._residues = np.array(lattice.residues, dtype=np.int64)[axes]
        self._table = OffsetTable(partial(_lattice_offsets, n, self._residues, self.lanes))
        self._steps = _multiples(np.array([self.lanes % n]), self._residues, n).astype(float)
        self._frames = _frames([n]).repeat(len(axes), axis=0)

    def shifted(self, shift: Floats) -> Self:
        """The same lattice moved by `shift`, modulo 1. The copy shares the offset table."""
        nodes = copy(self)
        nodes._shift = shift
        return nodes

    def batch(self, first: int, stop: int) -> Batch:
        n, lanes, offsets = self._lattice.n, self.lanes, self._table.offsets
        count = min(stop * lanes, n) - first * lanes
        if not self.tabled:
            bases = _multiples(np.arange(first, stop)[:, None] * lanes, self._residues, n)
            numerators = (bases.T[:, :, None] + offsets[:, None, :]) % n
            points = numerators.reshape(len(self.axes), (stop - first) * lanes)[:, :count] / n
            points = np.minimum(points, BELOW_ONE)
            if self._shift is not None:
                shift_in_place(points, self._shift[self.axes, None])
            return listed(points, lanes)
        starts = _multiples(np.array([[first * lanes]]), self._residues, n).astype(float)
        if self._shift is not None:
            starts += np.rint(self._shift[self.axes] * n / shift_step(n)) * shift_step(n)
            starts -= n * (starts >= n)
        return Batch(offsets, starts, self._frames, block_counts(count, lanes), self._steps)

    def describe(self, first: int, place: int) -> tuple[Floats, str, str]:
        j = first * self.lanes + place
        point = self._lattice.points(j, j + 1, shift=self._shift)[0]
        if self._shift is None:
            return point, "inside" if point.all() else "lattice", f"the lattice point j = {j:,}"
        return point, "shifted", f"the shifted lattice point j = {j:,}"


class GhostNodes(NodeBlocks):
    """The ghosts: the nodes that the completed rule adds to a lattice so that it fills its grid.

    The vector z must be a divisor chain. The grid then has z_d lines along its last axis, each with one ghost
    or none. A block covers `lanes` of these lines.
    """

    def __init__(self, lattice: Lattice, axes: Integers, lanes: int) -> None:
        super().__init__(axes, lanes)
        self._n, self._z = lattice.n, np.array(lattice.z, dtype=np.int64)
        self.blocks = -(-lattice.z[-1] // lanes)

    def batch(self, first: int, stop: int) -> Batch:
        return listed(self._ghosts(first, stop, self.axes)[1], self.lanes)

    def describe(self, first: int, place: int) -> tuple[Floats, str, str]:
        while place >= len(lines := self._ghosts(first, first + 1, self.axes[:0])[0]):
            first, place = first + 1, place - len(lines)
        point = self._ghosts(first, first + 1, np.arange(len(self._z)))[1][:, place]
        return point, "ghost", f"the ghost of line {lines[place]:,}"

    def _ghosts(self, first: int, stop: int, axes: Integers) -> tuple[Integers, Floats]:
        """The lines in the blocks first…stop−1 that have a ghost, and their ghosts' coordinates on `axes`.

        Line m starts at j = ⌈n·m/z_d⌉. Its last node is a ghost if that node's j belongs to a later line.
        """
        n, last, start = self._n, int(self._z[-1]), first * self.lanes
        steps = np.arange(min(stop * self.lanes, last) - start + 1)
        whole, rest = divmod(n * start + last - 1, last)
        exact = steps if n * len(steps) < 2**62 else steps.astype(object)
        starts = whole + ((exact * n + rest) // last).astype(np.int64)
        ends = starts[:-1] + (n - 1) // last
        has_ghost = ends >= starts[1:]
        lines, z = start + steps[:-1][has_ghost], self._z[axes, None]
        # The products may overflow 64 bits, but their difference is below n + z_d and so comes out right.
        return lines, (ends[has_ghost] * z - lines // (last // z) * n) / n


class CellNodes(NodeBlocks):
    """The centres of the cells of a grid: the nodes of the improved rule. The last axis runs fastest.

    A block spans the last few axes in full, and a run of cells on the axis before them. All other coordinates
    are constant within it, so that one offset table serves every block.
    """

    def __init__(self, shape: Sequence[int], axes: Integers, lanes: int) -> None:
        strides = list(accumulate(reversed(shape), mul, initial=1))[::-1]
        cut = next(axis for axis in range(len(shape)) if strides[axis + 1] <= lanes)
        self._row, self._runs = strides[cut], -(-shape[cut] // (lanes // strides[cut + 1]))
        super().__init__(axes, -(-shape[cut] // self._runs) * strides[cut + 1])
        self._runs = -(-self._row // self.lanes)
        self.blocks, self.tabled = strides[0] // self._row * self._runs, max(shape) <= MAX_TABLE_N
        self._shape, self._strides = np.array(shape, dtype=np.int64), np.array(strides[1:], dtype=np.int64)
        self._table = OffsetTable(partial(_cell_offsets, self._shape[axes], self._strides[axes], self.lanes))
        self._frames = _frames(self._shape[axes].tolist())

    def batch(self, first: int, stop: int) -> Batch:
        if not self.tabled:
            return listed(
                (self._digits(first, stop, self.axes) + 0.5) / self._shape[self.axes, None], self.lanes
            )
        starts, counts = self._spans(first, stop)
        bases = starts[:, None] // self._strides[self.axes] % self._shape[self.axes] + 0.5
        return Batch(self._table.offsets, bases, self._frames, counts)

    def describe(self, first: int, place: int) -> tuple[Floats, str, str]:
        return (self._cell(first, place) + 0.5) / self._shape, "improved", "a cell centre"

    def _spans(self, first: int, stop: int) -> tuple[Integers, Integers]:
        """The number of the first node of each block, and its count of nodes."""
        rows, runs = np.divmod(np.arange(first, stop), self._runs)
        return rows * self._row + runs * self.lanes, np.minimum(self._row - runs * self.lanes, self.lanes)

    def _digits(self, first: int, stop: int, axes: Integers) -> Integers:
        """The cell's index along each of `axes`, for every node of the blocks first…stop−1."""
        starts, counts = self._spans(first, stop)
        numbers = starts[0] + np.arange(counts.sum())
        return np.asarray(numbers // self._strides[axes, None] % self._shape[axes, None])

    def _cell(self, first: int, place: int) -> Integers:
        return np.asarray((self._spans(first, first + 1)[0][0] + place) // self._strides % self._shape)


def _cell_offsets(shape: Integers, strides: Integers, lanes: int) -> Floats:
    return _as_table(np.arange(lanes) // strides[:, None] % shape[:, None])


class TensorNodes(CellNodes):
    """A tensor product of one-dimensional rules. A node's weight is handed over as one more coordinate."""

    def __init__(
        self, nodes: Sequence[Floats], weights: Sequence[Floats], axes: Integers, lanes: int
    ) -> None:
        super().__init__([len(line) for line in nodes], axes[:-1], lanes)
        self.tabled = False
        self._nodes, self._weights = np.concatenate(nodes), np.concatenate(weights)
        self._origins = self._shape.cumsum() - self._shape

    def batch(self, first: int, stop: int) -> Batch:
        places = self._digits(first, stop, np.arange(len(self._shape))) + self._origins[:, None]
        return listed(
            np.vstack((self._nodes[places[self.axes]], self._weights[places].prod(axis=0))), self.lanes
        )

    def describe(self, first: int, place: int) -> tuple[Floats, str, str]:
        return self._nodes[self._origins + self._cell(first, place)], "tensor", "a quadrature node"
