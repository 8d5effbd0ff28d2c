"""How many nodes and ghosts the grid of a lattice has, in exact integers."""

import math
from functools import cached_property
from itertools import pairwise

from mdilr_explorer.core.integers import format_integer, format_vector
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.lattice.rank1 import MAX_POWER_BITS, Lattice, component

from .census import Census, census
from .divisors import divisor, last_exceeds_n


@isolated
class GridCounts:
    """The counts of a grid, each computed on first use. `Grid` adds the notes and samples built on them."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice

    @property
    def lattice(self) -> Lattice:
        """The lattice that the grid was made from.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(81, 7, 2).grid().lattice
        Lattice(n=81, d=2, z=(1, 7))
        """
        return self._lattice

    @cached_property
    def is_chain(self) -> bool:
        """Whether z is a divisor chain: z_1 = 1, and each component is positive and divides the next.

        The paper's theorem holds for a divisor chain: no two points land on the same node.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.Lattice(101, (1, 4, 12)).grid().is_chain, mx.Lattice(101, (3, 7)).grid().is_chain
        (True, False)
        """
        if self.lattice.a is not None:
            return True
        z = self.lattice.z
        return z[0] == 1 and all(high > 0 and high % low == 0 for low, high in pairwise(z))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of nodes on each axis: lcm(z_i, z_(i+1)) / min(z_i, z_(i+1)), and ⌈n/z_d⌉ on the last.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(81, 7, 2).grid().shape
        (7, 12)
        """
        n, a, d = self.lattice.n, self.lattice.a, self.lattice.d
        if a is not None:
            return (a,) * (d - 1) + (1 if last_exceeds_n(self.lattice) else -(-n // a ** (d - 1)),)
        z = [divisor(self.lattice, axis) for axis in range(d)]
        return (*(max(pair) // math.gcd(*pair) for pair in pairwise(z)), -(-n // z[-1]))

    @cached_property
    def size(self) -> int:
        """The number of nodes, which is the product of the shape.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(81, 7, 2).grid().size
        84
        """
        if self.is_chain:
            return component(self.lattice, self.lattice.d - 1) * self.shape[-1]
        factors = list(self.shape)
        while len(factors) > 1:  # In pairs, since one running product is quadratic in d.
            factors = [math.prod(factors[place : place + 2]) for place in range(0, len(factors), 2)]
        return factors[0]

    @cached_property
    def ghost_count(self) -> int | None:
        """The number of ghosts, the nodes on which no point lands. For a divisor chain it is size − n.

        For any other z the points are mapped one by one, and the count is None if they are too many: over
        about a million, or fewer in many dimensions.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(81, 7, 2).grid().ghost_count
        3
        """
        if self.is_chain:
            return self.size - self.lattice.n
        return None if self._census is None else self.size - self._census.landed

    @cached_property
    def iterations(self) -> int:
        """The paper's count of the steps of dimension iteration, which is the sum of the shape.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.korobov(81, 7, 2).grid().iterations
        19
        """
        a = self.lattice.a
        return sum(self.shape) if a is None else a * (self.lattice.d - 1) + self.shape[-1]

    @cached_property
    def _census(self) -> Census | None:
        return census(self.lattice)


def shape_text(grid: GridCounts) -> str:
    return format_vector(grid.shape, separator=" × ")


def ghost_text(grid: GridCounts) -> str:
    """The number of ghosts for people, also where it cannot be counted."""
    a, d = grid.lattice.a, grid.lattice.d
    if a is not None and (d - 1) * math.log2(a) > MAX_POWER_BITS:
        return f"≈1e{round((d - 1) * math.log10(a))}"
    if grid.ghost_count is None:
        return f"at least {format_integer(max(grid.size - grid.lattice.n, 0))}"
    return format_integer(grid.ghost_count)
