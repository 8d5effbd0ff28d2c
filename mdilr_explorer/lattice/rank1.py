"""Rank-1 lattices: the points {j·z/n} for j = 0…n−1."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Set
from functools import cached_property
from itertools import accumulate, pairwise, repeat
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import format_integer, format_vector, parse_integer, parse_vector, quoted

from .points import checked_axes, checked_shift, coordinates, fold_in_place, shift_in_place

if TYPE_CHECKING:
    from .grid.tensor_grid import Grid
    from .qmc_engine import LatticeEngine

# One power of this size takes about a second.
MAX_POWER_BITS = 2**23
_MAX_FIBONACCI_INDEX = 100_000


class Lattice:
    """The n points {j·z/n} in d dimensions. Immutable.

    z is kept as given and not reduced mod n, because the grid depends on it.
    """

    _n: int
    _d: int
    _a: int | None

    def __init__(self, n: int | str, z: Iterable[int] | str) -> None:
        vector = _checked_vector(z)
        a = vector[1] if len(vector) > 1 else 1
        is_korobov = vector[0] == 1 and a >= 1 and all(high == low * a for low, high in pairwise(vector))
        n = parse_integer(n, "n", least=1)
        self.__dict__.update(_n=n, _d=len(vector), _a=a if is_korobov else None, z=vector)

    @property
    def n(self) -> int:
        return self._n

    @property
    def d(self) -> int:
        return self._d

    @property
    def a(self) -> int | None:
        """The Korobov parameter if z = (1, a, …, a^(d−1)), else None."""
        return self._a

    @cached_property
    def z(self) -> tuple[int, ...]:
        """The generating vector. A Korobov lattice builds it on first use."""
        assert self.a is not None
        _check_memory(self.d**2 * math.log2(self.a) / 16, "The vector z", "Use .a, or .residues for z mod n.")
        return tuple(accumulate(repeat(self.a, self.d - 1), lambda power, a: power * a, initial=1))

    @cached_property
    def residues(self) -> tuple[int, ...]:
        """z mod n."""
        n = self.n
        if self.a is None:
            return tuple(part % n for part in self.z)
        bits = min(n.bit_length(), self.d * math.log2(self.a) / 2)
        _check_memory(self.d * bits / 8, "The vector z mod n", "Choose a smaller n or d.")
        return tuple(accumulate(repeat(self.a % n, self.d - 1), lambda r, a: r * a % n, initial=1 % n))

    def points(
        self,
        start: int = 0,
        stop: int | None = None,
        *,
        shift: ArrayLike | None = None,
        tent: bool = False,
        axes: Iterable[int] | None = None,
    ) -> NDArray[np.float64]:
        """The points j = start…stop−1, one a row, in [0, 1).

        `shift` is added mod 1, then `tent` maps x to 1 − |2x − 1|. `axes` picks columns, counted from 0.
        """
        stop = self.n if stop is None else parse_integer(stop, "stop", least=0, most=self.n)
        start = parse_integer(start, "start", least=0, most=stop)
        chosen = checked_axes(axes, self.d)
        offsets = None if shift is None else checked_shift(shift, self.d)[list(chosen)]
        _check_memory(
            8 * (stop - start) * len(chosen),
            f"An array of {format_integer(stop - start)} points",
            "Take them a range at a time, with points(start, stop).",
        )
        residues = self.residues if axes is None else [residue(self, axis) for axis in chosen]
        points = coordinates(self.n, residues, start, stop)
        if offsets is not None:
            shift_in_place(points, offsets)
        if tent:
            fold_in_place(points)
        return points

    def grid(self) -> Grid:
        """The grid onto which the paper's transformation maps the points."""
        return self._grid

    def dual_points(self, radius: int, *, axes: Iterable[int] | None = None) -> NDArray[np.int64]:
        """The integer vectors h with h·z ≡ 0 (mod n) and every |h_i| ≤ radius, one a row."""
        from .merit.dual import dual_points

        return dual_points(self, radius, axes)

    def shortest_dual(self, *, axes: Iterable[int] | None = None) -> tuple[int, ...]:
        """The spectral test, on up to 20 axes: the points lie on planes 1/|h| apart, and on none further."""
        from .merit.dual import shortest_dual

        return shortest_dual(self, axes)

    def engine(
        self, *, shift: bool | ArrayLike = True, tent: bool = False, order: str = "linear", seed: Any = None
    ) -> LatticeEngine:
        """The points as a `scipy.stats.qmc.QMCEngine`, with a random shift, a given one, or none.

        With n = 2^m, `order="radical_inverse"` makes the first 2^k points a lattice for every k.
        """
        from .qmc_engine import LatticeEngine

        return LatticeEngine(self, shift=shift, tent=tent, order=order, seed=seed)

    def save(
        self, path: str | os.PathLike[str], *, shift: ArrayLike | None = None, tent: bool = False
    ) -> None:
        """Write the vector in the LDData format or, to a `.csv` file, the points."""
        from .io.writing import save

        save(self, path, shift, tent)

    @cached_property
    def _grid(self) -> Grid:
        from .grid.tensor_grid import Grid

        return Grid(self)

    def _key(self) -> tuple[Any, ...]:
        return (self.n, self.z) if self.a is None or self.d == 1 else (self.n, self.a, self.d)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lattice) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Lattice cannot be changed. Make a new one with another {name}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return (Lattice, (self.n, self.z)) if self.a is None else (korobov, (self.n, self.a, self.d))

    def __repr__(self) -> str:
        n = format_integer(self.n).replace(",", "")
        return f"Lattice(n={n}, d={self.d}, z=({vector_text(self)}{',' * (self.d == 1)}))"

    def _repr_html_(self) -> str:
        kind = "Rank-1 lattice" if self.a is None or self.d == 1 else "Korobov lattice"
        return (
            f"<b>{kind}</b>: <i>n</i> = {format_integer(self.n)}, <i>d</i> = {self.d:,}, "
            f"<i>z</i> = ({vector_text(self)})"
        )


