"""A 3-D plot on a page, as vectors: projected from the camera's viewpoint and painted from back to front."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from mdilr_explorer.figures.model.description import Line, Plot, Points
from mdilr_explorer.figures.model.geometry import clipped, inside, segments, view_basis
from mdilr_explorer.figures.model.palette import ROLES, blend
from mdilr_explorer.figures.model.scales import Scale, scale_of

from .print_layers import curve_marker_size, distinct, point_colours, point_labels, point_size
from .sheet import Item, Label, Marks, PageStyle, Rectangle, Stroke, extent

_CORNERS = np.array(list(product((0.0, 1.0), repeat=3)))
# Points are painted in slabs of depth, the far ones paler, since a still picture has no other cue.
_SLABS = 10
_PALEST = 0.5


@dataclass(frozen=True)
class _View:
    basis: np.ndarray
    centre: np.ndarray
    zoom: float

    def project(self, fractions: np.ndarray) -> np.ndarray:
        return np.asarray(self.centre + self.zoom * (fractions - 0.5) @ self.basis[:2].T)

    def nearness(self, fractions: np.ndarray) -> np.ndarray:
        return np.asarray(0.5 + (fractions - 0.5) @ self.basis[2] / np.abs(self.basis[2]).sum())


def solid_items(plot: Plot, box: Rectangle, look: PageStyle) -> Iterator[Item]:
    """`box` holds the lettering as well as the cube."""
    scales = [scale_of(plot, name) for name in "xyz"]
    view = _fitted(view_basis(plot.camera), scales, box, look)
    yield from _walls(view, scales, look)
    yield from _lettering(view, scales, look)
    markers = []
    for layer in plot.layers:
        if not isinstance(layer, Points | Line) or layer.z is None:
            continue
        columns = zip(scales, (layer.x, layer.y, layer.z), strict=True)
        fractions = np.column_stack([scale.fractions(values) for scale, values in columns])
        if isinstance(layer, Points):
            markers.append((layer, fractions, point_size(plot, layer, 1.3 * view.zoom, look)))
            continue
        colour = look.palette.colour(layer.role)
        yield Stroke(view.project(clipped(fractions)), colour, look.line_width(layer.width), layer.dash)
        if layer.markers:
            markers.append(
                (Points(layer.x, layer.y, role=layer.role), fractions, curve_marker_size(layer, look))
            )
    yield from _markers(markers, view, look)


def _fitted(basis: np.ndarray, scales: list[Scale], box: Rectangle, look: PageStyle) -> _View:
    """The largest view whose cube and lettering stay in the box."""
    view = _View(basis, np.zeros(2), min(box.width, box.height) / 2)
    for _ in range(5):
        low, high = _bounds(view, scales, look)
        spare = (np.array([box.width, box.height]) - (high - low)) / np.abs(basis[:2]).sum(axis=1)
        view = _View(basis, np.zeros(2), max(view.zoom + spare.min(), look.em))
    low, high = _bounds(view, scales, look)
    return _View(basis, box.place(np.array([0.5, 0.5])) - (low + high) / 2, view.zoom)


def _bounds(view: _View, scales: list[Scale], look: PageStyle) -> tuple[np.ndarray, np.ndarray]:
    reached = list(view.project(_CORNERS))
    for item in _lettering(view, scales, look):
        if isinstance(item, Label):
            reached += extent(item, look.typeface)
    return np.min(reached, axis=0), np.max(reached, axis=0)


def _ticks(view: _View, scale: Scale, axis: int, look: PageStyle) -> list[tuple[float, str]]:
    """Fractions along the axis, with their text: fewer as it is foreshortened, none when seen end on."""
    length = view.zoom * float(np.linalg.norm(view.basis[:2, axis]))
    if length < 1.2 * look.em:
        return []
    ticks = scale.ticks(int(np.clip(length / (2.6 * look.em), 2, 6)))
    if length < 1.3 * look.em * len(ticks):
        ticks = [ticks[0], ticks[-1]][: 1 + (length > 2 * look.em)]
    return [((at - scale.low) / (scale.high - scale.low), text) for at, text in ticks]


def _walls(view: _View, scales: list[Scale], look: PageStyle) -> Iterator[Item]:
    """The three far faces of the cube, ruled at the ticks."""
    far = (view.basis[2] < 0).astype(float)
    rules: dict[bool, list[np.ndarray]] = {False: [], True: []}
    for wall, along in product(range(3), repeat=2):
        if wall == along:
            continue
        for at in (0.0, 1.0, *(at for at, _ in _ticks(view, scales[along], along, look))):
            ends = np.array([[0.0] * 3, [1.0] * 3])
            ends[:, wall], ends[:, along] = far[wall], at
            rules[at in (0.0, 1.0)].append(view.project(ends))
    edge = blend((look.palette.background, look.palette.frame), 0.6)
    for is_edge, lines in rules.items():
        if lines:
            points = segments(*np.transpose(lines, (1, 0, 2)))
            yield Stroke(points, edge if is_edge else look.palette.grid, 0.9 * look.hairline)


def _labelled_edge(view: _View, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """The start of the outermost edge along an axis, below or to the left, and the way out from it."""
    run = view.basis[:2, axis]
    outward = np.array([run[1], -run[0]]) / (np.linalg.norm(run) or 1.0)
    if outward @ ((1.0, 0.0) if abs(run[0]) < 0.1 * abs(run[1]) else (0.0, 1.0)) > 0:
        outward = -outward
    starts = _CORNERS[_CORNERS[:, axis] == 0]
    return starts[np.argmax(view.project(starts) @ outward + 1e-6 * view.nearness(starts))], outward


def _lettering(view: _View, scales: list[Scale], look: PageStyle) -> Iterator[Item]:
    em = look.em
    for axis, scale in enumerate(scales):
        if not (ticks := _ticks(view, scale, axis, look)):
            continue
        start, outward = _labelled_edge(view, axis)
        places = view.project(start + np.outer([0, 1, 0.5, *(at for at, _ in ticks)], np.eye(3)[axis]))
        lines = [segments(places[:1], places[1:2]), segments(places[3:], places[3:] + 0.28 * em * outward)]
        yield Stroke(np.concatenate(lines), look.palette.frame, look.hairline)
        reaches = [np.abs(outward) @ (look.text_width(text) / 2, 0.4 * em) for _, text in ticks]
        # Labels at the ends draw in a little, to stay clear of the next axis's.
        inward = 0.35 * em * (places[1] - places[0]) / np.linalg.norm(places[1] - places[0])
        for place, (at, text), reach in zip(places[3:], ticks, reaches, strict=True):
            x, y = place + (0.45 * em + reach) * outward + ((at < 0.05) - (at > 0.95)) * inward
            yield look.small_label(x, y, text)
        yield _axis_label(
            scale.axis.label, places[2] + (0.85 * em + 2 * max(reaches)) * outward, outward, look
        )


def _axis_label(text: str, edge: np.ndarray, outward: np.ndarray, look: PageStyle) -> Label:
    """Just outside `edge`. A long one beside an upright axis reads upwards."""
    em, width = look.em, look.typeface.width(text, look.em)
    if width > 2 * em and outward[0] < -0.99:
        return Label(edge[0] - 0.25 * em, edge[1], text, em, look.palette.ink, upright=False)
    x, y = edge + np.abs(outward) @ (width / 2, 0.4 * em) * outward
    return Label(x, y - 0.25 * em, text, em, look.palette.ink)


def _markers(layers: list[tuple[Points, np.ndarray, float]], view: _View, look: PageStyle) -> Iterator[Item]:
    painted: list[tuple[int, Item]] = []
    for layer, fractions, size in layers:
        shown, centres, colours = inside(fractions), view.project(fractions), point_colours(layer, look)
        slabs = np.clip(np.floor(view.nearness(fractions) * _SLABS), 0, _SLABS - 1)
        shape = layer.shape or ROLES[layer.role].shape
        # Paling would falsify a colour scale, and hide a thin outline.
        palest = 1.0 if layer.values is not None or shape.endswith("-open") else _PALEST
        for slab, colour in product(range(_SLABS), np.unique(colours[shown])):
            strength = palest + (1 - palest) * min(1.0, 1.3 * slab / (_SLABS - 1))
            chosen = distinct(centres[shown & (slabs == slab) & (colours == colour)])
            painted.append(
                (slab, Marks(chosen, shape, size, blend((look.palette.background, colour), strength)))
            )
        painted += [(_SLABS, label) for label in point_labels(layer, centres, shown, size, look)]
    yield from (item for _, item in sorted(painted, key=lambda entry: entry[0]))
