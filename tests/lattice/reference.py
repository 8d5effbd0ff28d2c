"""Merits and searches from their definitions, in many digits."""

import math
from functools import cache
from itertools import combinations

import mpmath

mp = mpmath.mp.clone()
mp.dps = 120


@cache
def kernel_values(n, alpha):
    """Σ e^(2πihx)/|h|^α over h ≠ 0, at x = r/n."""
    factor = (-1) ** (alpha // 2 + 1) * (2 * mp.pi) ** alpha / mp.factorial(alpha)
    return [factor * mp.bernpoly(alpha, mp.mpf(r) / n) for r in range(n)]


def naive_merit(n, z, product, order=None, *, alpha=2, sobolev=False, anchor=None):
    """The sum over every set of axes: P_α, or the squared worst-case error."""
    beta = 0 if anchor is None else mp.mpf(anchor) ** 2 - anchor + mp.mpf(1) / 3
    values = [v / (2 * mp.pi**2) + beta for v in kernel_values(n, 2)] if sobolev else kernel_values(n, alpha)
    total = mp.zero
    for size in range(1, (len(z) if order is None else len(order)) + 1):
        for axes in combinations(range(len(z)), size):
            weight = mp.fprod(product[i] for i in axes) * (1 if order is None else order[size - 1])
            mean = mp.fsum(math.prod(values[j * z[i] % n] for i in axes) for j in range(n)) / n
            total += weight * (mean - beta**size)
    return total


def units(n):
    return [c for c in range(1, max(n // 2, 1) + 1) if math.gcd(c, n) == 1]


def least(candidates, merit):
    merits = [merit(candidate) for candidate in candidates]
    return next(c for c, value in zip(candidates, merits, strict=True) if value <= min(merits) * (1 + 1e-12))


def plain_cbc(n, d, *weights, **options):
    z = [1]
    for _ in range(d - 1):
        z.append(least(units(n), lambda c: naive_merit(n, [*z, c], *weights, **options)))
    return tuple(z)


def fibonacci_merit(n, a, alpha):
    """P_α of a 2-D lattice with unit weights, summed in Python's integers."""
    coefficients = [mp.bernfrac(k) for k in range(alpha + 1)]
    common = math.lcm(*(int(q) for _, q in coefficients))
    terms = [
        math.comb(alpha, k) * int(p) * (common // int(q)) * n**k for k, (p, q) in enumerate(coefficients)
    ]
    values = [0] * n
    for term in terms:
        values = [value * r + term for r, value in enumerate(values)]
    unit = (-1) ** (alpha // 2 + 1) * (2 * mp.pi) ** alpha / (mp.factorial(alpha) * common * n**alpha)
    pairs = sum(value * values[j * a % n] for j, value in enumerate(values))
    return (2 * unit * sum(values) + unit**2 * pairs) / n
