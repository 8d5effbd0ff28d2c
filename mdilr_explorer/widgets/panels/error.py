"""Error and CPU: live curves against n, N or d."""

from typing import Any

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.subjects.curves import CLOCKS, sweep_figure
from mdilr_explorer.studies.sweeps.curves import fit_section
from mdilr_explorer.studies.sweeps.families import spread
from mdilr_explorer.widgets.ui.elements import Button, Element, HtmlTable, Paragraph, row

from .study import StudyPanel
from .sweeping import sweep_request, sweep_source

_CURVES = {
    "slr": "SLR",
    "imp": "Imp-LR",
    "mdi": "MDI-LR",
    "completed": "completed",
    "mc": "Monte Carlo",
    "sobol": "Sobol",
    "gauss": "Gauss",
    "shifted": "shifted lattice",
}
_POINTS = 16
_NOTICES = {
    "n": "SLR averages f on the lattice. Imp-LR takes the cell centres one by one, and MDI-LR axis by axis.",
    "N": "With n = N^d + 1 points, a sum point by point grows as N^d, and dimension iteration as N.",
    "d": "With a fixed, dimension iteration reaches d = 1000 at once, but the error grows with d.",
}


def _point_counts(largest: int) -> list[int]:
    """Round numbers plus one, as in the paper."""
    digits = len(str(largest)) if largest < 10**15 else int(largest.bit_length() * 0.30103)
    factors = (1, 2, 5) if digits <= 6 else (1, 3) if digits <= 11 else (1,)
    exponents = range(0 if largest < 100 else 1, digits, -(-digits // (_POINTS + 8)))
    counts = (factor * 10**exponent + 1 for exponent in exponents for factor in factors)
    return [*(n for n in counts if 3 * n < 2 * largest), largest]


class ErrorPanel(StudyPanel):
    name = "error"
    notice = _NOTICES["n"]

    def build(self) -> Element:
        controls = self.controls
        self.view = self.figure_view("error", height=380)
        self._fits, self._notes, self._family = (
            HtmlTable("Power-law fits"),
            Paragraph(css="caption"),
            Paragraph(css="caption"),
        )
        self._d = controls.slider("d", "Dimension d", 1, 20)
        self._a = controls.slider("a", "Parameter a", 1, 20)
        self._fixed_a = controls.checkbox("error_fixed_a", "Keep a fixed")
        self._largest = {
            "n": controls.slider("error_max_n", "Largest n", 10, 10**12, log=True),
            "N": controls.slider("error_max_N", "Largest N", 3, 10_000, log=True),
            "d": controls.slider("error_max_d", "Largest d", 2, 1000, log=True),
        }
        side = [
            controls.formula(),
            *(self._d, *self._largest.values(), self._fixed_a, self._a),
            controls.checks("error_curves", "Curves", _CURVES),
            controls.slider("error_budget", "Seconds for one direct sum", 0.01, 2, step=0.01),
        ]
        top = row(
            controls.switch("error_against", "Against", {name: name for name in self._largest}),
            controls.switch("error_clock", "Time", {"cpu": "CPU", "wall": "Wall"}),
            controls.checkbox("error_fits", "Fits"),
            self.worker.bar,
        )
        under = row(self._family, self.csv_button("error"), Button("Run again", self.run_again))
        return self.beside(side, [top, self.view, under, self._notes, self._fits])

    def _arguments(self) -> dict[str, Any]:
        """Those of `sweep`, beside the formula."""
        state = self.state
        arguments: dict[str, Any]
        if state.error_against == "d":
            arguments = {"d": tuple(spread(1, state.error_max_d, _POINTS)), "a": state.a}
        elif state.error_against == "N":
            arguments = {"N": tuple(spread(2, state.error_max_N, _POINTS)), "d": state.d}
        else:
            arguments = {"n": tuple(_point_counts(state.error_max_n)), "d": state.d}
            arguments |= {"a": state.a} if state.error_fixed_a else {}
        return {
            **arguments,
            "curves": tuple(_CURVES[key] for key in state.error_curves),
            "budget": state.error_budget,
        }

    def refresh(self) -> None:
        state, against = self.state, self.state.error_against
        self.notice_text.set(text=_NOTICES[against])
        for name, slider in self._largest.items():
            slider.set(hidden=name != against)
        self._d.set(hidden=against == "d")
        self._fixed_a.set(hidden=against != "n")
        self._a.set(hidden=not (against == "d" or (against == "n" and state.error_fixed_a)))
        self._family.set(text=self._describe_family())
        self.study(sweep_request(state.formula, self._arguments()), self._draw)

    def _describe_family(self) -> str:
        state = self.state
        if state.error_against == "d":
            return f"Korobov lattices with a = {format_integer(state.a)} and n = a^d + 1."
        if state.error_against == "N":
            return "Korobov lattices with a = N and n = N^d + 1."
        if state.error_fixed_a:
            return f"Korobov lattices with a = {format_integer(state.a)}."
        flat = " Here n < 2^d, so a = 1 throughout: go against N." * (state.error_max_n < 2**state.d)
        return "Korobov lattices with a = ⌊n^(1/d)⌋, as in the paper." + flat

    def _draw(self, table: Any) -> None:
        clock, fits = self.state.error_clock, self.state.error_fits
        self.view.show(sweep_figure(table, clock=clock, fits=fits, list_fits=False))
        section = fit_section(table, CLOCKS[clock])
        self._fits.show(section.header, section.cells if fits else [])
        self._notes.set(text=" ".join(table.notes))

    def python(self) -> str:
        return sweep_source(repr(self.state.formula), self._arguments())
