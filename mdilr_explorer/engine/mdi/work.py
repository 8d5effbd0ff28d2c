"""The terms of a formula on one set of nodes, each divided among the solvers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mdilr_explorer.core.errors import MethodError, TooCostlyError
from mdilr_explorer.core.limits import bounded, checkpoint, current
from mdilr_explorer.core.reals import format_seconds
from mdilr_explorer.integrand.tree import Index, Multiply, Node

from .outer import OuterFunction
from .rules.nodes import ProductRule
from .rules.orbits import Orbits
from .scaled import EPSILON, Estimate, Scaled
from .solvers.chebyshev import chebyshev_stages
from .solvers.common_step import common_step_stages
from .solvers.general.solver import sweep_stages
from .solvers.levels import level_stages
from .solvers.product import linear_stage, product_stage
from .solvers.stage import ROUNDING, AxisWeights, CoupledAxes, Summation
from .structure.features import families_of
from .structure.rewriting import names_in
from .structure.splitting import number
from .structure.terms import Term
from .tables import FamilyEvaluator, FamilyValues, SuspectNodes

# An exact stage needs no luck, so it goes first unless it is slower by this much.
_EXACT_BONUS_SECONDS = 0.3


def rank(seconds: float, approximate: bool) -> float:
    return seconds + _EXACT_BONUS_SECONDS * approximate


def require_time(seconds: float) -> None:
    if seconds > current().seconds:
        taken, bound = format_seconds(seconds), format_seconds(current().seconds)
        raise TooCostlyError(f"it would take {taken} or more, past the bound of {bound}")


def least_seconds(terms: list[Term], nodes: ProductRule) -> float:
    """What the tables alone would cost, known before they are evaluated."""
    return 2e-8 * sum(map(FamilyEvaluator(nodes).size, families_of(terms)))


@dataclass(frozen=True)
class Part:
    """Stages that sum the same axes. Each is tried only if those before it fail."""

    axis_count: int
    stages: list[Summation]

    def run(self, weights: Scaled, tolerance: float) -> Estimate:
        failures: list[Exception] = []
        for stage in self.stages:
            if failures and stage.seconds > current().seconds:
                continue
            try:
                return stage.run(weights, tolerance)
            except (MethodError, TooCostlyError) as failure:
                checkpoint()
                failures.append(failure.with_traceback(None))
        raise next((each for each in failures if isinstance(each, SuspectNodes)), failures[0])


class TermSum:
    """Planning evaluates the small tables, to see their steps and signs; `run` does the rest."""

    def __init__(self, terms: list[Term], nodes: ProductRule, prefer_exact: bool = True) -> None:
        self.terms, self.nodes, self.tables = terms, nodes, FamilyEvaluator(nodes)
        self._prefer_exact = prefer_exact
        self.groups: list[CoupledAxes] = []
        self.parts: list[list[Part]] = []
        self.seconds = 0.0
        for term in terms:
            self.parts.append(self._divide(term))
            self.seconds += sum(part.stages[0].seconds for part in self.parts[-1])
            require_time(self.seconds)
        first = [part.stages[0] for parts in self.parts for part in parts]
        self.operations = sum(stage.operations for stage in first)
        self.width = max((stage.width for stage in first), default=1)
        self.approximate = any(stage.approximate for stage in first)

    def is_smooth_along(self, axes: np.ndarray) -> bool:
        """Whether no max, min, kink or ridge of an aggregate involves these axes."""
        rough = (
            carried
            for group in self.groups
            for name, carried in group.outer.carried.items()
            if len(axes) and (name in group.outer.rough or group.outer.has_ridge)
        )
        return not any(np.isin(carried.axes, axes).any() for carried in rough)

    def _divide(self, term: Term) -> list[Part]:
        checkpoint()
        nodes, tables = self.nodes, self.tables
        on_orbits = isinstance(nodes, Orbits)
        if not on_orbits and (stage := self._linear(term)):
            return [Part(nodes.d, [stage])]
        free = np.zeros(nodes.d, bool)
        coupled = []
        for factor, power in term.factors:
            if factor.family.width:
                free[factor.family.axes] = True
                tables.of(factor.family)
            if factor.family.width > 1:
                coupled += [table for table in tables.of_factor(factor, power) if table.width > 1]
        bundles = (
            [(np.arange(nodes.d), list(term.outer), coupled)] if on_orbits else self._bundles(term, coupled)
        )
        parts = []
        for axes, outer, own in bundles:
            parts.append(Part(len(axes), self._stages(term, axes, outer, own)))
            free[axes] = False
        if free.any():
            parts.append(Part(int(free.sum()), [product_stage(nodes, np.flatnonzero(free))]))
        return parts

    def _linear(self, term: Term) -> Summation | None:
        if any(factor.family.width for factor, _ in term.factors):
            return None
        match term.outer:
            case (Index(name),) if term.aggregates[name].operator == "sum":
                return linear_stage(self.tables, term.aggregates[name])
        return None

    def _bundles(
        self, term: Term, coupled: list[FamilyValues]
    ) -> list[tuple[np.ndarray, list[Node], list[FamilyValues]]]:
        """The outer functions and coupled factors, gathered into bundles that share no axis."""
        items: list[tuple[list[np.ndarray], list[Node], list[FamilyValues]]] = []
        if coupled:
            items.append(([table.axes.ravel() for table in coupled], [], coupled))
        for node in term.outer:
            names = sorted(names_in(node) & term.aggregates.keys())
            items.append(([self.tables.carried(term.aggregates[name]).axes for name in names], [node], []))
        bundles: list[tuple[np.ndarray, list[Node], list[FamilyValues]]] = []
        for arrays, outer, own in items:
            axes = np.unique(np.concatenate([np.zeros(0, np.int64), *arrays]))
            apart = []
            for other in bundles:
                if np.isin(axes, other[0]).any():
                    axes, outer, own = np.union1d(axes, other[0]), other[1] + outer, other[2] + own
                else:
                    apart.append(other)
            bundles = [*apart, (axes, outer, own)]
        return bundles

    def _stages(
        self, term: Term, axes: np.ndarray, outer: list[Node], coupled: list[FamilyValues]
    ) -> list[Summation]:
        node = Multiply(tuple(outer)) if outer else number(1)
        names = names_in(node)
        carried = {name: self.tables.carried(a) for name, a in term.aggregates.items() if name in names}
        group = CoupledAxes(
            self.nodes, axes, coupled, OuterFunction(node, carried, self.nodes), self.tables.is_positive(term)
        )
        self.groups.append(group)
        if not len(axes):
            raise MethodError("a sum inside it is empty")
        stages = []
        if not isinstance(self.nodes, Orbits):
            stages = level_stages(group) or common_step_stages(group) + chebyshev_stages(group)
        if not (stages and not stages[0].approximate and stages[0].seconds < 2e-3) or self.nodes.d < 50:
            stages += sweep_stages(group)
        if not stages:
            raise MethodError("it has a kink or a jump that the lattice's transfer matrices cannot follow")
        return sorted(stages, key=lambda stage: rank(stage.seconds, stage.approximate and self._prefer_exact))

    def run(self, tolerance: float) -> Estimate:
        total, report = Estimate(0), current().progress
        for done, (term, parts) in enumerate(zip(self.terms, self.parts, strict=True)):

            def progress(fraction: float, done: int = done) -> None:
                if report is not None:
                    report((done + fraction) / len(self.terms))

            with bounded(progress=progress):
                total += self._run_term(term, parts, tolerance)
                checkpoint(1.0)
        return total

    def _run_term(self, term: Term, parts: list[Part], tolerance: float) -> Estimate:
        product = Estimate.of(term.coefficient, EPSILON * abs(term.coefficient), 0)
        for factor, power in term.factors:
            if not factor.family.width:
                for table in self.tables.of_factor(factor, power):
                    product *= _constant(table)
        weights = self.tables.weights(term)
        for part in parts:
            product *= part.run(weights, tolerance / len(parts))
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
