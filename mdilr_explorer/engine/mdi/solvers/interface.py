"""The interface between the planner and the solvers.

A solver is a function `propose(group)`. It looks at some `CoupledAxes`, and returns a `Summation` for each
way in which it can sum them: a description, an estimated cost, and a function that does the work. The planner
runs the quickest of all proposals, and goes on to the next if that one fails.

To add a solver, write `propose` in a new module of this folder, and list it in `registry.SOLVERS`. Put the
rates of its estimate in `costs`, and a case that measures them in benchmarks/cost_model.py. To have
`mx.draw(plan)` show what it carries, report that through `watching`.

Examples
--------
A complete solver, for any function of one aggregate on a small grid. It visits every node. Once listed, it
shows in `print(mx.plan("max(x[i])", mx.korobov(3**5, 3, 5), rule="improved"))`. Try a solver in five or more
dimensions: a function of very few variables may be taken as one coupled factor, without any aggregate.

>>> from functools import reduce
>>> import numpy as np
>>> from mdilr_explorer.engine.mdi.scaled import Scaled, weighted_sum
>>> from mdilr_explorer.engine.mdi.solvers.interface import ROUNDING, AxisWeights, Summation
>>> from mdilr_explorer.integrand.arithmetic import COMBINING
>>> def propose(group):
...     count = group.nodes.sizes[group.axes].prod(dtype=float)
...     if group.single_aggregate is None or count > 10_000:
...         return []
...     name, aggregate = group.single_aggregate
...     positions, combine = range(len(group.axes)), COMBINING[aggregate.operator]
...
...     def run(term_weights, tolerance):
...         weights = AxisWeights.of(group, term_weights)
...         products = reduce(np.multiply.outer, map(weights.rows.row, positions))
...         values = reduce(combine.outer, map(aggregate.rows.row, positions), aggregate.constant)
...         outer = group.outer.finite_at({name: values})
...         total, _ = weighted_sum(Scaled.of(products, weights.exponent), outer, len(positions) * ROUNDING)
...         return total
...
...     return [Summation("visit every node", count, 1e-8 * count, run)]
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.outer import OuterFunction
from mdilr_explorer.engine.mdi.rules.nodes import ProductRule
from mdilr_explorer.engine.mdi.scaled import EPSILON, Estimate, Scaled
from mdilr_explorer.engine.mdi.tables import EvaluatedAggregate, FamilyValues, Rows

# The relative rounding error of summing out one axis.
ROUNDING = 1.5 * EPSILON
TOO_WIDE = "its factors span too many orders of magnitude"


@dataclass(frozen=True)
class CoupledAxes:
    """The problem that a solver is given: axes that must be summed together.

    The task is Σ weights · coupled factors · outer function, over all combinations of the nodes of `axes`
    (ascending) in the rule `nodes`. `coupled` holds the factors in several variables; those in one variable
    are part of the weights. `positive` says that no factor is negative or complex.
    """

    nodes: ProductRule
    axes: np.ndarray
    coupled: list[FamilyValues]
    outer: OuterFunction
    positive: bool

    @property
    def single_aggregate(self) -> tuple[str, EvaluatedAggregate] | None:
        """The name and values of the only aggregate, in the simplest kind of group, and otherwise None.

        In that kind, one aggregate of one-variable members is all that couples the axes, and no weight is
        negative. The aggregate's rows then match `axes`.
        """
        if self.coupled or len(self.outer.aggregates) != 1 or not self.positive:
            return None
        ((name, aggregate),) = self.outer.aggregates.items()
        return None if aggregate.coupled else (name, aggregate)

    @property
    def node_count(self) -> int:
        """The number of nodes on each axis, added over the axes."""
        return int(self.nodes.sizes[self.axes].sum())


@dataclass(frozen=True)
class AxisWeights:
    """The weights on some axes, in the range of floats.

    Each of `rows` is scaled so that its largest entry is near 1, and a sum over them must be multiplied by
    2^`exponent`. `scaled` holds the same values with exponents, so that the smallest do not underflow.
    """

    rows: Rows
    exponent: float
    scaled: Scaled

    @staticmethod
    def on(nodes: ProductRule, term_weights: Scaled, axes: np.ndarray) -> AxisWeights:
        """The part of a term's weights that belongs to these axes."""
        places = nodes.places(axes)
        starts = np.concatenate(([0], nodes.sizes[axes].cumsum()))
        exponents = Rows(axes, starts, term_weights.exponent[places])
        tops = exponents.each(np.maximum)
        scaled = Scaled(term_weights.mantissa[places], exponents.values - exponents.spread(tops))
        return AxisWeights(Rows(axes, starts, scaled.floats()), float(tops.sum()), scaled)

    @staticmethod
    def of(group: CoupledAxes, term_weights: Scaled) -> AxisWeights:
        """The part of a term's weights that belongs to a group, checked as by `checked_against`."""
        return AxisWeights.on(group.nodes, term_weights, group.axes).checked_against(group.outer)

    def checked_against(self, outer: OuterFunction) -> AxisWeights:
        """These weights, or `MethodError` if a steep outer function could make one matter that is near
        underflow.
        """
        faint = (self.scaled.exponent < -340) & (self.scaled.mantissa != 0)
        if faint.any() and any(steepness > 500 for steepness in outer.steepness.values()):
            raise MethodError(TOO_WIDE)
        return self

    @property
    def span(self) -> float:
        """An upper bound on log2 of the total weight over the weight of the lightest combination of nodes."""
        lightest = self.rows.each(np.minimum, np.where(self.scaled.mantissa == 0, 0, self.scaled.exponent))
        return float((1 + np.log2(np.diff(self.rows.starts)) - lightest).sum())

    def scaled_row(self, position: int) -> Scaled:
        start, stop = self.rows.starts[position : position + 2]
        return Scaled(self.scaled.mantissa[start:stop], self.scaled.exponent[start:stop])

    def perturbed(self, size: float) -> AxisWeights:
        """The weights with random relative errors of about `size`, which are the same on every call."""
        errors = size * np.random.default_rng(0).standard_normal(len(self.rows.values))
        scaled = Scaled(self.scaled.mantissa * (1 + errors), self.scaled.exponent)
        return AxisWeights(self.rows._replace(values=scaled.floats()), self.exponent, scaled)


