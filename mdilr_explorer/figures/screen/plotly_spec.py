"""A figure as plotly.js takes it: plain data and NumPy arrays, made without importing plotly.

Where each plot stands depends on the width, which only the browser knows. `arrange.js` settles that from
`layout.meta`, before each `Plotly.react`.
"""

import math

from mdilr_explorer.figures.model.description import (
    Figure,
    Line,
    Marker,
    Plot,
    Points,
    Span,
    Text,
    column_count,
)
from mdilr_explorer.figures.model.options import ExportOptions
from mdilr_explorer.figures.model.palette import PALETTES, Palette, blend
from mdilr_explorer.figures.model.scales import Scale, positions, scale_of, typeset

from .flatten import flattened
from .plotly_traces import Frame, Spec, plain, tick_text, traces

FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"
FONT_PIXELS = 13
_PIXELS_A_POINT = 96 / 72
_TEXT_SIDES = {
    "above": {"yanchor": "bottom", "yshift": 6},
    "below": {"yanchor": "top", "yshift": -6},
    "left": {"xanchor": "right", "xshift": -6},
    "right": {"xanchor": "left", "xshift": 6},
    "centre": {},
}


def to_plotly(
    figure: Figure,
    theme: str = "light",
    *,
    font_pixels: float = FONT_PIXELS,
    marker_pixels: float | None = None,
    webgl: bool = True,
) -> Spec:
    """`data`, `layout` and `config`. A trace's `meta` has its `plot`, `layer`, `role`, `ids` and `frames`.

    A curve's `label` is in its `meta` too, for arrange.js to place. Without `webgl` every trace is SVG, and a
    3-D plot is a flat picture from its camera, whose traces keep their true `coordinates` in `meta`.
    """
    palette = PALETTES[theme]
    layout = _base_layout(figure, palette, font_pixels)
    many = webgl and _needs_webgl(figure)
    data: list[Spec] = []
    for index, given in enumerate(figure.plots):
        solid = None if webgl or given.z is None else given
        plot = given if solid is None else flattened(solid)
        scales = [scale_of(plot, name) for name in ("xy" if plot.z is None else "xyz")]
        frame = Frame(plot, index, scales, palette, many, font_pixels / FONT_PIXELS, marker_pixels, solid)
        layout.update(_flat_axes(frame) if plot.z is None else _scene(frame))
        layout["shapes"] += _shapes(frame)
        layout["annotations"] += _annotations(frame)
        layout["meta"]["plots"].append(_placement(frame))
        data += traces(frame)
    _share_legend(data)
    config = {"displaylogo": False, "displayModeBar": False, "scrollZoom": False, "doubleClick": "reset"}
    return {"data": data, "layout": layout, "config": config}


def pixels(points: float | None) -> float | None:
    return None if points is None else points * _PIXELS_A_POINT


def exported_spec(figure: Figure, options: ExportOptions, *, webgl: bool = True) -> Spec:
    """`to_plotly` in the style, the sizes and the columns of an export."""
    font = pixels(options.font_size) or FONT_PIXELS * (1.5 if options.style == "slides" else 1)
    markers = pixels(options.marker_size)
    spec = to_plotly(figure, options.style, font_pixels=font, marker_pixels=markers, webgl=webgl)
    if options.columns:
        spec["layout"]["meta"]["columns"] = options.columns
    return spec


def _needs_webgl(figure: Figure) -> bool:
    """SVG is crisper, but past these sizes WebGL follows a slider more quickly."""
    layers = [layer for plot in figure.plots if plot.z is None for layer in plot.layers]
    markers = sum(len(layer.x) for layer in layers if isinstance(layer, Points))
    return markers > 500 or sum(len(layer.x) for layer in layers if isinstance(layer, Line)) > 2500


