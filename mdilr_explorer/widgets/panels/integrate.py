"""The problem that the other tabs serve: an integral, the idea of a mean over points, and its cost in d."""

import math
import re
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.core.errors import FormulaError, InputError
from mdilr_explorer.figures.subjects.integral import means_figure, timing_figure
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.integrand.tree import Reduce, walk
from mdilr_explorer.studies.integral import (
    NODES_AN_AXIS,
    Bounds,
    IntegralFindings,
    integral_snapshots,
    is_region,
)
from mdilr_explorer.widgets.state.bounds import MAX_D
from mdilr_explorer.widgets.state.box import read_box
from mdilr_explorer.widgets.state.fields import formula_source
from mdilr_explorer.widgets.state.panel_settings import SERVED_DEFAULTS
from mdilr_explorer.widgets.state.registry import PANELS
from mdilr_explorer.widgets.state.state import FIELDS, own_formula
from mdilr_explorer.widgets.state.visits import fits
from mdilr_explorer.widgets.ui.elements import Box, Button, Element, Math, Prose
from mdilr_explorer.widgets.ui.figure_view import Click
from mdilr_explorer.widgets.ui.markup import verbatim

from .integrate_text import (
    about_distribution,
    about_means,
    about_speed,
    equation,
    how_found,
    without_pictures,
)
from .study import Request, StudyPanel


class Example(NamedTuple):
    formula: str
    lesson: str
    d: int
    box: str = "0, 1"
    distribution: str = ""


EXAMPLES = (
    Example("x1*sin(x2)", "two variables", 2, "0, pi"),
    Example("exp(-sum(x[i]^2))", "all axes", 20),
    Example("prod(cos(x[i]/i))", "a product", 1000),
    Example("cos(norm(x))", "a length", 100),
    Example("(norm(x) < 1)", "a ball's volume", 3, "-1, 1"),
    Example("x1*x2", "a triangle", 2, "0, 1; 0, 1 - x1"),
    Example("norm(x)", "an expectation", 2, distribution="normal(0, 1)"),
    Example("exp(-x1^2)", "the whole line", 1, "-inf, inf"),
    Example("1/x1", "it diverges", 1),
)
_UNIT_CUBE = ((0, 1),)
_EVERYWHERE = ((-math.inf, math.inf),)


