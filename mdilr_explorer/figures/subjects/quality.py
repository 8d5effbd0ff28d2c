"""The figures of the quality panel: merit against a, and one step of CBC."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdilr_explorer.core.reals import Real
from mdilr_explorer.figures.model.description import Axis, Figure, Layer, Marker, Plot, Points
from mdilr_explorer.figures.model.scales import subscript
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.quality import MeritCurve

from .point_sets import lattice_points
from .quality_views import lines_plot

_MOST_POINTS = 5000


@dataclass(frozen=True)
class MarkedLattice:
    """A lattice that is singled out. `a` is None for one that is not Korobov's."""

    name: str
    role: str
    a: int | None
    merit: Real


def _crowd(curve: MeritCurve) -> float:
    return float(np.clip((len(curve.candidates) / 100) ** 0.2, 1, 1.6))


def _dots(curve: MeritCurve, places: np.ndarray, letter: str, role: str, name: str) -> Points:
    x = np.array(curve.candidates, dtype=float)[places]
    merits = np.array(curve.merits)[places]
    # Markers shrink as a plot fills up, but these are there to be clicked.
    size = 0.8 * _crowd(curve)
    return Points(
        x, merits, role=role, name=name, ids=x, size=size, shape="circle", hover=f"{letter} = {{id}}"
    )


def _part(curve: MeritCurve, noun: str) -> str:
    return "" if curve.complete else f"Only {len(curve.candidates):,} {noun} are drawn, at random."


def merit_figure(
    n: int, d: int, curve: MeritCurve, choices: Sequence[MarkedLattice], merit_name: str
) -> Figure:
    coprime = np.gcd(curve.candidates, n) == 1
    layers: list[Layer] = [_dots(curve, coprime, "a", "lattice", "coprime to n")]
    if not coprime.all():
        layers.insert(0, _dots(curve, ~coprime, "a", "guide", "shares a factor with n"))
    for choice in choices:
        if choice.a is None:
            layers.append(Marker("y", choice.merit, role=choice.role, name=choice.name))
        else:
            # The merit depends only on a mod n.
            a = [choice.a % n or n]
            size = {"improved": 1.2, "best": 1.6, "accent": 1.9}[choice.role] * _crowd(curve)
            layers.append(Points(a, [choice.merit], role=choice.role, name=choice.name, size=size, ids=a))
    y = Axis(f"{merit_name} (lower is better)", log=True)
    x, sizes = Axis("parameter a", integer=True), f"n = {n:,}, d = {d:,}"
    return Figure(
        [Plot(layers, x, y, title="Korobov lattices", note=sizes)], note=_part(curve, "values of a")
    )


def cbc_figure(lattice: Lattice, curve: MeritCurve, merit_name: str) -> Figure:
    """The choice of the lattice's last component, beside the projection that it adds."""
    step, name, taken = lattice.d, f"z{subscript(lattice.d)}", lattice.z[-1]
    best, crowd = curve.candidates[curve.best], _crowd(curve)
    layers = [
        _dots(curve, np.arange(len(curve.candidates)), name, "series5", "candidates"),
        Points([best], [curve.merit_of(best)], role="best", name="the best", size=1.6 * crowd, ids=[best]),
    ]
    if taken != best:
        merit = curve.merit_of(taken)
        layers.append(Points([taken], [merit], role="accent", name="yours", size=1.9 * crowd, ids=[taken]))
    note = "any first one gives the same points" if step == 1 else "the earlier components stay fixed"
    y = Axis(f"{merit_name} in {step:,} dimension{'s' * (step > 1)}", log=True)
    plots = [
        Plot(layers, Axis(f"candidate for {name}", integer=True), y, title=f"{name} = {taken}", note=note)
    ]
    if step == 1:
        points = lattice_points(lattice, (0,), _MOST_POINTS)
        plots.append(points.plot([points.layer()], "The first axis"))
    else:
        newest = lines_plot(lattice, (step - 2, step - 1), _MOST_POINTS)
        plots.append(replace(newest, title="The newest two axes"))
    return Figure(plots, note=_part(curve, "candidates"))
