"""Is it a good lattice? Its merit, its dual, its projections, and how CBC builds a better one."""

from functools import partial

from mdilr_explorer.core.integers import format_integer, format_vector
from mdilr_explorer.core.reals import Real, format_real
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.subjects.quality import MarkedLattice
from mdilr_explorer.lattice.rank1 import Lattice, korobov, vector_text
from mdilr_explorer.studies.fourier import Aliasing
from mdilr_explorer.studies.lattices import LatticeKey, key_of, plane_of
from mdilr_explorer.studies.quality import shift_along
from mdilr_explorer.widgets.state.state import LATTICE_FIELDS
from mdilr_explorer.widgets.ui.elements import Box, Button, Element, Facts, HtmlTable, Prose, column, row
from mdilr_explorer.widgets.ui.figure_view import Click

from . import quality_requests as requests
from .quality_requests import MERITS, MeritChoice
from .study import Request, StudyPanel
from .vector_files import VectorFiles

_VIEWS = {
    "merit": "Merit against $a$",
    "dual": "Dual lattice",
    "projections": "Projections",
    "cbc": "CBC search",
}
_NOTICES = {
    "merit": "Each point is a [[Korobov]] lattice, scored by a [[figure of merit|merit]]. The one with the "
    "fewest [[iterations]] is seldom the best. Click a point to choose its $a$.",
    "dual": "The error of the [[lattice rule (SLR)|slr]] is the sum of the [[Fourier coefficients]] of $f$ "
    "that the [[dual lattice]] hits. A good $a$ keeps its diamonds off the shaded part.",
    "projections": "Each square shows the same points on one pair of axes, a [[projection]]. A lattice can "
    "look even on most pairs, and still leave wide gaps on one.",
    "cbc": "A [[component-by-component (CBC)|cbc]] search tries every candidate for the next entry of $z$, "
    "keeps the one with the best [[merit]], and never goes back.",
}
_NOT_PERIODIC = (
    "$f$ jumps between opposite edges, so its coefficients fall slowly, and much of the error lies outside "
    "any picture. Choose “Periodic” under “Integrand” to compare."
)
_LISTED_TERMS = 3
_FEWEST_CBC_STEPS = 8
_EXTENDED_AXES = 6


