"""What to draw. The screen and every file are rendered from these immutable descriptions.

All text is plain Unicode (x₁, 10⁻³, n*), never markup. Coordinates are arrays or sequences; on a log axis
they may be Python integers or `mpmath.mpf` far outside the float range. None, NaN and what a log axis cannot
show leave a gap. A layer with a `name` gets a legend entry, shared by all layers of that name.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from mdilr_explorer.core.isolation import isolated

Values: TypeAlias = np.ndarray | Sequence[Any]
Vector: TypeAlias = tuple[float, float, float]
Shape: TypeAlias = Literal[
    "circle", "square", "diamond", "triangle", "wedge", "star", "cross", "plus",
    "circle-open", "square-open", "diamond-open", "triangle-open",
]  # fmt: skip
Dash: TypeAlias = Literal["solid", "dashed", "dotted"]


class Travel(NamedTuple):
    """The places that a handle can take along one axis: `low`, `low + step`, … up to `high`."""

    low: float
    high: float
    step: float

    def nearest(self, value: float) -> float:
        steps = round((min(max(value, self.low), self.high) - self.low) / self.step)
        # Rounded, so that a link holds 0.3 and not 0.30000000000000004.
        return float(f"{min(self.low + steps * self.step, self.high):.14g}")


@dataclass(frozen=True)
class Handle:
    """A point that the reader drags on a 2-D plot, or moves by a click there. A still shows it as a ring.

    It moves along the axes that have a travel, which must be linear. `label` names it for a screen reader.
    If it has one travel, and a saved page varies the setting `key`, step k chooses the value `first + k`.
    Handles with one key, in several plots, move together. A layer follows the one in its own plot, if any.
    """

    key: str
    x: float
    y: float
    x_travel: Travel | None = None
    y_travel: Travel | None = None
    label: str = ""
    role: str = "accent"
    first: int = 0


@dataclass(frozen=True, eq=False)
class Follows:
    """How the browser moves a layer's points while the `Handle` with the key `handle` is dragged.

    A point goes to its `start` (by default where it is drawn) plus the handle's displacement times the gains
    `x` and `y`, which are one number or one a point. Then `wrap` takes it mod 1, and `tent` folds it to
    1 − |2x − 1|. With `boxed`, only the points below and to the left of the handle are shown.
    A layer that only Python can move has gains of 0 and `fades`, and is pale until it has caught up.
    """

    handle: str
    x: float | Values = 1.0
    y: float | Values = 1.0
    wrap: bool = False
    tent: bool = False
    boxed: bool = False
    fades: bool = False
    start: tuple[Values, Values] | None = None


@dataclass(frozen=True, eq=False)
class Points:
    """Markers, which shrink as a plot fills up; `size` multiplies that. `shape` defaults to the role's.

    `ids` are numbers below 2^53: points of one figure with equal ids are twins, and a click reports the id.
    `hover` is one string a point, or one for all in which "{id}" stands for the id; coordinates are added.
    `labels` are printed beside the points. `values` colour them on the heat map's scale.
    `frames` has one (points, 2 or 3) array for each of the figure's `stages`; a still shows x, y and z.
    """

    x: Values
    y: Values
    z: Values | None = None
    role: str = "lattice"
    name: str = ""
    shape: Shape | None = None
    size: float = 1.0
    ids: Values | None = None
    hover: str | Sequence[str] = ""
    labels: Sequence[str] | None = None
    values: Values | None = None
    frames: tuple[np.ndarray, ...] = ()
    follows: Follows | None = None


@dataclass(frozen=True, eq=False)
class Line:
    """A curve, or many segments parted by NaN. `error` is the half length of a vertical bar at each point.

    `label` is written beside the curve in its colour, on a 2-D plot, at a place that the renderer finds
    free. A curve with a label and no `name` stays out of the legend.
    """

    x: Values
    y: Values
    z: Values | None = None
    role: str = "ink"
    name: str = ""
    dash: Dash = "solid"
    width: float = 1.0
    markers: bool = False
    error: Values | None = None
    ids: Values | None = None
    hover: str | Sequence[str] = ""
    label: str = ""
    frames: tuple[np.ndarray, ...] = ()
    follows: Follows | None = None


@dataclass(frozen=True, eq=False)
class Polygon:
    """Filled shapes on a 2-D plot, parted by NaN, under its lines and points. `strength` is their opacity."""

    x: Values
    y: Values
    role: str = "guide"
    name: str = ""
    strength: float = 0.22
    frames: tuple[np.ndarray, ...] = ()
    follows: Follows | None = None


@dataclass(frozen=True, eq=False)
class Area:
    """The region from `base` (default: the foot of the plot) up to `y`. Stack one on another's `y`."""

    x: Values
    y: Values
    base: Values | None = None
    role: str = "guide"
    name: str = ""


