"""What the quality panel asks of each of its views."""

from collections.abc import Sequence

from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.widgets.panels.study import StudyPanel
from mdilr_explorer.widgets.ui.elements import Box, Element


class QualityView:
    title: str
    notice: str
    #: Which of a, d and z affect it. n always does.
    lattice_fields: tuple[str, ...] = ("a", "d", "z")
    uses_merit = False

    def __init__(self, panel: StudyPanel) -> None:
        self.panel, self.state = panel, panel.state
        controls, self.content = self.build()
        self.side = Box("group", *controls)

    def build(self) -> tuple[Sequence[Element], Sequence[Element]]:
        """Its own controls, and its content."""
        raise NotImplementedError

    def refresh(self) -> None:
        raise NotImplementedError

    def python(self) -> str:
        raise NotImplementedError

    def lattice(self) -> Lattice:
        """The lattice on show, which the downloads save."""
        return self.state.lattice

    def shift(self) -> Sequence[float] | None:
        """The shift of the points on show."""
        return None

    def set_hidden(self, hidden: bool) -> None:
        self.side.set(hidden=hidden or not self.side.children)
        for element in self.content:
            element.set(hidden=hidden)
