"""Solver for g(Σ φ_i(x_i)) with a smooth g, however steep.

It carries the function h_k(s), the mean of g(s + the summands of the axes after k), from the last axis back
to the first. h_k is a piecewise Chebyshev series whose pieces split until they resolve it. If g has one sign,
the series is that of log |h_k|, so the accuracy is relative at every s. With N nodes an axis and series of
order K, the cost is d·N·K² for each piece.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.jit import kernel
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.engine.mdi import costs, watching
from mdilr_explorer.engine.mdi.scaled import EPSILON, Estimate, Scaled

from .interface import ROUNDING, AxisWeights, CoupledAxes, Summation

_ORDERS = (16, 20, 28)
_MOST_PIECES = 160
_SAMPLES_SHOWN = 101
# A function that is not held by its logarithm is scaled to at most 1. Errors below this are then ignored.
_FLOOR = 1e-30
# Pieces are not split within this fraction of the interval from its left end, which may be singular.
_TIP = 1e-14
_UNRESOLVED = "the function of its sum is not smooth enough to interpolate"


class PiecewiseChebyshev(NamedTuple):
    """A function that is bases[p] plus the Chebyshev series series[p] between edges[p] and edges[p + 1]."""

    edges: np.ndarray
    bases: np.ndarray
    series: np.ndarray


@cache
def _transform(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Ascending Chebyshev points in [0, 1], and the matrix from values there to coefficients."""
    points = np.polynomial.chebyshev.chebpts1(order)
    return (points + 1) / 2, np.linalg.inv(np.polynomial.chebyshev.chebvander(points, order - 1))


def propose(group: CoupledAxes) -> list[Summation]:
    """One approximate summation, if a single sum is all that couples the axes and g has no kink."""
    if (single := group.single_aggregate) is None or single[1].operator != "sum" or group.outer.kinked:
        return []

    def run(term_weights: Scaled, tolerance: float) -> Estimate:
        group.outer.check_ends()
        weights = AxisWeights.of(group, term_weights)
        if not weights.rows.each(np.maximum).all():
            return Estimate(0)
        earlier = None
        for order in _ORDERS:
            result = _iterate(group, weights, order, tolerance)
            if earlier is not None:
                gap = abs(result.value - earlier.value)
                if gap <= tolerance * abs(result.value) + result.error:
                    return result.widened(gap)
            earlier = result
        raise MethodError(_UNRESOLVED)

    operations = costs.CHEBYSHEV_OPERATIONS_PER_NODE * group.node_count
    description = f"carry a function of the {single[1].noun}, in Chebyshev pieces"
    seconds = (
        costs.CHEBYSHEV_SETUP_SECONDS
        + costs.CHEBYSHEV_SECONDS_PER_AXIS * len(group.axes)
        + costs.CHEBYSHEV_SECONDS_PER_OPERATION * operations
    )
    return [Summation(description, operations, seconds, run, approximate=True)]


