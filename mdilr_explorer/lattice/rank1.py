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
from mdilr_explorer.core.integers import (
    checked_dimension,
    format_integer,
    format_vector,
    parse_integer,
    parse_vector,
    quoted,
)
from mdilr_explorer.core.isolation import isolated

from .points import checked_axes, checked_shift, checked_tent, coordinates, fold_in_place, shift_in_place

if TYPE_CHECKING:
    from mdilr_explorer.core.seeds import Seed

    from .grid.tensor_grid import Grid
    from .qmc_engine import LatticeEngine

# One power of this size takes about a second.
MAX_POWER_BITS = 2**23
_MAX_FIBONACCI_INDEX = 100_000


@isolated
class Lattice:
    """A rank-1 lattice: the n points {j·z/n} for j = 0…n−1, where {x} is the fractional part of x.

    A lattice is immutable, and equals another with the same n and z.

    Parameters
    ----------
    n : int or str
        The number of points, at least 1. Text such as "10^12+1" is read exactly.
    z : iterable of int, or str
        The generating vector, with one component for each axis. It is kept as given and not reduced
        mod n, because the grid depends on it.

    See Also
    --------
    korobov, fibonacci, cbc, best_korobov, read_lattice

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> mx.Lattice(81, (1, 7))
    Lattice(n=81, d=2, z=(1, 7))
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
        """The number of points.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.Lattice("2^10", (1, 275)).n
        1024
        """
        return self._n

    @property
    def d(self) -> int:
        """The dimension, which is the length of z.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.Lattice(101, (1, 40, 85)).d
        3
        """
        return self._d

    @property
    def a(self) -> int | None:
        """The Korobov parameter if z = (1, a, …, a^(d−1)), else None.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.Lattice(101, (1, 7, 49)).a
        7
        """
        return self._a

    @cached_property
    def z(self) -> tuple[int, ...]:
        """The generating vector, not reduced mod n. A Korobov lattice builds it on first use.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(10, 7, 3).z
        (1, 7, 49)
        """
        assert self.a is not None
        _check_memory(self.d**2 * math.log2(self.a) / 16, "The vector z", "Use .a, or .residues for z mod n.")
        return tuple(accumulate(repeat(self.a, self.d - 1), lambda power, a: power * a, initial=1))

    @cached_property
    def residues(self) -> tuple[int, ...]:
        """The generating vector reduced mod n, which gives the same points.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(10, 7, 3).residues
        (1, 7, 9)
        """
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
        """Return the points with the indices j = start…stop−1.

        Parameters
        ----------
        start : int, default 0
            The index of the first point.
        stop : int, optional
            The index after the last point; n by default.
        shift : float or array_like of d floats, optional
            Added to every point, mod 1.
        tent : bool, default False
            Whether to map each coordinate x to 1 − |2x − 1|, after the shift.
        axes : iterable of int, optional
            The axes to keep, counted from 0; all by default.

        Returns
        -------
        numpy.ndarray
            One row for each point and one column for each axis, with values in [0, 1).

        Raises
        ------
        InputError
            If the array would exceed the memory limit. Take a range of points at a time.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.Lattice(5, (1, 2)).points(1, 4)
        array([[0.2, 0.4],
               [0.4, 0.8],
               [0.6, 0.2]])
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
        if checked_tent(tent):
            fold_in_place(points)
        return points

    def grid(self) -> Grid:
        """Return the tensor-product grid onto which Zhong and Feng's transformation maps the points.

        Returns
        -------
        Grid
            The grid's shape, and its ghosts: the nodes on which no point lands.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(81, 7, 2).grid()
        Grid(shape: 7 × 12, ghosts: 3, iterations: 19)
        """
        return self._grid

    def dual_points(self, radius: int, *, axes: Iterable[int] | None = None) -> NDArray[np.int64]:
        """List the vectors of the dual lattice in a box: the integer h with h·z ≡ 0 (mod n).

        The error of the lattice rule is the sum of the integrand's Fourier coefficients at these h ≠ 0.

        Parameters
        ----------
        radius : int
            The bound on every |h_i|.
        axes : iterable of int, optional
            The axes to keep, counted from 0; all by default.

        Returns
        -------
        numpy.ndarray of int
            One vector in each row, in lexicographic order. The origin is among them.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.Lattice(5, (1, 2)).dual_points(2).tolist()
        [[-2, 1], [-1, -2], [0, 0], [1, 2], [2, -1]]
        """
        from .merit.dual import dual_points

        return dual_points(self, radius, axes)

    def shortest_dual(self, *, axes: Iterable[int] | None = None) -> tuple[int, ...]:
        """Find a shortest vector h ≠ 0 of the dual lattice, exactly. This is the spectral test.

        The points lie on parallel hyperplanes 1/|h| apart, and on none that are further apart.

        Parameters
        ----------
        axes : iterable of int, optional
            The axes to keep, counted from 0; all by default.
            The test takes at most 20 axes.

        Returns
        -------
        tuple of int
            The vector h. Of equally short vectors, it is the lexicographically greatest.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(2**31, 65539, 3).shortest_dual()  # the random number generator RANDU
        (9, -6, 1)
        """
        from .merit.dual import shortest_dual

        return shortest_dual(self, axes)

    def engine(
        self, *, shift: bool | ArrayLike = True, tent: bool = False, order: str = "linear", seed: Seed = None
    ) -> LatticeEngine:
        """Return a `scipy.stats.qmc.QMCEngine` that draws each of the n points once.

        Parameters
        ----------
        shift : bool or array_like of d floats, default True
            True for a random shift, False for none, or the shift to add to every point, mod 1.
        tent : bool, default False
            Whether to map each coordinate x to 1 − |2x − 1|, after the shift.
        order : {"linear", "radical_inverse"}, default "linear"
            The order of the points. "linear" is by rising j. "radical_inverse" needs n = 2^m, and makes
            the first 2^k points a lattice for every k.
        seed : int, numpy.random.Generator, numpy.random.RandomState or None, default None
            The source of the random shift.

        Returns
        -------
        LatticeEngine
            An engine for use with SciPy, for instance in `scipy.integrate.qmc_quad`.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(128, 19, 3).engine(seed=0).random(128).shape
        (128, 3)
        """
        from .qmc_engine import LatticeEngine

        return LatticeEngine(self, shift=shift, tent=tent, order=order, seed=seed)

    def save(
        self, path: str | os.PathLike[str], *, shift: ArrayLike | None = None, tent: bool = False
    ) -> None:
        """Write the generating vector, or the points, to a file.

        Parameters
        ----------
        path : str or path-like
            A name that ends in ".csv" gets the points. Another, such as "vector.txt", gets the vector in
            the LDData text format, which `read_lattice` and QMCPy read.
        shift : float or array_like of d floats, optional
            Added to every point, mod 1. For a CSV file only.
        tent : bool, default False
            Whether to map each coordinate x to 1 − |2x − 1|, after the shift. For a CSV file only.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     mx.korobov(81, 7, 2).save(f"{folder}/vector.txt")
        ...     mx.read_lattice(f"{folder}/vector.txt")
        Lattice(n=81, d=2, z=(1, 7))
        """
        from .io.writing import save

        save(self, path, shift, checked_tent(tent))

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


