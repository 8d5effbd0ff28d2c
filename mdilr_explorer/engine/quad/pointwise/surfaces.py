"""Where the kinks and jumps of a formula cross the lines of a nested integral.

A *switch* is a function of the point that changes sign at a kink or a jump. Integrating over one axis leaves
a function of the others, with new kinks: where a switch's zero leaves through a face, where it turns back,
and where the zeros of two switches meet. Each of those places is the zero of a new switch.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from mdilr_explorer.engine.mdi.features.roots import sign_change

Switch = Callable[[np.ndarray], np.ndarray]

# The samples beside the ends show a turning point in the first or the last interval.
_SAMPLES = np.concatenate(([1e-13, 1e-5], np.arange(1, 16) / 16 + 0.003, [1 - 1e-5, 1 - 1e-13]))
_MOST_SWITCHES, _MOST_PAIRED = 24, 6


@dataclass(frozen=True)
class LineAxis:
    """An axis of the box, along which lines run through given points."""

    number: int
    low: float
    high: float

    def moved(self, points: np.ndarray, places: np.ndarray) -> np.ndarray:
        """For each point and each place in its row of `places`, the point with this coordinate put there."""
        moved = np.repeat(points[:, None], places.shape[1], axis=1)
        moved[:, :, self.number] = places
        return moved

    def along(self, switch: Switch, points: np.ndarray, places: np.ndarray) -> np.ndarray:
        return switch(self.moved(points, places).reshape(-1, points.shape[1])).reshape(places.shape)

    def samples(self, switch: Switch, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Places on each line and the values there. The last two are those of the least and the greatest."""
        places = np.tile(self.low + (self.high - self.low) * _SAMPLES, (len(points), 1))
        values = self.along(switch, points, places)
        best = [self._extreme(switch, points, places, values, sign) for sign in (-1, 1)]
        return np.column_stack((places, *(b[0] for b in best))), np.column_stack(
            (values, *(b[1] for b in best))
        )

    def _extreme(
        self, switch: Switch, points: np.ndarray, places: np.ndarray, values: np.ndarray, sign: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The place and the value of the maximum of sign·switch on each line, by fitting parabolas."""
        chosen, rows = np.nan_to_num(sign * values, nan=-np.inf).argmax(1), np.arange(len(points))
        place, value = places[rows, chosen], values[rows, chosen]
        rows = rows[(chosen > 0) & (chosen < places.shape[1] - 1)]
        x, y = (array[rows[:, None], chosen[rows, None] + (-1, 0, 1)] for array in (places, values))
        for _ in range(5):
            left, right = (x[:, 1] - x[:, 0]) * (y[:, 1] - y[:, 2]), (x[:, 1] - x[:, 2]) * (y[:, 1] - y[:, 0])
            step = ((x[:, 1] - x[:, 0]) * left - (x[:, 1] - x[:, 2]) * right) / (2 * (right - left))
            moving = np.abs(step) > 1e-8 * (self.high - self.low)
            if not moving.any():
                break
            rows, step, x = rows[moving], step[moving, None], x[moving]
            x = (x[:, 1:2] + step + np.abs(step) * np.array([-0.2, 0, 0.2])).clip(self.low, self.high)
            y = self.along(switch, points[rows], x)
            better = sign * y[:, 1] > sign * value[rows]
            place[rows[better]], value[rows[better]] = x[better, 1], y[better, 1]
        return place, value

    def roots(self, switch: Switch, points: np.ndarray, hints: np.ndarray | None = None) -> np.ndarray:
        """The places where a switch changes sign, with an ascending row for each line, padded with NaN.

        `hints` are more places to sample, such as the tip of abs(x − c) inside abs(x − c) < 0.001.
        """
        places, values = self.samples(switch, points)
        if hints is not None and hints.size:
            hints = np.where(np.isnan(hints), places[:, :1], hints)
            places, values = (
                np.hstack((places, hints)),
                np.hstack((values, self.along(switch, points, hints))),
            )
        order = np.argsort(places, axis=1)
        places, values = np.take_along_axis(places, order, 1), np.take_along_axis(values, order, 1)
        crossing = ((values[:, 1:] > 0) != (values[:, :-1] > 0)) & ~np.isnan(values[:, 1:] + values[:, :-1])
        rows, columns = np.nonzero(crossing)
        table = np.full((len(points), crossing.sum(1).max(initial=0)), np.nan)
        brackets = (array[rows, columns + k] for array in (places, values) for k in (0, 1))
        table[rows, crossing.cumsum(1)[rows, columns] - 1] = sign_change(
            lambda x: self.along(switch, points[rows], x[:, None])[:, 0], *brackets
        )
        return table

    def cuts(self, switches: list[Switch], points: np.ndarray) -> np.ndarray:
        """The ends and the roots of all switches on each line, ascending and padded with the upper end."""
        table = np.zeros((len(points), 0))
        for switch in switches:
            table = np.hstack((table, self.roots(switch, points, table[:, :6])))
        ends = np.tile((self.low, self.high), (len(points), 1))
        return np.sort(np.hstack((ends, np.nan_to_num(table, nan=self.high))), axis=1)

    def crossing(self, switches: list[Switch], probes: np.ndarray) -> list[Switch]:
        """The switches that vary along this axis, judged at random probes."""
        moved = self.moved(probes, probes[::-1, self.number, None])[:, 0]
        return [
            s for s in switches if not np.allclose(s(probes), s(moved), rtol=1e-13, atol=0, equal_nan=True)
        ]

    def eliminated(self, switches: list[Switch], crossing: list[Switch], probes: np.ndarray) -> list[Switch]:
        """The switches of the integral along this axis. `crossing` are those that vary along it."""
        found = [switch for switch in switches if switch not in crossing]
        for switch in crossing:
            found += [partial(self._on_face, switch, end) for end in _SAMPLES[[0, -1]]]
            found += [partial(self._at_extreme, switch, column) for column in (-2, -1)]
        for first, second in combinations(crossing[:_MOST_PAIRED], 2):
            found += [partial(self._at_root, first, second, pick) for pick in (np.fmin, np.fmax)]
        kept: list[tuple[Switch, np.ndarray]] = []
        for switch in found:
            values = switch(probes)
            varies = np.fmax.reduce(values) > np.fmin.reduce(values)
            if varies and not any(
                np.allclose(values, seen, rtol=1e-9, atol=0, equal_nan=True) for _, seen in kept
            ):
                kept.append((switch, values))
        # Those that come nearest to zero matter most. Adaptive panels find the kinks of any that are left
        # out.
        kept.sort(key=lambda item: np.fmin.reduce(np.abs(item[1])) / np.fmax.reduce(np.abs(item[1])))
        return [switch for switch, _ in kept[:_MOST_SWITCHES]]

    def _on_face(self, switch: Switch, end: float, points: np.ndarray) -> np.ndarray:
        return self.along(switch, points, np.full((len(points), 1), self.low + (self.high - self.low) * end))[
            :, 0
        ]

    def _at_extreme(self, switch: Switch, column: int, points: np.ndarray) -> np.ndarray:
        return self.samples(switch, points)[1][:, column]

    def _at_root(self, first: Switch, second: Switch, pick: np.ufunc, points: np.ndarray) -> np.ndarray:
        """The second switch at the lowest or the highest root of the first, or NaN on a line without any."""
        places = pick.reduce(self.roots(first, points), axis=1, initial=np.nan)
        values = self.along(second, points, np.nan_to_num(places, nan=self.low)[:, None])[:, 0]
        return np.where(np.isnan(places), np.nan, values)
