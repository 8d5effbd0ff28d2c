"""The layers of a plot as ordinary matplotlib artists, in data coordinates."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Bbox, TransformedBbox, offset_copy

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.figures.model import description, scales
from mdilr_explorer.figures.model.description import (
    Area,
    Bars,
    Handle,
    Heatmap,
    Line,
    Marker,
    Plot,
    Points,
    Polygon,
    Span,
    Text,
)
from mdilr_explorer.figures.model.geometry import inside, may_hide, view_basis
from mdilr_explorer.figures.model.palette import ROLES

from .frame import PlotFrame, note_style
from .look import Look
from .ticks import ScaleLocator

_TINTS = {Area: 0.35, Span: 0.22, Bars: 1.0}
# Matplotlib's marker for each shape, and the size at which it looks as heavy as a disc of size 1.
_MARKERS = {
    "circle": ("o", 1.0), "square": ("s", 0.88), "diamond": ("D", 0.92), "triangle": ("^", 1.1),
    "wedge": ("v", 1.1), "star": ("*", 1.65), "cross": ("X", 1.2), "plus": ("P", 1.2),
}  # fmt: skip
_SIDES = {"above": (0, 1), "below": (0, -1), "left": (-1, 0), "right": (1, 0), "centre": (0, 0)}
_DASHES = {"solid": "-", "dashed": (0, (4, 2.5)), "dotted": (0, (1, 1.8))}
# Colours are rounded to this many shades, so that a heat map is a few dozen paths and no bitmap.
_SHADES = 32
_CELL_CORNERS = 5  # with the one that closes its path
# A still picture has no other cue to depth, so a file has its 3-D points in slabs, the far ones paler.
_SLABS = 10
_PALEST = 0.5
# Markers may reach this far over the frame, so that those on its edge stay whole.
_OVERHANG = Bbox([[-0.06, -0.06], [1.06, 1.06]])
# Lines and points share this order, so that later layers lie on top. Fills lie under the grid, at 0.5.
_ORDER, _BACKDROP = 2.6, 0.2


def marker_style(layer: Points | Line, size: float, colour: str) -> dict[str, Any]:
    """The layer's marker, as properties of a `Line2D`."""
    shape = getattr(layer, "shape", None) or ROLES[layer.role].shape
    marker, factor = _MARKERS[shape.removesuffix("-open")]
    pen = min(0.22 * size, 0.5 + 0.07 * size) if shape.endswith("-open") else 0.0
    face = "none" if pen else colour
    return {"marker": marker, "ms": factor * size, "mew": pen, "mec": colour, "mfc": face}


def line_style(layer: Line | Marker, look: Look) -> dict[str, Any]:
    width = (layer.width if isinstance(layer, Line) else 0.75) * mpl.rcParams["lines.linewidth"]
    return {"color": look.colour(layer.role), "linewidth": width, "linestyle": _DASHES[layer.dash]}


def draw_layer(frame: PlotFrame, layer: Any) -> None:
    checkpoint()
    if frame.plot.z is None or getattr(layer, "z", None) is not None:
        _ARTISTS[type(layer)](frame, layer, frame.look.markup(getattr(layer, "name", "")) or None)


def _point_size(frame: PlotFrame, layer: Points) -> float:
    """The author's marker size, or one that suits the room and the number of points."""
    plot, look = frame.plot, frame.look
    side = frame.size.min() * (1 if plot.z is None else 0.87)
    largest = min(side / 34, (0.55 if plot.square else 0.42) * look.em)
    if ROLES[layer.role].shape.endswith("-open") and not plot.square and plot.z is None:
        largest = 0.5 * look.em  # It goes around a curve's marker, which does not shrink with the plot.
    return layer.size * (
        look.marker_size or largest * scales.marker_scale(plot, layer, scales.crowding(plot))
    )


def _points(frame: PlotFrame, layer: Points, label: str | None) -> None:
    ax, look, size = frame.ax, frame.look, _point_size(frame, layer)
    at = frame.positions(layer.x, layer.y, layer.z)
    shown = np.flatnonzero(inside(frame.fractions(at)))
    if look.final and len(shown) > 2000:
        # The projection of a grid may put thousands of points on one spot.
        spots = np.rint(3e4 * frame.fractions(at[shown])) @ 1e5 ** np.arange(at.shape[1])
        shown = shown[np.sort(np.unique(spots, return_index=True)[1])]
    if not len(shown):
        return
    style = marker_style(layer, size, look.colour(layer.role))
    if look.final and layer.values is None:
        for rows, order, strength in _slabs(frame, at[shown], pale=not style["mew"]):
            style = marker_style(layer, size, look.palette.tint(layer.role, strength))
            ax.plot(*frame.data(rows), linestyle="", zorder=order, clip_on=False, **style)
    else:
        colours = {"facecolors": style["mfc"], "edgecolors": style["mec"] if style["mew"] else "none"}
        if layer.values is not None:
            values = np.nan_to_num(scales.positions(layer.values, log=False))
            colours = {"c": values[shown], "vmin": values.min(), "vmax": values.max(), "edgecolors": "none"}
            colours["cmap"] = LinearSegmentedColormap.from_list("values", look.palette.point_scale, _SHADES)
        if frame.plot.z is not None:
            colours["depthshade"] = layer.values is None and not style["mew"]
        shape = {"marker": style["marker"], "s": style["ms"] ** 2, "linewidths": style["mew"]}
        dots = ax.scatter(*frame.data(at[shown]), label=label, zorder=_ORDER, **shape, **colours)
        dots.set(clip_path=None, clip_box=TransformedBbox(_OVERHANG, ax.transAxes))
    if layer.labels is not None:
        step = 0.42 * size + 0.04 * look.em
        beside = offset_copy(ax.transData, ax.get_figure(root=True), step, 0.6 * step, "points")
        font = {"fontsize": 0.62 * look.em, "color": look.palette.muted, "transform": beside, "zorder": 4}
        for row, *place in zip(shown, *frame.data(at[shown]), strict=True):
            ax.text(*place, look.markup(layer.labels[row]), in_layout=False, **font)


