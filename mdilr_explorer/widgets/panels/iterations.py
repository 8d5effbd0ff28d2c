"""Iterations against a, beside the measured time and error: the paper's Test 5."""

from functools import partial
from typing import Any

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.subjects.iterations import iterations_figure
from mdilr_explorer.studies.iterations import (
    Count,
    Iterations,
    csv_with_counts,
    fewest,
    iterations,
    ties,
    timed_values,
)
from mdilr_explorer.studies.sweeps.curves import Sweep
from mdilr_explorer.widgets.state.fields import formula_source
from mdilr_explorer.widgets.ui.controls import Menu, require_current
from mdilr_explorer.widgets.ui.elements import Button, Download, Element, Facts, Prose, row
from mdilr_explorer.widgets.ui.figure_view import Click

from .study import StudyPanel
from .sweeping import sweep_request, sweep_source
from .words import rule_term, sweep_notes

_EXAMPLES: dict[str, dict[str, Any]] = {
    "100 points (the paper's Figure 8)": {"n": 100, "a": 2, "d": 2},
    "10,000 points in a square": {"n": 10**4, "a": 30, "d": 2},
    "The paper's Test 5, d = 5": {"n": 10**5 + 1, "a": 4, "d": 5},
    "The paper's Test 5, d = 10": {"n": 10**10 + 1, "a": 4, "d": 10},
}
_CURVES = ("SLR", "Imp-LR", "MDI-LR", "MDI-LR symbolic")
# These runs follow a slider, so they get less than a sweep that was asked for.
_BUDGET = 0.05
_NOTICE = "Each axis costs one [[iteration]] for each of its nodes. {} Click a curve to set $a$."
# What to say of each curve, if it is drawn.
_EXPLANATIONS = {
    "MDI-LR symbolic": "The paper's [[MDI-LR]] is [[symbolic]], and pays for every iteration.",
    "MDI-LR": "Our [[MDI-LR]] carries numbers, so on a small grid its [[fixed cost]] hides the count.",
    "SLR": f"The quickest $a$ need not give the {rule_term('lattice')} its least [[relative error]].",
}


def _split(count: Count) -> str:
    first, last, total = map(format_integer, (count.first_axes, count.last_axis, count.iterations))
    return f"{first} + {last} = {total}"


def _fewest_label(counts: Iterations) -> str:
    label, tied = f"Fewest, at $a$ = {format_integer(counts.best.a)}", ties(counts.n, counts.d)
    if tied is None:
        return f"{label} (many others tie)"
    if len(tied) > 1:
        return f"{label} (a tie from {format_integer(tied[0])} to {format_integer(tied[-1])})"
    return label


class IterationsPanel(StudyPanel):
    name = "iterations"
    notice = _NOTICE.format("The total is least near $a = n^(1/d)$, where the grid is a cube.")

    def build(self) -> Element:
        self.view = self.figure_view("iterations", height=420, on_click=self._choose)
        self._facts, self._notes = Facts(), Prose(css="caption")
        self._explanation = Prose(css="caption")
        examples = Menu(
            "Examples",
            {name: name for name in _EXAMPLES},
            lambda name: self.state._replace(**_EXAMPLES[name]),
            placeholder="Choose…",
        )
        lattice = self.controls.lattice(max_n=1_000_000, fields=("a", "d"))
        actions = row(
            Button("Use the $a$ with the fewest iterations", self._use_fewest),
            Download("Download CSV", self._csv),
            self.run_again_button(),
            self.worker.bar,
        )
        content = [self.view, self._facts, self._explanation, actions, self._notes]
        return self.beside([examples, lattice, self.controls.formula()], content, broad=True, main=lattice.a)

    def _choose(self, click: Click) -> None:
        self.state.update(a=click.x)

    def _use_fewest(self) -> None:
        self.state._replace(a=fewest(self.state.n, self.state.d).a)

    def _csv(self) -> tuple[str, str]:
        require_current(self.root)
        counts = iterations(self.state.n, self.state.a, self.state.d)
        return "against-a.csv", csv_with_counts(counts, self.result if self.answered else None)

    def _arguments(self) -> dict[str, Any]:
        n, d = self.state.n, self.state.d
        return {"n": n, "d": d, "a": tuple(timed_values(n, d)), "curves": _CURVES, "budget": _BUDGET}

    def refresh(self) -> None:
        state = self.state
        one_axis = _NOTICE.format("With $d$ = 1 there are $n$ of them, whatever $a$ is.")
        self.notice_text.set(text=one_axis if state.d == 1 else self.notice)
        counts = iterations(state.n, state.a, state.d)
        if state.z is None:
            yours = {f"Your $a$ = {format_integer(state.a)}: other axes + last axis": _split(counts.chosen)}
        else:
            yours = {
                "Your own $z$, which is not on the curve": format_integer(state.lattice.grid().iterations)
            }
        self._facts.show({**yours, _fewest_label(counts): _split(counts.best)})
        request = sweep_request(state.formula, self._arguments())
        self.study(request, partial(self._draw, counts), meanwhile=True)

    def _draw(self, counts: Iterations, sweep: Sweep | None) -> None:
        self.view.show(iterations_figure(counts, sweep, mark_chosen=self.state.z is None))
        drawn = {run.curve for run in sweep or () if run.value is not None}
        self._explanation.set(
            text=" ".join(words for curve, words in _EXPLANATIONS.items() if curve in drawn)
        )
        self._notes.set(text="" if sweep is None else sweep_notes(sweep.notes, None))

    def python(self) -> str:
        sweep = sweep_source(formula_source(self.state.formula), self._arguments())
        return f"print(lattice.grid().iterations)\n{sweep}"
