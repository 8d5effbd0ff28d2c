"""Dimension iteration a step at a time: the paper's symbolic steps, and the numeric plan for that sum."""

import math
from collections.abc import Sequence
from functools import partial

from mdilr_explorer.core.errors import InputError, MethodError, TooCostlyError
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.reals import format_real, format_seconds
from mdilr_explorer.engine.result import Result
from mdilr_explorer.engine.symbolic.budget import REMEDY
from mdilr_explorer.figures.model.description import Figure, Plot
from mdilr_explorer.figures.subjects.steps import cost_plot, operations_plot, steps_figure
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.iterations import fewest
from mdilr_explorer.studies.lattices import key_of
from mdilr_explorer.studies.steps import PlanSummary, Step, Steps, plan_and_result, steps_so_far
from mdilr_explorer.widgets.state.fields import formula_source
from mdilr_explorer.widgets.state.state import FIELDS, LATTICE_FIELDS
from mdilr_explorer.widgets.ui.elements import (
    Button,
    Element,
    Facts,
    HtmlTable,
    Math,
    Paragraph,
    Prose,
    column,
    row,
)
from mdilr_explorer.widgets.ui.figure_view import Viewpoint
from mdilr_explorer.widgets.ui.messages import explain, for_page

from .study import Request, StudyPanel
from .words import rule_term

_SYMBOLIC_SECONDS = 10
# About as many as the symbolic method gets through in that time.
_FEASIBLE_ITERATIONS = 10_000
_LINES = 3
_NOTICES = {
    "symbolic": "Each step averages the formula over one axis, which removes a variable. While like terms "
    "merge, that takes far fewer [[operations]] than a [[direct sum]] over every node.",
    "plan": "This app carries numbers from axis to axis in place of formulas. The sum is the same, and "
    "it saves more of a [[direct sum]]'s [[operations]] the larger $d$ is.",
}


class StepsPanel(StudyPanel):
    name = "steps"
    notice = _NOTICES["symbolic"]
    watches = LATTICE_FIELDS | {"formula", "azimuth", "elevation"}

    def build(self) -> Element:
        controls = self.controls
        self.borrow = Button("Use the other panels' integrand", self._borrow)
        self.m = controls.switch("steps_m", "Axes a step, $m$", {"1": "1", "2": "2", "3": "3"})
        views = {"symbolic": "Symbolic steps", "plan": "Numeric plan"}
        top = row(controls.switch("steps_view", "Method", views), self.worker.bar)
        self.pages = {"symbolic": self._symbolic_page(), "plan": self._plan_page()}
        side = [
            controls.formula("steps_formula"),
            self.borrow,
            controls.lattice(max_d=30, with_z=False),
            self.m,
        ]
        return self.beside(side, [top, *self.pages.values()], main=self.player)

    def _symbolic_page(self) -> Element:
        self.player = self.controls.player("steps_step", "Step", 0, 2)
        self.view = self.figure_view("steps", height=340)
        self.view.on_turn = lambda viewpoint: self.state.update(**viewpoint._asdict())
        self.lines = [Math() for _ in range(_LINES)]
        self.outcome = Prose(css="caption")
        return column(self.view, self.player, *self.lines, self.outcome)

    def _plan_page(self) -> Element:
        self.facts, self.table = Facts(), HtmlTable("The plan")
        self.costs = self.figure_view("plan", height=300)
        self.remark = Paragraph()
        self.plan = column(row(self.costs, column(self.facts, self.table)))
        return column(self.remark, self.plan)

    def refresh(self) -> None:
        state = self.state
        for view, page in self.pages.items():
            page.set(hidden=view != state.steps_view)
        self.m.set(hidden=state.steps_view != "symbolic")
        self.shows_times = state.steps_view == "plan"
        self.borrow.set(hidden=state.formula in (state.steps_formula, FIELDS["formula"].default_value))
        self.notice_text.set(text=_NOTICES[state.steps_view])
        f, key = state.steps_formula, key_of(state.lattice)
        as_integrand(f, state.d)  # A formula that does not fit d is refused at once, and the last steps stay.
        if state.steps_view == "plan":
            self.study(Request(plan_and_result, (f, key)), self._show_plan)
        else:
            request = Request(steps_so_far, (f, key, state.steps_m), _SYMBOLIC_SECONDS)
            self.study(request, partial(self._draw, state.lattice.grid().shape, state.steps_m), "Summing…")

    def python(self) -> str:
        state = self.state
        if state.steps_view == "plan":
            call = f'mx.plan({formula_source(state.steps_formula)}, lattice, rule="improved")'
            return f"plan = {call}\nprint(plan)\nprint(plan.run())"
        options = f'rule="improved", method="symbolic", m={state.steps_m}'
        return f"print(mx.integrate({formula_source(state.steps_formula)}, lattice, {options}))"

    def _borrow(self) -> None:
        self.state.update(steps_formula=self.state.formula)

    def refuse(self, error: InputError) -> None:
        state = self.state
        if state.steps_view == "plan" and isinstance(error, MethodError | TooCostlyError):
            self.plan.set(hidden=True)
            self.remark.set(text=explain(error))
            return
        if state.steps_view == "plan":
            self.facts.show({})
        elif isinstance(error, TooCostlyError):
            cause = for_page(str(error).removesuffix(REMEDY).partition(" Ask for less")[0].strip())
            remedy = advice(state.lattice, state.steps_m, too_many_terms="symbols" in cause)
            error = InputError(f"{cause} {remedy}")
            if not self.answered:
                self._draw(state.lattice.grid().shape, state.steps_m, None)
        self.report(error)

    def _draw(self, shape: tuple[int, ...], m: int, done: Steps | None) -> None:
        count = math.ceil(len(shape) / m)
        step = min(self.state.steps_step, count)
        at = int(step)
        self.player.set(high=count, step=0.05 if count <= 4 else 1, seconds=min(1.5 * count, 15))
        self.view.viewpoint = Viewpoint(self.state.azimuth, self.state.elevation)
        self.view.show(steps_figure(shape, m, step, _operations(done, len(shape), at)))
        steps = () if done is None else done.steps
        self.outcome.set(text=_outcome(done))
        first = max(0, min(at - 1, len(steps) - _LINES))
        for place, line in enumerate(self.lines, first):
            line.show(_equation(steps, place, shape, current=place == at) if place < len(steps) else "")

    def _show_plan(self, plan: PlanSummary) -> None:
        result = plan.result
        self.remark.set(text=for_page(result.note) if result and result.note else "")
        self.plan.set(hidden=False)
        self.table.show(["Step", "What it does"], ([str(k), text] for k, text in enumerate(plan.steps, 1)))
        self.costs.show(Figure([cost_plot(plan.operations, plan.direct_operations)]))
        self.facts.show(_facts(result))


