"""Versions, for stand-in arrays, of the functions that NumPy's protocols do not reach.

np.asarray, math.exp, the built-in max and SciPy's densities all insist on real numbers. Each version here
calls the original unless an argument depends on x.
"""

import builtins
import math
from collections.abc import Callable
from functools import partial, reduce
from itertools import islice
from types import MethodType
from typing import Any

import numpy as np

from .arrays import linear
from .arrays.dispatch import ARRAY_FUNCTIONS, apply_function
from .arrays.polynomials import horner, in_basis, series
from .arrays.rewrites import call_version, compare_version
from .arrays.special import scipy_special
from .arrays.stand_in import StandIn, as_stand_in, depends_on_x, with_numbers
from .arrays.ufuncs import cast
from .distributions import distribution_version
from .unreadable import Unreadable

_SAME_IN_NUMPY = (
    "exp expm1 exp2 log1p log2 log10 sqrt cbrt sin cos tan sinh cosh tanh asin acos atan atan2 asinh acosh "
    "atanh fabs floor ceil trunc pow fmod copysign radians degrees isfinite isnan isinf"
)
_BASES = {
    "poly": "Polynomial",
    "cheb": "Chebyshev",
    "leg": "Legendre",
    "lag": "Laguerre",
    "herm": "Hermite",
    "herme": "HermiteE",
}


