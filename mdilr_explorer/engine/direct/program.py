"""What the interpreter runs: instructions on registers that each hold one value for every node of a block.

An instruction computes `target = op(left, scale·right + offset)`, or `op(scale·right + offset)`. Its scale
and offset are read from `constants`, at a start plus the turn of a loop, so that `sum(x[i]/i)` is the same
few instructions at any d. Loop 0 is the program itself, which has one turn.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

MAX_LANES = 512


class Op(IntEnum):
    LOOP = 0  # Loop `target` is to make `scale` more turns; jump to its NEXT, at `left`.
    NEXT = 1  # If loop `target` has a turn left, jump to `left`.
    CONSTANT = 2  # `scale`
    COORDINATE = 3  # On the axis whose place in `Program.axes` is `scale`.
    COPY = 4
    SQUARE = 5
    ABS = 6
    SQRT = 7
    EXP = 8
    LOG = 9
    SIN = 10
    COS = 11
    TAN = 12
    ATAN = 13
    SINH = 14
    COSH = 15
    TANH = 16
    ERF = 17
    NORMINV = 18
    ADD = 19  # This and all that follow take two operands.
    GAP = 20  # As ADD, but opposite infinities cancel.
    MULTIPLY = 21
    DIVIDE = 22
    POWER = 23
    MAX = 24
    MIN = 25
    SIGN = 26  # The sign of the first, or 0 if the second is finite and no smaller in size.


@dataclass(frozen=True, eq=False)
class Program:
    """A row of `code` is (op, target, left, right, scale's start and loop, offset's start and loop).

    The last instruction leaves f in register 0. `axes` are those that f reads, counted from 0. `steps` is
    the number of instructions run for a block, and `nanoseconds` their cost for one node on a typical core.
    """

    code: NDArray[np.int64]
    constants: NDArray[np.float64]
    axes: NDArray[np.int64]
    registers: int
    loops: int
    steps: int
    nanoseconds: float
