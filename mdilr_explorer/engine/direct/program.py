"""What the interpreter runs: instructions on registers that each hold one value for every node of a block.

With y = scale·right + offset, an instruction computes `target = op(left, y)` if it takes two operands, and
otherwise `target = left + factor·op(y)`, where `left` may be absent. The scale, offset and factor are read
from `constants`, at a start plus the turn of a loop, so that `sum(x[i]/i)` is the same few instructions at
any d. Loop 0 is the program itself, which has one turn.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

MAX_LANES = 512
COLUMNS = 10
ABSENT = -1


class Op(IntEnum):
    LOOP = 0  # Loop `target` is to make `scale` more turns; jump to its NEXT, at `left`.
    NEXT = 1  # If loop `target` has a turn left, jump to `left`.
    CONSTANT = 2  # `scale`
    COORDINATE = 3  # On the axis whose place in `Program.axes` is `scale`.
    COPY = 4
    RATIO = 5  # Divides by `factor`, instead of multiplying.
    SQUARE = 6
    ABS = 7
    SQRT = 8
    EXP = 9
    LOG = 10
    SIN = 11
    COS = 12
    TAN = 13
    ATAN = 14
    SINH = 15
    COSH = 16
    TANH = 17
    ERF = 18
    NORMINV = 19
    ADD = 20  # This and all that follow take two operands.
    GAP = 21  # As ADD, but opposite infinities cancel.
    MULTIPLY = 22
    DIVIDE = 23
    POWER = 24
    MAX = 25
    MIN = 26
    SIGN = 27  # The sign of the first, or 0 if the second is finite and no smaller in size.


@dataclass(frozen=True, eq=False)
class Program:
    """A row of `code` is op, target, left and right, then a start and a loop for scale, offset and factor.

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
