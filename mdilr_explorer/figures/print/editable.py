"""`Figure.to_matplotlib`: a figure drawn under the user's matplotlib settings, for them to edit."""

from io import BytesIO
from typing import Any

import matplotlib as mpl
import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.model.options import ExportOptions
from mdilr_explorer.figures.model.scales import typeset

from .artists import draw_layer
from .frame import PlotFrame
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
        page = PrintedPage(
            figure, options, users_look(options, mpl.rcParams["axes.facecolor"]), NotebookFigure()
        )
        page.draw_plots()
    page.sheet.set_dpi(mpl.rcParams["figure.dpi"])
    # From here on matplotlib makes room for whatever the user adds.
    for frame in page.frames:
        frame.ax.set_in_layout(True)
    between = (0, page.below / page.height, 1, 1 - (page.below + page.above) / page.height)
    page.sheet.set_layout_engine("constrained", rect=between)
    return page.sheet


def into_axes(figure: Figure, options: ExportOptions, given: Any) -> matplotlib.figure.Figure:
    axes = _checked_axes(figure, given)
    for number, (ax, plot) in enumerate(zip(axes, figure.plots, strict=True)):
        look = users_look(options, ax.get_facecolor())
        frame = PlotFrame(ax, plot, look)
        width = max(frame.size[0], 12 * look.em)
        frame.write_heading(1.15 * width)
        if not plot.layers:
            continue
        frame.write_labels()
        for layer in plot.layers:
            draw_layer(frame, layer)
        if plot.z is None:
            write_curve_labels(frame)
        # In a square full of points a legend would hide some.
        if not is_square(plot) and ax.get_legend_handles_labels()[0]:
            ax.legend(fontsize=look.small)
        if figure.note and number == len(axes) - 1:
            under = ax.xaxis.label if plot.z is None else ax
            ax.annotate(
                look.paragraph(typeset(figure.note), look.small, 1.15 * width), (0.5, 0), (0, -0.5 * look.em),
                under, "offset points", ha="center", va="top", fontsize=look.small, color=look.palette.muted,
            )  # fmt: skip
    if figure.title:
        axes[0].figure.suptitle(users_look(options, "none").markup(figure.title, verbatim=True))
    return axes[0].get_figure(root=True)


def _checked_axes(figure: Figure, given: Any) -> list[Any]:
    axes = (
        list(np.ravel(np.array(given, dtype=object)))
        if isinstance(given, list | tuple | np.ndarray)
        else [given]
    )
    if not axes or not all(isinstance(ax, Axes) for ax in axes):
        raise InputError(f"ax must be a matplotlib Axes, or a list of them; got {quoted(given)}.")
    if len(axes) != len(figure.plots):
        raise InputError(
            f"The figure has {len(figure.plots)} plot(s), but ax holds {len(axes)} Axes. "
            'Give one for each, or draw one view, as in draw(lattice, "original").'
        )
    for number, (ax, plot) in enumerate(zip(axes, figure.plots, strict=True), start=1):
        if plot.layers and plot.z is not None and ax.name != "3d":
            raise InputError(
                f'Plot {number} is 3-D. Make its Axes with projection="3d", '
                "or draw two coordinates: axes=(0, 1)."
            )
        if plot.layers and plot.z is None and ax.name != "rectilinear":
            raise InputError(
                f"Plot {number} is 2-D, but its Axes has the projection {ax.name!r}. Leave that out."
            )
    return axes
