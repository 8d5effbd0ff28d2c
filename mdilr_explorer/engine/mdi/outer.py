"""The function of a few aggregates that is left when all the axes are summed away."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.integrand.tree import (
    Add,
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


def _is_uneven(carried: EvaluatedAggregate, size: float) -> bool:
    """Whether one tolerance for ties would be far too wide at many nodes."""
    sizes = np.abs(carried.rows.values)
    return bool(sizes.any() and size > 1e9 * np.median(sizes[sizes > 0]))


@dataclass(frozen=True)
class OuterFunction:
    node: Node
    carried: dict[str, EvaluatedAggregate]
    nodes: ProductRule

    @cached_property
    def _with_ties(self) -> Node:
        """A sum of mixed signs has the rounding error of its parts, so a comparison needs their size.

        A divisor that is zero but for that rounding becomes zero, or a pole would pass for a large number.
        """
        sized: dict[str, Node] = {}
        for name, carried in self.carried.items():
            lows, highs = carried.extremes
            cancelled = min(-lows[lows < 0].sum(), highs[highs > 0].sum())
            if carried.operator == "sum" and cancelled:
                if _is_uneven(carried, cancelled) and name in self.kinked:
                    raise MethodError("the terms of a sum differ too much in size to decide its ties")
                sized[name] = Add((Index(name), number(cancelled), number(-cancelled)))

        def snapped(node: Node) -> Node:
            names = names_in(node) & self.carried.keys()
            if len(names) > 1 or any(self._vanishes(node, name) for name in names):
                return Multiply((guarded(node), guarded(Compare("!=", node, number(0)))))
            return guarded(node)

        def guarded(node: Node) -> Node:
            match node:
                case Compare():
                    return substitute(node, sized)
                case Divide(top, bottom):
                    return Divide(guarded(top), snapped(bottom))
                case Power(base, exponent) if not isinstance(exponent, Number) or exponent.value < 0:
                    return Power(snapped(base), guarded(exponent))
            return map_children(node, guarded)

        return guarded(self.node)

    def at(self, values: dict[str, Any]) -> Scaled:
        shape = np.broadcast_shapes(*(np.shape(array) for array in values.values()))
        result = evaluate_scaled(self._with_ties, self.nodes.d, values)
        return (
            result if result.mantissa.shape == shape else Scaled(*(np.broadcast_to(p, shape) for p in result))
        )

    def finite_at(self, values: dict[str, np.ndarray], needed: np.ndarray | bool = True) -> Scaled:
        """The same, where every `needed` value has to be finite. The others become zero."""
        result = self.at(values)
        finite = np.isfinite(result.mantissa)
        if (bad := ~finite & needed).any():
            targets = {name: np.broadcast_to(array, bad.shape)[bad][0] for name, array in values.items()}
            raise SuspectNodes(self.nodes, self._witnesses(targets))
        return Scaled.of(np.where(finite & needed, result.mantissa, 0.0), result.exponent)

    def check_ends(self) -> None:
        """An approximation never visits the extreme nodes, which is where sqrt(S − c) is undefined."""
        if len(self.carried) == 1:
            ((name, carried),) = self.carried.items()
            if not carried.coupled:
                self.finite_at({name: np.array(carried.range)})

    def _witnesses(self, targets: dict[str, float]) -> list[np.ndarray]:
        """Nodes that make an aggregate least, greatest, or, for a sum, as near its target as is easy."""
        witnesses = []
        for name, carried in self.carried.items():
            rows = carried.rows
            least, greatest, nearest = (np.zeros(self.nodes.d, np.int64) for _ in range(3))
            rest = targets[name] - carried.constant
            for position, axis in enumerate(rows.axes):
                row = rows.row(position)
                least[axis], greatest[axis] = row.argmin(), row.argmax()
                if carried.operator == "sum":
                    nearest[axis] = np.abs(row - rest / (len(rows.axes) - position)).argmin()
                    rest -= row[nearest[axis]]
            witnesses += [least, greatest, nearest]
        return witnesses

    @cached_property
    def degrees(self) -> dict[str, int | None]:
        return {name: degree(self.node, name, self.nodes.d) for name in self.carried}

    @cached_property
    def kinked(self) -> set[str]:
        """The aggregates in which the function may have a kink or a jump within their range."""
        found: set[str] = set()
        for node, kind in switches(self.node):
            names = names_in(node) & self.carried.keys()
            if kind != "peak" and (len(names) > 1 or any(self._vanishes(node, name) for name in names)):
                found |= names
        return found

    def _vanishes(self, switch: Node, name: str) -> bool:
        """With a margin, since nodes that stand in for others reach a little less far."""
        low, high = self.carried[name].range
        samples = np.linspace(low - (high - low) / 100, high + (high - low) / 100, 1001)
        values = evaluate(switch, self.nodes.d, {name: np.append(samples, self.landmarks[name])})
        return bool(np.fmin.reduce(values) <= 0 <= np.fmax.reduce(values))

    @property
    def rough(self) -> set[str]:
        """The aggregates through which the function is not smooth in the coordinates."""
        return self.kinked | {name for name, each in self.carried.items() if each.operator in ("max", "min")}

    @cached_property
    def has_ridge(self) -> bool:
        """Whether the function has a peak far narrower than what one axis adds to an aggregate."""
        return any(self._has_needle(name) for name in self.carried if len(self.landmarks[name]))

    def _has_needle(self, name: str) -> bool:
        carried = self.carried[name]
        (lows, highs), (low, high) = carried.extremes, carried.range
        width = min(float(np.fmax.reduce(highs - lows)), high - low)

        def function(points: np.ndarray) -> np.ndarray:
            values = self.at(self._middles | {name: points})
            return values.floats(values.exponent.max(1, keepdims=True))

        return width > 0 and has_needle(function, self.landmarks[name][:, None], width, (low, high))

    @property
    def _middles(self) -> dict[str, Any]:
        return {name: np.mean(carried.range) for name, carried in self.carried.items()}

    def heights(self, name: str, values: np.ndarray) -> np.ndarray:
        """log |g| along one aggregate, with the others in mid-range. NaN where there is none."""
        logs = self.at(self._middles | {name: values}).logs()
        return np.where(np.isfinite(logs) & (logs > -1e200), logs, np.nan)

    def can_tilt(self, name: str) -> bool:
        carried = self.carried[name]
        return carried.operator == "sum" and not carried.coupled and self.degrees[name] is None

    @cached_property
    def steepness(self) -> dict[str, float]:
        """How far log |g| varies along each aggregate."""
        found = {}
        for name, carried in self.carried.items():
            heights = self.heights(name, np.linspace(*carried.range, 33)[1:-1])
            found[name] = float(np.fmax.reduce(heights) - np.fmin.reduce(heights))
        return found

    def is_steep(self, name: str) -> bool:
        """Whether the rare values of an aggregate can matter."""
        return self.steepness[name] > 20

    @cached_property
    def landmarks(self) -> dict[str, np.ndarray]:
        """The values of each aggregate at which the function may have a feature too narrow for samples."""
        return {name: self._find_landmarks(name) for name in self.carried}

    def _find_landmarks(self, name: str) -> np.ndarray:
        samples, found = np.linspace(*self.carried[name].range, 129)[None], [np.zeros(0)]
        for node, _ in switches(self.node):
            if names_in(node) & self.carried.keys() == {name}:
                points = self._roots(node, name, samples)
                samples = with_points(samples, points)
                found.append(points.ravel())
        return np.concatenate(found)

    def _roots(self, node: Node, name: str, samples: np.ndarray) -> np.ndarray:
        return roots(lambda points: evaluate(node, self.nodes.d, {name: points}), samples)
