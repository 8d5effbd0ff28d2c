"""The layers of a 2-D plot as primitives of a page."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mdilr_explorer.figures.model.description import (
    Area,
    Bars,
    Heatmap,
    Layer,
    Line,
    Marker,
    Plot,
    Points,
    Span,
    Text,
    Values,
)
from mdilr_explorer.figures.model.geometry import clipped, inside, segments
from mdilr_explorer.figures.model.palette import ROLES, blend
from mdilr_explorer.figures.model.scales import (
    Scale,
    cell_edges,
    colour_levels,
    crowding,
    error_ends,
    marker_scale,
    positions,
)

from .sheet import Fill, Item, Label, Marks, PageStyle, Rectangle, Stroke, rectangles

AREA_TINT, SPAN_TINT = 0.35, 0.22
# Colours are rounded to this many shades, so that a heat map is a few dozen paths and no bitmap.
SHADES = 32


@dataclass(frozen=True)
class Canvas:
    """A plot's frame on the page."""

    plot: Plot
    box: Rectangle
    x: Scale
    y: Scale
    look: PageStyle

    def fractions(self, x: Values, y: Values) -> np.ndarray:
        return np.column_stack([self.x.fractions(x), self.y.fractions(y)])

    def boxes(self, *sides: object) -> np.ndarray:
        """Rectangles from their left, bottom, right and top fractions, cut to the frame."""
        corners = rectangles(*sides)
        return self.box.place(np.clip(corners[np.isfinite(corners).all(axis=(1, 2))], 0, 1))


def point_size(plot: Plot, layer: Points, side: float, look: PageStyle) -> float:
    """The author's marker size, or one that suits the room and the number of points."""
    largest = min(side / 34, (0.55 if plot.square else 0.42) * look.em)
    if ROLES[layer.role].shape.endswith("-open") and not plot.square and plot.z is None:
        largest = 0.5 * look.em  # It goes around a curve's marker, which does not shrink with the plot.
    natural = largest * marker_scale(plot, layer, crowding(plot))
    return layer.size * (look.marker_size or natural)


def curve_marker_size(line: Line, look: PageStyle) -> float:
    return look.marker_size or look.em * (0.42 if len(line.x) <= 60 else 0.22)


def point_colours(layer: Points, look: PageStyle) -> np.ndarray:
    if layer.values is None:
        return np.full(len(layer.x), look.palette.colour(layer.role))
    values = np.nan_to_num(positions(layer.values, log=False))
    spread = (values - values.min()) / (np.ptp(values) or 1.0) if len(values) else values
    shades = np.array([blend(look.palette.point_scale, k / (SHADES - 1)) for k in range(SHADES)])
    return shades[np.rint(spread * (SHADES - 1)).astype(int)]


def distinct(centres: np.ndarray) -> np.ndarray:
    """A large set without its repeats: the projection of a grid may put thousands of points on one spot."""
    if len(centres) <= 2000:
        return centres
    return centres[np.sort(np.unique(np.rint(100 * centres) @ (1, 1e6), return_index=True)[1])]


def point_labels(
    layer: Points, centres: np.ndarray, shown: np.ndarray, size: float, look: PageStyle
) -> list[Item]:
    step = 0.42 * size + 0.04 * look.em
    return [
        Label(x + step, y + 0.6 * step, text, 0.62 * look.em, look.palette.muted, "start")
        for (x, y), text, visible in zip(centres.tolist(), layer.labels or (), shown, strict=False)
        if visible and text
    ]


def is_backdrop(layer: Layer) -> bool:
    return isinstance(layer, Heatmap | Span | Area)


def layer_items(canvas: Canvas, layer: Layer) -> Iterator[Item]:
    match layer:
        case Points():
            yield from _points(canvas, layer)
        case Line():
            yield from _line(canvas, layer)
        case Area():
            yield _area(canvas, layer)
        case Bars():
            yield from _bars(canvas, layer)
        case Span():
            yield from _span(canvas, layer)
        case Marker():
            yield _marker(canvas, layer)
        case Heatmap():
            yield from _heatmap(canvas, layer)
        case Text():
            yield from _text(canvas, layer)


def _points(canvas: Canvas, layer: Points) -> Iterator[Item]:
    fractions = canvas.fractions(layer.x, layer.y)
    shown, centres = inside(fractions), canvas.box.place(fractions)
    size = point_size(canvas.plot, layer, min(canvas.box.width, canvas.box.height), canvas.look)
    colours = point_colours(layer, canvas.look)
    for colour in np.unique(colours[shown]):
        yield Marks(
            distinct(centres[shown & (colours == colour)]),
            layer.shape or ROLES[layer.role].shape,
            size,
            colour,
        )
    yield from point_labels(layer, centres, shown, size, canvas.look)