def advice(lattice: Lattice, m: int, *, too_many_terms: bool) -> str:
    """Which control to change when the symbolic steps are too much work: the sum of the axes' lengths."""
    return f"{_change(lattice, m, too_many_terms)}, or choose “Numeric plan”."


def _change(lattice: Lattice, m: int, too_many_terms: bool) -> str:
    if m > 1 and lattice.d > 1 and not too_many_terms:
        return "Set “Axes a step” to 1"
    *others, last = lattice.grid().shape
    best = fewest(lattice.n, lattice.d)
    if not too_many_terms:
        if best.iterations <= min(_FEASIBLE_ITERATIONS, (sum(others) + last) // 2):
            return f"Set “Parameter a” to {format_integer(best.a)}, which has the fewest iterations"
        if last > sum(others):
            return "Lower “Points n”, which shortens the last axis"
    # Lowering a or d alone would move their nodes to the last axis.
    control = "Parameter a" if max(others, default=1) > lattice.d else "Dimension d"
    return f"Lower “{control}” and “Points n” together"


def _facts(result: Result | None) -> dict[str, str]:
    value = f"Value of the {rule_term('improved')}"
    if result is None:
        return {value: "…"}
    facts = {value: format_real(result.value, 10), "Time": format_seconds(result.seconds)}
    if result.exact is not None:
        facts["The [[integral]]"] = format_real(result.exact, 10)
    return facts


def _outcome(done: Steps | None) -> str:
    if done is None or done.value is None:
        return ""
    value = format_real(done.value)
    most = max(step.terms for step in done.steps)
    size = f"No $g$ had more than {most:,} terms." if most > 1 else "Every $g$ was a single term."
    if done.steps[-1].operations >= done.direct_operations:
        size += " **Here the steps save nothing:** the grid is too small, or too few terms merge."
    result = f"The {rule_term('improved')} has the value $g_0$ = {value}."
    return f"$g_k$ is what is left of $f$ with $k$ axes still to sum. {result} {size}"


def _operations(done: Steps | None, d: int, at: int) -> Plot:
    if done is None:
        return Plot(note="Too large for symbolic steps")
    axes = [d - step.axes_left for step in done.steps]
    return operations_plot(axes, [step.operations for step in done.steps], done.direct_operations, d, at)


def _equation(steps: Sequence[Step], place: int, shape: Sequence[int], *, current: bool) -> str:
    """g_k = its mean over the axes just summed = what that comes to."""
    step, d = steps[place], len(shape)
    source = "f"
    if place:
        before = steps[place - 1].axes_left
        axes = range(d - before, d - step.axes_left)
        count = math.prod(shape[axis] for axis in axes)
        names = ", ".join(f"x_{{{axis + 1}}}" for axis in axes)
        source = rf"\tfrac{{1}}{{{count}}} {{\textstyle\sum_{{{names}}}}}\, g_{{{before}}}"
    mark = r"\blacktriangleright" if current else r"\phantom{\blacktriangleright}"
    terms = rf"\qquad \text{{({step.terms:,} terms)}}" if step.terms > 3 else ""
    return rf"{mark}\; g_{{{step.axes_left}}} = {source} = {step.latex} {terms}"
