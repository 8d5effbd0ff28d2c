"""Sum the terms of a decomposition on one product rule.

The axes of each term fall into independent groups, and the term's sum is the product of the groups' sums.
Axes that nothing couples go to `separable`, and every other group to the solvers.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mdilr_explorer.core.errors import MethodError, TooCostlyError
from mdilr_explorer.core.limits import bounded, checkpoint, current
from mdilr_explorer.core.work import spend
from mdilr_explorer.integrand.tree import Multiply, Node, number

from . import costs, watching
from .outer import OuterFunction
from .rules.nodes import ProductRule
from .rules.orbits import Orbits
from .scaled import EPSILON, Estimate, Scaled
from .separable import linear_summation, product_summation
from .solvers.interface import ROUNDING, AxisWeights, CoupledAxes, Summation
from .solvers.registry import proposals
from .structure.rewriting import names_in
from .structure.terms import Term, families_of
from .tables import FamilyEvaluator, FamilyValues, SuspectNodes

# Each aggregate is a dimension of the array that a solver carries, and NumPy broadcasts at most 32.
_MOST_AGGREGATES = 24


def table_seconds(terms: list[Term], nodes: ProductRule) -> float:
    """The estimated time to evaluate the terms' families on the nodes: a lower bound for summing them."""
    size, has_offsets = FamilyEvaluator(nodes).size, any(rule.offsets is not None for rule in nodes.rules)
    coupled_factor = costs.OFFSET_TABLE_FACTOR if has_offsets else 1
    values = sum(size(family) * (coupled_factor if family.width > 1 else 1) for family in families_of(terms))
    return costs.TABLE_SECONDS_PER_VALUE * values


@dataclass(frozen=True, eq=False)
class TermPart:
    """An independent group of a term's axes, with the summations that are proposed for it, best first."""

    axes: np.ndarray
    summations: list[Summation]

    @property
    def best(self) -> Summation:
        return self.summations[0]

    def run(self, weights: Scaled, tolerance: float) -> Estimate:
        """The result of the first summation that succeeds. If none does, a suspect node is reported first."""
        failures: list[Exception] = []
        for summation in self.summations:
            if failures:
                if summation.seconds > current().seconds:
                    continue
                spend(summation.seconds)  # The caller has counted the best summation only.
            watching.begin(self, self.axes if summation.order is None else summation.order)
            try:
                total = summation.run(weights, tolerance)
            except (MethodError, TooCostlyError) as failure:
                checkpoint()
                failures.append(failure.with_traceback(None))
            else:
                watching.report(len(self.axes), watching.Carried("number", 1, total.value))
                return total
        raise next((each for each in failures if isinstance(each, SuspectNodes)), failures[0])


