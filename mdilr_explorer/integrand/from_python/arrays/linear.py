"""Reductions along axes, and the products of vectors and matrices that are built on them."""

import math
from collections.abc import Hashable, Sequence
from functools import reduce
from operator import mul
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from mdilr_explorer.integrand.arithmetic import COMBINING
from mdilr_explorer.integrand.from_python.unreadable import Unreadable

from .reductions import Reduction, WeightedSum
from .stand_in import StandIn, as_stand_in, depends_on_x, with_numbers
from .ufuncs import cast, elementwise

Labels = list[Hashable]
_LARGEST_DETERMINANT = 4


def axes_of(array: StandIn, axis: Any) -> tuple[int, ...]:
    return tuple(range(array.ndim)) if axis is None else normalize_axis_tuple(axis, array.ndim)


def reduced(
    operator: str,
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    """The "sum", "prod", "max" or "min" along these axes, or along all."""
    if where is not True:
        a = np.where(as_stand_in(where), a, {"sum": 0, "prod": 1}.get(operator, initial))
    if initial is not None:
        return COMBINING[operator](reduced(operator, a, axis, dtype, keepdims=keepdims), initial)
    array = as_stand_in(a) if dtype is None else cast(as_stand_in(a), dtype)
    if array.dtype == bool and operator in ("max", "min"):
        return (any_along if operator == "max" else all_along)(array, axis, keepdims=keepdims)
    axes, lazy = axes_of(array, axis), array.lazy
    for each in sorted(axes, reverse=True):
        lazy = Reduction(operator, lazy, each, np.result_type(array.dtype, int))
    total = StandIn(lazy) if dtype is None else cast(StandIn(lazy), dtype)
    return np.expand_dims(total, axes) if keepdims else total


def all_along(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    holds = reduced("prod", cast(as_stand_in(a), bool), axis, keepdims=keepdims)
    result = elementwise(lambda u: u, [holds], bool)
    result.lazy.in_a_varied_batch = False
    return result


def any_along(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    result = ~all_along(~cast(as_stand_in(a), bool), axis, keepdims=keepdims)
    result.lazy.in_a_varied_batch = True
    return result


def accumulated(operator: str, a: Any, axis: Any = None, dtype: Any = None) -> StandIn:
    """The running "sum", "prod", "max" or "min" along an axis, or along the flattened array."""
    array = as_stand_in(a) if dtype is None else cast(as_stand_in(a), dtype)
    if axis is None:
        array, axis = array.ravel(), 0
    kind = array.dtype if operator in ("max", "min") else np.result_type(array.dtype, int)
    totals = Reduction(operator, array.lazy, normalize_axis_index(axis, array.ndim), kind, running=True)
    return StandIn(totals) if dtype is None else cast(StandIn(totals), dtype)


def _arranged(array: StandIn, labels: Labels, order: Labels) -> StandIn:
    """The array with one axis for each label of `order`, of length 1 where it lacks that label."""
    if labels == order:
        return array
    own = [label for label in order if label in labels]
    diagonal = [own.index(label) for label in labels], list(range(len(own)))
    key = tuple(slice(None) if label in labels else None for label in order)
    return as_stand_in(array.rearranged(lambda places: np.einsum(places, *diagonal)[key]))


def _contracted(operands: Sequence[Any], labels: Sequence[Labels], output: Labels) -> StandIn:
    """The product of the operands, summed over each label that is not in `output`, as in np.einsum."""
    factors = [(as_stand_in(operand), own) for operand, own in zip(operands, labels, strict=True)]
    if any(array.ndim != len(own) for array, own in factors):
        raise ValueError("the subscripts do not fit the operands")
    if all(array.dtype == bool for array, _ in factors):
        raise Unreadable("it multiplies Boolean matrices")
    every = list(dict.fromkeys(label for own in labels for label in own))
    for label in reversed([label for label in every if label not in output]):
        inside = [factor for factor in factors if label in factor[1]]
        kept = [other for other in every if other != label and any(other in own for _, own in inside)]
        total = _sum_of_products([_arranged(array, own, [*kept, label]) for array, own in inside])
        factors = [*(factor for factor in factors if label not in factor[1]), (total, kept)]
    return reduce(mul, [_arranged(array, own, output) for array, own in factors])


def _sum_of_products(arrays: list[StandIn]) -> StandIn:
    """The sum along the last axis of the product of the arrays."""
    known = [array.numbers for array in arrays if array.numbers is not None]
    varying = [array for array in arrays if array.numbers is None]
    if not varying:
        return as_stand_in(reduce(np.multiply, known).sum(axis=-1))
    product: Any = reduce(mul, varying)
    if not known:
        return reduced("sum", product, -1)
    weights = np.array(reduce(np.multiply, known))
    terms = weights * product
    source = as_stand_in(np.broadcast_to(product, terms.shape)).lazy
    return StandIn(WeightedSum(np.broadcast_to(weights, terms.shape), source, reduced("sum", terms, -1).lazy))


def einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> StandIn:
    if not isinstance(subscripts, str):
        raise Unreadable("it calls np.einsum with lists for subscripts")
    inputs, arrow, output = subscripts.replace(" ", "").replace("...", ".").partition("->")
    terms = inputs.split(",")
    spare = [as_stand_in(operand).ndim - len(term) + 1 for operand, term in zip(operands, terms, strict=True)]
    widest = max((count for count, term in zip(spare, terms, strict=True) if "." in term), default=0)
    if not arrow:
        output = "." + "".join(sorted(c for c in set(inputs) if c.isalpha() and inputs.count(c) == 1))

    def labelled(term: str, count: int) -> Labels:
        """The axes of an ellipsis are labelled −count…−1, which aligns them as broadcasting does."""
        before, dots, after = term.partition(".")
        return [*before, *(range(-count, 0) if dots else ()), *after]

    return _contracted(operands, list(map(labelled, terms, spare)), labelled(output, widest))


def matmul(a: Any, b: Any) -> StandIn:
    left, right = as_stand_in(a), as_stand_in(b)
    rows, columns = "i" if left.ndim > 1 else "", "k" if right.ndim > 1 else ""
    return einsum(f"...{rows}j,...j{columns}->...{rows}{columns}", left, right)


def tensordot(a: Any, b: Any, axes: Any = 2) -> StandIn:
    left, right = as_stand_in(a), as_stand_in(b)
    first, second = (range(-axes, 0), range(axes)) if np.ndim(axes) == 0 else map(np.atleast_1d, axes)
    mine: Labels = [("left", axis) for axis in range(left.ndim)]
    theirs: Labels = [("right", axis) for axis in range(right.ndim)]
    for one, other in zip(first, second, strict=True):
        theirs[other] = mine[one]
    output = [label for label in mine + theirs if (label in mine) != (label in theirs)]
    return _contracted((left, right), (mine, theirs), output)


def dot(a: Any, b: Any) -> Any:
    left, right = as_stand_in(a), as_stand_in(b)
    return tensordot(left, right, (-1, max(right.ndim - 2, 0))) if left.ndim and right.ndim else left * right


def inner(a: Any, b: Any) -> Any:
    left, right = as_stand_in(a), as_stand_in(b)
    return tensordot(left, right, (-1, -1)) if left.ndim and right.ndim else left * right


def vecdot(a: Any, b: Any, axis: int = -1) -> StandIn:
    return einsum("...i,...i", *(np.moveaxis(as_stand_in(array), axis, -1) for array in (a, b)))


def inverse(matrix: Any) -> np.ndarray:
    """The inverse, with 0 for entries that are only rounding, so that a banded one is seen to be so."""
    sizes = np.abs(result := np.linalg.inv(matrix))
    noise = 4 * np.finfo(float).eps * np.abs(matrix).max() * sizes.sum(axis=-1).max() ** 2
    neighbours = np.minimum(sizes.max(axis=-1, keepdims=True), sizes.max(axis=-2, keepdims=True))
    return np.where(sizes < np.minimum(noise, 1e-12 * neighbours), 0.0, result)


def solve(a: Any, b: Any) -> StandIn:
    if depends_on_x(a):
        raise Unreadable("it solves a linear system whose matrix depends on x")
    return matmul(inverse(with_numbers(a)), b)


def determinant(a: Any) -> Any:
    """By expansion along the first row, which suits the areas and volumes of geometry."""
    matrix = as_stand_in(a)
    if (size := matrix.shape[-1]) > _LARGEST_DETERMINANT:
        raise Unreadable(f"it calls np.linalg.det on a matrix of over {_LARGEST_DETERMINANT} rows")
    if size == 1:
        return matrix[..., 0, 0]
    minors = (determinant(np.delete(matrix[..., 1:, :], column, -1)) for column in range(size))
    return sum((-1) ** column * matrix[..., 0, column] * minor for column, minor in enumerate(minors))


def cross(a: Any, b: Any) -> Any:
    left, right = as_stand_in(a), as_stand_in(b)
    if left.shape[-1] != 3:
        raise Unreadable("it calls np.cross on vectors in the plane")
    return left[..., [1, 2, 0]] * right[..., [2, 0, 1]] - left[..., [2, 0, 1]] * right[..., [1, 2, 0]]


def vector_norm(x: Any, *, axis: Any = None, keepdims: bool = False, ord: Any = 2) -> Any:
    array = cast(as_stand_in(x), float)
    if ord in (math.inf, -math.inf):
        return reduced("max" if ord > 0 else "min", np.abs(array), axis, keepdims=keepdims)
    if ord == 0:
        return 1.0 * reduced("sum", array != 0, axis, keepdims=keepdims)
    powers = array**2 if ord == 2 else np.abs(array) ** ord
    return reduced("sum", powers, axis, keepdims=keepdims) ** (1 / ord)


def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord not in (None, "fro") and len(axes_of(as_stand_in(x), axis)) > 1:
        raise Unreadable("it takes the norm of a matrix")
    return vector_norm(x, axis=axis, keepdims=keepdims, ord=2 if ord in (None, "fro") else ord)
