"""The nodes of the grid that no point reaches: where they are, how many, and what they do to a rule."""

from collections.abc import Iterator

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.reals import Real, format_real
from mdilr_explorer.engine import RULES
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.subjects.ghosts import count_figure, rules_figure, with_errors
from mdilr_explorer.figures.subjects.views import lattice_figure
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.lattice.grid.counts import ghost_text, shape_text
from mdilr_explorer.lattice.rank1 import Lattice, korobov, vector_text
from mdilr_explorer.studies.ghosts import RuleError, ghost_counts, parameters_around, rule_errors
from mdilr_explorer.widgets.state.state import VIEW_FIELDS
from mdilr_explorer.widgets.ui.elements import Box, Element, Facts, HtmlTable, Paragraph
from mdilr_explorer.widgets.ui.figure_view import Click
from mdilr_explorer.widgets.ui.panel import Panel
from mdilr_explorer.widgets.ui.worker import Worker

from .lattice import MAX_POINTS, Aspect

_VIEWS = {"where": "Where they lie", "count": "How many, against a", "rules": "What the three rules sample"}
_NOTICES = {
    "where": "Ghosts fill the gaps at the ends of the grid's lines; carried back, all fall outside the cube.",
    "count": "There is no ghost exactly when aᵈ⁻¹ divides n. Click a point to choose its a.",
    "rules": "With the ghosts, f is sampled outside the square; at cell centres, evenly inside it.",
}
_NO_CHAIN = "This z is not a divisor chain: its empty nodes are no ghosts, since no map carries them back."
_NO_GHOST = "Here the points fill their grid, so there is no ghost. Change n or a to make some."
_NODES = {
    "lattice": "the lattice points (the paper's SLR)",
    "completed": "the points and the ghosts (Imp-LR in the paper's text)",
    "improved": "the cell centres (Imp-LR and MDI-LR in its tables, by our inference)",
}
_SECONDS_A_RULE = 4.0
_MAX_NODES = 3000

Errors = tuple[list[RuleError], Real, Real]


