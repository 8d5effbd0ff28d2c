"""A lattice beside its image under the paper's map, at any stage of the way from one to the other.

The lattice's lines, the unit square and the shading of f move with the points. Like the view "motion", they
use coordinates in which each axis of the grid is stretched to length 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from mdilr_explorer.figures.model.description import Figure, Layer, Line, Plot, Points, Polygon
from mdilr_explorer.figures.model.edits import at_stage
from mdilr_explorer.figures.model.geometry import cube_edges, segments
from mdilr_explorer.figures.model.palette import hue
from mdilr_explorer.figures.subjects.grid_views import columns, unit_axis
from mdilr_explorer.figures.subjects.views import lattice_figure
from mdilr_explorer.lattice.grid.divisors import divisor, last_exceeds_n
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.names import RULE_NAMES, capitalised
from mdilr_explorer.studies.shading import Shading

from .parts import band_layers

Scenery: TypeAlias = Line | Polygon

#: The map's stages, counted from the original points at 0.
SHEARED, SNAPPED, CENTRED = 1, 2, 3
_MOST_LINES = 30
_COLOURS = 7
_MOST_SPACED_POINTS = 18
# For each stage, and for each passage between two.
_TITLES = (
    "Before the map",
    "Shearing",
    "Sheared",
    "Snapping",
    "Sheared and snapped",
    "Moving to the cell centres",
    capitalised(RULE_NAMES["improved"]),
)


def map_figure(
    lattice: Lattice, axes: tuple[int, ...] | None, limit: int, stage: float, shading: Shading | None
) -> Figure:
    """Without a `shading`, even an empty one, it has only the points, as the paper's figures do."""
    at_rest = stage == SNAPPED
    figure = _figure(lattice, axes, limit, shading, "completed" if at_rest else "motion", stage > SNAPPED)
    if at_rest:
        return replace(figure, animation=partial(_figure, lattice, axes, limit, shading, "motion", False))
    figure = at_stage(figure, stage) if figure.stages else figure
    original, image = figure.plots
    if stage < SNAPPED:
        image = replace(image, layers=[_unlisted_if_ghost(layer) for layer in image.layers])
    return replace(figure, plots=(original, image), animation=None)


def _unlisted_if_ghost(layer: Layer) -> Layer:
    """The ghosts are not drawn before the snap has opened their gaps."""
    return replace(layer, name="") if isinstance(layer, Points) and layer.role == "ghost" else layer


def _figure(
    lattice: Lattice,
    axes: tuple[int, ...] | None,
    limit: int,
    shading: Shading | None,
    view: str,
    to_centres: bool,
) -> Figure:
    figure = lattice_figure(lattice, ("original", view), axes, limit, to_centres=to_centres)
    original, image = figure.plots
    titles = _TITLES[: 2 * (CENTRED if to_centres else SNAPPED) + 1]
    image = replace(image, title=titles[-1], stage_titles=titles if figure.stages else ())
    if shading is None or axes is None or not image.layers or not _has_scenery(lattice):
        return replace(figure, plots=(original, image))
    square, lines = _square(lattice, axes, shading), _lines(lattice, axes)
    extents = np.ones(len(axes))
    if view == "completed":
        extents = np.array([axis.domain[1] for axis in (image.x, image.y, image.z) if axis and axis.domain])
        # The coloured lines take the place of the grid's grey ones.
        image = replace(
            image, layers=[each for each in image.layers if not lines or isinstance(each, Points)]
        )

    crowded = len(axes) == 3 or lattice.n > _MOST_SPACED_POINTS * (_line_count(lattice) or 0)

    def in_image(layer: Scenery) -> Scenery:
        if view == "completed":
            return _still(layer, layer.frames[SNAPPED] * extents)
        return replace(layer, frames=layer.frames[: len(figure.stages)])

    def with_scenery(plot: Plot, placed: Callable[[Scenery], Scenery]) -> Plot:
        own = (_shrunk(layer) if lines and crowded else layer for layer in plot.layers)
        return replace(plot, layers=[*map(placed, [*square, *lines]), *own])

    original = with_scenery(original, lambda layer: _still(layer, layer.frames[0]))
    return replace(figure, plots=(original, _widened(with_scenery(image, in_image), lattice, axes, extents)))