def _slabs(frame: PlotFrame, at: np.ndarray, pale: bool) -> list[tuple[np.ndarray, float, float]]:
    """The points by depth: rows of positions, with their place in the order of drawing and their strength."""
    if frame.plot.z is None:
        return [(at, _ORDER, 1.0)]
    towards = view_basis(frame.plot.camera)[2]
    nearness = 0.5 + (frame.fractions(at) - 0.5) @ towards / np.abs(towards).sum()
    slabs = np.clip(np.floor(nearness * _SLABS), 0, _SLABS - 1) / (_SLABS - 1)
    palest = _PALEST if pale else 1.0
    return [(at[slabs == s], 3 + s / 2, min(1.0, palest + 1.3 * s * (1 - palest))) for s in np.unique(slabs)]


def _line(frame: PlotFrame, layer: Line, label: str | None) -> None:
    ax, look, at = frame.ax, frame.look, frame.positions(layer.x, layer.y, layer.z)
    shown, style = inside(frame.fractions(at)), line_style(layer, look) | {"zorder": _ORDER}
    if layer.markers:
        size = look.marker_size or look.em * (0.42 if len(at) <= 60 else 0.22)
        style |= marker_style(layer, size, look.colour(layer.role)) | {"markevery": shown}
    ax.plot(*frame.data(at), label=label, **({"marker": ""} | style))
    if layer.error is not None and frame.plot.z is None and shown.any():
        (x, y), scale = frame.data(at[shown]), frame.scales[1]
        low, high = (scale.coordinates(end[shown]) for end in scales.error_ends(layer, scale.axis.log))
        width = 0.6 * mpl.rcParams["lines.linewidth"]
        bars = {"ecolor": style["color"], "elinewidth": width, "capthick": width, "capsize": 0.2 * look.em}
        ax.errorbar(x, y, np.abs([y - low, high - y]), fmt="none", zorder=_ORDER, **bars)


def fill_colour(layer: Area | Bars | Span | Polygon, look: Look, plot: Plot | None = None) -> Any:
    """Opaque, as printers prefer, unless the layer may hide another fill of its `plot`."""
    strength = layer.strength if isinstance(layer, Polygon) else _TINTS[type(layer)]
    if plot and may_hide(layer, plot) and not look.opaque:
        return to_rgba(look.colour(layer.role), strength)
    return look.palette.tint(layer.role, strength)


def _polygon(frame: PlotFrame, layer: Polygon, label: str | None) -> None:
    corners = np.column_stack(frame.data(frame.positions(layer.x, layer.y)))
    parts = np.split(corners, np.flatnonzero(np.isnan(corners).any(axis=1)))
    shapes = [shape for part in parts if len(shape := part[np.isfinite(part).all(axis=1)])]
    fill = PolyCollection(
        shapes, facecolor=fill_colour(layer, frame.look, frame.plot), linewidth=0, zorder=_BACKDROP
    )
    fill.set_label(label)
    frame.ax.add_collection(fill, autolim=False)


def _handle(frame: PlotFrame, layer: Handle, _: None) -> None:
    at, look = frame.positions([layer.x], [layer.y]), frame.look
    if inside(frame.fractions(at)):
        ring = Points([layer.x], [layer.y], shape="circle-open")
        style = marker_style(ring, look.em, look.colour(layer.role))
        frame.ax.plot(*frame.data(at), linestyle="", zorder=_ORDER + 1, clip_on=False, **style)


def _along(scale: scales.Scale, values: Any, missing: float) -> np.ndarray:
    """Data coordinates, with the position `missing` for what the axis cannot show."""
    return scale.coordinates(np.nan_to_num(scales.positions(values, scale.axis.log), nan=missing))