class TermSum:
    """The sum of some terms on a product rule: planned when it is made, and computed by `run`.

    Planning evaluates the factors and aggregates on the nodes, since the solvers need their spacing and
    signs. `parts` has the parts of each term, and `groups` all the coupled axes. `seconds`, `operations`,
    `width` and `approximate` describe the best summations together. Without `prefer_exact`, time alone ranks
    them.
    """

    def __init__(self, terms: list[Term], nodes: ProductRule, prefer_exact: bool = True) -> None:
        self.terms, self.nodes, self.tables = terms, nodes, FamilyEvaluator(nodes)
        self._prefer_exact = prefer_exact
        self.groups: list[CoupledAxes] = []
        self.parts: list[list[TermPart]] = []
        self.seconds = 0.0
        for term in terms:
            self.parts.append(self._parts_of(term))
            self.seconds += sum(part.best.seconds for part in self.parts[-1])
            costs.require_time(self.seconds)
        first = [part.best for parts in self.parts for part in parts]
        self.operations = sum(summation.operations for summation in first)
        self.width = max((summation.width for summation in first), default=1)
        self.approximate = any(summation.approximate for summation in first)

    def is_smooth_along(self, axes: np.ndarray) -> bool:
        """Whether these axes are free of any max or min, and of any kink of an outer function."""
        rough = (
            group.outer.aggregates[name] for group in self.groups if len(axes) for name in group.outer.rough
        )
        return not any(np.isin(aggregate.axes, axes).any() for aggregate in rough)

    def _parts_of(self, term: Term) -> list[TermPart]:
        """Divide a term's axes into independent parts, and find the summations for each."""
        checkpoint()
        nodes, tables = self.nodes, self.tables
        on_orbits = isinstance(nodes, Orbits)
        if not on_orbits and term.plain_sum is not None:
            return [TermPart(np.arange(nodes.d), [linear_summation(tables, term.plain_sum)])]
        free = np.zeros(nodes.d, bool)
        coupled = []
        for factor, power in term.factors:
            if factor.family.width:
                free[factor.family.axes] = True
                tables.of(factor.family)
            if factor.family.width > 1:
                coupled += [table for table in tables.of_factor(factor, power) if table.width > 1]
        groups = (
            [(np.arange(nodes.d), list(term.outer), coupled)]
            if on_orbits
            else self._independent_groups(term, coupled)
        )
        parts = []
        for axes, outer, own in groups:
            parts.append(TermPart(axes, self._summations(term, axes, outer, own)))
            free[axes] = False
        if free.any():
            parts.append(TermPart(np.flatnonzero(free), [product_summation(nodes, np.flatnonzero(free))]))
        return parts

    def _independent_groups(
        self, term: Term, coupled: list[FamilyValues]
    ) -> list[tuple[np.ndarray, list[Node], list[FamilyValues]]]:
        """Gather outer functions and coupled factors into disjoint groups: (axes, functions, factors)."""
        items: list[tuple[list[np.ndarray], list[Node], list[FamilyValues]]] = []
        if coupled:
            items.append(([table.axes.ravel() for table in coupled], [], coupled))
        for node in term.outer:
            names = sorted(names_in(node) & term.aggregates.keys())
            items.append(
                ([self.tables.of_aggregate(term.aggregates[name]).axes for name in names], [node], [])
            )
        groups: list[tuple[np.ndarray, list[Node], list[FamilyValues]]] = []
        for arrays, outer, own in items:
            axes = np.unique(np.concatenate([np.zeros(0, np.int64), *arrays]))
            apart = []
            for other in groups:
                if np.isin(axes, other[0]).any():
                    axes, outer, own = np.union1d(axes, other[0]), other[1] + outer, other[2] + own
                else:
                    apart.append(other)
            groups = [*apart, (axes, outer, own)]
        return groups

    def _summations(
        self, term: Term, axes: np.ndarray, outer: list[Node], coupled: list[FamilyValues]
    ) -> list[Summation]:
        """The solvers' proposals for a group of coupled axes, best first. Adds the group to `groups`."""
        node = Multiply(tuple(outer)) if outer else number(1)
        names = names_in(node)
        if len(names & term.aggregates.keys()) > _MOST_AGGREGATES:
            raise MethodError(f"it is a function of over {_MOST_AGGREGATES} sums at once")
        aggregates = {
            name: self.tables.of_aggregate(a) for name, a in term.aggregates.items() if name in names
        }
        group = CoupledAxes(
            self.nodes,
            axes,
            coupled,
            OuterFunction(node, aggregates, self.nodes),
            self.tables.is_positive(term),
        )
        self.groups.append(group)
        if not len(axes):
            raise MethodError("a sum inside it is empty")
        summations = proposals(group, self._prefer_exact)
        if not summations:
            raise MethodError("it has a kink or a jump that the lattice's transfer matrices cannot follow")
        return summations

    def run(self, tolerance: float) -> Estimate:
        """The weighted sum of the terms over all nodes. `tolerance` bounds each term's relative error."""
        return sum(self.run_terms(tolerance), Estimate(0))

    def run_terms(self, tolerance: float) -> list[Estimate]:
        """The weighted sum of each term."""
        sums, report = [], current().progress
        for done, (term, parts) in enumerate(zip(self.terms, self.parts, strict=True)):

            def progress(fraction: float, done: int = done) -> None:
                if report is not None:
                    report((done + fraction) / len(self.terms))

            with bounded(progress=progress):
                sums.append(self._run_term(term, parts, tolerance))
                checkpoint(1.0)
        return sums

    def _run_term(self, term: Term, parts: list[TermPart], tolerance: float) -> Estimate:
        product = Estimate.of(term.coefficient, EPSILON * abs(term.coefficient), 0)
        for factor, power in term.factors:
            if not factor.family.width:
                for table in self.tables.of_factor(factor, power):
                    product *= _constant(table)
        weights = self.tables.weights(term)
        for part in parts:
            product *= part.run(weights, tolerance / len(parts))
        # A tanh-sinh rule is cut off, and the share of its outermost nodes estimates what is left out.
        if self.nodes.frontier is not None and (term.outer or len(parts) > 1 or self.groups):
            rows = AxisWeights.on(self.nodes, weights, np.arange(self.nodes.d)).rows
            sizes = np.abs(rows.values)
            cut_off = rows.each(np.add, sizes * self.nodes.frontier) / (rows.each(np.add, sizes) + 1e-300)
            product = product.widened(abs(product.value) * float(cut_off.sum()))
        return product


def _constant(table: FamilyValues) -> Estimate:
    """The product of the members of a family that holds no variable."""
    count = len(table.axes)
    mantissa, exponent = (np.broadcast_to(part, count) for part in table.values)
    product = Estimate(1)
    for start in range(0, count, 500):
        value = mantissa[start : start + 500].prod()
        error = abs(value) * ROUNDING * min(count - start, 500) / 2
        product *= Estimate.of(value, error, exponent[start : start + 500].sum())
    return product
