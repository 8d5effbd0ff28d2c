"""One pass of the general solver over a grid, by variable elimination.

The array that is carried has a dimension for each variable still in use, and then one for each aggregate.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.engine.mdi import watching
from mdilr_explorer.engine.mdi.rules.nodes import ProductRule
from mdilr_explorer.engine.mdi.scaled import NO_EXPONENT, Scaled
from mdilr_explorer.engine.mdi.solvers.interface import AxisWeights, CoupledAxes
from mdilr_explorer.integrand.arithmetic import COMBINING

from .distribution import JointDistribution
from .ordering import EliminationStep

# For each axis, the members whose last variable it is in the order of elimination: their axes and values.
_Arrivals = dict[int, list[tuple[tuple[int, ...], np.ndarray]]]


def eliminate(
    steps: list[EliminationStep], group: CoupledAxes, weights: AxisWeights, distribution: JointDistribution
) -> np.ndarray:
    """Sum out the axes in the order of `steps`. Returns the weight of each combination of the aggregates'
    values.

    Each combination of the variables in use has an exponent of its own: exp(−x1²) may underflow where
    exp(2·x1·x2) makes up for it.
    """
    place = {step.live[-1]: k for k, step in enumerate(steps)}
    row_of = {axis: k for k, axis in enumerate(group.axes.tolist())}
    mantissas = _arrivals([(axes, values.mantissa) for axes, values in group.coupled], place)
    exponents = _arrivals([(axes, values.exponent) for axes, values in group.coupled], place)
    members = _members(group, place)
    extra, stops = (1,) * len(members), watching.stops()
    table, levels = np.ones(extra), np.zeros(())
    for done, (live, kept) in enumerate(steps):
        axis, shape = live[-1], tuple(group.nodes.sizes[list(live)].tolist())
        ending = tuple(k for k, other in enumerate(live) if other not in kept)
        own = weights.scaled_row(row_of[axis])
        mantissa: Any = own.mantissa
        exponent: Any = own.exponent + levels[..., None]
        for member, powers in zip(mantissas.get(axis, ()), exponents.get(axis, ()), strict=True):
            mantissa, exponent = mantissa * _over(live, *member), exponent + _over(live, *powers)
        tops = exponent.max(ending, keepdims=True)
        product = Scaled(mantissa, exponent).floats(tops)
        block = np.expand_dims(table, len(live) - 1) * product.reshape(product.shape + extra)
        if arriving := _arriving(group, members, live, shape):
            sizes = np.broadcast_to(np.exp2(np.maximum(tops - tops.max(), -200)), shape).ravel()
            block = distribution.add_axis(block.reshape(-1, *block.shape[len(live) :]), arriving, sizes)
            block = block.reshape(shape + block.shape[1:])
        table = distribution.rescaled(np.asarray(block.sum(ending)), float(np.abs(block).sum()))
        table, levels = _levelled(table, tops.reshape(table.shape[: len(kept)]))
        distribution.exponent += max(highest := float(levels.max()), NO_EXPONENT)
        levels = levels - highest
        if done + 1 in stops:
            unscaled = table * np.exp2(levels).reshape(levels.shape + extra)
            variables = (watching.Dimension(other, _nodes_of(group.nodes, other)) for other in kept)
            watching.report(done + 1, distribution.carried(unscaled, *variables))
        checkpoint(done / len(steps))
    return np.asarray(table)


def _nodes_of(nodes: ProductRule, axis: int) -> np.ndarray:
    """The coordinates of one axis's nodes, in the box."""
    return nodes.coordinates(np.array([[axis]]))[1][0].anchors.ravel()


def _levelled(table: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rescale the table to a size near 1 for each combination of variables, and adjust the exponents
    `levels`.
    """
    sizes = np.abs(table).reshape(*levels.shape, -1).sum(-1)
    shifts = np.maximum(np.frexp(sizes)[1], -1000)
    scales = np.ldexp(1.0, -shifts).reshape(levels.shape + (1,) * (table.ndim - levels.ndim))
    return table * scales, np.where(sizes > 0, np.maximum(levels + shifts, NO_EXPONENT), NO_EXPONENT)


def _members(group: CoupledAxes, place: dict[int, int]) -> dict[str, _Arrivals]:
    """For each aggregate, its members by the axis at which they can be added."""
    members = {
        name: _arrivals(aggregate.coupled, place) for name, aggregate in group.outer.aggregates.items()
    }
    for name, aggregate in group.outer.aggregates.items():
        for position, axis in enumerate(aggregate.rows.axes.tolist()):
            members[name][axis].append(((axis,), aggregate.rows.row(position)))
    return members


def _arriving(
    group: CoupledAxes, members: dict[str, _Arrivals], live: tuple[int, ...], shape: tuple[int, ...]
) -> dict[str, np.ndarray]:
    """What the newest axis adds to each aggregate that it touches, for each entry of the table."""
    arriving = {}
    for name, arrivals in members.items():
        if live[-1] in arrivals:
            parts = [np.broadcast_to(_over(live, *member), shape) for member in arrivals[live[-1]]]
            arriving[name] = COMBINING[group.outer.aggregates[name].operator].reduce(parts).ravel()
    return arriving


def _arrivals(tables: list[tuple[np.ndarray, np.ndarray]], place: dict[int, int]) -> _Arrivals:
    """File each member under the last of its axes. `place` gives each axis's position in the order."""
    arrivals: _Arrivals = defaultdict(list)
    for axes, values in tables:
        for member, own in enumerate(axes.tolist()):
            arrivals[max(own, key=place.__getitem__)].append((tuple(own), values[member % len(values)]))
    return arrivals


def _over(live: tuple[int, ...], axes: tuple[int, ...], values: np.ndarray) -> np.ndarray:
    """The values of a member on `axes`, reshaped to broadcast over a table on the axes `live`."""
    places = [live.index(axis) for axis in axes]
    shape = [1] * len(live)
    for place, size in zip(places, values.shape, strict=True):
        shape[place] = size
    return values.transpose(sorted(range(len(places)), key=places.__getitem__)).reshape(shape)
