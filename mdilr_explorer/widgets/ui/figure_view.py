"""A figure on the page. Its zoom and viewpoint come back to Python, so an export matches the screen."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from mdilr_explorer.core.reals import mp
from mdilr_explorer.figures.model.description import (
    Axis,
    Bars,
    Figure,
    Handle,
    Line,
    Plot,
    Points,
    with_cameras,
)
from mdilr_explorer.figures.model.geometry import camera_at
from mdilr_explorer.figures.model.scales import in_frame, scale_of
from mdilr_explorer.figures.screen.plotly_spec import FONT_PIXELS, to_plotly

from .controls import require_current
from .elements import Appearance, Element


class Click(NamedTuple):
    """A point that was clicked, or chosen with Enter. `x`, `y` and `id` are the layer's own values."""

    plot: int
    role: str
    x: Any
    y: Any
    id: int | None


class Drag(NamedTuple):
    """Where the `Handle` with this key was moved to: one of the places that its travels allow."""

    key: str
    x: float
    y: float


class Viewpoint(NamedTuple):
    """In degrees, as `draw` takes it."""

    azimuth: int
    elevation: int


class FigureView(Element):
    """`height` is the most that it takes, in pixels, while its plots fit in a row."""

    kind = "figure"

    def __init__(self, name: str, *, height: int, on_click: Callable[[Click], object] | None) -> None:
        super().__init__(name=name, height=height, clickable=on_click is not None)
        self.name = name
        #: Shared by its 3-D plots, and kept from figure to figure. None leaves each its own.
        self.viewpoint: Viewpoint | None = None
        self.on_turn: Callable[[Viewpoint], object] | None = None
        self.on_drag: Callable[[Drag], object] | None = None
        self.on_change: Callable[[], object] | None = None
        self._on_click = on_click
        self._lock = threading.Lock()
        self._given: Figure | None = None
        self._zoom: dict[tuple[int, str], tuple[float, float]] = {}
        self._seen: Figure | None = None
        self._drawn: tuple[Figure | None, Appearance | None, dict[str, Any] | None] = (None, None, None)

    @property
    def figure(self) -> Figure | None:
        """The last figure shown, with the visitor's zoom and viewpoint."""
        return self._seen

    def show(self, figure: Figure) -> None:
        """From any thread. A zoom lasts while its axis spans the same range, and it shows any point."""
        zoom = {
            key: ends for key, ends in self._zoom.items() if _span(figure, *key) == _span(self._given, *key)
        }
        plots = _with_zoom(figure, zoom).plots
        self._zoom = {key: ends for key, ends in zoom.items() if not _misses_its_points(plots[key[0]])}
        self._given = figure
        self.set(message="")
        self._adjust()
        if self.on_change is not None:
            self.on_change()

    def on_show(self) -> bool:
        element: object = self
        while isinstance(element, Element) and not element.props.get("hidden"):
            element = element.parent
        return not isinstance(element, Element)

    def shown(self, look: Appearance) -> dict[str, Any]:
        figure = self._seen
        if figure is None:
            return self.props
        if self._drawn[:2] != (figure, look):
            self._drawn = (figure, look, self._drawn[2])  # If it cannot be drawn, the last picture stays.
            self._drawn = (figure, look, _spec(figure, look))
        extras = {"zoomed": bool(self._zoom), "animated": bool(figure.stages or figure.animation)}
        return {**self.props, **extras, "spec": self._drawn[2], "summary": _summary(figure)}

    def receive(self, event: str, value: Any, data: bytes) -> None:
        figure = self._seen
        if figure is None or not isinstance(value, dict):
            return
        if event == "click" and self._on_click is not None:
            if click := _click(figure, value):
                self._on_click(click)
        elif event == "drag" and self.on_drag is not None:
            if drag := _drag(figure, value):
                self.on_drag(drag)
        elif event == "turn":
            self._turn(value.get("azimuth"), value.get("elevation"))
        elif event == "zoom":
            self._zoom = {**self._zoom, **_zoom(figure, value)} if value else {}
            self._adjust()
        elif event == "export":
            from .export import exported

            require_current(self)
            self.set(message="", cautions="")
            name, content, cautions = exported(figure, self.name, value)
            self.set(cautions=" ".join(cautions))
            self.tell("save", content, name=name)

    def _turn(self, azimuth: Any, elevation: Any) -> None:
        if _is_number(azimuth) and _is_number(elevation):
            self.viewpoint = Viewpoint(
                (round(azimuth) + 180) % 360 - 180, max(-89, min(89, round(elevation)))
            )
            self._adjust()
            if self.on_turn is not None:
                self.on_turn(self.viewpoint)

    def _adjust(self) -> None:
        with self._lock:
            self._seen = self._adjusted()
        self.changed()

    def _adjusted(self) -> Figure:
        figure = self._given
        assert figure is not None
        if self.viewpoint is not None:
            figure = with_cameras(figure, [camera_at(*self.viewpoint)] * len(figure.plots))
        return _with_zoom(figure, self._zoom)


