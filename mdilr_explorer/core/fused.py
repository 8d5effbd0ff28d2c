"""Fused multiply-add for kernels, also on processors that lack the instruction.

Some older processors and many virtual machines have none, and LLVM would call a library routine that is
hundreds of times slower. There a·b is split exactly into two floats by Dekker's method, which vectorises.

`emit_…` functions write LLVM instructions, for other intrinsics. The rest are called from kernels.
"""

import platform
from typing import Any

import llvmlite.binding
import numba
from llvmlite import ir
from numba import extending, types

# Numba's own annotations count the typing context among the arguments of a call.
intrinsic: Any = extending.intrinsic
_FLOAT = types.float64
_LOW_BITS = 27  # Without them, the product of two floats is exact.


def _target_has_fma() -> bool:
    """Whether the processor for which Numba compiles has the instruction. Only x86 ones may lack it."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return True
    config: Any = numba.config
    if config.CPU_FEATURES is not None:
        return "+fma" in config.CPU_FEATURES.split(",")
    try:
        return bool(config.ENABLE_AVX and llvmlite.binding.get_host_cpu_features().get("fma"))
    except RuntimeError:  # LLVM does not know this processor.
        return False


HAS_FMA = _target_has_fma()


def emit_multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """Write a·b + c for floats or vectors of floats, in the quickest way."""
    if not HAS_FMA:
        return builder.fadd(builder.fmul(a, b), c)
    name = f"llvm.fma.v{a.type.count}f64" if isinstance(a.type, ir.VectorType) else "llvm.fma.f64"
    declared = builder.module.globals.get(name)
    return builder.call(
        declared or ir.Function(builder.module, ir.FunctionType(a.type, [a.type] * 3), name), [a, b, c]
    )


def _emit_halves(builder: Any, x: Any) -> tuple[Any, Any]:
    """Write x as a sum of two floats of 26 bits each."""
    integer = ir.IntType(64)
    rounded = builder.add(builder.bitcast(x, integer), integer(1 << _LOW_BITS - 1))
    high = builder.bitcast(builder.and_(rounded, integer(-1 << _LOW_BITS)), x.type)
    return high, builder.fsub(x, high)


def _emit_product_error(builder: Any, a: Any, b: Any) -> Any:
    error = builder.fneg(builder.fmul(a, b))
    if HAS_FMA:
        return emit_multiply_add(builder, a, b, error)
    halves = _emit_halves(builder, b)
    for left in _emit_halves(builder, a):
        for right in halves:
            error = emit_multiply_add(builder, left, right, error)
    return error


def _emit_fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    total = emit_multiply_add(builder, a, b, c)
    return total if HAS_FMA else builder.fadd(total, _emit_product_error(builder, a, b))


def _implemented(emit: Any, operands: int) -> Any:
    return _FLOAT(*[_FLOAT] * operands), lambda _, builder, __, values: emit(builder, *values)


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, where it does no harm if the product is rounded first."""
    return _implemented(emit_multiply_add, 3)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c for finite numbers: within an ulp, and correctly rounded where the two terms nearly cancel."""
    return _implemented(_emit_fma, 3)


@intrinsic
def product_error(_: Any, a: Any, b: Any) -> Any:
    """Exactly what rounding a·b loses, unless that underflows."""
    return _implemented(_emit_product_error, 2)
