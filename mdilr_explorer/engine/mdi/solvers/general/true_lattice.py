"""The general solver on the true lattice: the trace of a product of transfer matrices, one for each axis.

`rules/orbits.py` explains why that trace is the lattice sum.
"""

import numpy as np

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.engine.mdi import watching
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.rules.orbits import Orbits
from mdilr_explorer.engine.mdi.scaled import Estimate, Scaled
from mdilr_explorer.engine.mdi.solvers.interface import AxisWeights, CoupledAxes, Summation

from .cost import estimate_cost
from .distribution import JointDistribution
from .refinement import Refinement
from .representation import Representation


def propose(group: CoupledAxes) -> list[Summation]:
    """One summation, unless a kink, a max or a min rules out the interpolation that the matrices rest on."""
    assert isinstance(group.nodes, Orbits)
    if group.outer.rough:
        return []
    representation = Representation(group.outer)
    sizes = group.nodes.sizes.astype(float).tolist()
    cost = estimate_cost(group.outer, representation, sizes, group.nodes.order)

    def run(term_weights: Scaled, tolerance: float) -> Estimate:
        require_memory(cost.numbers)
        return Refinement(group, representation, _trace, term_weights, tolerance).converged()

    description = representation.description("a transfer matrix on Chebyshev nodes")
    return [Summation(description, cost.operations, cost.seconds, run, representation.approximate)]


def _trace(group: CoupledAxes, weights: AxisWeights, distribution: JointDistribution) -> np.ndarray:
    """One pass over the axes: the weight of each combination of the aggregates' final values."""
    orbits, aggregates = group.nodes, group.outer.aggregates
    assert isinstance(orbits, Orbits)
    order, stops = orbits.order, watching.stops()
    product = orbits.opening().reshape(order, -1, *(1,) * len(aggregates))
    positions = {
        name: {axis: k for k, axis in enumerate(aggregate.rows.axes.tolist())}
        for name, aggregate in aggregates.items()
    }
    for axis in range(orbits.d):
        interpolation, row = orbits.interpolation(axis), weights.rows.row(axis)
        entries = {
            name: aggregates[name].rows.row(own[axis]) for name, own in positions.items() if axis in own
        }
        flat = product.reshape(order, -1)
        if entries:
            block = (row[:, None] * (interpolation @ flat)).reshape(-1, *product.shape[1:])
            block = distribution.add_axis(block, entries)
            summed, before = block.reshape(order, -1, *block.shape[1:]).sum(1), np.abs(block).sum()
        else:
            transfer = (row.reshape(order, 1, -1) @ interpolation.reshape(order, -1, order))[:, 0]
            summed = (transfer @ flat).reshape(product.shape)
            before = np.abs(row).sum() * np.abs(flat).sum() / order
        product = distribution.rescaled(summed, float(before))
        if axis + 1 in stops:
            matrix = product.reshape(order, -1)
            sides = zip(("the row", "the column"), map(np.arange, matrix.shape), strict=True)
            dimensions = tuple(watching.Dimension(*side) for side in sides)
            watching.report(axis + 1, watching.Carried("transfer matrix", matrix.size, matrix, dimensions))
        checkpoint(axis / orbits.d)
    closing = orbits.closing()
    size = np.tensordot(np.abs(closing), np.abs(product), 2).sum()
    return np.asarray(distribution.rescaled(np.tensordot(closing, product, 2), float(size)))