def _filled(frame: PlotFrame, layer: Area | Bars, label: str | None) -> None:
    ax, look, (across, up) = frame.ax, frame.look, frame.scales
    at = frame.positions(layer.x, layer.y)
    x, top = frame.data(at)
    foot = _along(up, np.zeros(len(at)) if layer.base is None else layer.base, up.low)
    style = {"facecolor": fill_colour(layer, look, frame.plot), "linewidth": 0, "label": label}
    if isinstance(layer, Area):
        drawn = np.isfinite(at).all(axis=1)
        ax.fill_between(x[drawn], foot[drawn], top[drawn], zorder=_BACKDROP, **style)
        return
    left, right = (across.coordinates(at[:, 0] + side * layer.width / 2) for side in (-1, 1))
    top = np.where(np.isnan(top), foot, top)
    ax.bar(left, top - foot, right - left, foot, align="edge", zorder=1, **style)
    font = {"fontsize": look.small, "ha": "center", "va": "baseline", "textcoords": "offset points"}
    for *place, text in zip(x, np.fmax(top, foot), layer.labels or (), strict=False):
        ax.annotate(look.markup(text), place, (0, 0.35 * look.em), **font)


def _across(frame: PlotFrame, layer: Span | Marker, label: str | None) -> None:
    ax, look, scale = frame.ax, frame.look, frame.scales["xy".index(layer.axis)]
    if isinstance(layer, Marker):
        if inside(scale.fractions([layer.at])):
            line = ax.axvline if layer.axis == "x" else ax.axhline
            line(*_along(scale, [layer.at], 0), label=label, zorder=_ORDER, **line_style(layer, look))
        return
    high = scale.high if layer.high is None else scales.positions([layer.high], scale.axis.log)[0]
    if np.isfinite(high):
        span = ax.axvspan if layer.axis == "x" else ax.axhspan
        style = {"facecolor": fill_colour(layer, look), "linewidth": 0, "zorder": _BACKDROP}
        span(*_along(scale, [layer.low], scale.low), scale.coordinates(np.array(high)), label=label, **style)


def _text(frame: PlotFrame, layer: Text, _: None) -> None:
    look, at = frame.look, frame.positions([layer.x], [layer.y])
    if inside(frame.fractions(at)):
        half = np.array([look.typeface.width(layer.text, look.small), look.small]) / 2
        x, y = np.multiply(_SIDES[layer.side], half + 0.45 * look.em)
        left, right = (np.array([0, 1]) - frame.fractions(at)[0, 0]) * frame.size[0]
        offset = np.clip(x, left + half[0] + 2, right - half[0] - 2), y
        style = note_style(look) | {"color": look.colour(layer.role), "textcoords": "offset points"}
        frame.ax.annotate(look.markup(layer.text), np.ravel(frame.data(at)), offset, va="center", **style)


def _heatmap(frame: PlotFrame, layer: Heatmap, _: None) -> None:
    """A mesh would show seams between its cells. Here each shade is one path, under all the darker ones."""
    ax, look, (levels, low, high) = frame.ax, frame.look, scales.colour_levels(layer)
    x = np.clip(scales.cell_edges(layer.x), *ax.get_xlim())
    y = np.clip(scales.cell_edges(layer.y), *ax.get_ylim())
    shades = np.clip(np.floor((levels - low) / (high - low) * _SHADES), 0, _SHADES - 1)
    used = np.unique(shades[np.isfinite(shades)])
    paths = [_cells(shades >= shade, x, y) for shade in used]
    if sum(map(len, paths)) > _CELL_CORNERS * shades.size:
        # In so rough a map seams do not show, and paths under each other would be too long for TeX.
        paths = [_cells(shades == shade, x, y) for shade in used]
    heat = PathCollection(paths, linewidths=0, zorder=_BACKDROP)
    heat.set(array=low + (used + 0.5) / _SHADES * (high - low), clim=(low, high), transform=ax.transData)
    heat.set_cmap(LinearSegmentedColormap.from_list("heat", look.palette.heat_scale(layer), _SHADES))
    ax.add_collection(heat, autolim=False)
    if layer.colorbar:
        bar = ax.figure.colorbar(heat, cax=ax.inset_axes((1.04, 0, 0.045, 1)))
        bar.solids.set(edgecolor="face", linewidth=0.3)
        bar.set_label(look.markup(layer.label), fontsize=look.small)
        # The colour follows logarithms on a linear bar, as on an axis beyond the range of floats.
        scale = scales.Scale(description.Axis(log=layer.log), low, high, logarithms=True)
        ScaleLocator(bar.ax.yaxis, scale, look)


def _cells(chosen: np.ndarray, x: np.ndarray, y: np.ndarray) -> Path:
    """The chosen cells of a grid with these edges, as a rectangle for each run of them in a row."""
    rows, columns = np.nonzero(np.diff(np.pad(chosen, ((0, 0), (1, 1))), axis=1))
    left, right, bottom, top = x[columns[::2]], x[columns[1::2]], y[rows[::2]], y[rows[::2] + 1]
    corners = np.stack([left, bottom, right, bottom, right, top, left, top], axis=1)
    return Path.make_compound_path_from_polys(corners.reshape(-1, 4, 2))


_ARTISTS: dict[type, Any] = {Points: _points, Line: _line, Area: _filled, Bars: _filled}
_ARTISTS |= {
    Span: _across,
    Marker: _across,
    Text: _text,
    Heatmap: _heatmap,
    Polygon: _polygon,
    Handle: _handle,
}
