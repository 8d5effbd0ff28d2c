"""The last stage of the compiler: instructions are gathered in loops, then laid out as a `Program`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import TooCostlyError

from .folding import Stage, recognise
from .interpreter.program import ABSENT, COLUMNS, FOLD_COLUMNS, FOLD_OPS, FOLD_SHAPES, Op, Program

# The time of each instruction for one node, in plain floats on a typical core.
_NANOSECONDS = {
    **dict.fromkeys(Op, 0.15),
    **dict.fromkeys((Op.LOOP, Op.NEXT, Op.FOLD), 0.0),
    **dict.fromkeys((Op.DIVIDE, Op.RATIO, Op.SQRT), 0.5),
    **dict.fromkeys((Op.EXP, Op.LOG, Op.SIN, Op.COS), 0.9),
    **dict.fromkeys((Op.LOG1P, Op.TAN, Op.ATAN, Op.SINH, Op.COSH, Op.TANH), 1.3),
    **dict.fromkeys((Op.POWER, Op.NORMINV), 4.0),
    Op.ERF: 10.0,
    Op.CALL: 6.0,
}
_FOLDED_NANOSECONDS = 0.15  # For one turn of a loop that FOLD runs.
# A loop with more turns is not folded, since its table of coefficients would take too much memory.
_MAX_FOLDED_TURNS = 2**18


@dataclass(eq=False)
class Loop:
    """A loop of the program, such as a sum over the axes, with the instructions and loops in its `body`.

    It makes counts[t] turns during turn t of its parent, and `turns` in all for one block of nodes. These
    turns are numbered consecutively, so one flat array can hold a coefficient for each.
    """

    number: int
    parent: Loop | None
    counts: NDArray[np.int64]
    turns: int
    depth: int
    body: list[Instruction | Loop] = field(default_factory=list)
    # The FOLD instruction that can stand in for the loop, if there is one.
    fold: Instruction | None = None


class Known(NamedTuple):
    """A value known at compile time, as it is the same at every node: one float for each turn of `loop`."""

    values: NDArray[Any]
    loop: Loop

    def within(self, loop: Loop) -> NDArray[Any]:
        """The values repeated for each turn of `loop`, which lies inside their own. One value stays one."""
        if loop is self.loop or len(self.values) == 1:
            return self.values
        assert loop.parent is not None
        return np.repeat(self.within(loop.parent), loop.counts)


class Instruction(NamedTuple):
    """An instruction before layout, when each result still has a register number of its own.

    None stands for an absent operand, or for a coefficient that changes nothing.
    """

    op: Op
    target: int
    left: int | None = None
    right: int | None = None
    scale: Known | None = None
    offset: Known | None = None
    factor: Known | None = None


class Assembly:
    """A program under construction. `top` is its outermost loop, which makes one turn."""

    def __init__(self) -> None:
        self.top = Loop(0, None, np.ones(1, dtype=np.int64), 1, 0)
        self.functions: list[str] = []  # Those that CALL instructions name, by their index here.
        self._loops = 1
        self._registers = 0
        self._bytes = 0

    def register(self) -> int:
        """A register number that has not been used yet."""
        self._registers += 1
        return self._registers

    def loop(self, parent: Loop, counts: NDArray[np.int64]) -> Loop:
        """A new, empty loop. The caller appends it to its parent's body once its own body is compiled.

        That order lets instructions that are moved out of the loop come before it.
        """
        turns = int(counts.sum())
        self.reserve(3 * turns)
        self._loops += 1
        return Loop(self._loops - 1, parent, counts, turns, parent.depth + 1)

    def reserve(self, floats: int) -> None:
        """Count so many more coefficients against the memory limit, before they are allocated."""
        self._bytes += 16 * floats
        if self._bytes > 1e6 * (megabytes := limits.current().megabytes):
            raise TooCostlyError(
                f"The formula has too many terms to sum directly: they would take over {megabytes:,.0f} MB. "
                'Choose a smaller d, or method="mdi".'
            )

    def offer_fold(self, loop: Loop) -> None:
        """Give a finished loop a FOLD instruction, if its body has the form that FOLD can run."""
        body = [item for item in loop.body if isinstance(item, Instruction)]
        if len(body) < len(loop.body) or body[0].op != Op.COORDINATE or loop.turns > _MAX_FOLDED_TURNS:
            return
        if any(after.right != before.target for before, after in pairwise(body)):
            return
        stages = [
            Stage(op, *(known and known.within(loop) for known in (scale, offset, factor)))
            for op, _, _, _, scale, offset, factor in body[1:]
        ]
        assert body[0].scale is not None
        if fold := recognise(body[0].scale.within(loop), stages, loop.turns):
            kind = Known(np.array([FOLD_OPS.index(body[-1].op) * len(FOLD_SHAPES) + fold.shape]), self.top)
            total = body[-1].target
            loop.fold = Instruction(Op.FOLD, total, total, None, kind, Known(fold.coefficients.ravel(), loop))

    def program(self) -> Program:
        """The finished program. Coordinates are renumbered to count only the axes that it reads."""
        _merge_additions(self.top, Counter(_operands(self.top)))
        layout = _CodeLayout()
        layout.place(self.top)
        code, registers = layout.allocated()
        constants = np.concatenate(layout.tables, dtype=float)
        read = [constants[places] for places in layout.axis_tables]
        axes = np.unique(np.concatenate([*read, []]))
        for table in read:
            table[:] = np.searchsorted(axes, table)
        return Program(
            code,
            constants,
            axes.astype(np.int64),
            registers,
            self._loops,
            layout.steps,
            layout.nanoseconds,
            tuple(self.functions),
            layout.calls,
        )


def _operands(loop: Loop) -> Iterator[int | None]:
    for item in loop.body:
        yield from _operands(item) if isinstance(item, Loop) else (item.left, item.right)


def _merge_additions(loop: Loop, uses: Counter[int | None]) -> None:
    """Where a function's value is only added to something, let one instruction do both."""
    body: list[Instruction | Loop] = []
    for item in loop.body:
        if isinstance(item, Loop):
            _merge_additions(item, uses)
        elif (
            body
            and isinstance(term := body[-1], Instruction)
            and _absorbs(item, term)
            and uses[term.target] == 1
        ):
            item = term._replace(target=item.target, left=item.left, factor=term.factor or item.scale)
            body.pop()
        body.append(item)
    loop.body = body


