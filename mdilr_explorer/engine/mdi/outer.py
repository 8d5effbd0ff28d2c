"""The outer function of a term: the function of its aggregates that is applied once the axes are summed.

Besides evaluating it, this module finds what decides which solvers apply: its degree, its kinks, its narrow
peaks and its steepness.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Compare,
    Divide,
    Index,
    Multiply,
    Node,
    Number,
    Power,
    map_children,
    substitute,
)

from .evaluation import evaluate, evaluate_scaled
from .rules.nodes import ProductRule
from .scaled import Scaled
from .structure.features import has_needle, roots, switches, with_points
from .structure.rewriting import names_in
from .structure.splitting import number
from .structure.terms import degree
from .tables import EvaluatedAggregate, SuspectNodes


def _is_uneven(aggregate: EvaluatedAggregate, size: float) -> bool:
    """Whether a tie tolerance based on `size` would be far too wide for the typical summand."""
    sizes = np.abs(aggregate.rows.values)
    return bool(sizes.any() and size > 1e9 * np.median(sizes[sizes > 0]))


@dataclass(frozen=True)
class OuterFunction:
    """The function g given by the tree `node`, which refers to `aggregates` by name."""

    node: Node
    aggregates: dict[str, EvaluatedAggregate]
    nodes: ProductRule

    @cached_property
    def _with_ties(self) -> Node:
        """The tree, changed so that it allows for the rounding error of the aggregates.

        A sum of mixed signs has the rounding error of its summands, so comparisons, and functions such as
        floor, are told their size. A divisor that is zero but for rounding becomes zero, or else a pole would
        pass for a large number.
        """
        sized: dict[str, Node] = {}
        for name, aggregate in self.aggregates.items():
            lows, highs = aggregate.extremes
            cancelled = min(-lows[lows < 0].sum(), highs[highs > 0].sum())
            if aggregate.operator == "sum" and cancelled:
                if _is_uneven(aggregate, cancelled) and name in self.kinked:
                    raise MethodError("the terms of a sum differ too much in size to decide its ties")
                sized[name] = Add((Index(name), number(cancelled), number(-cancelled)))

        def snapped(node: Node) -> Node:
            names = names_in(node) & self.aggregates.keys()
            if len(names) > 1 or any(self._vanishes(node, name) for name in names):
                return Multiply((guarded(node), guarded(Compare("!=", node, number(0)))))
            return guarded(node)

        def guarded(node: Node) -> Node:
            match node:
                case Compare():
                    return substitute(node, sized)
                case Call(name) if name in FUNCTIONS and FUNCTIONS[name].breaks:
                    return substitute(node, sized)
                case Divide(top, bottom):
                    return Divide(guarded(top), snapped(bottom))
                case Power(base, exponent) if not isinstance(exponent, Number) or exponent.value < 0:
                    return Power(snapped(base), guarded(exponent))
            return map_children(node, guarded)

        return guarded(self.node)

    def at(self, values: dict[str, Any]) -> Scaled:
        """g at these values of the aggregates, which are broadcast together. The result may be infinite or
        NaN.
        """
        shape = np.broadcast_shapes(*(np.shape(array) for array in values.values()))
        result = evaluate_scaled(self._with_ties, self.nodes.d, values)
        return (
            result if result.mantissa.shape == shape else Scaled(*(np.broadcast_to(p, shape) for p in result))
        )

    def finite_at(self, values: dict[str, np.ndarray], needed: np.ndarray | bool = True) -> Scaled:
        """g at these values of the aggregates where `needed` is true, and zero elsewhere.

        Raises `SuspectNodes` if a needed value is not finite.
        """
        result = self.at(values)
        finite = np.isfinite(result.mantissa)
        if (bad := ~finite & needed).any():
            targets = {name: np.broadcast_to(array, bad.shape)[bad][0] for name, array in values.items()}
            raise SuspectNodes(self.nodes, self._witnesses(targets))
        return Scaled.of(np.where(finite & needed, result.mantissa, 0.0), result.exponent)

    def check_ends(self) -> None:
        """Raise `SuspectNodes` if g is not finite at the least or greatest value of a single aggregate.

        An approximation never visits those values, and they are where a function like sqrt(S − c) is
        undefined.
        """
        if len(self.aggregates) == 1:
            ((name, aggregate),) = self.aggregates.items()
            if not aggregate.coupled:
                self.finite_at({name: np.array(aggregate.range)})

    def _witnesses(self, targets: dict[str, float]) -> list[np.ndarray]:
        """Choices of a node on each axis at which f is likely not finite, if g is not finite at `targets`.

        They make an aggregate least, greatest or, for a sum, close to its target.
        """
        witnesses = []
        for name, aggregate in self.aggregates.items():
            rows = aggregate.rows
            least, greatest, nearest = (np.zeros(self.nodes.d, np.int64) for _ in range(3))
            rest = targets[name] - aggregate.constant
            for position, axis in enumerate(rows.axes):
                row = rows.row(position)
                least[axis], greatest[axis] = row.argmin(), row.argmax()
                if aggregate.operator == "sum":
                    nearest[axis] = np.abs(row - rest / (len(rows.axes) - position)).argmin()
                    rest -= row[nearest[axis]]
            witnesses += [least, greatest, nearest]
        return witnesses

    @cached_property
    def degrees(self) -> dict[str, int | None]:
        """The degree of g as a polynomial in each aggregate, or None where it is not a polynomial."""
        return {name: degree(self.node, name, self.nodes.d) for name in self.aggregates}

    @cached_property
    def kinked(self) -> set[str]:
        """The aggregates in which the function may have a kink or a jump within their range."""
        found: set[str] = set()
        for node, kind in switches(self.node):
            names = names_in(node) & self.aggregates.keys()
            if kind != "peak" and (len(names) > 1 or any(self._vanishes(node, name) for name in names)):
                found |= names
        return found

    def _vanishes(self, switch: Node, name: str) -> bool:
        """Whether `switch` reaches zero on the range of an aggregate.

        The range is widened by 1 %, since substitute nodes do not reach quite as far as the rule's own.
        """
        low, high = self.aggregates[name].range
        samples = np.linspace(low - (high - low) / 100, high + (high - low) / 100, 1001)
        values = evaluate(switch, self.nodes.d, {name: np.append(samples, self.landmarks[name])})
        return bool(np.fmin.reduce(values) <= 0 <= np.fmax.reduce(values))

    @property
    def rough(self) -> set[str]:
        """The aggregates through which the function is not smooth in the coordinates."""
        return self.kinked | {
            name for name, each in self.aggregates.items() if each.operator in ("max", "min")
        }

    @cached_property
    def has_ridge(self) -> bool:
        """Whether the function has a peak far narrower than what one axis adds to an aggregate."""
        return any(self._has_needle(name) for name in self.aggregates if len(self.landmarks[name]))

    def _has_needle(self, name: str) -> bool:
        aggregate = self.aggregates[name]
        (lows, highs), (low, high) = aggregate.extremes, aggregate.range
        width = min(float(np.fmax.reduce(highs - lows)), high - low)

        def function(points: np.ndarray) -> np.ndarray:
            values = self.at(self._middles | {name: points})
            return values.floats(values.exponent.max(1, keepdims=True))

        return width > 0 and has_needle(function, self.landmarks[name][:, None], width, (low, high))

    @property
    def _middles(self) -> dict[str, Any]:
        return {name: np.mean(aggregate.range) for name, aggregate in self.aggregates.items()}

    def heights(self, name: str, values: np.ndarray) -> np.ndarray:
        """log |g| along one aggregate, with the others in mid-range. NaN where g is zero or not finite."""
        logs = self.at(self._middles | {name: values}).logs()
        return np.where(np.isfinite(logs) & (logs > -1e200), logs, np.nan)

    def can_tilt(self, name: str) -> bool:
        """Whether `tilting` applies: to a sum of one-variable members, in which g is no polynomial."""
        aggregate = self.aggregates[name]
        return aggregate.operator == "sum" and not aggregate.coupled and self.degrees[name] is None

    @cached_property
    def steepness(self) -> dict[str, float]:
        """How far log |g| varies along each aggregate."""
        found = {}
        for name, aggregate in self.aggregates.items():
            heights = self.heights(name, np.linspace(*aggregate.range, 33)[1:-1])
            found[name] = float(np.fmax.reduce(heights) - np.fmin.reduce(heights))
        return found

    def is_steep(self, name: str) -> bool:
        """Whether g varies so much along an aggregate that its rare values can dominate the sum."""
        return self.steepness[name] > 20

    @cached_property
    def landmarks(self) -> dict[str, np.ndarray]:
        """The values of each aggregate at which the function may have a feature too narrow for samples."""
        return {name: self._find_landmarks(name) for name in self.aggregates}

    def _find_landmarks(self, name: str) -> np.ndarray:
        samples, found = np.linspace(*self.aggregates[name].range, 129)[None], [np.zeros(0)]
        for node, _ in switches(self.node):
            if names_in(node) & self.aggregates.keys() == {name}:
                points = self._roots(node, name, samples)
                samples = with_points(samples, points)
                found.append(points.ravel())
        return np.concatenate(found)

    def _roots(self, node: Node, name: str, samples: np.ndarray) -> np.ndarray:
        return roots(lambda points: evaluate(node, self.nodes.d, {name: points}), samples)
