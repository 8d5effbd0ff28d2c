"""The main loop of the interpreter: it runs a program on block after block of nodes, and sums the results.

A register is *plain* (ordinary floats, see `floats`) until an instruction gives a very large or very small
value. From there on it is *extended* (a mantissa and an exponent, see `extended`). So only the instructions
that need the wider range pay for it.

At a CALL instruction the kernel saves its position and returns. `BatchRun` computes the function in Python
and resumes it. The compiled kernel therefore knows nothing of such functions, and its cache outlives them.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.jit import helper, kernel, spliced

from .batch import Batch, aligned, listed
from .elementary import two_sum
from .extended import LOWEST, normalise, run_extended, scaled, widen
from .floats import (
    all_moderate,
    coordinate,
    is_moderate,
    is_moderate_coefficient,
    load,
    run_plain,
)
from .folds import fold
from .generic import function_values
from .machine import pointer
from .program import ABSENT, COLUMNS, FOLD_COLUMNS, MAX_LANES, Op, Program

_ROW = 2 * MAX_LANES
# The kernel's memory is a matrix, and these are its rows. The first half of a row holds a value for each
# lane. The second half holds exponents, or, in the two running sums, the digits that rounding has lost.
_PLAIN_SUM, _EXTENDED_SUM, _ZEROS, _SCRATCH, _MORE_SCRATCH, _SPARE, _REGISTERS = range(7)
# The rows of the kernel's integer state: the row of memory that holds each register, whether each row of
# memory is extended, each loop's current and last turn, and where a paused run is to resume.
_REGISTER_ROWS, _IS_EXTENDED, _TURNS, _LAST_TURNS, _POSITION = range(5)


@helper
def _row(memory: Any, row: int) -> Any:
    return pointer(memory, row * _ROW)


@helper(inline=False)
def _accumulate(sums: Any, values: Any, lanes: int) -> None:
    """Add each lane's value to that lane's running sum, and keep what rounding loses."""
    for k in range(lanes):
        sums[k], lost = two_sum(sums[k], values[k])
        sums[k + MAX_LANES] += lost


@helper(inline=False)
def _accumulate_extended(memory: Any, exponent: float, values: Any, lanes: int) -> float:
    """Add an extended register to the running sums, which all share `exponent`.

    Returns their new exponent, or NaN if a value is not finite.
    """
    sums, scratch, top = _row(memory, _EXTENDED_SUM), _row(memory, _SCRATCH), exponent
    for k in range(lanes):
        if not abs(values[k]) < math.inf:
            return math.nan
        top = max(top, values[k + MAX_LANES])
    if top > exponent:
        for k in range(_ROW):
            sums[k] = _shrunk(sums[k], exponent - top)
    for k in range(lanes):
        scratch[k] = _shrunk(values[k], values[k + MAX_LANES] - top)
    _accumulate(sums, scratch, lanes)
    return top


@helper
def _shrunk(m: float, e: float) -> float:
    """m·2^e for e ≤ 0, or 0 where that is too small to affect a sum."""
    return scaled(m, e) if e > -900 else 0.0


@helper(inline=False)
def _collapse(sums: Any) -> None:
    """Add up the running sums of all lanes, pairwise, and leave the total in the first lane."""
    half = MAX_LANES // 2
    while half:
        for k in range(half):
            sums[k], lost = two_sum(sums[k], sums[k + half])
            sums[k + MAX_LANES] += lost + sums[k + half + MAX_LANES]
        half //= 2


@helper
def _extend(memory: Any, is_extended: Any, row: int, lanes: int) -> None:
    """Convert a row from plain to extended, unless it is extended already."""
    if not is_extended[row]:
        widen(_row(memory, row), lanes)
        is_extended[row] = 1


@helper
def _constant(constants: Any, line: Any, column: int, turns: Any) -> float:
    """An instruction's coefficient on the current turn. Its start is in `column`, its loop in the next."""
    return pointer(constants, line[column])[turns[line[column + 1]]]


@spliced
def _compute(op: int, memory: Any, is_extended: Any, rows: Any, coefficients: Any, lanes: int) -> None:
    """Run one instruction on the rows (target, left, right): in floats, or else in extended range."""
    target, left, right = _row(memory, rows[0]), _row(memory, rows[1]), _row(memory, rows[2])
    plain = not (is_extended[rows[1]] | is_extended[rows[2]])
    for coefficient in coefficients:
        plain &= is_moderate_coefficient(coefficient)
    if plain and run_plain(op, target, left, right, coefficients, lanes):
        return
    has_left = rows[1] != _ZEROS
    if has_left:
        _extend(memory, is_extended, rows[1], lanes)
    _extend(memory, is_extended, rows[2], lanes)
    pointers = (target, left, right, _row(memory, _SCRATCH), _row(memory, _MORE_SCRATCH))
    run_extended(op, pointers, coefficients, has_left, lanes)
    is_extended[rows[0]] = 1


