"""The layers of one plot as plotly traces."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from html import escape
from typing import Any
from unicodedata import normalize

import numpy as np

from mdilr_explorer.figures.model.description import (
    Area,
    Axis,
    Bars,
    Dash,
    Follows,
    Handle,
    Heatmap,
    Layer,
    Line,
    Marker,
    Movable,
    Plot,
    Points,
    Polygon,
    Span,
    Text,
    Values,
)
from mdilr_explorer.figures.model.palette import ROLES, Palette, channels
from mdilr_explorer.figures.model.scales import (
    Scale,
    colour_levels,
    crowding,
    error_ends,
    marker_scale,
    positions,
    typeset,
)

Spec = dict[str, Any]
_EXPONENT = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_DASHES = {"solid": "solid", "dashed": "5px,6px", "dotted": "2px,3px"}
_WEBGL_DASHES = {"solid": "solid", "dashed": "dash", "dotted": "dot"}
_SYMBOLS = {"triangle": "triangle-up", "triangle-open": "triangle-up-open", "wedge": "triangle-down"}
_SYMBOLS |= {"cross": "x", "plus": "cross"}
_SOLID_SYMBOLS = {"circle", "circle-open", "square", "square-open", "diamond", "diamond-open", "cross", "x"}


def plain(text: str) -> str:
    """Text that plotly reads neither as its pseudo-HTML, nor as TeX, nor as a template."""
    return escape(text, quote=False).replace("$", "&#36;").replace("%{", "%&#123;").replace("\n", "<br>")


def tick_text(text: str) -> str:
    """With a raised exponent: Unicode's own are too small to read on a projector."""
    return _EXPONENT.sub(lambda match: f"<sup>{normalize('NFKC', match[0])}</sup>", plain(text))


@dataclass(frozen=True)
class Frame:
    """One plot, with what its traces need to know of its axes. `solid` is the 3-D plot that it flattens."""

    plot: Plot
    index: int
    scales: Sequence[Scale]
    palette: Palette
    webgl: bool
    zoom: float
    marker_pixels: float | None
    solid: Plot | None = None

    @property
    def suffix(self) -> str:
        return str(self.index + 1) if self.index else ""

    @cached_property
    def _crowding(self) -> float:
        return crowding(self.plot)

    def point_size(self, layer: Points) -> float:
        natural = max(8 * self.zoom * marker_scale(self.plot, layer, self._crowding), 2.0)
        return layer.size * (self.marker_pixels or natural)

    def coordinates(self, values: Values, which: int) -> np.ndarray:
        at = positions(values, self.scales[which].axis.log)
        if self.scales[which].within_floats and np.asarray(values).dtype != object:
            return np.where(np.isnan(at), np.nan, np.asarray(values, dtype=float))
        return self.scales[which].coordinates(at)

    def ends(self, layer: Span | Marker, which: int) -> list[float] | None:
        scale = self.scales[which]
        at = positions(
            [layer.at] * 2 if isinstance(layer, Marker) else [layer.low, layer.high], scale.axis.log
        )
        if np.isnan(at[1]) and (isinstance(layer, Marker) or layer.high is not None):
            return None
        return list(
            self.scales[which].coordinates(np.where(np.isnan(at), [scale.low, scale.high], at)).tolist()
        )

    def anchor(self, layer: Text) -> list[float] | None:
        at = [
            positions([value], s.axis.log)[0]
            for value, s in zip((layer.x, layer.y), self.scales, strict=False)
        ]
        return None if np.isnan(at).any() else [float(value) for value in at]

    def wash(self, role: str, opacity: float) -> str:
        return "rgba({},{},{},{})".format(*channels(self.palette.colour(role)), opacity)

    def stroke(self, role: str, dash: Dash, width: float) -> Spec:
        dashes = _DASHES if self.plot.z is None and not self.webgl else _WEBGL_DASHES
        return {"color": self.palette.colour(role), "width": 2 * width * self.zoom, "dash": dashes[dash]}


def traces(frame: Frame) -> list[Spec]:
    solid = frame.plot.z is not None
    home = {"scene": f"scene{frame.suffix}"} if solid else {f"{v}axis": f"{v}{frame.suffix}" for v in "xy"}
    result = []
    for number, layer in enumerate(frame.plot.layers):
        if isinstance(layer, Text) or (trace := _trace(frame, layer)) is None:
            continue
        meta = {"plot": frame.index, "layer": number, "role": getattr(layer, "role", "")}
        if isinstance(layer, Points | Line) and layer.ids is not None:
            meta["ids"] = np.asarray(layer.ids, dtype=float)
        if isinstance(layer, Line) and layer.label:
            meta["label"] = typeset(layer.label)
        if frame.solid is not None and number < len(frame.solid.layers):
            true = frame.solid.layers[number]
            meta["coordinates"] = {name: positions(getattr(true, name), False) for name in "xyz"}
        if isinstance(layer, Points) and frame.marker_pixels is None:
            meta["elastic"] = True
        if isinstance(layer, Movable) and layer.frames:
            meta["frames"] = [_columns(frame, stage.T) for stage in layer.frames]
        if isinstance(layer, Movable) and layer.follows:
            meta["follows"] = _following(layer.follows)
        if isinstance(layer, Handle):
            meta["handle"] = asdict(layer) | {name: float(trace[name][0]) for name in "xy"}
        result.append(trace | home | {"name": plain(getattr(layer, "name", "")), "meta": meta})
    return result


