"""Random shifts of a lattice, with or without the tent transform, against Monte Carlo."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from mdilr_explorer.core.reals import format_real
from mdilr_explorer.figures.subjects.hands_on.shifts import FOLD_STAGES, METHOD_NAMES, shifts_figure
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.lattices import LatticeKey, key_of
from mdilr_explorer.studies.names import capitalised
from mdilr_explorer.studies.reference import MARGIN, upper_bound
from mdilr_explorer.studies.shading import Shading, shading
from mdilr_explorer.studies.shifts import SEED, Throws, shifted_estimate, throws
from mdilr_explorer.widgets.state.fields import formula_source
from mdilr_explorer.widgets.state.lattice_settings import MOST_THROWS
from mdilr_explorer.widgets.ui.elements import Box, Element, Facts, Prose, row
from mdilr_explorer.widgets.ui.figure_view import Drag

from .estimates import measured_text
from .planes import plane_note, plane_of, plane_source
from .study import Request, StudyPanel

_FIRST_SHIFT = (0.3, 0.2)
_TENT_HELPS = (
    "The [[tent]] makes the lattice see $f$ mirrored at the edges, with no jump there, so the errors shrink."
)
_TENT_FAILS = "The [[tent]] removes jumps of $f$ between opposite edges. Here that gains little or nothing."


class ShiftOutcome(NamedTuple):
    shading: Shading
    throws: Throws
    own_estimate: float


def _outcome(
    f: Any, key: LatticeKey, count: int, tent: bool, shift: tuple[float, ...]
) -> Iterator[ShiftOutcome]:
    found = throws(f, key, count, tent)
    yield ShiftOutcome(shading(f), found, shifted_estimate(f, key.lattice(), shift, tent))


class ShiftsPanel(StudyPanel):
    name = "shifts"
    notice = (
        "Each [[shift]] of a lattice gives another estimate, so random shifts show how large its errors are, "
        "beside those of [[Monte Carlo]]. Drag the ring to shift the points."
    )
    shows_times = False
    less_work = "Lower “Points n” or “Random throws”"

    def build(self) -> Element:
        controls = self.controls
        self.view = self.figure_view("shifts", height=470)
        self.view.on_drag = self._move
        count = controls.slider("shifts_throws", "Random throws", 1, MOST_THROWS, log=True)
        delta = controls.entry("shifts_delta", "[[Shift]] Δ", placeholder=", ".join(map(str, _FIRST_SHIFT)))
        tent = controls.checkbox("shifts_tent", "[[Tent transform|tent]]")
        self.fold = controls.player(
            "shifts_fold", "The fold", 0, 2, step=0.02, seconds=4, marks=list(FOLD_STAGES)
        )
        self.facts, self.notes = Facts(), Prose(css="caption")
        return self.beside(
            [controls.lattice(fields=("a", "z")), controls.formula(typeset=False), delta, count],
            [self.view, Box("row tent", tent, self.fold), row(self.facts, self.worker.bar), self.notes],
            main=count,
        )

    def refresh(self) -> None:
        state = self.state
        self.fold.set(hidden=not state.shifts_tent)
        plane, shift, tent = plane_of(self.state), self._shift(), state.shifts_tent
        request = Request(_outcome, (state.formula, key_of(plane), state.shifts_throws, tent, shift))
        self.study(request, partial(self._draw, plane, shift, state.shifts_fold if tent else None))

    def python(self) -> str:
        state = self.state
        options = f"shifts={max(state.shifts_throws, 2)}, seed={SEED}, tent={state.shifts_tent}"
        return (
            f"{plane_source(plane_of(self.state))}\n"
            f"print(mx.integrate({formula_source(state.formula)}, plane, {options}))\n"
            f'figure = mx.draw(plane, "original", shift={self._shift()}, tent={state.shifts_tent})'
        )

    def _shift(self) -> tuple[float, ...]:
        return tuple(self.state.shifts_delta or _FIRST_SHIFT)

    def _move(self, drag: Drag) -> None:
        self.state.update(shifts_delta=(drag.x, drag.y))

    def _draw(
        self, plane: Lattice, shift: tuple[float, ...], fold: float | None, outcome: ShiftOutcome
    ) -> None:
        found = outcome.throws
        self.view.show(shifts_figure(plane, shift, fold, outcome.shading, found, outcome.own_estimate))
        own_error = outcome.own_estimate - float(found.reference.value)
        typical = {method: found.typical_error(method) for method in found.estimates}
        facts = {"Error of your shift": measured_text(own_error, found.noise, 2)}
        for method, error in typical.items():
            is_known = error > MARGIN * found.noise
            size = f"{error:.1e}" if is_known else f"< {format_real(upper_bound(error, found.noise), 2)}"
            facts[f"{capitalised(METHOD_NAMES[method])}: [[typical error]]"] = size
        self.facts.show(facts)
        notes = [plane_note(self.state, plane)]
        if fold is not None:
            helps = max(typical["tent"], found.noise) < typical["shifted"] / 2
            notes += [
                "A colour marks the quarter that a point came from.",
                _TENT_HELPS if helps else _TENT_FAILS,
            ]
        self.notes.set(text=" ".join(notes).strip())
