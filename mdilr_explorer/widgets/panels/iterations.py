"""Iterations against a, beside the measured time and error: the paper's Test 5."""

from typing import Any

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.subjects.iterations import iterations_figure
from mdilr_explorer.studies.iterations import Count, Iterations, fewest, iterations, ties, timed_values
from mdilr_explorer.widgets.ui.controls import Menu
from mdilr_explorer.widgets.ui.elements import Button, Element, Facts, Paragraph, row
from mdilr_explorer.widgets.ui.figure_view import Click

from .study import StudyPanel
from .sweeping import sweep_request, sweep_source

_EXAMPLES: dict[str, dict[str, Any]] = {
    "100 points (Figure 8)": {"n": 100, "a": 2, "d": 2},
    "Test 5, d = 5": {"n": 10**5 + 1, "a": 4, "d": 5},
    "Test 5, d = 10": {"n": 10**10 + 1, "a": 4, "d": 10},
}
# These runs follow a slider, so they get less than a sweep that was asked for.
_BUDGET = 0.05


def _split(count: Count) -> str:
    first, last, total = map(format_integer, (count.first_axes, count.last_axis, count.iterations))
    return f"{first} + {last} = {total}"


def _fewest_label(counts: Iterations) -> str:
    label, tied = f"Fewest, at a = {format_integer(counts.best.a)}", ties(counts.n, counts.d)
    if tied is None:
        return f"{label} (many a tie)"
    return label + f" (a tie from {format_integer(tied[0])} to {format_integer(tied[-1])})" * (len(tied) > 1)


class IterationsPanel(StudyPanel):
    name = "iterations"
    notice = (
        "The count is least near a = n^(1/d), where the grid is a cube. That a need not give SLR its least "
        "error. Click a curve to set a."
    )

    def build(self) -> Element:
        self._counts: Iterations | None = None
        self.view = self.figure_view("iterations", height=460, on_click=self._choose)
        self._facts, self._notes = Facts(), Paragraph(css="caption")
        examples = {name: name for name in _EXAMPLES}
        side = [
            Menu(
                "From the paper",
                examples,
                lambda name: self.state.update(**_EXAMPLES[name]),
                placeholder="Choose…",
            ),
            self.controls.lattice(max_n=1_000_000, with_z=False),
            self.controls.formula(),
        ]
        actions = row(
            Button(
                "Use the a with the fewest iterations",
                lambda: self.state.update(a=fewest(self.state.n, self.state.d).a),
            ),
            self.csv_button("against-a"),
            Button("Run again", self.run_again),
            self.worker.bar,
        )
        return self.beside(side, [self._facts, self.view, actions, self._notes], broad=True)

    def _choose(self, click: Click) -> None:
        self.state.update(a=click.x)

    def _arguments(self) -> dict[str, Any]:
        n, d = self.state.n, self.state.d
        curves = ("SLR", "Imp-LR", "MDI-LR")
        return {"n": n, "d": d, "a": tuple(timed_values(n, d)), "curves": curves, "budget": _BUDGET}

    def refresh(self) -> None:
        state = self.state
        counts = self._counts = iterations(state.n, state.a, state.d)
        with self._drawing:
            self._draw(self.result)
        if state.z is None:
            yours = {f"Your a = {format_integer(state.a)}: other axes + last axis": _split(counts.chosen)}
        else:
            yours = {"Your own z, which is not on the curve": format_integer(state.lattice.grid().iterations)}
        self._facts.show({**yours, _fewest_label(counts): _split(counts.best)})
        self.study(sweep_request(state.formula, self._arguments()), self._draw)

    def _draw(self, table: Any) -> None:
        if self._counts is None:
            return
        counts = self._counts
        # Times and errors of another lattice size must not stand beside these counts.
        current = table if table is not None and (table[0].n, table[0].d) == (counts.n, counts.d) else None
        self.view.show(iterations_figure(counts, current, mark_chosen=self.state.z is None))
        self._notes.set(text="" if current is None else " ".join(current.notes))

    def python(self) -> str:
        return "print(lattice.grid().iterations)\n" + sweep_source(
            repr(self.state.formula), self._arguments()
        )
