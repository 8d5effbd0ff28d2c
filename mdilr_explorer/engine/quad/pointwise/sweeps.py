"""The sweeps of TT-cross, which fit a tensor train to a few entries of a huge array.

A *tensor train* writes the entry at (k_1, …, k_d) as a product of matrices G_1[k_1] ⋯ G_d[k_d]. G_i is the
*core* of axis i, and the sizes of the matrices are the *ranks*. A sweep visits the axes in turn. At each, it
evaluates all nodes of that axis between a few chosen nodes of the axes before and after, the *pivots*. From
those entries, teneva's rectangular maxvol algorithm picks the pivots for the next axis.

teneva has such a loop of its own, `cross`. After each sweep that takes a norm in memory of order rank⁴, which
took two thirds of the time at rank 15, and it cannot lower a rank that is not needed.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mdilr_explorer.core.clock import excused
from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.work import spend
from mdilr_explorer.engine.mdi.memory import require_memory

_SHORTLIST = 150
_SECONDS_PER_AXIS, _SECONDS_PER_OPERATION = 6e-4, 2e-9


def swept_trains(
    entries: Callable[[np.ndarray], np.ndarray],
    sizes: list[int],
    start: np.ndarray,
    tolerance: float,
    generator: np.random.Generator,
) -> Iterator[list[np.ndarray]]:
    """The cores after each sweep, each of shape (rank, nodes, next rank). Sweeps alternate in direction.

    `entries` maps rows of node numbers to values. The first sweep passes through the rows of `start`.
    Singular values below `tolerance` times the largest are dropped.
    """
    d = len(sizes)
    require_memory(d * d / 2)
    # For each axis, the pivots of the axes that the sweep has yet to visit, in the order of the sweep.
    ahead = [start[:, k + 1 :] for k in range(d - 1)] + [start[:1, d:]]
    direction = 1
    while True:
        behind, cores = [np.zeros((1, 0), np.int16)], []
        for k, size in enumerate(sizes[::direction]):
            shape = (len(behind[k]), size, len(ahead[k]))
            require_memory(np.prod(shape) * d / 4)
            rows = np.empty((*shape, d), np.int16)
            rows[..., :k], rows[..., k + 1 :] = behind[k][:, None, None], ahead[k]
            rows[..., k] = np.arange(size)[:, None]
            block = entries(rows.reshape(-1, d)[:, ::direction]).reshape(-1, shape[2])
            if k < d - 1:
                spend(_SECONDS_PER_AXIS + _SECONDS_PER_OPERATION * block.size * (d + 4 * shape[2]))
                try:
                    chosen, block = _pivots(block, tolerance, generator)
                except np.linalg.LinAlgError:
                    raise MethodError("no tensor train fits it") from None
                behind.append(np.column_stack((behind[k][chosen // size], (chosen % size).astype(np.int16))))
            cores.append(block.reshape(shape[0], size, -1))
        yield cores if direction > 0 else [core.T for core in reversed(cores)]
        ahead, direction = [pivots[:, ::-1] for pivots in reversed(behind)], -direction


def _pivots(
    block: np.ndarray, tolerance: float, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Some rows of the block, and the matrix that gives all its rows from those.

    There are more of them than its rank, so that the rank can grow. One is random, to explore.
    """
    with excused():
        from scipy.linalg import qr
        from teneva import maxvol_rect

    basis, singular, _ = np.linalg.svd(block, full_matrices=False)
    rank = max(int((singular > tolerance * singular[0]).sum()), 1)
    basis = basis[:, :rank]
    if rank == len(block):
        return np.arange(rank), np.eye(rank)
    extra = 1 + rank // 3 if rank >= block.shape[1] - 1 and rank > 1 else 0
    rows = np.arange(len(block))
    if len(rows) > 2 * _SHORTLIST:
        # maxvol forms a square permutation matrix. So it gets rows that span the basis, and some weighty
        # ones.
        leverage = (basis**2).sum(1)
        weighty = np.argsort(generator.exponential(size=len(rows)) / (leverage + 1e-300))[:_SHORTLIST]
        rows = np.union1d(qr(basis.T, mode="r", pivoting=True)[1][:rank], weighty)
    extra = min(extra, len(rows) - rank)
    chosen = rows[maxvol_rect(basis[rows], dr_min=extra, dr_max=extra)[0]] if len(rows) > rank else rows
    chosen = np.union1d(chosen, generator.integers(len(block), size=1))
    return chosen, basis @ np.linalg.pinv(basis[chosen])