def _iterate(group: CoupledAxes, weights: AxisWeights, order: int, tolerance: float) -> Estimate:
    """The sum over the group from one pass over the axes, with series of this order."""
    assert group.single_aggregate is not None
    name, aggregate = group.single_aggregate
    rows = aggregate.rows
    least, most = rows.each(np.minimum), rows.each(np.maximum)
    # Measured from its least value, every partial sum runs from 0, and the pieces keep their places.
    start, tops = math.fsum([aggregate.constant, *least]), np.concatenate(([0], (most - least).cumsum()))
    checks = np.append(np.linspace(0, tops[-1], 2049)[1:-1], group.outer.landmarks[name] - start)
    sampled = group.outer.finite_at({name: start + checks})
    sign = float(np.sign(sampled.mantissa[0]))
    by_logarithm = bool(((sign * sampled.mantissa > 0) & (sampled.exponent > -1e5)).all())
    shift = 0.0 if by_logarithm else float(sampled.exponent.max())

    def outer(sums: np.ndarray) -> np.ndarray:
        values = group.outer.finite_at({name: start + sums})
        if by_logarithm and not (sign * values.mantissa > 0).all():
            raise MethodError(_UNRESOLVED)
        return values.logs() if by_logarithm else values.floats(shift)

    expected = outer(checks)
    noise = 16 * EPSILON * (1 + np.abs(expected).max() if by_logarithm else 4)
    accuracy = max(noise, tolerance / math.sqrt(len(least)) / 30)
    pieces = _fit(outer, tops[-1], order, accuracy, by_logarithm)
    _check(pieces, checks, expected, accuracy, by_logarithm)
    totals, stops = weights.rows.each(np.add), watching.stops()
    for position in range(len(least) - 1, -1, -1):
        shares = weights.rows.row(position) / totals[position]
        jumps = rows.row(position) - least[position]
        rule = np.array((jumps[shares > 0], shares[shares > 0]))
        pieces = PiecewiseChebyshev(
            *sum_out(*pieces, rule, tops[position], *_transform(order), accuracy, by_logarithm)
        )
        if len(pieces.edges) < 2:
            raise MethodError(_UNRESOLVED)
        if position in stops:
            sums = np.linspace(0, tops[position], _SAMPLES_SHOWN)
            values = _evaluated(pieces, sums)[0]
            values = sign * np.exp(values - values.max()) if by_logarithm else values
            over = watching.Dimension(aggregate.noun, aggregate.constant + least[:position].sum() + sums)
            watching.report(position, watching.Carried("function", pieces.series.size, values, (over,)))
        checkpoint(1 - position / len(least))
    return _result(pieces, sign if by_logarithm else None, totals, weights.exponent + shift, noise)


def _result(
    pieces: PiecewiseChebyshev, sign: float | None, totals: np.ndarray, exponent: float, noise: float
) -> Estimate:
    """The sum from h_0(0) and the axes' total weights. `sign` is that of g if log |h| was carried."""
    end, log_total = pieces.bases[0] + pieces.series[0, 0], math.fsum(np.log(totals))
    scale = Scaled.exp(log_total + (0 if sign is None else end))
    if sign is None and abs(end) < 1e13 * _FLOOR * len(totals):
        raise MethodError("the function of its sum spans too many orders of magnitude")
    value = (end if sign is None else sign) * float(scale.mantissa)
    return Estimate.of(value, abs(value) * (noise + ROUNDING * len(totals)), scale.exponent + exponent)


def _fit(
    function: Callable[[np.ndarray], np.ndarray], top: float, order: int, accuracy: float, by_logarithm: bool
) -> PiecewiseChebyshev:
    """Interpolate a function on [0, top], halving the pieces until the last coefficients are negligible."""
    points, transform = _transform(order)
    edges = np.array([0, top])
    while len(edges) <= _MOST_PIECES:
        values = function(edges[:-1, None] + np.diff(edges)[:, None] * points)
        bases = np.rint(values[:, 0]) * by_logarithm
        series = (values - bases[:, None]) @ transform.T
        size = 1.0 if by_logarithm else np.abs(values).max(1)
        rough = (np.abs(series[:, -2:]).max(1) > accuracy * size + _FLOOR) & (edges[1:] > _TIP * top)
        if not rough.any():
            return PiecewiseChebyshev(edges, bases, series)
        edges = np.sort(np.append(edges, (edges[:-1] + edges[1:])[rough] / 2))
    raise MethodError(_UNRESOLVED)


