"""Upload and download of the lattice on show."""

from collections.abc import Callable, Sequence

from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.lattice.grid.divisors import divisor
from mdilr_explorer.lattice.io.reading import MissingCountError, lattice_from_content
from mdilr_explorer.lattice.io.writing import points_csv, vector_file
from mdilr_explorer.lattice.rank1 import Lattice, korobov
from mdilr_explorer.widgets.state.state import MAX_D, State
from mdilr_explorer.widgets.ui.controls import require_accepted
from mdilr_explorer.widgets.ui.elements import Box, Download, Paragraph, Upload, row

_MOST_COORDINATES = 500_000


class VectorFiles(Box):
    """`shift` and `lattice` give what is on show. Without `lattice`, that is the state's."""

    def __init__(
        self,
        state: State,
        shift: Callable[[], Sequence[float] | None],
        lattice: Callable[[], Lattice] | None = None,
    ) -> None:
        self._state, self._shift = state, shift
        self._lattice = lattice or (lambda: state.lattice)
        self._status = Paragraph(css="caption")
        self._described: tuple[object, ...] = ()
        self.upload = Upload("Upload $z$", self._take)
        buttons = row(
            self.upload, Download("Download $z$", self._vector), Download("Download the points", self._points)
        )
        super().__init__("group", buttons, self._status)

    def sync(self) -> None:
        """What was said about an upload goes when its vector does."""
        if self._described != (self._state.a, self._state.d, self._state.z):
            self._status.set(text="")

    def _take(self, name: str, content: bytes) -> None:
        state, remarks = self._state, []
        self._status.set(text="")
        try:
            lattice = lattice_from_content(content, name)
        except MissingCountError:
            lattice = lattice_from_content(content, name, state.n)
            remarks.append(
                f"It does not say its n, so n = {format_integer(state.n)} was kept: set “Points n”."
            )
        d = min(lattice.d, MAX_D)
        if d < lattice.d:
            remarks.append(f"The app takes the first {d:,} of its {lattice.d:,} components.")
        if lattice.a is not None:
            state._replace(lattice=korobov(lattice.n, lattice.a, d))
        else:
            state._replace(lattice=Lattice(lattice.n, [divisor(lattice, axis) for axis in range(d)]))
        self._described = (state.a, state.d, state.z)
        self._status.set(text=" ".join([f"Read {name}.", *remarks]))

    def _vector(self) -> tuple[str, bytes]:
        require_accepted(self)
        return "lattice.txt", vector_file(self._lattice())

    def _points(self) -> tuple[str, bytes]:
        require_accepted(self)
        lattice = self._lattice()
        if lattice.n * lattice.d > _MOST_COORDINATES:
            raise TooCostlyError(f"The app writes up to {_MOST_COORDINATES:,} coordinates. Use “Download z”.")
        return "points.csv", b"".join(points_csv(lattice, self._shift()))
