"""The form in which nodes reach the interpreter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_CACHE_LINE = 64


class Batch(NamedTuple):
    """Consecutive blocks of nodes, of which block b has counts[b]. It takes one of two forms.

    Tabled: on axis i, node k of block b has the coordinate ((bases[b, i] + table[i, k]) mod n)/n. The row
    frames[i] holds the denominator n of that axis, then 1/n as a sum of two floats. If there are `steps`,
    only the first row of `bases` is given, and each further one is the row before plus `steps`, mod n.

    Listed: `bases` is empty, and `table` holds the coordinates themselves, one node in each column.
    """

    table: NDArray[np.float64]
    bases: NDArray[np.float64]
    frames: NDArray[np.float64]
    counts: NDArray[np.int64]
    steps: NDArray[np.float64] = np.empty(0)

    def coordinates(self) -> NDArray[np.float64]:
        """The coordinates of all nodes of the batch, one node in each column."""
        if not len(self.bases):
            return self.table
        n = self.frames[:, :1, None]
        bases = self.bases.T[:, :, None]
        if len(self.steps):
            moves = self.steps.astype(np.int64)[:, None, None] * np.arange(len(self.counts))[:, None]
            bases = (bases + moves % n.astype(np.int64)) % n
        numerators = bases + self.table[:, None, :]
        numerators -= n * (numerators >= n)
        numerators /= n
        if self.counts.min() == self.table.shape[1]:
            return numerators.reshape(len(numerators), self.counts.sum())
        return np.asarray(numerators[:, np.arange(self.table.shape[1]) < self.counts[:, None]])


def listed(coordinates: NDArray[np.float64], lanes: int) -> Batch:
    """The batch whose nodes are the columns of `coordinates`, in blocks of `lanes`."""
    counts = block_counts(coordinates.shape[1], lanes)
    return Batch(np.ascontiguousarray(coordinates), np.empty((0, 0)), np.empty((0, 0)), counts)


def aligned(shape: tuple[int, int]) -> NDArray[np.float64]:
    """An empty array that starts on a cache line, so that no vector load straddles two."""
    size = shape[0] * shape[1]
    memory = np.empty(size + _CACHE_LINE // 8)
    start = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[start : start + size].reshape(shape)


def block_counts(nodes: int, lanes: int) -> NDArray[np.int64]:
    """The size of each block when so many nodes are cut into blocks of `lanes`. The last may be short."""
    counts = np.full(-(-nodes // lanes), lanes, dtype=np.int64)
    counts[-1:] = (nodes - 1) % lanes + 1
    return counts
