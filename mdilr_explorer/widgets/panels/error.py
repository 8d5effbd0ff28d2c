"""Error and CPU: live curves against n, N or d."""

import math
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import Any

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.subjects.curve_labels import labelled_sweep_figure
from mdilr_explorer.figures.subjects.curves import CLOCKS
from mdilr_explorer.studies.lattices import key_of
from mdilr_explorer.studies.names import CURVE_NAMES
from mdilr_explorer.studies.sweeps.curves import Sweep, fit_section
from mdilr_explorer.studies.sweeps.families import spread
from mdilr_explorer.widgets.state.fields import formula_source
from mdilr_explorer.widgets.ui.controls import Foldout, Menu
from mdilr_explorer.widgets.ui.elements import Box, Element, HtmlTable, Prose, row

from .error_text import headline, question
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
    "sparse": "sparse grid",
}
# The curves that are summed over a Korobov lattice or its grid, and those that are random.
_KOROBOV, _RANDOM = {"slr", "imp", "mdi", "completed"}, {"mc", "sobol", "shifted"}
_POINTS = 16
_BUDGET = "Seconds for one direct sum"
_STUDIES: dict[str, dict[str, Any]] = {
    "Speed in many dimensions": {"error_against": "d", "error_curves": "slr imp mdi", "error_repeats": 1},
    "Accuracy of a grid": {"error_against": "N", "error_curves": "slr imp mdi", "error_repeats": 1},
    "A convergence study": {
        "error_against": "n",
        "error_curves": "mc sobol shifted sparse",
        "error_repeats": 32,
        "error_tent": True,
        "error_max_n": 2**14,
    },
}
_ABOUT_FITS = (
    "The fits use computed points only. The slope of a dashed line is that of the work it stands for, "
    "so it can be steeper than the fit to the times, of which the short ones are mostly [[fixed cost]]."
)
_AGAINST = {"d": "Dimension $d$", "N": "Points per axis $N$", "n": "Points $n$"}


