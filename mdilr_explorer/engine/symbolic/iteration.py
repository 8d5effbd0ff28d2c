"""The loop of the paper's algorithm: g_(k−m)(rest) is the mean of g_k over its first m axes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Integral
from typing import Any, NoReturn

import sympy

from mdilr_explorer.core.errors import InputError, MethodError
from mdilr_explorer.core.reals import Real, as_real, mp
from mdilr_explorer.engine.direct.failure import not_finite
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.indicators import indicators, may_fail
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import walk
from mdilr_explorer.lattice.rank1 import Lattice

from .algebra import Expression, Undefined, apply, shortened, to_mpf
from .budget import Budget
from .layout import Layout, SummationAxis, layout_of
from .substitution import ExpressionSizes, Substitution
from .unrolling import Hazard, Unroller

Point = dict[Expression, Expression]


@dataclass(frozen=True)
class Iterate:
    """The expression g_k in the k = `axes_left` remaining axes, from a mean over the axes `summed`."""

    axes_left: int
    expression: Expression
    summed: Sequence[SummationAxis] = ()

    @property
    def value(self) -> Real | None:
        """The mean of f once no axis is left, and None before that."""
        return None if self.axes_left else as_real(mp.mpf(to_mpf(self.expression)))


def iterates(integrand: Integrand, lattice: Lattice, rule: str, m: int) -> Iterator[Iterate]:
    """Yield g_d, g_(d−m), …, g_0, whose value is the mean of f. Time between two yields is not counted."""
    if isinstance(m, bool) or not isinstance(m, Integral) or m not in (1, 2, 3):
        raise InputError(f"m is the number of axes summed in a step: 1, 2 or 3; got {m!r:.40}.")
    budget = Budget()
    try:
        for iterate in _iterates(
            integrand, layout_of(integrand, lattice, rule, budget), rule, int(m), budget
        ):
            budget.pause()
            yield iterate
            budget.resume()
    except RecursionError:
        raise MethodError('The formula is nested too deep for SymPy. Use method="auto".') from None
    except Undefined:
        raise MethodError(
            'A part of the formula is too large to compute with. Scale it down, or use method="direct".'
        ) from None


def _iterates(integrand: Integrand, layout: Layout, rule: str, m: int, budget: Budget) -> Iterator[Iterate]:
    if integrand.tree is None:
        raise MethodError(
            'The symbolic method needs a formula or a SymPy expression. Use method="direct" for a function.'
        )
    groups = [layout.axes[first : first + m] for first in range(0, len(layout.axes), m)]
    budget.admit_nodes(sum(math.prod(axis.count for axis in group) for group in groups))
    budget.admit_size(unrolled_size(integrand.tree, integrand.d), f"Written out for d = {integrand.d}, f")
    domain = _DomainCheck(integrand, layout, rule, budget)
    unroller = Unroller(layout.coordinates, budget, domain.needs_protection(groups))
    try:
        g = unroller.unroll(integrand.tree, {})
    except Undefined:
        domain.refuse({})
    left = len(layout.axes)
    yield Iterate(left, g)
    hazards: dict[Hazard, Point] = {hazard: {} for hazard in unroller.hazards}
    for group in groups:
        hazards = domain.advance(hazards, group)
        left -= len(group)
        g = _mean(g, group, budget, f"After {len(layout.axes) - left} axes, g")
        budget.fraction = 1 - left / len(layout.axes)
        yield Iterate(left, g, group)


def at_node(g: Expression, axes: Sequence[SummationAxis], digits: Sequence[int]) -> Expression:
    """g at node number `digits[i]` of `axes[i]`, multiplied out as it is before like terms merge."""
    substitution = Substitution((axis.symbol for axis in axes), Budget())
    substitution.move_to({axis.symbol: axis.value(s) for axis, s in zip(axes, digits, strict=True)})
    return sympy.Add(*(part for term in sympy.Add.make_args(g) for part in substitution.terms(term)))


def _nodes(axes: Sequence[SummationAxis]) -> Iterator[Point]:
    """Every combination of values of the symbols of these axes."""
    for digits in product(*(range(axis.count) for axis in axes)):
        yield {axis.symbol: axis.value(s) for axis, s in zip(axes, digits, strict=True)}


def _mean(g: Expression, axes: Sequence[SummationAxis], budget: Budget, what: str) -> Expression:
    """The mean of g over some axes."""
    substitution, sizes = Substitution((axis.symbol for axis in axes), budget), ExpressionSizes()
    terms = sympy.Add.make_args(g)
    moving = [term for term in terms if substitution.involves(term)]
    totals: dict[Expression, Expression] = {}
    size = 0
    for node in _nodes(axes) if moving else ():
        substitution.move_to(node)
        for term in moving:
            for part in substitution.terms(term):
                budget.poll()
                coefficient, shape = part.as_coeff_Mul()
                if shape not in totals:
                    size += 2 + sizes.size(shape)
                    budget.admit_size(size, f"Too few like terms merge. {what}")
                totals[shape] = shortened(totals.get(shape, 0) + coefficient)
    count = math.prod(axis.count for axis in axes)
    fixed = (term for term in terms if not substitution.involves(term))
    return sympy.Add(*fixed, *(total / count * shape for shape, total in totals.items()))


@dataclass(frozen=True)
class _DomainCheck:
    """Finds a node where f is undefined, even if the term at fault cancels out of the iterates.

    Each `Hazard` goes through the same substitutions as g. Every distinct form that it takes is kept with one
    partial point that leads to it, so that an error can name a node.
    """

    integrand: Integrand
    layout: Layout
    rule: str
    budget: Budget

    def needs_protection(self, groups: Sequence[Sequence[SummationAxis]]) -> bool:
        """Whether f has an indicator and a part that is undefined at a node. Protected terms merge less."""
        tree = self.integrand.tree
        if tree is None or not any(indicators(part) and may_fail(part) for part in walk(tree)):
            return False
        unroller = Unroller(self.layout.coordinates, self.budget)
        try:
            unroller.unroll(tree, {})
            hazards: dict[Hazard, Point] = {hazard: {} for hazard in unroller.hazards}
            for group in groups:
                hazards = self.advance(hazards, group)
        except (Undefined, MethodError):
            return True
        return False

    def advance(self, hazards: dict[Hazard, Point], axes: Sequence[SummationAxis]) -> dict[Hazard, Point]:
        """Substitute every node of these axes into the hazards. Returns those that still hold symbols."""
        substitution, sizes = Substitution((axis.symbol for axis in axes), self.budget), ExpressionSizes()
        remaining: dict[Hazard, Point] = {}
        size = 0
        for hazard, point in hazards.items():
            if not any(map(substitution.involves, hazard.arguments)):
                remaining.setdefault(hazard, point)
                continue
            for node in _nodes(axes):
                substitution.move_to(node)
                moved = self._moved(hazard, substitution, point, node)
                if moved is not None and moved not in remaining:
                    remaining[moved] = point | node
                    size += sum(map(sizes.size, moved.arguments))
                    self.budget.admit_size(size, "Too few like terms merge. The list of cases")
        return remaining

    def _moved(self, hazard: Hazard, substitution: Substitution, point: Point, node: Point) -> Hazard | None:
        """The hazard at a node, or None once it is known to be harmless there."""
        self.budget.poll()
        try:
            arguments = tuple(map(substitution.value, hazard.arguments))
            if not all(argument.is_Number for argument in arguments):
                return Hazard(hazard.name, arguments)
            apply(hazard.name, *arguments)
        except Undefined:
            self.refuse(point | node)
        return None

    def refuse(self, partial: Point) -> NoReturn:
        """Raise the error for an operation that fails at every node whose symbols have these values."""
        node = {axis.symbol: axis.value(0) for axis in self.layout.axes} | partial
        substitution = Substitution(node, self.budget)
        substitution.move_to(node)
        exact: list[Any] = list(map(substitution.value, self.layout.coordinates))
        point = [float(x) for x in exact]
        value = float(evaluate(self.integrand, [point])[0])
        if math.isfinite(value):
            shown = ", ".join(f"{x:.6g}" for x in point[:6]) + (", …" if len(point) > 6 else "")
            raise MethodError(
                f"In exact arithmetic a part of the formula is infinite or undefined at x = ({shown}), "
                'though floats give a value there. Change n or a, or use method="direct".'
            )
        if self.rule == "completed" and point[-1] >= self.integrand.upper[-1]:
            raise not_finite(point, value, "ghost", "a ghost")
        raise not_finite(point, value, self.rule)
