"""Why a lattice rule errs: one wave under the points, beside the dual lattice over the spectrum of f."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdilr_explorer.core.integers import format_vector
from mdilr_explorer.figures.model.description import (
    Axis,
    Figure,
    Follows,
    Handle,
    Heatmap,
    Layer,
    Plot,
    Points,
    Polygon,
    Travel,
)
from mdilr_explorer.figures.subjects.grid_views import columns
from mdilr_explorer.figures.subjects.point_sets import lattice_points
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.fourier import Aliasing, wave_mean

from .parts import SHIFT, shift_handle

#: The key of the frequency's handle.
FREQUENCY = "frequency"
_MOST_POINTS = 5000
_DECADES = 8
# The scale starts this far below the faintest coefficient that is drawn, or that one would be white.
_BLANK_DECADES = 2
_MOST_CULPRITS = 3
# Half the widths, in wavelengths, of the stripes that are laid on each other to shade a crest or a trough.
_STRIPES = (0.22, 0.15, 0.08)


def wave_figure(plane: Lattice, shift: Sequence[float], h: Sequence[int], found: Aliasing) -> Figure:
    return Figure([_wave_plot(plane, shift, h), _spectrum_plot(h, found)])


def mean_text(mean: float) -> str:
    return f"{round(mean, 3) + 0.0:.3g}".replace("-", "−")


def _wave_plot(plane: Lattice, shift: Sequence[float], h: Sequence[int]) -> Plot:
    points = lattice_points(plane, (0, 1), _MOST_POINTS)
    layers: list[Layer] = []
    for name, role, phase in (("crest, +1", "sobol", 0.0), ("trough, −1", "guide", 0.5)):
        for width in _STRIPES:
            x, y = stripes(h, phase, width).T
            if len(x):
                layers.append(Polygon(x, y, role, name * (width == _STRIPES[0]), strength=0.2))
    dots = points.layer(rows=(points.rows + shift) % 1, name="", follows=Follows(SHIFT, wrap=True))
    title = f"The wave h = ({format_vector(h)})"
    mean = f"its mean over the points is {mean_text(wave_mean(plane, shift, h))}"
    return points.plot([*layers, dots, *shift_handle(shift)], title, mean)


def stripes(h: Sequence[int], phase: float, half_width: float) -> np.ndarray:
    """The outlines of the parts of the unit square where h·x is within `half_width` of `phase`, mod 1."""
    if not any(h):
        return np.array([(0, 0), (1, 0), (1, 1), (0, 1)] * (phase == 0), dtype=float).reshape(-1, 2)
    # From the corner where h·x is least to the opposite one, it grows along both ways round the edge.
    slope = np.where(h, h, 1e-9)
    lowest = (slope < 0).astype(float)
    ways = [np.array([lowest, abs(lowest - side), 1 - lowest]) for side in np.eye(2)]
    least, most = ways[0][[0, -1]] @ slope
    middles = np.arange(np.floor(least), most + 1) + phase
    middles = middles[(middles + half_width > least) & (middles - half_width < most)]
    low, high = middles - half_width, middles + half_width
    corners = []
    for way, (start, end) in zip(ways, ((low, high), (high, low)), strict=True):
        levels = way @ slope
        for level in (start, np.clip(levels[1], low, high), end):
            corners.append(np.column_stack([np.interp(level, levels, along) for along in way.T]))
    return np.stack([*corners, corners[0] * np.nan], axis=1).reshape(-1, 2)


def _spectrum_plot(h: Sequence[int], found: Aliasing) -> Plot:
    spectrum, radius = found.spectrum, found.spectrum.radius
    layers: list[Layer] = []
    sizes = abs(spectrum.coefficients).T
    culprits = _both_signs(found.culprits[:_MOST_CULPRITS])
    least_marked = sizes.T[*(culprits + radius).T].min(initial=np.inf)
    faintest = max(min(sizes.max() * 10.0**-_DECADES, least_marked / 2), spectrum.accuracy)
    if sizes.max() > faintest:
        at, ends = np.arange(-radius, radius + 1), (faintest * 10.0**-_BLANK_DECADES, sizes.max())
        shown = np.where(sizes > faintest, sizes, 0)
        layers.append(Heatmap(at, at, shown, "size of the wave in f", log=True, range=ends))
    dual = Points(
        *columns(_both_signs(found.hits)), role="ink", name="dual lattice", shape="diamond-open", size=0.8
    )
    layers.append(dual)
    if len(culprits):
        marked = replace(
            dual, x=culprits[:, 0], y=culprits[:, 1], role="completed", shape="diamond", size=1.1
        )
        layers.append(replace(marked, name="main sources of error in view"))
    travel, edge = Travel(-radius, radius, 1), max(radius, *map(abs, h)) + 1.5
    layers.append(Handle(FREQUENCY, h[0], h[1], travel, travel, "The frequency"))
    x, y = (Axis(label, range=(-edge, edge), integer=True) for label in ("h₁", "h₂"))
    return Plot(layers, x, y, title="The frequencies of f", note="and those that the points hit", square=True)


def _both_signs(vectors: np.ndarray) -> np.ndarray:
    return np.vstack([vectors, -vectors])
