"""The lattice beside its image under the paper's map, and the way from one to the other."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

from mdilr_explorer.core.errors import Cancelled, InputError
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.subjects.grid_views import STAGES_TO_CENTRES
from mdilr_explorer.figures.subjects.hands_on.map_view import CENTRED, SHEARED, SNAPPED, map_figure
from mdilr_explorer.figures.subjects.presets import PRESETS, Preset
from mdilr_explorer.integrand.catalogue import catalogue
from mdilr_explorer.lattice.grid.counts import ghost_text, shape_text
from mdilr_explorer.lattice.grid.tensor_grid import Grid
from mdilr_explorer.studies.attempts import attempt
from mdilr_explorer.studies.ghosts import RuleErrors, stage_errors
from mdilr_explorer.studies.lattices import LatticeKey, key_of
from mdilr_explorer.studies.shading import Shading, shading
from mdilr_explorer.widgets.state.fields import formula_source
from mdilr_explorer.widgets.state.state import VIEW_FIELDS, State
from mdilr_explorer.widgets.ui.controls import Foldout, Menu
from mdilr_explorer.widgets.ui.elements import Box, Element, Facts, Html, Prose
from mdilr_explorer.widgets.ui.figure_view import FigureView, Viewpoint
from mdilr_explorer.widgets.ui.panel import Panel

from .estimates import estimates_html, reasons
from .map_html import map_html
from .study import Request, StudyPanel
from .words import with_variables

# More would only blacken a plot of this size, and slow the sliders.
MAX_POINTS = 20_000


class Estimates(NamedTuple):
    shading: Shading
    errors: RuleErrors


def _estimates(f: Any, key: LatticeKey) -> Iterator[Estimates]:
    """The map does not depend on f, so an f that fails leaves a note, and no error."""
    try:
        bands = attempt(lambda: shading(f)) if key.d == 2 else None
        for errors in stage_errors(f, key.lattice()):
            yield Estimates(bands if isinstance(bands, Shading) else Shading(), errors)
    except InputError as error:
        if isinstance(error, Cancelled):
            raise
        yield Estimates(Shading(), RuleErrors((), None, str(error)))


@lru_cache(maxsize=1)
def _whole_estimates(name: str, key: LatticeKey) -> Estimates:
    *_, whole = _estimates(name, key)
    return whole


class LatticePanel(StudyPanel):
    name = "lattice"
    notice = ""
    shows_times = False
    watches = StudyPanel.watches | VIEW_FIELDS | {"points_only"}

    def build(self) -> Element:
        controls = self.controls
        labels = {str(index): _label(preset) for index, preset in enumerate(PRESETS)}
        self.presets = Menu("A lattice from the paper", labels, self._choose, placeholder="Choose a figure…")
        lattice = controls.lattice()
        self.view = self.figure_view("lattice", height=462)
        self.aspect = Aspect(self, self.view)
        player = controls.player(
            "lattice_stage", "The map", 0, CENTRED, step=0.01, seconds=6, marks=list(STAGES_TO_CENTRES)
        )
        self.facts, self.map, self.notes = Facts(), Html(css="map"), Prose(css="caption")
        self.estimates = Html(css="estimates")
        plain = controls.checkbox("points_only", "Points only, as in the paper")
        # The shading outlasts a change of the lattice, so that it does not flicker under a slider.
        self._shading, self._shaded = Shading(), (None, 0)
        self._needs_drawing = True
        self._errors: RuleErrors | None = None
        return self.beside(
            [
                self.presets,
                lattice,
                self.aspect,
                controls.formula(typeset=False),
                plain,
                self.facts,
                self.worker.bar,
            ],
            [self.view, player, self.estimates, self.map, self.notes],
            main=lattice.a,
        )

    def refresh(self) -> None:
        state, grid = self.state, self.state.lattice.grid()
        if self._shaded != (state.formula, state.d):
            self._shading, self._shaded = Shading(), (state.formula, state.d)
        self._needs_drawing = True
        arguments = (state.formula, key_of(grid.lattice))
        draw = partial(self._draw, grid, self.aspect.sync(), state.lattice_stage)
        is_known = isinstance(state.formula, str) and state.formula in catalogue
        self.worker.bar.set(hidden=is_known)
        if is_known:
            # These are quick and have known integrals, so the picture and its numbers come in one answer.
            self.leave()
            draw(_whole_estimates(*arguments))
        else:
            self.study(Request(_estimates, arguments), draw, meanwhile=True)
        self.notice_text.set(text=_notice(grid, state.lattice_stage))
        self.presets.set(value=self._preset_on_show())
        self.facts.show(
            {
                "[[Grid]]": shape_text(grid),
                "[[Ghosts]] $n$*" if grid.is_chain else "Empty nodes": ghost_text(grid),
                "[[Iterations]]": format_integer(grid.iterations),
            }
        )
        self.map.set(html=map_html(grid))

    def _draw(self, grid: Grid, axes: tuple[int, ...] | None, stage: float, found: Estimates | None) -> None:
        if found is not None and found.shading.bands and not self._shading.bands:
            self._shading, self._needs_drawing = found.shading, True
        if self._needs_drawing:
            self._needs_drawing = False
            scenery = None if self.state.points_only else self._shading
            self.view.show(map_figure(grid.lattice, axes, MAX_POINTS, stage, scenery))
        errors = self._errors = found and found.errors
        self.estimates.set(html=estimates_html(grid, errors, int(stage)))
        self.notes.set(text=" ".join([with_variables(" ".join(grid.notes)), *reasons(errors)]).strip())

    def python(self) -> str:
        state = self.state
        image = "centres" if state.lattice_stage > SNAPPED else "completed"
        errors = self._errors.errors if self._errors else ()
        rules = tuple(error.rule for error in errors if error.value is not None)
        values = (
            f"for rule in {rules!r}:\n"
            f"    print(rule, mx.integrate({formula_source(state.formula)}, lattice, rule=rule).value)\n"
        )
        return f"print(lattice.grid())\n{values if rules else ''}{self.aspect.drawing(('original', image))}"

    def _choose(self, key: str) -> None:
        preset = PRESETS[int(key)]
        self.presets.set(value=key)
        self.state._replace(
            n=preset.n, a=preset.z[1], d=len(preset.z), coordinates=None, lattice_stage=SNAPPED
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
        self.angles = Foldout("Viewpoint", azimuth, elevation)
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


def _label(preset: Preset) -> str:
    return f"Fig. {preset.figure}: n={preset.n}, z=({','.join(map(str, preset.z))})"


def _is_on_show(preset: Preset, state: State) -> bool:
    return state.z is None and (state.n, state.a, state.d) == (preset.n, preset.z[1], len(preset.z))


def _notice(grid: Grid, stage: float) -> str:
    if stage > SNAPPED:
        return (
            "Last, every node, [[ghost]] or not, moves to the [[centre of its cell|cell centre]] and samples "
            "$f$ there. That is a new rule, the one that [[MDI-LR]] sums."
        )
    if not grid.is_chain:
        return "This $z$ is not a [[divisor chain]], so the map may not give a grid: see what it really does."
    if stage == 0:
        return "The points of a [[lattice]] lie on parallel lines, but they do not yet form a [[grid]]."
    if stage <= SHEARED:
        return "The [[shear]] stands the lines upright. $f$ moves with the points, so the estimate stays."
    if stage < SNAPPED:
        return "The [[snap]] slides each line down by its own amount, until the rows are level."
    start = "A [[shear]] and a [[snap]] carry the lines of a [[lattice]] onto a [[grid]]"
    if grid.size == grid.lattice.n:
        return f"{start}. Here the points fill it, so there is no [[ghost]]."
    return f"{start}, which can be summed axis by axis. [[Ghosts]] fill its gaps, and change the rule."
