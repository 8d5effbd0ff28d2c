"""A figure laid out on a page of the asked width. Every printed format writes this one layout."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.figures.model.description import Figure, Plot, column_count
from mdilr_explorer.figures.model.options import POINTS_PER_CM, ExportOptions
from mdilr_explorer.figures.model.scales import typeset
from mdilr_explorer.figures.model.text import printable

from .lettering import Typeface
from .print_flat import Margins, flat_items, margins
from .print_legend import Legend
from .print_solid import solid_items
from .sheet import Item, Label, PageStyle, Rectangle, Sheet

# In ems.
_LINE = 1.25
_EDGE = 0.25
_NARROWEST_CELL = {True: 7.5, False: 13.0}
_SMALLEST_FRAME = 2.0
_TITLE_SIZE = 1.15


@dataclass(frozen=True)
class _Cell:
    plot: Plot
    margins: Margins
    title: list[str]
    note: list[str]

    @property
    def lines(self) -> int:
        return len(self.title) + len(self.note)


def _is_square(plot: Plot) -> bool:
    return plot.square or plot.z is not None


def _page_width(figure: Figure, options: ExportOptions) -> float:
    """By default a journal's text width, or less for one or two plots; a slide's for slides."""
    columns = options.columns or column_count(figure)
    square = all(map(_is_square, figure.plots))
    centimetres = {1: 8.0 if square else 10.0, 2: 13.0 if square else 16.0}.get(columns, 16.0)
    return options.width or centimetres * POINTS_PER_CM * (1.7 if options.style == "slides" else 1.0)


def _columns(figure: Figure, options: ExportOptions, width: float) -> int:
    if options.columns:
        return max(1, min(options.columns, len(figure.plots)))
    narrowest = _NARROWEST_CELL[all(map(_is_square, figure.plots))] * options.em
    wanted, fitting, count = column_count(figure), max(1, int(width / narrowest)), len(figure.plots)
    # Four plots that do not fit in a row go two by two, not three and one.
    return max(1, wanted if wanted <= fitting else math.ceil(count / math.ceil(count / fitting)))


def _cell(plot: Plot, look: PageStyle, width: float, frame: tuple[float, float]) -> _Cell:
    lettered = plot.layers and plot.z is None
    around = margins(plot, look, *frame) if lettered else Margins(0.3 * look.em, 0.3 * look.em, 0.0)
    room = width - 0.6 * look.em
    note = look.typeface.wrap(typeset(plot.note), look.small, room) if plot.layers else []
    return _Cell(plot, around, look.typeface.wrap(plot.title, look.em, room), note)


def lay_out(figure: Figure, options: ExportOptions, stretch: float = 1.0) -> Sheet:
    look = PageStyle(
        options.palette, Typeface(options.style != "slides", stretch), options.em, options.marker_size
    )
    em, width = look.em, _page_width(figure, options)
    room = width - 2 * _EDGE * em
    title = look.typeface.wrap(figure.title, _TITLE_SIZE * em, room)
    note = look.typeface.wrap(typeset(figure.note), look.small, room)
    legend = Legend(figure, look, room)
    above = _EDGE * em + (len(title) * _LINE * _TITLE_SIZE * em + 0.3 * em if title else 0.0)
    below = _EDGE * em + legend.height + (len(note) * _LINE * em + 0.2 * em if note else 0.0)
    spare = None if options.height is None else options.height - above - below
    grid = _Grid(figure.plots, look, room, _columns(figure, options, room), spare)
    height = options.height or above + grid.height + below

    items: list[Item] = []
    for row, line in enumerate(title):
        y = height - _EDGE * em - (0.9 + row * _LINE) * _TITLE_SIZE * em
        items.append(Label(width / 2, y, line, _TITLE_SIZE * em, look.palette.ink, verbatim=True))
    items += grid.items(_EDGE * em, (height - above + below + grid.height) / 2)
    items += legend.items(width / 2, below)
    items += _paragraph(note, width / 2, below - legend.height - 0.2 * em, look)
    heading = figure.title or "; ".join(plot.title for plot in figure.plots if plot.title)
    return Sheet(width, height, items, look.typeface, printable(heading))


def _paragraph(lines: list[str], middle: float, top: float, look: PageStyle) -> Iterator[Item]:
    for row, line in enumerate(lines):
        yield Label(middle, top - (0.9 + row * _LINE) * look.em, line, look.small, look.palette.muted)


class _Grid:
    """Plots in rows, with frames of one size so that they line up."""

    def __init__(
        self, plots: Sequence[Plot], look: PageStyle, width: float, columns: int, height: float | None
    ):
        self._look, self._pitch = look, width / columns
        self._frame = (0.8 * self._pitch, 0.7 * self._pitch)
        # Ticks depend on the frame's size, and the frame on the room that the ticks leave.
        for _ in range(3):
            cells = [_cell(plot, look, self._pitch, self._frame) for plot in plots]
            self._rows = [cells[start : start + columns] for start in range(0, len(cells), columns)]
            self._frame = self._frame_size(cells, height)
            if min(self._frame) < _SMALLEST_FRAME * look.em:
                raise InputError(
                    f"The figure is too small for its lettering at font size {look.em:g}. "
                    "Give it more width or height, fewer columns, or a smaller font size."
                )

    def _frame_size(self, cells: list[_Cell], height: float | None) -> tuple[float, float]:
        rooms = [(self._room(cell), _is_square(cell.plot)) for cell in cells]
        width = min((room for room, _ in rooms), default=self._pitch)
        squares = [room for room, square in rooms if square]
        natural = min(squares) if squares else 0.72 * width
        if all(cell.plot.z is not None for cell in cells):
            natural *= 0.95
        if not any(cell.plot.layers for cell in cells):
            natural = (
                max((len(self._explanation(cell.plot)) + 1 for cell in cells), default=2)
                * _LINE
                * self._look.em
            )
        if height is None:
            return width, natural
        allowed = (height - sum(map(self._lettering_height, self._rows))) / max(len(self._rows), 1)
        return width, min(natural, allowed) if squares else allowed

    def _room(self, cell: _Cell) -> float:
        return self._pitch - cell.margins.left - cell.margins.right

    def _explanation(self, plot: Plot) -> list[str]:
        return self._look.typeface.wrap(typeset(plot.note), self._look.small, self._pitch - 2 * self._look.em)

    def _head(self, row: list[_Cell]) -> float:
        return (max(cell.lines for cell in row) * _LINE + 0.55) * self._look.em

    def _lettering_height(self, row: list[_Cell]) -> float:
        return self._head(row) + max(cell.margins.foot for cell in row) + 0.3 * self._look.em

    @property
    def height(self) -> float:
        return sum(self._lettering_height(row) + self._frame[1] for row in self._rows)

    def items(self, left: float, top: float) -> Iterator[Item]:
        for row in self._rows:
            foot = max(cell.margins.foot for cell in row)
            for column, cell in enumerate(row):
                start, bottom = left + column * self._pitch, top - self._head(row) - self._frame[1]
                box = self._box(cell, column, start, bottom, foot)
                yield from self._headings(cell, box, start, top - 0.25 * self._look.em)
                yield from self._body(cell.plot, box)
            top -= self._lettering_height(row) + self._frame[1]

    def _box(self, cell: _Cell, column: int, start: float, bottom: float, foot: float) -> Rectangle:
        height = self._frame[1]
        if cell.plot.z is not None or not cell.plot.layers:
            return Rectangle(start + cell.margins.left, bottom - foot, self._room(cell), height + foot)
        stacked = [row[column].margins for row in self._rows if column < len(row)]
        left, right = max(m.left for m in stacked), max(m.right for m in stacked)
        room = self._pitch - left - right
        if cell.plot.square and room < height:
            left, room = cell.margins.left, self._room(cell)
        width = height if cell.plot.square else room
        return Rectangle(start + left + (room - width) / 2, bottom, width, height)

    def _headings(self, cell: _Cell, box: Rectangle, start: float, top: float) -> Iterator[Item]:
        look = self._look
        widths = [
            *(look.typeface.width(line, look.em) for line in cell.title),
            *map(look.text_width, cell.note),
        ]
        half = max(widths, default=0.0) / 2 + 0.25 * look.em
        middle = min(max(box.left + box.width / 2, start + half), start + self._pitch - half)
        colour = look.palette.colour("accent") if cell.plot.marked else look.palette.ink
        for row, line in enumerate(cell.title):
            yield Label(middle, top - (0.9 + row * _LINE) * look.em, line, look.em, colour)
        yield from _paragraph(
            cell.note, middle, top - len(cell.title) * _LINE * look.em + 0.08 * look.em, look
        )

    def _body(self, plot: Plot, box: Rectangle) -> Iterator[Item]:
        if not plot.layers:
            lines = self._explanation(plot)
            top = min(box.top, box.bottom + (box.height + len(lines) * _LINE * self._look.em) / 2)
            return _paragraph(lines, box.left + box.width / 2, top, self._look)
        return (flat_items if plot.z is None else solid_items)(plot, box, self._look)
