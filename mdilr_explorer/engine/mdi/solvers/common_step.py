"""Solver for g(Σ φ_i(x_i)) where the values of each φ_i differ by multiples of one common step.

The partial sums are then evenly spaced, and adding an axis is a convolution of their weights. This is exact
for any g, even with kinks and jumps, and costs d²N² for Σx. Each weight has its own exponent, since the
partial sums that matter to (1 + Σx)^−(d+1) have weights far below 1e-308.
"""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.jit import kernel
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.engine.mdi import costs, watching
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.scaled import EPSILON, NO_EXPONENT, Estimate, Scaled, weighted_sum
from mdilr_explorer.engine.mdi.tables import Rows

from .interface import ROUNDING, TOO_WIDE, AxisWeights, CoupledAxes, Summation

_MOST_SUMS = 5_000_000
_OPERATIONS_PER_CHECKPOINT = 5e7
# Weights are mantissa · 2^(_UNIT · level), with mantissas from 1 to 2^_UNIT.
_UNIT = 200
_NO_LEVEL = -(2**30)
_LEAST_WEIGHT = 1e-100


class EvenlySpacedValues(NamedTuple):
    """Rows of values on a common step: each value is the least of its row plus `counts` times `step`."""

    step: float
    counts: np.ndarray


def find_steps(rows: Rows, chosen: np.ndarray) -> EvenlySpacedValues | None:
    """The common step of the `chosen` rows, by Euclid's algorithm, or None if it would give too many sums.

    The counts of the other rows are zero.
    """
    least = rows.spread(rows.each(np.minimum))
    gaps = (rows.values - least) * rows.spread(chosen)
    slack = 64 * EPSILON * (np.abs(rows.values) + np.abs(least))
    if not (gaps > slack).any():
        return EvenlySpacedValues(1.0, np.zeros(len(gaps), np.int64))
    widest, span, step = gaps.max(), rows.each(np.maximum, gaps).sum(), gaps[gaps > slack].min()
    while span < _MOST_SUMS * step:
        fitted = widest / round(widest / step)
        counts = np.rint(gaps / fitted)
        if (np.abs(gaps - counts * fitted) <= slack).all():
            return EvenlySpacedValues(float(fitted), counts.astype(np.int64))
        rests = np.abs(gaps - np.rint(gaps / step) * step)
        rests = rests[rests > 1e-6 * step]
        if not len(rests):
            return None
        step = rests.min()
    return None


def propose(group: CoupledAxes) -> list[Summation]:
    """Exact summations, if a single sum of evenly spaced values is all that couples the axes."""
    if (single := group.single_aggregate) is None or single[1].operator != "sum":
        return []
    rows = single[1].rows
    sizes = np.diff(rows.starts)
    # The last axis of a lattice's grid often has another spacing. So a second choice leaves up to three
    # such axes out of the convolution, and adds their nodes one by one at the end.
    usual = sizes == sizes[0]
    choices = [np.ones(len(sizes), bool)] + ([usual] if 0 < (~usual).sum() <= 3 else [])
    return [_summation(group, steps, chosen) for chosen in choices if (steps := find_steps(rows, chosen))]


