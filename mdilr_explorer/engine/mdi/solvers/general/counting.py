"""How many values an aggregate takes, which decides whether they can all be carried."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from mdilr_explorer.engine.mdi.solvers.common_step import find_steps
from mdilr_explorer.engine.mdi.tables import EvaluatedAggregate


def value_count(carried: EvaluatedAggregate) -> float:
    """About how many values the aggregate takes, at most."""
    rows = carried.rows
    if carried.operator in ("max", "min"):
        return len(
            np.unique(np.concatenate([rows.values, *(values.ravel() for _, values in carried.coupled)]))
        )
    # Members with the same values can trade them, so only how often each value is taken matters.
    repeats: dict[bytes, int] = defaultdict(int)
    for member, count in Counter(member.tobytes() for member in _members(carried)).items():
        repeats[np.unique(np.frombuffer(member)).tobytes()] += count
    choices = [(len(key) // 8, count) for key, count in repeats.items()]
    log_bound = sum(math.lgamma(n + k) - math.lgamma(n) - math.lgamma(k + 1) for n, k in choices)
    bound = math.exp(min(log_bound, 200))
    if carried.operator == "sum" and bound > 100:
        values = [np.frombuffer(key) for key in repeats]
        starts = np.cumsum([0, *map(len, values)])
        distinct = rows._replace(starts=starts, values=np.concatenate(values))
        if steps := find_steps(distinct, np.ones(len(values), bool)):
            return min(bound, float(distinct.each(np.maximum, steps.counts) @ list(repeats.values())) + 1)
    return bound


def _members(carried: EvaluatedAggregate) -> Iterator[np.ndarray]:
    count = len(carried.rows.axes)
    # The last of many axes often has another step, but that costs only once.
    yield from map(carried.rows.row, range(count - (count > 20)))
    for axes, values in carried.coupled:
        yield from (values[member % len(values)] for member in range(len(axes)))
