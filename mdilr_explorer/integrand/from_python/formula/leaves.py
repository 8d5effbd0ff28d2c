"""Make the simplest node that has given values: a number, an expression such as i + 1, or a coefficient."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from mdilr_explorer.integrand.tree import (
    ONE,
    ZERO,
    Add,
    Coefficient,
    CoefficientArray,
    Compare,
    Index,
    Multiply,
    Negate,
    Node,
    Number,
    combination,
    complement,
)

# A tree has no such numbers. These stand for them until the tree is finished.
INFINITY, NOT_A_NUMBER = Index("inf"), Index("nan")
IMAGINARY_UNIT = Index("1j")
MINUS_INFINITY = Negate(INFINITY)
# The name of a temporary `Call` for a product that stays written out.
WRITTEN_OUT = "product"
_LARGEST_SLOPE = 2**20
_OPPOSITES: dict[str, Any] = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


@lru_cache(maxsize=4096)
def number(value: float) -> Node:
    """The float 0.1 was typed as one tenth, and ties and common steps depend on reading it so.

    A float with many digits was computed, and keeps its binary value.
    """
    if not math.isfinite(value):
        return NOT_A_NUMBER if math.isnan(value) else INFINITY if value > 0 else MINUS_INFINITY
    return Number(
        Fraction(typed if float(typed := f"{value:.12g}") == value and abs(value) < 2**53 else value)
    )


def without_repeats(values: np.ndarray) -> np.ndarray:
    """The array with length 1 on each axis along which it does not change."""
    for axis in range(values.ndim):
        if values.shape[axis] > 1:
            first = values[(slice(None),) * axis + (slice(1),)]
            if values.strides[axis] == 0 or (values == first).all():
                values = first
    return values


def tabulated(values: np.ndarray, names: Sequence[str]) -> Node:
    """A node that equals `values`, where the running index names[k] counts along axis k from 1.

    >>> tabulated(np.array([4, 5, 6]), ["i"]) == Add((Index("i"), number(3)))
    True
    """
    values = without_repeats(np.asarray(values, dtype=float))
    indices = tuple(Index(name) for name, size in zip(names, values.shape, strict=True) if size > 1)
    values = values.squeeze()
    if not indices:
        return number(float(values))
    return _affine(values, indices) or Coefficient(CoefficientArray(values), indices)


def _affine(values: np.ndarray, indices: tuple[Index, ...]) -> Node | None:
    """The values as a whole number plus whole multiples of the indices, if they are."""
    start = values.flat[0]
    slopes = [values[tuple(np.eye(values.ndim, dtype=int)[axis])] - start for axis in range(values.ndim)]
    if not all(step.is_integer() and abs(step) <= _LARGEST_SLOPE for step in (start, *slopes)):
        return None
    grids: Any = np.indices(values.shape, sparse=True)
    if not (values == start + sum(slope * grid for slope, grid in zip(slopes, grids, strict=True))).all():
        return None
    terms: list[Node] = [
        index if slope == 1 else Negate(index) if slope == -1 else Multiply((number(slope), index))
        for slope, index in zip(slopes, indices, strict=True)
    ]
    if offset := start - sum(slopes):
        terms.append(number(offset))
    return combination("sum", terms)


def combined(operator: str, parts: Sequence[Node]) -> Node:
    """The `combination` of these nodes, without the infinity from which a running max or min starts."""
    if operator in ("max", "min"):
        neutral = MINUS_INFINITY if operator == "max" else INFINITY
        parts = [part for part in parts if part is not neutral] or [neutral]
    return combination(operator, parts)


def negation(condition: Node) -> Node:
    """1 where a condition is 0, and 0 where it is 1."""
    match condition:
        case Compare(operator, left, right):
            return Compare(_OPPOSITES[operator], left, right)
        case Number(value):
            return ZERO if value else ONE
        case Add((first, Negate(inner))) if first is ONE:
            return inner
    return complement(condition)
