"""A figure on a page of the asked size: frames of one size in rows, over one legend and a note.

Matplotlib measures the lettering of each Axes, and this module solves for the frames that are left. Its own
constrained layout cannot choose a page's height, and takes as long as the rest of an export.
"""

import math
from typing import Any

import numpy as np
from matplotlib.transforms import Bbox

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.figures.model.description import Figure, Heatmap, Layer, Plot, Points, column_count
from mdilr_explorer.figures.model.options import POINTS_PER_CM, ExportOptions
from mdilr_explorer.figures.model.scales import typeset

from .artists import draw_layer
from .frame import LINE, TITLE_SIZE, PlotFrame, line_count
from .label_places import write_curve_labels
from .legend import add_legend
from .look import Look
from .ruler import FileSheet, Ruler

# In ems.
_EDGE = 0.25
_NARROWEST_SQUARE, _NARROWEST_CURVES = 7.5, 13.0
_SMALLEST_FRAME = 2.0


def is_square(plot: Plot) -> bool:
    return plot.square or plot.z is not None


class PrintedPage:
    """`sheet` is the matplotlib figure, at 72 dots an inch. `width` and `height` are in points."""

    def __init__(self, figure: Figure, options: ExportOptions, look: Look, sheet: Any = None) -> None:
        self.look, self._ruler, em = look, Ruler(look.typeface), look.em
        self.width = options.width or _usual_width(figure, options)
        self.sheet = FileSheet(self._ruler) if sheet is None else sheet
        self.sheet.set(dpi=72, size_inches=(self.width / 72, self.width / 72), layout_engine="none")
        room = self.width - 2 * _EDGE * em
        self._columns = _columns(figure, options, room / em)
        self._rows = max(1, math.ceil(len(figure.plots) / self._columns))
        self._pitch = room / self._columns
        grid = self.sheet.add_gridspec(self._rows, self._columns)
        self.frames = [
            PlotFrame(
                self.sheet.add_subplot(grid[k], projection=None if plot.z is None else "3d"), plot, look
            )
            for k, plot in enumerate(figure.plots)
        ]
        title = look.typeface.wrap(figure.title, TITLE_SIZE * em, room)
        note = look.paragraph(typeset(figure.note), look.small, room)
        legend = add_legend(self.sheet, figure, look, room)
        note_height = line_count(note) * LINE * em + (0.2 * em if note else 0)
        legend_height = legend.get_window_extent(self._ruler).height + 0.5 * em if legend else 0
        #: The room that the title takes, and that the legend and the note take.
        self.above = _EDGE * em + (line_count(title) * LINE * TITLE_SIZE * em + 0.3 * em if title else 0)
        self.below = _EDGE * em + note_height + legend_height
        self._arrange(options.height)

        if title:
            x, y = self._middle(look.typeface.width(title, TITLE_SIZE * em)), 1 - 2 * _EDGE * em / self.height
            self.sheet.suptitle(look.markup(title, verbatim=True), x=x, y=y, fontsize=TITLE_SIZE * em)
        if legend:
            legend.set_bbox_to_anchor((0.5, (_EDGE * em + note_height + 0.15 * em) / self.height))
        self.note = self.sheet.text(
            0.5, 2 * _EDGE * em / self.height, note,
            ha="center", va="bottom", fontsize=look.small, color=look.palette.muted, linespacing=1.3,
        )  # fmt: skip

    def draw_plots(self, moving: bool = True) -> None:
        """Draw the layers; without `moving`, all but the points of an animation."""
        for frame in self.frames:
            for layer in frame.plot.layers:
                if not isinstance(layer, Heatmap) and (moving or not is_moving(layer)):
                    draw_layer(frame, layer)
            if frame.plot.z is None:
                write_curve_labels(frame)

    def _middle(self, title_width: float) -> float:
        """The middle of the frames as a fraction of the page's width, or the nearest that fits the title."""
        boxes = [frame.ax.get_position() for frame in self.frames] or [Bbox.unit()]
        half = title_width / 2 / self.width + 0.005
        return float(np.clip(Bbox.union(boxes).intervalx.mean(), min(half, 0.5), max(1 - half, 0.5)))

    def _arrange(self, height: float | None) -> None:
        em, count = self.look.em, len(self.frames)
        headings = np.array([frame.write_heading(self._pitch - 0.6 * em) for frame in self.frames])
        headings = headings.reshape(count, 2)
        for frame in self.frames:
            # A colour bar takes room, so heat maps are drawn before the measuring.
            for layer in frame.plot.layers:
                if isinstance(layer, Heatmap):
                    draw_layer(frame, layer)
        margins = np.tile([3.0 * em, 0.6 * em, 2.7 * em], (count, 1))
        self._place(margins, headings[:, 1], None, trial=True)
        # Ticks depend on the frame's size, and the frame on the room that the ticks leave.
        measured: list[object] = [None] * count
        for _ in range(3):
            lettering = [_lettering(frame) for frame in self.frames]
            if lettering == measured:
                break
            for k, frame in enumerate(self.frames):
                margins[k] = margins[k] if lettering[k] == measured[k] else self._margins(frame)
            measured = lettering
            self._place(margins, headings[:, 1], height)
        for k, frame in enumerate(self.frames):
            left, width = frame.ax.get_position().x0 * self.width, frame.size[0]
            start, half = _EDGE * em + k % self._columns * self._pitch, headings[k, 0] / 2 + 0.25 * em
            middle = min(max(left + width / 2, start + half), start + self._pitch - half)
            # The headings of a row start at one height.
            first = k - k % self._columns
            frame.move_heading(
                (middle - left) / width, headings[first : first + self._columns, 1].max() - headings[k, 1]
            )

    def _margins(self, frame: PlotFrame) -> tuple[float, float, float]:
        """The room that a frame's lettering takes on its left, on its right and below it."""
        ax, em = frame.ax, self.look.em
        if not frame.plot.layers:
            return 0.0, 0.0, 0.0
        axes = [getattr(ax, f"{name}axis") for name in frame.names]
        if frame.plot.z is not None:
            ax.apply_aspect()
            ax.M = ax.get_proj()
            for axis in axes:  # A 3-D axis places its labels only as it is drawn.
                axis.draw(self._ruler)
        boxes = [part.get_tightbbox(self._ruler) for part in (*axes, *ax.child_axes)]
        outer = Bbox.union([ax.bbox, *filter(None, boxes)])
        labelled = any(isinstance(layer, Points) and layer.labels for layer in frame.plot.layers)
        right = max(outer.x1 - ax.bbox.x1, 0.6 * em if labelled else 0.0)
        return ax.bbox.x0 - outer.x0 + 0.2 * em, right + 0.5 * em, ax.bbox.y0 - outer.y0

    def _place(
        self, margins: np.ndarray, heads: np.ndarray, height: float | None, trial: bool = False
    ) -> None:
        em, plots = self.look.em, [frame.plot for frame in self.frames]
        rows, columns = np.divmod(np.arange(len(plots)), self._columns)
        head = [heads[rows == row].max(initial=0) for row in range(self._rows)]
        foot = [margins[rows == row, 2].max(initial=0) + 0.45 * em for row in range(self._rows)]
        # The frames of a column line up, but a square does not shrink for the sake of curves in its column.
        alike = 2 * columns + [is_square(plot) for plot in plots]
        left, right = ([margins[alike == kind, side].max() for kind in alike] for side in (0, 1))
        rooms = self._pitch - np.add(left, right)
        squares = [room for room, plot in zip(rooms, plots, strict=True) if is_square(plot)]
        side = min(squares) if squares else 0.72 * rooms.min(initial=self._pitch)
        if not any(plot.layers for plot in plots):
            notes = [line_count(text.get_text()) for frame in self.frames for text in frame.ax.texts]
            side = (max(notes, default=1) + 1) * LINE * em
        fixed = self.above + sum(head) + sum(foot) + self.below
        if height is not None:
            side = min(side if squares else math.inf, (height - fixed) / self._rows)
        if trial:
            side, rooms = max(side, _SMALLEST_FRAME * em), np.maximum(rooms, _SMALLEST_FRAME * em)
        elif rooms.min(initial=side) < _SMALLEST_FRAME * em:
            raise InputError(
                f"The figure is too small for its lettering at font size {em:g}. "
                "Give it more width or height, fewer columns, or a smaller font size."
            )
        self.height = height or fixed + self._rows * side
        self.sheet.set_size_inches(self.width / 72, self.height / 72)
        top = self.height - self.above - (self.height - fixed - self._rows * side) / 2
        for k, (frame, row) in enumerate(zip(self.frames, rows, strict=True)):
            width = side if is_square(frame.plot) and frame.plot.layers else rooms[k]
            x = _EDGE * em + columns[k] * self._pitch + left[k] + (rooms[k] - width) / 2
            y = top - sum(head[: row + 1]) - sum(foot[:row]) - (row + 1) * side
            frame.ax.set_position(np.divide([x, y, width, side], [self.width, self.height] * 2))


def is_moving(layer: Layer) -> bool:
    return isinstance(layer, Points) and bool(layer.frames)


def _lettering(frame: PlotFrame) -> object:
    """Label the frame for its present size, and return what decides the room that its lettering takes."""
    if not frame.plot.layers:
        return ()
    frame.write_labels()
    axes = [getattr(frame.ax, f"{name}axis") for name in frame.names]
    return [(axis.get_label_text(), axis.get_major_locator()()) for axis in axes]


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
