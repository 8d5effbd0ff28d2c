"""Is it a good lattice? Its merit, its dual, its projections, and how CBC builds a better one."""

from dataclasses import replace
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import format_integer, format_vector
from mdilr_explorer.core.reals import format_real
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.subjects.quality import MarkedLattice, cbc_figure, merit_figure, theorem_figure
from mdilr_explorer.figures.subjects.quality_views import projections_figure
from mdilr_explorer.lattice.merit.weights import Weights
from mdilr_explorer.lattice.rank1 import Lattice, korobov, vector_text
from mdilr_explorer.studies.fourier import Aliasing, aliasing
from mdilr_explorer.studies.iterations import fewest
from mdilr_explorer.studies.quality import (
    MeritCurve,
    MeritSettings,
    cbc_step,
    cbc_vector,
    merit_against_a,
    shift_along,
    worst_pair,
)
from mdilr_explorer.widgets.state.state import LATTICE_FIELDS
from mdilr_explorer.widgets.ui.elements import Box, Button, Element, Facts, HtmlTable, Paragraph, column, row
from mdilr_explorer.widgets.ui.figure_view import Click
from mdilr_explorer.widgets.ui.panel import Panel
from mdilr_explorer.widgets.ui.worker import Worker

from .vector_files import VectorFiles

_VIEWS = {"merit": "Merit against a", "dual": "Dual lattice", "projections": "Projections", "cbc": "CBC"}
_NOTICES = {
    "merit": "The a with the fewest iterations is seldom the best lattice. Click a point to choose its a.",
    "dual": "The error is the sum of the Fourier coefficients that the dual lattice hits. Try another a.",
    "projections": "A lattice can look even on most pairs of axes and still leave wide gaps on one.",
    "cbc": "CBC tries every candidate for one component, keeps the best, and never goes back.",
}
_MERITS: dict[str, tuple[str, dict[str, Any]]] = {
    "p2": ("P₂", {}),
    "p4": ("P₄", {"alpha": 4}),
    "p6": ("P₆", {"alpha": 6}),
    "unanchored": ("Sobolev error, unanchored", {"merit": "worst_case_error"}),
    "anchored": ("Sobolev error, anchored at 1", {"merit": "worst_case_error", "anchor": 1}),
}
_NOT_PERIODIC = (
    "f jumps between opposite edges, so its coefficients fall too slowly for the theorem: "
    "much of the error lies outside any picture. Compare the Periodic integrand."
)
_LISTED_TERMS = 3
_FEWEST_CBC_STEPS = 8
_MOST_PROJECTED_AXES = 10
_MOST_PROJECTED_POINTS = 50_000


