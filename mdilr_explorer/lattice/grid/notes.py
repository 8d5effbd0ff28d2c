"""What to tell a reader about an unusual lattice or grid."""

import math
from collections.abc import Iterator

from mdilr_explorer.core.integers import format_integer, format_vector
from mdilr_explorer.lattice.rank1 import Lattice

from .counts import GridCounts, ghost_text, shape_text
from .divisors import divisor, last_exceeds_n


def notes(grid: GridCounts) -> Iterator[str]:
    lattice = grid.lattice
    if lattice.n == 1:
        yield "With n = 1 the origin is the only point."
    if lattice.d == 1 and grid.is_chain:
        yield "With d = 1 the points are j/n: they are a grid already, and the map leaves them in place."
    elif lattice.a == 1:
        yield "With a = 1 all points lie on the diagonal, and the grid is a single line of n nodes."
    if not grid.is_chain:
        yield from _off_chain(grid)
    yield from _common_factor(lattice)
    if grid.is_chain and last_exceeds_n(lattice):
        last = "a^(d−1)" if lattice.a is not None and lattice.d > 2 else f"z_{lattice.d}"
        yield (
            f"{last} exceeds n, so the grid has more lines than the lattice has points: its last axis has "
            "one node, and every line without a point is a ghost."
        )


def _common_factor(lattice: Lattice) -> Iterator[str]:
    n = lattice.n
    if lattice.a is not None:
        if lattice.d > 1 and (common := math.gcd(lattice.a, n)) > 1:
            yield (
                f"gcd(a, n) = {format_integer(common)}, so the points are distinct but share coordinates: "
                f"x2 takes only {_count(n // common, 'value')}."
            )
        return
    if (common := math.gcd(n, *lattice.z)) > 1:
        yield (
            f"n and all of z share the factor {format_integer(common)}, so there are only "
            f"{_count(n // common, 'distinct point')}, each counted {format_integer(common)} times."
        )
        return
    for axis, part in enumerate(lattice.z, start=1):
        if (common := math.gcd(part, n)) > 1:
            yield (
                f"gcd(z_{axis}, n) = {format_integer(common)}, so points share coordinates: "
                f"x{axis} takes only {_count(n // common, 'value')}."
            )
            return


def _off_chain(grid: GridCounts) -> Iterator[str]:
    lattice = grid.lattice
    z = [divisor(lattice, axis) for axis in range(lattice.d)]
    if min(lattice.z) <= 0:
        yield (
            "The map divides by the components of z and needs them positive, so it is applied to "
            f"z = ({format_vector(z)}), which has the same points."
        )
    broken = next((axis for axis in range(1, lattice.d) if z[axis] % z[axis - 1]), None)
    if z[0] == 1 and broken is None:
        yield "That vector is a divisor chain: give it as z to get its ghosts and the completed rule."
        return
    cause = "z_1 is not 1" if z[0] != 1 or broken is None else f"z_{broken} does not divide z_{broken + 1}"
    yield (
        f"z is not a divisor chain ({cause}), so the paper's theorem need not hold. The nodes that no point "
        "reaches have no place in the cube, and there is no completed rule."
    )
    yield _outcome(grid)


def _outcome(grid: GridCounts) -> str:
    n, found = grid.lattice.n, grid._census
    if found is None:
        return "The points are too many to follow one by one, so the nodes that they miss are not counted."
    faults = []
    if found.landed < n:
        faults.append(f"the map folds {format_integer(n)} points onto {_count(found.landed, 'node')}")
    if found.values is not None and found.values != grid.shape:
        faults.append(
            f"the axes hold ({format_vector(found.values)}) values, not ({format_vector(grid.shape)})"
        )
    nodes = f"{format_integer(grid.size)} nodes of the {shape_text(grid)} grid"
    empty = f"{ghost_text(grid)} of the {nodes} stay empty"
    return (
        f"Here {' and '.join(faults)}; {empty}." if faults else f"Here no two points share a node; {empty}."
    )


def _count(number: int, noun: str) -> str:
    return f"{format_integer(number)} {noun}{'s' * (number != 1)}"
