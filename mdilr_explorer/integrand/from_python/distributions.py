"""Versions, for stand-in arrays, of the methods of SciPy's most common distributions."""

import math
from collections.abc import Callable
from functools import partial
from types import MethodType
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.integrand.functions.record import load

from .arrays.linear import inverse
from .arrays.special import scipy_special
from .arrays.stand_in import as_stand_in, depends_on_x, with_numbers
from .unreadable import Unreadable

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_LARGE_SHAPE = 30
_METHODS = ("pdf", "logpdf", "cdf", "logcdf", "sf", "ppf", "isf")


class _Standard(NamedTuple):
    """A distribution with loc = 0 and scale = 1. Each function takes its `shapes` after the point."""

    pdf: Callable[..., Any]
    cdf: Callable[..., Any] | None = None
    sf: Callable[..., Any] | None = None
    ppf: Callable[..., Any] | None = None
    isf: Callable[..., Any] | None = None
    logpdf: Callable[..., Any] | None = None
    shapes: tuple[str, ...] = ()


def _normal_pdf(z: Any) -> Any:
    return np.exp(-(z**2) / 2) / _ROOT_TWO_PI


def _is_large(shape: Any) -> bool:
    """Whether the factors of a density are huge and cancel, so that it is better written around its mean."""
    return not depends_on_x(shape) and bool(np.min(shape) > _LARGE_SHAPE)


def _gamma_pdf(z: Any, a: Any) -> Any:
    if _is_large(a):
        stirling = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / a**2) / a**2) / a**2) / a
        density = np.exp((a - 1) * np.log(z / a) + (a - z) - stirling) / np.sqrt(2 * math.pi * a)
    else:
        density = z ** (a - 1) * np.exp(-z - scipy_special("gammaln", a))
    return np.where(z >= 0, density, 0.0)


def _beta_pdf(z: Any, a: Any, b: Any) -> Any:
    if _is_large(a + b):
        mean = 1 - (1 - a / (a + b))  # Rounded so that 1 − mean is exact.
        height = load("scipy.stats.beta").pdf(*with_numbers((mean, a, b)))
        logs = scipy_special("xlogy", a - 1, z / mean) + scipy_special("xlogy", b - 1, (1 - z) / (1 - mean))
        density = height * np.exp(logs)
    else:
        density = z ** (a - 1) * (1 - z) ** (b - 1) * np.exp(-scipy_special("betaln", a, b))
    return np.where((z >= 0) & (z <= 1), density, 0.0)


def _student_logpdf(z: Any, df: Any) -> Any:
    """With many degrees of freedom, a difference of log Γ would cancel, and so would 1 + z²/df."""
    return np.log(scipy_special("poch", df / 2, 0.5) / np.sqrt(df * math.pi)) - (df + 1) / 2 * np.log1p(
        z**2 / df
    )