def _trace(frame: Frame, layer: Layer) -> Spec | None:
    match layer:
        case Points():
            return _points(frame, layer)
        case Line():
            return _line(frame, layer)
        case Polygon():
            return _filled(frame, _columns(frame, (layer.x, layer.y)), layer.role, layer.strength)
        case Handle():
            return _handle(frame, layer)
        case Area():
            return _area(frame, layer)
        case Bars():
            return _bars(frame, layer)
        case Heatmap():
            return _heatmap(frame, layer)
        case Span() | Marker() if layer.name:
            return _legend_entry(frame, layer)
    return None


def _following(follows: Follows) -> Spec:
    """For drag.js."""
    gains = [np.atleast_1d(np.asarray(gain, dtype=float)) for gain in (follows.x, follows.y)]
    start = follows.start and [np.asarray(column, dtype=float) for column in follows.start]
    folds = {name: getattr(follows, name) for name in ("wrap", "tent", "boxed", "fades")}
    return {"handle": follows.handle, "gains": gains, "start": start, **folds}


def _handle(frame: Frame, layer: Handle) -> Spec:
    """The ring of a still. Where drag.js runs, it puts an element that can be dragged in its place."""
    marker = _marker(frame, layer.role, "circle-open", 14 * frame.zoom)
    place = _columns(frame, ([layer.x], [layer.y]))
    return {"type": "scatter", "mode": "markers", "marker": marker, "hoverinfo": "skip", **place}


def _columns(frame: Frame, columns: Any) -> Spec:
    return {name: frame.coordinates(columns[i], i) for i, name in enumerate("xyz"[: len(frame.scales)])}


def _scatter(frame: Frame, layer: Points | Line) -> Spec:
    kind = "scatter3d" if frame.plot.z is not None else "scattergl" if frame.webgl else "scatter"
    return {"type": kind} | _columns(frame, (layer.x, layer.y, layer.z))


def _marker(frame: Frame, role: str, shape: str, size: float) -> Spec:
    symbol = _SYMBOLS.get(shape, shape)
    colour = frame.palette.colour(role)
    if frame.plot.z is not None:
        # Plotly draws 3-D markers larger, and knows fewer of them.
        symbol, size = symbol if symbol in _SOLID_SYMBOLS else "diamond", 0.55 * size
    hollow = shape.endswith("-open")
    outline = {"color": colour, "width": min(1.6, size / 4) if hollow else 0}
    return {"color": colour, "symbol": symbol, "size": size * (1.2 if hollow else 1), "line": outline}


def _hover(frame: Frame, layer: Points | Line, spec: Spec) -> Spec:
    """Plotly fills in one template, so a large set needs no string a point."""
    extra: Spec = {}
    if not isinstance(layer.hover, str):
        heading, extra["hovertext"] = "%{hovertext}", [plain(text) for text in layer.hover]
    elif "{id}" in layer.hover and layer.ids is not None:
        heading = plain(layer.hover).replace("{id}", "%{customdata:d}")
        extra["customdata"] = np.asarray(layer.ids, dtype=float)
    else:
        heading = plain(layer.hover or layer.name or getattr(layer, "label", ""))
    lines = [heading] if heading else []
    for which, scale in enumerate(() if frame.solid else frame.scales):
        name = "xyz"[which]
        value = f"%{{{name}:{'.12~g' if scale.axis.integer else '.5~g'}}}"
        if scale.axis.log and not frame.scales[which].within_floats:
            value = f"10<sup>%{{{name}:.2f}}</sup>"
        lines.append(f"{plain(scale.axis.label or name)} = {value}")
    return spec | extra | {"hovertemplate": "<br>".join(lines) + "<extra></extra>"}


def _points(frame: Frame, layer: Points) -> Spec:
    size = frame.point_size(layer)
    marker = _marker(frame, layer.role, layer.shape or ROLES[layer.role].shape, size)
    if layer.values is not None:
        marker |= {"color": positions(layer.values, False), "colorscale": _stops(frame.palette.point_scale)}
    spec = _scatter(frame, layer) | {"mode": "markers", "marker": marker}
    if layer.labels is not None:
        spec |= {"mode": "markers+text", "text": [plain(label) for label in layer.labels]}
        spec |= {
            "textposition": "top right",
            "textfont": {"size": 10 * frame.zoom, "color": frame.palette.muted},
        }
    return _hover(frame, layer, spec)


