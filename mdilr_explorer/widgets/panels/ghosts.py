"""The nodes of the grid that no point reaches: where they are, how many, and what they do to a rule."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.reals import format_real
from mdilr_explorer.engine import RULES
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.subjects.ghosts import count_figure, rules_figure, with_errors
from mdilr_explorer.figures.subjects.views import lattice_figure
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.lattice.grid.counts import ghost_text, shape_text
from mdilr_explorer.lattice.rank1 import Lattice, korobov
from mdilr_explorer.studies.ghosts import RuleError, RuleErrors, ghost_counts, parameters_around, rule_errors
from mdilr_explorer.studies.lattices import LatticeKey, key_of
from mdilr_explorer.widgets.state.fields import formula_source
from mdilr_explorer.widgets.state.state import VIEW_FIELDS
from mdilr_explorer.widgets.ui.elements import Element, Facts, HtmlTable, Prose, row
from mdilr_explorer.widgets.ui.figure_view import Click

from .estimates import integral_text, reasons
from .lattice import MAX_POINTS, Aspect
from .planes import integer_source, plane_note, plane_of, plane_source
from .study import Request, StudyPanel
from .words import rule_term, with_variables

_VIEWS = {"where": "Where they lie", "count": "How many, against $a$", "rules": "What the three rules sample"}
_LATTICE_FIELDS = {"where": ("a", "d", "z"), "count": ("a", "d"), "rules": ("a", "z")}
_NOTICES = {
    "where": "[[Ghosts]] fill the gaps at the ends of the [[grid]]'s lines. Carried back to the [[lattice]], "
    "they all fall on or beyond the edge of the unit cube.",
    "count": "There is no [[ghost]] exactly when $a^(d−1)$ divides $n$. Click a point to choose its $a$.",
    "rules": f"[[Ghosts]] make the {rule_term('completed')} sample $f$ outside the square. "
    f"The {rule_term('improved')} lie evenly inside it.",
}
_NO_CHAIN = (
    "This $z$ is not a [[divisor chain]]: no map carries its empty nodes back, so they are no [[ghosts]]."
)
_NO_GHOST = "Here the points fill their [[grid]], so there is no [[ghost]]. Change $n$ or $a$ to make some."
_NODES = {
    "lattice": "the lattice points",
    "completed": "the points and the ghosts",
    "improved": "the middle of each cell",
}
_WHICH_IS_THE_PAPERS = (
    "The paper's text calls the completed rule Imp-LR, but we find that its tables use the cell centres."
)
_SECONDS_A_RULE = 4.0
_MAX_NODES = 3000


def _rules_and_errors(f: Any, key: LatticeKey) -> Iterator[tuple[Figure, RuleErrors | None]]:
    """The picture first, since the errors may have to wait for the integral."""
    integrand, plane = as_integrand(f, 2), key.lattice()
    figure = rules_figure(integrand, plane, _MAX_NODES)
    yield figure, None
    found = rule_errors(f, plane, _SECONDS_A_RULE)
    yield with_errors(figure, found.errors), found


class GhostsPanel(StudyPanel):
    name = "ghosts"
    shows_times = False
    notice = _NOTICES["where"]
    watches = StudyPanel.watches | VIEW_FIELDS

    def build(self) -> Element:
        self.parameters = range(0)
        self.where = self.figure_view("ghosts", height=500)
        self.count = self.figure_view("ghost-count", height=480, on_click=self._choose)
        self.rules = self.figure_view("rules", height=400)
        self.lattice = self.controls.lattice()
        self.aspect = Aspect(self, self.where)
        self.formula = self.controls.formula()
        self.facts, self.notes, self.table = Facts(), Prose(css="caption"), HtmlTable("The three rules")
        switch = self.controls.switch("ghosts_view", "View", _VIEWS)
        return self.beside(
            [self.lattice, self.aspect, self.formula],
            [
                row(switch, self.worker.bar),
                self.where,
                self.count,
                self.rules,
                self.facts,
                self.table,
                self.notes,
            ],
            broad=True,
            main=self.lattice.a,
        )

    def refresh(self) -> None:
        view = self.state.ghosts_view
        if view != "rules":
            self.leave()
        self.notice_text.set(text=_NOTICES[view])
        owners: dict[str, list[Element]] = {
            "where": [self.where, self.aspect],
            "count": [self.count],
            "rules": [self.rules, self.formula, self.table, self.worker.bar],
        }
        for owner, elements in owners.items():
            for element in elements:
                element.set(hidden=owner != view)
        self.lattice.show_only(_LATTICE_FIELDS[view])
        self.facts.set(hidden=view == "rules")
        {"where": self._show_where, "count": self._show_count, "rules": self._show_rules}[view]()

    def python(self) -> str:
        state = self.state
        if state.ghosts_view == "where":
            return f"print(lattice.grid())\n{self.aspect.drawing(('completed', 'ghosts'))}"
        if state.ghosts_view == "count":
            ends = (integer_source(self.parameters.start), integer_source(self.parameters.stop))
            return (
                f"parameters = range({', '.join(ends)})\n"
                "ghosts = [mx.korobov(lattice.n, a, lattice.d).grid().ghost_count for a in parameters]"
            )
        plane = plane_of(self.state)
        rules = RULES if plane.grid().is_chain else ("lattice", "improved")
        return (
            f"{plane_source(plane)}\n"
            f"for rule in {rules!r}:\n"
            f"    print(rule, mx.integrate({formula_source(state.formula)}, plane, rule=rule).value)"
        )

    def _show_where(self) -> None:
        lattice = self.state.lattice
        axes = self.aspect.sync()
        if not lattice.grid().is_chain:
            self.notice_text.set(text=_NO_CHAIN)
        elif lattice.grid().size == lattice.n:
            self.notice_text.set(text=_NO_GHOST)
        self.where.show(lattice_figure(lattice, ("completed", "ghosts"), axes=axes, limit=MAX_POINTS))
        self._show_facts(lattice, *map(with_variables, lattice.grid().notes))

    def _show_count(self) -> None:
        n, a, d = self.state.n, self.state.a, self.state.d
        parameters = parameters_around(n, a, d)
        self.count.show(count_figure(n, a, d, parameters, ghost_counts(n, d, parameters)))
        self.parameters = parameters
        own = "" if self.state.z is None else "These are [[Korobov]] lattices, not your own $z$."
        self._show_facts(korobov(n, a, d), own)

    def _show_facts(self, lattice: Lattice, *notes: str) -> None:
        grid = lattice.grid()
        points, nodes = format_integer(lattice.n), format_integer(grid.size)
        missed = "[[Ghosts]] $n$*" if grid.is_chain else "Empty nodes"
        self.facts.show(
            {"Points $n$": points, missed: ghost_text(grid), "[[Nodes]]": nodes, "[[Grid]]": shape_text(grid)}
        )
        self.notes.set(text=" ".join(notes).strip())

    def _choose(self, click: Click) -> None:
        if click.id is not None:
            self.state.update(a=self.parameters[click.id])

    def _show_rules(self) -> None:
        plane = plane_of(self.state)
        if not plane.grid().is_chain or plane.grid().size == plane.n:
            self.notice_text.set(text=_NO_GHOST if plane.grid().is_chain else _NO_CHAIN)
        notes = [*filter(None, [plane_note(self.state, plane)]), _WHICH_IS_THE_PAPERS]
        self.notes.set(text=" ".join(notes))
        request = Request(_rules_and_errors, (self.state.formula, key_of(plane)))
        self.study(request, partial(self._draw_rules, plane, notes))

    def _draw_rules(self, plane: Lattice, notes: list[str], result: tuple[Figure, RuleErrors | None]) -> None:
        figure, found = result
        self.rules.show(figure)
        size = format_integer(plane.grid().size)
        counts = [format_integer(plane.n), size if plane.grid().is_chain else "", size]
        numbers = [["…", "…"]] * 3 if found is None else [_cells(error) for error in found.errors]
        rows = [
            [rule_term(rule), _NODES[rule], n, *cells]
            for rule, n, cells in zip(RULES, counts, numbers, strict=True)
        ]
        relative = found is None or all(error.relative for error in found.errors)
        header = ["Rule", "Samples $f$ at", "Nodes", "Value", "[[Relative error]]" if relative else "Error"]
        self.table.show(header, [*rows, ["the [[integral]]", "", "", integral_text(found, 9), ""]])
        self.notes.set(text="\n".join([*reasons(found), " ".join(notes)]))


def _cells(found: RuleError) -> list[str]:
    return ["none" if found.value is None else format_real(found.value, 9), found.error_text(4)]
