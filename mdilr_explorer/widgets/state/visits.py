"""The dimension d as a visitor goes from tab to tab.

An integral may have 200 variables, but a lattice of 81 points has nothing to show there. So the tabs that
draw the lattice get a lower d, and the integral gets its own back.
"""

from typing import Any

from mdilr_explorer.core.errors import FormulaError

_TABS_OF_THE_INTEGRAL = ("integrate", "error")
_TABS_OF_THE_LATTICE = ("lattice", "ghosts", "iterations", "quality")


class Visits:
    def __init__(self) -> None:
        # The d, formula and box that the visitor left on Integrate, until a lattice's tab has taken that d.
        self._integral: tuple[int, Any, str] | None = None
        self._is_lowered = False

    def dimension_for(self, state: Any, panel: str) -> int:
        """The d with which a `State` opens `panel`. Call it once for each change of tab."""
        if state.panel == "integrate":
            self._integral, self._is_lowered = (state.d, state.formula, state.integrate_box), False
        if self._integral is None:
            return state.d
        d, formula, box = self._integral
        if state.z is not None or (formula, box) != (state.formula, state.integrate_box):
            self._integral = (
                None  # The visitor has gone on to something else, and a change of d would lose z.
            )
        elif panel in _TABS_OF_THE_INTEGRAL and self._is_lowered:
            self._is_lowered = False
            return d
        elif panel in _TABS_OF_THE_LATTICE and not self._is_lowered:
            drawable = _drawable_dimension(state) if state.d == d else state.d
            self._is_lowered = drawable != state.d
            self._integral = self._integral if self._is_lowered else None
            return drawable
        return state.d


def _drawable_dimension(state: Any) -> int:
    if state.d > 1 and state.a ** (state.d - 1) <= state.n:
        return state.d
    return next((d for d in range(2, 11) if fits(state.formula, d)), state.d)


def fits(formula: Any, d: int) -> bool:
    """Whether the formula has a meaning in d dimensions. A Python function may fit only the d that it has."""
    from mdilr_explorer.integrand.integrand import as_integrand

    try:
        return as_integrand(formula, d).tree is not None
    except FormulaError:
        return False
