"""The FOLD instruction: a whole loop over the axes, whose running results stay in the processor's registers.

A term such as (x[i] − 0.4)²/i takes less time to compute than to store and load between instructions. So
for terms c·g(a·x + b) + e, one pass makes the coordinates, terms and results of several axes together.
`folding` finds such loops. The loop's ordinary instructions remain, for any block that the fold declines.

Each needless operation would cost a fifth of a pass, so there is a pass for every *variant* of the term. They
are written directly as LLVM vector instructions, which compile far sooner than as many loops in Numba.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from mdilr_explorer.core.fused import HAS_FMA, emit_multiply_add, intrinsic
from mdilr_explorer.core.jit import helper

from .floats import all_moderate, all_moderate_and_nonzero
from .machine import bits, from_bits, pointer
from .program import FOLD_COLUMNS, FOLD_OPS, FOLD_SHAPES, FOLD_TURNS, Op

# A pass takes this many lanes at a time, so the rows of a table must hold a multiple of it.
WIDTH = 32
_FLOATS, _INTEGERS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)

# Three ways to compute a·x + b, from the slowest. Each is used only where it rounds as the first does.
#   _ANY_N         As the ordinary instructions do.
#   _POWER_OF_TWO  Division by such an n is exact, and becomes part of a.
#   _RAISED        Also, 2n is added to the numerator, so that clearing one bit reduces it mod n.
_WAYS = _ANY_N, _POWER_OF_TWO, _RAISED = (0, 1, 2)
# The reduction, the function g, whether c and e matter, and the way.
_VARIANTS = list(product(FOLD_OPS, FOLD_SHAPES, (False, True), _WAYS))
_SHAPES, _PRODUCT = len(FOLD_SHAPES), FOLD_OPS.index(Op.MULTIPLY)

# A pass reads a record of floats for each axis. `_ROW` holds the bits of an integer: where the axis's offsets
# start in the table. Without FMA, `_INVERSE` holds n itself.
_ROW, _BASE, _BASE_LESS_N, _INVERSE, _INVERSE_LOW, _A, _B, _C, _E, _RECORD = range(10)

_FRACTION_BITS, _FIRST_FRACTION_BIT = 2**52 - 1, 2**51
# Without these bits a float has five, so that its product with a numerator up to 2^48 is exact.
_TRAILING_BITS = 2**48 - 1


def _emit_masked(builder: Any, vector: Any, mask: int) -> Any:
    return builder.bitcast(builder.and_(builder.bitcast(vector, _INTEGERS), _INTEGERS(mask)), _FLOATS)


def _emit_inner(builder: Any, way: int, offsets: Any, field: Callable[[int], Any]) -> Any:
    """Write a·x + b, where x = ((base + offset) mod n)/n. `field` reads the record into every lane."""
    numerator = builder.fadd(offsets, field(_BASE))
    if way == _RAISED:
        numerator = _emit_masked(builder, numerator, ~_FIRST_FRACTION_BIT)
    else:
        # Subtract n, unless the result is negative: then its bits are a huge unsigned integer.
        both = [
            builder.bitcast(v, _INTEGERS) for v in (numerator, builder.fadd(offsets, field(_BASE_LESS_N)))
        ]
        numerator = builder.bitcast(builder.select(builder.icmp_unsigned("<", *both), *both), _FLOATS)
    if way != _ANY_N:
        return emit_multiply_add(builder, numerator, field(_A), field(_B))
    if HAS_FMA:
        x = emit_multiply_add(
            builder, numerator, field(_INVERSE), builder.fmul(numerator, field(_INVERSE_LOW))
        )
    else:
        x = builder.fdiv(numerator, field(_INVERSE))
    return builder.fadd(builder.fmul(field(_A), x), field(_B))


def _emit_step(builder: Any, variant: Any, total: Any, table: Any, record: Any) -> Any:
    """Write the combination of a vector of running results with the terms of the axis of `record`."""
    op, shape, has_outer, way = variant
    index = ir.IntType(32)

    def field(place: int) -> Any:
        number = builder.load(builder.gep(record, [index(place)]))
        first = builder.insert_element(_FLOATS(ir.Undefined), number, index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))

    row = builder.bitcast(builder.load(builder.gep(record, [index(_ROW)])), _INTEGERS.element)
    term = _emit_inner(builder, way, builder.load(_vector_at(builder, table, row), align=8), field)
    if shape == Op.SQUARE:
        if op == Op.ADD and not has_outer:
            return emit_multiply_add(builder, term, term, total)
        term = builder.fmul(term, term)
    elif shape == Op.ABS:
        term = _emit_masked(builder, term, 2**63 - 1)
    if has_outer:
        term = emit_multiply_add(builder, field(_C), term, field(_E))
    if op in (Op.MAX, Op.MIN):
        return builder.select(builder.fcmp_ordered(">" if op == Op.MAX else "<", total, term), total, term)
    return builder.fadd(total, term) if op == Op.ADD else builder.fmul(total, term)


def _vector_at(builder: Any, floats: Any, place: Any) -> Any:
    return builder.bitcast(builder.gep(floats, [place]), _FLOATS.as_pointer())


@intrinsic
def _run_pass(_: Any, variant: Any, rows: Any, axes: Any, lanes: Any) -> Any:
    """Run `_VARIANTS[variant]`. `rows` point to the new results, the old ones, the table and the records."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        new, old, table, records = cgutils.unpack_tuple(builder, values[1])
        done, index = builder.append_basic_block(), values[3].type
        total, end = cgutils.alloca_once(builder, _FLOATS), builder.mul(values[2], index(_RECORD))
        switch = builder.switch(values[0], done)
        for case, chosen in enumerate(_VARIANTS):
            switch.add_case(index(case), block := builder.append_basic_block())
            builder.position_at_end(block)
            with cgutils.for_range_slice(builder, index(0), values[3], index(WIDTH)) as (lane, _):
                builder.store(builder.load(_vector_at(builder, old, lane), align=8), total)
                with cgutils.for_range_slice(builder, index(0), end, index(_RECORD)) as (start, _):
                    places = builder.gep(table, [lane]), builder.gep(records, [start])
                    builder.store(_emit_step(builder, chosen, builder.load(total), *places), total)
                builder.store(builder.load(total), _vector_at(builder, new, lane), align=8)
            builder.branch(done)
        builder.position_at_end(done)
        return context.get_dummy_value()

    return types.void(types.int64, rows, types.int64, types.int64), generate


