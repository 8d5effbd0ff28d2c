"""Which variables of an integrand matter, and the lattice that is built for them."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mdilr_explorer.engine.anova.result import METHOD_PHRASES, Anova
from mdilr_explorer.figures.model.description import Area, Figure, Line
from mdilr_explorer.figures.subjects.curve_labels import with_labels
from mdilr_explorer.figures.subjects.curves import error_plot
from mdilr_explorer.figures.subjects.variables import variables_figure
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.studies.sweeps.curves import Sweep, error_bound
from mdilr_explorer.studies.variables import (
    SIZES,
    SWEEP_OPTIONS,
    TAILORED,
    USUAL,
    USUAL_WEIGHTS,
    Variables,
    variables,
)
from mdilr_explorer.widgets.state.box import read_box
from mdilr_explorer.widgets.state.fields import formula_source
from mdilr_explorer.widgets.state.state import FIELDS
from mdilr_explorer.widgets.ui.elements import Box, Button, Element, Paragraph, Prose, column, row

from .study import Request, StudyPanel

#: A formula, its dimension and its box.
EXAMPLES = {
    "A few matter": (FIELDS["variables_formula"].default_value, 30, "0, 1"),
    "All, one by one": ("sqrt(1 + sum(x[i]))", 12, "0, 1"),
    "Two together": ("sin(x1) + 7*sin(x2)^2 + 0.1*x3^4*sin(x1)", 3, "-3, 3"),
    "All together": ("2 + cos(4*sum(x[i]))", 20, "0, 1"),
}
_EXAMPLE_FIELDS = ("variables_formula", "variables_d", "variables_box")
_LABELS = {TAILORED: "lattice for f", USUAL: "weights 1/i²", "Sobol": "Sobol'", "Monte Carlo": "Monte Carlo"}
_RIVALS = {
    USUAL: "one for the usual weights $1/i^2$",
    "Sobol": "[[Sobol]] points",
    "Monte Carlo": "[[Monte Carlo]]",
}
# Errors within this factor cannot be told apart with so few repeats.
_LEVEL = 2
# What a mean dimension below each bound says.
_READINGS = {
    1.5: "the variables act mostly one by one, through their [[main effects]]",
    4: "the variables act a few at a time",
    math.inf: "many variables act together, which is hard for any set of points",
}


class VariablesPanel(StudyPanel):
    name = "variables"
    notice = (
        "Lattices work in many dimensions if few variables matter, or if they act one by one. "
        "The [[Sobol' indices|sobol index]] of $f$ tell whether they do."
    )
    watches = frozenset()
    shows_times = False
    less_work = "Lower “Dimension d”"

    def build(self) -> Element:
        controls = self.controls
        self.view = self.figure_view("variables", height=250)
        self.errors = self.figure_view("own lattice", height=280)
        self.examples = {
            example: Button(
                label, partial(self.state._replace, **dict(zip(_EXAMPLE_FIELDS, example, strict=True)))
            )
            for label, example in EXAMPLES.items()
        }
        self.compare = Button(
            "Build its lattice", lambda: self.state.update(variables_compare=True), primary=True
        )
        self.verdict, self.outcome, self.method = Prose(), Prose(), Paragraph(css="caption")
        side = [
            controls.formula("variables_formula"),
            controls.slider("variables_d", "Dimension $d$", 1, 100),
            controls.entry("variables_box", "[[Box]]"),
            self.method,
        ]
        words = column(self.verdict, self.outcome, row(self.compare, self.worker.bar))
        examples = Box("variables-examples", Paragraph("Examples", "caption"), *self.examples.values())
        return self.beside(side, [examples, self.view, Box("variables-payoff", words, self.errors)])

    def refresh(self) -> None:
        state = self.state
        f, d, box = state.variables_formula, state.variables_d, self._box()
        for example, button in self.examples.items():
            button.set(primary=example == (f, d, state.variables_box))
        self.compare.set(hidden=state.variables_compare)
        as_integrand(f, d, box)  # A formula or a box that does not fit d is refused at once.
        self.study(Request(variables, (f, d, box, state.variables_compare)), self._draw)

    def python(self) -> str:
        state = self.state
        f, d, box = formula_source(state.variables_formula), state.variables_d, self._box()
        lines = f"parts = mx.anova({f}, {d}, bounds={box})\nprint(parts)"
        if state.variables_compare:
            options = ", ".join(f"{name}={value!r}" for name, value in SWEEP_OPTIONS.items())
            lines += (
                f"\nusual = {{{USUAL!r}: lambda n: mx.cbc(n, {d}, {USUAL_WEIGHTS!r})}}\n"
                f"print(mx.sweep({f}, n={SIZES}, d={d}, bounds={box},\n"
                f"    weights=parts.weights, lattice=usual, {options}))"
            )
        return lines

    def _box(self) -> tuple[Any, ...]:
        pairs = read_box(self.state.variables_box)
        return pairs[0] if len(pairs) == 1 else pairs

    def _draw(self, found: Variables) -> None:
        parts, errors = found
        self.view.show(variables_figure(parts))
        self.verdict.set(text=_verdict(parts))
        self.method.set(
            text=f"The indices were found {METHOD_PHRASES[parts.method]}, within {parts.error:.0e}."
        )
        self.errors.set(hidden=errors is None)
        self.outcome.set(text=_outcome(errors))
        if errors is not None:
            self.errors.show(_errors_figure(errors))


def _errors_figure(errors: Sweep) -> Figure:
    """Without the reference slopes and the confidence bands, which would crowd so small a plot."""
    plot = error_plot(errors, fits=False)
    layers = [
        layer
        for layer in with_labels(plot, _LABELS)
        if not (isinstance(layer, Area) or (isinstance(layer, Line) and layer.dash == "dotted"))
    ]
    return Figure([replace(plot, layers=layers, title="", note=plot.note if "runs" in plot.note else "")])


def _verdict(parts: Anova) -> str:
    d, dimension = len(parts.total_order), parts.mean_dimension
    count = int(np.searchsorted(np.sort(parts.total_order)[::-1].cumsum(), 0.95 * dimension - 1e-9)) + 1
    leaders = f"**{count:,} of the {d:,} variables** hold 95 % of the bars. " if 2 * count <= d else ""
    reading = next(words for most, words in _READINGS.items() if dimension < most)
    return f"{leaders}The bars add up to the [[mean dimension]], **{dimension:.2f}**: {reading}."


def _outcome(errors: Sweep | None) -> str:
    """How the lattice for f compares at the most points, once all rules have got there."""
    last = {row.curve: row for row in errors or () if row.n == SIZES[-1] and row.error is not None}
    if len(last) < len(_LABELS):
        return "As the [[weights]] of a [[CBC]] search, the bars give a lattice for this $f$."
    opening = f"With {SIZES[-1]:,} points and the [[tent]], the lattice for $f$ is"
    if error_bound(last[TAILORED]) or not (own := last[TAILORED].error):
        return f"{opening} so accurate that its error cannot be measured."
    rivals: dict[str, list[str]] = {}
    for curve, name in _RIVALS.items():
        gain = float((last[curve].error or 0) / own)
        words = "**about level** with" if gain > 1 / _LEVEL else "**less accurate** than"
        if gain >= _LEVEL:
            words = f"**{float(f'{gain:.2g}'):,.0f} times** as accurate as"
        rivals.setdefault(words, []).append(name)
    return f"{opening} {_listed([f'{words} {_listed(names)}' for words, names in rivals.items()])}."


def _listed(items: list[str]) -> str:
    return f"{', '.join(items[:-1])}{',' * (len(items) > 2)} and {items[-1]}" if len(items) > 1 else items[0]
