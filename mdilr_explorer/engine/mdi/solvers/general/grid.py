"""The general solver on a tensor-product grid."""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.engine.mdi import watching
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.polynomials import condense_sums
from mdilr_explorer.engine.mdi.scaled import Estimate, Scaled
from mdilr_explorer.engine.mdi.solvers.interface import ROUNDING, AxisWeights, CoupledAxes, Summation

from .cost import estimate_cost
from .distribution import JointDistribution
from .elimination import eliminate
from .ordering import EliminationStep, cheapest_order, table_sizes
from .refinement import AxisPass, Refinement
from .representation import Representation

# To measure the effect of rounding, the weights are perturbed by this many times their rounding error.
_PERTURBATION = 64
_AXES_PER_CHECKPOINT = 200


def propose(group: CoupledAxes) -> list[Summation]:
    """An exact summation, and one with Gauss rules if the outer function is smooth in some aggregate."""
    outer = group.outer
    not_polynomial = {name for name, degree in outer.degrees.items() if degree is None}
    rough = outer.rough
    links = [table.axes for table in group.coupled]
    links += [axes for aggregate in outer.aggregates.values() for axes, _ in aggregate.coupled]
    steps = cheapest_order(group.axes, group.nodes.sizes, links)
    choices = [rough] if not_polynomial <= rough else [rough | not_polynomial, rough]
    return [_summation(group, steps, Representation(outer, listed)) for listed in choices]


def _summation(group: CoupledAxes, steps: list[EliminationStep], representation: Representation) -> Summation:
    single = group.single_aggregate
    single_sum = not representation.listed and single is not None and single[1].operator == "sum"
    cost = estimate_cost(group.outer, representation, table_sizes(steps, group.nodes.sizes), 1, single_sum)
    axis_pass: AxisPass = _condense_single_sum if single_sum else partial(eliminate, steps)
    run = partial(_run, group, representation, axis_pass, cost.numbers)
    width = max(len(step.live) for step in steps)
    table = "a function of one variable" if width == 2 else f"a table over {width - 1} variables"
    description = representation.description(*[table] if width > 1 else [])
    order = np.array([step.live[-1] for step in steps])
    return Summation(
        description, cost.operations, cost.seconds, run, representation.approximate, width, order
    )


def _run(
    group: CoupledAxes,
    representation: Representation,
    axis_pass: AxisPass,
    numbers: float,
    term_weights: Scaled,
    tolerance: float,
) -> Estimate:
    require_memory(numbers)
    refinement = Refinement(group, representation, axis_pass, term_weights, tolerance)
    total = refinement.converged()
    if representation.approximate or group.positive:
        return total
    # Signed weights can cancel over many axes, and an exact pass has no second order to reveal the loss.
    perturbed = refinement.at_order(0, refinement.weights.perturbed(_PERTURBATION * ROUNDING)).total
    return total.widened(abs(perturbed.value - total.value) / _PERTURBATION)


def _condense_single_sum(
    group: CoupledAxes, weights: AxisWeights, distribution: JointDistribution
) -> np.ndarray:
    """A quicker pass for one sum under positive weights: its Gauss rule is all that has to be carried."""
    assert group.single_aggregate is not None
    name, aggregate = group.single_aggregate
    support, totals = distribution.supports[name], weights.rows.each(np.add)
    if not totals.all():
        return np.zeros(1)
    rows, support.condensed = aggregate.rows, True
    stops = watching.stops()
    for first, last in pairwise(sorted({*range(0, len(totals), _AXES_PER_CHECKPOINT), *stops, len(totals)})):
        starts = rows.starts[first : last + 1]
        support.values, support.weights = condense_sums(
            support.values, support.weights, rows.values, weights.rows.values, starts, int(support.capacity)
        )
        if last in stops:
            watching.report(last, distribution.carried(support.weights))
        checkpoint(first / len(totals))
    scale = Scaled.exp(math.fsum(np.log(totals)))
    distribution.exponent += float(scale.exponent)
    distribution.noise = 2 * ROUNDING * len(totals)
    return support.weights * scale.mantissa