def _spec(figure: Figure, look: Appearance) -> dict[str, Any]:
    font_pixels = FONT_PIXELS * (1.25 if look.large else 1)
    spec = to_plotly(figure, look.theme, font_pixels=font_pixels, webgl=look.webgl)
    for trace in spec["data"]:
        trace["meta"].pop("frames", None)  # Python draws each frame, so the browser has no use for them.
    return spec


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300


def _item(items: Any, index: Any) -> Any:
    return items[index] if isinstance(index, int) and 0 <= index < len(items) else None


def _click(figure: Figure, where: dict[str, Any]) -> Click | None:
    plot, index = _item(figure.plots, where.get("plot")), where.get("index")
    layer = plot and _item(plot.layers, where.get("layer"))
    if not isinstance(layer, Points | Line | Bars) or _item(layer.x, index) is None:
        return None
    ids = None if isinstance(layer, Bars) else layer.ids
    identity = None if ids is None else int(_item(ids, index))
    return Click(where["plot"], layer.role, _item(layer.x, index), _item(layer.y, index), identity)


def _drag(figure: Figure, to: dict[str, Any]) -> Drag | None:
    handles = (layer for plot in figure.plots for layer in plot.layers if isinstance(layer, Handle))
    handle = next((handle for handle in handles if handle.key == to.get("key")), None)
    if handle is None or not (_is_number(to.get("x")) and _is_number(to.get("y"))):
        return None
    x = handle.x_travel.nearest(to["x"]) if handle.x_travel else handle.x
    y = handle.y_travel.nearest(to["y"]) if handle.y_travel else handle.y
    return Drag(handle.key, x, y)


def _span(figure: Figure | None, index: int, name: str) -> object:
    plot = figure and _item(figure.plots, index)
    if not plot or plot.z is not None:
        return None
    scale = scale_of(plot, name)
    return scale.axis.label, scale.low, scale.high


def _zoom(figure: Figure, ranges: dict[str, Any]) -> dict[tuple[int, str], tuple[float, float]]:
    """`ranges` maps "0x", "0y", "1x", … to two positions, which on a log axis are logarithms."""
    return {
        (index, name): (ends[0], ends[1])
        for index, plot in enumerate(figure.plots)
        for name in "xy"
        if plot.z is None
        and isinstance(ends := ranges.get(f"{index}{name}"), list)
        and len(ends) == 2
        and all(map(_is_number, ends))
        and ends[1] - ends[0] > 1e-9 * max(abs(ends[0]), abs(ends[1]), 1e-200)
        and (not getattr(plot, name).log or max(map(abs, ends)) < 1e6)
    }


def _with_zoom(figure: Figure, zoom: dict[tuple[int, str], tuple[float, float]]) -> Figure:
    plots = list(figure.plots)
    for (index, name), ends in zoom.items():
        if index < len(plots):
            plots[index] = _zoomed(plots[index], name, ends)
    return replace(figure, plots=tuple(plots))


def _misses_its_points(plot: Plot) -> bool:
    shown = [in_frame(plot, layer).any() for layer in plot.layers if isinstance(layer, Points)]
    # On a plot of curves, points only mark a few places.
    return plot.square and bool(shown) and not any(shown)


def _zoomed(plot: Plot, name: str, ends: tuple[float, float]) -> Plot:
    axis: Axis = getattr(plot, name)
    low, high = (mp.mpf(10) ** end if axis.log else end for end in ends)
    zoomed = replace(axis, range=(low, high), zoomed=True)
    return replace(plot, x=zoomed) if name == "x" else replace(plot, y=zoomed)


def _summary(figure: Figure) -> str:
    """What a screen reader says."""
    plots = (
        ", ".join(
            filter(None, [plot.title, plot.note, plot.y.label and f"{plot.y.label} against {plot.x.label}"])
        )
        for plot in figure.plots
    )
    return ". ".join(filter(None, [figure.title, *plots, figure.note]))
