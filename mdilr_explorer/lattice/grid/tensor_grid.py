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
from mdilr_explorer.core.isolation import isolated

from .counts import GridCounts, ghost_text, shape_text
from .divisors import divisor
from .notes import notes
from .sample import Sample, sample


@isolated
class Grid(GridCounts):
    """The tensor-product grid onto which the paper's transformation maps a lattice.

    `Lattice.grid` makes one. A node on which no lattice point lands is called a ghost.

    Parameters
    ----------
    lattice : Lattice
        The lattice to transform.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> grid = mx.korobov(81, 7, 2).grid()
    >>> grid.shape, grid.ghost_count
    ((7, 12), 3)
    """

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on whatever is unusual about this lattice and its grid; empty if nothing is.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(10, 1, 2).grid().notes
        ('With a = 1 all points lie on the diagonal, and the grid is a single line of n nodes.',)
        """
        return tuple(notes(self))

    def matrix(self) -> tuple[tuple[Fraction, ...], ...]:
        """Return the matrix A of the transformation y = |A·x + b|, exactly.

        The vector b is zero but for its last entry, −{n·x_d/z_d}·z_d/n, which moves x_d down to a node.

        Returns
        -------
        tuple of tuple of fractions.Fraction
            The d rows of A.

        Raises
        ------
        InputError
            If d is over 1,000.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(81, 7, 2).grid().matrix()
        ((Fraction(1, 1), Fraction(-1, 7)), (Fraction(0, 1), Fraction(1, 1)))
        """
        d = self.lattice.d
        if d > 1000:
            raise TooCostlyError("A is written out up to d = 1,000. Its row i holds 1/z_i and −1/z_(i+1).")
        zero = Fraction(0)
        return tuple(
            (zero,) * i + (row := matrix_row(self, i)) + (zero,) * (d - i - len(row)) for i in range(d)
        )

    def sample(self, limit: int = 100_000, axes: Iterable[int] | None = None) -> Sample:
        """Return the coordinates of the points and ghosts at each stage of the transformation.

        Parameters
        ----------
        limit : int, default 100_000
            The most points and ghosts to return, together. A larger grid gives a random part, the same
            on every call. With many axes or very long integers the part may be smaller than `limit`.
        axes : iterable of int, optional
            The axes to keep, counted from 0; all by default.

        Returns
        -------
        Sample
            Arrays to plot, with a `label` that says which part of the grid they hold.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(10**6, 100, 3).grid().sample(limit=500).label
        '500 of 1,000,000 points, at random'
        """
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
