"""The paper: Tests 1 to 7 run again, its figures beside ours."""

from collections.abc import Iterator

from mdilr_explorer.figures.subjects.paper_curves import labelled_test_figure
from mdilr_explorer.integrand.catalogue import catalogue
from mdilr_explorer.integrand.latex import latex
from mdilr_explorer.integrand.syntax.parser import parse
from mdilr_explorer.studies.names import CURVE_NAMES
from mdilr_explorer.studies.paper.printed import TITLES
from mdilr_explorer.studies.paper.reproduction import Reproduction, sections_of, status_lines
from mdilr_explorer.studies.table import Section
from mdilr_explorer.widgets.ui.controls import Foldout
from mdilr_explorer.widgets.ui.elements import Box, Element, HtmlTable, Math, Paragraph, Prose, row
from mdilr_explorer.widgets.ui.messages import for_page

from .paper_text import QUESTIONS, headline
from .study import Request, StudyPanel
from .words import curve_key, with_variables

# Each takes in the paper's rows of that order, such as 1.1·10^8 nodes for Imp-LR.
_MAX_POINTS = {"1e7": 2 * 10**7, "1e8": 2 * 10**8, "1e9": 2 * 10**9}
_SIZE = "Direct sums up to"
_CREDIT = (
    "The paper's figures are from Zhong and Feng, arXiv:2404.08867; its times are Matlab's on a "
    "Xeon Gold 6226R. Ours are computed by this app. Errors are relative."
)
_INFERRED_RULE = (
    "The paper's text defines Imp-LR as the lattice with its ghosts, "
    "but its errors are those of the cell centres."
)
_DIFFERENCES = {3: "Table 6's 4.8020e-4 has the digits of Table 5's 4.802e-3, and may be a slip in copying."}
_HEADINGS = {"R²": "[[R²]]", "N = a": "$N = a$", "curve": "rule"} | {name: f"${name}$" for name in "dna"}


def _snapshots(test: int, max_points: int) -> Iterator[Reproduction]:
    from mdilr_explorer.studies.paper.reproduce import rerun, runs

    return rerun(runs([test]), max_points)


def _show_section(table: HtmlTable, section: Section | None) -> None:
    """With integrands and rules in words."""
    if section is None:
        table.show((), ())
        return
    words = CURVE_NAMES | {name: entry.title for name, entry in catalogue.items()}
    cells = [[words.get(cell) or for_page(cell) for cell in line] for line in section.cells]
    if section.header[0] == "table":
        cells = [[f"Table\N{NO-BREAK SPACE}{number}", *rest] for number, *rest in cells]
    table.show([_HEADINGS.get(name, name) for name in section.header], cells)


class PaperPanel(StudyPanel):
    name = "paper"
    notice = QUESTIONS[3]
    watches = frozenset()
    less_work = "Press “Run again” when the machine is less busy"

    def build(self) -> Element:
        self.view = self.figure_view("paper", height=560)
        self._key, self._notes = Prose(css="caption"), Prose(css="caption")
        self._rows = HtmlTable("The paper's figures beside ours")
        self._fits = HtmlTable("The paper's fits beside ours")
        self._integrands = Box("group integrands")
        self._listed: tuple[str, ...] = ()
        self._size = self.controls.switch(
            "paper_max_points", _SIZE, {"1e7": "10⁷", "1e8": "10⁸", "1e9": "10⁹"}
        )
        tests = {str(test): f"{test}. {title}" for test, title in TITLES.items()}
        chooser = self.controls.select("paper_test", "Test", tests)
        actions = row(self.csv_button("paper"), self.run_again_button())
        side = [
            chooser,
            self._integrands,
            self._size,
            actions,
            self.worker.bar,
            self._key,
            Paragraph(_CREDIT, "caption"),
        ]
        self._fit_table = Foldout("Fitted power laws", self._fits)
        content = [self.view, self._notes, self._rows, self._fit_table]
        return self.beside(side, content, broad=True, main=chooser)

    def _arguments(self) -> tuple[int, int]:
        return int(self.state.paper_test), _MAX_POINTS[self.state.paper_max_points]

    def refresh(self) -> None:
        test, max_points = self._arguments()
        self.notice_text.set(text=QUESTIONS[test])
        self._size.set(hidden=test != 3)
        self.study(Request(_snapshots, (test, max_points)), self._draw)

    def _draw(self, rerun: Reproduction) -> None:
        (test,) = rerun.tests
        self.view.show(labelled_test_figure(rerun, test))
        self.notice_text.set(text=headline(rerun))
        self._list_integrands(tuple(dict.fromkeys(rerun["integrand"])))
        self._key.set(text=curve_key(dict.fromkeys(rerun["curve"])))
        sections = sections_of(rerun, test)
        _show_section(self._rows, None if test == 7 else sections[0])
        _show_section(self._fits, sections[-1] if test >= 6 else None)
        self._fit_table.set(hidden=test < 6)
        notes = [*status_lines(rerun), *(for_page(note) for section in sections for note in section.notes)]
        if test <= 4:
            notes.append(_INFERRED_RULE)
        if "differs" in rerun["status"]:
            notes.append(_DIFFERENCES.get(test, ""))
        if test == 3 and "not run" in rerun["status"] and self.state.paper_max_points != "1e9":
            notes.append(f"“{_SIZE}” runs more of them.")
        self._notes.set(text=with_variables(" ".join(notes)))

    def _list_integrands(self, names: tuple[str, ...]) -> None:
        if names != self._listed:
            self._listed = names
            entries = (catalogue[name] for name in names)
            self._integrands.replace(
                *(Box("named", Paragraph(e.title, "caption"), Math(latex(parse(e.formula)))) for e in entries)
            )

    def python(self) -> str:
        test, max_points = self._arguments()
        return f"table = mx.reproduce({test}, max_points={max_points:_})\nprint(table)"