class QualityPanel(Panel):
    name = "quality"
    notice = _NOTICES["merit"]
    watches = LATTICE_FIELDS

    def build(self) -> Element:
        controls = self.controls
        self.worker = Worker()
        self.views = {
            "merit": self.figure_view("merit", height=400, on_click=self._choose),
            "dual": self.figure_view("dual", height=385),
            "projections": self.figure_view("projections", height=500),
            "cbc": self.figure_view("cbc", height=430),
        }
        self.terms = HtmlTable("The coefficients that are hit")
        self.measure = Box(
            "group",
            controls.select("quality_merit", "Merit", {key: words for key, (words, _) in _MERITS.items()}),
            controls.entry("quality_weights", "Weight γ of axis i", code=True),
            controls.entry("quality_orders", "Weight Γ of a set of i axes", code=True, placeholder="1"),
        )
        self.formula = controls.formula("quality_formula")
        self.shift = controls.slider("quality_shift", "Shift", 0, 1, step=0.01)
        self.player = controls.player("quality_step", "Component", 1, _FEWEST_CBC_STEPS, step=1)
        self.table, self.facts, self.notes = (
            HtmlTable("The marked lattices"),
            Facts(),
            Paragraph(css="caption"),
        )
        self.adopt, self.files = Button("Use the best a", self._adopt), VectorFiles(self.state, self._shift)
        self._offered: Lattice | None = None
        side = [controls.lattice(), self.measure, self.formula, self.shift, self.files]
        content = [self.player, *self.views.values(), self.table, self.facts]
        self.beside_notes = column(self.terms)
        actions = row(self.beside_notes, column(self.notes, row(self.adopt, self.worker.bar)))
        switch = controls.switch("quality_view", "View", _VIEWS)
        return self.beside(side, [switch, *content, actions], broad=True)

    def refresh(self) -> None:
        view = self.state.quality_view
        self.worker.cancel()
        self.files.sync()
        self._offer(None)
        self.notice_text.set(text=_NOTICES[view])
        wanted: dict[str, list[Element]] = {
            "merit": [self.measure, self.table, self.adopt],
            "dual": [self.formula, self.shift, self.beside_notes],
            "projections": [self.shift],
            "cbc": [self.measure, self.player, self.facts, self.adopt],
        }
        for element in {*self.views.values(), *(element for group in wanted.values() for element in group)}:
            element.set(hidden=element is not self.views[view] and element not in wanted[view])
        if "quality_view" in self.changed:
            self.facts.show({})
            self.notes.set(text="")
        getattr(self, f"_start_{view}")()

    def leave(self) -> None:
        self.worker.cancel()

    def wait(self) -> None:
        self.worker.wait()

    def python(self) -> str:
        state, options = self.state, _MERITS[self.state.quality_merit][1]
        if state.quality_view == "projections":
            return (
                "pairs = [(i, k) for k in range(min(lattice.d, 10)) for i in range(k)]\n"
                "shortest = {pair: lattice.shortest_dual(axes=pair) for pair in pairs}"
            )
        if state.quality_view == "dual":
            return "print(lattice.shortest_dual(axes=(0, 1)[: lattice.d]))"
        arguments = "".join(f", {name}={value!r}" for name, value in options.items())
        order = f", order={state.quality_orders!r}" * bool(state.quality_orders)
        search, d = ("best_korobov", "lattice.d") if state.quality_view == "merit" else ("cbc", self._steps())
        judge = options.get("merit", "p_alpha")
        own = "".join(f", {name}={value!r}" for name, value in options.items() if name != "merit")
        return (
            f"weights = mx.Weights({state.quality_weights!r}{order})\n"
            f"best = mx.{search}(lattice.n, {d}, weights=weights{arguments})\n"
            f"print(best, mx.{judge}(best, weights=weights{own}))"
        )

    def _measure(self) -> MeritSettings:
        weights = Weights(self.state.quality_weights, order=self.state.quality_orders or None)
        return MeritSettings(weights, **_MERITS[self.state.quality_merit][1])

    def _shift(self) -> list[float] | None:
        """The shift of the points on show."""
        return None if self.shift.props["hidden"] else shift_along(self.state.quality_shift, self.state.d)

    def _choose(self, click: Click) -> None:
        if click.id is not None:
            self.state.update(a=click.id)

    def _offer(self, lattice: Lattice | None) -> None:
        self._offered = lattice
        self.adopt.set(disabled=lattice is None)

    def _adopt(self) -> None:
        if self._offered is not None:
            self.state.update(lattice=self._offered)

    def _start_merit(self) -> None:
        lattice, measure = self.state.lattice, self._measure()
        n, d = lattice.n, lattice.d
        self.adopt.set(label="Use the best a")

        def compute() -> tuple[MeritCurve, list[MarkedLattice]]:
            curve, quick = _checked(merit_against_a(n, d, measure)), korobov(n, fewest(n, d).a, d)
            best = "best a" if curve.complete else "best a tried"
            return curve, [
                MarkedLattice("fewest iterations", "improved", quick.a, measure.of(quick)),
                MarkedLattice(best, "best", curve.candidates[curve.best], curve.merits[curve.best]),
                MarkedLattice(
                    "your z" if lattice.a is None else "your a", "accent", lattice.a, measure.of(lattice)
                ),
            ]

        def show(found: tuple[MeritCurve, list[MarkedLattice]]) -> None:
            curve, choices = found
            self.views["merit"].show(merit_figure(n, d, curve, choices, measure.name))
            header = ["Lattice", "a", measure.name, "Times the best", "Iterations"]
            self.table.show(header, [_row(choice, choices[1], lattice) for choice in reversed(choices)])
            self.notes.set(text="With d = 1 every a gives the same points." * (d == 1))
            self._offer(korobov(n, curve.candidates[curve.best], d))

        self.worker.run(compute, show, on_error=self.report)

    def _start_dual(self) -> None:
        state = self.state
        plane = (
            korobov(state.n, state.a, 2) if len(state.z or ()) < 2 else Lattice(state.n, (state.z or ())[:2])
        )
        formula, shift = state.quality_formula, shift_along(state.quality_shift, 2)
        notes = [f"This view is for two dimensions, so it takes z = ({vector_text(plane)})."] * (state.d != 2)
        notes += [f"The shift Δ = ({shift[0]:g}, {shift[1]:g}) turns each coefficient by 2π·h·Δ."] * any(
            shift
        )

        def compute() -> tuple[Aliasing, Figure]:
            found = aliasing(formula, plane, shift)
            return found, theorem_figure(plane, shift, found)

        def show(result: tuple[Aliasing, Figure]) -> None:
            found, figure = result
            self.views["dual"].show(figure)
            self.terms.show(["Dual vectors", "Their coefficients"], _terms(found))
            self.notes.set(text=" ".join(notes + [_NOT_PERIODIC] * (not found.spectrum.periodic)))

        self.worker.run(compute, show, on_error=self.report)

    def _start_projections(self) -> None:
        lattice, amount = self.state.lattice, self.state.quality_shift
        drawn = lattice.d if lattice.d <= _MOST_PROJECTED_AXES else 5
        # A tall figure has its own note far down the page.
        if lattice.n * drawn * (drawn - 1) // 2 > _MOST_PROJECTED_POINTS:
            self.notice_text.set(text=f"{_NOTICES['projections']} Only a part of the points is drawn.")

        def compute() -> tuple[Figure, str]:
            axes, note = _projected_axes(lattice)
            shift = [shift_along(amount, lattice.d)[axis] for axis in axes]
            figure = projections_figure(lattice, axes, _MOST_PROJECTED_POINTS, shift)
            return replace(figure, columns=min(len(figure.plots), 3 if len(axes) < 5 else 5)), note

        def show(result: tuple[Figure, str]) -> None:
            self.views["projections"].show(result[0])
            self.notes.set(text=result[1])

        self.worker.run(compute, show, on_error=self.report)

    def _steps(self) -> int:
        """A few components even at d = 2, unless the weights are a list that ends sooner."""
        product = self._measure().weights.product
        most = len(product) if isinstance(product, tuple) else _FEWEST_CBC_STEPS
        return max(self.state.d, min(most, _FEWEST_CBC_STEPS))

    def _start_cbc(self) -> None:
        n, measure, steps = self.state.n, self._measure(), self._steps()
        step = min(self.state.quality_step, steps)
        self.player.set(high=max(steps, 2), seconds=min(steps, 30))
        self.adopt.set(label="Use this vector")

        def compute() -> tuple[Lattice, MeritCurve, Figure]:
            z = cbc_vector(n, steps, measure)
            built, curve = Lattice(n, z[:step]), _checked(cbc_step(n, z, step, measure))
            return built, curve, cbc_figure(built, curve, measure.name)

        def show(result: tuple[Lattice, MeritCurve, Figure]) -> None:
            built, curve, figure = result
            self.views["cbc"].show(figure)
            merit = format_real(curve.merits[curve.best], 4)
            self.facts.show({"Vector so far": f"({format_vector(built.z, 12)})", measure.name: merit})
            self._offer(built)

        self.worker.run(compute, show, on_error=self.report)


