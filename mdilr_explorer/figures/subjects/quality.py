"""The figures of the quality panel: merit against a, the error theorem, and one step of CBC."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdilr_explorer.core.reals import Real
from mdilr_explorer.figures.model.description import Axis, Figure, Heatmap, Layer, Marker, Plot, Points
from mdilr_explorer.figures.model.scales import subscript
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.fourier import Aliasing
from mdilr_explorer.studies.quality import MeritCurve

from .quality_views import dual_plot, lines_plot

_MOST_POINTS = 5000
_DECADES = 10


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
    title = f"Korobov lattices with n = {n:,} and d = {d:,}"
    y = Axis(f"{merit_name} (lower is better)", log=True)
    return Figure(
        [Plot(layers, Axis("parameter a", integer=True), y, title=title)], note=_part(curve, "values of a")
    )


def theorem_figure(plane: Lattice, shift: Sequence[float], found: Aliasing) -> Figure:
    return Figure([lines_plot(plane, (0, 1), _MOST_POINTS, shift), _spectrum_plot(plane, found)])


def _spectrum_plot(plane: Lattice, found: Aliasing) -> Plot:
    spectrum = found.spectrum
    h, sizes = np.arange(-spectrum.radius, spectrum.radius + 1), abs(spectrum.coefficients).T
    plot = dual_plot(plane, (0, 1), spectrum.radius)
    floor = max(sizes.max() * 10.0**-_DECADES, spectrum.accuracy)
    if not sizes.max() > floor:
        return plot
    heat = Heatmap(h, h, np.where(sizes > floor, sizes, 0), "|coefficient|", log=True)
    return replace(plot, layers=[heat, *plot.layers], title="Dual lattice over the spectrum")


def cbc_figure(lattice: Lattice, curve: MeritCurve, merit_name: str) -> Figure:
    """The choice of the lattice's last component, beside the projection that it adds."""
    step, name = lattice.d, f"z{subscript(lattice.d)}"
    layers = [
        _dots(curve, np.arange(len(curve.candidates)), name, "series5", "candidates"),
        Points(
            [lattice.z[-1]], [curve.merits[curve.best]], role="best", name="chosen", size=1.6 * _crowd(curve)
        ),
    ]
    note = "the first is always 1" if step == 1 else "the earlier components stay fixed"
    y = Axis(f"{merit_name} in {step:,} dimension{'s' * (step > 1)}", log=True)
    title = f"{name} = {lattice.z[-1]}"
    plots = [Plot(layers, Axis(f"candidate for {name}", integer=True), y, title=title, note=note)]
    if step == 1:
        plots.append(Plot(title="The newest two axes", note="Move “Component” on to add one.", square=True))
    else:
        plots.append(
            replace(lines_plot(lattice, (step - 2, step - 1), _MOST_POINTS), title="The newest two axes")
        )
    return Figure(plots, note=_part(curve, "candidates"))
