"""The merit of every Korobov lattice, against its parameter a."""

from collections.abc import Iterator, Sequence
from functools import partial

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.reals import format_real
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.subjects.quality import MarkedLattice, merit_figure
from mdilr_explorer.lattice.rank1 import Lattice, korobov
from mdilr_explorer.studies.iterations import fewest
from mdilr_explorer.studies.lattices import LatticeKey, key_of
from mdilr_explorer.studies.quality import merit_against_a
from mdilr_explorer.widgets.panels.study import Request
from mdilr_explorer.widgets.ui.elements import Button, Element, HtmlTable, Prose, row
from mdilr_explorer.widgets.ui.figure_view import Click

from .measure import MeritChoice, checked
from .view import QualityView


def merits(key: LatticeKey, choice: MeritChoice) -> Iterator[tuple[Figure, list[MarkedLattice]]]:
    """The figure, with the lattice of the fewest iterations, the best one and the visitor's own."""
    n, d, measure = key.n, key.d, choice.settings()
    curve, quick = checked(merit_against_a(n, d, measure)), korobov(n, fewest(n, d).a, d)
    best = "the best" if curve.complete else "the best tried"
    marked = [
        MarkedLattice("fewest iterations", "improved", quick.a, measure.of(quick)),
        MarkedLattice(best, "best", curve.candidates[curve.best], curve.merits[curve.best]),
        MarkedLattice("your lattice", "accent", key.a, measure.of(key.lattice())),
    ]
    yield merit_figure(n, d, curve, marked, measure.name), marked


class MeritView(QualityView):
    title = "Merit against $a$"
    notice = (
        "Each point is a [[Korobov]] lattice, scored by a [[figure of merit|merit]]. The one with the "
        "fewest [[iterations]] is seldom the best. Click a point to choose its $a$."
    )
    uses_merit = True

    def build(self) -> tuple[Sequence[Element], Sequence[Element]]:
        self.figure = self.panel.figure_view("merit", height=400, on_click=self._choose)
        self.table, self.notes = HtmlTable("The marked lattices"), Prose(css="caption")
        self.adopt = Button("Use the best $a$", lambda: self.state._replace(a=self._best))
        self._best: int | None = None
        return [], [self.figure, self.table, row(self.adopt, self.notes)]

    def refresh(self) -> None:
        self.adopt.set(disabled=True)
        own, choice = self.state.lattice, MeritChoice.of(self.state)
        request = Request(merits, (key_of(own), choice))
        self.panel.study(request, partial(self._show, own, choice.settings().name))

    def python(self) -> str:
        return MeritChoice.of(self.state).source("best_korobov", "lattice.d", own="lattice")

    def _choose(self, click: Click) -> None:
        if click.id is not None:
            self.state.update(a=click.id)

    def _show(self, own: Lattice, merit: str, result: tuple[Figure, list[MarkedLattice]]) -> None:
        figure, marked = result
        best = marked[1]
        self.figure.show(figure)
        header = ["Lattice", "$a$", f"[[{merit}|merit]]", "Times the best", "[[Iterations]]"]
        self.table.show(header, [_row(choice, best, own) for choice in reversed(marked)])
        coprime = "Only an $a$ that is [[coprime]] to $n$ can be the best."
        self.notes.set(text="With $d$ = 1 every $a$ gives the same points." if own.d == 1 else coprime)
        self._best = best.a
        self.adopt.set(disabled=False)


def _row(choice: MarkedLattice, best: MarkedLattice, own: Lattice) -> list[str]:
    lattice = own if choice.a is None else korobov(own.n, choice.a, own.d)
    return [
        choice.name,
        "" if choice.a is None else format_integer(choice.a),
        format_real(choice.merit, 4),
        format_real(choice.merit / best.merit, 3),
        format_integer(lattice.grid().iterations),
    ]
