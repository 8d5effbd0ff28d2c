"""Error and CPU: live curves against n, N or d."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.subjects.curve_labels import labelled_sweep_figure
from mdilr_explorer.figures.subjects.curves import CLOCKS
from mdilr_explorer.studies.names import CURVE_NAMES
from mdilr_explorer.studies.sweeps.curves import Sweep, fit_section
from mdilr_explorer.studies.sweeps.families import spread
from mdilr_explorer.widgets.state.fields import formula_source
from mdilr_explorer.widgets.ui.elements import Element, HtmlTable, Prose, row

from .study import StudyPanel
from .sweeping import sweep_request, sweep_source
from .words import curve_key, curve_term, sweep_notes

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
_BUDGET = "Seconds for one direct sum"
_NOTICES = {
    "n": "More points buy a smaller [[error|relative error]]. The time of a [[direct sum]] grows in step "
    "with $n$, while summing [[axis by axis|dimension iteration]] stays near its [[fixed cost]].",
    "N": "With $N$ points on each axis, the time of a [[direct sum]] grows like $N^d$. Summed "
    "[[axis by axis|dimension iteration]], it grows like $N$ at most: compare the [[slopes|power law]].",
    "d": "Each new [[dimension]] makes a [[direct sum]] $a$ times slower, so it soon needs years. Summing "
    "[[axis by axis|dimension iteration]] stays quick, but the [[error|relative error]] grows with $d$.",
}
_AGAINST = {"d": "Dimension $d$", "N": "Points per axis $N$", "n": "Points $n$"}


def _point_counts(largest: int) -> list[int]:
    """Round numbers plus one, as in the paper."""
    digits = len(str(largest)) if largest < 10**15 else int(largest.bit_length() * 0.30103)
    factors = (1, 2, 5) if digits <= 6 else (1, 3) if digits <= 11 else (1,)
    exponents = range(0 if largest < 100 else 1, digits, -(-digits // (_POINTS + 8)))
    counts = (factor * 10**exponent + 1 for exponent in exponents for factor in factors)
    return [*(n for n in counts if 3 * n < 2 * largest), largest]


class ErrorPanel(StudyPanel):
    name = "error"
    notice = _NOTICES["d"]
    less_work = f"Lower “{_BUDGET}”, tick fewer “Curves”"

    def build(self) -> Element:
        controls = self.controls
        self.view = self.figure_view("error", height=420)
        self._fits, self._notes = HtmlTable("Power-law fits"), Prose(css="caption")
        self._family = Prose(css="caption")
        self._d = controls.slider("d", "Dimension $d$", 1, 20)
        self._a = controls.slider("a", "Parameter $a$", 1, 20)
        self._fixed_a = controls.checkbox("error_fixed_a", "Keep $a$ fixed")
        self._largest = {
            "n": controls.slider("error_max_n", "Largest $n$", 10, 10**15, log=True),
            "N": controls.slider("error_max_N", "Largest $N$", 3, 10**6, log=True),
            "d": controls.slider("error_max_d", "Largest $d$", 2, 1000, log=True),
        }
        side = [
            controls.formula(),
            *(self._d, self._a, self._fixed_a),
            *self._largest.values(),
            controls.checks(
                "error_curves", "Curves", {key: CURVE_NAMES[curve] for key, curve in _CURVES.items()}
            ),
            controls.slider("error_budget", _BUDGET, 0.01, 2, step=0.01),
        ]
        actions = row(
            controls.switch("error_clock", "Time", {"cpu": "CPU", "wall": "Wall"}),
            controls.checkbox("error_fits", "Fits"),
            self.csv_button("error"),
            self.run_again_button(),
            self.worker.bar,
        )
        against = row(controls.switch("error_against", "Against", _AGAINST))
        return self.beside(side, [against, self.view, self._family, self._notes, actions, self._fits])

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
        self._d.set(hidden=against == "d", main=True)
        self._fixed_a.set(hidden=against != "n")
        self._a.set(
            hidden=not (against == "d" or (against == "n" and state.error_fixed_a)), main=against == "d"
        )
        if not state.error_curves:
            self.leave()
            raise InputError("Tick at least one of the “Curves”.")
        self.study(
            sweep_request(state.formula, self._arguments()), partial(self._draw, self._describe_family())
        )

    def _describe_family(self) -> str:
        state, lattices = self.state, "[[Korobov lattices|korobov]]"
        if state.error_against == "d":
            return f"{lattices} with $a$ = {format_integer(state.a)} and $n = a^d + 1$."
        if state.error_against == "N":
            return f"{lattices} with $a = N$ and $n = N^d + 1$."
        if state.error_fixed_a:
            return f"{lattices} with $a$ = {format_integer(state.a)}."
        family = f"{lattices} with $a = ⌊n^(1/d)⌋$, as in the paper."
        if state.error_max_n < 2**state.d:
            return f"{family} Here $n < 2^d$, so $a$ = 1 throughout: choose “{_AGAINST['N']}”."
        return family

    def _draw(self, family: str, sweep: Sweep) -> None:
        clock, fits = self.state.error_clock, self.state.error_fits
        self.view.show(labelled_sweep_figure(sweep, clock, fits))
        section = fit_section(sweep, CLOCKS[clock])
        self._show_fits(section.header, section.cells if fits else [])
        dashes = " Dashed times are [[extrapolated]]." if any(sweep["extrapolated"]) else ""
        self._family.set(text=f"{family} {curve_key(sweep.curves)}{dashes}")
        self._notes.set(text=sweep_notes(sweep.notes, _BUDGET))

    def _show_fits(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Without the columns that no curve has a fit for."""
        kept = [k for k in range(1, len(header)) if any(cells[k] for cells in rows)]
        names = ["[[R²]]" if header[k] == "R²" else header[k] for k in kept]
        body = [[curve_term(cells[0]), *(cells[k] for k in kept)] for cells in rows]
        self._fits.show(["[[Power law]] fitted to", *names], body)

    def refuse(self, error: InputError) -> None:
        cause, found, _ = str(error).partition("Lower the budget")
        super().refuse(
            TooCostlyError(f"{cause}Lower “{_BUDGET}”, or tick fewer “Curves”.") if found else error
        )

    def python(self) -> str:
        return sweep_source(formula_source(self.state.formula), self._arguments())
