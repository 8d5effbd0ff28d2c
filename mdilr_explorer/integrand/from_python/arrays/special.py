"""Elementwise functions of NumPy and SciPy, written in terms of those that the formula language has."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mdilr_explorer.integrand.functions.record import load

from .polynomials import ORTHOGONAL, orthogonal

_ROOT_TWO = math.sqrt(2)


def scipy_special(name: str, *arguments: Any) -> Any:
    return load(f"scipy.special.{name}")(*arguments)


def _rounded(u: Any) -> Any:
    """The nearest whole number, and of two the even one."""
    above = np.floor(u + 0.5)
    return above - (above == u + 0.5) * (above - 2 * np.floor(above / 2))


def _angle(y: Any, x: Any) -> Any:
    on_axis = np.sign(y) * (math.pi / 2)
    turn = np.where(y >= 0, math.pi, -math.pi) * (x < 0)
    return np.where(x == 0, on_axis, np.arctan(y / x) + turn)


def sinc(u: Any) -> Any:
    return np.where(u == 0, 1.0, np.sin(math.pi * u) / (math.pi * u))


def _log_gamma(u: Any) -> Any:
    return np.log(np.abs(scipy_special("gamma", u)))


# By the name of the ufunc. A function that has a record in the formula language is never looked up here.
# A smooth function is written without abs or max, which dimension iteration would take for a kink.
COMPOSITES: dict[str, Callable[..., Any]] = {
    "square": lambda u: u**2,
    "reciprocal": lambda u: 1 / u,
    "cbrt": lambda u: np.sign(u) * np.abs(u) ** (1 / 3),
    "exp2": lambda u: 2.0**u,
    "exp10": lambda u: 10.0**u,
    "log2": lambda u: np.log(u) / math.log(2),
    "log10": lambda u: np.log(u) / math.log(10),
    "logaddexp": lambda a, b: np.log(np.exp(a) + np.exp(b)),
    "hypot": lambda a, b: np.sqrt(a**2 + b**2),
    "arctan2": _angle,
    "arcsinh": lambda u: np.arctanh(u / np.sqrt(1 + u**2)),
    "arccosh": lambda u: np.log(u + np.sqrt((u - 1) * (u + 1))),
    "arctanh": lambda u: (np.log1p(u) - np.log1p(-u)) / 2,
    **dict.fromkeys(("deg2rad", "radians"), lambda u: u * (math.pi / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), lambda u: u * (180 / math.pi)),
    "ceil": lambda u: -np.floor(-u),
    "rint": _rounded,
    "floor_divide": lambda a, b: np.floor(a / b),
    "remainder": lambda a, b: a - b * np.floor(a / b),
    "fmod": lambda a, b: a - b * np.trunc(a / b),
    "copysign": lambda a, b: np.abs(a) * np.where(b < 0, -1.0, 1.0),
    "heaviside": lambda u, at_zero: 1.0 * (u > 0) + at_zero * (u == 0),
    "expit": lambda u: 1 / (1 + np.exp(-u)),
    "log_expit": lambda u: -np.log1p(np.exp(-u)),
    "logit": lambda u: np.log(u / (1 - u)),
    "erfinv": lambda u: scipy_special("ndtri", (1 + u) / 2) / _ROOT_TWO,
    "erfcinv": lambda u: -scipy_special("ndtri", u / 2) / _ROOT_TWO,
    "erfcx": lambda u: np.exp(u**2) * scipy_special("erfc", u),
    "log_ndtr": lambda u: np.log(scipy_special("ndtr", u)),
    **dict.fromkeys(("gammaln", "loggamma"), _log_gamma),
    "beta": lambda a, b: (
        scipy_special("gamma", a) * scipy_special("gamma", b) / scipy_special("gamma", a + b)
    ),
    "poch": lambda a, m: scipy_special("gamma", a + m) / scipy_special("gamma", a),
    "betaln": lambda a, b: _log_gamma(a) + _log_gamma(b) - _log_gamma(a + b),
    "xlogy": lambda a, b: np.where(a == 0, 0.0, a * np.log(b)),
    "xlog1py": lambda a, b: np.where(a == 0, 0.0, a * np.log1p(b)),
    "entr": lambda u: np.where(u == 0, 0.0, -u * np.log(u)),
    "exprel": lambda u: np.where(u == 0, 1.0, np.expm1(u) / u),
    "cosm1": lambda u: -2 * np.sin(u / 2) ** 2,
    **{f"eval_{name}": partial(orthogonal, name) for name in ORTHOGONAL.split()},
}
