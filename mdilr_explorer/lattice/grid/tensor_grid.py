"""The grid of Zhong and Feng's Theorem 3.1, in exact integers.

The map y = |A·x + b| takes every lattice point to a node of a grid whose axis i holds the multiples of
1/lcm(z_i, z_(i+1)), and whose last axis holds the multiples of z_d/n. For a divisor chain the map is one to
one, and each line along the last axis misses at most its last node: a ghost. For other z, points can share a
node, and the nodes that they miss have no place in the original coordinates.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from html import escape

from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.integers import format_integer

from .counts import GridCounts, ghost_text, shape_text
from .divisors import divisor
from .notes import notes
from .sample import Sample, sample


class Grid(GridCounts):
    """A lattice after the transformation."""

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on whatever is unusual about this lattice and its grid."""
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
        return sample(self, limit, axes)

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
        rows = "".join(f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in self._facts())
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"<p>Grid of the {self.lattice._repr_html_()}</p><table>{rows}</table>{notes}"


def matrix_row(grid: Grid, axis: int) -> tuple[Fraction, ...]:
    """The entries of a row of A from its diagonal on, without the zeros."""
    if axis == grid.lattice.d - 1:
        return (Fraction(1),)
    return Fraction(1, divisor(grid.lattice, axis)), Fraction(-1, divisor(grid.lattice, axis + 1))
