"""Machine operations that Numba does not offer, for use inside kernels."""

from typing import Any

from numba import types

from mdilr_explorer.core.fused import emit_multiply_add, intrinsic

_FLOAT, _INTEGER = types.float64, types.int64


def _reinterpret(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))


@intrinsic
def bits(_: Any, value: Any) -> Any:
    """The 64 bits of a float, as an integer."""
    return _INTEGER(_FLOAT), _reinterpret


@intrinsic
def from_bits(_: Any, pattern: Any) -> Any:
    """The float that has the 64 bits of an integer."""
    return _FLOAT(_INTEGER), _reinterpret


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule, unrolled, for a tuple of coefficients from the constant term up."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *lower, total = (builder.extract_value(values[1], k) for k in range(len(coefficients)))
        for coefficient in reversed(lower):
            total = emit_multiply_add(builder, total, values[0], coefficient)
        return total

    return _FLOAT(_FLOAT, coefficients), generate


@intrinsic
def pointer(_: Any, array: Any, offset: Any) -> Any:
    """A pointer to element `offset` of a contiguous array, or `offset` elements past another pointer.

    Unlike an array or a slice, it costs no reference count when it is handed to a function.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = values[0]
        if isinstance(array, types.Array):
            start = context.make_array(array)(context, builder, start).data
        return builder.gep(start, [values[1]])

    return types.CPointer(array.dtype)(array, _INTEGER), generate
