"""The dual lattice: the integer vectors h with h·z ≡ 0 (mod n), whose Fourier modes are 1 at every point."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.integers import parse_integer
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.lattice.points import checked_axes
from mdilr_explorer.lattice.rank1 import Lattice, residue

MAX_SPECTRAL_DIMENSION = 20
_MAX_BOX = 5_000_000
_MAX_REDUCTION_BITS = 20_000


def projection(lattice: Lattice, axes: Iterable[int] | None) -> Lattice:
    """The lattice as seen on some axes, counted from 0, with z reduced mod n."""
    return Lattice(lattice.n, [residue(lattice, axis) for axis in checked_axes(axes, lattice.d)])


def is_dual(lattice: Lattice, h: Iterable[int]) -> bool:
    return _dot(h, lattice.z) % lattice.n == 0


def dual_points(lattice: Lattice, radius: int, axes: Iterable[int] | None = None) -> NDArray[np.int64]:
    """The dual vectors with every |h_i| ≤ radius, the origin included, one a row in lexical order."""
    chosen = checked_axes(axes, lattice.d)
    radius = parse_integer(radius, "radius", least=0, most=_MAX_BOX // 2)
    n, d, side = lattice.n, len(chosen), 2 * radius + 1
    if d > 60 or side ** (d - 1) * (side // n + 1) * d > _MAX_BOX:
        raise _box_too_large(radius, d)
    *leading, last = projection(lattice, chosen).z
    steps = np.arange(-radius, radius + 1).astype(np.int64 if n * side < 2**62 else object)
    wanted = np.zeros(1, dtype=steps.dtype)
    for part in leading:
        wanted = ((wanted[:, None] - steps * part) % n).ravel()
    # For each choice of the leading components, look up the last ones that cancel it.
    offered = steps * last % n
    order = np.argsort(offered, kind="stable")
    first = np.searchsorted(offered[order], wanted)
    counts = np.searchsorted(offered[order], wanted, side="right") - first
    if counts.sum() * d > 4 * _MAX_BOX:
        raise _box_too_large(radius, d)
    places = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
    flat = np.repeat(np.arange(len(wanted)), counts) * side + order[places]
    return np.column_stack(np.unravel_index(flat, (side,) * d)).astype(np.int64) - radius


def _box_too_large(radius: int, d: int) -> TooCostlyError:
    return TooCostlyError(
        f"A box of radius {radius:,} in {d:,} dimensions holds too many vectors. "
        "Choose a smaller radius, or fewer axes, such as axes=(0, 1)."
    )


def shortest_dual(lattice: Lattice, axes: Iterable[int] | None = None) -> tuple[int, ...]:
    """The spectral test: a shortest dual vector h ≠ 0, exactly. The points lie on planes 1/|h| apart.

    Of equally short vectors it is the lexically greatest.
    """
    chosen = checked_axes(axes, lattice.d)
    if len(chosen) > MAX_SPECTRAL_DIMENSION:
        raise TooCostlyError(
            f"The spectral test takes up to {MAX_SPECTRAL_DIMENSION} axes, not {len(chosen):,}. "
            "Choose some, such as axes=(0, 1, 2)."
        )
    basis = _Basis(_dual_basis(projection(lattice, chosen)))
    basis.reduce()
    return max(basis.short_vectors(), key=lambda h: (-_dot(h, h), h))


def _dot(first: Iterable[int], second: Iterable[int]) -> int:
    return sum(left * right for left, right in zip(first, second, strict=True))


def _dual_basis(lattice: Lattice) -> list[list[int]]:
    """A triangular basis. Throughout, witness·z ≡ common (mod n), the gcd of n and the components so far."""
    n, d = lattice.n, lattice.d
    if min(n.bit_length(), 2 * max(lattice.z).bit_length()) * (d - 1) > _MAX_REDUCTION_BITS:
        raise TooCostlyError(
            "n and z have too many digits for the spectral test. Choose fewer axes or a smaller n."
        )
    rows, witness, common = [], [0] * d, n
    for axis, part in enumerate(lattice.z):
        smaller = math.gcd(common, part)
        row = [-(part // smaller) * entry for entry in witness]
        row[axis] = common // smaller
        rows.append(row)
        factor = pow(part // smaller, -1, common // smaller)
        witness = [entry * ((smaller - factor * part) // common) % n for entry in witness]
        witness[axis], common = factor, smaller
    return rows


class _Basis:
    """The integral form of LLL reduction, which needs no fractions.

    volumes[i] is the Gram determinant of the first i rows; overlaps[k][i] / volumes[i + 1] is the
    Gram–Schmidt coefficient of row k on row i.
    """

    def __init__(self, rows: list[list[int]]) -> None:
        self.rows, self.volumes = rows, [1]
        self.overlaps = [[0] * len(rows) for _ in rows]
        for k, row in enumerate(rows):
            for i in range(k + 1):
                value = _dot(row, rows[i])
                for m in range(i):
                    value = self.volumes[m + 1] * value - self.overlaps[k][m] * self.overlaps[i][m]
                    value //= self.volumes[m]
                self.overlaps[k][i] = value
            self.volumes.append(self.overlaps[k][k])

    def reduce(self) -> None:
        k, volumes = 1, self.volumes
        while k < len(self.rows):
            checkpoint()
            for i in reversed(range(k)):
                self._subtract(k, i)
            swapped = (volumes[k + 1] * volumes[k - 1] + self.overlaps[k][k - 1] ** 2) // volumes[k]
            if 100 * swapped < 99 * volumes[k]:
                self._swap(k, swapped)
                k = max(k - 1, 1)
            else:
                k += 1

    def _subtract(self, k: int, i: int) -> None:
        volume = self.volumes[i + 1]
        if times := (2 * self.overlaps[k][i] + volume) // (2 * volume):
            self.rows[k] = [
                own - times * other for own, other in zip(self.rows[k], self.rows[i], strict=True)
            ]
            self.overlaps[k][i] -= times * volume
            for m in range(i):
                self.overlaps[k][m] -= times * self.overlaps[i][m]

    def _swap(self, k: int, swapped: int) -> None:
        rows, overlaps, volumes = self.rows, self.overlaps, self.volumes
        rows[k - 1], rows[k] = rows[k], rows[k - 1]
        overlaps[k - 1][: k - 1], overlaps[k][: k - 1] = overlaps[k][: k - 1], overlaps[k - 1][: k - 1]
        shared = overlaps[k][k - 1]
        for later in overlaps[k + 1 :]:
            old = later[k]
            later[k] = (volumes[k + 1] * later[k - 1] - shared * old) // volumes[k]
            later[k - 1] = (swapped * old + shared * later[k]) // volumes[k + 1]
        volumes[k] = swapped

    def short_vectors(self) -> Iterator[tuple[int, ...]]:
        """Every vector other than 0 that is no longer than the shortest row."""
        room = Fraction(min(_dot(row, row) for row in self.rows))
        for factors in self._combinations([], room):
            if any(factors):
                yield tuple(_dot(factors, column) for column in zip(*self.rows, strict=True))

    def _combinations(self, later: list[int], room: Fraction) -> Iterator[list[int]]:
        i = len(self.rows) - len(later) - 1
        if i < 0:
            yield later
            return
        checkpoint()
        volume, scale = self.volumes[i + 1], self.volumes[i + 1] * self.volumes[i]
        offset = _dot(later, (overlaps[i] for overlaps in self.overlaps[i + 1 :]))
        reach = math.isqrt(math.floor(room * scale))
        for factor in range(-((reach + offset) // volume), (reach - offset) // volume + 1):
            yield from self._combinations(
                [factor, *later], room - Fraction((factor * volume + offset) ** 2, scale)
            )
