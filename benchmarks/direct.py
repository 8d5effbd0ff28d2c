"""Direct sums, against a kernel written for one formula, and against NumPy."""

import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import qmcpy
from scipy.stats import qmc

import mdilr_explorer as mx
from mdilr_explorer.core.limits import bounded, current
from mdilr_explorer.engine.direct import warm_up

from . import one_formula
from .formulas import Floats, Function, affine, require_close, squares, unseen
from .harness import Row, best_seconds, format_seconds, within

_SIZES = ((10, 18), (10, 20), (100, 18), (100, 20))
_LIMIT_SIZES = ((10, 22), (100, 20))
# The time does not depend on it.
_A = 76_413
_BLOCK_POWERS = (8, 10, 12, 14)
_GAUSSIAN = "exp(-sum(x[i]^2)/2)"


def measure() -> Iterator[Row]:
    warm_up()
    for formula, parts in one_formula.FORMULAS.items():
        yield from _against_the_limit(formula, one_formula.kernel_for(parts))
    for d, power in _SIZES:
        lattice = mx.korobov(2**power, _A, d)
        for formula, function in _integrands(d):
            yield from _against_peers(formula, function, lattice)
    yield from _growth()
    yield _accuracy()


def _integrands(d: int) -> list[tuple[str, Function]]:
    c, ones = 1 / np.arange(1, d + 1), np.ones(d)
    offsets = 1 - c / 2

    def sines(x: Floats) -> Floats:
        y = 3 * x
        return np.sin(y, out=y) @ ones

    return [
        (_GAUSSIAN, lambda x: np.exp(-squares(x) / 2)),
        ("prod(1+(1/i)*(x[i]-0.5))", lambda x: affine(x, c, offsets).prod(axis=1)),
        ("sum(sin(3*x[i]))", sines),
        ("sum(exp(x[i]))", lambda x: np.exp(x) @ ones),
    ]


def _ours(formula: str, lattice: mx.Lattice) -> float:
    return mx.integrate(unseen(formula), lattice, method="direct").value


def _against_the_limit(formula: str, kernel: Any) -> Iterator[Row]:
    """Both run on all cores. Our time is that of the whole call, which also reads the formula."""
    threads = current().threads
    with ThreadPoolExecutor(threads) as pool:
        for d, power in _LIMIT_SIZES:
            lattice = mx.korobov(2**power, _A, d)
            ours = partial(mx.integrate, formula, lattice, method="direct")
            limits = [partial(one_formula.mean, kernel, lattice, k, pool, threads) for k in one_formula.LANES]
            require_close(ours().value, limits[0](), 1e-11, formula)
            least = min(best_seconds(limit, budget=0.3) for limit in limits)
            work = f"`{formula}`, d = {d}, n = 2^{power}"
            yield within(work, best_seconds(ours, budget=0.9), "a kernel for this formula", least, at_most=2)


def _qmcpy(function: Function, n: int, d: int) -> float:
    """Its default vector is a file in its package, so nothing is downloaded."""
    return function(qmcpy.Lattice(d, order="LINEAR", randomize=False)(n, warn=False)).mean()


def _sobol(function: Function, n: int, d: int, block: int) -> float:
    points = qmc.Sobol(d, scramble=False)
    return sum(function(points.random(block)).sum() for _ in range(n // block)) / n


def _against_peers(formula: str, function: Function, lattice: mx.Lattice) -> Iterator[Row]:
    """First against all points in one array, then against Sobol points at their best block size."""
    n, d = lattice.n, lattice.d
    small = mx.korobov(1021, _A, d)
    require_close(function(small.points()).mean(), _ours(formula, small), 1e-12, formula)
    ours = best_seconds(partial(_ours, formula, lattice))
    work = f"`{formula}`, d = {d}, n = 2^{n.bit_length() - 1}"
    whole = {"QMCPy": partial(_qmcpy, function, n, d), "Sobol": partial(_sobol, function, n, d, n)}
    blocks = {f"Sobol in blocks of {2**k:,}": partial(_sobol, function, n, d, 2**k) for k in _BLOCK_POWERS}
    for peers in (whole, blocks):
        seconds, name = min((best_seconds(peer, budget=0.4), name) for name, peer in peers.items())
        against, result = f"{name}: {format_seconds(seconds)}", f"{seconds / ours:.1f}× as fast"
        yield Row(work=work, ours=format_seconds(ours), against=against, result=result)


def _growth() -> Iterator[Row]:
    small, large = (partial(_ours, _GAUSSIAN, mx.korobov(n, _A, 10)) for n in (10**7, 10**8))
    work = "Ten times n: 10^8, d = 10"
    yield within(work, best_seconds(large), "n = 10^7", best_seconds(small), at_most=15)
    before, after = _peak_megabytes(small), _peak_megabytes(large)
    yield Row(
        work="Its peak memory",
        ours=f"{after:.1f} MB",
        against=f"n = 10^7: {before:.1f} MB",
        result=f"{after - before:+.1f} MB",
        target="flat (≤ +2 MB)",
        met=after <= before + 2,
    )


def _peak_megabytes(work: partial[float]) -> float:
    """The kernel allocates nothing, so this is all that a sum takes on one thread."""
    tracemalloc.start()
    with bounded(threads=1):
        work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _accuracy() -> Row:
    n = 10**10 + 1
    result = mx.integrate("x1^2", mx.korobov(n, 1, 1), method="direct")
    error = float(abs(Fraction(result.value) / Fraction((n - 1) * (2 * n - 1), 6 * n * n) - 1))
    return Row(
        work="`x1^2` over 10^10 + 1 points",
        ours=format_seconds(result.seconds),
        against="the exact sum",
        result=f"relative error {error:.0e}",
        target="≤ 1e-15",
        met=error <= 1e-15,
    )
