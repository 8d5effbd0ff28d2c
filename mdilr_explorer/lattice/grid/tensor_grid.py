"""The grid of Zhong and Feng's Theorem 3.1, in exact integers.

The map y = |A·x + b| takes every lattice point to a node of a grid whose axis i holds the multiples of
1/lcm(z_i, z_(i+1)), and whose last axis holds the multiples of z_d/n. For a divisor chain the map is one to
one, and each line along the last axis misses at most its last node: a ghost. For other z, points can share a
node, and the nodes that they miss have no place in the original coordinates.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.integers import format_integer, format_vector
from mdilr_explorer.lattice.rank1 import MAX_POWER_BITS, Lattice, component

if TYPE_CHECKING:
    from .census import Census
    from .sample import Sample


class Grid:
    """A lattice after the transformation: its shape, its ghosts and its iteration count."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice

    @property
    def lattice(self) -> Lattice:
        return self._lattice

    @cached_property
    def is_chain(self) -> bool:
        """Whether z_1 = 1 and each component is positive and divides the next, so that the theorem holds."""
        if self.lattice.a is not None:
            return True
        z = self.lattice.z
        return z[0] == 1 and all(high > 0 and high % low == 0 for low, high in pairwise(z))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The nodes on each axis: lcm(z_i, z_(i+1)) / min(z_i, z_(i+1)), then ⌈n/z_d⌉."""
        n, a, d = self.lattice.n, self.lattice.a, self.lattice.d
        if a is not None:
            return (a,) * (d - 1) + (1 if last_exceeds_n(self.lattice) else -(-n // a ** (d - 1)),)
        z = [divisor(self.lattice, axis) for axis in range(d)]
        return (*(max(pair) // math.gcd(*pair) for pair in pairwise(z)), -(-n // z[-1]))

    @cached_property
    def size(self) -> int:
        """The number of nodes."""
        if self.is_chain:
            return component(self.lattice, self.lattice.d - 1) * self.shape[-1]
        factors = list(self.shape)
        while len(factors) > 1:  # In pairs, since one running product is quadratic in d.
            factors = [math.prod(factors[place : place + 2]) for place in range(0, len(factors), 2)]
        return factors[0]

    @cached_property
    def ghost_count(self) -> int | None:
        """The nodes that no point lands on: size − n for a divisor chain.

        Any other z has its points followed one by one, and gives None if they are too many.
        """
        if self.is_chain:
            return self.size - self.lattice.n
        return None if self._census is None else self.size - self._census.landed

    @cached_property
    def iterations(self) -> int:
        """The steps of dimension iteration: the sum of the shape."""
        a = self.lattice.a
        return sum(self.shape) if a is None else a * (self.lattice.d - 1) + self.shape[-1]

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on whatever is unusual about this lattice and its grid."""
        from .notes import notes

        return tuple(notes(self))

    def matrix(self) -> tuple[tuple[Fraction, ...], ...]:
        """The shear A. The snap b is zero but for its last entry, −{n·x_d/z_d}·z_d/n."""
        d = self.lattice.d
        if d > 1000:
            raise TooCostlyError("A is written out up to d = 1,000. Its row i holds 1/z_i and −1/z_(i+1).")
        zero = Fraction(0)
        return tuple(
            (zero,) * i + (row := matrix_row(self, i)) + (zero,) * (d - i - len(row)) for i in range(d)
        )

    def sample(self, limit: int = 100_000, axes: Iterable[int] | None = None) -> Sample:
        """Points and ghosts at each stage of the map, on the chosen axes: all, or a labelled part."""
        from .sample import sample

        return sample(self, limit, axes)

    @cached_property
    def _census(self) -> Census | None:
        from .census import census

        return census(self)

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("shape", shape_text(self)),
            ("ghosts", ghost_text(self)),
            ("iterations", format_integer(self.iterations)),
        ]

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}: {value}" for name, value in self._facts())
        return "\n  ".join([f"Grid({facts})", *self.notes])

    def _repr_html_(self) -> str:
        from html import escape

        rows = "".join(f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in self._facts())
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"<p>Grid of the {self.lattice._repr_html_()}</p><table>{rows}</table>{notes}"


def divisor(lattice: Lattice, axis: int) -> int:
    """z[axis] as the map uses it. One that is not positive gives way to its equal mod n in 1…n."""
    part = component(lattice, axis)
    return part if part > 0 else part % lattice.n or lattice.n


def matrix_row(grid: Grid, axis: int) -> tuple[Fraction, ...]:
    """The entries of a row of A from its diagonal on, without the zeros."""
    if axis == grid.lattice.d - 1:
        return (Fraction(1),)
    return Fraction(1, divisor(grid.lattice, axis)), Fraction(-1, divisor(grid.lattice, axis + 1))


def last_exceeds_n(lattice: Lattice) -> bool:
    """Whether z_d > n, without computing a power that is far larger."""
    if lattice.a is not None and (lattice.d - 1) * math.log2(lattice.a) > lattice.n.bit_length() + 1:
        return True
    return divisor(lattice, lattice.d - 1) > lattice.n


def shape_text(grid: Grid) -> str:
    return format_vector(grid.shape, separator=" × ")


def ghost_text(grid: Grid) -> str:
    """The number of ghosts for people, also where it cannot be counted."""
    a, d = grid.lattice.a, grid.lattice.d
    if a is not None and (d - 1) * math.log2(a) > MAX_POWER_BITS:
        return f"≈1e{round((d - 1) * math.log10(a))}"
    if grid.ghost_count is None:
        return f"at least {format_integer(max(grid.size - grid.lattice.n, 0))}"
    return format_integer(grid.ghost_count)
