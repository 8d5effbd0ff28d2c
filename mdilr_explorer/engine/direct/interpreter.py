"""The one kernel behind every direct sum: it runs a program on block after block of nodes.

Each register is plain (`floats`) until an instruction leaves the moderate range, and extended (`extended`)
from there on, so that only the instructions that need the range pay for it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.jit import helper, kernel, spliced

from .elementary import two_sum
from .extended import LOWEST, run_extended, scaled, widen
from .floats import coordinate, is_moderate, is_moderate_coefficient, load, run_plain
from .machine import pointer
from .nodes import Batch, aligned, listed
from .program import ABSENT, COLUMNS, MAX_LANES, Op, Program
from .totals import Total, add_up, total_of

_ROW = 2 * MAX_LANES
_LAYOUT: Any = ("C_CONTIGUOUS", "ALIGNED", "WRITEABLE")
# The rows of memory: two running sums with their lost digits, zeros, scratch, a spare, then the registers.
_PLAIN_SUM, _EXTENDED_SUM, _ZEROS, _SCRATCH, _MORE_SCRATCH, _SPARE, _REGISTERS = range(7)


@helper
def _row(memory: Any, row: int) -> Any:
    return pointer(memory, row * _ROW)


@helper(inline=False)
def _accumulate(sums: Any, values: Any, lanes: int) -> None:
    for k in range(lanes):
        sums[k], lost = two_sum(sums[k], values[k])
        sums[k + MAX_LANES] += lost


@helper(inline=False)
def _accumulate_extended(memory: Any, exponent: float, values: Any, lanes: int) -> float:
    """Add to sums that share an exponent, and return the new one. NaN means that a value is not finite."""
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
    return scaled(m, e) if e > -900 else 0.0


@helper(inline=False)
def _collapse(sums: Any) -> None:
    """Leave the sum of all lanes in the first."""
    half = MAX_LANES // 2
    while half:
        for k in range(half):
            sums[k], lost = two_sum(sums[k], sums[k + half])
            sums[k + MAX_LANES] += lost + sums[k + half + MAX_LANES]
        half //= 2


@helper
def _extend(memory: Any, is_extended: Any, row: int, lanes: int) -> None:
    if not is_extended[row]:
        widen(_row(memory, row), lanes)
        is_extended[row] = 1


@helper
def _constant(constants: Any, line: Any, column: int, turns: Any) -> float:
    return pointer(constants, line[column])[turns[line[column + 1]]]


@spliced
def _compute(op: int, memory: Any, is_extended: Any, rows: Any, coefficients: Any, lanes: int) -> None:
    """One instruction on the rows (target, left, right): in floats if they can be trusted."""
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
def _fetch(target: Any, batch: Any, block: int, axis: int) -> bool:
    """One coordinate of a block's nodes. Says whether the values are moderate."""
    table, bases, frames, counts = batch
    if not len(bases):
        return load(target, pointer(table, axis * table.shape[1] + block * counts[0]), counts[block])
    base = pointer(bases, block * bases.shape[1])[axis]
    coordinate(target, pointer(table, axis * table.shape[1]), base, pointer(frames, 3 * axis), counts[block])
    return True


@helper
def _fill(target: Any, value: float, lanes: int) -> bool:
    for k in range(lanes):
        target[k] = value
    return is_moderate(value) or abs(value) == math.inf  # A maximum starts from −∞.


@kernel
def _run(code: Any, constants: Any, batch: Any, memory: Any, state: Any) -> tuple[int, float]:
    """Sum f over the blocks. Returns how many were finite throughout, and the extended sum's exponent."""
    counts, length = batch[3], state.shape[1]
    rows, is_extended = pointer(state, 0), pointer(state, length)
    turns, last_turns = pointer(state, 2 * length), pointer(state, 3 * length)
    spare, exponent = np.int64(_SPARE), LOWEST
    for block in range(len(counts)):
        lanes, place = counts[block], np.int64(0)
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
            else:
                # Results go to the spare row, so that a failed instruction still has its operands.
                is_extended[spare], result = 0, _row(memory, spare)
                if op > Op.COORDINATE:
                    offset, factor = (
                        _constant(constants, line, 6, turns),
                        _constant(constants, line, 8, turns),
                    )
                    operands = (spare, _ZEROS if line[2] == ABSENT else rows[line[2]], rows[line[3]])
                    _compute(op, memory, is_extended, operands, (scale, offset, factor), lanes)
                elif not (
                    _fill(result, scale, lanes)
                    if op == Op.CONSTANT
                    else _fetch(result, batch, block, int(scale))
                ):
                    _extend(memory, is_extended, spare, lanes)
                rows[target], spare = spare, rows[target]
        values = _row(memory, rows[0])
        if is_extended[rows[0]]:
            exponent = _accumulate_extended(memory, exponent, values, lanes)
            if math.isnan(exponent):
                return block, exponent
        else:
            _accumulate(_row(memory, _PLAIN_SUM), values, lanes)
    _collapse(_row(memory, _PLAIN_SUM))
    _collapse(_row(memory, _EXTENDED_SUM))
    return len(counts), exponent


class BatchRun:
    """A program run on a batch. It stops at the first block with a value that is not finite."""

    def __init__(self, program: Program, batch: Batch) -> None:
        rows = _REGISTERS + program.registers
        self._batch = batch
        self._memory = aligned((rows, _ROW))
        self._memory[:_SCRATCH] = -0.0
        self._state = np.zeros((4, max(rows, program.loops)), dtype=np.int64)
        self._state[0, : program.registers] = range(_REGISTERS, rows)
        # Arrays that came over a network may be read-only or unaligned, and Numba would compile again.
        code, constants, *nodes = (
            np.require(a, None, _LAYOUT) for a in (program.code, program.constants, *batch)
        )
        self._blocks, self._exponent = _run(code, constants, tuple(nodes), self._memory, self._state)

    def last_values(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Mantissas and exponents of f on the last block that was run."""
        lanes = self._batch.counts[min(self._blocks, len(self._batch.counts) - 1)]
        row = self._state[0, 0]
        mantissas, exponents = self._memory[row].reshape(2, MAX_LANES)[:, :lanes]
        return mantissas, exponents if self._state[1, row] else np.zeros(lanes)

    def fault(self) -> tuple[int, float] | None:
        """The place in the batch and the value of the first node where f is not finite."""
        if self._blocks == len(self._batch.counts):
            return None
        values = self.last_values()[0]
        lane = int(np.argmin(np.isfinite(values)))
        return int(self._batch.counts[: self._blocks].sum()) + lane, float(values[lane])

    def total(self) -> Total:
        plain, extended = self._memory[:_ZEROS, ::MAX_LANES].tolist()
        parts = [total_of(value) for value in plain if value]
        return add_up(parts + [total_of(value, int(self._exponent)) for value in extended if value])


def warm_up() -> None:
    code = np.array([[Op.CONSTANT] + [0] * (COLUMNS - 1)], dtype=np.int64)
    BatchRun(Program(code, np.ones(1), np.arange(0), 1, 1, 1, 0.0), listed(np.empty((0, 1)), 1))