def _absorbs(addition: Instruction, term: Instruction) -> bool:
    """Whether `addition` adds the result of `term` in a way that `term` could do by itself."""
    return (
        (addition.op, addition.right) == (Op.ADD, term.target)
        and addition.offset is None
        and Op.COPY <= term.op < Op.ADD
        and term.left is None
        and (term.factor is None or addition.scale is None)
    )


class _CodeLayout:
    """The nested loops flattened into one list of instructions, with their coefficients and their cost."""

    def __init__(self) -> None:
        # The neutral scale and offset. Adding −0 changes nothing, not even the sign of a zero.
        self.tables: list[NDArray[Any]] = [np.array([1.0, -0.0])]
        self.axis_tables: list[slice] = []
        self.steps = self.calls = 0
        self.nanoseconds = 0.0
        self._size = 2
        self._lines: list[list[int]] = []
        self._last_use: dict[int, int] = {}

    def place(self, loop: Loop) -> set[int]:
        """Append a loop's body to the list. Returns the registers that it reads from outside the loop."""
        made: set[int] = set()
        taken: set[int] = set()
        for item in loop.body:
            if isinstance(item, Loop):
                used = self._place_inner(item, loop)
            else:
                used = self._place_instruction(item, loop)
            taken |= used - made
            if isinstance(item, Instruction):
                used = used | {item.target}
                made.add(item.target)
            self._last_use.update(dict.fromkeys(used, len(self._lines) - 1))
        return taken

    def _place_inner(self, loop: Loop, parent: Loop) -> set[int]:
        if loop.fold:
            self._place_instruction(loop.fold, parent)
        steps, nanoseconds = self.steps, self.nanoseconds
        head = [Op.LOOP, loop.number, 0, 0, *self._store(Known(loop.counts, parent), 0), 0, 0, 0, 0]
        self._lines.append(head)
        start = len(self._lines)
        taken = self.place(loop)
        head[2] = len(self._lines)
        self._lines.append([Op.NEXT, loop.number, start] + [0] * (COLUMNS - 3))
        if loop.fold:
            self.steps, self.nanoseconds = steps + loop.turns, nanoseconds + loop.turns * _FOLDED_NANOSECONDS
        return taken

    def _place_instruction(self, instruction: Instruction, loop: Loop) -> set[int]:
        op, target, left, right, scale, offset, factor = instruction
        scale_at = self._store(scale, 0)
        if op == Op.COORDINATE:
            self.axis_tables.append(slice(scale_at[0], self._size))
        coefficients = (*scale_at, *self._store(offset, 1), *self._store(factor, 0))
        if op == Op.FOLD:
            self.axis_tables.append(slice(coefficients[2], self._size, FOLD_COLUMNS))
        self._lines.append([op, target, left or ABSENT, right or ABSENT, *coefficients])
        self.steps += loop.turns
        if op == Op.CALL:
            self.calls += loop.turns
        self.nanoseconds += loop.turns * _NANOSECONDS[op]
        return {register for register in (left, right) if register}

    def _store(self, known: Known | None, neutral: int) -> tuple[int, int]:
        """Store a coefficient, and return its start and its loop. None gives `constants[neutral]`."""
        if known is None:
            return neutral, 0
        self.tables.append(known.values)
        self._size += len(known.values)
        return self._size - len(known.values), known.loop.number if len(known.values) > 1 else 0

    def allocated(self) -> tuple[NDArray[np.int64], int]:
        """The code with each register reused after its last use, and the number of registers needed."""
        ending: dict[int, list[int]] = {}
        for register, place in self._last_use.items():
            ending.setdefault(place, []).append(register)
        real = {ABSENT: ABSENT}
        free: list[int] = []
        count = 0
        for place, line in enumerate(self._lines):
            if line[0] > Op.NEXT:
                if line[1] not in real:
                    real[line[1]], count = (free.pop(), count) if free else (count, count + 1)
                line[1:4] = (real[register] for register in line[1:4])
            free += (real[register] for register in ending.get(place, ()))
        self._lines[-1][1] = 0
        return np.array(self._lines, dtype=np.int64), count
