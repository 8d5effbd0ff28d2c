"""Find every place along one variable at which a formula changes its branch.

abs(u) has a kink where u passes 0, and floor(u) a jump where u passes a whole number. Such a u is a *switch*.
An interval is dropped if the bounds of u miss those levels, solved if the bounds of its slope show u to be
monotone, and otherwise halved. So two roots are found however close they lie.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.engine.mdi.offsets import Coordinate, evaluate_at
from mdilr_explorer.engine.mdi.structure.rewriting import names_in
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.functions.points import SpecialPoints
from mdilr_explorer.integrand.functions.scaled import Scaled, floats
from mdilr_explorer.integrand.intervals import Contact, Enclosure
from mdilr_explorer.integrand.intervals.interval import ZERO
from mdilr_explorer.integrand.tree import Add, Call, Compare, Index, Negate, Node, children

from .batch import FunctionBatch, joined, selected
from .roots import middle, sign_change

# How many intervals may be examined for one switch, besides a few for each row, and how many roots found.
_MOST_INTERVALS = 200_000
_MOST_ROOTS = 300_000
_MOST_ROOTS_AT_ONCE = 20_000
_FEW_INTERVALS = 64
# The ratio of the greatest slope to the least.
_NEARLY_LINEAR = 3.0
# An interval that is this near 0 and still undecided is left so.
NEAR_ZERO = 1e-60


class Switch(NamedTuple):
    """The node `owner` has a jump, or else a kink, wherever `argument` passes one of the `levels`."""

    owner: Node
    argument: Node
    levels: SpecialPoints
    jumps: bool


def switches(node: Node) -> Iterator[Switch]:
    """The switches of a tree, inner ones first. abs(x − 1) has one, whose argument is x − 1."""
    for operand in operands(node):
        yield from switches(operand)
    yield from own_switches(node)


def operands(node: Node) -> tuple[Node, ...]:
    """The children of a node, but max(a, b, c) is taken as max(max(a, b), c)."""
    if isinstance(node, Call) and len(node.arguments) > 2:
        return Call(node.name, node.arguments[:-1]), node.arguments[-1]
    return children(node)


def own_switches(node: Node) -> list[Switch]:
    """The switches of the node's own operation, without those of its operands."""
    match node:
        case Compare() | Call("max" | "min", (_, _, *_)):
            left, right = operands(node)
            return [Switch(node, Add((left, Negate(right))), SpecialPoints(0), isinstance(node, Compare))]
        case Call(name, (argument,)) if name in FUNCTIONS:
            kinds = ((FUNCTIONS[name].kinks, False), (FUNCTIONS[name].jumps, True))
            return [Switch(node, argument, levels, jumps) for levels, jumps in kinds if levels is not None]
    return []


class Roots(NamedTuple):
    """Where a switch passes its levels: in these rows, and within `radii` of `places`.

    The level is NaN for a stretch on which the bounds could not decide.
    """

    rows: np.ndarray
    places: np.ndarray
    radii: np.ndarray
    levels: np.ndarray


