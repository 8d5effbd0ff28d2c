"""Sum over the true lattice: multiply the transfer matrices of `orbits`, and close the chain."""

import numpy as np

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.engine.mdi.rules.orbits import Orbits
from mdilr_explorer.engine.mdi.tables import EvaluatedAggregate, Rows

from .state import JointDistribution


def trace(
    orbits: Orbits, weights: Rows, carried: dict[str, EvaluatedAggregate], state: JointDistribution
) -> np.ndarray:
    """The weight of each combination of the aggregates' values."""
    order, extra = orbits.order, (1,) * len(carried)
    product = orbits.opening().reshape(order, -1, *extra)
    positions = {
        name: {axis: k for k, axis in enumerate(c.rows.axes.tolist())} for name, c in carried.items()
    }
    for axis in range(orbits.d):
        interpolation, row = orbits.interpolation(axis), weights.row(axis)
        entries = {name: carried[name].rows.row(own[axis]) for name, own in positions.items() if axis in own}
        flat = product.reshape(order, -1)
        if entries:
            block = (row[:, None] * (interpolation @ flat)).reshape(-1, *product.shape[1:])
            block = state.carry(block, entries)
            summed, before = block.reshape(order, -1, *block.shape[1:]).sum(1), np.abs(block).sum()
        else:
            transfer = (row.reshape(order, 1, -1) @ interpolation.reshape(order, -1, order))[:, 0]
            summed = (transfer @ flat).reshape(product.shape)
            before = np.abs(row).sum() * np.abs(flat).sum() / order
        product = state.rescaled(summed, float(before))
        checkpoint(axis / orbits.d)
    closing = orbits.closing()
    size = np.tensordot(np.abs(closing), np.abs(product), 2).sum()
    return np.asarray(state.rescaled(np.tensordot(closing, product, 2), float(size)))
