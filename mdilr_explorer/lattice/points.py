"""The coordinates {j·z/n}, reduced in integers and rounded once."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import has_items, parse_integer, quoted

BELOW_ONE = 1 - 2.0**-53
# Up to here residues are exact as floats, and NumPy can do the work.
MAX_MACHINE_N = 2**53


def multiples(j: NDArray[np.int64], residues: Any, n: int) -> NDArray[np.int64]:
    """j·residues mod n, broadcast, for j and residues below n ≤ 2^53."""
    product = j * residues
    if n > 2**31:
        # The product wraps, but the float quotient is within a few units, so the difference is exact.
        product -= (j * (residues / n)).astype(np.int64) * n
    product %= n
    return np.asarray(product)


def coordinates(n: int, residues: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
    points = np.empty((stop - start, len(residues)))
    if n <= MAX_MACHINE_N:
        vector = np.array(residues, dtype=np.int64)
        rows = max(2**16 // len(residues), 1)
        for first in range(start, stop, rows):
            j = np.arange(first, min(first + rows, stop), dtype=np.int64)
            np.divide(multiples(j[:, None], vector, n), n, out=points[first - start :][:rows])
        return points
    for column, residue in zip(points.T, residues, strict=True):
        numerator = start * residue % n
        for row in range(stop - start):
            column[row] = numerator / n
            numerator = (numerator + residue) % n
    return np.minimum(points, BELOW_ONE, out=points)


def shift_in_place(points: NDArray[np.float64], shift: NDArray[np.float64]) -> None:
    points += shift
    points -= points >= 1


def fold_in_place(points: NDArray[np.float64]) -> None:
    """The tent transform 1 − |2x − 1|, kept below 1."""
    np.minimum(points, 1 - points, out=points)
    points *= 2
    np.minimum(points, BELOW_ONE, out=points)


def moved(points: NDArray[np.float64], shift: ArrayLike | None, tent: bool) -> NDArray[np.float64]:
    """A copy of the points, shifted mod 1 and then tent-transformed."""
    points = points.copy() if shift is None else np.add(points, shift) % 1
    if tent:
        fold_in_place(points)
    return points


def checked_shift(shift: object, d: int) -> NDArray[np.float64]:
    """One number for all axes, or d of them, taken mod 1."""
    try:
        given = np.asarray(shift)
        values = np.broadcast_to(given.astype(float), d) if given.dtype.kind in "iufO" else None
    except (TypeError, ValueError, OverflowError):
        values = None
    if values is None or not np.isfinite(values).all():
        raise InputError(f"shift must be a finite number, or {d} of them, one an axis; got {quoted(shift)}.")
    return np.asarray(np.minimum(values % 1.0, BELOW_ONE))


def checked_tent(tent: object) -> bool:
    try:
        return bool(tent)
    except (TypeError, ValueError):
        raise InputError(f"tent must be True or False, for all axes at once; got {quoted(tent)}.") from None


def checked_axes(axes: Iterable[int] | None, d: int) -> tuple[int, ...]:
    if axes is None:
        return tuple(range(d))
    chosen = tuple(axes) if has_items(axes) else ()
    if not chosen:
        raise InputError(f"axes must list at least one axis, such as (0, 1); got {quoted(axes)}.")
    return tuple(parse_integer(axis, "An axis, counted from 0,", least=0, most=d - 1) for axis in chosen)
