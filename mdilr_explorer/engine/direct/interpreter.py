"""The one kernel behind every direct sum: it runs a program on block after block of nodes.

Each register is plain (`floats`) until an instruction leaves the moderate range, and extended (`extended`)
from there on, so that only the instructions that need the range pay for it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...jit import helper, kernel
from .elementary import two_sum
from .extended import LOWEST, affine, run_extended, scaled, widen
from .floats import coordinate, is_moderate, load, run_plain
from .machine import pointer
from .nodes import Batch, aligned, listed
from .program import MAX_LANES, Op, Program
from .totals import Total, add_up, total_of

_ROW = 2 * MAX_LANES
# The rows of memory: two running sums with their lost digits, a scratch row, a spare, then the registers.
_PLAIN_SUM, _EXTENDED_SUM, _SCRATCH, _SPARE, _REGISTERS = range(5)


@helper(inline=False)
def _accumulate(sums: Any, values: Any, lanes: int) -> None:
    for k in range(lanes):
        sums[k], lost = two_sum(sums[k], values[k])
        sums[k + MAX_LANES] += lost


@helper(inline=False)
def _accumulate_extended(sums: Any, exponent: float, values: Any, scratch: Any, lanes: int) -> float:
    """Add to sums that share an exponent, and return the new one. NaN means that a value is not finite."""
    top = exponent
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
def _extended(memory: Any, is_extended: Any, row: int, lanes: int) -> Any:
    register = pointer(memory, row * _ROW)
    if not is_extended[row]:
        widen(register, lanes)
        is_extended[row] = 1
    return register


@kernel
def _run(
    code: Any, constants: Any, table: Any, bases: Any, frames: Any, counts: Any, memory: Any, state: Any
) -> tuple[int, float]:
    """Sum f over the blocks. Returns how many were finite throughout, and the extended sum's exponent."""
    length = state.shape[1]
    rows, is_extended = pointer(state, 0), pointer(state, length)
    turns, last_turns = pointer(state, 2 * length), pointer(state, 3 * length)
    scratch, spare, exponent = pointer(memory, _SCRATCH * _ROW), np.int64(_SPARE), LOWEST
    for block in range(len(counts)):
        lanes = counts[block]
        for loop in range(1, length):
            turns[loop] = -1
        place = 0
        while place < len(code):
            line = pointer(code, 8 * place)
            op, register = line[0], line[1]
            place += 1
            if op == Op.NEXT:
                if turns[register] < last_turns[register]:
                    turns[register] += 1
                    place = line[2]
                continue
            scale = pointer(constants, line[4])[turns[line[5]]]
            if op == Op.LOOP:
                last_turns[register] = turns[register] + int(scale)
                place = line[2]
                continue
            # Results go to the spare row, so that a failed instruction still has its operands.
            target = pointer(memory, spare * _ROW)
            is_extended[spare] = 0
            if op == Op.CONSTANT:
                for k in range(lanes):
                    target[k] = scale
                if not (is_moderate(scale) or abs(scale) == math.inf):  # A maximum starts from −∞.
                    _extended(memory, is_extended, spare, lanes)
            elif op == Op.COORDINATE:
                axis = int(scale)
                offsets = pointer(table, axis * table.shape[1] + (0 if len(bases) else block * counts[0]))
                if len(bases):
                    base = pointer(bases, block * bases.shape[1])[axis]
                    coordinate(target, offsets, base, pointer(frames, 3 * axis), lanes)
                elif not load(target, offsets, lanes):
                    _extended(memory, is_extended, spare, lanes)
            else:
                offset = pointer(constants, line[6])[turns[line[7]]]
                left_row, right_row = rows[line[2]], rows[line[3]]
                left, right = pointer(memory, left_row * _ROW), pointer(memory, right_row * _ROW)
                plain = not (is_extended[left_row] | is_extended[right_row])
                plain &= is_moderate(scale) & is_moderate(offset)
                if not (plain and run_plain(op, target, left, right, scale, offset, lanes)):
                    _extended(memory, is_extended, left_row, lanes)
                    _extended(memory, is_extended, right_row, lanes)
                    if scale != 1 or offset != 0:
                        affine(scratch, right, scale, offset, lanes)
                        right = scratch
                    run_extended(op, target, right if op == Op.SQUARE else left, right, lanes)
                    is_extended[spare] = 1
            rows[register], spare = spare, rows[register]
        values = pointer(memory, rows[0] * _ROW)
        if is_extended[rows[0]]:
            sums = pointer(memory, _EXTENDED_SUM * _ROW)
            exponent = _accumulate_extended(sums, exponent, values, scratch, lanes)
            if math.isnan(exponent):
                return block, exponent
        else:
            _accumulate(pointer(memory, _PLAIN_SUM * _ROW), values, lanes)
    _collapse(pointer(memory, _PLAIN_SUM * _ROW))
    _collapse(pointer(memory, _EXTENDED_SUM * _ROW))
    return len(counts), exponent


class Run:
    """A program run on a batch. It stops at the first block with a value that is not finite."""

    def __init__(self, program: Program, batch: Batch) -> None:
        rows = _REGISTERS + program.registers
        self._batch = batch
        self._memory = aligned((rows, _ROW))
        self._memory[:_SCRATCH] = 0
        self._state = np.zeros((4, max(rows, program.loops)), dtype=np.int64)
        self._state[0, : program.registers] = range(_REGISTERS, rows)
        self._blocks, self._exponent = _run(
            program.code, program.constants, *batch, self._memory, self._state
        )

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
        plain, extended = self._memory[:_SCRATCH, ::MAX_LANES].tolist()
        parts = [total_of(value) for value in plain if value]
        return add_up(parts + [total_of(value, int(self._exponent)) for value in extended if value])


def warm_up() -> None:
    code = np.array([[Op.CONSTANT, 0, 0, 0, 0, 0, 0, 0]], dtype=np.int64)
    Run(Program(code, np.ones(1), np.arange(0), 1, 1, 1, 0.0), listed(np.empty((0, 1)), 1))
