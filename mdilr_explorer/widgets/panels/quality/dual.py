"""The rule's error as a sum of waves: the visitor picks one, and sees what the points make of it."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from mdilr_explorer.core.integers import format_vector
from mdilr_explorer.figures.subjects.hands_on.waves import FREQUENCY, mean_text, wave_figure
from mdilr_explorer.lattice.merit.dual import is_dual
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.fourier import Aliasing, aliasing, wave_mean
from mdilr_explorer.studies.lattices import LatticeKey, key_of
from mdilr_explorer.studies.quality import shift_along
from mdilr_explorer.studies.reference import MARGIN
from mdilr_explorer.widgets.panels.estimates import measured_text
from mdilr_explorer.widgets.panels.planes import plane_note, plane_of, plane_source
from mdilr_explorer.widgets.panels.study import Request
from mdilr_explorer.widgets.ui.elements import Button, Element, HtmlTable, Prose, column, row
from mdilr_explorer.widgets.ui.figure_view import Drag

from .view import QualityView

_NOT_PERIODIC = (
    "$f$ jumps between opposite edges, so its coefficients fall slowly, and much of the error lies outside "
    "any picture. Choose “Periodic” under “Integrand” to compare."
)
_LISTED_TERMS = 3


def waves(f: Any, key: LatticeKey, shift: tuple[float, ...]) -> Iterator[Aliasing]:
    yield aliasing(f, key.lattice(), shift)


class DualView(QualityView):
    title = "Dual lattice"
    notice = (
        "$f$ is a sum of [[waves|wave]]. The points average each to 0, as the integral does, unless it lies "
        "on the [[dual lattice]]. Click a frequency, or drag the [[shift]]."
    )
    lattice_fields = ("a", "z")

    def build(self) -> tuple[Sequence[Element], Sequence[Element]]:
        controls = self.panel.controls
        self.figure = self.panel.figure_view("dual", height=420)
        self.figure.on_drag = self._move
        self.formula = controls.formula("quality_formula", typeset=False)
        self.frequency = controls.entry("quality_wave", "Frequency $h$")
        self.delta = controls.entry("quality_delta", "[[Shift]] Δ")
        self.terms = HtmlTable("The waves that make up the error")
        self.verdict, self.notes = Prose(), Prose(css="caption")
        self.next = Button("Next source of error", self._next)
        self._culprits: list[tuple[int, ...]] = []
        beside = column(self.verdict, row(self.next), self.notes)
        return [self.formula, self.frequency, self.delta], [self.figure, row(beside, column(self.terms))]

    def refresh(self) -> None:
        self.next.set(disabled=True)
        self.delta.set(placeholder=", ".join(f"{part:g}" for part in self.shift()))
        plane, shift = self.lattice(), self.shift()
        request = Request(waves, (self.state.quality_formula, key_of(plane), shift))
        self.panel.study(request, partial(self._show, plane, shift))

    def python(self) -> str:
        h = self._frequency(self.panel.result if self.panel.answered else None)
        return (
            f"import numpy as np\n{plane_source(self.lattice())}\n"
            f"points = plane.points(shift={self.shift()})\n"
            f"print(np.cos(2 * np.pi * points @ {h}).mean())\n"
            "print(plane.shortest_dual())"
        )

    def lattice(self) -> Lattice:
        return plane_of(self.state)

    def shift(self) -> tuple[float, ...]:
        return tuple(self.state.quality_delta or shift_along(self.state.quality_shift, 2))

    def _frequency(self, found: Aliasing | None) -> tuple[int, ...]:
        """Until the visitor picks one, the wave that can do most harm, or else the dual's nearest."""
        if self.state.quality_wave is not None:
            return tuple(self.state.quality_wave)
        if found is None or not len(found.hits):
            return 1, 0
        nearest = found.hits[np.hypot(*found.hits.T).argmin()]
        return tuple((found.culprits[0] if len(found.culprits) else nearest).tolist())

    def _move(self, drag: Drag) -> None:
        if drag.key == FREQUENCY:
            self.state.update(quality_wave=(round(drag.x), round(drag.y)))
        else:
            self.state.update(quality_delta=(drag.x, drag.y))

    def _next(self) -> None:
        culprits, h = self._culprits, self._frequency(self.panel.result)
        after = culprits.index(h) + 1 if h in culprits else 0
        self.state.update(quality_wave=culprits[after % len(culprits)])

    def _show(self, plane: Lattice, shift: tuple[float, ...], found: Aliasing) -> None:
        h = self._frequency(found)
        self.figure.show(wave_figure(plane, shift, h, found))
        self.frequency.set(placeholder=", ".join(map(str, h)))
        self._culprits = list(map(tuple, found.culprits.tolist()))
        self.next.set(disabled=not self._culprits)
        self.terms.show(["Waves $h$ on the dual lattice", "Their error"], _terms(found))
        self.verdict.set(text=_verdict(plane, shift, h, found))
        notes = [plane_note(self.state, plane)]
        if not found.spectrum.periodic:
            notes.append(_NOT_PERIODIC)
        elif abs(found.error - found.terms.sum()) > abs(found.terms).sum() + MARGIN * found.spectrum.accuracy:
            notes.append("Most of the error comes from waves beyond the picture.")
        self.notes.set(text=" ".join(notes).strip())


def _verdict(plane: Lattice, shift: Sequence[float], h: tuple[int, ...], found: Aliasing) -> str:
    if not any(h):
        return "The wave $h$ = (0, 0) is a constant. Its size in $f$ is the [[integral]] itself."
    if not is_dual(plane, h):
        return (
            "$h·z$ is no multiple of $n$, so the points meet crests and troughs alike. "
            "Their mean is **0** at every shift, and this wave causes **no error**."
        )
    seen = (
        f"$h·z$ is a multiple of $n$, so every point meets the wave at one height. "
        f"Their mean is **{mean_text(wave_mean(plane, shift, h))}**, and the wave's integral is 0."
    )
    own = (abs(found.hits - h).sum(axis=1) == 0) | (abs(found.hits + h).sum(axis=1) == 0)
    if not own.any():
        return seen
    term = measured_text(found.terms[own][0], found.spectrum.accuracy)
    return f"{seen} What $f$ has of this frequency adds **{term}** to the error."


def _terms(found: Aliasing) -> list[list[str]]:
    accuracy, hits = found.spectrum.accuracy, found.hits[:_LISTED_TERMS].tolist()
    listed = [(h, term) for h, term in zip(hits, found.terms, strict=False) if abs(term) > accuracy]
    rows = [
        *((f"±({format_vector(h)})", term) for h, term in listed),
        ("all others, by difference", found.error - sum(term for _, term in listed)),
        ("Rule minus integral", found.error),
    ]
    return [[name, measured_text(value, accuracy)] for name, value in rows]
