"""Route what NumPy does with a `StandIn` to the tables of functions, or to NumPy if nothing depends on x."""

import sys
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np

from mdilr_explorer.integrand.from_python.unreadable import Unreadable

from . import linear
from .functions import ARRAY_FUNCTIONS
from .rewrites import call_version, compare_version
from .special import COMPOSITES
from .stand_in import StandIn, as_stand_in, depends_on_x, with_numbers
from .ufuncs import basic_ufunc, cast, elementwise, result_type, where

# The real arrays that a run has written formulas to, with their values before. The reader puts those back.
overwritten: ContextVar[list[tuple[np.ndarray, np.ndarray]]] = ContextVar("overwritten")
_REDUCING = {np.add: "sum", np.multiply: "prod", np.maximum: "max", np.minimum: "min"}
_REDUCING_LOGIC = {np.logical_and: linear.all_along, np.logical_or: linear.any_along}
_ON_VECTORS: dict[str, Callable[..., Any]] = {"matmul": linear.matmul, "vecdot": linear.vecdot}
# The methods of an array that mean the same as NumPy's function of that name.
_LIKE_FUNCTIONS = (
    "sum prod mean var std max min all any cumsum cumprod dot clip round squeeze swapaxes take repeat "
    "diagonal trace copy astype conj conjugate"
)


def _writable(result: Any) -> Any:
    """A real result as a stand-in again, since the function may go on to assign formulas to it."""
    return StandIn(result) if type(result) is np.ndarray and result.ndim else result


def _on_numbers(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    if depends_on_x([arguments, list(options.values())]):
        raise Unreadable(f"it calls {function.__name__}")
    return _writable(function(*with_numbers(arguments), **with_numbers(options)))


def _name_of(ufunc: np.ufunc) -> str | None:
    """How a user writes this ufunc, or None unless it is NumPy's or SciPy's own."""
    for prefix, module in (("np", np), ("scipy.special", sys.modules.get("scipy.special"))):
        if getattr(module, ufunc.__name__, None) is ufunc:
            return f"{prefix}.{ufunc.__name__}"
    return None


def apply_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    (out,) = options.pop("out", None) or (None,)
    if not depends_on_x([inputs, list(options.values())]):
        kept = (
            {"out": np.array(out)} if "where" in options and out is not None and not depends_on_x(out) else {}
        )
        result = _on_numbers(getattr(ufunc, method), *inputs, **options, **kept)
        if method == "__call__" and ufunc.__name__ in COMPOSITES and not options:
            compare_version(ufunc.__name__, ufunc, partial(_composite, ufunc), inputs, {})
    elif method == "__call__":
        result = _called(ufunc, inputs, options, out)
    else:
        result = _ufunc_method(ufunc, method, inputs, options)
    if out is None or not out.shape:  # A NumPy scalar is never changed in place.
        return result
    if type(out) is StandIn or not depends_on_x(result):
        out[...] = result if type(out) is StandIn else with_numbers(result)
        return out
    if out.base is not None or out.dtype.kind != "f":
        raise Unreadable("it stores a value in a plain array")
    # In `total += term`, Python binds `total` to what is returned. But another name may still refer to the
    # real array, which cannot hold a formula. NaN in it makes any use of that name end the reading.
    overwritten.get().append((out, out.copy()))
    out[...] = np.nan
    return np.copy(np.broadcast_to(cast(result, out.dtype), out.shape))


def _composite(ufunc: np.ufunc, *inputs: Any) -> Any:
    operands = map(as_stand_in, inputs)
    return COMPOSITES[ufunc.__name__](*(cast(u, np.result_type(u.dtype, float)) for u in operands))


def _called(ufunc: np.ufunc, inputs: tuple[Any, ...], options: dict[str, Any], out: Any) -> Any:
    name, written = ufunc.__name__, _name_of(ufunc)
    if name in _ON_VECTORS:
        return _ON_VECTORS[name](*inputs, **options)
    if (dtype := options.pop("dtype", None)) is not None:
        inputs = tuple(cast(as_stand_in(operand), dtype) for operand in inputs)
    mask = options.pop("where", True)
    if written is None or options or (mask is not True and out is None):
        raise Unreadable(f"it calls {written or name}" + "".join(f" with {key}=" for key in options))
    result = basic_ufunc(ufunc, inputs)
    if result is None and name in COMPOSITES:
        result = elementwise(lambda u: u, [_composite(ufunc, *inputs)], result_type(ufunc, inputs))
    if result is None:
        raise Unreadable(f"it calls {written}")
    return result if mask is True else where(mask, result, out)


def _ufunc_method(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    options = {"axis": 0} | {name: value for name, value in options.items() if name != "dtype" or value}
    if method == "reduce" and ufunc in _REDUCING:
        return linear.reduced(_REDUCING[ufunc], *inputs, **options)
    if method == "reduce" and ufunc in _REDUCING_LOGIC:
        return _REDUCING_LOGIC[ufunc](*inputs, **options)
    if method == "accumulate" and ufunc in _REDUCING:
        return linear.accumulated(_REDUCING[ufunc], *inputs, **options)
    if method == "outer":
        left, right = map(as_stand_in, inputs)
        return ufunc(left[(..., *[None] * right.ndim)], right)
    raise Unreadable(f"it calls {_name_of(ufunc) or ufunc.__name__}.{method}")


def apply_function(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if not depends_on_x([arguments, list(options.values())]):
        return _on_numbers(function, *arguments, **options)
    name = f"{function.__module__.replace('numpy', 'np')}.{function.__name__}"
    if function not in ARRAY_FUNCTIONS:
        raise Unreadable(f"it calls {name}")
    return call_version(name, function, ARRAY_FUNCTIONS[function], arguments, options)


def _attribute(array: StandIn, name: str) -> Any:
    """An attribute or a method that an ndarray has."""
    if name in ("T", "mT"):
        return array.rearranged(lambda places: getattr(places, name))
    if name in ("reshape", "transpose", "ravel", "flatten"):
        return lambda *arguments, **options: array.rearranged(
            lambda places: getattr(places, name)(*arguments, **options)
        )
    if name == "fill":
        return partial(array.__setitem__, ...)
    if name in _LIKE_FUNCTIONS.split():
        return partial(getattr(np, name), array)
    if array.numbers is not None:
        found = getattr(array.numbers, name)
        return partial(_on_numbers, found) if callable(found) else found
    if name in ("real", "imag"):
        return getattr(np, name)(array)
    if name == "item":
        return lambda: array.reshape(())
    if name == "tolist":
        return partial(_nested_list, array)
    raise Unreadable(f"it uses the array's .{name}")


def _nested_list(array: StandIn) -> Any:
    return [_nested_list(part) for part in array] if array.ndim else array


StandIn.apply_ufunc, StandIn.apply_function = apply_ufunc, apply_function
StandIn.attribute, StandIn.cast = _attribute, cast
