"""The lattice beside its image under the paper's map, and the way from one to the other."""

from dataclasses import replace
from typing import Any

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.subjects.grid_views import STAGES_TO_CENTRES
from mdilr_explorer.figures.subjects.presets import PRESETS, Preset
from mdilr_explorer.figures.subjects.views import lattice_figure
from mdilr_explorer.lattice.grid.counts import ghost_text, shape_text
from mdilr_explorer.lattice.grid.tensor_grid import Grid
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.names import RULE_NAMES
from mdilr_explorer.widgets.state.state import LATTICE_FIELDS, VIEW_FIELDS, State
from mdilr_explorer.widgets.ui.controls import Menu
from mdilr_explorer.widgets.ui.elements import Box, Element, Facts, Html, Prose
from mdilr_explorer.widgets.ui.figure_view import FigureView, Viewpoint
from mdilr_explorer.widgets.ui.panel import Panel

from .map_html import map_html
from .words import rule_term, with_variables

# More would only blacken a plot of this size, and slow the sliders.
MAX_POINTS = 20_000
# The map's stages, counted from the original points at 0.
_SNAPPED, _CENTRED = 2, 3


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
        player = self.controls.player(
            "lattice_stage", "The map", 0, _CENTRED, step=0.01, seconds=6, marks=list(STAGES_TO_CENTRES)
        )
        self.facts, self.map, self.notes = Facts(), Html(css="map"), Prose(css="caption")
        return self.beside(
            [self.presets, lattice, self.aspect],
            [self.view, player, Box("row summary", self.facts, self.map), self.notes],
            main=lattice.a,
        )

    def refresh(self) -> None:
        state, grid = self.state, self.state.lattice.grid()
        self.view.show(_figure(grid.lattice, self.aspect.sync(), state.lattice_stage))
        self.notice_text.set(text=_notice(grid, state.lattice_stage))
        if self.changed and not self.changed & LATTICE_FIELDS:
            return
        self.presets.set(value=self._preset_on_show())
        self.facts.show(
            {
                "[[Grid]]": shape_text(grid),
                "[[Ghosts]] $n$*" if grid.is_chain else "Empty nodes": ghost_text(grid),
                "[[Iterations]]": format_integer(grid.iterations),
            }
        )
        self.map.set(html=map_html(grid))
        self.notes.set(text=with_variables(" ".join(grid.notes)))

    def python(self) -> str:
        image = "centres" if self.state.lattice_stage > _SNAPPED else "completed"
        return f"print(lattice.grid())\n{self.aspect.drawing(('original', image))}"

    def _choose(self, key: str) -> None:
        preset = PRESETS[int(key)]
        self.presets.set(value=key)
        self.state.update(
            n=preset.n, a=preset.z[1], d=len(preset.z), coordinates=None, lattice_stage=_SNAPPED
        )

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
    views = ("original", "completed" if stage == _SNAPPED else "motion")
    figure = lattice_figure(lattice, views, axes, MAX_POINTS, stage=stage, to_centres=stage > _SNAPPED)
    original, image = figure.plots
    if stage == _SNAPPED:
        image = replace(image, title="Transformed")
    elif image.layers and stage == _CENTRED:
        title = f"Cell centres: the {RULE_NAMES['improved']}"
        image = replace(image, x=original.x, y=original.y, z=original.z, title=title)
    elif image.layers and stage > 1:
        closed = min(stage - 1, 1)
        x, y, z = (_between(getattr(image, name), getattr(original, name), closed) for name in "xyz")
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


def _notice(grid: Grid, stage: float) -> str:
    if stage > _SNAPPED:
        return (
            "Last, every node, [[ghost]] or not, moves to the [[centre of its cell|cell centre]]. "
            f"The {rule_term('improved')} and [[MDI-LR]] average $f$ over these."
        )
    if not grid.is_chain:
        return "This $z$ is not a [[divisor chain]], so the map may not give a grid: see what it really does."
    start = "A [[shear]] and a [[snap]] carry the points of a [[lattice]] onto a [[grid]]"
    if grid.size == grid.lattice.n:
        return f"{start}. Here they fill it, so there is no [[ghost]]."
    return f"{start}, which can be summed axis by axis. The nodes that they miss are [[ghosts]]."