@dataclass(frozen=True)
class Summation:
    """A solver's proposal for summing one group of axes.

    Attributes
    ----------
    description
        Completes the sentence "Over 5 axes: …" of a printed plan.
    operations
        A rough count of arithmetic operations, which is shown to the user.
    seconds
        The estimated time, by which proposals are ranked and refused.
    run
        `run(term_weights, tolerance)` returns the group's sum with a bound on its error, rounding included.
        The weights cover all axes and include the term's one-variable factors; `AxisWeights.of` picks out
        the group's. `run` raises `MethodError` or `TooCostlyError` to give way to the next proposal. It calls
        `require_memory` before making a large array, and `checkpoint` in a long loop.
    approximate
        Whether it has an error beyond rounding. If so, `run` must check its own convergence, and raise
        `MethodError` unless it meets the relative `tolerance`.
    width
        The greatest number of variables that it holds in one table.
    order
        The group's axes in the order in which it sums them, if that may differ from the ascending one.
    """

    description: str
    operations: float
    seconds: float
    run: Callable[[Scaled, float], Estimate]
    approximate: bool = False
    width: int = 1
    order: np.ndarray | None = None


@dataclass(frozen=True)
class Solver:
    """An entry of `registry.SOLVERS`.

    Attributes
    ----------
    propose
        Returns the summations that the solver offers for a group, or [] if it does not apply. It is called
        while planning, so it only inspects the group and leaves the work to `Summation.run`.
    on_true_lattice
        Whether the solver works on the nodes of the lattice and completed rules (`Orbits`), whose axes are
        not independent. Otherwise it is asked only about tensor-product grids, those of `quad` included.
    slow_to_plan
        Whether `propose` itself takes long in many dimensions. It is then skipped if the first summation
        that an earlier solver proposed is exact and quick.
    """

    propose: Callable[[CoupledAxes], list[Summation]]
    on_true_lattice: bool = False
    slow_to_plan: bool = False
