"""The outer function of a term: the function of its aggregates that is applied once the axes are summed.

Besides evaluating it, this module finds what decides which solvers apply: its degree, its kinks, its narrow
peaks and its steepness.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.work import cached_property
from mdilr_explorer.integrand.evaluate import evaluate_scaled
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.functions.points import SpecialPoints
from mdilr_explorer.integrand.functions.scaled import floats
from mdilr_explorer.integrand.indicators import indicators, may_fail
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Compare,
    Divide,
    Index,
    Multiply,
    Negate,
    Node,
    Number,
    Power,
    children,
    map_children,
    number,
    substitute,
)

from .features.batch import FunctionBatch, in_any_range
from .features.boxes import Negligible
from .features.cuts import find_cuts, switches
from .features.profile import Profile, profile_of
from .rules.nodes import ProductRule
from .scaled import Scaled
from .structure.rewriting import names_in
from .structure.terms import degree
from .tables import EvaluatedAggregate, SuspectNodes

_MOST_BOXES = 20_000
_NEGLIGIBLE = 1e-15


def profiles_of(d: int, node: Node, ranges: dict[str, tuple[float, float]]) -> list[Profile]:
    """The profile of an outer function on the ranges of its aggregates, and then those of its `_cores`.

    A steep factor makes a function negligible on most of its range, though the weights may favour just that
    part. The cores are examined without such factors.
    """
    profiles, cores = [], list(dict.fromkeys(_cores(node)))
    for part in [node, *(core for core in cores if core is not node)]:
        own = {name: ends for name, ends in ranges.items() if name in names_in(part)}
        if part is node or any(degree(part, name, d) is None for name in own):
            negligible = Negligible(_NEGLIGIBLE, True, part in cores)
            profiles.append(profile_of(FunctionBatch.single(d, part, own or ranges), negligible, _MOST_BOXES))
    return profiles


def _cores(node: Node) -> Iterator[Node]:
    """What is left of a tree without its products, powers and exponentials. Indicators still protect it."""
    match node:
        case Multiply() | Divide() | Negate() | Power() | Call("exp"):
            guards = indicators(node)
            for core in (core for child in children(node) for core in _cores(child)):
                yield Multiply((*guards, core)) if guards and may_fail(core) else core
        case _:
            yield node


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
            if self._may_reach(node, SpecialPoints(0)):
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
            raise SuspectNodes(self.nodes, self.witnesses(targets))
        return Scaled.of(np.where(finite & needed, result.mantissa, 0.0), result.exponent)

    def check_ends(self) -> None:
        """Raise `MethodError` unless an approximation of g can be trusted between and beyond its nodes.

        It never visits the least and the greatest value of an aggregate, and they are where a function like
        sqrt(S − c) is undefined. That raises `SuspectNodes`. Narrow features must be known as `landmarks`.
        """
        if len(self.aggregates) == 1:
            ((name, aggregate),) = self.aggregates.items()
            if not aggregate.coupled:
                self.finite_at({name: np.array(aggregate.range)})
        if not all(profile.resolved or self._may_be_unreached(profile) for profile in self._profiles):
            raise MethodError(
                "the function of its sums is undefined in places, or has too many narrow features"
            )

    def _may_be_unreached(self, profile: Profile) -> bool:
        """Whether g is undefined somewhere in ranges that the aggregates need not fill."""
        loose = len(self.aggregates) > 1 or any(aggregate.coupled for aggregate in self.aggregates.values())
        return loose and len(profile.undefined.rows) > 0

    def witnesses(self, targets: dict[str, float]) -> list[np.ndarray]:
        """Choices of a node on each axis at which f is likely not finite, if g is not finite at `targets`.

        They make an aggregate that has a target least, greatest or, for a sum, close to its target.
        """
        witnesses = []
        for name, target in targets.items():
            rows = (aggregate := self.aggregates[name]).rows
            least, greatest, nearest = (np.zeros(self.nodes.d, np.int64) for _ in range(3))
            rest = target - aggregate.constant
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
        for switch in switches(self.node):
            names = names_in(switch.argument) & self.aggregates.keys()
            if not names <= found and self._may_reach(switch.argument, switch.levels):
                found |= names
        return found

    def _may_reach(self, node: Node, levels: SpecialPoints) -> bool:
        """Whether a part of the tree may reach one of these levels on the ranges of the aggregates.

        The ranges are widened by 1 %, since substitute nodes do not reach quite as far as the rule's own.
        """
        ranges = {name: each.range for name, each in self.aggregates.items() if name in names_in(node)}
        if not ranges:
            return False
        ranges = {name: (a - (b - a) / 100, b + (b - a) / 100) for name, (a, b) in ranges.items()}
        batch = FunctionBatch.single(self.nodes.d, node, ranges)
        with np.errstate(all="ignore"):
            u = batch.enclose(np.zeros(1, int), batch.lower, batch.upper)
            first, last = levels.numbers_within(floats(u.low - u.noise), floats(u.high + u.noise))
        if np.all(first > last) or len(ranges) > 1 or np.all(batch.lower == batch.upper):
            return bool(np.any(first <= last))
        crossing = FunctionBatch.single(
            self.nodes.d, Call("floor" if levels.step else "sign", (node,)), ranges
        )
        return bool(np.any(u.steepness == 0)) or len(in_any_range(find_cuts, crossing)[-1].rows) > 0

    @property
    def rough(self) -> set[str]:
        """The aggregates through which the function is not smooth in the coordinates."""
        return self.kinked | {
            name for name, each in self.aggregates.items() if each.operator in ("max", "min")
        }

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
    def _profiles(self) -> list[Profile]:
        if None not in self.degrees.values():
            return []
        ranges = {name: aggregate.range for name, aggregate in self.aggregates.items()}
        return profiles_of(self.nodes.d, self.node, ranges)

    @cached_property
    def landmarks(self) -> dict[str, np.ndarray]:
        """Values of each aggregate that meet every feature of the function, however narrow."""
        found = {name: [np.zeros(0)] for name in self.aggregates}
        for profile in self._profiles:
            boxes = profile.boxes
            for k, name in enumerate(profile.batch.names):
                low, high = self.aggregates[name].range
                # Samples of the whole range meet a wide box, and no approximation looks into the very ends.
                wanted = (boxes.highs[k] - boxes.lows[k] < (high - low) / 32) & (
                    boxes.middles[k] - low > 1e-13 * (high - low)
                )
                found[name].append(boxes.middles[k, wanted])
        return {name: np.unique(np.concatenate(arrays)) for name, arrays in found.items()}