_ndtr, _ndtri = partial(scipy_special, "ndtr"), partial(scipy_special, "ndtri")
# By the name of SciPy's class.
_STANDARD = {
    "norm_gen": _Standard(
        pdf=_normal_pdf,
        logpdf=lambda z: -(z**2) / 2 - math.log(_ROOT_TWO_PI),
        cdf=_ndtr,
        sf=lambda z: _ndtr(-z),
        ppf=_ndtri,
        isf=lambda q: -_ndtri(q),
    ),
    "lognorm_gen": _Standard(
        pdf=lambda z, s: np.where(z > 0, _normal_pdf(np.log(z) / s) / (s * z), 0.0),
        cdf=lambda z, s: np.where(z > 0, _ndtr(np.log(z) / s), 0.0),
        sf=lambda z, s: np.where(z > 0, _ndtr(-np.log(z) / s), 1.0),
        ppf=lambda q, s: np.exp(s * _ndtri(q)),
        isf=lambda q, s: np.exp(-s * _ndtri(q)),
        shapes=("s",),
    ),
    "uniform_gen": _Standard(
        pdf=lambda z: 1.0 * ((z >= 0) & (z <= 1)),
        cdf=lambda z: np.clip(z, 0, 1),
        sf=lambda z: np.clip(1 - z, 0, 1),
        ppf=lambda q: q,
        isf=lambda q: 1 - q,
    ),
    "expon_gen": _Standard(
        pdf=lambda z: np.where(z >= 0, np.exp(-z), 0.0),
        cdf=lambda z: -np.expm1(-np.maximum(z, 0)),
        sf=lambda z: np.exp(-np.maximum(z, 0)),
        ppf=lambda q: -np.log1p(-q),
        isf=lambda q: -np.log(q),
    ),
    "logistic_gen": _Standard(
        pdf=lambda z: 1 / (2 * np.cosh(z / 2)) ** 2,
        cdf=lambda z: 1 / (1 + np.exp(-z)),
        sf=lambda z: 1 / (1 + np.exp(z)),
        ppf=lambda q: np.log(q / (1 - q)),
        isf=lambda q: np.log((1 - q) / q),
    ),
    "cauchy_gen": _Standard(pdf=lambda z: 1 / (math.pi * (1 + z**2))),
    "laplace_gen": _Standard(pdf=lambda z: np.exp(-np.abs(z)) / 2),
    "gamma_gen": _Standard(pdf=_gamma_pdf, shapes=("a",)),
    "chi2_gen": _Standard(pdf=lambda z, df: _gamma_pdf(z / 2, df / 2) / 2, shapes=("df",)),
    "beta_gen": _Standard(pdf=_beta_pdf, shapes=("a", "b")),
    "t_gen": _Standard(
        pdf=lambda z, df: np.exp(_student_logpdf(z, df)), logpdf=_student_logpdf, shapes=("df",)
    ),
}


def _univariate(standard: _Standard, method: str, x: Any, /, *arguments: Any, **options: Any) -> Any:
    if getattr(standard, method.removeprefix("log")) is None:
        raise Unreadable(f"it calls the {method} of a distribution of which only the density can be read")
    given = dict(zip((*standard.shapes, "loc", "scale"), arguments, strict=False)) | options
    shapes = [as_stand_in(given[name]) for name in standard.shapes]
    x, loc, scale = map(as_stand_in, (x, given.get("loc", 0), given.get("scale", 1)))
    if method in ("ppf", "isf"):
        return loc + scale * getattr(standard, method)(x, *shapes)
    z = (x - loc) / scale
    if method == "logpdf" and standard.logpdf is not None:
        return standard.logpdf(z, *shapes) - np.log(scale)
    value = getattr(standard, method.removeprefix("log"))(z, *shapes)
    value = value / scale if method.endswith("pdf") else value
    return np.log(value) if method.startswith("log") else value


def _multivariate_normal(frozen: Any, method: str, x: Any) -> Any:
    points = as_stand_in(x)
    if frozen.dim == 1 and points.ndim < 2:
        points = points[..., None]
    deviations, precision = points - frozen.mean, inverse(frozen.cov)
    exponent = frozen.logpdf(frozen.mean) - np.sum((deviations @ precision) * deviations, axis=-1) / 2
    return np.exp(exponent) if method == "pdf" else exponent


def distribution_version(method: MethodType) -> Callable[..., Any] | None:
    """The version of a method of a distribution, frozen or not, or None if there is none."""
    owner: Any = method.__self__
    kind, name = type(owner).__name__, getattr(method, "__name__", "")
    if name in _METHODS and kind in _STANDARD:
        return partial(_univariate, _STANDARD[kind], name)
    if name in _METHODS and (standard := _STANDARD.get(type(getattr(owner, "dist", None)).__name__)):
        return lambda x: _univariate(standard, name, x, *owner.args, **owner.kwds)
    if name in ("pdf", "logpdf") and kind == "multivariate_normal_frozen":
        return partial(_multivariate_normal, owner, name)
    if name in ("pdf", "logpdf") and kind == "multivariate_normal_gen":
        return lambda x, *shape, **options: _multivariate_normal(owner(*shape, **options), name, x)
    return None
