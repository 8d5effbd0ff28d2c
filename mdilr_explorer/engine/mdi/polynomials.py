"""Kernels for Gauss rules of discrete measures, and for interpolation on their nodes."""

import math

import numpy as np

from mdilr_explorer.core.jit import kernel


@kernel
def jacobi_rule(diagonal: np.ndarray, beside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Gauss rule of a three-term recurrence (Golub and Welsch), with weights that sum to 1.

    Implicit QL steps that keep only the first row of the eigenvectors. LAPACK would compute them all, and
    wake its threads for each of thousands of small matrices.
    """
    count = len(diagonal)
    nodes, off, first = diagonal.copy(), np.zeros(count), np.zeros(count)
    for k in range(count - 1):
        off[k] = beside[k]
    first[0] = 1.0
    for low in range(count):
        for _ in range(60):
            high = low
            # Judged by the smaller neighbour: a huge node of tiny weight can still carry a moment.
            while high < count - 1 and abs(off[high]) > 2e-16 * min(abs(nodes[high]), abs(nodes[high + 1])):
                high += 1
            if high == low:
                break
            ratio = (nodes[low + 1] - nodes[low]) / (2 * off[low])
            pivot = nodes[high] - nodes[low] + off[low] / (ratio + math.copysign(math.hypot(ratio, 1), ratio))
            sine, cosine, change = 1.0, 1.0, 0.0
            for k in range(high - 1, low - 1, -1):
                bulge, kept = sine * off[k], cosine * off[k]
                off[k + 1] = radius = max(math.sqrt(bulge * bulge + pivot * pivot), 1e-300)
                sine, cosine = bulge / radius, pivot / radius
                rest = nodes[k + 1] - change
                turn = (nodes[k] - rest) * sine + 2 * cosine * kept
                change, pivot = sine * turn, cosine * turn - kept
                nodes[k + 1] = rest + change
                first[k], first[k + 1] = (
                    cosine * first[k] - sine * first[k + 1],
                    sine * first[k] + cosine * first[k + 1],
                )
            nodes[low] -= change
            off[low], off[high] = pivot, 0.0
    # Insertion sort: the nodes are few and nearly in order, and it compiles far faster than argsort.
    for k in range(1, count):
        while k and nodes[k - 1] > nodes[k]:
            nodes[k - 1], nodes[k], first[k - 1], first[k] = nodes[k], nodes[k - 1], first[k], first[k - 1]
            k -= 1
    return nodes, first * first


@kernel
def condense_sums(
    values: np.ndarray,
    weights: np.ndarray,
    entries: np.ndarray,
    masses: np.ndarray,
    starts: np.ndarray,
    order: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The Gauss rule, of at most `order` nodes, for a sum of independent discrete variables.

    The first variable takes `values` with `weights`. Each further one takes a row of `entries` with `masses`,
    and the rows begin at `starts`. The sum is reduced to a Gauss rule after each row.
    """
    for row in range(len(starts) - 1):
        count = len(values) * (starts[row + 1] - starts[row])
        sums, shares, place = np.empty(count), np.empty(count), 0
        for entry in range(starts[row], starts[row + 1]):
            for k in range(len(values)):
                sums[place], shares[place] = values[k] + entries[entry], weights[k] * masses[entry]
                place += 1
        centre, spread, diagonal, beside = recurrence(sums, shares, order, False)
        values, weights = jacobi_rule(diagonal, beside)
        for k in range(len(values)):
            values[k] = centre + spread * values[k]
    return values, weights


@kernel(reorder=True)
def recurrence(
    values: np.ndarray, weights: np.ndarray, order: int, keep_apart: bool
) -> tuple[float, float, np.ndarray, np.ndarray]:
    """The three-term recurrence of a discrete measure's orthogonal polynomials, by the Lanczos method.

    Returns a centre and a spread, and the diagonal and off-diagonal for (values − centre) / spread. They are
    shorter than `order` if the measure has too few points. Rounding can make Gauss nodes repeat, which is
    harmless in a quadrature but not in interpolation: `keep_apart` prevents it by full reorthogonalisation.
    """
    count, centre, total, spread = len(values), 0.0, 0.0, 0.0
    for k in range(count):
        centre, total = centre + weights[k] * values[k], total + weights[k]
    centre /= total
    for k in range(count):
        spread = max(spread, abs(values[k] - centre) * math.sqrt(weights[k]))
    diagonal, beside = np.zeros(order), np.zeros(order)
    if spread <= 1e-15 * abs(centre):
        return centre, 0.0, diagonal[:1], beside[:0]
    basis, scaled = np.zeros((order + 1, count)), np.empty(count)
    for k in range(count):
        basis[0, k], scaled[k] = math.sqrt(weights[k] / total), (values[k] - centre) / spread
    for step in range(order):
        now, following = basis[step], basis[step + 1]
        for k in range(count):
            following[k] = scaled[k] * now[k]
        for _ in range(2 if keep_apart else 1):
            for earlier in range(step, -1 if keep_apart else max(step - 2, -1), -1):
                other, overlap = basis[earlier], 0.0
                for k in range(count):
                    overlap += following[k] * other[k]
                for k in range(count):
                    following[k] -= overlap * other[k]
                if earlier == step:
                    diagonal[step] += overlap
        length = 0.0
        for k in range(count):
            length += following[k] * following[k]
        beside[step] = length = math.sqrt(length)
        if length < 1e-12:
            return centre, spread, diagonal[: step + 1], beside[:step]
        for k in range(count):
            following[k] /= length
    return centre, spread, diagonal, beside[: order - 1]


@kernel
def lagrange(nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Row m holds the Lagrange polynomials of the nodes at point m, in a form that is stable anywhere."""
    count = len(nodes)
    stretch = 4 / max(nodes.max() - nodes.min(), 1e-300)
    scales, result = np.ones(count), np.empty((len(points), count))
    for k in range(count):
        for other in range(count):
            if other != k:
                scales[k] /= (nodes[k] - nodes[other]) * stretch
    for m in range(len(points)):
        before = after = 1.0
        for k in range(count):
            result[m, k] = before * scales[k]
            before *= (points[m] - nodes[k]) * stretch
        for k in range(count - 1, -1, -1):
            result[m, k] *= after
            after *= (points[m] - nodes[k]) * stretch
    return result
