"""A 3-D plot as a flat picture from its camera, for a browser that has no WebGL."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from mdilr_explorer.figures.model.description import Axis, Layer, Line, Plot, Points, Text
from mdilr_explorer.figures.model.geometry import cube_edges, view_basis
from mdilr_explorer.figures.model.scales import Scale, scale_of

# Half the cube's diagonal, and room for the lettering: the frame keeps its size as the cube turns.
_REACH = 0.93
_TICK_GAP, _NAME_GAP = 0.06, 0.15


def flattened(plot: Plot) -> Plot:
    """The plot's layers in their order, followed by the edges of its cube and the lettering of its axes."""
    scales, basis = [scale_of(plot, name) for name in "xyz"], view_basis(plot.camera)

    def seen(columns: Iterable[Any]) -> np.ndarray:
        fractions = [scale.fractions(column) for scale, column in zip(scales, columns, strict=True)]
        return _projected(np.column_stack(fractions), basis)

    layers: list[Layer] = []
    for layer in plot.layers:
        assert isinstance(layer, Points | Line)
        x, y = seen((layer.x, layer.y, layer.z)).T
        flat = replace(layer, x=x, y=y, z=None, frames=tuple(seen(frame.T) for frame in layer.frames))
        if isinstance(flat, Points):
            flat = replace(flat, size=0.85 * flat.size)
        layers.append(flat)
    x, y = _projected(cube_edges(3), basis).T
    layers.append(Line(x, y, role="guide", width=0.5))
    for which, scale in enumerate(scales):
        layers += _lettering(scale, which, basis)
    frame = Axis(range=(-_REACH, _REACH))
    return replace(plot, layers=layers, x=frame, y=frame, z=None, square=True)


def _projected(fractions: np.ndarray, basis: np.ndarray) -> np.ndarray:
    return np.asarray((fractions - 0.5) @ basis[:2].T)


def _lettering(scale: Scale, which: int, basis: np.ndarray) -> list[Text]:
    """An axis's name and end ticks, outside the lowest edge along it, or the leftmost for the upright one."""
    middles = np.array([np.insert(corner, which, 0.5) for corner in product((0.0, 1.0), repeat=2)])
    places = _projected(middles, basis)
    edge = int(places[:, 0 if which == 2 else 1].argmin())
    outwards = places[edge] / (np.linalg.norm(places[edge]) or 1.0)

    def text(fraction: float, gap: float, words: str) -> Text:
        point = middles[edge].copy()
        point[which] = fraction
        x, y = _projected(point, basis) + gap * outwards
        return Text(x, y, words, side="centre")

    ticks = scale.ticks(3)
    ends = ticks[:1] + ticks[1:][-1:]
    numbers = [text((at - scale.low) / (scale.high - scale.low), _TICK_GAP, words) for at, words in ends]
    return [*numbers, text(0.5, _NAME_GAP, scale.axis.label)]
