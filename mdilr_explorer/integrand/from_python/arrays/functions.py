"""NumPy's functions on whole arrays, for stand-ins. Each takes NumPy's own arguments, or the usual ones."""

import copy
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mdilr_explorer.integrand.from_python.unreadable import Unreadable

from . import linear
from .linear import accumulated, axes_of, reduced
from .polynomials import horner, interpolated
from .special import sinc
from .stand_in import StandIn, TruePlaces, as_stand_in, depends_on_x, joined, with_numbers
from .ufuncs import cast, complex_part, where

# Functions that only move the entries of their first argument about.
_REARRANGING = (
    "reshape ravel transpose swapaxes moveaxis squeeze expand_dims flip fliplr flipud roll repeat tile take "
    "delete diagonal broadcast_to atleast_1d atleast_2d atleast_3d compress"
)
_SPLITTING = "split array_split hsplit"
# Functions that put together the arrays in their first argument.
_JOINING = "concatenate stack hstack vstack dstack column_stack"


def _rearranging(function: Any, array: Any, *arguments: Any, **options: Any) -> Any:
    if depends_on_x([arguments, list(options.values())]):
        raise Unreadable(f"it gives np.{function.__name__} an argument that depends on x")
    arguments = with_numbers(arguments)
    return as_stand_in(array).rearranged(lambda places: function(places, *arguments, **options))


def _splitting(function: Any, array: Any, *arguments: Any, **options: Any) -> list[Any]:
    def part(place: int, places: np.ndarray) -> np.ndarray:
        return function(places, *arguments, **options)[place]

    count = len(function(np.broadcast_to(0, array.shape), *arguments, **options))
    return [array.rearranged(partial(part, place)) for place in range(count)]


def _joining(function: Any, arrays: Any, axis: Any = ...) -> StandIn:
    return joined(function if axis is ... else partial(function, axis=axis), arrays)


def _count(a: Any, axis: Any) -> int:
    array = as_stand_in(a)
    return math.prod(array.shape[each] for each in axes_of(array, axis))


