"""The grid as its axes are summed away, and the operations that this takes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.model.description import Axis, Figure, Layer, Line, Plot, Points
from mdilr_explorer.figures.model.geometry import segments
from mdilr_explorer.figures.model.scales import number_text, power_text, subscript

from .grid_views import columns, guide

# The most nodes drawn on an axis, for a grid in two and in three dimensions, and for a row of axes.
_NODES_SHOWN = {2: 30, 3: 12}
_NODES_IN_A_COLUMN = 16
_COLUMNS = 24
_LINEAR_UP_TO = 5000


def steps_figure(
    shape: Sequence[int], m: int, step: float, operations: Plot, plane: np.ndarray | None
) -> Figure:
    """The grid after `step` steps of m axes. A fraction of a step shows the next axes on their way.

    `plane` has f's values on a grid in two dimensions, which are then drawn too.
    """
    collapse = _grid if len(shape) in _NODES_SHOWN else _columns
    # How far each axis has collapsed, from 0 to 1.
    collapsed = np.clip(step - np.arange(len(shape)) // m, 0, 1)
    values = [] if plane is None else [_averaged(plane, collapsed)]
    return Figure([collapse(shape, collapsed), *values, operations])


def _averaged(values: np.ndarray, collapsed: np.ndarray) -> Plot:
    """f against x₂, a curve for each node of x₁. The curves close up to their mean, and that to one level."""
    count, centres = len(values), _centres(values.shape[1], values.shape[1])
    moved = values + collapsed[0] * (values.mean(0) - values)
    moved += collapsed[1] * (moved.mean(1, keepdims=True) - moved)
    rows = np.linspace(0, count - 1, min(count, _NODES_SHOWN[2])).round().astype(int)

    def curves(heights: np.ndarray, role: str, width: float) -> Line:
        x, y = np.append(centres, np.nan), np.column_stack((heights, np.full(len(heights), np.nan)))
        return Line(np.tile(x, len(y)), y.ravel(), role=role, width=width, markers=len(centres) == 1)

    summed = int((collapsed == 1).sum())
    title, note = (
        ("f at the nodes", "a curve for each node of x₁"),
        ("g₁, the mean over x₁", f"{count:,} curves became one"),
        ("g₀, the mean over x₂ too", f"the curve became the number {number_text(values.mean(), 4)}"),
    )[summed]
    layers = [
        curves(values[rows], "guide", 0.6),
        curves(moved[rows[: 1 if summed else None]], "mdi", 1 + summed / 2),
    ]
    x = Axis("x₂", range=(-0.02, 1.02), ticks=[(0, "0"), (1, "1")])
    return Plot(layers, x, Axis("value"), title=title, note=note)


def _centres(count: int, most: int) -> np.ndarray:
    """An axis's cell centres, evenly thinned to at most `most`."""
    cells = range(count) if count <= most else ((count - 1) * k // (most - 1) for k in range(most))
    return np.array([(2 * cell + 1) / (2 * count) for cell in cells])


def _caption(shape: Sequence[int], collapsed: np.ndarray, most: int) -> dict[str, Any]:
    left = [count for count, share in zip(shape, collapsed, strict=True) if share < 1]
    nodes = f"stands for {format_integer(math.prod(left))} values" if left else "is one number"
    note = f"at most {most} nodes an axis are drawn" if max(shape) > most else ""
    return {"title": f"g{subscript(len(left))} {nodes}", "note": note}


def _grid(shape: Sequence[int], collapsed: np.ndarray) -> Plot:
    most = _NODES_SHOWN[len(shape)]
    nodes = [_centres(count, most) for count in shape]
    moved = [np.unique(axis * (1 - share)) for axis, share in zip(nodes, collapsed, strict=True)]
    layers: list[Layer] = []
    if collapsed.any():
        layers += [_tracks(nodes, collapsed), _summed(_mesh(nodes))]
    grown = 1 + 0.5 * collapsed.mean()
    name = "Still to sum" if collapsed[-1] < 1 else "The rule's value"
    layers.append(_waiting(_mesh(moved), name, grown))
    ticks = [(0, "0"), (1, "1")]
    x, y, *z = (Axis(f"x{subscript(i)}", range=(-0.05, 1.02), ticks=ticks) for i in range(1, len(shape) + 1))
    return Plot(layers, x, y, z[0] if z else None, square=True, **_caption(shape, collapsed, most))


def _summed(rows: np.ndarray) -> Points:
    return Points(*columns(rows), role="guide", size=0.55, name="Summed away")


def _waiting(rows: np.ndarray, name: str = "Still to sum", size: float = 1.0) -> Points:
    return Points(*columns(rows), role="mdi", shape="circle", size=size, name=name)


def _mesh(axes: Sequence[np.ndarray]) -> np.ndarray:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _tracks(nodes: Sequence[np.ndarray], collapsed: np.ndarray) -> Line:
    """The rows along which the latest axis is summed."""
    latest = int(np.flatnonzero(collapsed)[-1])
    places = [axis * (1 - share) for axis, share in zip(nodes, collapsed, strict=True)]
    places[latest] = np.zeros(1)
    starts = _mesh([np.unique(axis) for axis in places])
    ends = starts + nodes[latest][-1] * np.eye(len(nodes))[latest]
    return guide(segments(starts, ends), 0.6)


def _columns(shape: Sequence[int], collapsed: np.ndarray) -> Plot:
    """Beyond three dimensions: each axis as a column of its nodes, around the axis that is summed next."""
    start = int(np.clip(np.count_nonzero(collapsed == 1) - _COLUMNS // 2, 0, max(len(shape) - _COLUMNS, 0)))
    window = range(start, min(start + _COLUMNS, len(shape)))
    nodes = [(i, y) for i in window for y in _centres(shape[i], _NODES_IN_A_COLUMN)]
    summed = [(i + 1, y) for i, y in nodes if collapsed[i]]
    waiting = [(i + 1, y * (1 - collapsed[i])) for i, y in nodes if collapsed[i] < 1]
    layers = [_summed(np.reshape(summed, (-1, 2))), _waiting(np.reshape(waiting, (-1, 2)))]
    label = "axis i" if len(window) == len(shape) else f"axis i ({len(window)} of {len(shape):,} drawn)"
    return Plot(
        [layer for layer in layers if len(layer.x)],
        Axis(label, range=(start + 0.4, window[-1] + 1.6), integer=True),
        Axis("nodes xᵢ", range=(-0.05, 1.02)),
        **_caption(shape, collapsed, _NODES_IN_A_COLUMN),
    )


def operations_plot(axes: Sequence[int], operations: Sequence[int], direct: int, d: int, at: int) -> Plot:
    """The running total of operations against the axes summed, with entry `at` marked."""
    log = direct > _LINEAR_UP_TO
    layers: list[Layer] = [
        Line([0, d], [direct, direct], role="improved", dash="dashed", label="direct sum of all nodes"),
        Line(axes, operations, role="mdi", markers=len(axes) <= 40, label="axis by axis (MDI-LR)"),
    ]
    if at < len(axes):
        layers.append(Points([axes[at]], [operations[at]], role="accent", size=1.7))
    counted = "operations" if axes[-1] == d else "so far"
    return Plot(
        layers,
        Axis("axes summed", integer=True),
        Axis("operations", log=log, integer=True),
        title=f"{count_text(operations[-1])} {counted}, against {count_text(direct)}",
    )


def count_text(count: Any) -> str:
    return f"{int(count):,}" if count < 10**7 else power_text(math.log10(int(count)), 2)
