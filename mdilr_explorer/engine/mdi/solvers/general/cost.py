"""The general solver's estimate of its own time and memory."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mdilr_explorer.engine.mdi import costs
from mdilr_explorer.engine.mdi.outer import OuterFunction
from mdilr_explorer.engine.mdi.solvers.common_step import find_steps
from mdilr_explorer.engine.mdi.tables import EvaluatedAggregate

from .representation import Representation


class CostEstimate(NamedTuple):
    """Arithmetic operations of one pass, seconds of all passes, and the size to give `require_memory`."""

    operations: float
    seconds: float
    numbers: float


def estimate_cost(
    outer: OuterFunction,
    representation: Representation,
    table_sizes: list[float],
    columns: int,
    single_sum: bool = False,
) -> CostEstimate:
    """The cost of carrying the aggregates of `outer` along the axes.

    `table_sizes` has, for each axis, the number of combinations of nodes that are in use there. `columns` is
    the order of the transfer matrices, or 1 on a grid. `single_sum` selects the rates of the compiled
    shortcut.
    """
    listed = representation.listed
    counts = {
        name: _value_count(aggregate)
        if name in listed
        else representation.capacities.get(name, costs.TYPICAL_GAUSS_ORDER)
        for name, aggregate in outer.aggregates.items()
    }
    states = min(math.prod(counts.values()), 1e100) * columns
    # A listed value moves to one new value; an interpolated one is shared among all the new values.
    per_state = 1 + sum(1 if name in listed else count for name, count in counts.items())
    operations = sum(table_sizes) * states * per_state
    if single_sum:
        per_axis, per_operation = costs.SINGLE_SUM_SECONDS_PER_AXIS, costs.SINGLE_SUM_SECONDS_PER_OPERATION
    else:
        per_axis = costs.GENERAL_SECONDS_PER_AXIS + costs.GENERAL_SECONDS_PER_AXIS_AND_AGGREGATE * len(counts)
        per_operation = costs.GENERAL_SECONDS_PER_OPERATION
    seconds = costs.GENERAL_SETUP_SECONDS + per_axis * len(table_sizes) + per_operation * operations
    listed_values = sum(count for name, count in counts.items() if name in listed)
    seconds += costs.GENERAL_SECONDS_PER_LISTED_VALUE * sum(table_sizes) * listed_values
    if representation.approximate:
        if single_sum and any(map(outer.is_steep, outer.aggregates)):
            seconds *= costs.STEEP_FUNCTION_FACTOR
        seconds *= costs.REFINEMENT_FACTOR
    return CostEstimate(operations, seconds, max(table_sizes) * states / 2)


def _value_count(aggregate: EvaluatedAggregate) -> float:
    """A rough upper bound on the number of distinct values that an aggregate takes."""
    rows = aggregate.rows
    if aggregate.operator in ("max", "min"):
        return len(
            np.unique(np.concatenate([rows.values, *(values.ravel() for _, values in aggregate.coupled)]))
        )
    # Among members with the same set of values, only how often each value is taken matters, not by whom.
    repeats: dict[bytes, int] = defaultdict(int)
    for member, count in Counter(member.tobytes() for member in _members(aggregate)).items():
        row = np.sort(np.frombuffer(member))  # For a short row, `np.unique` is much slower.
        repeats[row[np.concatenate(([True], row[1:] != row[:-1]))].tobytes()] += count
    choices = [(len(key) // 8, count) for key, count in repeats.items()]
    log_bound = sum(math.lgamma(n + k) - math.lgamma(n) - math.lgamma(k + 1) for n, k in choices)
    bound = math.exp(min(log_bound, 200))
    if aggregate.operator == "sum" and bound > 100:
        values = [np.frombuffer(key) for key in repeats]
        starts = np.cumsum([0, *map(len, values)])
        distinct = rows._replace(starts=starts, values=np.concatenate(values))
        if steps := find_steps(distinct, np.ones(len(values), bool)):
            return min(bound, float(distinct.each(np.maximum, steps.counts) @ list(repeats.values())) + 1)
    return bound


def _members(aggregate: EvaluatedAggregate) -> Iterator[np.ndarray]:
    """The values of each member of an aggregate."""
    count = len(aggregate.rows.axes)
    # The last axis often has another spacing. Among many axes it is left out: it enlarges only the last step.
    yield from map(aggregate.rows.row, range(count - (count > 20)))
    for axes, values in aggregate.coupled:
        yield from (values[member % len(values)] for member in range(len(axes)))