def _mean(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    return reduced("sum", a, axis, dtype, keepdims=keepdims) / _count(a, axis)


def _variance(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    deviations = as_stand_in(a) - _mean(a, axis, keepdims=True)
    return reduced("sum", deviations**2, axis, keepdims=keepdims) / (_count(a, axis) - ddof)


def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(a, axis)
    array, weights = as_stand_in(a), as_stand_in(weights)
    if weights.shape != array.shape:
        return np.moveaxis(array, axis, -1) @ weights / weights.sum()
    return reduced("sum", array * weights, axis) / reduced("sum", weights, axis)


def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    array = np.moveaxis(as_stand_in(a), axis, -1)
    parts = [array]
    for place, end in ((0, prepend), (2, append)):
        if end is not None:
            end = as_stand_in(end)
            end = np.moveaxis(end, axis, -1) if end.ndim else np.broadcast_to(end, (*array.shape[:-1], 1))
            parts.insert(place, end)
    array = np.concatenate(parts, axis=-1) if len(parts) > 1 else array
    for _ in range(n):
        array = array[..., 1:] != array[..., :-1] if array.dtype == bool else array[..., 1:] - array[..., :-1]
    return np.moveaxis(array, -1, axis)


def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    heights = np.moveaxis(as_stand_in(y), axis, -1)
    if x is not None:
        x = as_stand_in(x)
        dx = np.diff(x if x.ndim == 1 else np.moveaxis(x, axis, -1))
    return reduced("sum", dx * (heights[..., 1:] + heights[..., :-1]) / 2, -1)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    array, low, high = as_stand_in(a), a_min if min is None else min, a_max if max is None else max
    array = array if low is None else np.maximum(array, low)
    return array if high is None else np.minimum(array, high)


def _is_close(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return np.abs(as_stand_in(a) - b) <= atol + rtol * np.abs(b)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


def _piecewise(x: Any, condlist: Any, funclist: Any) -> Any:
    """The last condition that holds decides. A spare entry of `funclist` is the value where none does."""
    conditions = condlist if type(condlist) in (list, tuple) else [condlist]
    values = [piece(x) if callable(piece) else piece for piece in funclist]
    default = values.pop() if len(values) > len(conditions) else 0
    return cast(_select(conditions[::-1], values[::-1], default), as_stand_in(x).dtype)


def _pad(array: Any, pad_width: Any, mode: str = "constant", constant_values: Any = 0) -> Any:
    if mode in ("edge", "wrap", "reflect", "symmetric"):
        return _rearranging(np.pad, array, pad_width, mode)
    if mode != "constant" or np.ndim(constant_values):
        raise Unreadable("it calls np.pad with values of its own")
    return joined(
        lambda parts: np.pad(parts[0], pad_width, constant_values=parts[1]), [array, constant_values]
    )


def _insert(arr: Any, obj: Any, values: Any, axis: Any = None) -> StandIn:
    return joined(lambda parts: np.insert(parts[0], obj, parts[1], axis), [arr, values])


def _append(arr: Any, values: Any, axis: Any = None) -> StandIn:
    return joined(lambda parts: np.append(parts[0], parts[1], axis), [arr, values])


def _full_like(a: Any, fill_value: Any, dtype: Any = None, shape: Any = None) -> StandIn:
    array = as_stand_in(a)
    result = StandIn(
        np.zeros(array.shape if shape is None else shape, array.dtype if dtype is None else dtype)
    )
    result[...] = fill_value
    return result


def _triangle(function: Any, m: Any, k: int = 0) -> StandIn:
    return where(function(np.ones(m.shape[-2:], dtype=bool), k), m, 0)


def _diag(v: Any, k: int = 0) -> Any:
    if v.ndim == 2:
        return np.diagonal(v, k)
    # The diagonal is taken from the first part, and the rest from the second.
    return joined(lambda parts: np.diag(parts[0] - parts[1], k) + parts[1], [v, 0])


def _apply_along_axis(func1d: Any, axis: int, arr: Any, *arguments: Any, **options: Any) -> Any:
    lines = np.moveaxis(as_stand_in(arr), axis, -1)
    values = [func1d(lines[place], *arguments, **options) for place in np.ndindex(lines.shape[:-1])]
    if any(np.ndim(value) for value in values):
        raise Unreadable("it calls np.apply_along_axis with a function that returns arrays")
    return as_stand_in(values).reshape(lines.shape[:-1])


def _broadcast_arrays(*arrays: Any) -> tuple[Any, ...]:
    shape = np.broadcast_shapes(*(as_stand_in(array).shape for array in arrays))
    return tuple(np.broadcast_to(as_stand_in(array), shape) for array in arrays)


def _each(names: str, handler: Callable[..., Any]) -> dict[Any, Callable[..., Any]]:
    return {getattr(np, name): partial(handler, getattr(np, name)) for name in names.split()}


# Without types: mypy would spend half a minute on finding one for so many overloaded functions.
_numpy: Any = np
ARRAY_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **_each(_REARRANGING, _rearranging),
    **_each(_SPLITTING, _splitting),
    **_each(_JOINING, _joining),
    **_each("tril triu", _triangle),
    _numpy.sum: partial(reduced, "sum"),
    _numpy.prod: partial(reduced, "prod"),
    **dict.fromkeys((_numpy.max, _numpy.amax), partial(reduced, "max")),
    **dict.fromkeys((_numpy.min, _numpy.amin), partial(reduced, "min")),
    _numpy.ptp: lambda a, axis=None: reduced("max", a, axis) - reduced("min", a, axis),
    _numpy.all: linear.all_along,
    _numpy.any: linear.any_along,
    _numpy.count_nonzero: lambda a, axis=None: reduced("sum", cast(as_stand_in(a), bool), axis),
    _numpy.mean: _mean,
    _numpy.average: _average,
    _numpy.var: _variance,
    _numpy.std: lambda *arguments, **options: np.sqrt(_variance(*arguments, **options)),
    _numpy.cumsum: partial(accumulated, "sum"),
    _numpy.cumprod: partial(accumulated, "prod"),
    _numpy.diff: _diff,
    _numpy.trapezoid: _trapezoid,
    _numpy.trace: lambda a, offset=0, axis1=0, axis2=1: reduced(
        "sum", np.diagonal(a, offset, axis1, axis2), -1
    ),
    _numpy.diag: _diag,
    _numpy.einsum: linear.einsum,
    _numpy.dot: linear.dot,
    _numpy.linalg.matmul: linear.matmul,
    _numpy.inner: linear.inner,
    _numpy.vdot: lambda a, b: linear.dot(as_stand_in(a).ravel(), as_stand_in(b).ravel()),
    _numpy.outer: lambda a, b: linear.tensordot(as_stand_in(a).ravel(), as_stand_in(b).ravel(), 0),
    _numpy.tensordot: linear.tensordot,
    _numpy.linalg.vecdot: linear.vecdot,
    _numpy.linalg.norm: linear.norm,
    _numpy.linalg.vector_norm: linear.vector_norm,
    _numpy.linalg.det: linear.determinant,
    **dict.fromkeys((_numpy.cross, _numpy.linalg.cross), linear.cross),
    _numpy.linalg.solve: linear.solve,
    _numpy.where: lambda condition, *values: (
        where(condition, *values) if values else (TruePlaces(condition),)
    ),
    _numpy.nonzero: lambda a: (TruePlaces(a),),
    _numpy.flatnonzero: TruePlaces,
    _numpy.select: _select,
    _numpy.piecewise: _piecewise,
    _numpy.isclose: _is_close,
    _numpy.allclose: lambda *arguments, **options: linear.all_along(_is_close(*arguments, **options)),
    _numpy.clip: _clip,
    _numpy.interp: interpolated,
    _numpy.sinc: sinc,
    _numpy.polyval: horner,
    **dict.fromkeys(
        (np.round, np.around), lambda a, decimals=0: np.rint(a * 10.0**decimals) / 10.0**decimals
    ),
    **{getattr(np, name): partial(complex_part, name) for name in ("real", "imag", "angle")},
    _numpy.pad: _pad,
    _numpy.insert: _insert,
    _numpy.append: _append,
    _numpy.full_like: _full_like,
    _numpy.ones_like: lambda a, dtype=None, shape=None: _full_like(a, 1, dtype, shape),
    **dict.fromkeys(
        (np.zeros_like, np.empty_like), lambda a, dtype=None, shape=None: _full_like(a, 0, dtype, shape)
    ),
    _numpy.copy: lambda a, order=None: copy.copy(as_stand_in(a)),
    _numpy.astype: lambda x, dtype, copy=True: np.copy(cast(x, dtype)) if copy else cast(x, dtype),
    _numpy.shape: lambda a: as_stand_in(a).shape,
    _numpy.ndim: lambda a: as_stand_in(a).ndim,
    _numpy.size: lambda a, axis=None: _count(a, axis),
    _numpy.iscomplexobj: lambda x: as_stand_in(x).dtype.kind == "c",
    _numpy.apply_along_axis: _apply_along_axis,
    _numpy.broadcast_arrays: _broadcast_arrays,
}
