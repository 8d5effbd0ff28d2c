"""The state's lattice for the views that have two dimensions."""

from mdilr_explorer.lattice.rank1 import Lattice, korobov, vector_text
from mdilr_explorer.widgets.state.state import State


def plane_of(state: State) -> Lattice:
    """The first two components of z if it has them, else Korobov's lattice for a."""
    z = state.z or ()
    return korobov(state.n, state.a, 2) if len(z) < 2 else Lattice(state.n, z[:2])


def plane_note(state: State, plane: Lattice) -> str:
    """For a view in two dimensions of a lattice that has another number."""
    return f"This view has two dimensions, so it takes $z$ = ({vector_text(plane)})." * (state.d != 2)


def plane_source(plane: Lattice) -> str:
    """Python that makes it from `lattice`, the state's."""
    return f"plane = mx.Lattice(lattice.n, ({', '.join(map(integer_source, plane.z))}))"


def integer_source(number: int) -> str:
    """Python reads hexadecimal literals of any length, but not decimal ones."""
    return str(number) if number < 10**100 else hex(number)
