"""Polynomials and tables, in forms whose terms do not cancel.

In powers of u, the Legendre polynomial of degree 50 has coefficients of 1e17 and values below 1. So a
polynomial in another basis is written as a product over its roots, unless its degree is low.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mdilr_explorer.integrand.from_python.formula.leaves import WRITTEN_OUT
from mdilr_explorer.integrand.from_python.unreadable import Unreadable
from mdilr_explorer.integrand.functions.record import load
from mdilr_explorer.integrand.tree import Call

from .stand_in import as_stand_in, depends_on_x, with_numbers
from .ufuncs import elementwise

_MOST_IN_POWERS, _MOST_DEGREE, _MOST_KNOTS = 6, 300, 64
# SciPy has eval_NAME and roots_NAME for each.
ORTHOGONAL = (
    "legendre chebyt chebyu chebyc chebys hermite hermitenorm laguerre genlaguerre jacobi gegenbauer "
    "sh_legendre sh_chebyt sh_chebyu sh_jacobi"
)


def horner(coefficients: Any, u: Any) -> Any:
    """The polynomial with these coefficients, the highest power first."""
    total = 0 * u
    for coefficient in coefficients:
        total = total * u + coefficient
    return total


def series(polynomial: Any, u: Any) -> Any:
    """The value of a Polynomial, Chebyshev or other series of np.polynomial."""
    offset, scale = polynomial.mapparms()
    return in_basis(type(polynomial), offset + scale * as_stand_in(u), polynomial.coef)


def in_basis(basis: Any, u: Any, c: Any) -> Any:
    """The series with the coefficients c in a basis of np.polynomial, as legval and its kin compute it."""
    if basis is np.polynomial.Polynomial:
        return horner(c[::-1], as_stand_in(u))
    polynomial = basis(with_numbers(c)).trim()
    if polynomial.degree() <= _MOST_IN_POWERS:
        return horner(polynomial.convert(kind=np.polynomial.Polynomial).coef[::-1], as_stand_in(u))
    _require_degree(polynomial.degree())
    return _from_roots(polynomial, polynomial.roots(), as_stand_in(u))


def orthogonal(name: str, degree: Any, *arguments: Any) -> Any:
    """SciPy's eval_NAME, whose last argument is the point."""
    *shapes, u = arguments
    if depends_on_x([degree, shapes]) or any(map(np.ndim, (degree, *shapes))):
        raise Unreadable(
            "it calls an orthogonal polynomial whose degree or parameters are not single numbers"
        )
    _require_degree(float(degree))
    parameters = int(degree), *map(float, shapes)
    roots = load(f"scipy.special.roots_{name}")(*parameters)[0] if parameters[0] else np.zeros(0)
    return _from_roots(partial(load(f"scipy.special.eval_{name}"), *parameters), roots, u)


def _require_degree(degree: float) -> None:
    if degree not in range(_MOST_DEGREE + 1):
        raise Unreadable(f"it calls a polynomial whose degree is not a whole number up to {_MOST_DEGREE}")


def _from_roots(polynomial: Callable[[Any], Any], roots: np.ndarray, u: Any) -> Any:
    """The polynomial as a product. Its constant factor is taken at the point that is furthest from a root."""
    places = np.linspace(-1, 1, 41)
    place = places[np.abs(places[:, None] - roots).min(axis=1, initial=1).argmax()]
    # Each factor is about 1 at that point, so that no partial product overflows.
    sizes = np.exp2(np.rint(np.log2(np.abs(place - roots))))
    constant = polynomial(place) / np.prod((place - roots) / sizes).real
    if len(roots) <= _MOST_IN_POWERS:
        return horner(constant * np.atleast_1d(np.poly(roots)) / sizes.prod(), u)
    factors = [
        ((u - root.real) ** 2 + root.imag**2) / size**2 if root.imag else (u - root.real) / size
        for root, size in zip(roots, sizes, strict=True)
        if root.imag >= 0
    ]
    if not depends_on_x(u):
        return constant * math.prod(factors)
    # The temporary call keeps the factors from being rolled up like those of a loop.
    return constant * elementwise(lambda *nodes: Call(WRITTEN_OUT, nodes), factors, factors[0].dtype)


def interpolated(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    """np.interp as a sum of hat functions, each of which is exactly 0 beyond the knots next to its own."""
    knots, heights, u = np.asarray(xp, dtype=float), np.asarray(fp, dtype=float), as_stand_in(x)
    if len(knots) > _MOST_KNOTS or not (np.diff(knots) > 0).all():
        raise Unreadable(
            f"it calls np.interp with over {_MOST_KNOTS} knots, or with knots that do not ascend"
        )
    total = 0 * u
    for k in np.flatnonzero(heights):
        rising, falling = [
            (u - knots[j]) / (knots[k] - knots[j]) if 0 <= j < len(knots) else 1.0 for j in (k - 1, k + 1)
        ]
        total = total + heights[k] * np.maximum(np.minimum(rising, falling), 0.0)
    total = total if left is None else np.where(u < knots[0], left, total)
    return total if right is None else np.where(u > knots[-1], right, total)
