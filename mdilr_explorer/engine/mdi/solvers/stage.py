"""What a solver is given, and what it offers the planner."""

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
    """Axes that have to be summed together, since `outer` or a `coupled` factor ties them."""

    nodes: ProductRule
    axes: np.ndarray
    coupled: list[FamilyValues]
    outer: OuterFunction
    positive: bool

    @property
    def lone(self) -> tuple[str, EvaluatedAggregate] | None:
        """The aggregate, if there is just one, of one-variable members, under positive weights."""
        if self.coupled or len(self.outer.carried) != 1 or not self.positive:
            return None
        ((name, carried),) = self.outer.carried.items()
        return None if carried.coupled else (name, carried)

    @property
    def node_count(self) -> int:
        return int(self.nodes.sizes[self.axes].sum())


@dataclass(frozen=True)
class AxisWeights:
    """The weights on some axes, each row scaled to a largest entry near 1, and the exponent taken out."""

    rows: Rows
    exponent: float
    # The same values before any of them has underflowed.
    scaled: Scaled

    @staticmethod
    def on(nodes: ProductRule, flat: Scaled, axes: np.ndarray) -> AxisWeights:
        places = nodes.places(axes)
        starts = np.concatenate(([0], nodes.sizes[axes].cumsum()))
        exponents = Rows(axes, starts, flat.exponent[places])
        tops = exponents.each(np.maximum)
        scaled = Scaled(flat.mantissa[places], exponents.values - exponents.spread(tops))
        return AxisWeights(Rows(axes, starts, scaled.floats()), float(tops.sum()), scaled)

    @staticmethod
    def of(group: CoupledAxes, flat: Scaled) -> AxisWeights:
        return AxisWeights.on(group.nodes, flat, group.axes).checked_against(group.outer)

    def checked_against(self, outer: OuterFunction) -> AxisWeights:
        """For a solver that works on `rows`, where a faint weight must not meet a huge outer function."""
        faint = (self.scaled.exponent < -340) & (self.scaled.mantissa != 0)
        if faint.any() and any(steepness > 500 for steepness in outer.steepness.values()):
            raise MethodError(TOO_WIDE)
        return self

    @property
    def span(self) -> float:
        """The bits between the total weight and that of the lightest choice of nodes, at most."""
        lightest = self.rows.each(np.minimum, np.where(self.scaled.mantissa == 0, 0, self.scaled.exponent))
        return float((1 + np.log2(np.diff(self.rows.starts)) - lightest).sum())

    def scaled_row(self, position: int) -> Scaled:
        start, stop = self.rows.starts[position : position + 2]
        return Scaled(self.scaled.mantissa[start:stop], self.scaled.exponent[start:stop])

    def shaken(self, size: float) -> AxisWeights:
        """With a random relative error in each weight, the same on every call."""
        errors = size * np.random.default_rng(0).standard_normal(len(self.rows.values))
        scaled = Scaled(self.scaled.mantissa * (1 + errors), self.scaled.exponent)
        return AxisWeights(self.rows._replace(values=scaled.floats()), self.exponent, scaled)


@dataclass(frozen=True)
class Summation:
    """One way to sum a group. `run` takes the term's flat weights and a relative tolerance.

    An approximate stage checks its own convergence, and raises `MethodError` short of the tolerance.
    `width` is the most variables that it holds in one table.
    """

    description: str
    operations: float
    seconds: float
    run: Callable[[Scaled, float], Estimate]
    approximate: bool = False
    width: int = 1
