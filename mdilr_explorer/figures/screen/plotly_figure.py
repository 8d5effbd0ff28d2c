"""`Figure.to_plotly`: the traces of `plotly_spec`, in a layout that needs no script of ours."""

import math
import re
from typing import Any

import numpy as np
import plotly.graph_objects as go

from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.model.mathematics import FORMULA, checked_tex
from mdilr_explorer.figures.model.options import ExportOptions

from .plotly_spec import exported_spec, pixels
from .plotly_traces import Spec, plain, tick_text

# In lines of text: the room between rows of plots, and the height of a row with it.
_BETWEEN_ROWS, _ROW = 9, 33
# The room between columns, as a fraction of a column.
_BETWEEN_COLUMNS = 0.22
_STAGE_MILLISECONDS = 1000


def plotly_figure(figure: Figure, options: ExportOptions) -> go.Figure:
    spec = exported_spec(figure, options)
    data, layout = spec["data"], spec["layout"]
    meta, font = layout.pop("meta"), layout["font"]["size"]
    columns = max(1, min(meta["columns"], len(figure.plots)))
    rows = max(1, math.ceil(len(figure.plots) / columns))
    for index, plot in enumerate(meta["plots"]):
        row, column = divmod(index, columns)
        bottom, top = (1 - end for end in reversed(_domain(row, rows, _BETWEEN_ROWS / _ROW)))
        _place(layout, plot, _domain(column, columns, _BETWEEN_COLUMNS), [bottom, top], meta)
        for trace in data:
            if trace["meta"]["plot"] == index and "colorbar" in trace:
                x = _domain(column, columns, _BETWEEN_COLUMNS)[1]
                trace["colorbar"] |= {"x": x, "y": bottom, "yanchor": "bottom", "len": top - bottom}
    for trace in data:
        # The explorer's script finds a free place for a curve's label. Here the legend names the curve.
        if "label" in trace["meta"] and "legendgroup" not in trace and not options.bare:
            trace["showlegend"] = True
    notes = _raised(meta["note"].replace(". ", ".\n"))
    above = 5 + 2 * bool(figure.title) + 1.4 * (notes.count("<br>") + 1 if notes else 0)
    lines = rows * _ROW - _BETWEEN_ROWS + above + (12 if figure.stages else 7)
    listed = [trace.get("mode") for trace in data if trace["showlegend"]]
    title = _for_mathjax(figure.title) or plain(figure.title) or " "
    layout |= {
        "title": {"text": title, "subtitle": {"text": notes}, "x": 0.5, "y": 1,
                  "yanchor": "top", "pad": {"t": font}},
        "width": pixels(options.width),
        "height": pixels(options.height) or font * lines,
        "margin": {"t": font * above, "b": font * 5, "l": font * 5, "r": font * 2},
        "paper_bgcolor": options.palette.background,
        "showlegend": listed not in ([], ["markers"]),  # One kind of point needs no legend.
    }  # fmt: skip
    layout["legend"] |= {"x": 0.5, "xanchor": "center", "yref": "container", "y": 0, "yanchor": "bottom"}
    frames = _frames(figure.stages, data)
    if frames:
        layout |= _player(figure.stages, round(meta["stage"]))
    return go.Figure([{k: v for k, v in trace.items() if k != "meta"} for trace in data], layout, frames)


def _raised(text: str) -> str:
    """Plain text for plotly, with exponents raised whole across their decimal point."""
    return tick_text(text).replace("</sup>˙<sup>", ".")


def _for_mathjax(title: str) -> str:
    """A title with formulas as one formula, since plotly gives MathJax all of a text or none. Else ""."""
    parts = FORMULA.split(title)
    words = [
        re.sub(r"[\\${}<>&]", lambda sign: rf"}}\unicode{{{ord(sign[0])}}}\text{{", part) for part in parts
    ]
    tex = (checked_tex(part) if k % 2 else rf"\text{{{words[k]}}}" for k, part in enumerate(parts))
    return f"${''.join(tex)}$" if len(parts) > 1 else ""