def _shrunk(layer: Layer) -> Layer:
    """Points that touch each other would hide their line."""
    return replace(layer, size=0.75) if isinstance(layer, Points) and layer.role == "lattice" else layer


def _has_scenery(lattice: Lattice) -> bool:
    """Only the map of a divisor chain carries lines to lines, and only few enough can be told apart."""
    if not lattice.grid().is_chain:
        return False
    if lattice.d == 2 and not last_exceeds_n(lattice):
        return True
    return _line_count(lattice) is not None


def _line_count(lattice: Lattice) -> int | None:
    """None if the lines are too many to draw."""
    if lattice.a is not None and lattice.a > 1 and lattice.d > _MOST_LINES.bit_length():
        return None  # The power may be too large to compute.
    count = divisor(lattice, lattice.d - 1)
    return count if count <= _MOST_LINES else None


def _still(layer: Scenery, rows: np.ndarray) -> Scenery:
    coordinates: dict[str, Any] = dict(zip("xyz", rows.T, strict=False))
    return replace(layer, **coordinates, frames=())


def _slant(lattice: Lattice, axis: int) -> float:
    """The shear takes this multiple of the next coordinate from the one on `axis`."""
    return 0.0 if axis == lattice.d - 1 else divisor(lattice, axis) / divisor(lattice, axis + 1)


def _square(lattice: Lattice, axes: Sequence[int], shading: Shading) -> list[Scenery]:
    """The unit square or cube with f in it. The cell centres sample f anew, so they undo its shear."""
    if len(axes) < lattice.d:
        return []
    shear = np.eye(lattice.d) - np.diag([_slant(lattice, axis) for axis in range(lattice.d - 1)], -1)

    def frames(rows: np.ndarray) -> tuple[np.ndarray, ...]:
        upright, sheared = rows[:, list(axes)], (rows @ shear)[:, list(axes)]
        return upright, sheared, sheared, upright

    edges = frames(cube_edges(lattice.d))
    bands = [replace(band, frames=frames(np.column_stack([band.x, band.y]))) for band in band_layers(shading)]
    return [*bands, Line(*columns(edges[0]), role="guide", width=0.7, frames=edges)]


def _lines(lattice: Lattice, axes: Sequence[int]) -> list[Line]:
    """The lines along z that hold the points. The snap slides each down until its first point is at 0."""
    count = _line_count(lattice)
    if count is None:
        return []
    line, ends = np.arange(count), np.array([[0.0], [1.0]])
    drops = np.array([-lattice.n * k % count / lattice.n for k in range(count)])
    by_axis = []
    for axis in axes:
        part = divisor(lattice, axis)
        original = (line * part % count + ends * part) / count
        if axis == lattice.d - 1:
            by_axis.append([original, original, original - drops, original])
        else:
            nodes = divisor(lattice, axis + 1) // part
            upright = np.tile(line * part * nodes // count % nodes / nodes, (2, 1))
            by_axis.append([original, upright, upright, upright + 0.5 / nodes])
    stages = np.moveaxis(np.array(by_axis), 0, -1)  # stage, end, line, axis
    width, layers = 1.3 if count <= 15 else 0.9, []
    for colour in range(min(count, _COLOURS)):
        frames = tuple(segments(*stage[:, colour::_COLOURS]) for stage in stages)
        layers.append(Line(*columns(frames[0]), role=hue(colour), width=width, frames=frames))
    return layers


def _widened(image: Plot, lattice: Lattice, axes: Sequence[int], extents: np.ndarray) -> Plot:
    """With room for the sheared square and the lowered lines, alike at every stage and on every axis."""
    room = max(_slant(lattice, axis) for axis in axes) if len(axes) == lattice.d else 0.0
    changes: dict[str, Any] = {}
    for name, axis, extent in zip("xyz", axes, extents.tolist(), strict=False):
        low = -room / 2 if axis == lattice.d - 1 else -room
        wider = unit_axis("", low * extent, (low + room + 1) * extent, solid=len(axes) == 3)
        changes[name] = replace(getattr(image, name), range=wider.range, domain=wider.domain)
    return replace(image, **changes)