def _line(frame: Frame, layer: Line) -> Spec:
    spec: Spec = _scatter(frame, layer) | {
        "mode": "lines",
        "line": frame.stroke(layer.role, layer.dash, layer.width),
    }
    if layer.markers:
        size = frame.marker_pixels or frame.zoom * (7.0 if len(layer.x) <= 60 else 4.0)
        spec |= {"mode": "lines+markers", "marker": _marker(frame, layer.role, ROLES[layer.role].shape, size)}
    if layer.error is not None:
        low, high = error_ends(layer, frame.scales[1].axis.log)
        low = np.where(np.isnan(low) & ~np.isnan(high), frame.scales[1].low, low)
        spec["error_y"] = {
            "array": frame.scales[1].coordinates(high) - spec["y"],
            "arrayminus": spec["y"] - frame.scales[1].coordinates(low),
            "color": spec["line"]["color"],
            "thickness": 1.2,
            "width": 3,
        }
    is_unnamed = not (layer.name or layer.label or layer.markers) and (
        frame.plot.square or frame.plot.z is not None
    )
    scaffolding = (
        (layer.role == "guide" or layer.follows is not None or is_unnamed)
        and layer.ids is None
        and not layer.hover
    )
    return spec | {"hoverinfo": "skip"} if scaffolding else _hover(frame, layer, spec)


def _foot(frame: Frame, layer: Area | Bars) -> np.ndarray:
    scale = frame.scales[1]
    base = positions(np.zeros(len(layer.x)) if layer.base is None else layer.base, scale.axis.log)
    return frame.scales[1].coordinates(np.where(np.isnan(base), scale.low, base))


def _area(frame: Frame, layer: Area) -> Spec:
    x, top, foot = frame.coordinates(layer.x, 0), frame.coordinates(layer.y, 1), _foot(frame, layer)
    shown = np.isfinite(x) & np.isfinite(top)
    outline = {"x": np.append(x[shown], x[shown][::-1]), "y": np.append(top[shown], foot[shown][::-1])}
    return _filled(frame, outline, layer.role, 0.35)


def _filled(frame: Frame, outline: Spec, role: str, opacity: float) -> Spec:
    look = {"mode": "none", "fill": "toself", "fillcolor": frame.wash(role, opacity), "hoverinfo": "skip"}
    return {"type": "scatter", **outline, **look}


def _bars(frame: Frame, layer: Bars) -> Spec:
    top, foot = frame.coordinates(layer.y, 1), _foot(frame, layer)
    spec = {"type": "bar", "x": frame.coordinates(layer.x, 0), "y": top, "width": layer.width}
    if layer.base is not None or (frame.scales[1].axis.log and not frame.scales[1].within_floats):
        spec |= {"y": top - foot, "base": foot}
    spec |= {"marker": {"color": frame.palette.colour(layer.role)}, "hoverinfo": "none"}
    if layer.labels is not None:
        spec |= {"text": [plain(label) for label in layer.labels], "textposition": "outside"}
        spec |= {"cliponaxis": False, "constraintext": "none", "textfont": {"color": frame.palette.ink}}
    return spec


def _stops(colours: tuple[str, ...]) -> list[list[Any]]:
    return [[i / (len(colours) - 1), colour] for i, colour in enumerate(colours)]


def _heatmap(frame: Frame, layer: Heatmap) -> Spec:
    levels, low, high = colour_levels(layer)
    ticks = Scale(Axis(log=layer.log), low, high).ticks(5)
    return {
        "type": "heatmap",
        "x": np.asarray(layer.x, dtype=float),
        "y": np.asarray(layer.y, dtype=float),
        "z": levels,
        "zmin": low,
        "zmax": high,
        "colorscale": _stops(frame.palette.heat_scale(layer)),
        "showscale": layer.colorbar,
        "colorbar": {
            "title": {"text": plain(layer.label), "side": "right"},
            "tickvals": [at for at, _ in ticks],
            "ticktext": [tick_text(text) for _, text in ticks],
            "tickfont": {"size": 11 * frame.zoom, "color": frame.palette.muted},
            "thickness": 10,
            "outlinewidth": 0.5,
            "outlinecolor": frame.palette.frame,
        },
        "hoverinfo": "skip",
    }


def _legend_entry(frame: Frame, layer: Span | Marker) -> Spec:
    """These are drawn as shapes; a trace with no point puts them in the legend."""
    spec: Spec = {"type": "scatter", "x": [None], "y": [None], "hoverinfo": "skip"}
    if isinstance(layer, Marker):
        return spec | {"mode": "lines", "line": frame.stroke(layer.role, layer.dash, 0.75)}
    return spec | {
        "mode": "markers",
        "marker": {"symbol": "square", "size": 12, "color": frame.wash(layer.role, 0.35)},
    }
