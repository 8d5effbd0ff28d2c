"""`Figure.to_matplotlib`: a figure drawn under the user's matplotlib settings, for them to edit."""

from io import BytesIO
from typing import Any

import matplotlib as mpl
import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.model.options import ExportOptions
from mdilr_explorer.figures.model.scales import typeset

from .artists import draw_layer
from .frame import PlotFrame, note_style
from .label_places import write_curve_labels
from .look import style_settings, users_look, using
from .page import PrintedPage, is_square


class NotebookFigure(matplotlib.figure.Figure):
    """A matplotlib figure that a notebook shows although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png", bbox_inches="tight")
        return image.getvalue()


def new_figure(figure: Figure, options: ExportOptions) -> matplotlib.figure.Figure:
    settings = {"font.size": options.font_size} if options.font_size else {}
    with using(style_settings(figure, options) if "style" in dict(figure.options) else settings):
        sheet, look = NotebookFigure(), users_look(options, mpl.rcParams["axes.facecolor"])
        sheet.set_layout_engine("none")
        page = PrintedPage(figure, options, look, sheet, FigureCanvasAgg(sheet).get_renderer())
        page.draw_plots()
    # From here on matplotlib makes room for what the user adds, but it would overlook 3-D axis labels.
    if all(plot.z is None for plot in figure.plots):
        between = (0, page.below / page.height, 1, 1 - (page.below + page.above) / page.height)
        sheet.set_layout_engine("constrained", rect=between)
    return sheet


def into_axes(figure: Figure, options: ExportOptions, given: Any) -> matplotlib.figure.Figure:
    axes = _checked_axes(figure, given)
    for ax, plot in zip(axes, figure.plots, strict=True):
        frame = PlotFrame(ax, plot, look := users_look(options, ax.get_facecolor()))
        frame.write_heading(room := max(1.15 * frame.size[0], 14 * look.em))
        frame.write_labels()
        for layer in plot.layers:
            draw_layer(frame, layer)
        write_curve_labels(frame)
        handles, names = ax.get_legend_handles_labels()
        if handles and not is_square(plot):  # In a square full of points a legend would hide some.
            entries = dict(zip(names, handles, strict=True))
            ax.legend(entries.values(), entries.keys())
    if note := look.paragraph(typeset(figure.note), look.small, room):
        under = ax.xaxis.label if plot.z is None else ax
        ax.annotate(note, (0.5, 0), (0, -0.5 * look.em), under, "offset points", va="top", **note_style(look))
    if figure.title:
        ax.figure.suptitle(look.markup(figure.title, verbatim=True))
    return ax.get_figure(root=True)


def _checked_axes(figure: Figure, given: Any) -> list[Any]:
    axes = list(np.ravel(np.array(given, dtype=object)))
    if not axes or not all(isinstance(ax, Axes) for ax in axes):
        raise InputError(f"ax must be a matplotlib Axes, or a list of them; got {quoted(given)}.")
    if len(axes) != len(figure.plots):
        raise InputError(
            f"The figure has {len(figure.plots)} plot(s), but ax holds {len(axes)} Axes. "
            'Give one for each, or draw one view, as in draw(lattice, "original").'
        )
    for number, (ax, plot) in enumerate(zip(axes, figure.plots, strict=True), start=1):
        if ax.name != (needed := "rectilinear" if plot.z is None else "3d"):
            raise InputError(f'Plot {number} needs an Axes made with projection="{needed}", not "{ax.name}".')
    return axes