def _summation(group: CoupledAxes, steps: EvenlySpacedValues, chosen: np.ndarray) -> Summation:
    """The proposal to convolve the weights of the `chosen` axes, and then add every node of the others."""
    assert group.single_aggregate is not None
    aggregate = group.single_aggregate[1]
    sizes, spans = np.diff(aggregate.rows.starts), aggregate.rows.each(np.maximum, steps.counts)
    sums = int(spans.sum()) + 1
    work = ((spans.cumsum() - spans + 1) * sizes)[chosen].astype(float)
    outer_values = sums * float(sizes[~chosen].prod(dtype=float))
    pauses = np.flatnonzero(np.diff(work.cumsum() // _OPERATIONS_PER_CHECKPOINT)) + 1
    run = partial(_run, group, steps, chosen, pauses.tolist(), outer_values)
    description = f"carry the weight of each of {sums:,} {aggregate.noun}s, on a step of {steps.step:.4g}"
    seconds = (
        costs.COMMON_STEP_SETUP_SECONDS
        + costs.COMMON_STEP_SECONDS_PER_OPERATION * work.sum()
        + costs.COMMON_STEP_SECONDS_PER_OUTER_VALUE * outer_values
    )
    order = np.concatenate((group.axes[chosen], group.axes[~chosen]))
    return Summation(description, work.sum() + outer_values, seconds, run, order=order)


def _run(
    group: CoupledAxes,
    steps: EvenlySpacedValues,
    chosen: np.ndarray,
    pauses: list[int],
    outer_values: float,
    term_weights: Scaled,
    tolerance: float,
) -> Estimate:
    """The kernel returns for a checkpoint after each number of axes in `pauses`."""
    assert group.single_aggregate is not None
    name, aggregate = group.single_aggregate
    rows, positions, stops = aggregate.rows, np.flatnonzero(chosen), watching.stops()
    require_memory(2 * outer_values)
    weights = AxisWeights.of(group, term_weights)
    shares, least = weights.rows.values, rows.each(np.minimum)[chosen]
    if ((shares < _LEAST_WEIGHT) & (term_weights.mantissa[group.nodes.places(group.axes)] != 0)).any():
        raise MethodError(TOO_WIDE)
    sums = int(rows.each(np.maximum, steps.counts).sum()) + 1
    mantissa, level, length = np.ones(sums), np.zeros(sums, np.int32), 1

    def after(count: int) -> tuple[np.ndarray, Scaled]:
        """The partial sums and their weights, once `count` axes are convolved."""
        values = math.fsum([aggregate.constant, *least[:count]]) + steps.step * np.arange(length)
        return values, Scaled.of(mantissa[:length], level[:length] * float(_UNIT))

    ends = {0, *pauses, *(stop for stop in stops if stop < len(positions)), len(positions)}
    for first, last in pairwise(sorted(ends)):
        length = convolve(mantissa, level, length, steps.counts, shares, rows.starts, positions[first:last])
        if last in stops:
            _report(last, aggregate.noun, *after(last))
        checkpoint(length / sums)
    values, state = after(len(positions))
    for before, position in enumerate(np.flatnonzero(~chosen).tolist(), len(positions) + 1):
        values = values[..., None] + rows.row(position)
        state = Scaled(*(part[..., None] for part in state)).times(Scaled.of(weights.rows.row(position)))
        if before in stops:
            _report(before, aggregate.noun, values, state)
    outer = group.outer.finite_at({name: values}, state.mantissa != 0)
    scaled = Scaled(state.mantissa, np.maximum(state.exponent + weights.exponent, NO_EXPONENT))
    noise = ROUNDING * (math.sqrt(len(chosen)) + np.diff(rows.starts).max() / 4)
    return weighted_sum(scaled, outer, noise)[0]


def _report(before: int, noun: str, values: np.ndarray, weights: Scaled) -> None:
    shares, over = weights.floats(weights.exponent.max()).ravel(), watching.Dimension(noun, values.ravel())
    watching.report(before, watching.Carried("weights", values.size, shares, (over,)))


@kernel
def convolve(
    mantissa: np.ndarray,
    level: np.ndarray,
    length: int,
    counts: np.ndarray,
    shares: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
) -> int:
    """Convolve the first `length` weights with each of `rows`, in place, and return their new number.

    Node k of a row moves the sum by `counts[k]` steps, and has the weight `shares[k]`.
    """
    totals, tops = np.empty(len(mantissa)), np.empty(len(mantissa), np.int32)
    for row in rows:
        grown = length + counts[starts[row] : starts[row + 1]].max()
        totals[:grown], tops[:grown] = 0.0, _NO_LEVEL
        for node in range(starts[row], starts[row + 1]):
            if shares[node] > 0:
                top = tops[counts[node] : counts[node] + length]
                for k in range(length):
                    top[k] = max(top[k], level[k])
        for node in range(starts[row], starts[row + 1]):
            share = shares[node]
            top, total = tops[counts[node] :], totals[counts[node] :]
            for k in range(length):
                drop = top[k] - level[k]
                scale = (
                    1.0
                    if drop == 0
                    else 2.0**-_UNIT
                    if drop == 1
                    else 2.0 ** (-2 * _UNIT)
                    if drop == 2
                    else 0.0
                )
                total[k] += share * scale * mantissa[k]
        for k in range(grown):
            value, place = totals[k], tops[k]
            while 0 < value < 1:
                value, place = value * 2.0**_UNIT, place - 1
            if value >= 2.0**_UNIT:
                value, place = value * 2.0**-_UNIT, place + 1
            mantissa[k], level[k] = value, place
        length = grown
    return length
