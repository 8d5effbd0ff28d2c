"""The inner loops for distributions. A series is a Chebyshev series on [−1, 1], which stands for one cell."""

import numpy as np

from mdilr_explorer.core.jit import helper, kernel


@helper
def _series_at(series: np.ndarray, place: float) -> float:
    newer, older = 0.0, 0.0
    for term in range(len(series) - 1, 0, -1):
        newer, older = series[term] + 2 * place * newer - older, newer
    return series[0] + place * newer - older


@helper(inline=False)
def _series_along(series: np.ndarray, start: float, step: float, nodes: np.ndarray, out: np.ndarray) -> None:
    """Put the series at start + step·nodes into out[0]. Two more rows of `out` serve as scratch space."""
    for k in range(len(nodes)):
        out[0, k], out[1, k], out[2, k] = min(max(start + step * nodes[k], -1.0), 1.0), 0.0, 0.0
    for term in range(len(series) - 1, 0, -1):
        coefficient = series[term]
        for k in range(len(nodes)):
            out[1, k], out[2, k] = coefficient + 2 * out[0, k] * out[1, k] - out[2, k], out[1, k]
    for k in range(len(nodes)):
        out[0, k] = series[0] + out[0, k] * out[1, k] - out[2, k]


@helper(inline=False)
def _preimage(series: np.ndarray, value: float, below: float, above: float) -> float:
    """Where a monotone series takes the value, between places where it is lower and higher."""
    for _ in range(54):
        middle = (below + above) / 2
        if _series_at(series, middle) < value:
            below = middle
        else:
            above = middle
    return above


@kernel
def cell_moments(
    cells: np.ndarray, segments: np.ndarray, summand: np.ndarray, weight: np.ndarray, rule: np.ndarray
) -> np.ndarray:
    """For each cell (low, high) of values, the integrals of weight·P_j(summand) where the summand lies in it.

    P_j is the Legendre polynomial of degree j on the cell. On segment k the series `summand[k]` is monotone:
    `segments[k]` holds the places of its least and greatest value, and then those values. `rule` has a row of
    Gauss nodes on [0, 1] and a row of weights.
    """
    moments = np.zeros((len(cells), summand.shape[1]))
    for cell in range(len(cells)):
        low, high = cells[cell, 0], cells[cell, 1]
        for k in range(len(segments)):
            first, last, least, most = segments[k, 0], segments[k, 1], segments[k, 2], segments[k, 3]
            if most <= low or least >= high:
                continue
            start = first if least >= low else _preimage(summand[k], low, first, last)
            stop = last if most <= high else _preimage(summand[k], high, first, last)
            for node in range(rule.shape[1]):
                place = start + (stop - start) * rule[0, node]
                mass = abs(stop - start) / 2 * rule[1, node] * _series_at(weight[k], place)
                u = min(max(2 * (_series_at(summand[k], place) - low) / (high - low) - 1, -1.0), 1.0)
                older, newer = 0.0, 1.0
                for j in range(moments.shape[1]):
                    moments[cell, j] += mass * newer
                    older, newer = newer, ((2 * j + 1) * u * newer - j * older) / (j + 1)
    return moments


@helper(inline=False)
def _overlap(
    low: float,
    high: float,
    narrow: np.ndarray,
    start: float,
    stop: float,
    wide: np.ndarray,
    total: float,
    rule: np.ndarray,
    scratch: np.ndarray,
) -> float:
    """∫ narrow(y)·wide(total − y) dy for two cells. It works in the narrow one, so tiny cells stay exact."""
    first = max(((total - stop) - low) / (high - low), 0.0)
    last = min(((total - start) - low) / (high - low), 1.0)
    if last <= first:
        return 0.0
    length, stretch = (last - first) * (high - low), 2 / (stop - start)
    _series_along(narrow, 2 * first - 1, 2 * (last - first), rule[0], scratch[0])
    begin = (total - start) - low - first * (high - low)
    _series_along(wide, stretch * begin - 1, -stretch * length, rule[0], scratch[1])
    value = 0.0
    for k in range(rule.shape[1]):
        value += rule[1, k] * scratch[0, 0, k] * scratch[1, 0, k]
    return length * value


@kernel
def convolution_at(
    totals: np.ndarray, a: np.ndarray, f: np.ndarray, b: np.ndarray, g: np.ndarray, rule: np.ndarray
) -> np.ndarray:
    """∫ f(y)·g(total − y) dy for each total. f has a series between each two edges in `a`, and g in `b`."""
    values, scratch = np.zeros(len(totals)), np.empty((2, 3, rule.shape[1]))
    for n in range(len(totals)):
        total, top = totals[n], len(g) - 1
        for i in range(len(f)):
            while top > 0 and b[top - 1] > total - a[i]:
                top -= 1
            for j in range(top, -1, -1):
                if a[i + 1] - a[i] <= b[j + 1] - b[j]:
                    values[n] += _overlap(a[i], a[i + 1], f[i], b[j], b[j + 1], g[j], total, rule, scratch)
                else:
                    values[n] += _overlap(b[j], b[j + 1], g[j], a[i], a[i + 1], f[i], total, rule, scratch)
                if b[j + 1] < total - a[i + 1]:
                    break
    return values


@kernel(reorder=True)
def multiply_transforms(
    product: np.ndarray,
    first: int,
    step: float,
    starts: np.ndarray,
    values: np.ndarray,
    masses: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Multiply product[k] by (Σ mass·exp(i·t·value))^count for each part, where t = (first + k)·step.

    Part p has the entries from starts[p] to starts[p + 1]. No factor exceeds 1 in size, so the work ends as
    soon as the whole product is negligible.
    """
    sums = np.empty(len(product), np.complex128)
    for part in range(len(counts)):
        sums[:] = 0
        for n in range(starts[part], starts[part + 1]):
            turn = np.exp(1j * step * values[n])
            term = masses[n] * np.exp(1j * first * step * values[n])
            for k in range(len(sums)):
                sums[k] += term
                term *= turn
        largest = 0.0
        for k in range(len(sums)):
            product[k] *= sums[k] if counts[part] == 1 else sums[k] ** float(counts[part])
            largest = max(largest, abs(product[k]))
        if largest < 1e-20:
            product[:] = 0
            return
