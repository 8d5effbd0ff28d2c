"""One legend for a whole page, in centred rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mdilr_explorer.figures.model.description import (
    Area,
    Bars,
    Figure,
    Heatmap,
    Line,
    Marker,
    Points,
    Span,
    Text,
)
from mdilr_explorer.figures.model.palette import ROLES

from .print_layers import AREA_TINT, SPAN_TINT
from .sheet import Fill, Item, Marks, PageStyle, Stroke, rectangles

_Named = Points | Line | Area | Bars | Span | Marker
_LINE = 1.3
_GAP = 1.4


@dataclass(frozen=True)
class _Entry:
    layer: _Named
    lines: list[str]
    sample: float
    width: float


class Legend:
    def __init__(self, figure: Figure, look: PageStyle, width: float) -> None:
        self._look = look
        self._rows: list[list[_Entry]] = []
        entries = [self._entry(layer, width) for layer in _named_layers(figure)]
        # Rows of even length look better than full ones followed by a straggler.
        self._rows = self._packed(entries, width)
        for room in np.linspace(1, 0.5, 11) * width:
            if len(rows := self._packed(entries, room)) == len(self._rows):
                self._rows = rows

    def _entry(self, layer: _Named, room: float) -> _Entry:
        look = self._look
        sample = (2.3 if isinstance(layer, Line | Marker) else 1.1) * look.em
        lines = look.typeface.wrap(layer.name, look.small, room - sample)
        return _Entry(layer, lines, sample, sample + max(map(look.text_width, lines)))

    def _packed(self, entries: list[_Entry], room: float) -> list[list[_Entry]]:
        rows: list[list[_Entry]] = []
        for entry in entries:
            if rows and self._width([*rows[-1], entry]) <= room:
                rows[-1].append(entry)
            else:
                rows.append([entry])
        return rows

    def _width(self, row: list[_Entry]) -> float:
        return sum(entry.width for entry in row) + _GAP * self._look.em * (len(row) - 1)

    def _row_height(self, row: list[_Entry]) -> float:
        return _LINE * self._look.em * max(len(entry.lines) for entry in row)

    @property
    def height(self) -> float:
        return sum(map(self._row_height, self._rows)) + (0.3 * self._look.em if self._rows else 0.0)

    def items(self, middle: float, top: float) -> Iterator[Item]:
        look = self._look
        y = top - (0.3 + _LINE / 2) * look.em
        stacked = all(len(row) == 1 for row in self._rows)
        for row in self._rows:
            x = middle - (max(map(self._width, self._rows)) if stacked else self._width(row)) / 2
            for entry in row:
                yield from _sample(entry.layer, x, x + entry.sample - 0.4 * look.em, y, look)
                for number, line in enumerate(entry.lines):
                    yield look.small_label(x + entry.sample, y - number * _LINE * look.em, line, "start")
                x += entry.width + _GAP * look.em
            y -= self._row_height(row)


def _named_layers(figure: Figure) -> list[_Named]:
    named: dict[str, _Named] = {}
    for plot in figure.plots:
        for layer in plot.layers:
            if isinstance(layer, Heatmap | Text) or not layer.name:
                continue
            if isinstance(layer, Span | Marker) or len(layer.x):
                named.setdefault(layer.name, layer)
    # One kind of point needs no key.
    return [] if [type(layer) for layer in named.values()] == [Points] else list(named.values())


def _sample(layer: _Named, left: float, right: float, y: float, look: PageStyle) -> Iterator[Item]:
    colour, centre = look.palette.colour(layer.role), np.array([[(left + right) / 2, y]])
    if isinstance(layer, Line | Marker):
        width = look.line_width(layer.width if isinstance(layer, Line) else 0.75)
        yield Stroke(np.array([(left, y), (right, y)]), colour, width, layer.dash)
    if isinstance(layer, Points) or (isinstance(layer, Line) and layer.markers):
        shape = getattr(layer, "shape", None) or ROLES[layer.role].shape
        yield Marks(centre, shape, 0.42 * look.em, colour)
    if isinstance(layer, Area | Bars | Span):
        strength = AREA_TINT if isinstance(layer, Area) else SPAN_TINT if isinstance(layer, Span) else 1.0
        patch = rectangles(left, y - 0.35 * look.em, right, y + 0.35 * look.em)
        yield Fill(patch, look.palette.tint(layer.role, strength))