def korobov(n: int | str, a: int | str, d: int) -> Lattice:
    """The lattice with z = (1, a, …, a^(d−1))."""
    lattice = Lattice.__new__(Lattice)
    lattice.__dict__.update(
        _n=parse_integer(n, "n", least=1), _a=parse_integer(a, "a", least=1), _d=checked_dimension(d)
    )
    return lattice


def fibonacci(k: int) -> Lattice:
    """The 2-D lattice with z = (1, F_k) and n = F_(k+1), where F_1 = F_2 = 1: k = 10 gives n = 89."""
    low, high = 1, 1
    for _ in range(parse_integer(k, "k", least=1, most=_MAX_FIBONACCI_INDEX) - 1):
        low, high = high, low + high
    return korobov(high, low, 2)


def checked_dimension(d: object) -> int:
    return parse_integer(d, "d", least=1, most=limits.MAX_DIMENSION)


def checked_lattice(lattice: object) -> Lattice:
    if not isinstance(lattice, Lattice):
        raise InputError(f"Expected a lattice, such as korobov(n=81, a=7, d=2); got {quoted(lattice)}.")
    return lattice


def component(lattice: Lattice, axis: int) -> int:
    """z[axis], without building the whole of a Korobov vector."""
    if lattice.a is None:
        return lattice.z[axis]
    if axis * math.log2(lattice.a) > MAX_POWER_BITS:
        raise TooCostlyError(
            f"a^{axis} has {int(axis * math.log10(lattice.a)):,} digits, too many to work with. "
            "Choose a smaller a or d."
        )
    return int(lattice.a**axis)


def residue(lattice: Lattice, axis: int) -> int:
    return lattice.z[axis] % lattice.n if lattice.a is None else pow(lattice.a, axis, lattice.n)


def vector_text(lattice: Lattice) -> str:
    """The components of z for people, without brackets."""
    a, last = lattice.a, lattice.d - 1
    if a is None or last < 2 or (last < 6 and a < 10**9 and a**last < 10**9):
        return format_vector(lattice.z)
    text = format_vector([a])
    base = text if text.isdigit() else f"({text})"
    return ", ".join(["1", text, *["…"] * (last > 2), f"{base}^{last}"])


def _checked_vector(z: object) -> tuple[int, ...]:
    if isinstance(z, np.ndarray):
        z = z.tolist()
    if isinstance(z, str):
        z = parse_vector(z)
    if not isinstance(z, Iterable) or isinstance(z, Set | Mapping | bytes):
        raise InputError(f"z must be a sequence of integers, such as (1, 7); got {quoted(z)}.")
    places = range(1, limits.MAX_DIMENSION + 2)
    vector = tuple(parse_integer(part, f"Component {i} of z") for i, part in zip(places, z, strict=False))
    if not 1 <= len(vector) <= limits.MAX_DIMENSION:
        raise InputError(f"z must have between 1 and {limits.MAX_DIMENSION:,} components, such as (1, 7).")
    return vector


def _check_memory(size: float, what: str, remedy: str) -> None:
    megabytes = limits.current().megabytes
    if size > megabytes * 1e6:
        raise TooCostlyError(f"{what} would take more than {megabytes:,.0f} MB. {remedy}")
