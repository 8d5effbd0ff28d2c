"""What the engine's benchmarks share: fresh formulas, and integrands in tuned NumPy for the peers."""

import math
from collections.abc import Callable
from itertools import count

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

Floats = NDArray[np.float64]
Function = Callable[[Floats], Floats]

_serial = count(1)


def unseen(formula: str) -> str:
    """The same value to rounding, from a text and a tree that no cache has met."""
    return f"1.{next(_serial):024d}*({formula})"


def squares(x: Floats) -> Floats:
    return np.einsum("ij,ij->i", x, x)


def affine(x: Floats, scale: Floats | float, offset: Floats | float) -> Floats:
    """scale·x + offset, with one temporary array."""
    y = x * scale
    y += offset
    return y


def catalogue_in_numpy(d: int) -> dict[str, Function]:
    """The Genz families and Keister's integrand, as the catalogue defines them."""
    c = 1 / np.arange(1, d + 1)
    phase, five, five_w, three, three_w = 1 - 2 * c.sum(), 5 * c, -2 * c, 3 * c, -1.2 * c

    def product_peak(x: Floats) -> Floats:
        y = affine(x, five, five_w)
        y *= y
        y += 1
        return 1 / y.prod(axis=1)

    return {
        "genz_oscillatory": lambda x: np.cos(phase + 4 * (x @ c)),
        "genz_product_peak": product_peak,
        "genz_corner_peak": lambda x: (1 + 4 / d * (x @ c)) ** -(d + 1),
        "genz_gaussian": lambda x: np.exp(-squares(affine(x, three, three_w))),
        "genz_continuous": lambda x: np.exp(-4 * (np.abs(x - 0.4) @ c)),
        "genz_discontinuous": lambda x: (x[:, 0] < 1 / 3) * (x[:, 1] < 2 / 3) * np.exp(x @ c),
        "keister": lambda x: math.pi ** (d / 2) * np.cos(np.sqrt(squares(ndtri(x)) / 2)),
    }


def require_close(found: float, expected: float, tolerance: float, what: str) -> None:
    """A time counts only if it bought the right number."""
    if not abs(found - expected) <= tolerance * abs(expected):
        raise AssertionError(f"{what} gives {found}, where {expected} was expected.")
