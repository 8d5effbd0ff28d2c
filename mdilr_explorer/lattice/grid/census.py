"""Where the points really land when z is no divisor chain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.lattice.rank1 import Lattice

from .divisors import divisor

_MAX_POINTS = 2**20
_MAX_COORDINATES = 2**22
_BLOCK = 2**14
# Python's integers in an object array are about this much slower than machine integers.
_OBJECT_COST = 16


@dataclass(frozen=True)
class Census:
    """The distinct nodes that are reached, and the distinct values on each axis if all were looked at."""

    landed: int
    values: tuple[int, ...] | None


def integer_array(values: Sequence[int], bound: int) -> NDArray[Any]:
    """Machine integers if everything computed from them stays below `bound`, else Python's."""
    if bound < 2**62 and isinstance(values, range):
        return np.arange(values.start, values.stop, values.step, dtype=np.int64)
    return np.array(values, dtype=np.int64 if bound < 2**62 else object)


def signed_index(lattice: Lattice, j: NDArray[Any], axis: int) -> NDArray[Any]:
    """A·x + b of the points j on one axis, in steps of that axis. The node's index is its absolute value."""
    n, here = lattice.n, divisor(lattice, axis)
    if axis == lattice.d - 1:
        return j * here % n // here
    following = divisor(lattice, axis + 1)
    common = math.gcd(here, following)
    return j * following // n * (here // common) - j * here // n * (following // common)


def census(lattice: Lattice) -> Census | None:
    """None if the points are too many to follow."""
    n, d = lattice.n, lattice.d
    largest = max(divisor(lattice, axis) for axis in range(d))
    bound = max(n, largest) * largest
    cost = (n + 200) * (1 if bound < 2**62 else _OBJECT_COST * (1 + bound.bit_length() // 500) ** 2)
    if cost > _MAX_POINTS + 200:
        return None
    node, landed, values = np.zeros(n, dtype=np.int64), 1, []
    affordable = _MAX_COORDINATES // cost
    for axis in range(min(d, affordable)):
        index = _indices(lattice, axis, bound)
        if d <= affordable:
            values.append(_distinct(index))
        if landed < n:
            node = _paired(node, index)
            landed = _distinct(node)
        if landed == n and d > affordable:
            return Census(n, None)
    return Census(landed, tuple(values)) if d <= affordable else None


def _indices(lattice: Lattice, axis: int, bound: int) -> NDArray[np.int64]:
    """A label for each point's place on the axis, made in blocks so that the temporaries stay small."""
    points = range(lattice.n)
    blocks = (integer_array(points[first : first + _BLOCK], bound) for first in points[::_BLOCK])
    index = np.concatenate([abs(signed_index(lattice, j, axis)) for j in blocks])
    return _ranks(index) if index.dtype == object or index.max() > 2**40 else np.asarray(index, np.int64)


def _paired(node: NDArray[np.int64], index: NDArray[np.int64]) -> NDArray[np.int64]:
    """One label for each distinct pair. It reuses the memory of `node`."""
    width = int(index.max()) + 1
    if (int(node.max()) + 1) * width >= 2**63:
        node = _ranks(node)
    node *= width
    node += index
    return node


def _ranks(labels: NDArray[Any]) -> NDArray[np.int64]:
    return np.searchsorted(np.sort(labels), labels).astype(np.int64, copy=False)


def _distinct(labels: NDArray[np.int64]) -> int:
    ordered = np.sort(labels)
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
