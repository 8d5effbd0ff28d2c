"""One adaptive integral inside another, for a function of up to four variables with kinks or jumps.

Each line is cut where the formula's kinks and jumps cross it (see `surfaces`). A Python function does not
show them, so there the panels have to close in on them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.reals import mp
from mdilr_explorer.engine.mdi.structure.splitting import Piece, Splitter, slot
from mdilr_explorer.engine.quad.divergence import diverges_at
from mdilr_explorer.engine.quad.estimates import AccuracyGoal, Approximation, Pole, divergent
from mdilr_explorer.engine.quad.formula_parts import sign_changes
from mdilr_explorer.engine.quad.panels import Panels, RelativeTest, subdivided
from mdilr_explorer.engine.quad.values import PointValues, counted_values
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import (
    Call,
    Node,
    Number,
    Power,
    Reduce,
    Variable,
    number,
    substitute,
    walk,
)

from .lines import crowded_at_ends, edges_at_peaks, log_scale_edges, with_end_test
from .surfaces import LineAxis, Switch

# The most variables for a formula with kinks or jumps, whose lines can be cut, and for any other integrand.
MAX_VARIABLES, _MAX_UNCUT = 4, 3
# A single line is cheap, so it starts from so many panels, which leave little room for a hidden peak.
_PANELS_OF_ONE_LINE = 1600
# For each pass, the nodes on a panel, and its tolerance over the one that is asked of the result. A Gauss
# rule is far more accurate than the polynomial through its nodes, by which the panels are judged.
_PASSES = ((12, 1e3), (16, 1e2), (20, 1.0), (24, 1e-2))
_LINES_AT_ONCE = 2000


def written_out(integrand: Integrand) -> tuple[list[int], Node | None]:
    """The axes that f reads and, if it is a formula of few variables, its tree without sums over the axes."""
    family = (
        None
        if integrand.tree is None
        else Splitter(integrand.d, MAX_VARIABLES, False).family(Piece(integrand.tree))
    )
    if family is None or not family.width:
        return list(range(integrand.d)), None
    axes = family.axes[0].tolist()
    return sorted(axes), substitute(
        family.body, {slot(k): Variable(number(a + 1)) for k, a in enumerate(axes)}
    )


def applies(integrand: Integrand) -> bool:
    if integrand.d <= _MAX_UNCUT or integrand.tree is None:
        return integrand.d <= _MAX_UNCUT
    # Without a sum over the axes, a formula may read only a few of them.
    return integrand.d <= MAX_VARIABLES or not any(isinstance(node, Reduce) for node in walk(integrand.tree))


def by_nesting(values: PointValues, goal: AccuracyGoal) -> Iterator[Approximation]:
    """Better and better means. The error of each is its gap to the pass before."""
    nest, earlier = _Nest(values), None
    for order, slack in _PASSES:
        tolerance = values.tolerance(goal) * slack / (1e4 if nest.is_one_line else 1)
        tolerance = min(max(tolerance, 1e-14, 4 * values.integrand.precision), 1e-8 * slack)
        mean, size, unresolved = nest.mean(order, tolerance)
        if nest.pole is not None:
            yield divergent(nest.pole, mp.mpf(mean), values.nodes)
        elif earlier is not None:
            # Two passes can be off by the same amount, so a share of the tolerance counts in any case.
            floor = size * tolerance * (0.1 if nest.is_one_line else 1e-3)
            found = values.estimate(mean, size, 3 * abs(mean - earlier) + floor, truncation=unresolved)
            yield found.widened(rounding=nest.rounding)
        earlier = mean


class _Nest:
    """The axes from the innermost outwards, each with the switches that cross it."""

    def __init__(self, values: PointValues) -> None:
        self._values, integrand = values, values.integrand
        numbers, tree = written_out(integrand)
        nodes = [] if tree is None else sign_changes(tree)
        if len(numbers) > (MAX_VARIABLES if nodes else _MAX_UNCUT):
            raise MethodError("it has too many variables")
        self._axes = [LineAxis(k, integrand.lower[k], integrand.upper[k]) for k in reversed(numbers)]
        self.is_one_line = len(numbers) == 1
        self.pole: Pole | None = None
        self.rounding = 0.0
        self._has_roots = tree is None or any(map(_may_be_singular, walk(tree)))
        current: list[Switch] = [counted_values(replace(integrand, tree=node)) for node in nodes]
        probes, self._switches = values.random_points(48), []
        for axis in self._axes:
            self._switches.append(axis.crossing(current, probes))
            if axis is not self._axes[-1]:
                current = axis.eliminated(current, self._switches[-1], probes)
        self._start = values.random_points(1)
        self._outer_cuts = self._axes[-1].cuts(self._switches[-1], self._start)

    def mean(self, order: int, tolerance: float) -> tuple[float, float, float]:
        """The mean of f, about that of |f|, and the error of outermost panels that could not be resolved."""
        means, sizes, unresolved = self._means(len(self._axes) - 1, self._start, order, tolerance)
        return float(means[0]), max(float(sizes[0]), self._values.typical), unresolved

    def _inner(
        self, level: int, points: np.ndarray, order: int, tolerance: float, strict: bool
    ) -> np.ndarray:
        """The mean of f over the axes up to `level`, through each point."""
        if level < 0:
            return self._values(points, strict)
        rows = points.reshape(-1, points.shape[-1])
        try:
            starts = range(0, len(rows), _LINES_AT_ONCE)
            means = [self._means(level, rows[k : k + _LINES_AT_ONCE], order, tolerance)[0] for k in starts]
        except MethodError:
            if strict:
                raise
            return np.full(points.shape[:-1], np.nan)
        return np.concatenate(means).reshape(points.shape[:-1])

    def _edges(self, level: int, points: np.ndarray, order: int) -> np.ndarray:
        axis, outermost = self._axes[level], level == len(self._axes) - 1
        edges = self._outer_cuts if outermost else axis.cuts(self._switches[level], points)
        more = edges_at_peaks(self._values, axis.number, order)[1:-1]
        if self._values.wide[axis.number]:
            more = np.append(
                more, log_scale_edges(axis.low, axis.high, order / (4 if self.is_one_line else 1))
            )
        return np.sort(np.hstack((edges, np.tile(more, (len(points), 1)))), axis=1)

    def _means(
        self, level: int, points: np.ndarray, order: int, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Integrate along the lines through the points. Piece k of a line is the range [k, k + 1] of t."""
        axis, edges = self._axes[level], self._edges(level, points, order)
        # Crowding the nodes at the ends of a piece makes a square root there smooth.
        crowded = self._has_roots or (level > 0 and bool(self._switches[level]))

        def places(rows: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            pieces = t[:, :1].astype(np.intp).clip(0, edges.shape[1] - 2)
            left, right, u = edges[rows[:, None], pieces], edges[rows[:, None], pieces + 1], t - pieces
            x, slopes = crowded_at_ends(u, left, right) if crowded else (left + (right - left) * u, 1.0)
            return x, slopes * (right - left) / (axis.high - axis.low)

        def integrand(rows: np.ndarray, t: np.ndarray, strict: bool) -> np.ndarray:
            x, slopes = places(rows, t)
            return slopes * self._inner(level - 1, axis.moved(points[rows], x), order, tolerance / 4, strict)

        def is_rough(panels: Panels, values: np.ndarray) -> np.ndarray:
            ends = places(
                panels.rows, np.column_stack((panels.left, panels.right)) * (1 - 1e-16) + [1e-15, -1e-15]
            )[0]
            resolvable = np.abs(ends[:, 1] - ends[:, 0]) > 2048 * np.spacing(np.abs(ends).max(1))
            return test(panels, values[0], values[1, :, 0] * panels.widths) & resolvable

        rows, pieces = np.nonzero(np.diff(edges) > 4 * np.spacing(np.abs(edges[:, 1:])))
        panels = Panels(rows, pieces.astype(float), pieces + 1.0)
        if self.is_one_line:
            lengths = np.diff(edges[0])[pieces] / (axis.high - axis.low)
            counts = np.ceil(lengths * _PANELS_OF_ONE_LINE * (1 + order / 47)).astype(int)
            marks = [np.linspace(k, k + 1, n + 1) for k, n in zip(pieces, counts, strict=True)]
            panels = Panels(
                np.zeros(counts.sum(), int),
                *(np.concatenate([m[cut] for m in marks]) for cut in (slice(-1), slice(1, None))),
            )
        test = RelativeTest(
            len(points),
            max(tolerance, 4 * self._values.integrand.precision, 4e-15),
            tolerance * self._values.typical / 100,
        )
        most = 50_000 if self.is_one_line else 400
        panels, values = subdivided(
            panels, lambda each: with_end_test(integrand, each, order), is_rough, most=most
        )
        means, sizes = (
            np.bincount(panels.rows, panels.integrals(v), len(points)) for v in (values[0], np.abs(values[0]))
        )
        if level < len(self._axes) - 1:
            return means, sizes, 0.0
        errors = panels.errors(values[0]) + values[1, :, 0] * panels.widths
        unresolved = float(errors[errors > 4 * tolerance * sizes[0]].sum())
        # Rounding moves each node, which changes a steep function's value, at random.
        ends = places(panels.rows, panels.nodes(2))[0]
        moves = np.spacing(np.abs(ends).max(1)) / np.maximum(np.ptp(ends, axis=1), 1e-300) * panels.widths
        self.rounding = (
            float(np.hypot.reduce(np.minimum(moves, panels.widths) * np.ptp(values[0], axis=1))) / 2
        )
        if unresolved:
            worst = panels.take(errors.argmax(keepdims=True))
            unresolved += self._singular_remainder(
                places(worst.rows, worst.nodes(order))[0][0], order, tolerance
            )
        return means, sizes, unresolved

    def _singular_remainder(self, nodes: np.ndarray, order: int, tolerance: float) -> float:
        """What an unresolved panel may hold, if |f| grows towards it as a power. It may set `pole`."""
        axis, middle, width = self._axes[-1], nodes.mean(), np.ptp(nodes)
        if width > 1e-9 * (axis.high - axis.low):
            return 0.0
        distances = width * np.array([64, 64 * 1024])
        places = np.array([middle - distances, middle + distances])
        places = places[((places > axis.low) & (places < axis.high)).all(1)]
        lines = axis.moved(np.repeat(self._start, len(places), 0), places)
        values = self._inner(len(self._axes) - 2, lines, order, tolerance, False)
        near, far = np.abs(values).sum(0) * distances / (axis.high - axis.low)
        point = self._start[0].copy()
        point[axis.number] = place = middle if abs(middle) > 4 * width else 0.0
        side = (np.arange(len(point)) == axis.number) * (1.0 if 2 * place < axis.low + axis.high else -1.0)
        if near > far / 2 and diverges_at(self._values.integrand, point, side):
            self.pole = Pole((axis.number,), (place,))
        return float(2 * near * math.log(1024) / math.log(far / near)) if 0 < near < far else math.inf


def _may_be_singular(node: Node) -> bool:
    """Whether the node is a root, or a function whose domain has an end or a pole."""
    if isinstance(node, Power):
        return not (isinstance(node.exponent, Number) and node.exponent.value.denominator == 1)
    return isinstance(node, Call) and node.name in FUNCTIONS and FUNCTIONS[node.name].can_fail
