"""A lattice under one shift and the tent transform, beside the errors of many random shifts."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdilr_explorer.figures.model.description import (
    Axis,
    Dash,
    Figure,
    Follows,
    Layer,
    Line,
    Marker,
    Plot,
    Polygon,
)
from mdilr_explorer.figures.model.edits import at_stage
from mdilr_explorer.figures.model.geometry import segments
from mdilr_explorer.figures.model.palette import hue
from mdilr_explorer.figures.model.scales import power_text, typeset
from mdilr_explorer.figures.subjects.grid_views import columns
from mdilr_explorer.figures.subjects.point_sets import PointSet, lattice_points, movement_text
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.names import CURVE_NAMES
from mdilr_explorer.studies.shading import Shading
from mdilr_explorer.studies.shifts import Throws

from .parts import SHIFT, band_layers, shift_handle

FOLD_STAGES = ("shifted", "folded", "stretched")
METHOD_NAMES = {
    "monte_carlo": CURVE_NAMES["Monte Carlo"],
    "shifted": CURVE_NAMES["shifted lattice"],
    "tent": "with the tent",
}
_STYLES: dict[str, tuple[str, Dash]] = {
    "monte_carlo": ("monte_carlo", "dotted"),
    "shifted": ("lattice", "solid"),
    "tent": ("improved", "solid"),
}
_MOST_POINTS = 5000
_BINS = 36
# Errors that are small by luck would stretch the axis without end. The first bin takes them.
_DECADES_OF_LUCK = 1.5


def shifts_figure(
    plane: Lattice, shift: Sequence[float], fold: float | None, shading: Shading, found: Throws, own: float
) -> Figure:
    """`fold` is the stage of the tent transform, or None without it. `own` is the estimate from `shift`."""
    points = lattice_points(plane, (0, 1), _MOST_POINTS)
    rows = (points.rows + shift) % 1
    if fold is None:
        moving: list[Layer] = [points.layer(rows=rows, name="", follows=Follows(SHIFT, wrap=True))]
    else:
        moving = _folding(points, rows, fold)
    title = "Your shift" if fold is None else "Your shift, then the tent"
    layers = [*band_layers(shading), *moving, *shift_handle(shift)]
    square = points.plot(layers, title, movement_text(np.asarray(shift), tent=fold is not None))
    figure = Figure([square, _histogram(found, own - float(found.reference.value))])
    return figure if fold is None else at_stage(replace(figure, stages=FOLD_STAGES), fold)


def _fold_frames(rows: np.ndarray) -> tuple[np.ndarray, ...]:
    """The tent transform folds the square along its middle lines, and stretches that quarter over it."""
    folded = np.minimum(rows, 1 - rows)
    return rows, folded, 2 * folded


def _folding(points: PointSet, rows: np.ndarray, fold: float) -> list[Layer]:
    """Each quarter of the square has a colour, by which its points can be followed through the fold."""
    halves = np.array([(line, start) for line in (0, 0.5, 1) for start in (0, 0.5)])
    upright = segments(halves, np.add(halves, (0, 0.5)))
    creases = np.vstack([upright, upright[:, ::-1]])
    layers: list[Layer] = [Line(*columns(creases), role="guide", width=0.7, frames=_fold_frames(creases))]
    quarters = (rows >= 0.5) @ (1, 2)
    for quarter in np.unique(quarters):
        within = quarters == quarter
        start = (rows[within, 0], rows[within, 1])
        follows = Follows(SHIFT, wrap=True, tent=fold > 0, start=start) if fold in (0, 2) else None
        frames = _fold_frames(rows[within])
        layers.append(points.layer(within, rows, name="", role=hue(quarter), frames=frames, follows=follows))
    return layers


def _histogram(found: Throws, own_error: float) -> Plot:
    """Of the errors' sizes, by their logarithms: on a linear axis the lattice's would be one thin spike."""
    sizes = {
        method: np.log10(np.maximum(abs(found.errors(method)), found.noise)) for method in found.estimates
    }
    least = min(float(np.median(logs)) for logs in sizes.values()) - _DECADES_OF_LUCK
    low, high = math.floor(least), math.floor(max(logs.max() for logs in sizes.values())) + 1
    edges = np.linspace(low, high, _BINS + 1)
    layers: list[Layer] = []
    tallest = 1
    for method, logs in sizes.items():
        counts = np.histogram(np.maximum(logs, low), edges)[0]
        first, *_, last = np.flatnonzero(counts).repeat(2)
        x, y = edges[first : last + 2].repeat(2), np.pad(counts[first : last + 1].repeat(2), 1)
        (role, dash), tallest = _STYLES[method], max(tallest, counts.max())
        layers += [
            Polygon(x, y, role, strength=0.3),
            Line(x, y, role=role, dash=dash, width=0.8, name=METHOD_NAMES[method]),
        ]
    own = min(max(math.log10(max(abs(own_error), found.noise)), low), high)
    layers.append(Marker("x", own, label="your shift"))
    ticks = [(power, "≤ " * (power == low) + typeset(f"10^{power}")) for power in range(low, high + 1)]
    count = len(sizes["shifted"])
    is_floored = any(logs.min() <= math.log10(found.noise) for logs in sizes.values())
    return Plot(
        layers,
        Axis("size of the error", range=(low - 0.3, high + 0.3), ticks=ticks),
        Axis("throws", range=(0, 1.15 * tallest), integer=True),
        title=f"{count:,} random throw{'s' * (count > 1)} of each",
        note=f"errors below {power_text(math.log10(found.noise), 1)} cannot be measured" * is_floored,
    )
