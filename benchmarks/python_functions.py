"""Python functions, whose formulas are read."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import erf

import mdilr_explorer as mx
from mdilr_explorer.engine.warm_up import warm_up

from .formulas import Floats, require_close, unseen
from .harness import Row, best_seconds, within

_D = 1000
_ACCURACY = 1e-10
_GAUSSIAN = "exp(-sum((0.1 + i/(2*d))^2 * (x[i] - 0.3 - i/(3*d))^2))"


def measure() -> Iterator[Row]:
    warm_up()
    work = "`quad` of `np.exp(-np.sum(c**2*(x-w)**2, axis=1))`"
    seconds = best_seconds(partial(_gaussian, _D))
    formula = best_seconds(lambda: mx.quad(unseen(_GAUSSIAN), _D, rtol=_ACCURACY))
    yield within(f"{work}, d = {_D:,}", seconds, "the same formula", formula, at_most=3)
    larger = best_seconds(partial(_gaussian, 10 * _D))
    yield within(f"Ten times d: the same, d = {10 * _D:,}", larger, f"d = {_D:,}", seconds, at_most=15)
    larger, smaller = (best_seconds(partial(_sobol, d)) for d in (_D, _D // 10))
    work = f"Ten times d: Sobol's g as a loop over the columns, d = {_D:,}"
    yield within(work, larger, f"d = {_D // 10:,}", smaller, at_most=15)


def _gaussian(d: int) -> None:
    steps = np.arange(1, d + 1) / d
    c, w = 0.1 + steps / 2, 0.3 + steps / 3
    value = mx.quad(lambda x: np.exp(-np.sum(c**2 * (x - w) ** 2, axis=1)), d, rtol=_ACCURACY).value
    exact = np.prod(np.sqrt(np.pi) / (2 * c) * (erf(c * w) + erf(c * (1 - w))))
    require_close(value, exact, _ACCURACY, "The Gaussian")


def _sobol(d: int) -> None:
    def g(x: Floats) -> Floats:
        product = np.ones(len(x))
        for j in range(d):
            product *= (np.abs(4 * x[:, j] - 2) + j) / (1 + j)
        return product

    require_close(mx.quad(g, d, rtol=_ACCURACY).value, 1, _ACCURACY, "Sobol's g")