class IntegratePanel(StudyPanel):
    name = "integrate"
    notice = (
        "An [[integral]] is a mean over points, and in many [[dimensions]] a [[grid]] has too many. "
        "[[MDI-LR]] (multilevel dimension iteration lattice rule) sums them axis by axis."
    )
    watches = frozenset({"formula", "d"})

    def build(self) -> Element:
        controls = self.controls
        self.formula = controls.formula(typeset=False)
        dimension = controls.slider("d", "Dimension $d$", 1, MAX_D, log=True)
        self.box = controls.entry(
            "integrate_box", "[[Box]]: low, high", help="For axes that differ: 0, 1; 2, 5"
        )
        self.within = controls.entry(
            "integrate_within", "Within: low, high", help="Outside these limits, f counts as 0"
        )
        distribution = controls.entry(
            "integrate_distribution", "[[Distribution]]", placeholder="none, or say normal(0, 1)"
        )
        self.equation, self.law, self.how = Math(), Prose(css="caption"), Prose(css="caption")
        answer = Box("answer", self.equation, Box("row", self.law, self.how, self.worker.bar), live=True)
        self.lessons, self.no_pictures = Box("row lessons", self._idea(), self._speed()), Prose(hidden=True)
        self.onward_text = Prose()
        self.onward = Box("row onward", self.onward_text, *self._onward_buttons())
        self._handed_over: Any = None
        return self.beside(
            [self.formula, dimension, self.box, self.within, distribution, self._examples()],
            [answer, self.lessons, self.no_pictures, self.onward],
            main=dimension,
        )

    def _examples(self) -> Element:
        rows = [
            Box("example", Button(verbatim(e.formula), partial(self._take, e)), Prose(e.lesson, "caption"))
            for e in EXAMPLES
        ]
        return Box("examples", Prose("Try an example"), *rows, role="group", label="Examples")

    def _idea(self) -> Element:
        self.means, self.means_text = self.figure_view("means", height=300), Prose()
        points = self.controls.slider("integrate_points", "Points", 4, 1024, log=True)
        heading = Prose("The idea: average $f$ over points", "heading")
        return Box("column idea", heading, self.means, self.means_text, points)

    def _speed(self) -> Element:
        self.times, self.times_text = self.figure_view("times", height=300, on_click=self._choose), Prose()
        heading = Prose(f"The time to sum a grid of ${NODES_AN_AXIS}^d$ nodes", "heading")
        self.speed = Box("column speed", heading, self.times, self.times_text)
        return self.speed

    def _onward_buttons(self) -> list[Button]:
        return [
            Button("From a lattice to a grid", partial(self._go_on, "lattice")),
            Button(
                "Why axis by axis is fast",
                partial(self._go_on, "steps", steps_view="plan", steps_grid="even"),
            ),
            Button("What it costs in accuracy", partial(self._go_on, "error", error_against="d")),
        ]

    def place_alone(self) -> None:
        self.onward.set(hidden=True)

    def _bounds(self) -> Bounds:
        """A distribution has limits of its own, since the default box would cut off most of it."""
        state = self.state
        return read_box(state.integrate_within if state.integrate_distribution else state.integrate_box)

    def refresh(self) -> None:
        state, bounds = self.state, self._bounds()
        distribution = state.integrate_distribution or None
        # A refused entry stays in sight, with its message.
        self.box.set(hidden=bool(distribution) and "integrate_box" not in state._refusals)
        self.within.set(hidden=not distribution and "integrate_within" not in state._refusals)
        if len(bounds) not in (1, state.d):
            self.leave()
            raise InputError(
                f"The box has {len(bounds)} intervals, but the dimension is {state.d}. "
                f"Under “{'Within' if distribution else 'Box'}”, type one interval for all axes, "
                "or one for each."
            )
        # The other tabs take neither limits nor a distribution.
        taken = "$f$ alone, on the unit cube" if distribution or bounds != _UNIT_CUBE else "this $f$"
        self.onward_text.set(text=f"Go on with {taken}:")
        arguments = (state.formula, state.d, bounds, state.integrate_points, distribution)
        self.study(Request(integral_snapshots, arguments), self._show_findings, label="Integrating…")

    def python(self) -> str:
        state, f, bounds = self.state, formula_source(self.state.formula), self._bounds()
        distribution = state.integrate_distribution
        options = "" if bounds == (_EVERYWHERE if distribution else _UNIT_CUBE) else _bounds_source(bounds)
        options += f", distribution={distribution!r}" if distribution else ""
        lines = [f"print(mx.quad({f}, d={state.d}{options}))"]
        has_grid = not is_region(bounds) and (distribution or np.isfinite(bounds).all())
        if has_grid and (not self.answered or self.result.means):  # The limits may hold no probability.
            lines += [
                f"grid = mx.korobov(n={NODES_AN_AXIS}**{state.d}, a={NODES_AN_AXIS}, d={state.d})",
                f'print(mx.integrate({f}, grid, rule="improved"{options}))',
            ]
        return "\n".join(lines)

    def _show_findings(self, found: IntegralFindings) -> None:
        self.equation.show(equation(found))
        self.law.set(text=about_distribution(found), hidden=not found.distribution)
        self.how.set(text=how_found(found))
        if found.ran_out_of_time:
            self.offer_to_run_again()
        self.lessons.set(hidden=not found.means)
        self.no_pictures.set(text=without_pictures(found), hidden=bool(found.means))
        self.mark_outdated(False)
        if not found.means:
            return
        self.means_text.set(text=about_means(found))
        self.means.show(means_figure(found))
        # The times of the last problem fade while those of this one are measured.
        self.speed.set(css="column speed outdated" if found.timings is None else "column speed")
        self.speed.set(hidden=found.timings == ())
        if found.timings:
            self.times_text.set(text=about_speed(found))
            self.times.show(timing_figure(found.timings, found.d))

    def _take(self, example: Example) -> None:
        self.state._replace(
            formula=example.formula,
            d=example.d,
            integrate_box=example.box,
            integrate_distribution=example.distribution,
            integrate_within=FIELDS["integrate_within"].default_value,
        )

    def _choose(self, click: Click) -> None:
        self.state.update(d=int(click.x))

    def _go_on(self, panel: str, **settings: Any) -> None:
        self.state._visit(panel, **{**settings, **self.hand_over(panel)})

    def hand_over(self, panel: str) -> dict[str, Any]:
        state, settings = self.state, {}
        if state.formula != FIELDS["formula"].default_value:
            # An integrand that the visitor has typed into another tab stays there.
            for own in filter(None, map(own_formula, PANELS)):
                if getattr(state, own) in (
                    FIELDS[own].default_value,
                    SERVED_DEFAULTS.get(own),
                    self._handed_over,
                ):
                    settings[own] = state.formula
            self._handed_over = state.formula
        if "steps_formula" in settings and (
            _names_its_variables(state.formula, state.d) or not fits(state.formula, state.steps_d)
        ):
            settings["steps_d"] = state.d
        if panel == "error" and _names_its_variables(state.formula, state.d):
            settings["error_against"] = "N"
        return settings


def _names_its_variables(formula: Any, d: int) -> bool:
    """Whether f has no sum or product over the axes, as x*y has none. Then more axes do not change it."""
    try:
        tree = as_integrand(formula, d).tree
    except FormulaError:
        return False
    return tree is not None and not any(isinstance(node, Reduce) for node in walk(tree))


def _bounds_source(bounds: Bounds) -> str:
    source = repr(bounds[0] if len(bounds) == 1 else list(bounds))
    return ", bounds=" + re.sub(r"(?<=[-( ])inf(?=[,)])", 'float("inf")', source)
