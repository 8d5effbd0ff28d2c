"""The lattice beside its image under the paper's map, and the way from one to the other."""

from ...figures.presets import PRESETS, Preset
from ...figures.views import lattice_figure
from ...integers import format_integer
from ...lattice.grid import Grid, ghost_text, shape_text
from ..controls import Menu
from ..elements import Box, Element, Facts, Html, Text
from ..figure_view import FigureView, Viewpoint
from ..panel import Panel
from ..state import LATTICE_FIELDS, VIEW_FIELDS, State
from .map_html import map_html

# More would only blacken a plot of this size, and slow the sliders.
MAX_POINTS = 20_000


class LatticePanel(Panel):
    name = "lattice"
    notice = ""
    watches = LATTICE_FIELDS | VIEW_FIELDS

    def build(self) -> Element:
        labels = {str(index): preset.label for index, preset in enumerate(PRESETS)}
        self.presets = Menu("A lattice from the paper", labels, self._choose, placeholder="Choose a figure…")
        lattice = self.controls.lattice()
        self.view = self.figure_view("lattice", height=450)
        self.aspect = Aspect(self, self.view)
        marks = ["original", "sheared", "snapped"]
        player = self.controls.player("lattice_stage", "The map", 0, 2, step=0.01, seconds=4, marks=marks)
        self.facts, self.map, self.notes = Facts(), Html(css="map"), Text(css="caption")
        return self.beside(
            [self.presets, lattice, self.aspect],
            [self.view, player, Box("row summary", self.facts, self.map), self.notes],
        )

    def refresh(self) -> None:
        state, grid = self.state, self.state.lattice.grid()
        axes = self.aspect.sync()
        views = ("original", "motion")
        self.view.show(
            lattice_figure(grid.lattice, views, axes=axes, limit=MAX_POINTS, stage=state.lattice_stage)
        )
        if self.changed and not self.changed & LATTICE_FIELDS:
            return
        self.notice_text.set(text=_notice(grid))
        self.presets.set(value=self._preset_on_show())
        self.facts.show(
            {
                "Grid": shape_text(grid),
                "Ghosts": ghost_text(grid),
                "Iterations": format_integer(grid.iterations),
            }
        )
        self.map.set(html=map_html(grid))
        self.notes.set(text=" ".join(grid.notes))

    def python(self) -> str:
        return "grid = lattice.grid()\nprint(grid.shape, grid.ghost_count, grid.iterations)"

    def _choose(self, key: str) -> None:
        preset = PRESETS[int(key)]
        self.presets.set(value=key)
        self.state.update(n=preset.n, a=preset.z[1], d=len(preset.z), axes=None, lattice_stage=2)

    def _preset_on_show(self) -> str:
        # Two figures may show one lattice: the one that was chosen stays.
        keys = [str(index) for index, preset in enumerate(PRESETS) if _is_on_show(preset, self.state)]
        return self.presets.props["value"] if self.presets.props["value"] in keys else "".join(keys[-1:])


class Aspect(Box):
    """Which axes a lattice is seen on and, for three, from where. Dragging the picture moves the sliders."""

    def __init__(self, panel: Panel, view: FigureView) -> None:
        self.state, self.view = panel.state, view
        controls = panel.controls
        self.axes = controls.entry("axes", "Axes on show", help="Two or three, such as 1, 3")
        turn, tilt = (
            controls.slider("turn", "Turn, °", -180, 180),
            controls.slider("tilt", "Tilt, °", -89, 89),
        )
        self.angles = Box("group", turn, tilt)
        view.on_turn = lambda viewpoint: self.state.update(**viewpoint._asdict())
        super().__init__("group", self.axes, self.angles)

    def sync(self) -> tuple[int, ...] | None:
        """The axes to draw, counted from 0."""
        state = self.state
        usual = (1, 2) if state.d == 2 else (1, 2, state.d)
        self.set(hidden=state.d < 3 and state.axes is None)
        self.axes.set(placeholder=", ".join(map(str, usual)))
        self.angles.set(hidden=len(state.axes or usual) < 3)
        self.view.viewpoint = Viewpoint(state.turn, state.tilt)
        return None if state.d == 1 else tuple(axis - 1 for axis in state.axes or usual)


def _is_on_show(preset: Preset, state: State) -> bool:
    return state.z is None and (state.n, state.a, state.d) == (preset.n, preset.z[1], len(preset.z))


def _notice(grid: Grid) -> str:
    if not grid.is_chain:
        return "This z is not a divisor chain, so the paper's theorem need not hold: see what the map really does."
    if grid.size == grid.lattice.n:
        return "A shear and a snap carry the points onto a grid, and here they fill it: there is no ghost."
    return "A shear and a snap carry the points onto a grid; the hollow diamonds are ghosts, nodes that no point reaches."