_NO_ROOTS = Roots(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Cuts:
    """The roots of one switch along one `variable` of a batch.

    `argument` holds the switch for each member, and `owners` gives the batch's row for each of its rows.
    `nested` says that the switch lies inside another.
    """

    switch: Switch
    variable: int
    argument: FunctionBatch
    owners: np.ndarray
    roots: Roots
    nested: bool

    @property
    def rows(self) -> np.ndarray:
        return self.owners[self.roots.rows]

    def excess(self, chosen: np.ndarray, at: Coordinate) -> Scaled:
        """The switch minus its level, for some of the roots, with the variable at these values."""
        (part,), (name,) = self.argument.parts, self.argument.names
        indices = {key: array[0, self.roots.rows[chosen]] for key, array in part.indices.items()}
        node = Add((part.node, Negate(Index("level"))))
        return evaluate_at(node, self.argument.d, indices | {"level": self.roots.levels[chosen]}, {name: at})

    def corrections(self, chosen: np.ndarray, bits: int) -> np.ndarray:
        """What mpmath adds to the places of some roots, or 0 where it finds that there is no root."""
        rows, places, radii, _ = selected(self.roots, chosen)
        low = np.maximum(-2 * radii, self.argument.lower[0, rows] - places)
        high = np.minimum(2 * radii, self.argument.upper[0, rows] - places)

        def excess(offsets: np.ndarray) -> Scaled:
            return self.excess(chosen, Coordinate(places, offsets, bits_for(bits, places, offsets)))

        before, after = excess(low), excess(high)
        offsets = sign_change(excess, low, high, before, after)
        return np.where(np.sign(before) * np.sign(after) > 0, 0.0, offsets)


def bits_for(bits: Any, anchors: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """So many bits, and as many more as it takes to add each offset to its anchor, in steps of 64."""
    lost = np.where(offsets == 0, 0, np.maximum(np.frexp(anchors)[1] - np.frexp(offsets)[1], 0))
    return (bits + lost * (anchors != 0) + 63) // 64 * 64


def find_cuts(batch: FunctionBatch) -> list[Cuts]:
    """The roots of all the switches of a batch that read just one of its variables."""
    found: list[Cuts] = []
    for part in batch.parts:
        own: dict[Switch, Roots] = {}
        every = {switch: set(switches(switch.argument)) for switch in switches(part.node)}
        for switch, inner in every.items():
            used = names_in(switch.argument)
            if len(variables := [k for k, name in enumerate(batch.names) if name in used]) == 1:
                argument, owners = batch.members(part, switch.argument, variables[0])
                avoided = joined([_NO_ROOTS, *(own[each] for each in own if each in inner)])
                own[switch] = _Search(argument, switch.levels, {each.owner for each in inner}).run(avoided)
                nested = any(switch in others for others in every.values())
                found.append(Cuts(switch, variables[0], argument, owners, own[switch], nested))
    return found


class _Intervals(NamedTuple):
    rows: np.ndarray
    lows: np.ndarray
    highs: np.ndarray


def can_halve(lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """Whether a float lies strictly inside each interval."""
    return np.nextafter(lows, np.inf) < highs


@dataclass(frozen=True)
class _Search:
    """The search for the places at which each row of `batch` passes one of the `levels`."""

    batch: FunctionBatch
    levels: SpecialPoints
    settled: set[Node]

    def run(self, avoided: Roots) -> Roots:
        """The roots. Inner switches have theirs at `avoided`, and keep one branch between those."""
        pending = self._between(avoided)
        found, undecided = [_NO_ROOTS], []
        budget, room = _MOST_INTERVALS + 100 * self.batch.size + len(pending.rows), float(_MOST_ROOTS)
        while count := len(pending.rows):
            if (budget := budget - count) < 0 or room <= 0:
                undecided.append(pending)
                break
            u = self._enclose(pending.rows, pending.lows[None], pending.highs[None])
            tiny = (u.values.greatest < 1e-290) & (u.steepness == 0)
            self.batch.distrust_floats(~np.isfinite(u.centre) | tiny)
            first, last = self._levels_within(u.low - u.noise, u.high + u.noise)
            possible = (first <= last) & (u.steepness != 0) & (u.contact != Contact.UNDEFINED)
            stuck, slope = self._is_stuck(pending, u), u.slopes.get(0, ZERO)
            monotone = (slope.least > 0) & (u.contact <= Contact.TOUCHES)
            # Where a switch is far from linear, halving a few intervals is quicker than solving them.
            ripe = stuck | (slope.greatest <= _NEARLY_LINEAR * slope.least) | (count > 4 * _FEW_INTERVALS)
            ripe |= u.contact == Contact.TOUCHES  # Its root may lie nearer to the end than any float.
            solved = possible & monotone & ripe & (last - first < _MOST_ROOTS_AT_ONCE)
            solved &= np.cumsum(np.where(solved, last - first, 0)) <= max(room, _MOST_ROOTS_AT_ONCE)
            if solved.any():
                found.append(self._solve(pending, u, solved))
                room -= len(found[-1].rows)
            undecided.append(selected(pending, possible & ~solved & stuck))
            pending = _halved(selected(pending, possible & ~solved & ~stuck))
        return joined([*found, self._stretches(joined(undecided))] if undecided else found)

    def _is_stuck(self, intervals: _Intervals, u: Enclosure) -> np.ndarray:
        """Whether halving the intervals would tell no more."""
        rows, lows, highs = intervals
        blurred = (u.values.width <= 4 * u.noise) | (u.contact == Contact.WITHIN_ROUNDING)
        extents = np.minimum(self.batch.upper - self.batch.lower, 1)[0, rows]
        return blurred | ~can_halve(lows, highs) | (np.maximum(-lows, highs) < NEAR_ZERO * extents)

    def _enclose(self, rows: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> Enclosure:
        return self.batch.enclose(rows, lows, highs, self.settled)

    def _at(self, rows: np.ndarray, places: np.ndarray) -> Enclosure:
        points = places[None]
        return self._enclose(rows, points, points).for_each(len(rows))

    def _values(self, rows: np.ndarray, places: np.ndarray) -> Any:
        """The switch at points. Plain floats are several times quicker than an enclosure."""
        if self.batch.wide or self.settled:
            return self._at(rows, places).centre
        (part,), (name,) = self.batch.parts, self.batch.names
        indices = {key: array[0, rows] for key, array in part.indices.items()}
        return evaluate_constant(part.node, self.batch.d, indices | {name: places})

    def _levels_within(self, low: Any, high: Any) -> tuple[np.ndarray, np.ndarray]:
        if self.levels.step and isinstance(low, Scaled):
            # A number below the range of floats must stay on its side of the level 0.
            low, high = (floats(end) + floats(np.sign(end)) * 5e-324 for end in (low, high))
        return self.levels.numbers_within(low, high)

    def _between(self, avoided: Roots) -> _Intervals:
        """The stretches of each row that are clear of these roots."""
        every, (lower,), (upper,) = np.arange(self.batch.size), self.batch.lower, self.batch.upper
        rows = np.concatenate((every, avoided.rows))
        starts, stops = (
            np.concatenate((lower, avoided.places + 2 * avoided.radii)),
            np.concatenate((upper, avoided.places - 2 * avoided.radii)),
        )
        # Once starts and stops are sorted apart, the k-th of each bound a clear stretch or an empty one.
        starts = np.where(np.arange(len(rows)) < len(every), starts, np.maximum(starts, lower[rows]))
        stops = np.minimum(stops, upper[rows])
        clear = _Intervals(
            np.sort(rows), starts[np.lexsort((starts, rows))], stops[np.lexsort((stops, rows))]
        )
        return selected(clear, clear.lows < clear.highs)

    def _solve(self, intervals: _Intervals, u: Enclosure, chosen: np.ndarray) -> Roots:
        """The roots on some intervals where the switch is monotone, and any that rounding puts at an end."""
        rows, lows, highs = selected(intervals, chosen)
        u = u.for_each(len(chosen)).rearranged(itemgetter(chosen))
        ends, rising = (
            self._at(np.concatenate((rows, rows)), np.concatenate((lows, highs))),
            u.slopes[0].low > 0,
        )
        left, right = (ends.rearranged(itemgetter(half)) for half in (np.s_[: len(rows)], np.s_[len(rows) :]))
        # At a singular end the value may be undefined, or the infinity of the wrong side.
        before = np.where(left.contact > 0, np.where(rising, u.low, u.high), left.centre)
        after = np.where(right.contact > 0, np.where(rising, u.high, u.low), right.centre)
        least = np.minimum(before - left.noise, after - right.noise)
        first, last = self._levels_within(least, np.maximum(before + left.noise, after + right.noise))
        counts = np.nan_to_num(np.maximum(last - first + 1, 0)).clip(0, 2 * _MOST_ROOTS_AT_ONCE).astype(int)
        source = np.repeat(np.arange(len(rows)), counts)
        levels = self.levels.start + self.levels.step * (
            first[source] + np.arange(len(source)) - (counts.cumsum() - counts)[source]
        )
        rows, before, after = rows[source], _taken(before, source) - levels, _taken(after, source) - levels
        places = sign_change(
            lambda x: self._values(rows, x) - levels, lows[source], highs[source], before, after
        )
        for end, value in ((lows, left), (highs, right)):
            # A root nearer to a singular end than floats can tell is later found as an offset from that end.
            beside = (value.contact[source] > 0) & (
                np.abs(places - end[source]) <= np.spacing(np.abs(end[source]))
            )
            places = np.where(beside, end[source], places)
        there = self._at(rows, places)
        radii = floats((there.noise + np.abs(there.centre - levels)) / there.slopes.get(0, ZERO).least)
        # Where a switch only creeps towards its level, as tanh(x) does to 1, no precision would find a root.
        creeps = (
            (there.contact == 0) & (radii > 16 * (highs - lows)[source]) & (radii > 1e-6 * np.abs(places))
        )
        levels = np.where(creeps, np.nan, levels)
        radii = np.where(there.contact > 0, 0.0, np.fmin(radii, (highs - lows)[source]))
        return Roots(
            rows,
            places,
            np.fmax(radii, np.spacing(np.abs(places)) * np.where(there.contact > 0, 1, 0.5)),
            levels,
        )

    def _stretches(self, intervals: _Intervals) -> Roots:
        """One root for each run of adjoining intervals. It lies at 0 or at an end of the box, if it can."""
        rows, lows, highs = selected(intervals, np.lexsort((intervals.lows, intervals.rows)))
        if not len(rows):
            return _NO_ROOTS
        opens = np.concatenate(([True], (rows[1:] != rows[:-1]) | (lows[1:] > highs[:-1])))
        rows, lows, highs = rows[opens], lows[opens], highs[np.roll(opens, -1)]
        places = np.where((lows <= 0) & (highs >= 0), 0.0, lows / 2 + highs / 2)
        for end in (self.batch.lower[0, rows], self.batch.upper[0, rows]):
            places = np.where((lows == end) | (highs == end), end, places)
        return Roots(rows, places, np.maximum(highs - places, places - lows), np.full(len(rows), np.nan))


def _taken(values: Any, chosen: np.ndarray) -> Any:
    return selected(values, chosen) if isinstance(values, Scaled) else values[chosen]


def _halved(intervals: _Intervals) -> _Intervals:
    """The halves of each interval, halved again while they are few, since each pass has a fixed cost."""
    while True:
        rows, lows, highs = intervals
        middles = np.clip(middle(lows, highs), lows, highs)
        halves = joined([_Intervals(rows, lows, middles), _Intervals(rows, middles, highs)])
        intervals = selected(halves, halves.lows < halves.highs)
        if not len(rows) < len(intervals.rows) < _FEW_INTERVALS:
            return intervals
