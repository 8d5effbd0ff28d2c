"""The points on every pair of axes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.subjects.quality_views import projections_figure
from mdilr_explorer.lattice.rank1 import Lattice, korobov
from mdilr_explorer.studies.lattices import LatticeKey, key_of
from mdilr_explorer.studies.quality import shift_along, worst_pair
from mdilr_explorer.widgets.panels.study import Request
from mdilr_explorer.widgets.ui.elements import Element, Prose

from .view import QualityView

_MOST_AXES = 10
_SOME_AXES = 5
_EXTENDED_AXES = 6
_MOST_POINTS = 50_000


def projections(key: LatticeKey, amount: float) -> Iterator[tuple[Figure, str]]:
    """All axes if they are few; else five that include the worst pair. With a sentence on the choice."""
    lattice = key.lattice()
    axes, note = list(range(lattice.d)), ""
    if lattice.d > _MOST_AXES:
        pair, compared = worst_pair(lattice)
        axes = sorted([*pair, *(axis for axis in range(_SOME_AXES) if axis not in pair)][:_SOME_AXES])
        among = "all pairs" if compared == lattice.d else f"the pairs among the first {compared} axes"
        note = f"Of {among}, $(x_{pair[0] + 1}, x_{pair[1] + 1})$ leaves the widest gap."
    shift = shift_along(amount, lattice.d)
    figure = projections_figure(lattice, axes, _MOST_POINTS, [shift[axis] for axis in axes])
    yield replace(figure, columns=min(len(figure.plots), 3 if len(axes) < 5 else 5)), note


class ProjectionsView(QualityView):
    title = "Projections"
    notice = (
        "Each square shows the same points on one pair of axes, a [[projection]]. A lattice can "
        "look even on most pairs, and still leave wide gaps on one."
    )

    def build(self) -> tuple[Sequence[Element], Sequence[Element]]:
        controls = self.panel.controls
        self.figure, self.notes = self.panel.figure_view("projections", height=560), Prose(css="caption")
        self.extend = controls.checkbox("quality_extend", "Continue $z$ to six axes")
        shift = controls.slider("quality_shift", "[[Shift]]", 0, 1, step=0.01)
        return [self.extend, shift], [self.figure, self.notes]

    def refresh(self) -> None:
        lattice = self.lattice()
        self.extend.set(hidden=not self._can_extend())
        drawn = lattice.d if lattice.d <= _MOST_AXES else _SOME_AXES
        if lattice.n * drawn * (drawn - 1) // 2 > _MOST_POINTS:  # A tall figure's own note is far down.
            self.panel.notice_text.set(text=f"{self.notice} Only a part of the points is drawn.")
        self.panel.study(Request(projections, (key_of(lattice), self.state.quality_shift)), self._show)

    def python(self) -> str:
        extended = f"lattice = mx.korobov(lattice.n, lattice.a, {_EXTENDED_AXES})\n"
        return (extended if self._is_extended() else "") + (
            "pairs = [(i, k) for k in range(min(lattice.d, 10)) for i in range(k)]\n"
            "shortest = {pair: lattice.shortest_dual(axes=pair) for pair in pairs}"
        )

    def lattice(self) -> Lattice:
        state = self.state
        return korobov(state.n, state.a, _EXTENDED_AXES) if self._is_extended() else state.lattice

    def shift(self) -> Sequence[float]:
        return shift_along(self.state.quality_shift, self.lattice().d)

    def _can_extend(self) -> bool:
        """In one or two dimensions there are no pairs to compare, but a Korobov vector can be continued."""
        return self.state.d <= 2 and self.state.z is None

    def _is_extended(self) -> bool:
        return self.state.quality_extend and self._can_extend()

    def _show(self, result: tuple[Figure, str]) -> None:
        figure, note = result
        if self._is_extended():
            note = "To have pairs to compare, this view takes $z = (1, a, a^2, …, a^5)$."
        elif self.state.d <= 2:
            note = "Raise “Dimension $d$” to compare several pairs."
        self.figure.show(figure)
        self.notes.set(text=note)
