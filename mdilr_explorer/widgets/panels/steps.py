"""Dimension iteration a step at a time: what a plan carries across a cut, and the paper's symbolic steps."""

import math
from functools import partial

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.reals import format_real
from mdilr_explorer.engine.symbolic.budget import REMEDY
from mdilr_explorer.figures.model.description import Plot
from mdilr_explorer.figures.subjects.cut import cut_figure
from mdilr_explorer.figures.subjects.steps import operations_plot, steps_figure
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.lattice.rank1 import Lattice, korobov
from mdilr_explorer.studies.lattices import key_of
from mdilr_explorer.studies.steps import NoPlan, PlanSummary, Steps, steps_so_far, what_crosses
from mdilr_explorer.widgets.state.fields import formula_source
from mdilr_explorer.widgets.state.state import FIELDS, LATTICE_FIELDS
from mdilr_explorer.widgets.ui.controls import Foldout
from mdilr_explorer.widgets.ui.elements import Box, Button, Element, Math, Paragraph, Prose, column, row
from mdilr_explorer.widgets.ui.figure_view import Viewpoint
from mdilr_explorer.widgets.ui.messages import for_page

from .steps_text import advice, equations, grid_remark, outcome, verdict
from .study import Request, StudyPanel
from .words import rule_term

EXAMPLES = {
    "A product": "prod(cos(x[i]))",
    "A sum": "1/(1 + sum(x[i]))",
    "A chain": "exp(-4*sum(abs(x[i+1] - x[i]), i=1..d-1))",
    "A failure": "cos(sum(sum((i+j)^2*x[i]*x[j], j=1..i)))",
}
# The paper's example, which is offered beside the symbolic steps.
_IN_THE_PLANE = FIELDS["steps_formula"].default_value
_SYMBOLIC_SECONDS = 10
_NOTICES = {
    "symbolic": "Each step averages the formula over one axis, which removes a variable. While like terms "
    "merge, that takes far fewer [[operations]] than a [[direct sum]] over every node.",
    "plan": "A line ties variables that cannot be summed apart. Sum those before the cut, and carry across "
    "it only what the rest still need. Drag the cut.",
}