def _point_counts(largest: int) -> list[int]:
    """Round numbers plus one, as in the paper."""
    digits = len(str(largest)) if largest < 10**15 else int(largest.bit_length() * 0.30103)
    factors = (1, 2, 5) if digits <= 6 else (1, 3) if digits <= 11 else (1,)
    exponents = range(0 if largest < 100 else 1, digits, -(-digits // (_POINTS + 8)))
    counts = (factor * 10**exponent + 1 for exponent in exponents for factor in factors)
    return [*(n for n in counts if 3 * n < 2 * largest), largest]


def _powers_of_two(largest: int) -> list[int]:
    """The sizes at which Sobol points are whole, so that all random curves stand at the same n."""
    top = largest.bit_length() - 1
    return [2**k for k in range(top, min(4, top - 2) - 1, -math.ceil(top / (_POINTS + 8)))][::-1]


def _embedded_sizes(n: int) -> list[int]:
    """n and the divisors that dividing by small primes leaves. The lattice holds one of each such size."""
    sizes = deque([n], maxlen=_POINTS)
    for prime in (2, 3, 5, 7):
        while sizes[-1] % prime == 0 and sizes[-1] // prime >= 3:
            sizes.append(sizes[-1] // prime)
    return sorted(sizes)


class ErrorPanel(StudyPanel):
    name = "error"
    notice = question("d")
    less_work = f"Tick fewer “Curves”, lower “{_BUDGET}” under “More options”"

    def build(self) -> Element:
        controls = self.controls
        self.view = self.figure_view("error", height=420)
        self._fits, self._notes = HtmlTable("Power-law fits"), Prose(css="caption")
        self._family = Prose(css="caption")
        self._fit_table = Foldout("Fitted power laws", self._fits, Prose(_ABOUT_FITS, "caption"))
        curves = {key: CURVE_NAMES[curve] for key, curve in _CURVES.items()}
        lattices = {"cbc": "Built by [[CBC]]", "own": "Your own"}
        # `_controls_in_use` says which controls of these two lists are on show.
        self._usual = [
            controls.slider("d", "Dimension $d$", 1, 20),
            controls.slider("a", "Parameter $a$", 1, 20),
            controls.checkbox("error_fixed_a", "Keep $a$ fixed"),
            controls.slider("error_max_n", "Largest $n$", 10, 10**15, log=True),
            controls.slider("error_max_N", "Largest $N$", 3, 10**6, log=True),
            controls.slider("error_max_d", "Largest $d$", 2, 1000, log=True),
            controls.checks("error_curves", "Curves", curves),
            controls.slider("error_repeats", "Random runs", 1, 128, log=True),
        ]
        self._of_the_lattice = [
            controls.checkbox("error_tent", "Fold it with the [[tent]]"),
            controls.switch("error_lattice", "Lattice to shift", lattices),
            controls.entry("error_weights", "[[Weights]]", placeholder="Such as 1/i^2"),
            controls.entry("n", "Points $n$"),
            controls.entry("z", "Vector $z$", placeholder="Korobov's, from a and d"),
        ]
        self._shifted = Foldout("The shifted lattice", *self._of_the_lattice)
        rare = Foldout(
            "More options",
            controls.slider("error_budget", _BUDGET, 0.01, 2, step=0.01),
            controls.switch("error_clock", "Time", {"cpu": "CPU", "wall": "Wall"}),
            controls.checkbox("error_fits", "Fits"),
        )
        actions = row(
            self.csv_button("error"),
            self.download_button("Download LaTeX table", "error.tex", Sweep.to_latex),
            self.run_again_button(),
            self.worker.bar,
        )
        studies = Menu("Examples", {name: name for name in _STUDIES}, self._take, placeholder="Choose…")
        top = Box("row studies", controls.switch("error_against", "Against", _AGAINST), studies)
        content = [top, self.view, self._family, self._notes, actions, self._fit_table]
        return self.beside([controls.formula(), *self._usual, self._shifted, rare], content)

    def _take(self, study: str) -> None:
        self.state._replace(**_STUDIES[study])

    def _controls_in_use(self) -> set[str]:
        """The fields that affect the curves that are ticked."""
        state, against, curves = self.state, self.state.error_against, set(self.state.error_curves)
        used = {"error_curves", f"error_max_{against}", "a" if against == "d" else "d"}
        if against == "n" and curves & _KOROBOV:
            used |= {"error_fixed_a", "a"} if state.error_fixed_a else {"error_fixed_a"}
        if curves & _RANDOM:
            used.add("error_repeats")
        if "shifted" not in curves:
            return used
        used |= {"error_tent", "error_lattice"} if against == "n" else {"error_tent"}
        if against == "n" and state.error_lattice == "own":
            return (used | {"n", "z"} | ({"a"} if state.z is None else set())) - {"error_max_n"}
        return used | {"error_weights"}

    def _arguments(self) -> dict[str, Any]:
        """Those of `sweep`, beside the formula."""
        state, used = self.state, self._controls_in_use()
        is_repeated = "error_repeats" in used and state.error_repeats > 1
        arguments: dict[str, Any]
        if state.error_against == "d":
            arguments = {"d": tuple(spread(1, state.error_max_d, _POINTS)), "a": state.a}
        elif state.error_against == "N":
            arguments = {"N": tuple(spread(2, state.error_max_N, _POINTS)), "d": state.d}
        elif "z" in used:
            arguments = {"n": tuple(_embedded_sizes(state.n)), "d": state.d, "lattice": key_of(state.lattice)}
        else:
            sizes = (_powers_of_two if is_repeated else _point_counts)(state.error_max_n)
            arguments = {"n": tuple(sizes), "d": state.d}
        if "error_fixed_a" in used and state.error_fixed_a:
            arguments["a"] = state.a
        arguments["curves"] = tuple(_CURVES[key] for key in state.error_curves)
        if is_repeated:
            arguments["repeats"] = state.error_repeats
        for option in ("tent", "weights"):
            if f"error_{option}" in used and (value := getattr(state, f"error_{option}")):
                arguments[option] = value
        return {**arguments, "budget": state.error_budget}

    def refresh(self) -> None:
        state, used = self.state, self._controls_in_use()
        self.notice_text.set(text=question(state.error_against))
        main = "a" if state.error_against == "d" else "d"
        self._shifted.set(hidden="shifted" not in state.error_curves)
        for control in (*self._usual, *self._of_the_lattice):
            control.set(hidden=control.field not in used, main=control.field == main)
        if not state.error_curves:
            self.leave()
            raise InputError("Tick at least one of the “Curves”.")
        family = self._describe_family() if _KOROBOV.intersection(state.error_curves) else ""
        if "z" in used:
            family += " Your lattice is summed at the divisors of its $n$, with $z$ modulo each."
        self.study(sweep_request(state.formula, self._arguments()), partial(self._draw, family))

    def _describe_family(self) -> str:
        state, lattices = self.state, "[[Korobov lattices|korobov]]"
        if state.error_against == "d":
            return f"{lattices} with $a$ = {format_integer(state.a)} and $n = a^d + 1$."
        if state.error_against == "N":
            return f"{lattices} with $a = N$ and $n = N^d + 1$."
        if state.error_fixed_a:
            return f"{lattices} with $a$ = {format_integer(state.a)}."
        family = f"{lattices} with $a = ⌊n^(1/d)⌋$, as in the paper."
        if self._arguments()["n"][-1] < 2**state.d:
            return f"{family} Here $n < 2^d$, so $a$ = 1 throughout: choose “{_AGAINST['N']}”."
        return family

    def _draw(self, family: str, sweep: Sweep) -> None:
        clock, fits = self.state.error_clock, self.state.error_fits
        self.view.show(labelled_sweep_figure(sweep, clock, fits))
        self.notice_text.set(text=headline(sweep, CLOCKS[clock]))
        section = fit_section(sweep, CLOCKS[clock])
        self._show_fits(section.header, section.cells)
        self._fit_table.set(hidden=not (fits and section.cells))
        dashes = " Dashed times are [[extrapolated]]." if any(sweep["extrapolated"]) else ""
        self._family.set(text=f"{family} {curve_key(sweep.curves)}{dashes}".strip())
        self._notes.set(text=sweep_notes(sweep.notes, _BUDGET))

    def _show_fits(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Without the columns that no curve has a fit for."""
        kept = [k for k in range(1, len(header)) if any(cells[k] for cells in rows)]
        names = ["[[R²]]" if header[k] == "R²" else header[k] for k in kept]
        body = [[curve_term(cells[0]), *(cells[k] for k in kept)] for cells in rows]
        self._fits.show(["[[Power law]] fitted to", *names], body)

    def refuse(self, error: InputError) -> None:
        cause, found, _ = str(error).partition("Lower the budget")
        super().refuse(TooCostlyError(f"{cause}{self.less_work}, or take fewer runs.") if found else error)

    def python(self) -> str:
        return sweep_source(formula_source(self.state.formula), self._arguments())