class QualityPanel(StudyPanel):
    name = "quality"
    shows_times = False
    notice = _NOTICES["merit"]
    watches = LATTICE_FIELDS

    def build(self) -> Element:
        controls = self.controls
        self.views = {
            "merit": self.figure_view("merit", height=400, on_click=self._choose),
            "dual": self.figure_view("dual", height=385),
            "projections": self.figure_view("projections", height=560),
            "cbc": self.figure_view("cbc", height=430),
        }
        self.terms = HtmlTable("The coefficients that are hit")
        self.measure = Box(
            "group",
            controls.select("quality_merit", "[[Merit]]", {key: words for key, (words, _) in MERITS.items()}),
            controls.entry("quality_weights", "[[Weight|weights]] $γ$ of axis $i$", code=True),
            controls.entry("quality_orders", "Weight Γ of a set of $i$ axes", code=True, placeholder="1"),
        )
        self.formula = controls.formula("quality_formula")
        self.shift = controls.slider("quality_shift", "[[Shift]]", 0, 1, step=0.01)
        self.player = controls.player("quality_step", "Component", 1, _FEWEST_CBC_STEPS, step=1, main=True)
        self.table, self.facts, self.notes = (
            HtmlTable("The marked lattices"),
            Facts(),
            Prose(css="caption"),
        )
        self.adopt, self.files = Button("Use the best $a$", self._adopt), VectorFiles(self.state, self._shift)
        self._offered: Lattice | None = None
        self.extend = controls.checkbox("quality_extend", "Continue $z$ to six axes")
        self.lattice = controls.lattice()
        side = [self.lattice, self.extend, self.measure, self.formula, self.shift, self.files]
        content = [*self.views.values(), self.player, self.table, self.facts]
        self.beside_notes = column(self.terms)
        actions = row(self.beside_notes, column(self.notes, row(self.adopt, self.worker.bar)))
        switch = controls.switch("quality_view", "View", _VIEWS)
        return self.beside(side, [switch, *content, actions], broad=True)

    def refresh(self) -> None:
        view = self.state.quality_view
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
        self.extend.set(hidden=view != "projections" or not self._can_extend())
        self.lattice.a.set(main=view != "cbc")
        if "quality_view" in self.changed:
            self.facts.show({})
            self.notes.set(text="")
        getattr(self, f"_start_{view}")()

    def python(self) -> str:
        state, options = self.state, MERITS[self.state.quality_merit][1]
        if state.quality_view == "projections":
            extended = f"lattice = mx.korobov(lattice.n, lattice.a, {_EXTENDED_AXES})\n"
            return (extended if self._is_extended() else "") + (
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

    def _choice(self) -> MeritChoice:
        return MeritChoice(self.state.quality_merit, self.state.quality_weights, self.state.quality_orders)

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
        lattice, choice = self.state.lattice, self._choice()
        self.adopt.set(label="Use the best $a$")
        request = Request(requests.merits, (key_of(lattice), choice))
        self.study(request, partial(self._show_merits, lattice, choice.settings().name))

    def _show_merits(self, own: Lattice, merit: str, result: tuple[Figure, list[MarkedLattice]]) -> None:
        figure, marked = result
        best = marked[1]
        assert best.a is not None
        self.views["merit"].show(figure)
        header = ["Lattice", "$a$", f"[[{merit}|merit]]", "Times the best", "[[Iterations]]"]
        self.table.show(header, [_row(choice, best, own) for choice in reversed(marked)])
        coprime = "Only an $a$ that is [[coprime]] to $n$ can be the best."
        self.notes.set(text="With $d$ = 1 every $a$ gives the same points." if own.d == 1 else coprime)
        self._offer(korobov(own.n, best.a, own.d))

    def _start_dual(self) -> None:
        state = self.state
        plane, shift = plane_of(state.n, state.a, state.z), shift_along(state.quality_shift, 2)
        notes = []
        if state.d != 2:
            notes.append(f"This view is for two dimensions, so it takes $z$ = ({vector_text(plane)}).")
        if any(shift):
            notes.append(f"The shift Δ = ({shift[0]:g}, {shift[1]:g}) turns each coefficient by 2π·$h$·Δ.")
        request = Request(requests.dual, (state.quality_formula, key_of(plane), state.quality_shift))
        self.study(request, partial(self._show_dual, notes))

    def _show_dual(self, notes: list[str], result: tuple[Figure, Aliasing]) -> None:
        figure, found = result
        self.views["dual"].show(figure)
        self.terms.show(["Dual vectors $h$", "Their coefficients"], _terms(found))
        self.notes.set(text=" ".join(notes if found.spectrum.periodic else [*notes, _NOT_PERIODIC]))

    def _can_extend(self) -> bool:
        """In one or two dimensions there are no pairs to compare, but a Korobov vector can be continued."""
        return self.state.d <= 2 and self.state.z is None

    def _is_extended(self) -> bool:
        return self.state.quality_extend and self._can_extend()

    def _start_projections(self) -> None:
        state, remark = self.state, ""
        lattice = state.lattice
        if self._is_extended():
            lattice = korobov(state.n, state.a, _EXTENDED_AXES)
            remark = "To have pairs to compare, this view takes $z = (1, a, a^2, …, a^5)$."
        elif lattice.d <= 2:
            remark = "Raise “Dimension $d$” to compare several pairs."
        # A tall figure has its own note far down the page.
        if requests.is_thinned(lattice):
            self.notice_text.set(text=f"{_NOTICES['projections']} Only a part of the points is drawn.")
        request = Request(requests.projections, (key_of(lattice), state.quality_shift))
        self.study(request, partial(self._show_projections, remark))

    def _show_projections(self, remark: str, result: tuple[Figure, str]) -> None:
        self.views["projections"].show(result[0])
        self.notes.set(text=remark or result[1])

    def _steps(self) -> int:
        """A few components even at d = 2, unless the weights are a list that ends sooner."""
        product = self._choice().settings().weights.product
        most = len(product) if isinstance(product, tuple) else _FEWEST_CBC_STEPS
        return max(self.state.d, min(most, _FEWEST_CBC_STEPS))

    def _start_cbc(self) -> None:
        choice, steps = self._choice(), self._steps()
        self.player.set(high=max(steps, 2), seconds=min(steps, 30))
        self.adopt.set(label="Use this vector")
        request = Request(
            requests.cbc_choice, (self.state.n, steps, min(self.state.quality_step, steps), choice)
        )
        self.study(request, partial(self._show_cbc, choice.settings().name))

    def _show_cbc(self, name: str, result: tuple[Figure, LatticeKey, Real]) -> None:
        figure, key, merit = result
        built = key.lattice()
        self.views["cbc"].show(figure)
        vector = f"({format_vector(built.z, 12)})"
        self.facts.show({"[[Generating vector]] so far": vector, f"[[{name}|merit]]": format_real(merit, 4)})
        self._offer(built)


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