@dataclass(frozen=True, eq=False)
class Bars:
    """Upright bars from `base` (default: zero, or the foot of a log axis) up to `y`, with `labels` on top."""

    x: Values
    y: Values
    base: Values | None = None
    role: str = "lattice"
    name: str = ""
    width: float = 0.8
    labels: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class Span:
    """Shading across the plot between two values on `axis`. None reaches the edge."""

    axis: Literal["x", "y"]
    low: Any = None
    high: Any = None
    role: str = "guide"
    name: str = ""


@dataclass(frozen=True, eq=False)
class Marker:
    """A line across the plot at one value on `axis`, with its `label` written beside it.

    The axis grows to hold the line. With `widens=False` it does not, and a line outside it is left out.
    """

    axis: Literal["x", "y"]
    at: Any
    role: str = "accent"
    name: str = ""
    dash: Dash = "dashed"
    label: str = ""
    widens: bool = True


@dataclass(frozen=True, eq=False)
class Heatmap:
    """`values[row, column]` on cells centred at evenly spaced `y[row]` and `x[column]`, on linear axes.

    It stays pale enough for points on top. With `log`, the colour follows log10 and zeros are left blank.
    `poles` are the roles of the two ends of a scale at full strength, whose middle is blank.
    """

    x: Values
    y: Values
    values: np.ndarray
    label: str = ""
    log: bool = False
    range: tuple[float, float] | None = None
    colorbar: bool = True
    poles: tuple[str, str] | None = None


@dataclass(frozen=True, eq=False)
class Text:
    """A label beside the point (x, y) of a 2-D plot."""

    x: Any
    y: Any
    text: str
    role: str = "ink"
    side: Literal["above", "below", "left", "right", "centre"] = "above"


Layer: TypeAlias = Points | Line | Polygon | Area | Bars | Span | Marker | Heatmap | Text | Handle
#: The layers that can have `frames`, and can follow a handle.
Movable: TypeAlias = Points | Line | Polygon


@dataclass(frozen=True)
class Axis:
    """`range` defaults to the data's, with a margin. `ticks` are (value, text); `integer` avoids 2.5.

    `domain` is the range without its margin, such as (0, 1), to which a bare figure cuts the axis.
    `zoomed` marks a range that the reader chose.
    """

    label: str = ""
    log: bool = False
    range: tuple[Any, Any] | None = None
    ticks: Sequence[tuple[Any, str]] | None = None
    integer: bool = False
    domain: tuple[float, float] | None = None
    zoomed: bool = False


