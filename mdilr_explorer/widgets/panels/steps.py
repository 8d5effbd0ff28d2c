"""Dimension iteration a step at a time: the paper's symbolic steps, and the numeric plan for that sum."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from mdilr_explorer.core.errors import InputError, MethodError, TooCostlyError
from mdilr_explorer.core.reals import format_real, format_seconds
from mdilr_explorer.engine.symbolic.budget import REMEDY
from mdilr_explorer.figures.model.description import Figure, Plot
from mdilr_explorer.figures.subjects.steps import cost_plot, operations_plot, steps_figure
from mdilr_explorer.integrand.integrand import Integrand, as_integrand
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.widgets.state.state import FIELDS, LATTICE_FIELDS
from mdilr_explorer.widgets.ui.elements import Button, Element, Facts, HtmlTable, Math, Paragraph, column, row
from mdilr_explorer.widgets.ui.figure_view import Viewpoint
from mdilr_explorer.widgets.ui.messages import explain
from mdilr_explorer.widgets.ui.panel import Panel
from mdilr_explorer.widgets.ui.worker import Worker

if TYPE_CHECKING:
    from mdilr_explorer.engine.plan import Plan
    from mdilr_explorer.engine.result import Result
    from mdilr_explorer.studies.steps import Step, Steps

_SYMBOLIC_SECONDS = 10
_LINES = 3
_NOTICES = {
    "symbolic": "Each step averages g over an axis; where like terms merge, it beats visiting every node.",
    "plan": "The plan merges numbers in place of symbols, so the same sum stays quick at d = 1000.",
}


class StepsPanel(Panel):
    name = "steps"
    notice = _NOTICES["symbolic"]
    watches = LATTICE_FIELDS | {"formula", "azimuth", "elevation"}

    def build(self) -> Element:
        controls = self.controls
        self.worker = Worker()
        self._request: tuple[object, ...] | None = None
        self._refusal: InputError | None = None
        self._steps: Steps | None = None
        # What the steps on show belong to: they stay while the state holds a bad formula.
        self._shape: tuple[int, ...] = ()
        self._m = 1
        self._arrived = False
        self.borrow = Button("Use the other panels' integrand", self._borrow)
        self.m = controls.switch("steps_m", "Axes a step, m", {"1": "1", "2": "2", "3": "3"})
        views = {"symbolic": "Symbolic steps", "plan": "Numeric plan"}
        top = row(controls.switch("steps_view", "Method", views), self.worker.bar)
        self.pages = {"symbolic": self._symbolic_page(), "plan": self._plan_page()}
        side = [
            controls.formula("steps_formula"),
            self.borrow,
            controls.lattice(max_d=30, with_z=False),
            self.m,
        ]
        return self.beside(side, [top, *self.pages.values()])

    def _symbolic_page(self) -> Element:
        self.player = self.controls.player("steps_step", "Step", 0, 2)
        self.view = self.figure_view("steps", height=320)
        self.view.on_turn = lambda viewpoint: self.state.update(**viewpoint._asdict())
        self.lines = [Math() for _ in range(_LINES)]
        self.outcome = Paragraph(css="caption")
        return column(self.view, self.player, *self.lines, self.outcome)

    def _plan_page(self) -> Element:
        self.facts, self.table = Facts(), HtmlTable("The plan")
        self.costs = self.figure_view("plan", height=300)
        self.remark = Paragraph()
        self.plan = column(self.facts, row(column(self.table), self.costs))
        return column(self.remark, self.plan)

    def refresh(self) -> None:
        state = self.state
        for view, page in self.pages.items():
            page.set(hidden=view != state.steps_view)
        self.m.set(hidden=state.steps_view != "symbolic")
        self.borrow.set(hidden=state.formula in (state.steps_formula, FIELDS["formula"].default_value))
        self.notice_text.set(text=_NOTICES[state.steps_view])
        request = (state.steps_view, state.steps_formula, state.lattice, state.steps_m)
        if request != self._request:
            self.leave()
            self._start(as_integrand(state.steps_formula, state.d), state.lattice, state.steps_m)
            self._request = request
            return
        if self._arrived:
            self._draw()
            self.mark_outdated(False)
        if self._refusal is not None:
            self.report(self._refusal)

    def leave(self) -> None:
        self.worker.cancel()
        self._request = self._refusal = None
        self._arrived = False

    def wait(self) -> None:
        self.worker.wait()

    def python(self) -> str:
        state = self.state
        if state.steps_view == "plan":
            call = f'mx.plan({state.steps_formula!r}, lattice, rule="improved")'
            return f"plan = {call}\nprint(plan)\nprint(plan.run())"
        options = f'rule="improved", method="symbolic", m={state.steps_m}'
        return f"print(mx.integrate({state.steps_formula!r}, lattice, {options}))"

    def _borrow(self) -> None:
        self.state.update(steps_formula=self.state.formula)

    def _start(self, integrand: Integrand, lattice: Lattice, m: int) -> None:
        if self.state.steps_view == "plan":
            self.worker.stream(
                lambda: _planned(integrand, lattice), self._show_plan, on_error=self._refuse_plan
            )
            return

        def snapshots() -> Iterator["Steps"]:
            from mdilr_explorer.studies.steps import steps_so_far  # SymPy loads here, off the UI thread.

            return steps_so_far(integrand, lattice, m)

        shape = lattice.grid().shape

        def show(steps: "Steps | None") -> None:
            self._arrived, self._steps, self._shape, self._m = True, steps, shape, m
            self._draw()

        def refuse(error: InputError) -> None:
            if isinstance(error, TooCostlyError):
                error = InputError(str(error).replace(REMEDY, "Lower d, a or m, or open the numeric plan."))
                if not self._arrived:
                    show(None)
            self._refusal = error
            self.report(error)

        self.worker.stream(snapshots, show, label="Summing…", seconds=_SYMBOLIC_SECONDS, on_error=refuse)

    def _draw(self) -> None:
        shape, m, done = self._shape, self._m, self._steps
        if not shape or self.state.steps_view != "symbolic":
            return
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

    def _show_plan(self, planned: "tuple[Plan, Result | None]") -> None:
        plan, result = planned
        self._arrived = True
        self.remark.set(text=(result.note if result else None) or "")
        self.plan.set(hidden=False)
        self.table.show(["Step", "What it does"], ([str(k), text] for k, text in enumerate(plan.steps, 1)))
        self.costs.show(Figure([cost_plot(plan.cost, plan.direct_cost)]))
        self.facts.show({"The improved rule": "…"} if result is None else _facts(result))

    def _refuse_plan(self, error: InputError) -> None:
        if isinstance(error, MethodError | TooCostlyError):
            self.plan.set(hidden=True)
            self.remark.set(text=explain(error))
        else:
            self.facts.show({})
            self._refusal = error
            self.report(error)


def _planned(integrand: Integrand, lattice: Lattice) -> "Iterator[tuple[Plan, Result | None]]":
    from mdilr_explorer.engine.integrate import plan

    yield (found := plan(integrand, lattice, rule="improved")), None
    yield found, found.run()


def _facts(result: "Result") -> dict[str, str]:
    facts = {"The improved rule": format_real(result.value, 10), "Time": format_seconds(result.seconds)}
    if result.exact is not None:
        facts["The integral"] = format_real(result.exact, 10)
    return facts


def _outcome(done: "Steps | None") -> str:
    if done is None or done.value is None:
        return ""
    most = max(step.terms for step in done.steps)
    size = f"No g had more than {most:,} terms." if most > 1 else "Every g was a single term."
    return f"The improved rule's value is g₀ = {format_real(done.value)}. {size}"


def _operations(done: "Steps | None", d: int, at: int) -> Plot:
    if done is None:
        return Plot(note="Too large for symbolic steps")
    axes = [d - step.axes_left for step in done.steps]
    return operations_plot(axes, [step.operations for step in done.steps], done.direct_operations, d, at)


def _equation(steps: Sequence["Step"], place: int, shape: Sequence[int], *, current: bool) -> str:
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
