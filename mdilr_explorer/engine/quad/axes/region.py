"""Limits that depend on the variables before them, as those of a triangle do.

Such an axis becomes x = low + (high − low)·t with t in (0, 1), or x = low + t or high + t if its other end is
infinite. Where high < low the weight is negative, as in calculus.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.engine.mdi.structure.splitting import Piece, Splitter, number, slot
from mdilr_explorer.integrand.box import read_pairs
from mdilr_explorer.integrand.callables.calling import PythonFunction
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.from_python.reading import with_reading
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.integrand.tree import ZERO, Add, Compare, Multiply, Negate, Node, Variable, substitute

from .limits import Ranges
from .mapped import MappedAxes, times, weigh, with_variables

# Each limit holds all those before it, so a formula may double with every axis. Past this size it is dropped.
_MOST_OPERATIONS = 20_000
_INFINITIES = {
    sign + word: float(sign + "inf") for sign in ("", "+", "-") for word in ("inf", "infinity", "∞", "oo")
}


class Limit(NamedTuple):
    """One end of an axis: its values at rows of points, its formula if any, and its text."""

    values: Callable[[np.ndarray], Any]
    tree: Node | None
    label: str


def read_limits(bounds: Any, d: int) -> tuple[np.ndarray, dict[tuple[int, ...], Limit]]:
    """The fixed limits as pairs, with NaN for the others; and those, by axis and end."""
    try:
        items = np.array(bounds, dtype=object)
    except (TypeError, ValueError):
        items = np.array(None)
    if items.shape not in ((2,), (1, 2), (d, 2)) or not any(map(_is_formula_or_function, items.flat)):
        return read_pairs(bounds, d), {}
    items, varying = np.array(np.broadcast_to(items, (d, 2))), dict[tuple[int, ...], Limit]()
    for (axis, end), item in np.ndenumerate(items):
        if _is_formula_or_function(item):
            limit = _read_limit(item, axis, d)
            items[axis, end] = 0.0 if isinstance(limit, Limit) else limit
            varying |= {(axis, end): limit} if isinstance(limit, Limit) else {}
    pairs = read_pairs(items, d).copy()
    for place in varying:
        pairs[place] = np.nan
    return pairs, varying


def _is_formula_or_function(item: object) -> bool:
    return isinstance(item, str) or bool(getattr(item, "free_symbols", callable(item)))


def _read_limit(item: Any, axis: int, d: int) -> Limit | float:
    if isinstance(item, str) and (word := item.strip().lower().replace("−", "-")) in _INFINITIES:
        return _INFINITIES[word]
    if callable(item) and not hasattr(item, "free_symbols"):
        return _from_function(item, axis, d)
    formula = as_integrand(item, d)
    tree, axes = written_out(formula.tree, d)
    if axes and max(axes) >= axis:
        raise InputError(
            f"A limit of x{axis + 1}, {formula.label}, uses x{max(axes) + 1}. A limit may use only the "
            "variables before its own, so put the outer variable of the integral first."
        )
    if not axes:
        return float(evaluate(formula, np.zeros((1, d)))[0])
    return Limit(partial(evaluate, formula), tree, formula.label)


def _from_function(function: Callable[..., Any], axis: int, d: int) -> Limit | float:
    """It takes an argument for each earlier variable: arrays if it can, and otherwise numbers."""
    on_arrays = as_integrand(partial(_on_columns, function, axis), d)

    def one_by_one(x: np.ndarray) -> np.ndarray:
        try:
            return np.array([function(*row) for row in x[:, :axis].tolist()], float)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise InputError(
                f"A limit of x{axis + 1} is a function, which must take as arguments the {axis} variables "
                f"before it, and no later one, and return a number. It failed: {error}."
            ) from error

    if not axis:
        return float(one_by_one(np.zeros((1, 0)))[0])
    try:
        read = with_reading(on_arrays)
    except InputError:
        return Limit(one_by_one, None, "a function")
    return Limit(partial(evaluate, on_arrays), written_out(read.tree, d)[0], "a function")


def _on_columns(function: Callable[..., Any], count: int, x: Any) -> Any:
    return function(*x[:, :count].T) + 0 * x[:, 0]


def written_out(tree: Node | None, d: int) -> tuple[Node | None, list[int]]:
    """A tree without sums over the axes, if it is small, and the axes that it reads."""
    is_small = tree is not None and unrolled_size(tree, d) <= _MOST_OPERATIONS
    if not is_small or tree is None or (family := Splitter(d, d, False).family(Piece(tree))) is None:
        return None, []
    axes = family.axes[0].tolist()
    return substitute(family.body, {slot(k): Variable(number(a + 1)) for k, a in enumerate(axes)}), axes


class RegionAxes(MappedAxes):
    """The region of `read_limits`. `limits` are the ends of t, which may be reversed or infinite."""

    def __init__(self, pairs: np.ndarray, varying: dict[tuple[int, ...], Limit]) -> None:
        self._pairs, self._varying = pairs, varying
        self._axes = sorted({axis for axis, _ in varying})
        self.limits = pairs.copy()
        for axis in self._axes:
            is_open = np.isinf(pairs[axis])
            self.limits[axis] = np.where(is_open, pairs[axis], 0.0) if is_open.any() else (0.0, 1.0)
        self.ranges = Ranges.with_sign(self.limits)[0].trial_box

    def _ends(self, axis: int, x: np.ndarray) -> list[Any]:
        limits = (self._varying.get((axis, end)) for end in (0, 1))
        return [own.values(x) if own else fixed for own, fixed in zip(limits, self._pairs[axis], strict=True)]

    def _mapped(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, weights = t.copy(), np.ones(len(t))
        for axis in self._axes:
            low, high = self._ends(axis, x)
            if np.isinf(self._pairs[axis]).any():
                x[:, axis] += high if np.isinf(self._pairs[axis, 0]) else low
            else:
                x[:, axis], weights = low + (high - low) * t[:, axis], weights * (high - low)
        return x, weights

    def points(self, t: np.ndarray) -> np.ndarray:
        return self._mapped(t)[0]

    def weighted(self, function: PythonFunction, t: np.ndarray) -> np.ndarray:
        points, weights = self._mapped(t)
        return weigh(function(points), weights)

    def formula(self, tree: Node) -> Node | None:
        d, written = len(self._pairs), written_out(tree, len(self._pairs))[0]
        if written is None or not all(limit.tree for limit in self._varying.values()):
            return None
        images: dict[Node, Node] = {}
        widths = []
        for axis in self._axes:
            t = Variable(number(axis + 1))
            ends = [with_variables(end, lambda x: images.get(x, x)) for end in self._end_trees(axis)]
            if len(ends) == 2:
                widths.append(ends[1] if ends[0] == ZERO else Add((ends[1], Negate(ends[0]))))
            step = times(widths[-1], t) if len(ends) == 2 else t
            images[t] = step if ends[0] == ZERO else Add((ends[0], step))
            if unrolled_size(images[t], d) > _MOST_OPERATIONS / 10:
                return None
        return times(with_variables(written, lambda x: images.get(x, x)), *widths)

    def _end_trees(self, axis: int) -> list[Any]:
        """The finite ends of an axis."""
        limits = ((self._varying.get((axis, end)), self._pairs[axis, end]) for end in (0, 1))
        return [own.tree if own else number(fixed) for own, fixed in limits if not np.isinf(fixed)]

    @property
    def enclosing_pairs(self) -> np.ndarray:
        """The user's limits, with infinity in place of those that vary."""
        return np.where(np.isnan(self._pairs), (-np.inf, np.inf), self._pairs)

    def as_indicator(self) -> MappedAxes:
        """The same region as a weight that is 1 inside it and 0 outside, on the variables as they are."""
        return _Indicator(self._varying)


class _Indicator(MappedAxes):
    def __init__(self, varying: dict[tuple[int, ...], Limit]) -> None:
        self._varying = varying

    def points(self, t: np.ndarray) -> np.ndarray:
        return t

    def weights(self, t: np.ndarray) -> np.ndarray:
        sides = [(t[:, axis] - own.values(t)) * (1 - 2 * end) for (axis, end), own in self._varying.items()]
        return np.asarray(np.all(np.array(sides) > 0, axis=0), float)

    def formula(self, tree: Node) -> Node | None:
        tests = [
            Compare("<" if end else ">", Variable(number(axis + 1)), own.tree)
            for (axis, end), own in self._varying.items()
            if own.tree is not None
        ]
        return Multiply((*tests, tree)) if len(tests) == len(self._varying) else None
