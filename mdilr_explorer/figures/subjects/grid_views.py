"""Pictures of a lattice on its way to the grid. A point has one id in all the views of a figure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.model.description import Axis, Layer, Line, Plot, Points
from mdilr_explorer.figures.model.geometry import cube_edges, segments
from mdilr_explorer.figures.model.scales import number_text, power_text, subscript, typeset
from mdilr_explorer.lattice.grid.counts import ghost_text, shape_text
from mdilr_explorer.lattice.grid.divisors import divisor
from mdilr_explorer.lattice.grid.sample import Sample, cell_centres, sample
from mdilr_explorer.lattice.rank1 import Lattice, vector_text

STAGES = ("original", "sheared", "snapped")
STAGES_TO_CENTRES = (*STAGES, "centred")
_PAD = 0.045
_MOST_GUIDES = 64
_MOST_HOVER_TEXTS = 2000
# The largest prime below 2^53. An id is j modulo this, so that a float holds it.
_ID_MODULUS = 2**53 - 111
# Ghosts swamp the points if there are more than this many, and this many times more than points.
_MOST_SPECKS, _SWAMPING_RATIO = 1500, 3
_WHY_SO_MANY_GHOSTS = (
    "Most nodes are ghosts, since the grid has as many nodes as the last component of z, which far exceeds n."
)
# The nodes on each axis of a magnified corner, by whether the plot is 3-D.
_CORNER_NODES = {False: 14, True: 7}
# A ghost farther out than this would squeeze the unit cube out of sight.
_FARTHEST_GHOST = 20.0


def unit_axis(label: str, low: float = 0.0, high: float = 1.0, solid: bool = False) -> Axis:
    """In 2-D the frame stands off a little, so that points on an edge stay whole."""
    pad = 0.0 if solid else _PAD * (high - low)
    ticks = ((0, "0"), (0.5, "0.5"), (1, "1")) if low == 0 and 1 <= high < 1.5 else None
    return Axis(label, range=(low - pad, high + pad), ticks=ticks, domain=(low, high))


def _widened(rows: np.ndarray) -> np.ndarray:
    """One dimension is drawn along a level line."""
    return rows if rows.shape[1] > 1 else np.column_stack([rows, np.zeros(len(rows))])


def columns(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """x, y and z of a layer."""
    x, y, *z = _widened(rows).T
    return x, y, z[0] if z else None


def lattice_text(lattice: Lattice) -> str:
    return f"n = {format_integer(lattice.n)}, z = ({vector_text(lattice)})"


def _factor_text(factor: int) -> str:
    text = typeset(format_integer(factor))
    return f"({text})" if " " in text else text


def _hover_texts(j: np.ndarray) -> str | list[str]:
    """For indices that a float cannot hold."""
    if len(j) > _MOST_HOVER_TEXTS:
        return "lattice point"
    return [f"j = {k}" if k < 10**24 else f"j ≈ {power_text(math.log10(k))}" for k in j.tolist()]


def guide(points: np.ndarray, width: float = 0.4) -> Line:
    return Line(*columns(points), role="guide", width=width)


@dataclass(frozen=True)
class GridViews:
    lattice: Lattice
    axes: tuple[int, ...]
    limit: int
    to_centres: bool = False

    def original(self) -> Plot:
        layers = [self._points(self._without_ghosts, "original")]
        return self._plot(layers, self._unit_axes("x"), "Original", lattice_text(self.lattice))

    def transformed(self) -> Plot:
        layers = [*self._grid_lines(), self._points(self._without_ghosts, "transformed")]
        return self._plot(layers, self._grid_axes(), "Transformed", "y = |A·x + b|")

    def completed(self) -> Plot:
        if self._magnifies:
            return self._corner()
        grid, drawn = self.lattice.grid(), self._sample
        layers: list[Layer] = [*self._grid_lines(), *self._with_ghosts("transformed")]
        note = f"grid of {shape_text(grid)}, n* = {ghost_text(grid)}"
        if not grid.is_chain:
            layers[-2:] = self._among_vacant(self._points(drawn, "transformed"))
            note = f"grid of {shape_text(grid)}, empty nodes: {ghost_text(grid)}"
        if not grid.is_chain and not len(drawn.vacant) and grid.ghost_count != 0:
            note += ", too many to mark"
        return self._plot(layers, self._grid_axes(), "Completed", note)

    def ghosts(self) -> Plot:
        """The ghosts back in the original coordinates, outside the unit cube."""
        grid, drawn = self.lattice.grid(), self._sample
        reach = self._ghost_reach()
        hidden = int((drawn.original[drawn.is_ghost] > reach).any(axis=1).sum())
        note = f"n* = {ghost_text(grid)}" + (f"; {hidden:,} lie beyond the frame" if hidden else "")
        layers: list[Layer] = [self._cube(), *self._with_ghosts("original")]
        axes = [
            unit_axis(f"x{subscript(i + 1)}", 0, high, self._solid)
            for i, high in zip(self.axes, reach, strict=True)
        ]
        if not grid.is_chain:
            note = "Empty nodes have no place here."
        return self._plot(layers, axes, "Ghosts in the original", note)

    def centres(self) -> Plot:
        grid = self.lattice.grid()
        centres, part = cell_centres(grid, self.limit, self.axes)
        points = Points(
            *columns(centres), role="improved", name="cell centres", hover="cell centre", size=0.9
        )
        note = "\n".join(filter(None, (f"{shape_text(grid)} cells", part)))
        return self._plot([*self._cell_walls(), points], self._unit_axes("x"), "Cell centres", note)

    def motion(self) -> Plot:
        """The shear and the snap, and with `to_centres` a last move of each node to the centre of its cell.

        A short axis of the grid is stretched to the cube's, and labelled so.
        """
        drawn = self._sample
        frames = [drawn.original, drawn.sheared / self._extents, drawn.transformed / self._extents]
        if self.to_centres:
            frames.append(drawn.centres)
        lows = np.minimum(frames[1].min(axis=0), 0)
        axes = [
            unit_axis(f"x{subscript(i + 1)} → {self._stretched_name(i)}", low, 1, self._solid)
            for i, low in zip(self.axes, lows, strict=True)
        ]
        layers = self._cell_walls() if self.to_centres else []
        for layer in self._with_ghosts("transformed"):
            rows = drawn.is_ghost if layer.role == "ghost" else ~drawn.is_ghost
            moving = tuple(_widened(frame[rows]) for frame in frames)
            if layer.role == "ghost":  # They appear when the snap has opened their gaps.
                moving = (moving[0] * np.nan, moving[1] * np.nan, *moving[2:])
            x, y, z = columns(moving[-1])
            layers.append(replace(layer, x=x, y=y, z=z, frames=moving))
        title = "From lattice to cell centres" if self.to_centres else "From lattice to grid"
        return self._plot(layers, axes, title, lattice_text(self.lattice))

    def remarks(self, view: str) -> list[str]:
        """What a reader of the view must know in order not to misread its points."""
        if view == "centres":
            return []
        remarks, ghostly = [], view not in ("original", "transformed")
        if view == "completed" and self._magnifies:
            return [f"{_WHY_SO_MANY_GHOSTS} All of them would hide the points."]
        if label := (self._sample if ghostly else self._without_ghosts).label:
            remarks.append(f"Only a part is drawn: {label}.")
        if ghostly and self._swamped:
            remarks.append(f"{_WHY_SO_MANY_GHOSTS} A few are drawn, as specks.")
        if view != "original" and not self.lattice.grid().is_chain:
            remarks.append("Since z is not a divisor chain, the map may fold points together or miss nodes.")
        return remarks

    @cached_property
    def _plain_sample(self) -> Sample:
        return self.lattice.grid().sample(self.limit, self.axes)

    @cached_property
    def _without_ghosts(self) -> Sample:
        """The points of the views that show no ghosts, to which the whole limit goes."""
        if self.lattice.n <= self.limit // 2 and not self._plain_sample.label:
            return self._plain_sample
        return sample(self.lattice.grid(), self.limit, self.axes, with_ghosts=False)

    @cached_property
    def _swamped(self) -> bool:
        """Whether the ghosts would fill the frame and hide the points."""
        grid, ghosts = self.lattice.grid(), int(self._plain_sample.is_ghost.sum())
        return ghosts > _MOST_SPECKS and grid.size > (1 + _SWAMPING_RATIO) * self.lattice.n

    @property
    def _magnifies(self) -> bool:
        """Whether "completed" shows a corner of the grid. That needs every point, and distinct floats."""
        shape = self.lattice.grid().shape
        return self._swamped and not self._without_ghosts.label and max(shape[i] for i in self.axes) < 10**9

    def _corner(self) -> Plot:
        """The first few nodes on each axis, so that single ghosts and the rare points among them show."""
        grid, points = self.lattice.grid(), self._points(self._without_ghosts, "transformed")
        sizes = np.array([grid.shape[i] for i in self.axes])
        counts, steps = np.minimum(sizes, _CORNER_NODES[self._solid]), self._extents / sizes
        indices = np.rint(self._without_ghosts.transformed[: len(points.x)] / steps).astype(int)
        near = np.flatnonzero((indices < counts).all(axis=1))
        is_ghost = np.ones(counts, dtype=bool)
        # In a projection, ghosts also lie behind each point.
        is_ghost[tuple(indices[near].T)] = len(self.axes) < self.lattice.d
        ghosts = Points(
            *columns(np.argwhere(is_ghost) * steps), role="ghost", name="ghosts", hover="ghost", size=0.8
        )
        x, y, z = columns(indices[near] * steps)
        hover = points.hover if isinstance(points.hover, str) else [points.hover[k] for k in near.tolist()]
        points = replace(points, x=x, y=y, z=z, ids=np.asarray(points.ids)[near], hover=hover, size=1.5)
        axes = self._grid_axes()
        for k in np.flatnonzero(counts < sizes):
            end = (counts[k] - 1) * steps[k]
            ticks = ((0, "0"), (end, number_text(end, 2)))
            axes[k] = replace(unit_axis(axes[k].label, 0, end, self._solid), ticks=ticks)
        corner = f"\nthe first {' × '.join(map(str, counts))} nodes" if (counts < sizes).any() else ""
        return self._plot([ghosts, points], axes, "Completed", f"n* = {ghost_text(grid)}{corner}")

    @cached_property
    def _sample(self) -> Sample:
        """The points and ghosts of the views that show both."""
        plain = self._plain_sample
        if not self._swamped:
            return plain
        points, ghosts = np.flatnonzero(~plain.is_ghost), np.flatnonzero(plain.is_ghost)
        kept = np.append(
            points, np.sort(np.random.default_rng(0).choice(ghosts, _MOST_SPECKS, replace=False))
        )
        arrays = ("j", "is_ghost", "original", "sheared", "transformed", "centres")
        label = f"{_MOST_SPECKS:,} of {ghost_text(self.lattice.grid())} ghosts, at random"
        if len(points) < self.lattice.n:
            label = f"{len(points):,} of {format_integer(self.lattice.n)} points and {label}"
        return replace(plain, label=label, **{name: getattr(plain, name)[kept] for name in arrays})

    @property
    def _solid(self) -> bool:
        return len(self.axes) == 3

    def _shrinkage(self, axis: int) -> int:
        """The grid spans 1/this of the unit interval on the axis."""
        last = axis == self.lattice.d - 1
        return 1 if last else min(divisor(self.lattice, axis), divisor(self.lattice, axis + 1))

    @cached_property
    def _extents(self) -> np.ndarray:
        return np.array(
            [s / self._shrinkage(i) for i, s in zip(self.axes, self._plain_sample.scales, strict=True)]
        )

    def _stretched_name(self, axis: int) -> str:
        factor = self._shrinkage(axis)
        return ("" if factor == 1 else f"{_factor_text(factor)}·") + f"y{subscript(axis + 1)}"

    def _ghost_reach(self) -> np.ndarray:
        ghosts = self._sample.original[self._sample.is_ghost]
        return np.asarray(ghosts[(ghosts <= _FARTHEST_GHOST).all(axis=1)].max(axis=0, initial=1.0))

    def _unit_axes(self, letter: str) -> list[Axis]:
        return [unit_axis(f"{letter}{subscript(i + 1)}", solid=self._solid) for i in self.axes]

    def _grid_axes(self) -> list[Axis]:
        axes = []
        for i, scale, extent in zip(self.axes, self._plain_sample.scales, self._extents, strict=True):
            axis = unit_axis(
                f"y{subscript(i + 1)}" if scale == 1 else self._stretched_name(i), 0, extent, self._solid
            )
            if scale == 1 and 1 < self._shrinkage(i) < 10_000:
                axis = replace(axis, ticks=((0, "0"), (extent, f"1/{self._shrinkage(i)}")))
            axes.append(axis)
        return axes

    def _plot(self, layers: Sequence[Layer], axes: list[Axis], title: str, note: str) -> Plot:
        y = axes[1] if len(axes) > 1 else Axis(range=(-1, 1), ticks=())
        z = axes[2] if self._solid else None
        return Plot(layers, axes[0], y, z, title=title, note=note, square=True)

    def _points(self, drawn: Sample, stage: str) -> Points:
        j, hover = drawn.j[~drawn.is_ghost], "j = {id}"
        if self.lattice.n > 2**53:
            j, hover = j % _ID_MODULUS, _hover_texts(j)  # type: ignore[assignment]
        rows = getattr(drawn, stage)[~drawn.is_ghost]
        return Points(*columns(rows), name="lattice points", ids=j.astype(float), hover=hover)

    def _with_ghosts(self, stage: str) -> list[Points]:
        """The points and the ghosts. Ghosts that would swamp the points are specks underneath them."""
        points, rows = self._points(self._sample, stage), getattr(self._sample, stage)[self._sample.is_ghost]
        ids = -1.0 - np.arange(len(rows))
        ghosts = Points(*columns(rows), role="ghost", name="ghosts", ids=ids, hover="ghost")
        if not self._swamped:
            return [points, ghosts]
        return [replace(ghosts, shape="diamond", size=0.55), replace(points, size=1.25)]

    def _among_vacant(self, points: Points) -> list[Layer]:
        """Where empty nodes far outnumber the points, they are specks that leave those in sight."""
        rows = self._sample.vacant
        nodes = Points(*columns(rows), role="ghost", name="nodes that no point reaches", hover="empty node")
        if len(rows) <= 2 * len(points.x):
            return [points, nodes]
        return [replace(nodes, shape="circle", size=0.3), replace(points, size=1.8)]

    def _cube(self) -> Line:
        return guide(cube_edges(len(self.axes)), 0.7)

    def _grid_lines(self) -> list[Layer]:
        """The lines of nodes along the last axis drawn, where they are few enough to tell apart."""
        sizes = [self.lattice.grid().shape[i] for i in self.axes[:-1]]
        if not sizes or math.prod(sizes) > _MOST_GUIDES:
            return []
        feet = np.indices(sizes).reshape(len(sizes), -1).T / sizes
        ends = (np.column_stack([feet, np.full(len(feet), level)]) * self._extents for level in (0.0, 1.0))
        return [guide(segments(*ends), 0.3)]

    def _cell_walls(self) -> list[Layer]:
        sizes = [self.lattice.grid().shape[i] for i in self.axes]
        if len(sizes) != 2 or max(sizes) > _MOST_GUIDES:
            return []
        across, up = (np.linspace(0, 1, size + 1) for size in sizes)
        upright = segments(*(np.column_stack([across, np.full(len(across), end)]) for end in (0, 1)))
        level = segments(*(np.column_stack([np.full(len(up), end), up]) for end in (0, 1)))
        return [guide(np.concatenate([upright, level]), 0.3)]
