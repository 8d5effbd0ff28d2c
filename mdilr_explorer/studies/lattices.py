"""A lattice as a tuple of plain integers, so that a request for a study can be compared and stored."""

from typing import NamedTuple

from mdilr_explorer.lattice.rank1 import Lattice, korobov


class LatticeKey(NamedTuple):
    """Korobov's lattice for `a`, or if that is None the lattice with the vector `z`."""

    n: int
    d: int
    a: int | None
    z: tuple[int, ...] | None = None

    def lattice(self) -> Lattice:
        return Lattice(self.n, self.z or ()) if self.a is None else korobov(self.n, self.a, self.d)


def key_of(lattice: Lattice) -> LatticeKey:
    return LatticeKey(lattice.n, lattice.d, lattice.a, lattice.z if lattice.a is None else None)
