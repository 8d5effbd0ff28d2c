"""The paper: Tests 1 to 7 run again, its figures beside ours."""

from collections.abc import Iterator

from mdilr_explorer.figures.subjects.paper_curves import paper_test_figure
from mdilr_explorer.studies.paper.printed import TITLES
from mdilr_explorer.studies.paper.reproduction import Reproduction, sections_of, status_lines
from mdilr_explorer.widgets.ui.elements import Button, Element, HtmlTable, Paragraph, column, row

from .study import Request, StudyPanel

_NOTICES = {
    1: "The paper's Imp-LR and MDI-LR errors are those of the grid's cell centres, mostly with n = a^d.",
    2: "The SLR errors from 10,001 to 1,000,001 points are those of a = 125, not of the stated a = N.",
    3: "Dimension iteration also sums the true lattice, so the paper's “failed” SLR cell has a number here.",
    4: "With a fixed, the error grows with d: the speed of MDI-LR does not make the rule more accurate.",
    5: "With n fixed, a small a leaves a long last axis to sum, and coarse other axes to set the error.",
    6: "The error falls as 1/N², as for any midpoint rule, whatever the dimension.",
    7: "The paper's symbolic sums grow about as d³. Carrying numbers in place of expressions avoids that.",
}
# Each takes in the paper's rows of that order, such as 1.1·10^8 nodes for Imp-LR.
_MAX_POINTS = {"1e7": 2 * 10**7, "1e8": 2 * 10**8, "1e9": 2 * 10**9}
_CREDIT = (
    "The paper's figures are from Zhong and Feng, arXiv:2404.08867; its times are Matlab's on a "
    "Xeon Gold 6226R. Ours are computed here and now. Errors are relative."
)


def _snapshots(test: int, max_points: int) -> Iterator[Reproduction]:
    from mdilr_explorer.studies.paper.reproduce import rerun, runs

    return rerun(runs([test]), max_points)


class PaperPanel(StudyPanel):
    name = "paper"
    notice = _NOTICES[1]
    watches = frozenset()

    def build(self) -> Element:
        self.view = self.figure_view("paper", height=290)
        self._heading, self._notes = Paragraph(css="heading"), Paragraph(css="caption")
        self._rows, self._fits = (
            HtmlTable("The paper's figures beside ours"),
            HtmlTable("The paper's fits beside ours"),
        )
        sizes = {"1e7": "10⁷", "1e8": "10⁸", "1e9": "10⁹"}
        self._size = self.controls.switch("paper_max_points", "Direct sums up to", sizes)
        top = row(
            self.controls.switch("paper_test", "Test", {str(test): str(test) for test in TITLES}),
            self._size,
            self.csv_button("paper"),
            Button("Run again", self.run_again),
            self.worker.bar,
        )
        credit = Paragraph(_CREDIT, "caption")
        return column(
            top, self.message, self.view, self._heading, self._notes, self._fits, self._rows, credit
        )

    def _arguments(self) -> tuple[int, int]:
        return int(self.state.paper_test), _MAX_POINTS[self.state.paper_max_points]

    def refresh(self) -> None:
        test, max_points = self._arguments()
        self.notice_text.set(text=_NOTICES[test])
        self._size.set(hidden=test != 3)
        self.study(Request(_snapshots, (test, max_points)), self._draw)

    def _draw(self, rerun: Reproduction) -> None:
        (test,) = rerun.tests
        self.view.show(paper_test_figure(rerun, test, columns=3 if test == 7 else 4))
        self._heading.set(text=f"Test {test}. {TITLES[test]}")
        sections = sections_of(rerun, test)
        shown = [None if test == 7 else sections[0], sections[-1] if test >= 6 else None]
        for table, section in zip((self._rows, self._fits), shown, strict=True):
            table.show(section.header if section else (), section.cells if section else ())
        notes = [*status_lines(rerun), *(note for section in sections for note in section.notes)]
        if "not run" in rerun["status"]:
            notes.append(f"To run the longest too: mdilr-explorer reproduce {test} --max-points 2e11")
        self._notes.set(text=" ".join(notes))

    def python(self) -> str:
        test, max_points = self._arguments()
        return f"table = mx.reproduce({test}, max_points={max_points:_})\nprint(table)"
