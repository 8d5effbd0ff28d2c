"""Discrepancy: does a box get its fair share of random, grid, Sobol' and lattice points?"""

from mdilr_explorer.figures.subjects.discrepancy import boxes_figure, growth_figure
from mdilr_explorer.studies.discrepancy import samples
from mdilr_explorer.widgets.state.discrepancy_settings import LAST_SEED, POINT_COUNTS
from mdilr_explorer.widgets.ui.elements import Button, Element, row
from mdilr_explorer.widgets.ui.figure_view import Click, Drag
from mdilr_explorer.widgets.ui.panel import Panel

_NOTICE = (
    "A box should hold a share of the points equal to its area. Drag its corner, and watch the gap. "
    "The worst gap of any box is the [[discrepancy]]."
)
_WORST_NOTICE = (
    "Each set of points is shown with its worst box, whose gap is the [[discrepancy]]. "
    "If the gap is positive, the points on the box's edge count."
)
_CORNER_FIELDS = {"discrepancy_x", "discrepancy_y"}


class DiscrepancyPanel(Panel):
    name = "discrepancy"
    notice = _NOTICE
    watches = frozenset()

    def build(self) -> Element:
        self.view = self.figure_view("discrepancy", height=590)
        self.view.on_drag = self._move_corner
        self.growth = self.figure_view("worst gap", height=250, on_click=self._choose_count)
        counts = self.controls.switch(
            "discrepancy_points", "Points", {str(n): f"{n:,}" for n in POINT_COUNTS}
        )
        self._sides = [
            self.controls.slider("discrepancy_x", "The box's width", 0, 1, step=0.01),
            self.controls.slider("discrepancy_y", "The box's height", 0, 1, step=0.01),
        ]
        self._worst = Button("", self._toggle_worst, primary=True)
        buttons = row(self._worst, Button("New random points", self._draw_anew))
        return self.beside([counts, *self._sides, buttons, self.growth], [self.view], main=counts)

    def refresh(self) -> None:
        state, count = self.state, int(self.state.discrepancy_points)
        worst = state.discrepancy_worst
        corner = None if worst else (state.discrepancy_x, state.discrepancy_y)
        self.view.show(boxes_figure(samples(count, state.discrepancy_seed), corner))
        self.notice_text.set(text=_WORST_NOTICE if worst else _NOTICE)
        self._worst.set(label="Back to your box" if worst else "Find the worst box")
        for slider in self._sides:
            slider.set(disabled=worst)
        if not self.changed or self.changed - _CORNER_FIELDS:
            self.growth.show(
                growth_figure({n: samples(n, state.discrepancy_seed) for n in POINT_COUNTS}, count)
            )

    def python(self) -> str:
        state, n = self.state, self.state.discrepancy_points
        x, y = state.discrepancy_x, state.discrepancy_y
        if state.discrepancy_worst:
            x, y, closed, _ = samples(int(n), state.discrepancy_seed)["lattice"].worst_box
        below = "<=" if state.discrepancy_worst and closed else "<"
        return (
            f"points = mx.cbc({n}, 2).points()\n"
            f"print((points {below} ({x}, {y})).all(axis=1).mean() - {x} * {y})  # the lattice's gap"
        )

    def _move_corner(self, drag: Drag) -> None:
        self.state.update(discrepancy_x=drag.x, discrepancy_y=drag.y, discrepancy_worst=False)

    def _choose_count(self, click: Click) -> None:
        self.state.update(discrepancy_points=click.x)

    def _toggle_worst(self) -> None:
        self.state.update(discrepancy_worst=not self.state.discrepancy_worst)

    def _draw_anew(self) -> None:
        self.state.update(discrepancy_seed=(self.state.discrepancy_seed + 1) % (LAST_SEED + 1))
