"""A lattice built by hand: its points one after another, from a first point that the visitor drags."""

from collections.abc import Iterator
from functools import partial

from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.integers import format_vector
from mdilr_explorer.core.reals import format_real
from mdilr_explorer.figures.subjects.hands_on.walk import FIRST_POINT, walk_figure
from mdilr_explorer.lattice.merit.weights import Weights
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.quality import MeritCurve, MeritSettings, merit_against_second
from mdilr_explorer.widgets.state.lattice_settings import MOST_BUILT_POINTS
from mdilr_explorer.widgets.state.state import LATTICE_FIELDS
from mdilr_explorer.widgets.ui.elements import Button, Element, Facts, Prose, row
from mdilr_explorer.widgets.ui.figure_view import Drag

from .planes import plane_note, plane_of, plane_source
from .study import Request, StudyPanel

# Those with which the quality panel opens, so that both give one lattice one merit.
_WEIGHTS = "1/i^2"
_MEASURE = MeritSettings(Weights(_WEIGHTS))


def _merits(n: int, first: int) -> Iterator[MeritCurve]:
    yield merit_against_second(n, first, _MEASURE)


class BuildPanel(StudyPanel):
    name = "build"
    notice = (
        "A [[lattice]] repeats one step, $z/n$, and wraps round at the edges. "
        "Drag the ringed first point to choose $z$: the more even the points, the lower the [[merit]]."
    )
    shows_times = False
    watches = LATTICE_FIELDS

    def build(self) -> Element:
        self.view = self.figure_view("build", height=490)
        self.view.on_drag = self._move
        self.player = self.controls.player("build_point", "Point $j$", 0, 1, step=1, main=True)
        self.facts, self.notes = Facts(), Prose(css="caption")
        self.adopt = Button("Use the best $z_2$", self._use_the_best)
        content = [self.view, self.player, row(self.facts, self.adopt, self.worker.bar), self.notes]
        return self.beside([self.controls.lattice(max_n=1000, fields=("a", "z"))], content)

    def refresh(self) -> None:
        n = self.state.n
        self.adopt.set(disabled=True)
        if n > MOST_BUILT_POINTS:
            raise TooCostlyError(f"This view takes up to {MOST_BUILT_POINTS:,} points. Lower “Points n”.")
        self.player.set(high=n - 1, seconds=min(n / 4, 20))
        plane = self._plane()
        self.notes.set(text=plane_note(self.state, plane))
        self.study(Request(_merits, (n, plane.z[0])), partial(self._draw, plane, self._last()))

    def python(self) -> str:
        return (
            f"{plane_source(self._plane())}\n"
            f"print(plane.points(0, {self._last() + 1}))\n"
            f"print(mx.p_alpha(plane, weights={_WEIGHTS!r}))"
        )

    def _plane(self) -> Lattice:
        """With z reduced mod n, so that z/n is the first point."""
        plane = plane_of(self.state)
        return Lattice(plane.n, plane.residues)

    def _last(self) -> int:
        return int(min(self.state.build_point, self.state.n - 1))

    def _move(self, drag: Drag) -> None:
        if drag.key == FIRST_POINT:
            self._choose(round(drag.x * self.state.n), round(drag.y * self.state.n))
        else:
            self._choose(self._plane().z[0], round(drag.y))

    def _use_the_best(self) -> None:
        self._choose(self._plane().z[0], self.result.candidates[self.result.best])

    def _choose(self, first: int, second: int) -> None:
        """Any further components stay, unless they are powers of the second."""
        state = self.state
        if first == 1 and (state.z is None or state.d <= 2):
            state.update(a=second)
        else:
            rest = state.z[2:] if state.z else state.lattice.residues[2:]
            state.update(z=[int(part) or state.n for part in (first, second, *rest)])

    def _draw(self, plane: Lattice, j: int, curve: MeritCurve) -> None:
        n = plane.n
        self.view.show(walk_figure(plane, j, curve, _MEASURE.name))
        walked, wrapped = [j * part for part in plane.z], [j * part % n for part in plane.z]
        place = f"({format_vector(walked)})/{n}" + f" → ({format_vector(wrapped)})/{n}" * (walked != wrapped)
        merit = curve.merit_of(plane.z[1])
        self.facts.show(
            {
                f"Point {j:,} is ${j}·z/n$" + ", wrapped" * (walked != wrapped): place,
                f"[[Merit]] {_MEASURE.name}": format_real(merit, 3),
                "Times the best": format_real(merit / curve.merits[curve.best], 3),
            }
        )
        self.adopt.set(disabled=False)