@helper
def _advance(bases: Any, frames: Any, steps: Any, axes: int) -> None:
    """Move the bases of a batch with steps on to the next block."""
    for axis in range(axes):
        base, n = bases[axis] + steps[axis], frames[3 * axis]
        bases[axis] = base - n * (base >= n)


@helper
def _fetch(target: Any, nodes: Any, is_tabled: bool, axis: int, lanes: int) -> bool:
    """Write a block's coordinates on one axis into `target`. Returns whether they may stay plain."""
    table, width, frames, bases = nodes
    if not is_tabled:
        return load(target, pointer(table, axis * width), lanes)
    coordinate(target, pointer(table, axis * width), bases[axis], pointer(frames, 3 * axis), lanes)
    return True


@helper
def _fill(target: Any, value: float, lanes: int) -> bool:
    """Write one value into every lane. Returns whether a plain register may hold it."""
    for k in range(lanes):
        target[k] = value
    return is_moderate(value) or abs(value) == math.inf  # A maximum starts from −∞.


@kernel
def _run(
    code: Any, coefficients: Any, batch: Any, matrix: Any, state: Any, exponent: float
) -> tuple[int, float, int]:
    """Add f at each node to the running sums, until the batch ends, f is not finite or a CALL is met.

    Returns the number of blocks finished, the exponent of the extended sum, and the index of the function to
    call or else ABSENT. After a CALL, put the function's values in the spare row and run this again.
    """
    constants, memory, length = pointer(coefficients, 0), pointer(matrix, 0), state.shape[1]
    table, bases, frames = pointer(batch[0], 0), pointer(batch[1], 0), pointer(batch[2], 0)
    counts, steps, stepped_axes = batch[3], pointer(batch[4], 0), len(batch[4])
    width, is_tabled = batch[0].shape[1], len(batch[1]) > 0
    # How far the table and the bases move from one block to the next.
    table_stride, bases_stride = (
        0 if is_tabled or not len(counts) else counts[0],
        0 if stepped_axes else batch[1].shape[1],
    )
    rows, is_extended = pointer(state, _REGISTER_ROWS * length), pointer(state, _IS_EXTENDED * length)
    turns, last_turns = pointer(state, _TURNS * length), pointer(state, _LAST_TURNS * length)
    position = pointer(state, _POSITION * length)
    first_block, place, spare = position[0], position[1], position[2]
    if place:  # Finish the CALL at which the run paused.
        if is_extended[spare]:
            normalise(_row(memory, spare), counts[first_block])
        elif not all_moderate(_row(memory, spare), counts[first_block]):
            _extend(memory, is_extended, spare, counts[first_block])
        target = code[place - 1, 1]
        rows[target], spare = spare, rows[target]
    for block in range(first_block, len(counts)):
        lanes = counts[block]
        nodes = (pointer(table, block * table_stride), width, frames, pointer(bases, block * bases_stride))
        if not place:
            for loop in range(1, length):
                turns[loop] = -1
        while place < len(code):
            line = pointer(code, COLUMNS * place)
            op, target, scale = line[0], line[1], _constant(constants, line, 4, turns)
            place += 1
            if op == Op.LOOP:
                last_turns[target], place = turns[target] + int(scale), line[2]
            elif op == Op.NEXT:
                if turns[target] < last_turns[target]:
                    turns[target], place = turns[target] + 1, line[2]
            elif op == Op.CALL:
                position[0], position[1], position[2], position[3] = block, place, spare, rows[line[3]]
                return block, exponent, int(scale)
            elif op == Op.FOLD:
                head = pointer(line, COLUMNS)  # The LOOP that it stands for.
                loop, count = head[1], int(_constant(constants, head, 4, turns))
                terms = pointer(constants, line[6] + FOLD_COLUMNS * (turns[loop] + 1))
                results = (_row(memory, spare), _row(memory, rows[target]), _row(memory, _SCRATCH))
                may_fold = is_tabled and not is_extended[rows[target]]
                if may_fold and fold(int(scale), results, nodes, terms, count, lanes):
                    turns[loop], is_extended[spare], place = turns[loop] + count, 0, head[2] + 1
                    rows[target], spare = spare, rows[target]
            else:
                # Results go to the spare row, so that a failed instruction still has its operands.
                is_extended[spare], result = 0, _row(memory, spare)
                if op >= Op.COPY:
                    offset, factor = (
                        _constant(constants, line, 6, turns),
                        _constant(constants, line, 8, turns),
                    )
                    operands = (spare, _ZEROS if line[2] == ABSENT else rows[line[2]], rows[line[3]])
                    _compute(op, memory, is_extended, operands, (scale, offset, factor), lanes)
                elif not (
                    _fill(result, scale, lanes)
                    if op == Op.CONSTANT
                    else _fetch(result, nodes, is_tabled, int(scale), lanes)
                ):
                    _extend(memory, is_extended, spare, lanes)
                rows[target], spare = spare, rows[target]
        values, place = _row(memory, rows[0]), np.int64(0)
        if is_extended[rows[0]]:
            exponent = _accumulate_extended(memory, exponent, values, lanes)
            if math.isnan(exponent):
                return block, exponent, ABSENT
        else:
            _accumulate(_row(memory, _PLAIN_SUM), values, lanes)
        _advance(bases, frames, steps, stepped_axes)
    _collapse(_row(memory, _PLAIN_SUM))
    _collapse(_row(memory, _EXTENDED_SUM))
    return len(counts), exponent, ABSENT


