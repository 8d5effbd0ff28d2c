"""Which variables matter: Sobol' indices, and the lattice that is built from them."""

import time
import warnings
from collections.abc import Iterator

import numpy as np
from scipy import stats

import mdilr_explorer as mx

from .harness import Row, best_seconds, format_seconds, speedup, within

_SOBOL_G = "prod((abs(4*x[i] - 2) + i)/(1 + i))"
# SciPy holds several arrays of d·d·n floats, and each takes 0.7 GB at this power of two.
_LARGEST_POWER = 13


def measure() -> Iterator[Row]:
    seconds = {d: best_seconds(lambda d=d: mx.anova(_SOBOL_G, d), budget=5) for d in (100, 1000, 10_000)}
    yield _against_scipy(100, seconds[100])
    error = _error(mx.anova(_SOBOL_G, 1000))
    yield Row(
        work="Sobol's g, d = 1,000",
        ours=format_seconds(seconds[1000]),
        result=f"indices off by {error:.0e}",
        target="≤ 2 s, ≤ 1e-9",
        met=seconds[1000] <= 2 and error <= 1e-9,
    )
    yield within("Sobol's g, d = 10,000", seconds[10_000], "d = 1,000", seconds[1000], at_most=13)
    yield _tailored_lattice()


def _error(found) -> float:
    """The largest error of an index of Sobol's g."""
    parts = 1 / (3 * np.arange(2, len(found.first_order) + 2) ** 2)
    variance = np.prod(1 + parts) - 1
    first, total = parts / variance, parts / (1 + parts) * (1 + variance) / variance
    return np.abs([found.first_order - first, found.total_order - total]).max()


def _against_scipy(d: int, ours: float) -> Row:
    """SciPy's sample is doubled until it is right to 1e-4, or too large. Only that last run is timed."""
    a = np.arange(1, d + 1)[:, None]

    def g(x: np.ndarray) -> np.ndarray:
        return np.prod((np.abs(4 * x - 2) + a) / (1 + a), axis=0)

    for n in (2**k for k in range(11, _LARGEST_POWER + 1)):
        start = time.perf_counter()
        found = stats.sobol_indices(func=g, n=n, dists=[stats.uniform()] * d, rng=0)
        theirs = time.perf_counter() - start
        if (error := _error(found)) <= 1e-4:
            break
    peer = f"sobol_indices with n = {n:,}, off by {error:.1e}"
    return speedup(f"Sobol's g, d = {d}", ours, peer, theirs, at_least=100)


def _tailored_lattice(d: int = 300, n: int = 2048) -> Row:
    c = np.random.default_rng(0).permutation(2 / np.arange(1, d + 1) ** 2)

    def f(x: np.ndarray) -> np.ndarray:
        return np.exp((x - 0.5) @ c)

    with warnings.catch_warnings(action="ignore", category=mx.AccuracyWarning):
        lattices = {"own": mx.anova(f, d).lattice(n), "usual": mx.cbc(n, d, "1/i^2")}
    exact = np.prod(np.sinh(c / 2) / (c / 2))
    table = mx.sweep(f, n=[n], d=d, curves=[], lattice=lattices, repeats=32, tent=True, reference=exact)
    own, usual = table["error"]
    return Row(
        work=f"RMS error on exp(c·(x − ½)), c = 2/i² shuffled, d = {d}, n = {n:,}",
        ours=f"{own:.1e}",
        against=f"weights 1/i²: {usual:.1e}",
        result=f"{usual / own:,.0f}× more accurate",
        target="≥ 10×",
        met=usual >= 10 * own,
    )
