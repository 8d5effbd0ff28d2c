"""Dimension iteration on a grid."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import teneva
from threadpoolctl import threadpool_limits

import mdilr_explorer as mx
from mdilr_explorer.engine.warm_up import warm_up

from .formulas import Function, require_close, squares, unseen
from .harness import Row, best_seconds, format_seconds, speedup, within

_D, _CELLS = 100, 10
_ACCURACY = 1e-9
_MAX_RANK = 16
_SLIDER_TICK = 0.05
_INTEGRANDS: dict[str, Function] = {
    "exp(-sum(x[i]^2)/2)": lambda x: np.exp(-squares(x) / 2),
    "cos(2*sum(x[i]))": lambda x: np.cos(2 * x.sum(axis=1)),
    "1/(1+sum(x[i]))": lambda x: 1 / (1 + x.sum(axis=1)),
}
# Those that the paper takes to d = 1000.
_PAPER = ("alternating", "product_peak")


def measure() -> Iterator[Row]:
    warm_up()
    for formula, function in _INTEGRANDS.items():
        yield _against_cross(formula, function)
    product = "prod(1/(1+(x[i]-0.5)^2/i))"
    for d in (1000, 10_000):
        seconds, baseline = (best_seconds(partial(_ours, product, _grid(_CELLS, k))) for k in (10 * d, d))
        yield within(f"Ten times d: `{product}`, d = {10 * d:,}", seconds, f"d = {d:,}", baseline, at_most=15)
    for name in _PAPER:
        seconds = best_seconds(partial(_ours, mx.catalogue[name].formula, _grid(8, 1000)))
        yield Row(
            work=f"The paper's `{name}` from its text, d = 1000, a = 8",
            ours=format_seconds(seconds),
            target=f"≤ {format_seconds(_SLIDER_TICK)}",
            met=seconds <= _SLIDER_TICK,
        )


def _grid(cells: int, d: int) -> mx.Lattice:
    return mx.korobov(cells**d, cells, d)


def _ours(formula: str, lattice: mx.Lattice) -> float:
    return mx.integrate(unseen(formula), lattice, rule="improved", method="mdi").value


def _cross(function: Function, rank: int) -> float:
    """One sweep at a fixed rank, which is the least that TT-cross can do."""
    start = teneva.rand([_CELLS] * _D, rank, seed=0)
    train = teneva.cross(lambda cells: function((cells + 0.5) / _CELLS), start, nswp=1, dr_min=0, dr_max=0)
    return float(teneva.mean(train))


def _against_cross(formula: str, function: Function) -> Row:
    """The peer is told the least rank that is enough; the search for it is not timed."""
    ours = partial(_ours, formula, _grid(_CELLS, _D))
    value = ours()
    with threadpool_limits(1):  # Its matrices are so small that BLAS threads only slow it down.
        for rank in range(1, _MAX_RANK + 1):
            if abs((found := _cross(function, rank)) - value) <= _ACCURACY * abs(value):
                break
        require_close(found, value, _ACCURACY, "TT-cross")
        theirs = best_seconds(partial(_cross, function, rank))
    work = f"`{formula}`, {_CELLS}^{_D} nodes"
    return speedup(work, best_seconds(ours), f"TT-cross, rank {rank}", theirs, at_least=20)