class BatchRun:
    """One run of a program over a batch, carried out by the constructor.

    The run stops at the first block in which f is not finite, so ask for `fault` before `sum_parts`.
    """

    def __init__(self, program: Program, batch: Batch) -> None:
        rows = _REGISTERS + program.registers
        self._batch = batch
        self._memory = aligned((rows, _ROW))
        self._memory[:_SCRATCH] = -0.0
        self._state = np.zeros((_POSITION + 1, max(rows, program.loops)), dtype=np.int64)
        self._state[_REGISTER_ROWS, : program.registers] = range(_REGISTERS, rows)
        self._state[_POSITION, 2] = _SPARE
        # Arrays that came over a network may be read-only or unaligned, and Numba would compile again.
        # The kernel overwrites the bases.
        arrays = (program.code, program.constants, *batch._replace(bases=batch.bases.copy()))
        code, constants, *nodes = (array if array.flags.carray else array.copy() for array in arrays)
        arguments = (code, constants, tuple(nodes), self._memory, self._state)
        self._blocks, self._exponent, function = _run(*arguments, LOWEST)
        if function != ABSENT:
            with np.errstate(all="ignore"):
                while function != ABSENT:
                    self._call(program.functions[function])
                    self._blocks, self._exponent, function = _run(*arguments, self._exponent)

    def _call(self, name: str) -> None:
        """Compute the function for which the kernel has paused, into the spare row."""
        block, _, spare, argument = self._state[_POSITION, :4].tolist()
        memory, lanes = self._memory, int(self._batch.counts[block])
        values, exponents = slice(lanes), slice(MAX_LANES, MAX_LANES + lanes)
        given = memory[argument, exponents] if self._state[_IS_EXTENDED, argument] else None
        memory[spare, values], found = function_values(name, memory[argument, values], given)
        self._state[_IS_EXTENDED, spare] = found is not None
        if found is not None:
            memory[spare, exponents] = found

    def last_values(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Mantissas and exponents of f on the last block that was run."""
        lanes = self._batch.counts[min(self._blocks, len(self._batch.counts) - 1)]
        row = self._state[_REGISTER_ROWS, 0]
        mantissas, exponents = self._memory[row].reshape(2, MAX_LANES)[:, :lanes]
        return mantissas, exponents if self._state[_IS_EXTENDED, row] else np.zeros(lanes)

    def fault(self) -> tuple[int, float] | None:
        """The index in the batch of the first node where f is not finite, and f there; or else None."""
        if self._blocks == len(self._batch.counts):
            return None
        values = self.last_values()[0]
        lane = int(np.argmin(np.isfinite(values)))
        return int(self._batch.counts[: self._blocks].sum()) + lane, float(values[lane])

    def sum_parts(self) -> list[tuple[float, int]]:
        """Pairs (m, e) whose values m·2^e add up to the sum of f over the batch."""
        plain, extended = self._memory[:_ZEROS, ::MAX_LANES].tolist()
        return [(m, 0) for m in plain if m] + [(m, int(self._exponent)) for m in extended if m]


def warm_up() -> None:
    """Compile the kernel, or load it from Numba's cache, by running the smallest program."""
    code = np.array([[Op.CONSTANT] + [0] * (COLUMNS - 1)], dtype=np.int64)
    BatchRun(Program(code, np.ones(1), np.arange(0), 1, 1, 1, 0.0), listed(np.empty((0, 1)), 1))