@dataclass(frozen=True)
class Camera:
    """An orthographic viewpoint, in plotly's terms. The plot is a cube of side 1 about the origin."""

    eye: Vector = (0.751, -1.859, 1.022)
    up: Vector = (0.0, 0.0, 1.0)
    center: Vector = (0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Plot:
    """One set of axes, 3-D when `z` is given (then only points and lines). Later layers lie on top.

    `note` is a smaller second line under the title, or stands in the middle of a plot with no layers.
    `square` makes the frame square, `marked` draws it in the accent colour.
    `verbatim_title` marks a title that the user gave, in which a lone letter is not set as a variable.
    `stage_titles` head an animation: one for each stage, and between them one for each passage.
    """

    layers: Sequence[Layer] = ()
    x: Axis = Axis()
    y: Axis = Axis()
    z: Axis | None = None
    title: str = ""
    note: str = ""
    square: bool = False
    marked: bool = False
    camera: Camera = Camera()
    verbatim_title: bool = False
    stage_titles: tuple[str, ...] = ()


@isolated
@dataclass(frozen=True, eq=False, repr=False)
class Figure:
    """An immutable description of a figure. `mx.draw` and a widget's `figures` method return one.

    A notebook shows it as a picture. `save` and `to_bytes` export it. `to_matplotlib` and `to_plotly` hand
    it to those libraries for you to edit.

    Parameters
    ----------
    plots : sequence of Plot
        The sets of axes, in reading order. They share one legend.
    title : str, optional
        The heading above the plots.
    note : str, optional
        A line of text under the plots.
    columns : int, optional
        The most plots in a row.
    stages : tuple of str, optional
        The names of an animation's keyframes. Points move in straight lines between their `frames`.
    options : tuple of (str, value), optional
        The defaults for `save` and `to_bytes`, as `draw` was given them.
    animation : callable, optional
        Makes the figure that a GIF shows, if this one has no stages.
    stage : float, optional
        Where in the animation the figure stands, counted from 0. By default it stands at the end.

    Examples
    --------
    >>> figure = mx.draw(mx.korobov(n=81, a=7, d=2), "original", title="81 points")
    >>> b"81 points" in figure.to_bytes("svg")
    True
    """

    plots: Sequence[Plot]
    title: str = ""
    note: str = ""
    columns: int | None = None
    stages: tuple[str, ...] = ()
    options: tuple[tuple[str, Any], ...] = ()
    animation: Callable[[], Figure] | None = None
    stage: float | None = None

    def to_bytes(self, format: str, **options: Any) -> bytes:
        """Return the contents of the file that `save` would write.

        Parameters
        ----------
        format : {"pdf", "svg", "eps", "png", "tex", "gif", "html"}
            The file format. `save` describes each.
        **options
            `width`, `height`, `font_size`, `marker_size`, `labels`, `title`, `math`, `style`, `columns`,
            `dpi` and `bare`, as for `save`.

        Returns
        -------
        bytes

        Examples
        --------
        >>> mx.draw(mx.fibonacci(8), "original").to_bytes("png", dpi=100)[1:4]
        b'PNG'
        """
        from mdilr_explorer.figures.export import to_bytes

        return to_bytes(self, format, options)

    def save(self, path: str | PathLike[str], **options: Any) -> Path:
        """Write the figure to a file. If that fails, a file already there stays whole.

        Parameters
        ----------
        path : str or path-like
            The file. Its suffix chooses the format.

            - .pdf: vector graphics with embedded fonts.
            - .svg: vector graphics with editable text.
            - .eps: Encapsulated PostScript with embedded fonts.
            - .png: pixels on white.
            - .tex: TikZ, which compiles alone and can be read into a LaTeX document.
            - .gif: the animation from a lattice to its grid.
            - .html: the interactive figure, in one file that works offline.
        **options
            Any of the parameters below. They override those given to `draw`.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Other Parameters
        ----------------
        width, height : str, optional
            The size of the page, from 2 to 200 cm, with a unit: "12cm", "85mm", "4.5in" or "300pt".
            By default the width suits the number of plots, and the height follows from it.
        font_size : float, optional
            In points. The default is 9, or 16 for slides.
        marker_size : float, optional
            The diameter of a point's marker, in points. The default suits the number of points.
        labels : bool, optional
            Print the index j beside each point. Off by default.
        title : str, optional
            A heading. It is plain text, unless `math` is True.
        math : bool, optional
            Typeset the TeX between dollar signs in the headings that you gave. Off by default.
        style : {"paper", "greyscale", "slides"}, optional
            The colours and the lettering. The default is "paper".
        columns : int, optional
            The number of plots in a row.
        dpi : float, optional
            The resolution of a PNG (300 by default) or a GIF.
        bare : bool, optional
            Leave out the headings, the notes and the legend, and make the unit square the frame.

        Examples
        --------
        >>> figure = mx.draw(mx.korobov(n=81, a=7, d=2))
        >>> figure.save("lattice.pdf", width="10in", style="slides").read_bytes()[:4]
        b'%PDF'
        """
        from mdilr_explorer.figures.export import save

        return save(self, path, options)

    def to_matplotlib(self, ax: Any = None) -> Any:
        """Draw the figure with ordinary matplotlib artists, in data coordinates and in your own style.

        Unlike `save`, this follows your rcParams. The options `title`, `math`, `labels`, `marker_size` and
        `bare` that `draw` was given apply, as do the colours of `style`. The others apply to a new figure.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or sequence of them, optional
            Where to draw: one Axes for each plot, made with ``projection="3d"`` for a 3-D plot. By default
            a new figure is made, of which pyplot does not know.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the axes.

        Examples
        --------
        >>> sheet = mx.draw(mx.fibonacci(8), "original", bare=True).to_matplotlib()
        >>> points = sheet.axes[0].collections[0]
        >>> points.set_color("crimson")
        >>> len(points.get_offsets())
        34
        >>> sheet.savefig("crimson.pdf")
        """
        from mdilr_explorer.figures.export import to_matplotlib

        return to_matplotlib(self, ax)

    def to_plotly(self) -> Any:
        """Return the figure as a plotly figure, with a trace for each set of points and each curve.

        The options that `draw` was given apply, but for `dpi`. An animation gets a slider and a Play button.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> chart = mx.draw(mx.fibonacci(8), "original").to_plotly()
        >>> len(chart.data[0].x)
        34
        """
        from mdilr_explorer.figures.export import to_plotly

        return to_plotly(self)

    def _repr_png_(self) -> bytes:
        # Twice the size at which it is shown, for sharp screens.
        return self.to_bytes("png", dpi=260)

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> tuple[dict[str, Any], ...]:
        image = self._repr_png_()
        width, height = (int.from_bytes(image[start : start + 4]) // 2 for start in (16, 20))  # PNG's header
        return {"image/png": image}, {"image/png": {"width": width, "height": height}}

    def __repr__(self) -> str:
        return f"<Figure: {self.title or ' | '.join(plot.title or plot.y.label for plot in self.plots)}>"


def with_cameras(figure: Figure, cameras: Sequence[Camera | None]) -> Figure:
    """The figure seen from other viewpoints, one a plot. None keeps a plot's own."""
    given = dict(enumerate(cameras))
    plots = (replace(plot, camera=given.get(i) or plot.camera) for i, plot in enumerate(figure.plots))
    return replace(figure, plots=tuple(plots))


def column_count(figure: Figure) -> int:
    count = max(1, len(figure.plots))
    return min(
        count, figure.columns or (count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 5)
    )