def _evaluated(pieces: PiecewiseChebyshev, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The function at `sums`, and the piece in which each of them lies."""
    edges, bases, series = pieces
    owners = np.clip(np.searchsorted(edges, sums) - 1, 0, len(bases) - 1)
    places = 2 * (sums - edges[owners]) / np.maximum(np.diff(edges)[owners], 1e-300) - 1
    return bases[owners] + np.polynomial.chebyshev.chebval(places, series[owners].T, tensor=False), owners


def _check(
    pieces: PiecewiseChebyshev, sums: np.ndarray, expected: np.ndarray, accuracy: float, by_logarithm: bool
) -> None:
    """Raise `MethodError` unless the pieces match `expected` at `sums`: a narrow peak can escape the fit."""
    fitted, owners = _evaluated(pieces, sums)
    size = 1.0 if by_logarithm else np.abs(pieces.series).sum(1)[owners]
    if (np.abs(fitted - expected) > 300 * (accuracy * size + _FLOOR)).any():
        raise MethodError(_UNRESOLVED)


@kernel
def _series_at(
    edges: np.ndarray,
    bases: np.ndarray,
    series: np.ndarray,
    sums: np.ndarray,
    base: float,
    scratch: np.ndarray,
) -> None:
    """Overwrite the ascending `sums` with the series there, less `base`, by Clenshaw's recurrence."""
    first, piece = 0, min(max(np.searchsorted(edges, sums[0]) - 1, 0), len(bases) - 1)
    while first < len(sums):
        last = first
        while last < len(sums) and (sums[last] <= edges[piece + 1] or piece == len(bases) - 1):
            last += 1
        run, newer, older = sums[first:last], scratch[0], scratch[1]
        stretch = 4 / max(edges[piece + 1] - edges[piece], 1e-300)
        for k in range(len(run)):
            run[k], newer[k], older[k] = min((run[k] - edges[piece]) * stretch - 2, 2.0), 0.0, 0.0
        for term in range(series.shape[1] - 1, 0, -1):
            coefficient = series[piece, term]
            for k in range(len(run)):
                newer[k], older[k] = coefficient + run[k] * newer[k] - older[k], newer[k]
        for k in range(len(run)):
            run[k] = (bases[piece] - base) + (series[piece, 0] + run[k] * newer[k] / 2 - older[k])
        first, piece = last, piece + 1


@kernel
def _weighted_mean(values: np.ndarray, shares: np.ndarray, by_logarithm: bool) -> float:
    top, total = values.max() if by_logarithm else 0.0, 0.0
    for node in range(len(shares)):
        total += shares[node] * (math.exp(values[node] - top) if by_logarithm else values[node])
    return top + math.log(total) if by_logarithm else total


@kernel
def sum_out(
    edges: np.ndarray,
    bases: np.ndarray,
    series: np.ndarray,
    rule: np.ndarray,
    top: float,
    points: np.ndarray,
    transform: np.ndarray,
    accuracy: float,
    by_logarithm: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sum out one axis: the piecewise series on [0, top] of s → Σ share · h(s + jump).

    `rule` has a row of jumps and a row of shares. If too many pieces are needed, the returned edges are
    empty.
    """
    order, count, source = len(points), 0, 0
    new_edges, new_bases = np.zeros(_MOST_PIECES + 1), np.empty(_MOST_PIECES)
    new_series = np.empty((_MOST_PIECES, order))
    shifted, scratch, means = np.empty((rule.shape[1], order)), np.empty((2, order)), np.empty(order)
    left = 0.0
    while left < top or count == 0:
        while source < len(bases) - 1 and edges[source + 1] <= left:
            source += 1
        right = top if source == len(bases) - 1 else min(edges[source + 1], top)
        # Try to merge two pieces. Otherwise a split made for one axis would stay for all the rest.
        if source + 2 < len(edges) and len(bases) > 24:
            right = min(edges[source + 2], top)
        for halvings in range(60):
            for node in range(rule.shape[1]):
                for k in range(order):
                    shifted[node, k] = left + (right - left) * points[k] + rule[0, node]
                _series_at(edges, bases, series, shifted[node], bases[source], scratch)
            size = 1.0 if by_logarithm else max(shifted.max(), -shifted.min())
            for k in range(order):
                means[k] = _weighted_mean(shifted[:, k], rule[1], by_logarithm)
            base = np.rint(means[0]) if by_logarithm else 0.0
            for term in range(order):
                total = 0.0
                for k in range(order):
                    total += transform[term, k] * (means[k] - base)
                new_series[count, term] = total
            tail = max(abs(new_series[count, -1]), abs(new_series[count, -2]))
            if tail <= 2 * (accuracy * size + _FLOOR) or right <= 2 * _TIP * top:
                break
            if halvings == 59:
                return new_edges[:0], new_bases, new_series
            right = edges[source + 1] if halvings == 0 and edges[source + 1] < right else (left + right) / 2
        new_bases[count], new_edges[count + 1], left = bases[source] + base, right, right
        count += 1
        if count == _MOST_PIECES:
            return new_edges[:0], new_bases, new_series
    return new_edges[: count + 1], new_bases[:count], new_series[:count]