def _line(canvas: Canvas, layer: Line) -> Iterator[Item]:
    look, fractions = canvas.look, canvas.fractions(layer.x, layer.y)
    colour, shown = look.palette.colour(layer.role), inside(fractions)
    yield Stroke(canvas.box.place(clipped(fractions)), colour, look.line_width(layer.width), layer.dash)
    if layer.error is not None:
        yield Stroke(_error_bars(canvas, layer, fractions, shown), colour, look.line_width(0.6))
    if layer.markers:
        size = curve_marker_size(layer, look)
        yield Marks(canvas.box.place(fractions[shown]), ROLES[layer.role].shape, size, colour)


def _error_bars(canvas: Canvas, layer: Line, fractions: np.ndarray, shown: np.ndarray) -> np.ndarray:
    scale = canvas.y
    low, high = (
        (end[shown] - scale.low) / (scale.high - scale.low) for end in error_ends(layer, scale.axis.log)
    )
    ends = [
        canvas.box.place(np.column_stack([fractions[shown, 0], np.clip(end, 0, 1)]))
        for end in (np.nan_to_num(low), high)
    ]
    cap = np.array([0.2 * canvas.look.em, 0.0])
    caps = np.concatenate([ends[0][low >= 0], ends[1][high <= 1]])
    return np.concatenate([segments(*ends), segments(caps - cap, caps + cap)])


def _foot(canvas: Canvas, layer: Area | Bars) -> np.ndarray:
    return np.nan_to_num(canvas.y.fractions(np.zeros(len(layer.x)) if layer.base is None else layer.base))


def _area(canvas: Canvas, layer: Area) -> Fill:
    top = canvas.fractions(layer.x, layer.y)
    foot = np.column_stack([top[:, 0], _foot(canvas, layer)])
    drawn = np.isfinite(top).all(axis=1)
    polygon = np.clip(np.concatenate([top[drawn], foot[drawn][::-1]]), 0, 1)
    polygons = canvas.box.place(polygon)[None][: int(drawn.any())]
    return Fill(polygons, canvas.look.palette.tint(layer.role, AREA_TINT))


def _bars(canvas: Canvas, layer: Bars) -> Iterator[Item]:
    look, tops = canvas.look, canvas.fractions(layer.x, layer.y)
    half, foot = layer.width / 2 / (canvas.x.high - canvas.x.low), _foot(canvas, layer)
    bars = canvas.boxes(tops[:, 0] - half, foot, tops[:, 0] + half, tops[:, 1])
    yield Fill(bars, look.palette.colour(layer.role))
    tops[:, 1] = np.clip(np.fmax(tops[:, 1], foot), 0, 1)
    for (x, y), text in zip(canvas.box.place(tops).tolist(), layer.labels or (), strict=False):
        yield look.small_label(x, y + 0.7 * look.small, text)


def _span(canvas: Canvas, layer: Span) -> Iterator[Item]:
    low, high = getattr(canvas, layer.axis).fractions([layer.low, layer.high])
    low, high = np.nan_to_num(low), 1.0 if layer.high is None else high
    sides = (low, 0, high, 1) if layer.axis == "x" else (0, low, 1, high)
    yield Fill(canvas.boxes(*sides), canvas.look.palette.tint(layer.role, SPAN_TINT))


def _marker(canvas: Canvas, layer: Marker) -> Stroke:
    at = getattr(canvas, layer.axis).fractions([layer.at])[0]
    ends = clipped(np.array([(at, 0), (at, 1)] if layer.axis == "x" else [(0, at), (1, at)]))
    look = canvas.look
    return Stroke(canvas.box.place(ends), look.palette.colour(layer.role), look.line_width(0.75), layer.dash)


def _heatmap(canvas: Canvas, layer: Heatmap) -> Iterator[Item]:
    levels, low, high = colour_levels(layer)
    shades = np.clip(np.floor((levels - low) / (high - low) * SHADES), 0, SHADES - 1)
    x, y = canvas.x.fractions(cell_edges(layer.x)), canvas.y.fractions(cell_edges(layer.y))
    # Each shade is painted under all darker ones, so that no seam shows between neighbours.
    for shade in np.unique(shades[np.isfinite(shades)]):
        rows, columns = np.nonzero(np.diff(np.pad(shades >= shade, ((0, 0), (1, 1))), axis=1))
        strips = canvas.boxes(x[columns[::2]], y[rows[::2]], x[columns[1::2]], y[rows[::2] + 1])
        yield Fill(strips, blend(canvas.look.palette.scale, (shade + 0.5) / SHADES))


def _text(canvas: Canvas, layer: Text) -> Iterator[Item]:
    look, box, fractions = canvas.look, canvas.box, canvas.fractions([layer.x], [layer.y])
    if not inside(fractions)[0]:
        return
    x, y = box.place(fractions)[0]
    half, gap = look.text_width(layer.text) / 2, 0.5 * look.em
    x += {"left": -half - gap, "right": half + gap}.get(layer.side, 0.0)
    y += {"above": 1.8 * gap, "below": -1.8 * gap}.get(layer.side, 0.0)
    x = max(min(x, box.right - half - gap / 2), box.left + half + gap / 2)
    yield Label(x, y - 0.33 * look.small, layer.text, look.small, look.palette.colour(layer.role))
