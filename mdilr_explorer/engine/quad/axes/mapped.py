"""Axes with a range, a map and a weight: ∫ f(x) dx becomes ∫ f(map(t))·weight(t) dt over the ranges."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from mdilr_explorer.integrand.box import read_bounds
from mdilr_explorer.integrand.callables.calling import PythonFunction
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import (
    ONE,
    Coefficient,
    CoefficientArray,
    Multiply,
    Node,
    Number,
    Variable,
    map_children,
)
from mdilr_explorer.lattice.points import fold_in_place

TWO = Number(Fraction(2))


class MappedAxes(ABC):
    """All the axes of an integral. Their parameters are arrays, since there may be 100,000 of them.

    `ranges` has the two finite ends of t for each axis, or is None if they are those of x. `relative_error`
    is what the map itself may cost an integral. With `has_costly_formula`, values are quicker from `points`.
    """

    ranges: Any = None
    has_costly_formula = False
    #: Whether it makes correlated variables out of independent ones.
    mixes_axes = False
    #: What one point of the map costs on each axis, in the operations of `PythonFunction.operations`.
    operations = 5.0

    @property
    def relative_error(self) -> float:
        return 0.0

    @property
    def has_cut_tails(self) -> bool:
        """Whether the map levels off before the end of a range, where it cannot be computed."""
        return False

    @abstractmethod
    def points(self, t: np.ndarray) -> np.ndarray:
        """The points x for rows of t."""

    def limit_points(self, t: np.ndarray) -> np.ndarray:
        """As `points`, but infinite at an end that stands for infinity."""
        return self.points(t)

    def weights(self, t: np.ndarray) -> np.ndarray:
        """The weight at each row of t, which is the product of the weights of the axes."""
        return np.ones(len(t))

    def formula(self, tree: Node) -> Node | None:
        """f(map(t))·weight(t) as a tree, or None if the map or the weight has no formula."""
        return None

    def weighted(self, function: PythonFunction, t: np.ndarray) -> np.ndarray:
        """f(map(t))·weight(t) at rows of t."""
        return weigh(function(self.points(t)), self.weights(t))

    def substituted(self, integrand: Integrand) -> Integrand:
        """The integrand in the variables t, on their box."""
        tree = None if integrand.tree is None else self.formula(integrand.tree)
        function = integrand.function
        if integrand.tree is not None and function is None and (tree is None or self.has_costly_formula):
            function = PythonFunction(partial(evaluate, integrand), integrand.d)
            function.probes_left, function.operations = 0, unrolled_size(integrand.tree, integrand.d)
        mapped = None if function is None else _MappedFunction(function, self)
        if self.ranges is not None:
            lower, width, upper = read_bounds(self.ranges, integrand.d)
            integrand = replace(integrand, lower=lower, width=width, upper=upper)
        return replace(integrand, tree=tree, function=mapped, entry=None)


class FoldedAxes(MappedAxes):
    """The tent transform of the unit cube onto a box. It keeps a mean, and makes any integrand periodic.

    The interpreter of direct sums has the same map built in, for speed.
    """

    def __init__(self, box: Integrand) -> None:
        self._box, self.ranges = box, np.tile((0.0, 1.0), (box.d, 1))

    def points(self, t: np.ndarray) -> np.ndarray:
        fold_in_place(folded := t.copy())
        return folded if self._box.on_unit_cube else self._box.lower + self._box.width * folded


class _MappedFunction(PythonFunction):
    def __init__(self, inner: PythonFunction, axes: MappedAxes) -> None:
        super().__init__(inner.original, inner.d, inner.vectorized)
        self._inner, self._axes = inner, axes
        self.operations = inner.operations + axes.operations * inner.d

    def __call__(self, t: np.ndarray) -> np.ndarray:
        values = self._axes.weighted(self._inner, t)
        self.precision = self._inner.precision
        return values


def weigh(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row of values times its weight. It is 0 where either is, even if the other is not finite."""
    weights = weights.reshape(-1, *[1] * (values.ndim - 1))
    product = values * weights
    return np.where((values == 0) | (weights == 0), 0.0, product) if np.isnan(product).any() else product


def with_variables(node: Node, replacement: Callable[[Variable], Node]) -> Node:
    """The tree with each variable replaced."""
    if isinstance(node, Variable):
        return replacement(node)
    return map_children(node, lambda child: with_variables(child, replacement))


def entry(values: np.ndarray, index: Node) -> Node:
    """The parameter of the axis with this subscript: a number where that is known, else an array's entry."""
    if isinstance(index, Number):
        return Number(Fraction(float(values[int(index.value) - 1])))
    if (values == values[0]).all():
        return Number(Fraction(float(values[0])))
    return Coefficient(CoefficientArray(values), (index,))


def times(*factors: Node) -> Node:
    """The product, without factors of 1."""
    kept = tuple(factor for factor in factors if factor != ONE)
    return Multiply(kept) if len(kept) > 1 else kept[0] if kept else ONE