def _domain(place: int, count: int, gap: float) -> list[float]:
    """The ends of one of `count` equal parts of the unit interval, with `gap` of a part's pitch between."""
    return [min(1.0, (place + end) / (count - gap)) for end in (0, 1 - gap)]


def _place(layout: Spec, plot: Spec, x: list[float], y: list[float], meta: Spec) -> None:
    """Give a plot its part of the figure, and write its heading and the labels of its reference lines."""
    suffix, muted = plot["suffix"], f'<span style="color:{meta["muted"]}">{_raised(plot["note"])}</span>'
    heading = [f"<b>{tick_text(plot['title'])}</b>"] if plot["title"] else []
    heading += [muted] if plot["note"] else []
    where: Spec = {"xref": "paper", "yref": "paper", "x": np.mean(x), "y": y[1]}
    if plot["scene"]:
        layout[f"scene{suffix}"]["domain"] = {"x": x, "y": y}
    else:
        across, up = layout[f"xaxis{suffix}"], layout[f"yaxis{suffix}"]
        across["domain"], up["domain"] = x, y
        where = {"xref": f"x{suffix} domain", "yref": f"y{suffix} domain", "x": 0.5, "y": 1}
        if plot["square"] and across["type"] == up["type"]:
            ratio = np.ptp(across["range"]) / np.ptp(up["range"])
            across["constrain"] = "domain"
            up |= {"scaleanchor": f"x{suffix}", "scaleratio": ratio, "constrain": "domain"}
    style = {"showarrow": False, "xanchor": "center", "yanchor": "bottom", "yshift": 4}
    if tex := _for_mathjax(plot["title"]):
        heading.pop(0)
        above_note = 4 + 1.3 * layout["font"]["size"] * len(plot["note"].splitlines())
        layout["annotations"].append(where | style | {"text": tex, "yshift": above_note})
    if heading:
        layout["annotations"].append(where | style | {"text": "<br>".join(heading)})
    for line in plot["lines"]:
        along, other = line["axis"], "y" if line["axis"] == "x" else "x"
        low, high = layout[f"{along}axis{suffix}"]["range"]
        if line["label"] and low <= line["at"] <= high:
            at = {
                f"{along}ref": f"{along}{suffix}",
                along: line["at"],
                f"{other}ref": f"{other}{suffix} domain",
            }
            style = {other: 0, "showarrow": False, "xanchor": "left", "yanchor": "bottom"}
            layout["annotations"].append(
                at | style | {"text": _raised(line["label"]), "font_color": line["color"]}
            )


def _frames(stages: tuple[str, ...], data: list[Spec]) -> list[Spec]:
    moving = {number: trace for number, trace in enumerate(data) if "frames" in trace["meta"]}
    return [
        {
            "name": name,
            "traces": list(moving),
            "data": [{"type": t["type"]} | t["meta"]["frames"][stage] for t in moving.values()],
        }
        for stage, name in enumerate(stages if moving else ())
    ]


def _player(stages: tuple[str, ...], active: int) -> Spec:
    """A slider over the stages, which stands at the one nearest to the still, and a Play button."""
    timing = {
        "mode": "immediate",
        "frame": {"duration": _STAGE_MILLISECONDS},
        "transition": {"duration": _STAGE_MILLISECONDS},
    }
    steps: list[Any] = [{"label": name, "method": "animate", "args": [[name], timing]} for name in stages]
    play = {"label": "Play", "method": "animate", "args": [list(stages), timing]}
    below = {"y": 0, "yanchor": "top", "pad": {"t": 55}}
    return {
        "sliders": [
            below
            | {
                "steps": steps,
                "active": active,
                "x": 0.15,
                "len": 0.8,
                "currentvalue": {"visible": False},
            }
        ],
        "updatemenus": [below | {"type": "buttons", "buttons": [play], "x": 0.1}],
    }
