"""A 2-D plot on a page: its frame, ticks, axis labels and colour bar."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mdilr_explorer.figures.model.description import Axis, Heatmap, Plot, Points
from mdilr_explorer.figures.model.geometry import segments
from mdilr_explorer.figures.model.palette import blend
from mdilr_explorer.figures.model.scales import Scale, colour_levels, scale_of

from .print_layers import SHADES, Canvas, is_backdrop, layer_items
from .sheet import Fill, Item, Label, PageStyle, Rectangle, Stroke, outline, rectangles

_TICK = 0.28
_LINE = 1.2


class Margins(NamedTuple):
    left: float
    right: float
    foot: float


def _colour_bar(plot: Plot) -> tuple[Heatmap, Scale] | None:
    for layer in plot.layers:
        if isinstance(layer, Heatmap) and layer.colorbar:
            return layer, Scale(Axis(log=layer.log), *colour_levels(layer)[1:])
    return None


def _widest(ticks: list[tuple[float, str]], look: PageStyle) -> float:
    return max((look.text_width(text) for _, text in ticks), default=0.0)


def _y_ticks(scale: Scale, height: float, look: PageStyle) -> list[tuple[float, str]]:
    return scale.ticks(int(np.clip(height / (2.1 * look.em), 3, 7)))


def _x_ticks(scale: Scale, width: float, look: PageStyle) -> list[tuple[float, str]]:
    """As many as stand clear of one another."""
    for most in range(int(np.clip(width / (2.7 * look.em), 3, 7)), 1, -1):
        ticks = scale.ticks(most)
        if _clear(ticks, scale, width, look):
            break
    while not _clear(ticks, scale, width, look):
        ticks = ticks[::2]
    return ticks


def _clear(ticks: list[tuple[float, str]], scale: Scale, width: float, look: PageStyle) -> bool:
    return all(
        abs(right - left) / (scale.high - scale.low) * width
        >= (look.text_width(first) + look.text_width(second)) / 2 + 0.3 * look.em
        for (left, first), (right, second) in pairwise(ticks)
    )


def margins(plot: Plot, look: PageStyle, width: float, height: float) -> Margins:
    """The room that the lettering needs around a frame of about this size."""
    em, x = look.em, scale_of(plot, "x")
    left = _widest(_y_ticks(scale_of(plot, "y"), height, look), look) + 0.8 * em
    left += _LINE * em * len(look.typeface.wrap(plot.y.label, em, height))
    overhangs = (
        look.text_width(text) / 2 - (x.high - at) / (x.high - x.low) * width
        for at, text in _x_ticks(x, width, look)
    )
    labelled = any(isinstance(layer, Points) and layer.labels for layer in plot.layers)
    right = max(0.0, *overhangs, 0.6 * em * labelled) + 0.6 * em
    if bar := _colour_bar(plot):
        right = 2 * em + _widest(bar[1].ticks(5), look) + (_LINE * em if bar[0].label else 0)
    return Margins(left, right, 1.5 * em + _LINE * em * len(look.typeface.wrap(plot.x.label, em, width)))


def flat_items(plot: Plot, box: Rectangle, look: PageStyle) -> Iterator[Item]:
    canvas = Canvas(plot, box, scale_of(plot, "x"), scale_of(plot, "y"), look)
    ticks = _x_ticks(canvas.x, box.width, look), _y_ticks(canvas.y, box.height, look)
    for layer in filter(is_backdrop, plot.layers):
        yield from layer_items(canvas, layer)
    yield from _axes(canvas, *ticks)
    for layer in plot.layers:
        if not is_backdrop(layer):
            yield from layer_items(canvas, layer)
    colour = look.palette.colour("accent") if plot.marked else look.palette.frame
    yield Stroke(outline(box), colour, look.hairline * (3 if plot.marked else 1))
    if bar := _colour_bar(plot):
        yield from _bar_items(*bar, box, look)


def _places(ticks: list[tuple[float, str]], scale: Scale, start: float, length: float) -> np.ndarray:
    return start + length * (np.array([at for at, _ in ticks]) - scale.low) / (scale.high - scale.low)


def _across(places: np.ndarray, start: float, end: float, vertical: bool) -> np.ndarray:
    lines = segments(*(np.column_stack([places, np.full(len(places), at)]) for at in (start, end)))
    return lines if vertical else lines[:, ::-1]


def _axes(
    canvas: Canvas, x_ticks: list[tuple[float, str]], y_ticks: list[tuple[float, str]]
) -> Iterator[Item]:
    plot, box, look = canvas.plot, canvas.box, canvas.look
    em, palette = look.em, look.palette
    xs, ys = (
        _places(x_ticks, canvas.x, box.left, box.width),
        _places(y_ticks, canvas.y, box.bottom, box.height),
    )
    if not plot.square:
        grid = [_across(xs, box.bottom, box.top, True), _across(ys, box.left, box.right, False)]
        yield Stroke(np.concatenate(grid), palette.grid, 0.8 * look.hairline)
    marks = [
        _across(xs, box.bottom, box.bottom - _TICK * em, True),
        _across(ys, box.left, box.left - _TICK * em, False),
    ]
    yield Stroke(np.concatenate(marks), palette.frame, look.hairline)
    yield from (
        look.small_label(x, box.bottom - 0.95 * em, text) for x, (_, text) in zip(xs, x_ticks, strict=True)
    )
    yield from (
        look.small_label(box.left - 0.5 * em, y, t, "end") for y, (_, t) in zip(ys, y_ticks, strict=True)
    )
    middle = box.place(np.array([0.5, 0.5]))
    for row, line in enumerate(look.typeface.wrap(plot.x.label, em, box.width)):
        yield Label(middle[0], box.bottom - (2.35 + _LINE * row) * em, line, em, palette.ink)
    edge = box.left - _widest(y_ticks, look) - 1.12 * em
    for row, line in enumerate(reversed(look.typeface.wrap(plot.y.label, em, box.height))):
        yield Label(edge - _LINE * row * em, middle[1], line, em, palette.ink, upright=False)


def _bar_items(layer: Heatmap, scale: Scale, frame: Rectangle, look: PageStyle) -> Iterator[Item]:
    em = look.em
    bar = Rectangle(frame.right + 0.5 * em, frame.bottom, 0.6 * em, frame.height)
    for shade in range(SHADES):
        strip = rectangles(bar.left, bar.bottom + bar.height * shade / SHADES, bar.right, bar.top)
        yield Fill(strip, blend(look.palette.scale, (shade + 0.5) / SHADES))
    ticks = scale.ticks(5)
    ys = _places(ticks, scale, bar.bottom, bar.height)
    yield Stroke(outline(bar), look.palette.frame, look.hairline)
    yield Stroke(_across(ys, bar.right, bar.right + _TICK * em, False), look.palette.frame, look.hairline)
    yield from (
        look.small_label(bar.right + 0.45 * em, y, t, "start") for y, (_, t) in zip(ys, ticks, strict=True)
    )
    if layer.label:
        x = bar.right + _widest(ticks, look) + 1.55 * em
        yield Label(x, bar.bottom + bar.height / 2, layer.label, look.small, look.palette.ink, upright=False)