class GhostsPanel(Panel):
    name = "ghosts"
    notice = _NOTICES["where"]
    watches = Panel.watches | VIEW_FIELDS

    def build(self) -> Element:
        self.worker = Worker()
        self.parameters = range(0)
        self.where = self.figure_view("ghosts", height=500)
        self.count = self.figure_view("ghost-count", height=480, on_click=self._choose)
        self.rules = self.figure_view("rules", height=400)
        lattice = self.controls.lattice()
        self.aspect = Aspect(self, self.where)
        self.formula = self.controls.formula()
        self.facts, self.notes, self.table = Facts(), Paragraph(css="caption"), HtmlTable("The three rules")
        self.results = Box("column", self.table, self.worker.bar)
        switch = self.controls.switch("ghosts_view", "View", _VIEWS)
        return self.beside(
            [lattice, self.aspect, self.formula],
            [switch, self.where, self.count, self.rules, self.facts, self.notes, self.results],
            broad=True,
        )

    def refresh(self) -> None:
        view = self.state.ghosts_view
        self.worker.cancel()
        self.notice_text.set(text=_NOTICES[view])
        owners: dict[str, list[Element]] = {
            "where": [self.where, self.aspect],
            "count": [self.count],
            "rules": [self.rules, self.formula, self.results],
        }
        for owner, elements in owners.items():
            for element in elements:
                element.set(hidden=owner != view)
        self.facts.set(hidden=view == "rules")
        {"where": self._show_where, "count": self._show_count, "rules": self._show_rules}[view]()

    def leave(self) -> None:
        self.worker.cancel()

    def wait(self) -> None:
        self.worker.wait()

    def python(self) -> str:
        state = self.state
        if state.ghosts_view == "where":
            return f"print(lattice.grid())\n{self.aspect.drawing(('completed', 'ghosts'))}"
        if state.ghosts_view == "count":
            ends = (_source(self.parameters.start), _source(self.parameters.stop))
            return (
                f"parameters = range({', '.join(ends)})\n"
                "ghosts = [mx.korobov(lattice.n, a, lattice.d).grid().ghost_count for a in parameters]"
            )
        plane = self._plane()
        rules = RULES if plane.grid().is_chain else ("lattice", "improved")
        return (
            f"plane = mx.Lattice(lattice.n, ({', '.join(map(_source, plane.z))}))\n"
            f"for rule in {rules!r}:\n"
            f"    print(rule, mx.integrate({state.formula!r}, plane, rule=rule).value)"
        )

    def _show_where(self) -> None:
        lattice = self.state.lattice
        axes = self.aspect.sync()
        if not lattice.grid().is_chain:
            self.notice_text.set(text=_NO_CHAIN)
        elif lattice.grid().size == lattice.n:
            self.notice_text.set(text=_NO_GHOST)
        self.where.show(lattice_figure(lattice, ("completed", "ghosts"), axes=axes, limit=MAX_POINTS))
        self._show_facts(lattice, *lattice.grid().notes)

    def _show_count(self) -> None:
        n, a, d = self.state.n, self.state.a, self.state.d
        parameters = parameters_around(n, a, d)
        self.count.show(count_figure(n, a, d, parameters, ghost_counts(n, d, parameters)))
        self.parameters = parameters
        own = (
            "" if self.state.z is None else "These are Korobov lattices of the same n and d, not your own z."
        )
        self._show_facts(korobov(n, a, d), own)

    def _show_facts(self, lattice: Lattice, *notes: str) -> None:
        grid = lattice.grid()
        points, nodes = format_integer(lattice.n), format_integer(grid.size)
        missed = "Ghosts n*" if grid.is_chain else "Empty nodes"
        self.facts.show(
            {"Points n": points, missed: ghost_text(grid), "Nodes": nodes, "Shape": shape_text(grid)}
        )
        self.notes.set(text=" ".join(notes).strip())

    def _choose(self, click: Click) -> None:
        if click.id is not None:
            self.state.update(a=self.parameters[click.id])

    def _plane(self) -> Lattice:
        """The state's lattice in two dimensions."""
        state = self.state
        return korobov(state.n, state.a, 2) if len(state.z or ()) < 2 else Lattice(state.n, state.z[:2])

    def _show_rules(self) -> None:
        plane = self._plane()
        integrand = as_integrand(self.state.formula, 2)
        other = f"f can be drawn for d = 2 only, so this view takes z = ({vector_text(plane)})."
        self.notes.set(text="" if self.state.d == 2 else other)

        def snapshots() -> Iterator[tuple[Figure, Errors | None]]:
            figure = rules_figure(integrand, plane, _MAX_NODES)
            yield figure, None
            found = rule_errors(integrand, plane, _SECONDS_A_RULE)
            yield with_errors(figure, found[0]), found

        def show(snapshot: tuple[Figure, Errors | None]) -> None:
            self.rules.show(snapshot[0])
            self._show_table(plane, snapshot[1])

        self.worker.stream(snapshots, show, on_error=self.report)

    def _show_table(self, plane: Lattice, found: Errors | None) -> None:
        size = format_integer(plane.grid().size)
        counts = [format_integer(plane.n), size if plane.grid().is_chain else "", size]
        numbers = [["…", "…"]] * 3 if found is None else [_cells(error) for error in found[0]]
        rows = [
            [rule, _NODES[rule], n, *cells] for rule, n, cells in zip(_NODES, counts, numbers, strict=True)
        ]
        integral = ["…", "…"] if found is None else [format_real(found[1], 9), _accuracy(*found[1:])]
        self.table.show(
            ["Rule", "Samples f at", "Nodes", "Value", "Error"], [*rows, ["integral", "", "", *integral]]
        )
        reasons = [f"{error.rule}: {error.reason}" for error in found[0] if error.reason] if found else []
        if reasons:
            self.notes.set(text="\n".join([self.notes.props["text"], *reasons]).strip())


def _cells(found: RuleError) -> list[str]:
    return ["none", ""] if found.error is None else [format_real(found.value, 9), format_real(found.error, 4)]


def _accuracy(integral: Real, accuracy: Real) -> str:
    return "" if accuracy <= 1e-12 * abs(integral) else f"± {format_real(accuracy, 2)}"


def _source(number: int) -> str:
    """Python reads hexadecimal literals of any length, but not decimal ones."""
    return str(number) if number < 10**100 else hex(number)
