"""The instruction set of the interpreter, and the form of a compiled formula.

A register holds one value for each node of a block. An instruction names three registers (target, left and
right) and three coefficients (scale, offset and factor). With y = scale·right + offset, it computes

    target = op(left, y)           if the operation takes two operands,
    target = left + factor·op(y)   if it takes one; `left` may then be ABSENT.

A *turn* is one pass through the body of a loop. A coefficient may differ from turn to turn: it is read from
`Program.constants`, at a start plus the current turn of some loop. So `sum(x[i]/i)` is the same few
instructions at any d. Loop 0 is the program itself, which has one turn.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

MAX_LANES = 512  # The most nodes in a block.
COLUMNS = 10  # Of `Program.code`.
ABSENT = -1


class Op(IntEnum):
    """The operations. Their order matters: code tells the kinds apart by comparing with COPY and ADD."""

    LOOP = 0  # Start loop `target`, for `scale` turns, by jumping to its NEXT instruction at `left`.
    NEXT = 1  # If loop `target` has a turn left, jump to the start of its body at `left`.
    CONSTANT = 2  # The number `scale`, at every node.
    COORDINATE = 3  # The nodes' coordinates on the axis `Program.axes[scale]`.
    CALL = 4  # The function `Program.functions[scale]` of register `right`, computed in Python by `generic`.
    # Try to run the loop that follows in one go, and update its running result, `target` (see `folds`).
    # `scale` is the kind of fold. `offset` is the start of a table with a row for each turn.
    FOLD = 5
    COPY = 6  # y itself. From here to ADD, instructions take one operand.
    RATIO = 7  # y/factor, which rounds once where y·(1/factor) would round twice.
    SQUARE = 8
    ABS = 9
    SQRT = 10
    EXP = 11
    LOG = 12
    LOG1P = 13
    SIN = 14
    COS = 15
    TAN = 16
    ATAN = 17
    SINH = 18
    COSH = 19
    TANH = 20
    ERF = 21
    NORMINV = 22
    IS_ZERO = 23  # 1 where y is 0, and 0 elsewhere.
    ADD = 24  # From here on, instructions take two operands.
    GAP = 25  # As ADD, but ∞ − ∞ is 0, so that equal infinities compare as equal.
    MULTIPLY = 26
    DIVIDE = 27
    POWER = 28
    MAX = 29
    MIN = 30
    COMPARE = 31  # The sign of a difference, `left`, or 0 if it lies within a finite tolerance, y.
    MASK = 32  # 0 where `left` is 0, even if y is undefined there, and y elsewhere.


# The functions that have an instruction of their own, for speed. Any other function needs no entry here.
FUNCTION_OPS = {
    "abs": Op.ABS,
    "sqrt": Op.SQRT,
    "exp": Op.EXP,
    "log": Op.LOG,
    "log1p": Op.LOG1P,
    "sin": Op.SIN,
    "cos": Op.COS,
    "tan": Op.TAN,
    "atan": Op.ATAN,
    "sinh": Op.SINH,
    "cosh": Op.COSH,
    "tanh": Op.TANH,
    "erf": Op.ERF,
    "norminv": Op.NORMINV,
}

# The reductions that FOLD serves, and the functions that their terms may contain.
FOLD_OPS = (Op.ADD, Op.MULTIPLY, Op.MAX, Op.MIN)
FOLD_SHAPES = (Op.COPY, Op.SQUARE, Op.ABS)
FOLD_COLUMNS = 5  # Of its table: the axis, and the coefficients of the term c·g(a·x + b) + e.
# It takes so many turns at a time, and then checks the range of a product. No factor may exceed this size, so
# a product that overflows or underflows cannot come back into the moderate range between two checks.
FOLD_TURNS, MAX_FOLD_TERM = 16, 2.0**40


@dataclass(frozen=True, eq=False)
class Program:
    """A compiled formula. Its last instruction leaves the value of f in register 0.

    Attributes
    ----------
    code
        One instruction a row: op, target, left and right, then a start and a loop for each of scale, offset
        and factor.
    constants
        The coefficients of all instructions.
    axes
        The axes that f reads, counted from 0.
    registers, loops
        How many of each the program needs.
    steps
        The number of instructions that are run for one block.
    nanoseconds
        Their estimated time for one node on a typical core.
    functions, calls
        The names of the functions that Python computes, and how many such calls one block takes.
    """

    code: NDArray[np.int64]
    constants: NDArray[np.float64]
    axes: NDArray[np.int64]
    registers: int
    loops: int
    steps: int
    nanoseconds: float
    functions: tuple[str, ...] = ()
    calls: int = 0