@helper
def _quickest_way(n: float, a: float, b: float) -> int:
    if (bits(n) & _FRACTION_BITS != 0) | ((b != 0) & (bits(a) & _TRAILING_BITS != 0)):
        return _ANY_N
    return _RAISED if HAS_FMA and (b - 2 * a) + 2 * a == b else _POWER_OF_TWO


@helper
def _fold_axes(kind: int, rows: Any, nodes: Any, coefficients: Any, count: int, lanes: int) -> None:
    """Write the records of at most FOLD_TURNS terms, and run the pass over them."""
    (new, old, records), (table, width, frames, bases) = rows, nodes
    way, has_outer = _RAISED, False
    for k in range(0, FOLD_COLUMNS * count, FOLD_COLUMNS):
        n = pointer(frames, 3 * int(coefficients[k]))[0]
        way = min(way, _quickest_way(n, coefficients[k + 1], coefficients[k + 2]))
        has_outer |= (coefficients[k + 3] != 1) | (coefficients[k + 4] != 0)
    for turn in range(count):
        k, start = FOLD_COLUMNS * turn, _RECORD * turn
        axis, a, b = int(coefficients[k]), coefficients[k + 1], coefficients[k + 2]
        frame = pointer(frames, 3 * axis)
        n, inverse, base = frame[0], frame[1], bases[axis]
        records[start + _ROW] = from_bits(axis * width)
        records[start + _BASE] = base + 2 * n if way == _RAISED else base
        records[start + _BASE_LESS_N] = base - n
        records[start + _INVERSE], records[start + _INVERSE_LOW] = inverse if HAS_FMA else n, frame[2]
        records[start + _A] = a if way == _ANY_N else a * inverse
        records[start + _B] = b - 2 * a if way == _RAISED else b
        records[start + _C], records[start + _E] = coefficients[k + 3], coefficients[k + 4]
    _run_pass(len(_WAYS) * (2 * kind + has_outer) + way, (new, old, table, records), count, lanes)


@helper(inline=False)
def fold(kind: int, rows: Any, nodes: Any, coefficients: Any, count: int, lanes: int) -> bool:
    """Combine `count` terms with the running results. Returns False if the ordinary loop has to do it.

    `kind` numbers the pairs in FOLD_OPS × FOLD_SHAPES. `rows` point to the new results, the old ones and a
    row of scratch. `nodes` holds the table of a `Batch`, its width, the frames and the block's bases.
    `coefficients` points to (axis, a, b, c, e) for each term.
    """
    if nodes[1] % WIDTH or not count:
        return False
    (new, old, scratch), is_product = rows, kind // _SHAPES == _PRODUCT
    for done in range(0, count, FOLD_TURNS):
        terms = pointer(coefficients, FOLD_COLUMNS * done)
        _fold_axes(kind, (new, old, scratch), nodes, terms, min(count - done, FOLD_TURNS), lanes)
        old = new
        if is_product and not all_moderate_and_nonzero(new, lanes):  # A product of 0 may have underflowed.
            return False
    return is_product or all_moderate_and_nonzero(new, lanes) or all_moderate(new, lanes)
