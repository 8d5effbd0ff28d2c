"""Smolyak's sparse grid on the unit cube, built from Fejér's second rule.

That is the rule of Clenshaw and Curtis without its two ends, so f may be singular on a face. Its level k has
2^(k+1) − 1 nodes, of which 2^k are new. The grid of level L adds up the tensor products of the differences
between successive levels, over all levels k_1 + … + k_d ≤ L.

Give each node x of an axis the series p_x(t) = Σ_k (its weight at level k − that at level k − 1)·t^k. A node
of the grid then weighs the sum of the coefficients up to t^L of the product of its coordinates' series. Most
coordinates are the centre ½, so the work does not grow with the number of tensor products.
"""

import math
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MAX_LEVEL = 12


def grid_size(level: int, d: int) -> int:
    """The centre, and the nodes with m coordinates off the centre whose levels add up to `total`."""
    return 1 + sum(
        math.comb(d, m) * math.comb(total - 1, m - 1) << total
        for total in range(1, level + 1)
        for m in range(1, total + 1)
    )


def finest_level(points: int, d: int) -> int:
    """The highest level with at most so many nodes."""
    return max(level for level in range(MAX_LEVEL + 1) if grid_size(level, d) <= points)


def grid_blocks(level: int, d: int, rows: int) -> Iterator[tuple[Floats, Floats]]:
    """Every node once, with its weight, in blocks of at most `rows` nodes."""
    for coordinates, weights in _patterns(level, d):
        axis_sets = combinations(range(d), coordinates.shape[1])
        while chosen := list(islice(axis_sets, max(rows // len(weights), 1))):
            for start in range(0, len(weights), rows):
                part = coordinates[start : start + rows]
                axes = np.repeat(np.array(chosen, dtype=np.intp), len(part), axis=0)
                points = np.full((len(axes), d), 0.5)
                np.put_along_axis(points, axes, np.tile(part, (len(chosen), 1)), axis=1)
                yield points, np.tile(weights[start : start + rows], len(chosen))


def _patterns(level: int, d: int) -> Iterator[tuple[Floats, Floats]]:
    """The coordinates off the centre of some nodes, and their weights. They may stand on any of the axes."""
    nodes, series = _axis(level)
    # The nodes that are new at each level, and their series from that level's power of t on.
    new = [slice(2 ** (level - k), None, 2 ** (level - k + 1)) for k in range(level + 1)]
    powers_of_centre = [np.eye(1, level + 1)]
    for _ in range(d):
        powers_of_centre.append(_products(powers_of_centre[-1], series[new[0]]))
    waiting = [(np.empty((1, 0)), powers_of_centre[0])]
    while waiting:
        coordinates, product = waiting.pop()
        m, spare_levels = coordinates.shape[1], product.shape[1] - 1
        yield coordinates, _products(product, powers_of_centre[d - m]).sum(axis=1)
        for k in range(1, spare_levels + 1) if m < d else ():
            longer = np.column_stack(
                [np.repeat(coordinates, 2**k, axis=0), np.tile(nodes[new[k]], len(coordinates))]
            )
            waiting.append((longer, _products(product[:, :-k], series[new[k], k:])))


def _products(left: Floats, right: Floats) -> Floats:
    """Each series in the rows of `left` times each in `right`, cut to the length of those in `left`."""
    terms = [left[:, k::-1] @ right[:, : k + 1].T for k in range(left.shape[1])]
    return np.stack(terms, axis=-1).reshape(-1, len(terms))


def _axis(level: int) -> tuple[Floats, Floats]:
    """The nodes sin²(θ/2) at the angles θ = jπ/2^(level+1) from j = 0 on, and the series of each."""
    angles = np.linspace(0, np.pi, 2 ** (level + 1), endpoint=False)
    weights = np.zeros((len(angles), level + 1))
    for k in range(level + 1):
        count, stride = 2 ** (k + 1), 2 ** (level - k)
        reciprocals = np.zeros(2 * count)
        reciprocals[1:count:2] = 1 / np.arange(1, count, 2)
        sines = -np.fft.rfft(reciprocals).imag[:count]  # Σ sin(mθ)/m over the odd m
        weights[::stride, k] = 2 / count * np.sin(angles[::stride]) * sines
    return np.sin(angles / 2) ** 2, np.diff(weights, axis=1, prepend=0)
