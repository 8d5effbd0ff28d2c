"""The general solver: carry a table over the variables still in use and the values of every aggregate.

It covers any product of the structures. Its cost is the size of that table, N^w·K^m for w coupled variables
and m aggregates, times d·K.
"""

from __future__ import annotations

import math

import numpy as np

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.engine.mdi.polynomials import condense_sums
from mdilr_explorer.engine.mdi.rules.nodes import require_memory
from mdilr_explorer.engine.mdi.rules.orbits import Orbits
from mdilr_explorer.engine.mdi.scaled import Estimate, Scaled
from mdilr_explorer.engine.mdi.solvers.stage import ROUNDING, AxisWeights, CoupledAxes, Summation

from .counting import value_count
from .elimination import eliminate
from .ordering import EliminationStep, cheapest_order, entries
from .state import JointDistribution, converged
from .support import AggregateValues
from .tilting import tilted
from .trace import trace

_ORDERS = (6, 10, 16, 24, 36, 54)
_TYPICAL_ORDER = 20
_SHAKE = 64


def sweep_stages(group: CoupledAxes) -> list[Summation]:
    """Up to two: with every value of each aggregate, and with Gauss rules wherever the function is smooth."""
    outer, on_orbits = group.outer, isinstance(group.nodes, Orbits)
    free = {name for name, degree in outer.degrees.items() if degree is None}
    rough = outer.rough
    if on_orbits and rough:
        return []
    links = [table.axes for table in group.coupled]
    links += [axes for carried in outer.carried.values() for axes, _ in carried.coupled]
    steps = cheapest_order(group.axes, group.nodes.sizes, links)
    choices = [rough] if on_orbits or free <= rough else [rough | free, rough]
    return [_stage(group, steps, listed) for listed in choices]


def _stage(group: CoupledAxes, steps: list[EliminationStep], listed: set[str]) -> Summation:
    outer = group.outer
    fixed: dict[str, float] = {name: n + 1 for name, n in outer.degrees.items() if n is not None}
    fixed |= dict.fromkeys(listed, math.inf)
    approximate = len(fixed) < len(outer.carried)
    counts = [
        value_count(carried) if name in listed else fixed.get(name, _TYPICAL_ORDER)
        for name, carried in outer.carried.items()
    ]
    states = min(math.prod(counts), 1e100) * (group.nodes.order if isinstance(group.nodes, Orbits) else 1)
    sizes = entries(steps, group.nodes.sizes)
    passes = 1 + sum(fixed.get(name, _TYPICAL_ORDER) if name not in listed else 1 for name in outer.carried)
    lone = None if isinstance(group.nodes, Orbits) else group.lone
    alone = not listed and lone is not None and lone[1].operator == "sum"
    operations = sum(sizes) * states * passes
    each_step = 1e-5 if alone else 8e-5 + 1e-4 * len(outer.carried)
    seconds = 2e-4 + each_step * len(steps) + (5e-10 if alone else 4e-9) * operations
    seconds += (
        6e-8 * sum(sizes) * sum(n for name, n in zip(outer.carried, counts, strict=True) if name in listed)
    )

    def run(flat: Scaled, tolerance: float) -> Estimate:
        require_memory(max(sizes) * states / 2)
        if approximate:
            outer.check_ends()
        centred, weights = group, AxisWeights.on(group.nodes, flat, group.axes)
        in_range = not approximate and not group.coupled and weights.span < 900
        if not in_range:
            centred, flat = tilted(group, flat)
            weights = weights.checked_against(outer) if centred is group else AxisWeights.of(centred, flat)

        def attempt(order: int, weights: AxisWeights = weights) -> tuple[Estimate, float, bool, bool]:
            smooth = isinstance(group.nodes, Orbits)
            supports = {
                name: AggregateValues(c, fixed.get(name, order), smooth) for name, c in outer.carried.items()
            }
            state = JointDistribution(supports, weights.exponent, in_range)
            if isinstance(group.nodes, Orbits):
                final = trace(group.nodes, weights.rows, outer.carried, state)
            else:
                final = (
                    _marginal(centred, weights, state) if alone else eliminate(centred, steps, weights, state)
                )
            exact = not any(support.condensed for name, support in supports.items() if name not in fixed)
            return *state.finish(final, centred.outer, tolerance), exact

        total = converged(_ORDERS[1:] if tolerance < 1e-9 else _ORDERS, attempt, tolerance)
        if approximate or group.positive or isinstance(group.nodes, Orbits):
            return total
        # Signed weights can cancel over many steps, and here no second order would show what is lost.
        return total.widened(
            abs(attempt(0, weights.shaken(_SHAKE * ROUNDING))[0].value - total.value) / _SHAKE
        )

    # Gauss rules seldom converge on a steep function, and are slow to give up.
    seconds *= 30 if alone and approximate and any(map(outer.is_steep, outer.carried)) else 1
    width = max(len(step.live) for step in steps)
    description = _describe(group, width, listed, fixed)
    return Summation(description, operations, seconds * (3 if approximate else 1), run, approximate, width)


def _describe(group: CoupledAxes, width: int, listed: set[str], fixed: dict[str, float]) -> str:
    words = {"sum": "sum", "prod": "product", "max": "max", "min": "min"}
    parts = []
    if isinstance(group.nodes, Orbits):
        parts.append("a transfer matrix on Chebyshev nodes")
    elif width > 1:
        parts.append(f"a table over the {width} variables in use")
    for name, carried in group.outer.carried.items():
        what = f"a partial {words[carried.operator]}"
        if name in listed:
            parts.append(f"every value of {what}")
        else:
            parts.append(
                f"{fixed[name]:g} moments of {what}" if name in fixed else f"a Gauss rule for {what}"
            )
    return "carry " + " and ".join(dict.fromkeys(parts))


def _marginal(group: CoupledAxes, weights: AxisWeights, state: JointDistribution) -> np.ndarray:
    """With one sum and positive weights, the support's own weights are all that there is to carry."""
    assert group.lone is not None
    name, carried = group.lone
    support, totals = state.supports[name], weights.rows.each(np.add)
    if not totals.all():
        return np.zeros(1)
    rows, support.condensed = carried.rows, True
    for first in range(0, len(totals), 200):
        starts = rows.starts[first : first + 201]
        support.values, support.weights = condense_sums(
            support.values, support.weights, rows.values, weights.rows.values, starts, int(support.capacity)
        )
        checkpoint(first / len(totals))
    scale = Scaled.exp(math.fsum(np.log(totals)))
    state.exponent, state.noise = state.exponent + float(scale.exponent), 2 * ROUNDING * len(totals)
    return support.weights * scale.mantissa
