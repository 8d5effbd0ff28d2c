"""A figure on a page of the asked size: frames of one size in rows, over one legend and a note.

Matplotlib measures the lettering and places the Axes, and this module chooses the margins. Constrained layout
cannot choose a page's height and doubles an export's time, and tight layout overlooks 3-D axis labels.
"""

import math
from typing import Any

import numpy as np
from matplotlib.transforms import Bbox

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.figures.model.description import (
    Figure,
    Heatmap,
    Layer,
    Movable,
    Plot,
    Points,
    column_count,
)
from mdilr_explorer.figures.model.options import POINTS_PER_CM, ExportOptions
from mdilr_explorer.figures.model.scales import typeset

from .artists import draw_layer
from .frame import LINE, TITLE_SIZE, PlotFrame, line_count, note_style
from .label_places import write_curve_labels
from .legend import add_legend
from .look import Look
from .markup import overhang

# In ems.
_EDGE = 0.25
_NARROWEST_SQUARE, _NARROWEST_CURVES = 7.5, 13.0
_SMALLEST_FRAME = 2.0


def is_square(plot: Plot) -> bool:
    return plot.square or plot.z is not None


class PrintedPage:
    """Fills the matplotlib figure `sheet`, whose text the renderer `ruler` measures. Lengths are points."""

    def __init__(self, figure: Figure, options: ExportOptions, look: Look, sheet: Any, ruler: Any) -> None:
        self.sheet, self._ruler, self._em, em = sheet, ruler, look.em, look.em
        self.width = options.width or _usual_width(figure, options)
        room = self.width - 2 * _EDGE * em
        columns = _columns(figure, options, room / em)
        self._grid = sheet.add_gridspec(max(1, math.ceil(len(figure.plots) / columns)), columns)
        self.frames = []
        for k, plot in enumerate(figure.plots):
            ax = sheet.add_subplot(self._grid[k], projection=None if plot.z is None else "3d")
            self.frames.append(PlotFrame(ax, plot, look))
            for heat in (layer for layer in plot.layers if isinstance(layer, Heatmap)):
                draw_layer(self.frames[-1], heat)  # Before the measuring, since a colour bar takes room.
        headings = [frame.write_heading(room / columns - 0.6 * em) for frame in self.frames]
        self._head = max((height for _, height in headings), default=0)
        title = look.paragraph(figure.title, TITLE_SIZE * em, room, verbatim=True)
        note = look.paragraph(typeset(figure.note), look.small, room)
        legend = add_legend(sheet, figure, look, room)
        under_legend = _EDGE * em + line_count(note) * LINE * em + 0.15 * em
        over, under = np.multiply(overhang(title), TITLE_SIZE * em)
        #: The room that the title takes, and that the legend and the note take.
        self.above = _EDGE * em + line_count(title) * (LINE * TITLE_SIZE + 0.3) * em + over + under
        self.below = under_legend + (legend.get_window_extent(ruler).height * 72 / sheet.dpi if legend else 0)
        self._arrange(options.height)
        for k, (frame, (width, height)) in enumerate(zip(self.frames, headings, strict=True)):
            # Headings start at one height, and are centred on their frames as far as their columns allow.
            left, start = frame.ax.get_position().x0 * self.width, _EDGE * em + k % columns * room / columns
            middle = np.clip(left + frame.size[0] / 2, start + width / 2, start + room / columns - width / 2)
            for text in frame.heading:
                text.set_position(np.array([middle - left, self._head - height]) / frame.size + (0, 1))
        if title:
            half = min(0.5, look.typeface.width(title, TITLE_SIZE * em) / 2 / self.width)
            x = np.clip((sheet.subplotpars.left + sheet.subplotpars.right) / 2, half, 1 - half)
            sheet.suptitle(
                title, x=x, y=1 - (_EDGE * em + over) / self.height, size=TITLE_SIZE * em, linespacing=LINE
            )
        if legend:
            legend.set_bbox_to_anchor((0.5, under_legend / self.height))
        self.note = sheet.text(0.5, 2 * _EDGE * em / self.height, note, va="bottom", **note_style(look))

    def draw_plots(self, moving: bool = True) -> None:
        """Draw the layers; without `moving`, all but the points of an animation."""
        for frame in self.frames:
            for layer in frame.plot.layers:
                if not isinstance(layer, Heatmap) and (moving or not is_moving(layer)):
                    draw_layer(frame, layer)
            write_curve_labels(frame)

    def _arrange(self, height: float | None) -> None:
        """Ticks depend on the size of a frame, and that on the room that the ticks leave."""
        self._place(np.tile([2.5 * self._em, 0.5 * self._em, 2 * self._em], (len(self.frames), 1)), None)
        measured = None
        for _ in range(3):
            if measured == (measured := [_lettering(frame) for frame in self.frames]):
                break
            self._place(np.reshape([self._margins(frame) for frame in self.frames], (-1, 3)), height)

    def _margins(self, frame: PlotFrame) -> np.ndarray:
        """The room that a frame's lettering takes on its left, on its right and below it."""
        ax, parts = frame.ax, [*frame.axes, *frame.ax.child_axes] if frame.plot.layers else []
        ax.apply_aspect()
        if frame.plot.z is not None:
            ax.M = ax.get_proj()
            for axis in frame.axes:  # A 3-D axis places its labels only as it is drawn.
                axis.draw(self._ruler)
        outer = Bbox.union([ax.bbox, *filter(None, (part.get_tightbbox(self._ruler) for part in parts))])
        margins = np.abs(outer.extents - ax.bbox.extents)[[0, 2, 1]] * 72 / self.sheet.dpi
        labelled = any(isinstance(layer, Points) and layer.labels for layer in frame.plot.layers)
        return np.asarray(margins + self._em * np.array([0.2, 1.1 if labelled else 0.5, 0.55]))

    def _place(self, margins: np.ndarray, height: float | None) -> None:
        (rows, columns), em = self._grid.get_geometry(), self._em
        left, right = ([margins[k::columns, side].max(initial=0) for k in range(columns)] for side in (0, 1))
        gap, foot = np.add(right[:-1], left[1:]).max(initial=0) + 0.4 * em, margins[:, 2].max(initial=0)
        start, end = _EDGE * em + left[0], self.width - _EDGE * em - right[-1]
        width = (end - start - (columns - 1) * gap) / columns
        squares = any(is_square(frame.plot) for frame in self.frames)
        side, fixed = width if squares else 0.72 * width, self.above + rows * (self._head + foot) + self.below
        if not any(frame.plot.layers for frame in self.frames):
            side = (
                (1 + max((line_count(f.ax.texts[0].get_text()) for f in self.frames), default=1)) * LINE * em
            )
        if height is not None:
            side = min(side if squares else math.inf, (height - fixed) / rows)
        if min(width, side) < _SMALLEST_FRAME * em:
            raise InputError(
                f"The figure is too small for its lettering at font size {em:g}. "
                "Give it more width or height, fewer columns, or a smaller font size."
            )
        self.height = height or fixed + rows * side
        spare = (self.height - fixed - rows * side) / 2
        bottom, top = self.below + foot + spare, self.height - self.above - self._head - spare
        self.sheet.set_size_inches(self.width / 72, self.height / 72)
        edges = np.divide([start, bottom, end, top], [self.width, self.height] * 2)
        self.sheet.subplots_adjust(*edges, wspace=gap / width, hspace=(self._head + foot) / side)


