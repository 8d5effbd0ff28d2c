"""The controls of a lattice for a view that depends on only some of them."""

from mdilr_explorer.core.integers import format_vector
from mdilr_explorer.lattice.rank1 import Lattice, vector_text
from mdilr_explorer.widgets.state.state import State
from mdilr_explorer.widgets.ui.controls import LatticeControls
from mdilr_explorer.widgets.ui.elements import Prose


class ViewLatticeControls(LatticeControls):
    """It also says when a click on a figure, or a slider, has replaced the visitor's own vector."""

    def __init__(self, state: State, max_n: int = 10_000) -> None:
        super().__init__(state, max_n, max_d=10, with_z=True)
        self._replaced = Prose(css="caution")
        self._own: tuple[int, tuple[int, ...]] | None = None
        self.replace(*self.children, self._replaced)

    def sync(self) -> None:
        super().sync()
        state = self.state
        if state.z is not None or (self._own and self._own[0] != state.n):
            self._own = None if state.z is None else (state.n, state.z)
        replaced = self._own is not None and state.z is None
        vector = format_vector(self._own[1], 12) if self._own else ""
        self._replaced.set(text=f"Korobov's vector has replaced your $z$ = ({vector})." * replaced)

    def show_only(self, *fields: str) -> None:
        """Call it after `sync`. A vector that overrides `a` always stays in sight."""
        has_own = self.state.z is not None
        self.a.set(hidden="a" not in fields)
        self.d.set(hidden="d" not in fields)
        self.z.set(hidden="z" not in fields and not (has_own and "a" in fields))
        self.vector.set(hidden=has_own or not {"a", "d"} <= set(fields))


def plane_note(state: State, plane: Lattice) -> str:
    """For a view in two dimensions of a lattice that has another number."""
    return f"This view has two dimensions, so it takes $z$ = ({vector_text(plane)})." * (state.d != 2)


def plane_source(plane: Lattice) -> str:
    """Python that makes it from `lattice`, the state's."""
    return f"plane = mx.Lattice(lattice.n, ({', '.join(map(integer_source, plane.z))}))"


def integer_source(number: int) -> str:
    """Python reads hexadecimal literals of any length, but not decimal ones."""
    return str(number) if number < 10**100 else hex(number)
