"""Sets up one matplotlib Axes for a plot: its scales, ticks, labels and heading, and its viewpoint in 3-D."""

import math
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from matplotlib.transforms import offset_copy

from mdilr_explorer.figures.model.description import Plot, Values
from mdilr_explorer.figures.model.geometry import view_basis
from mdilr_explorer.figures.model.palette import blend
from mdilr_explorer.figures.model.scales import positions, scale_of, typeset

from .look import Look
from .markup import overhang
from .ticks import ScaleLocator

# The distance between lines of text, and the size of a title that the user gave, in ems.
LINE = 1.25
TITLE_SIZE = 1.15
# At zoom 1, mplot3d draws an edge of a cube at this fraction of the width of the Axes.
_CUBE_EDGE = 0.5948


class PlotFrame:
    """A plot and the Axes that shows it."""

    def __init__(self, ax: Any, plot: Plot, look: Look) -> None:
        self.ax, self.plot, self.look = ax, plot, look
        names = "xy" if plot.z is None else "xyz"
        self.scales = [scale_of(plot, name) for name in names]
        self.axes = [getattr(ax, f"{name}axis") for name in names]
        self.heading: list[Any] = []
        self._heading_room = 0.0
        if not plot.layers:
            ax.set_axis_off()
            return
        lengths = [None, None] if plot.z is None else self._set_up_cube()
        for name, axis, scale, length in zip(names, self.axes, self.scales, lengths, strict=True):
            if scale.within_floats:
                getattr(ax, f"set_{name}scale")("log")
                axis.set_minor_locator(NullLocator())
            getattr(ax, f"set_{name}lim")(*scale.coordinates(np.array([scale.low, scale.high])))
            ScaleLocator(axis, scale, look, length)
        ax.set_axisbelow(True)
        if plot.square and plot.z is None:
            ax.set_box_aspect(1)
            if look.final:
                ax.grid(False)
        if plot.marked:
            ax.spines[:].set(color=look.colour("accent"), linewidth=look.em / 6, visible=True)

    def _set_up_cube(self) -> list[Any]:
        """Turn the cube, and zoom it to fill the Axes. Returns each edge's length over the Axes' width."""
        ax, look, basis = self.ax, self.look, view_basis(self.plot.camera)
        azimuth = math.atan2(-basis[0, 0], basis[0, 1])
        ax.view_init(math.degrees(math.asin(np.clip(basis[2, 2], -1, 1))), math.degrees(azimuth))
        ax.set_proj_type("ortho")
        edge = (1.0 if look.final else 0.85) / np.abs(basis[:2]).sum(axis=1).max()
        ax.set_box_aspect((1, 1, 1), zoom=edge / _CUBE_EDGE)
        ax.computed_zorder = not look.final
        if look.final:
            ax.viewLim.set_points(ax.viewLim.get_points() - ax.viewLim.get_points().mean(axis=0))  # Centred.
            walls = blend((look.palette.background, look.palette.frame), 0.8)
            # The tick labels of the axis that recedes more hang outwards, clear of it and of the other's.
            steeper = int(abs(basis[0, 0]) >= abs(basis[0, 1]))
            receding, slope = self.axes[steeper], basis[:2, steeper].prod()
            if abs(slope) > 0.05:
                receding.majorTicks[0].label1.set_ha("left" if slope > 0 else "right")
            for axis in self.axes:
                extra = 0.55 if axis is receding else 0.0
                axis.pane.set(fill=False, edgecolor=walls, linewidth=look.em / 18, alpha=1)
                # To these pads mplot3d adds 8 and 21 points, whatever the font size.
                axis.set_tick_params(pad=0.45 * look.em - 8)
                axis.labelpad = (1.5 + extra) * look.em - 21
                axis.set_rotate_label(False)
                axis.set_ticks_position("lower")
                axis.set_label_position("lower")
            ax.zaxis.majorTicks[0].label1.set_va("center")  # Later ticks copy the first.
        return list(np.maximum(edge * np.linalg.norm(basis[:2], axis=0), 1e-9))

    @property
    def size(self) -> np.ndarray:
        """The width and height of the Axes, in points."""
        box = self.ax.get_position().transformed(self.ax.figure.transSubfigure)
        return np.asarray(box.size * 72 / self.ax.figure.dpi)

    def positions(self, *columns: Values | None) -> np.ndarray:
        """A row for each point, and a column for each axis: logarithms on a log axis."""
        pairs = zip(columns, self.scales, strict=False)
        return np.column_stack([positions(() if v is None else v, scale.axis.log) for v, scale in pairs])

    def fractions(self, at: np.ndarray) -> np.ndarray:
        """Rows of positions as fractions of the frame."""
        low, high = np.transpose([(scale.low, scale.high) for scale in self.scales])
        return np.asarray((at - low) / (high - low))

    def data(self, at: np.ndarray) -> list[np.ndarray]:
        """Rows of positions as matplotlib's data coordinates, an array for each axis."""
        return [scale.coordinates(column) for scale, column in zip(self.scales, at.T, strict=True)]

    def write_labels(self) -> None:
        """Label the axes, in lines no longer than the frame's present sides."""
        for axis, scale, room in zip(self.axes, self.scales, np.resize(self.size, 3), strict=False):
            text = self.look.paragraph(scale.axis.label, axis.label.get_size(), max(room, 4 * self.look.em))
            seen_end_on = self.plot.z is not None and not axis.get_major_locator()()
            axis.set_label_text("" if seen_end_on else text, linespacing=LINE)
        if self.plot.z is not None and len(self.plot.z.label) > 4:
            self.ax.zaxis.set_rotate_label(True)

    def write_heading(self, room: float) -> tuple[float, float]:
        """Write the title and the note in lines within `room`. Returns their width and height, in points."""
        ax, plot, look, self._heading_room = self.ax, self.plot, self.look, room
        size = ax.title.get_fontsize() * (TITLE_SIZE if plot.verbatim_title and look.final else 1)
        title = look.paragraph(plot.title, size, room, plot.verbatim_title)
        note = look.paragraph(typeset(plot.note), look.small if look.final else size, room)
        style = {"linespacing": LINE} | ({"color": look.colour("accent")} if plot.marked else {})
        if not plot.layers:
            ax.text(0.5, 0.5, note, transform=ax.transAxes, va="center", **note_style(look))
            note = ""
        if not look.final:  # One artist, so that the user's `set_title` replaces both.
            heading = ax.set_title("\n".join(filter(None, (title, note))), **style).get_text()
            return 0, line_count(heading) * LINE * size + mpl.rcParams["axes.titlepad"]
        over, under = np.multiply(overhang(title), size)
        under_title = 0.55 * look.em + line_count(note) * LINE * look.small + under
        ax.set_title(title, y=1, pad=under_title + 0.1 * look.em, fontsize=size, **style)
        above = offset_copy(ax.transAxes, ax.figure, 0, 0.55 * look.em, "points")
        self.heading = [ax.title, Axes.text(ax, 0.5, 1, note, transform=above, **note_style(look))]
        width = max(look.typeface.width(title, size), look.typeface.width(note, look.small))
        return width, under_title + line_count(title) * LINE * size + over

    def draw_title(self, text: str, renderer: Any) -> None:
        """Draw another title in the place of the one that was written, for one frame of an animation."""
        title = self.ax.title
        title.set(text=self.look.paragraph(text, title.get_fontsize(), self._heading_room), visible=True)
        title.draw(renderer)


def note_style(look: Look) -> dict[str, Any]:
    return {"fontsize": look.small, "color": look.palette.muted, "ha": "center", "linespacing": LINE}


def line_count(text: str) -> int:
    return text.count("\n") + 1 if text else 0