def _base_layout(figure: Figure, palette: Palette, font_pixels: float) -> Spec:
    # A constant size keeps tiny markers legible, but would thicken lines until their dashes merge.
    lines = (layer for plot in figure.plots for layer in plot.layers if isinstance(layer, Line | Marker))
    sizing = "trace" if any(line.name for line in lines) else "constant"
    return {
        "font": {"family": FONT, "size": font_pixels, "color": palette.ink},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": palette.background, "font": {"color": palette.ink, "family": FONT}},
        "barmode": "overlay",
        "showlegend": True,
        "legend": {"orientation": "h", "itemsizing": sizing, "traceorder": "grouped", "tracegroupgap": 0},
        "shapes": [],
        "annotations": [],
        "meta": {
            "title": figure.title,
            "note": typeset(figure.note),
            "columns": column_count(figure),
            "stages": list(figure.stages),
            "stage": len(figure.stages) - 1 if figure.stage is None else figure.stage,
            "muted": palette.muted,
            "accent": palette.colour("accent"),
            "plots": [],
        },
    }


def _placement(frame: Frame) -> Spec:
    plot = frame.plot
    return {
        "suffix": frame.suffix,
        "scene": plot.z is not None,
        "square": plot.square,
        "title": plot.title,
        "stage_titles": list(plot.stage_titles),
        "verbatim_title": plot.verbatim_title,
        "note": typeset(plot.note),
        "marked": plot.marked,
        "empty": not plot.layers,
        "bare": frame.solid is not None,
        "lines": _reference_lines(frame),
        # Tick texts, for the margin that they need.
        "ticks": [text for _, text in frame.scales[1].ticks(7)],
    }


def _reference_lines(frame: Frame) -> list[Spec]:
    """The lines across the plot, which labels keep clear of. `at` is in the units of the axis's range."""
    return [
        {
            "axis": layer.axis,
            "at": float(at),
            "label": typeset(layer.label),
            "color": frame.palette.muted if layer.role == "guide" else frame.palette.colour(layer.role),
        }
        for layer in frame.plot.layers
        if isinstance(layer, Marker)
        for at in positions([layer.at], getattr(frame.plot, layer.axis).log)
        if not math.isnan(at)
    ]


def _axis(frame: Frame, which: int) -> Spec:
    scale: Scale = frame.scales[which]
    spec: Spec = {
        "title": {"text": plain(scale.axis.label), "standoff": 6, "font": {"size": 13 * frame.zoom}},
        "type": "log" if frame.scales[which].within_floats else "linear",
        "range": [scale.low, scale.high],
        "gridcolor": frame.palette.grid,
        "linecolor": frame.palette.frame,
        "tickfont": {"size": 12 * frame.zoom, "color": frame.palette.muted},
        "zeroline": False,
        "exponentformat": "power",
    }
    # Plotly's own ticks follow a zoom, but on log and integer axes they are cluttered or fractional.
    if scale.axis.log or scale.axis.ticks is not None or (scale.axis.integer and scale.high - scale.low < 12):
        ticks = scale.ticks(7)
        spec["tickvals"] = [10.0**at if frame.scales[which].within_floats else at for at, _ in ticks]
        spec["ticktext"] = [tick_text(text) for _, text in ticks]
    return spec


def _flat_axes(frame: Frame) -> Spec:
    plot, palette = frame.plot, frame.palette
    look = {
        "showline": True,
        "mirror": plot.square or plot.marked,
        "showgrid": not plot.square,
        "linecolor": palette.colour("accent") if plot.marked else palette.frame,
        "linewidth": 2.5 if plot.marked else 1,
        "ticks": "outside",
        "ticklen": 4,
        "tickcolor": palette.frame,
        "tickangle": 0,
        "visible": bool(plot.layers) and frame.solid is None,
    }
    return {
        f"xaxis{frame.suffix}": _axis(frame, 0) | look | {"anchor": f"y{frame.suffix}"},
        f"yaxis{frame.suffix}": _axis(frame, 1) | look | {"anchor": f"x{frame.suffix}"},
    }


def _camera(plot: Plot) -> Spec:
    vectors = {
        name: dict(zip("xyz", getattr(plot.camera, name), strict=True)) for name in ("eye", "up", "center")
    }
    return vectors | {"projection": {"type": "orthographic"}}


