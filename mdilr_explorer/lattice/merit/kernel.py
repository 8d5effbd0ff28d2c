"""The recurrence of a criterion in double-double arithmetic: a number is a float plus a far smaller float."""

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.fused import fma, multiply_add, product_error
from mdilr_explorer.core.jit import kernel

Floats = NDArray[np.float64]
Pair = tuple[float, float]

# Residues are found in floats, which is exact up to here.
MAX_N = 2**50
_LANES = 128
# Adding and subtracting this rounds to a whole number. Older processors have no instruction for that.
_ROUNDER = 1.5 * 2.0**52


@kernel(inline=True)
def _add(x: Pair, y: Pair) -> Pair:
    """Accurate relative to |x| + |y|, which is all that the error bound needs."""
    high = x[0] + y[0]
    part = high - x[0]
    low = (x[0] - (high - part)) + (y[0] - part) + (x[1] + y[1])
    total = high + low
    return total, low - (total - high)


@kernel(inline=True)
def _times(x: Pair, y: Pair) -> Pair:
    high = x[0] * y[0]
    return high, multiply_add(x[0], y[1], multiply_add(x[1], y[0], product_error(x[0], y[0])))


@kernel(inline=True)
def _scaled(factor: float, x: Pair) -> Pair:
    high = factor * x[0]
    return high, multiply_add(factor, x[1], product_error(factor, x[0]))


@kernel(inline=True)
def _centred_square(j: float, z: float, n: float, unit: float) -> Pair:
    """((2·(j·z mod n) − n)·unit)², exactly; `unit` is a power of two."""
    product = j * z
    quotient = product * (1 / n) + _ROUNDER - _ROUNDER
    rest = fma(-quotient, n, product) + product_error(j, z)
    rest += n if rest < 0 else -n if rest >= n else 0.0
    centred = (2 * rest - n) * unit
    square = centred * centred
    return square, product_error(centred, centred)


@kernel
def _fill_psi(
    psi: Floats, square: Floats, shape: Floats, first: int, z: float, n: float, unit: float
) -> None:
    leading, second = (shape[0, 0], shape[0, 1]), (shape[1, 0], shape[1, 1])
    for lane in range(psi.shape[1]):
        square[0, lane], square[1, lane] = value = _centred_square(float(first + lane), z, n, unit)
        psi[0, lane], psi[1, lane] = _add(_times(leading, value), second)
    for power in range(2, len(shape)):
        term = (shape[power, 0], shape[power, 1])
        for lane in range(psi.shape[1]):
            product = _times((psi[0, lane], psi[1, lane]), (square[0, lane], square[1, lane]))
            psi[0, lane], psi[1, lane] = _add(product, term)


@kernel
def _advance(level: Floats, below: Floats, psi: Floats, keep: float, take: float, again: float) -> None:
    for lane in range(level.shape[1]):
        own = (level[0, lane], level[1, lane])
        gain = _add(_scaled(take, (below[0, lane], below[1, lane])), _scaled(again, own))
        level[0, lane], level[1, lane] = _add(_scaled(keep, own), _times((psi[0, lane], psi[1, lane]), gain))


@kernel
def _accumulate(total: Floats, level: Floats, counts: Floats, share: float) -> None:
    for lane in range(total.shape[1]):
        term = _scaled(share * counts[lane], (level[0, lane], level[1, lane]))
        total[0, lane], total[1, lane] = _add((total[0, lane], total[1, lane]), term)


@kernel
def point_sums(
    vectors: Floats, n: int, span: tuple[int, int], shape: Floats, unit: float, steps: Floats, mix: Floats
) -> Floats:
    """For each vector, the sum of the mixed levels over the points j in `span` and their mirror images n − j.

    `shape` holds the pairs of a polynomial in ((2·residue − n)·unit)², and `span` lies within 0…n/2.
    """
    lanes = min(_LANES, span[1] - span[0])
    psi, square, total = np.empty((2, lanes)), np.empty((2, lanes)), np.empty((2, lanes))
    levels, counts = np.zeros((len(mix) + 1, 2, lanes)), np.empty(lanes)
    levels[0, 0].fill(1.0)
    sums = np.empty((len(vectors), 2))
    for row in range(len(vectors)):
        total.fill(0.0)
        for first in range(span[0], span[1], lanes):
            levels[1:].fill(0.0)
            for axis in range(vectors.shape[1]):
                _fill_psi(psi, square, shape, first, vectors[row, axis], float(n), unit)
                for order in range(min(axis, len(mix) - 1), -1, -1):
                    step = steps[axis, order]
                    _advance(levels[order + 1], levels[order], psi, step[0], step[1], step[2])
            for lane in range(lanes):
                j = first + lane
                counts[lane] = 0.0 if j >= span[1] else 1.0 if j == 0 or 2 * j == n else 2.0
            for order in range(len(mix)):
                _accumulate(total, levels[order + 1], counts, mix[order])
        value = (0.0, 0.0)
        for lane in range(lanes):
            value = _add(value, (total[0, lane], total[1, lane]))
        sums[row, 0], sums[row, 1] = value
    return sums
