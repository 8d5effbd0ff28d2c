"""What the views of the quality panel compute on the worker. Each yields one result."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.subjects.quality import MarkedLattice, cbc_figure, merit_figure, theorem_figure
from mdilr_explorer.figures.subjects.quality_views import projections_figure
from mdilr_explorer.lattice.merit.weights import Weights
from mdilr_explorer.lattice.rank1 import Lattice, korobov
from mdilr_explorer.studies.fourier import Aliasing, aliasing
from mdilr_explorer.studies.iterations import fewest
from mdilr_explorer.studies.lattices import LatticeKey, key_of
from mdilr_explorer.studies.quality import (
    MeritCurve,
    MeritSettings,
    cbc_step,
    cbc_vector,
    merit_against_a,
    shift_along,
    worst_pair,
)

#: The words for each figure of merit, and the arguments that the library's searches take for it.
MERITS: dict[str, tuple[str, dict[str, Any]]] = {
    "p2": ("P₂", {}),
    "p4": ("P₄", {"alpha": 4}),
    "p6": ("P₆", {"alpha": 6}),
    "unanchored": ("Sobolev error, unanchored", {"merit": "worst_case_error"}),
    "anchored": ("Sobolev error, anchored at 1", {"merit": "worst_case_error", "anchor": 1}),
}
MOST_PROJECTED_AXES = 10
_SOME_AXES = 5
_MOST_PROJECTED_POINTS = 50_000


class MeritChoice(NamedTuple):
    """A figure of merit as the visitor chose it: a key of `MERITS`, and the weights as they were typed."""

    merit: str
    weights: str
    orders: str

    def settings(self) -> MeritSettings:
        return MeritSettings(Weights(self.weights, order=self.orders or None), **MERITS[self.merit][1])


def _checked(curve: MeritCurve) -> MeritCurve:
    if not max(curve.merits) > 0:
        raise InputError("With these weights every merit here is zero. Give the first axes positive weights.")
    return curve


def merits(key: LatticeKey, choice: MeritChoice) -> Iterator[tuple[Figure, list[MarkedLattice]]]:
    """The figure, with the lattice of the fewest iterations, the best one and the visitor's own."""
    n, d, measure = key.n, key.d, choice.settings()
    curve, quick = _checked(merit_against_a(n, d, measure)), korobov(n, fewest(n, d).a, d)
    best = "the best" if curve.complete else "the best tried"
    marked = [
        MarkedLattice("fewest iterations", "improved", quick.a, measure.of(quick)),
        MarkedLattice(best, "best", curve.candidates[curve.best], curve.merits[curve.best]),
        MarkedLattice("your lattice", "accent", key.a, measure.of(key.lattice())),
    ]
    yield merit_figure(n, d, curve, marked, measure.name), marked


def dual(f: Any, key: LatticeKey, amount: float) -> Iterator[tuple[Figure, Aliasing]]:
    plane, shift = key.lattice(), shift_along(amount, 2)
    found = aliasing(f, plane, shift)
    yield theorem_figure(plane, shift, found), found


def projections(key: LatticeKey, amount: float) -> Iterator[tuple[Figure, str]]:
    """All axes if they are few; else five that include the worst pair. With a sentence on the choice."""
    lattice = key.lattice()
    axes, notes = list(range(lattice.d)), []
    if lattice.d > MOST_PROJECTED_AXES:
        pair, compared = worst_pair(lattice)
        axes = sorted([*pair, *(axis for axis in range(_SOME_AXES) if axis not in pair)][:_SOME_AXES])
        among = "all pairs" if compared == lattice.d else f"the pairs among the first {compared} axes"
        notes.append(f"Of {among}, $(x_{pair[0] + 1}, x_{pair[1] + 1})$ leaves the widest gap.")
    shift = shift_along(amount, lattice.d)
    figure = projections_figure(lattice, axes, _MOST_PROJECTED_POINTS, [shift[axis] for axis in axes])
    yield replace(figure, columns=min(len(figure.plots), 3 if len(axes) < 5 else 5)), " ".join(notes)


def is_thinned(lattice: Lattice) -> bool:
    """Whether `projections` draws only a part of the points."""
    drawn = lattice.d if lattice.d <= MOST_PROJECTED_AXES else _SOME_AXES
    return lattice.n * drawn * (drawn - 1) // 2 > _MOST_PROJECTED_POINTS


def cbc_choice(n: int, d: int, step: int, choice: MeritChoice) -> Iterator[tuple[Figure, LatticeKey, Any]]:
    """The choice of component `step` out of d, with the lattice so far and its merit."""
    measure = choice.settings()
    z = cbc_vector(n, d, measure)
    built, curve = Lattice(n, z[:step]), _checked(cbc_step(n, z, step, measure))
    yield cbc_figure(built, curve, measure.name), key_of(built), curve.merits[curve.best]
