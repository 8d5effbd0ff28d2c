"""Recognises the loops that one FOLD instruction can run (see `interpreter/folds.py`).

The body of such a loop reads one coordinate x, computes the term c·g(a·x + b) + e, and adds it to a running
sum, product, maximum or minimum. Here g is the square, the absolute value or nothing.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .interpreter.program import FOLD_COLUMNS, FOLD_OPS, FOLD_SHAPES, MAX_FOLD_TERM, Op

Floats = NDArray[np.float64]

# Coefficients between 1/this and this in size cannot make a term overflow or underflow.
_COEFFICIENT_RANGE = 2.0**100


class Stage(NamedTuple):
    """An instruction of a loop's body, as op(scale·value + offset) of the value of the instruction before it.

    A coefficient has one number for each turn, or one for all. `divisor` is that of a RATIO instruction.
    """

    op: Op
    scale: Floats | None
    offset: Floats | None
    divisor: Floats | None


class Fold(NamedTuple):
    """A recognised loop: the index of g in `FOLD_SHAPES`, and a row (axis, a, b, c, e) for each turn."""

    shape: int
    coefficients: Floats


def recognise(axes: NDArray[Any], stages: Sequence[Stage], turns: int) -> Fold | None:
    """The fold for a loop whose body is a coordinate on `axes` and then `stages`, or else None.

    Multiplications are gathered, which changes a term by a few roundings of its own size. Differences are
    left as they were written, so that a term which is exactly 0 in the loop is also 0 in the fold.
    """
    if stages[-1].op not in FOLD_OPS or any(s.op not in (*FOLD_SHAPES, Op.RATIO) for s in stages[:-1]):
        return None
    term = _Term(is_summed=stages[-1].op == Op.ADD)
    with np.errstate(all="ignore"):
        if not all(term.take(stage) for stage in stages):
            return None
        coefficients = np.empty((turns, FOLD_COLUMNS))
        for column, values in enumerate((axes, term.a, term.b, term.c, term.e)):
            coefficients[:, column] = values
        if not term.is_in_range:
            return None
        if stages[-1].op == Op.MULTIPLY and any(np.abs(end).max() > MAX_FOLD_TERM for end in term.extremes()):
            return None
    return Fold(FOLD_SHAPES.index(term.shape), coefficients)


class _Term:
    """c·g(a·x + b) + e, built up one operation at a time. A method returns False if the form is lost."""

    def __init__(self, is_summed: bool) -> None:
        self.a: Any = 1.0
        self.b: Any = -0.0
        self.c: Any = 1.0
        self.e: Any = -0.0
        self.shape = Op.COPY
        self.is_in_range = True
        self._is_summed = is_summed
        self._scalings = 0  # How many were gathered. A division counts as two, since its inverse is rounded.
        self._is_inner = True  # Whether the term is still just a·x.

    def take(self, stage: Stage) -> bool:
        if stage.scale is not None:
            self._scale(stage.scale, 1)
        if stage.offset is not None and stage.offset.any() and not self._shift(stage.offset):
            return False
        if stage.divisor is not None:
            self._scale(1 / stage.divisor, 2)
        return stage.op not in (Op.SQUARE, Op.ABS) or self._apply(stage.op)

    def _watch(self, *coefficients: Any) -> None:
        for size in map(np.abs, coefficients):
            moderate = (size < _COEFFICIENT_RANGE) & ((size > 1 / _COEFFICIENT_RANGE) | (size == 0))
            self.is_in_range &= bool(moderate.all())

    def _scale(self, factor: Floats, count: int) -> None:
        if self._is_inner:
            self.a = self.a * factor
        else:
            self.c, self.e = self.c * factor, self.e * factor
        self._scalings += count
        self._watch(factor, self.a if self._is_inner else self.c)

    def _shift(self, offset: Floats) -> bool:
        self._watch(offset)
        if self._is_inner and self._scalings <= 1:
            self.b = offset
        elif np.any(self.e) or not (self._is_summed or self._keeps_zeros(offset)):
            return False
        else:
            self.e = offset
        self._is_inner = False
        return True

    def _apply(self, shape: Op) -> bool:
        if self.shape != Op.COPY or np.any(self.e):
            return False
        self.c = self.c**2 if shape == Op.SQUARE else np.abs(self.c)
        self.shape, self._is_inner = shape, False
        self._watch(self.c)
        return True

    def _keeps_zeros(self, offset: Floats) -> bool:
        """Whether the term plus `offset` is computed as written, or else is nowhere near 0."""
        if self._scalings <= 1 and np.all(np.abs(self.c) == 1):
            return True
        low, high = (end + offset for end in self.extremes())
        margin = 0.01 * np.abs(offset)
        return bool(np.all((np.minimum(low, high) >= margin) | (np.maximum(low, high) <= -margin)))

    def extremes(self) -> tuple[Floats, Floats]:
        """Two values between which the term stays, for x from 0 to 1."""
        ends = self.b, self.a + self.b
        if self.shape != Op.COPY:
            largest = np.maximum(*np.abs(np.broadcast_arrays(*ends)))
            ends = 0.0, largest**2 if self.shape == Op.SQUARE else largest
        return self.c * ends[0] + self.e, self.c * ends[1] + self.e