@isolated
def korobov(n: int | str, a: int | str, d: int) -> Lattice:
    """Make the Korobov lattice, whose generating vector is z = (1, a, …, a^(d−1)).

    Parameters
    ----------
    n : int or str
        The number of points, at least 1. Text such as "2^20" is read exactly.
    a : int or str
        The Korobov parameter, at least 1.
    d : int
        The dimension, from 1 to 100,000.

    Returns
    -------
    Lattice
        The lattice. Neither z nor the points are computed until they are needed, so n may be huge.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> mx.korobov(n=1001, a=10, d=3)
    Lattice(n=1001, d=3, z=(1, 10, 100))
    """
    lattice = Lattice.__new__(Lattice)
    lattice.__dict__.update(
        _n=parse_integer(n, "n", least=1), _a=parse_integer(a, "a", least=1), _d=checked_dimension(d)
    )
    return lattice


@isolated
def fibonacci(k: int) -> Lattice:
    """Make the two-dimensional Fibonacci lattice, with z = (1, F_k) and n = F_(k+1).

    Parameters
    ----------
    k : int
        The index of the Fibonacci number, from 1 to 100,000, where F_1 = F_2 = 1.

    Returns
    -------
    Lattice
        The Korobov lattice with a = F_k.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> mx.fibonacci(10)
    Lattice(n=89, d=2, z=(1, 55))
    """
    low, high = 1, 1
    for _ in range(parse_integer(k, "k", least=1, most=_MAX_FIBONACCI_INDEX) - 1):
        low, high = high, low + high
    return korobov(high, low, 2)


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
