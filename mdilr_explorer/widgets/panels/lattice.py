"""The lattice beside its image under the paper's map, and the way from one to the other."""

from dataclasses import replace
from typing import Any

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.subjects.presets import PRESETS, Preset
from mdilr_explorer.figures.subjects.views import lattice_figure
from mdilr_explorer.lattice.grid.counts import ghost_text, shape_text
from mdilr_explorer.lattice.grid.tensor_grid import Grid
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.widgets.state.state import LATTICE_FIELDS, VIEW_FIELDS, State
from mdilr_explorer.widgets.ui.controls import Menu
from mdilr_explorer.widgets.ui.elements import Box, Element, Facts, Html, Paragraph
from mdilr_explorer.widgets.ui.figure_view import FigureView, Viewpoint
from mdilr_explorer.widgets.ui.panel import Panel

from .map_html import map_html

# More would only blacken a plot of this size, and slow the sliders.
MAX_POINTS = 20_000


class LatticePanel(Panel):
    name = "lattice"
    notice = ""
    watches = LATTICE_FIELDS | VIEW_FIELDS

    def build(self) -> Element:
        labels = {str(index): _label(preset) for index, preset in enumerate(PRESETS)}
        self.presets = Menu("A lattice from the paper", labels, self._choose, placeholder="Choose a figure…")
        lattice = self.controls.lattice()
        self.view = self.figure_view("lattice", height=505)
        self.aspect = Aspect(self, self.view)
        marks = ["original", "sheared", "snapped"]
        player = self.controls.player("lattice_stage", "The map", 0, 2, step=0.01, seconds=4, marks=marks)
        self.facts, self.map, self.notes = Facts(), Html(css="map"), Paragraph(css="caption")
        return self.beside(
            [self.presets, lattice, self.aspect],
            [self.view, player, Box("row summary", self.facts, self.map), self.notes],
        )

    def refresh(self) -> None:
        state, grid = self.state, self.state.lattice.grid()
        self.view.show(_figure(grid.lattice, self.aspect.sync(), state.lattice_stage))
        if self.changed and not self.changed & LATTICE_FIELDS:
            return
        self.notice_text.set(text=_notice(grid))
        self.presets.set(value=self._preset_on_show())
        self.facts.show(
            {
                "Grid": shape_text(grid),
                "Ghosts" if grid.is_chain else "Empty nodes": ghost_text(grid),
                "Iterations": format_integer(grid.iterations),
            }
        )
        self.map.set(html=map_html(grid))
        self.notes.set(text=" ".join(grid.notes))

    def python(self) -> str:
        return f"print(lattice.grid())\n{self.aspect.drawing(('original', 'completed'))}"

    def _choose(self, key: str) -> None:
        preset = PRESETS[int(key)]
        self.presets.set(value=key)
        self.state.update(n=preset.n, a=preset.z[1], d=len(preset.z), coordinates=None, lattice_stage=2)

    def _preset_on_show(self) -> str:
        # Two figures may show one lattice: the one that was chosen stays.
        keys = [str(index) for index, preset in enumerate(PRESETS) if _is_on_show(preset, self.state)]
        return self.presets.props["value"] if self.presets.props["value"] in keys else "".join(keys[-1:])


class Aspect(Box):
    """Which axes a lattice is seen on and, for three, from where. Dragging the picture moves the sliders."""

    def __init__(self, panel: Panel, view: FigureView) -> None:
        self.state, self.view = panel.state, view
        self._drawn: tuple[int, ...] | None = None
        controls = panel.controls
        self.axes = controls.entry("coordinates", "Axes on show", help="Two or three, such as 1, 3")
        azimuth, elevation = (
            controls.slider("azimuth", "Azimuth, °", -180, 180),
            controls.slider("elevation", "Elevation, °", -89, 89),
        )
        self.angles = Box("group", azimuth, elevation)
        view.on_turn = lambda viewpoint: self.state.update(**viewpoint._asdict())
        super().__init__("group", self.axes, self.angles)

    def sync(self) -> tuple[int, ...] | None:
        """The axes to draw, counted from 0."""
        state = self.state
        usual = (1, 2) if state.d == 2 else (1, 2, state.d)  # The ghosts stand out along the last axis.
        self.set(hidden=state.d < 3 and state.coordinates is None)
        self.axes.set(placeholder=", ".join(map(str, usual)))
        self.angles.set(hidden=len(state.coordinates or usual) < 3)
        self.view.viewpoint = Viewpoint(state.azimuth, state.elevation)
        self._drawn = None if state.d == 1 else tuple(axis - 1 for axis in state.coordinates or usual)
        return self._drawn

    def drawing(self, views: tuple[str, ...]) -> str:
        """The call of `draw` for these views, seen as they are here."""
        options = f", axes={self._drawn}" * (self.state.d > 2 or self.state.coordinates is not None)
        options += f", viewpoint=({self.state.azimuth}, {self.state.elevation})" * (
            len(self._drawn or ()) == 3
        )
        return f'figure = mx.draw(lattice, "{", ".join(views)}"{options})'


def _figure(lattice: Lattice, axes: tuple[int, ...] | None, stage: float) -> Figure:
    """At rest the grid has its true coordinates. On the way there, the frame closes in on the unit cube."""
    moving = stage < 2
    figure = lattice_figure(
        lattice, ("original", "motion" if moving else "completed"), axes, MAX_POINTS, stage=stage
    )
    original, image = figure.plots
    if not moving:
        image = replace(image, title="Transformed")
    elif image.layers and stage > 1:
        x, y, z = (_between(getattr(image, name), getattr(original, name), stage - 1) for name in "xyz")
        image = replace(image, x=x, y=y, z=z)
    return replace(figure, plots=(original, image))


def _between(start: Any, end: Any, fraction: float) -> Any:
    """The axis `start`, with its range part of the way to that of `end`."""
    if start is None:
        return None
    return replace(
        start, range=tuple(a + fraction * (b - a) for a, b in zip(start.range, end.range, strict=True))
    )


def _label(preset: Preset) -> str:
    return f"Fig. {preset.figure}: n={preset.n}, z=({','.join(map(str, preset.z))})"


def _is_on_show(preset: Preset, state: State) -> bool:
    return state.z is None and (state.n, state.a, state.d) == (preset.n, preset.z[1], len(preset.z))


def _notice(grid: Grid) -> str:
    if not grid.is_chain:
        return "This z is not a divisor chain, so the paper's theorem may fail: see what the map really does."
    if grid.size == grid.lattice.n:
        return "A shear and a snap carry the points onto a grid, and here they fill it: there is no ghost."
    return "A shear and a snap carry the points onto a grid; the nodes that they miss are ghosts."