def is_moving(layer: Layer) -> bool:
    return isinstance(layer, Movable) and bool(layer.frames)


def _lettering(frame: PlotFrame) -> object:
    """Label the frame for its present size, and return what decides the room that its lettering takes."""
    frame.write_labels()
    return [(axis.get_label_text(), list(axis.get_major_locator()())) for axis in frame.axes]


def _usual_width(figure: Figure, options: ExportOptions) -> float:
    """A journal's text width, or less for one or two plots; a slide's width for slides."""
    columns = options.columns or column_count(figure)
    square = all(map(is_square, figure.plots))
    centimetres = {1: 8.0 if square else 10.0, 2: 13.0 if square else 16.0}.get(columns, 16.0)
    return centimetres * POINTS_PER_CM * (1.7 if options.style == "slides" else 1.0)


def _columns(figure: Figure, options: ExportOptions, ems: float) -> int:
    if options.columns:
        return max(1, min(options.columns, len(figure.plots)))
    narrowest = _NARROWEST_SQUARE if all(map(is_square, figure.plots)) else _NARROWEST_CURVES
    wanted, fitting, count = column_count(figure), max(1, int(ems / narrowest)), len(figure.plots)
    # Four plots that do not fit in a row go two by two, not three and one.
    return max(1, wanted if wanted <= fitting else math.ceil(count / math.ceil(count / fitting)))