def _checked(curve: MeritCurve) -> MeritCurve:
    if not max(curve.merits) > 0:
        raise InputError("With these weights every merit here is zero. Give the first axes positive weights.")
    return curve


def _row(choice: MarkedLattice, best: MarkedLattice, own: Lattice) -> list[str]:
    lattice = own if choice.a is None else korobov(own.n, choice.a, own.d)
    return [
        choice.name,
        "" if choice.a is None else format_integer(choice.a),
        format_real(choice.merit, 4),
        format_real(choice.merit / best.merit, 3),
        format_integer(lattice.grid().iterations),
    ]


def _terms(found: Aliasing) -> list[list[str]]:
    accuracy, rest = found.spectrum.accuracy, found.terms[_LISTED_TERMS:]
    rows = [
        (f"±({format_vector(h)})", term)
        for h, term in zip(found.hits[:_LISTED_TERMS].tolist(), found.terms, strict=False)
    ]
    rows += [
        (f"{2 * len(rest):,} more in the picture", rest.sum()),
        ("the rest, by difference", found.error - found.terms.sum()),
        ("Rule minus integral", found.error),
    ]
    return [
        [name, f"{value:+.3e}" if abs(value) > accuracy else f"0 ± {accuracy:.0e}"] for name, value in rows
    ]


def _projected_axes(lattice: Lattice) -> tuple[list[int], str]:
    """All axes if they are few; else five that include the worst pair. With a sentence on the choice."""
    if lattice.d <= _MOST_PROJECTED_AXES:
        return list(range(lattice.d)), "Raise d to compare several pairs." * (lattice.d == 2)
    pair, compared = worst_pair(lattice)
    axes = sorted([*pair, *(axis for axis in range(5) if axis not in pair)][:5])
    among = "all pairs" if compared == lattice.d else f"the pairs among the first {compared} axes"
    return axes, f"Of {among}, (x{pair[0] + 1}, x{pair[1] + 1}) leaves the widest gap."
