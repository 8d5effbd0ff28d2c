"""g(Σ φ_i(x_i)) where the values of φ lie on a common step: carry the weight of each partial sum.

Exact for any g, kinks and jumps too. The cost is d²N² for Σx. Each weight has its own exponent, since the
partial sums that matter to (1 + Σx)^−(d+1) have weights far below 1e-308.
"""

import math
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.jit import kernel
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.engine.mdi.rules.nodes import require_memory
from mdilr_explorer.engine.mdi.scaled import EPSILON, NO_EXPONENT, Estimate, Scaled, weighted_sum
from mdilr_explorer.engine.mdi.tables import Rows

from .stage import ROUNDING, TOO_WIDE, AxisWeights, CoupledAxes, Summation

_MOST_SUMS = 5_000_000
# Weights are mantissa · 2^(_UNIT · level), with mantissas from 1 to 2^_UNIT.
_UNIT = 200
_NO_LEVEL = -(2**30)
_LEAST_WEIGHT = 1e-100


class EvenlySpacedValues(NamedTuple):
    """Each value is its row's least plus `counts` steps."""

    step: float
    counts: np.ndarray


def find_steps(rows: Rows, chosen: np.ndarray) -> EvenlySpacedValues | None:
    """Euclid's algorithm on the values in the chosen rows. The other rows get no steps."""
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


def common_step_stages(group: CoupledAxes) -> list[Summation]:
    if (lone := group.lone) is None or lone[1].operator != "sum":
        return []
    rows = lone[1].rows
    sizes = np.diff(rows.starts)
    # The last axis of a lattice's grid often has another step, and is better added at the end.
    usual = sizes == sizes[0]
    choices = [np.ones(len(sizes), bool)] + ([usual] if 0 < (~usual).sum() <= 3 else [])
    return [_stage(group, steps, chosen) for chosen in choices if (steps := find_steps(rows, chosen))]


def _stage(group: CoupledAxes, steps: EvenlySpacedValues, chosen: np.ndarray) -> Summation:
    assert group.lone is not None
    name, carried = group.lone
    rows = carried.rows
    sizes, spans = np.diff(rows.starts), rows.each(np.maximum, steps.counts)
    sums = int(spans.sum()) + 1
    work = ((spans.cumsum() - spans + 1) * sizes * chosen).astype(float)
    ends = sums * float(sizes[~chosen].prod(dtype=float))

    def run(flat: Scaled, tolerance: float) -> Estimate:
        require_memory(2 * ends)
        weights = AxisWeights.of(group, flat)
        shares = weights.rows.values
        if ((shares < _LEAST_WEIGHT) & (flat.mantissa[group.nodes.places(group.axes)] != 0)).any():
            raise MethodError(TOO_WIDE)
        mantissa, level, length = np.ones(sums), np.zeros(sums, np.int32), 1
        positions, done = np.flatnonzero(chosen), work[chosen].cumsum()
        for part in np.split(positions, np.flatnonzero(np.diff(done // 5e7)) + 1):
            length = convolve(mantissa, level, length, steps.counts, shares, rows.starts, part)
            checkpoint(length / sums)
        state = Scaled.of(mantissa, level * float(_UNIT))
        values = math.fsum([carried.constant, *rows.each(np.minimum)[chosen]]) + steps.step * np.arange(sums)
        for position in np.flatnonzero(~chosen).tolist():
            values = values[..., None] + rows.row(position)
            state = Scaled(*(part[..., None] for part in state)).times(Scaled.of(weights.rows.row(position)))
        outer = group.outer.finite_at({name: values}, state.mantissa != 0)
        scaled = Scaled(state.mantissa, np.maximum(state.exponent + weights.exponent, NO_EXPONENT))
        return weighted_sum(scaled, outer, ROUNDING * (math.sqrt(len(sizes)) + sizes.max() / 4))[0]

    description = f"carry the weight of each of {sums:,} partial sums, on a step of {steps.step:.4g}"
    return Summation(description, work.sum() + ends, 3e-4 + 1e-9 * work.sum() + 1e-7 * ends, run)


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
    """Add these rows to the first `length` weights, in place, and return the new length."""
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