def _or_else(original: Any, version: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    return (version if depends_on_x([arguments, list(options.values())]) else original)(*arguments, **options)


def _rewritten(original: Any, version: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """`_or_else` for a version that has a formula of its own."""
    name = getattr(original, "__name__", type(original).__name__)
    if depends_on_x([arguments, list(options.values())]):
        return call_version(name, original, version, arguments, options)
    compare_version(name, original, version, arguments, options)
    return original(*with_numbers(arguments), **with_numbers(options))


def _as_array(value: Any, dtype: Any = None, *, ndmin: int = 0, copy: Any = None, order: Any = None) -> Any:
    array = as_stand_in(value) if dtype is None else cast(as_stand_in(value), dtype)
    array = array[(None,) * (ndmin - array.ndim)] if ndmin > array.ndim else array
    return np.copy(array) if copy else array


def _blank(make: Callable[..., np.ndarray], *arguments: Any, **options: Any) -> StandIn:
    return StandIn(make(*arguments, **options))


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return np.copy(np.broadcast_to(_as_array(fill_value, dtype), shape))


def _of_items(original: Any, combine: Callable[[Any, Any], Any], *arguments: Any, **options: Any) -> Any:
    """A function such as max or math.prod, which takes an iterable, or else several arguments."""
    if len(arguments) == 1:
        arguments = (list(arguments[0]),)
    items = arguments[0] if len(arguments) == 1 else arguments
    if options or not depends_on_x(items) or len(items) < 2:
        return original(*arguments, **options)
    return reduce(combine, items)


def _log_sum_exp(a: Any, axis: Any = None, b: Any = 1, keepdims: bool = False) -> Any:
    return np.log(np.sum(b * np.exp(as_stand_in(a)), axis=axis, keepdims=keepdims))


def _solve_triangular(
    a: Any, b: Any, trans: Any = 0, lower: bool = False, unit_diagonal: bool = False
) -> Any:
    triangle = np.tril(a, -1) if lower else np.triu(a, 1)
    triangle = triangle + np.diag(np.ones(len(a)) if unit_diagonal else np.diagonal(a))
    return linear.solve(triangle if trans in (0, "N") else triangle.T, b)


def _cholesky_solve(c_and_lower: Any, b: Any) -> Any:
    factor, lower = c_and_lower
    triangle = np.tril(factor) if lower else np.triu(factor).T
    return linear.solve(triangle @ triangle.T, b)


def _distances(first: Any, second: Any, metric: str = "euclidean") -> Any:
    if metric not in ("euclidean", "sqeuclidean"):
        raise Unreadable(f"it calls cdist with the metric {metric}")
    squares = np.sum((as_stand_in(first)[:, None] - as_stand_in(second)) ** 2, axis=-1)
    return np.sqrt(squares) if metric == "euclidean" else squares


def _of_complex(function: np.ufunc, z: Any) -> Any:
    return function(z + 0j)


def _vectorized(function: Callable[..., Any], *arguments: Any) -> Any:
    arrays = np.broadcast_arrays(*map(as_stand_in, arguments))
    values = [function(*(array[place] for array in arrays)) for place in np.ndindex(arrays[0].shape)]
    return as_stand_in(values).reshape(arrays[0].shape)


# By the name of the package and that of the function.
_VERSIONS: dict[tuple[str, str], Callable[..., Any]] = {
    **{("math", name): getattr(np, name) for name in _SAME_IN_NUMPY.split()},
    **{("math", name): partial(scipy_special, name) for name in ("erf", "erfc", "gamma")},
    ("math", "lgamma"): partial(scipy_special, "gammaln"),
    ("math", "log"): lambda u, base=None: np.log(u) if base is None else np.log(u) / np.log(base),
    ("math", "hypot"): lambda *sides: np.sqrt(sum(side**2 for side in sides)),
    ("math", "dist"): lambda p, q: linear.norm(as_stand_in(p) - as_stand_in(q)),
    **{
        ("numpy", f"{name}val"): partial(in_basis, getattr(np.polynomial, kind))
        for name, kind in _BASES.items()
    },
    **{("cmath", name): partial(_of_complex, getattr(np, name)) for name in ("exp", "log", "sqrt")},
    ("scipy", "logsumexp"): _log_sum_exp,
    ("scipy", "softmax"): lambda x, axis=None: np.exp(x) / np.sum(np.exp(x), axis=axis, keepdims=True),
    ("scipy", "norm"): linear.norm,
    ("scipy", "solve"): linear.solve,
    ("scipy", "solve_triangular"): _solve_triangular,
    ("scipy", "cho_solve"): _cholesky_solve,
    ("scipy", "trapezoid"): np.trapezoid,
    ("scipy", "sinc"): np.sinc,
    ("scipy", "cdist"): _distances,
    ("scipy", "scale"): lambda sample, l_bounds, u_bounds: (
        sample * np.subtract(u_bounds, l_bounds) + l_bounds
    ),
}
_OVER_ITEMS: dict[Any, Callable[[Any, Any], Any]] = {
    builtins.max: np.maximum,
    builtins.min: np.minimum,
    builtins.all: np.logical_and,
    builtins.any: np.logical_or,
    math.fsum: lambda total, term: np.add(total, term, dtype=float),
}
_CONVERTERS: dict[Any, Any] = {
    **dict.fromkeys((np.asarray, np.asanyarray, np.ascontiguousarray), _as_array),
    np.array: partial(_as_array, copy=True),
}
_BLANKS = {np.zeros: np.zeros, np.ones: np.ones, np.empty: np.zeros}


def replacement_for(function: Any, adapt: Callable[[Any], Any]) -> Callable[..., Any] | None:
    """The version of a library's function, or None. `adapt` prepares a user's function that it holds."""
    version: Callable[..., Any] | None
    if isinstance(function, np.vectorize) and function.signature is None:
        return partial(_or_else, function, partial(_vectorized, adapt(function.pyfunc)))
    if type(function) is np.poly1d:
        version = partial(horner, function.coeffs)
    elif hasattr(function, "mapparms"):
        version = partial(series, function)
    elif isinstance(function, MethodType):
        version = distribution_version(function)
    elif isinstance(getattr(function, "__self__", function), np.ufunc):
        return partial(_or_else, function, partial(_with_gathered, function))
    elif not hasattr(function, "__name__") or getattr(function, "__hash__", None) is None:
        return None
    elif function in _OVER_ITEMS:
        return partial(_of_items, function, _OVER_ITEMS[function])
    elif function in _BLANKS:
        return partial(_blank, _BLANKS[function])
    elif function is np.full:
        return _full
    elif function is np.fromiter:
        return lambda items, dtype, count=-1: _as_array(
            list(islice(items, None if count < 0 else count)), dtype
        )
    elif function in ARRAY_FUNCTIONS:
        return partial(_or_else, function, partial(_applied, function))
    elif function in _CONVERTERS:
        return partial(_or_else, function, _CONVERTERS[function])
    else:
        package = (getattr(function, "__module__", None) or "").partition(".")[0]
        version = _VERSIONS.get((package, function.__name__))
    return None if version is None else partial(_rewritten, function, version)


def _with_gathered(ufunc: Any, *arguments: Any, **options: Any) -> Any:
    """A list of stand-ins hides them from NumPy's protocols, so each such list becomes one stand-in."""
    return ufunc(*(as_stand_in(value) if depends_on_x(value) else value for value in arguments), **options)


def _applied(function: Any, *arguments: Any, **options: Any) -> Any:
    return apply_function(function, arguments, options)


def number_type(original: type) -> type:
    """A stand-in for float, int or np.float64, which converts stand-ins and is otherwise that type."""

    class NumberType(type):
        def __call__(cls, value: Any = 0, *base: Any) -> Any:
            if not depends_on_x(value):
                return original(value, *base)
            return cast(as_stand_in(value), original)

        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(value, original)

    # NumPy takes any class with a `dtype` attribute for that data type.
    return NumberType(original.__name__, (), {"dtype": np.dtype(original)})
