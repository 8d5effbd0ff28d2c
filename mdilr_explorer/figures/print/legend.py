"""One legend for all the plots of a page."""

import math
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mdilr_explorer.figures.model.description import Figure, Line, Marker, Points, Span

from .artists import fill_colour, line_style, marker_style
from .frame import LINE
from .look import Look

# In units of the legend's font size.
_AFTER_HANDLE, _BETWEEN_COLUMNS = 0.5, 1.5


def add_legend(sheet: Any, figure: Figure, look: Look, room: float) -> Any:
    """Add a legend in as few rows as fit in `room`, and return it. One kind of point needs none."""
    named: dict[str, Any] = {}
    for layer in (layer for plot in figure.plots for layer in plot.layers):
        if (name := getattr(layer, "name", "")) and (isinstance(layer, Span | Marker) or np.size(layer.x)):
            named.setdefault(name, layer)
    if [type(layer) for layer in named.values()] in ([], [Points]):
        return None
    size = look.small
    handle = 2.1 if any(isinstance(layer, Line | Marker) for layer in named.values()) else 0.9
    names = [look.typeface.wrap(name, size, room - (handle + _AFTER_HANDLE) * size) for name in named]
    widths = [look.typeface.width(name, size) + (handle + _AFTER_HANDLE) * size for name in names]
    for rows in range(1, len(names) + 1):
        columns = math.ceil(len(names) / rows)
        needed = sum(max(widths[k::columns]) for k in range(columns))
        if needed + (columns - 1) * _BETWEEN_COLUMNS * size <= room:
            break
    # Matplotlib fills a legend column by column, but the entries are to be read row by row.
    order = sorted(range(len(names)), key=lambda k: k % columns)
    handles = [_handle(layer, look) for layer in named.values()]
    legend = sheet.legend(
        [handles[k] for k in order], [look.markup(names[k]) for k in order], loc="lower center",
        ncols=columns, fontsize=size, handlelength=handle, handletextpad=_AFTER_HANDLE,
        columnspacing=_BETWEEN_COLUMNS, labelspacing=0.35, borderaxespad=0,
        **({"borderpad": 0} if look.final else {}),
    )  # fmt: skip
    for text in legend.get_texts():
        text.set_linespacing(LINE)
    return legend


def _handle(layer: Any, look: Look) -> Any:
    if not isinstance(layer, Points | Line | Marker):
        return Patch(facecolor=fill_colour(layer, look), linewidth=0)
    style = {"linestyle": ""} if isinstance(layer, Points) else line_style(layer, look)
    if isinstance(layer, Points) or (isinstance(layer, Line) and layer.markers):
        style |= marker_style(layer, 0.42 * look.em, look.colour(layer.role))
    return Line2D([], [], **style)