def _scene_axis(frame: Frame, which: int) -> Spec:
    scale, axis = frame.scales[which], _axis(frame, which)
    del axis["title"]["standoff"]
    # In 3-D plotly's tick text grows with the square of its size.
    axis["tickfont"]["size"] = 12 * frame.zoom**0.5
    # Plotly drops a point that rounding puts outside the box.
    slack = 0.002 * (scale.high - scale.low)
    axis["range"] = [scale.low - slack, scale.high + slack]
    if "ticktext" in axis:
        # The axis label stands where the middle tick's text would.
        at = positions(axis["tickvals"], frame.scales[which].within_floats)
        middle = abs((at - scale.low) / (scale.high - scale.low) - 0.5) < 0.15
        axis["ticktext"] = ["" if hide else text for text, hide in zip(axis["ticktext"], middle, strict=True)]
    walls = blend((frame.palette.grid, frame.palette.frame), 0.55)
    return axis | {"showbackground": False, "showspikes": False, "gridcolor": walls, "tickangle": 0}


def _scene(frame: Frame) -> Spec:
    scene: Spec = {f"{name}axis": _scene_axis(frame, which) for which, name in enumerate("xyz")}
    # Under an orthographic camera it is the aspect ratio that zooms.
    scene |= {"aspectmode": "manual", "aspectratio": dict.fromkeys("xyz", 1.12), "dragmode": "turntable"}
    return {f"scene{frame.suffix}": scene | {"camera": _camera(frame.plot)}}


def _shapes(frame: Frame) -> list[Spec]:
    shapes = []
    for layer in frame.plot.layers:
        if not isinstance(layer, Span | Marker):
            continue
        which = "xy".index(layer.axis)
        along, across = layer.axis, "yx"[which]
        ends = frame.ends(layer, which)
        if ends is None:
            continue
        shape = {
            f"{along}ref": f"{along}{frame.suffix}",
            f"{along}0": ends[0],
            f"{along}1": ends[1],
            f"{across}ref": f"{across}{frame.suffix} domain",
            f"{across}0": 0,
            f"{across}1": 1,
            "layer": "below",
        }
        if isinstance(layer, Span):
            shape |= {"type": "rect", "fillcolor": frame.wash(layer.role, 0.22), "line": {"width": 0}}
        else:
            shape |= {"type": "line", "line": frame.stroke(layer.role, layer.dash, 0.75)}
            if along == "x":
                shape["layer"] = (
                    "above"  # It often stands at a round number, where a grid line would hide it.
                )
        shapes.append(shape)
    return shapes


def _annotations(frame: Frame) -> list[Spec]:
    return [
        {
            "text": plain(layer.text),
            "xref": f"x{frame.suffix}",
            "yref": f"y{frame.suffix}",
            "x": place[0],
            "y": place[1],
            "showarrow": False,
            "xanchor": "center",
            "yanchor": "middle",
            "font": {"color": frame.palette.colour(layer.role), "size": 12 * frame.zoom},
        }
        | _TEXT_SIDES[layer.side]
        | ({} if frame.solid else _inward(frame.scales[0], place[0], layer))
        for layer in frame.plot.layers
        if isinstance(layer, Text) and (place := frame.anchor(layer)) is not None
    ]


def _inward(scale: Scale, at: float, label: Text) -> Spec:
    """Near an edge, a centred label hangs inwards, so that it is not cut off."""
    fraction = (at - scale.low) / (scale.high - scale.low)
    reach = min(0.25, 0.011 * len(label.text))  # about half its width, as a fraction of a narrow plot's
    if label.side in ("left", "right") or reach < fraction < 1 - reach:
        return {}
    return {"xanchor": "left" if fraction < 0.5 else "right"}


def _share_legend(data: list[Spec]) -> None:
    """One entry a name, which hides and shows every trace of that name."""
    listed = set()
    for trace in data:
        name = trace.get("name", "")
        if not name and "label" in trace["meta"]:
            trace |= {"name": plain(trace["meta"]["label"].partition("\n")[0]), "showlegend": False}
            continue
        trace["showlegend"] = bool(name) and name not in listed and len(trace["x"]) > 0
        if name:
            trace["legendgroup"] = name
        if trace["showlegend"]:
            listed.add(name)