class StepsPanel(StudyPanel):
    name = "steps"
    notice = _NOTICES["symbolic"]
    watches = LATTICE_FIELDS | {"formula", "azimuth", "elevation"}
    shows_times = False
    less_work = "Choose a smaller grid"

    def build(self) -> Element:
        controls = self.controls
        self.borrow = Button("Use the other panels' integrand", self._borrow)
        self.remark = Prose(css="caption")
        self.grids = {
            "even": Box(
                "group",
                controls.slider("steps_d", "Dimension $d$", 1, 30),
                controls.slider("steps_nodes", "Nodes $N$", 2, 20),
            ),
            "lattice": Box("group", controls.lattice(max_d=30, fields=("a", "d")), self.remark),
        }
        self.symbolic_controls = Box(
            "group",
            controls.switch("steps_m", "Axes a step, $m$", {"1": "1", "2": "2", "3": "3"}),
            controls.checkbox("steps_expand", "Expand the step"),
        )
        self.pages = {"plan": self._plan_page(), "symbolic": self._symbolic_page()}
        side = [
            controls.formula("steps_formula"),
            self.borrow,
            controls.switch("steps_grid", "Grid", {"even": "$N$ on each axis", "lattice": "The lattice's"}),
            *self.grids.values(),
            self.symbolic_controls,
        ]
        views = {"plan": "What crosses the cut", "symbolic": "Symbolic steps"}
        self.examples = {
            formula: Button(label, partial(self._open_example, formula))
            for label, formula in {"Two variables": _IN_THE_PLANE, **EXAMPLES}.items()
        }
        examples = Box("cut-examples", Paragraph("Examples", "caption"), *self.examples.values())
        top = row(controls.switch("steps_view", "View", views), examples, self.worker.bar)
        return self.beside(side, [top, *self.pages.values()])

    def _plan_page(self) -> Element:
        self.crossing = self.figure_view("plan", height=400)
        self.crossing.on_drag = lambda drag: self.state.update(steps_cut=round(drag.x - 0.5))
        self.cut = self.controls.player("steps_cut", "Cut after", 1, 5, main=True)
        self.verdict, self.refusal, self.words = (
            Prose(),
            Paragraph(css="caption"),
            Foldout("The plan in words"),
        )
        return column(self.verdict, self.crossing, self.cut, self.refusal, self.words)

    def _symbolic_page(self) -> Element:
        self.player = self.controls.player("steps_step", "Step", 0, 2, main=True)
        self.view = self.figure_view("steps", height=320)
        self.view.on_turn = lambda viewpoint: self.state.update(**viewpoint._asdict())
        self.lines = Box("equations")
        self._lines_shown: list[tuple[str, str]] = []
        self.outcome = Prose(css="caption")
        return column(self.view, self.player, self.lines, self.outcome)

    @property
    def lattice(self) -> Lattice:
        """The lattice whose grid is summed. Korobov's for n = N^d and a = N has N nodes on each axis."""
        state = self.state
        if state.steps_grid == "lattice":
            return state.lattice
        return korobov(state.steps_nodes**state.steps_d, state.steps_nodes, state.steps_d)

    def refresh(self) -> None:
        state, lattice = self.state, self.lattice
        for choices, chosen in ((self.pages, state.steps_view), (self.grids, state.steps_grid)):
            for name, element in choices.items():
                element.set(hidden=name != chosen)
        self.symbolic_controls.set(hidden=state.steps_view != "symbolic")
        self.examples[_IN_THE_PLANE].set(hidden=state.steps_view != "symbolic")
        for formula, button in self.examples.items():
            button.set(primary=formula == state.steps_formula)
        self.borrow.set(hidden=state.formula in (state.steps_formula, FIELDS["formula"].default_value))
        self.notice_text.set(text=_NOTICES[state.steps_view])
        self.remark.set(text=grid_remark(lattice))
        f, key = state.steps_formula, key_of(lattice)
        as_integrand(f, lattice.d)  # A formula that does not fit d is refused at once, and the picture stays.
        if state.steps_view == "plan":
            self.study(Request(what_crosses, (f, key)), self._show_crossings)
        else:
            request = Request(steps_so_far, (f, key, state.steps_m, state.steps_expand), _SYMBOLIC_SECONDS)
            self.study(request, partial(self._show_steps, lattice.grid().shape, state.steps_m), "Summing…")

    def python(self) -> str:
        state, f = self.state, formula_source(self.state.steps_formula)
        nodes, d = state.steps_nodes, state.steps_d
        grid = "lattice" if state.steps_grid == "lattice" else f"mx.korobov(n={nodes}**{d}, a={nodes}, d={d})"
        if state.steps_view == "symbolic":
            return f'print(mx.integrate({f}, {grid}, rule="improved", method="symbolic", m={state.steps_m}))'
        if self.answered and isinstance(self.result, NoPlan):
            return ""
        return f'plan = mx.plan({f}, {grid}, rule="improved")\nprint(plan)\nprint(plan.run())'

    def _borrow(self) -> None:
        self.state._replace(steps_formula=self.state.formula, steps_d=self.state.d)

    def _open_example(self, formula: str) -> None:
        # Where terms do not merge, symbolic steps in six dimensions would run out of time.
        d = 2 if formula == _IN_THE_PLANE else 4 if self.state.steps_view == "symbolic" else 6
        self.state._replace(steps_formula=formula, steps_grid="even", steps_d=d, steps_nodes=6, steps_cut=3)

    def refuse(self, error: InputError) -> None:
        state = self.state
        if state.steps_view == "plan" or not isinstance(error, TooCostlyError):
            super().refuse(error)
            return
        cause = for_page(str(error).removesuffix(REMEDY).partition(" Ask for less")[0].strip())
        remedy = advice(
            self.lattice, state.steps_m, too_many_terms="symbols" in cause, even=state.steps_grid == "even"
        )
        if not self.answered:
            self._show_steps(self.lattice.grid().shape, state.steps_m, None)
        self.report(InputError(f"{cause} {remedy}"))

    def _show_steps(self, shape: tuple[int, ...], m: int, done: Steps | None) -> None:
        count = math.ceil(len(shape) / m)
        step = min(self.state.steps_step, count)
        at = int(step)
        self.player.set(high=count, step=0.05 if count <= 4 else 1, seconds=min(1.5 * count, 15))
        self.view.viewpoint = Viewpoint(self.state.azimuth, self.state.elevation)
        plane = None if done is None else done.plane
        self.view.show(steps_figure(shape, m, step, _operations(done, len(shape), at), plane))
        self.outcome.set(text=outcome(done))
        if (lines := list(equations(() if done is None else done.steps, at, shape))) != self._lines_shown:
            self._lines_shown = lines
            self.lines.replace(*(Math(*line) for line in lines))

    def _show_crossings(self, found: PlanSummary | NoPlan) -> None:
        first, last = (found.crossings.cuts[end].before for end in (0, -1))
        self.cut.set(low=first, high=last, step=first, seconds=min(last, 10), hidden=first == last)
        self.crossing.show(cut_figure(found.crossings, self.state.steps_cut))
        self.verdict.set(text=verdict(found))
        self.refusal.set(text=for_page(found.refusal) if isinstance(found, NoPlan) else "")
        self.words.set(hidden=isinstance(found, NoPlan))
        if isinstance(found, PlanSummary):
            self.words.replace(*_in_words(found))


def _in_words(found: PlanSummary) -> list[Element]:
    value = f"The mean over the {rule_term('improved')} is {format_real(found.result.value, 10)}."
    if found.result.exact is not None:
        value += f" The [[integral]] is {format_real(found.result.exact, 10)}."
    return [*map(Paragraph, found.steps), Prose(value), Paragraph(for_page(found.result.note or ""))]


def _operations(done: Steps | None, d: int, at: int) -> Plot:
    if done is None:
        return Plot(note="Too large for symbolic steps")
    axes = [d - step.axes_left for step in done.steps]
    return operations_plot(axes, [step.operations for step in done.steps], done.direct_operations, d, at)
