"""The parts of a sum on Gauss nodes, and the distribution of the summand of one part.

Everything here is *tilted*: the weight w of a part is replaced by w·exp(tilt·φ), where φ is its summand, and
then scaled to an absolute mass of 1.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.work import spend
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule
from mdilr_explorer.engine.quad.panels import Panels, RelativeTest, subdivided, to_chebyshev, to_legendre

from .distributions import NEGLIGIBLE, Distribution, Resolution, fitted, merged, misplaces_mass
from .kernels import cell_moments

# From the numbers of P parts, and points of shape (P, K) for each of their variables, to an array (3, P, K)
# that holds φ, log |w| and the sign of w.
PartValues = Callable[[np.ndarray, list[np.ndarray]], np.ndarray]

_ZOOMS, _ZOOMED_PANELS = 9, 3
_HUGE = 1e150
# To set up parts in one variable, for each node of their first panels.
_SECONDS_PER_NODE = 1e-6


class Atoms(NamedTuple):
    """Tilted parts as quadrature nodes. Row p of `values` (φ) and `masses` belongs to the part `rows[p]`.

    `log_masses` has the logarithm of each part's absolute mass before it was scaled, and `errors` the share
    of that mass which the nodes do not resolve.
    """

    rows: np.ndarray
    values: np.ndarray
    masses: np.ndarray
    log_masses: np.ndarray
    errors: np.ndarray

    def mean(self, values: np.ndarray) -> np.ndarray:
        """For each part, the mean of values at its nodes, under the absolute masses."""
        return np.bincount(self.rows, (np.abs(self.masses) * values).sum(1), len(self.log_masses))


def _tilted_logs(values: np.ndarray, tilt: float) -> np.ndarray:
    return values[1] + tilt * values[0]


def _row_maxima(rows: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    maxima = np.full(count, -np.inf)
    np.maximum.at(maxima, rows, values.max(1))
    return maxima


def _atoms(rows: np.ndarray, values: np.ndarray, rule_weights: np.ndarray, tilt: float, count: int) -> Atoms:
    logs = _tilted_logs(values, tilt) + np.log(rule_weights)
    shifts = _row_maxima(rows, logs, count)
    if not np.isfinite(shifts).all():
        raise MethodError("one of its factors vanishes at every node")
    masses = values[2] * np.exp(logs - shifts[rows, None])
    totals = np.bincount(rows, np.abs(masses).sum(1), count)
    return Atoms(rows, values[0], masses / totals[rows, None], shifts + np.log(totals), np.zeros(count))


def _checked(values: np.ndarray) -> np.ndarray:
    if np.isnan(values).any() or (values[1] == np.inf).any():
        raise MethodError("a part of it is infinite or undefined where it must be evaluated")
    values[0] = values[0].clip(-_HUGE, _HUGE)
    return values


class Lines:
    """Parts in one variable each. Part k occurs `counts[k]` times, and is smooth between `edges[k]`.

    Of those edges only the `breakpoints`, if given, need be rough. `lows` and `highs` bound each summand.
    """

    def __init__(
        self,
        values_at: PartValues,
        edges: np.ndarray,
        counts: np.ndarray,
        resolution: Resolution,
        breakpoints: np.ndarray | None = None,
    ) -> None:
        self.counts, self._values_at, self._resolution = counts, values_at, resolution
        self._breakpoints = edges if breakpoints is None else breakpoints
        self._panels = Panels.between(edges)
        spend(_SECONDS_PER_NODE * resolution.order * len(self._panels.rows))
        self._values = self._evaluate(self._panels)
        self.atoms(0.0)
        self.lows, self.highs = -self._greatest(-1), self._greatest(1)

    def _evaluate(self, panels: Panels) -> np.ndarray:
        return _checked(self._values_at(panels.rows, [panels.nodes(self._resolution.order)]))

    def _greatest(self, sign: int) -> np.ndarray:
        """The greatest value of sign·φ for each part: at the edge of a panel, or near the best node."""
        panels, count = self._panels, len(self.counts)

        def at(rows: np.ndarray, points: np.ndarray) -> np.ndarray:
            return np.nan_to_num(sign * self._values_at(rows, [points])[0], nan=-np.inf).clip(-_HUGE, _HUGE)

        nudge = np.maximum(np.spacing(np.abs([panels.left, panels.right])), 1e-70 * panels.widths)
        ends = np.column_stack((panels.left + nudge[0], panels.right - nudge[1]))
        # At 0 the end itself is tried too, so that a pole of the outer function can lie exactly on the bound.
        origins = np.where(np.column_stack((panels.left, panels.right)) == 0, 0.0, ends)
        best = np.maximum(at(panels.rows, np.hstack((ends, origins))).max(1), (sign * self._values[0]).max(1))
        order = np.lexsort((-best, panels.rows))
        places = np.arange(len(order)) - np.searchsorted(panels.rows[order], panels.rows[order])
        chosen = order[places < _ZOOMED_PANELS]
        greatest, rows, (left, right) = (
            _row_maxima(panels.rows, best[:, None], count),
            panels.rows[chosen],
            ends[chosen].T,
        )
        for zoom in range(_ZOOMS):
            points = np.linspace(left, right, 17, axis=1)
            values = at(rows, points)
            greatest, places = np.maximum(greatest, _row_maxima(rows, values, count)), values.argmax(1)
            # A maximum that stays on the edge of its panel needs no closer look.
            going = np.flatnonzero((places % 16 > 0) | (zoom < 2))
            if not len(rows := rows[going]):
                break
            left, right = (points[going, (places[going] + k).clip(0, 16)] for k in (-1, 1))
        return greatest

    def gaps_to_edges(self, end: int) -> np.ndarray:
        """How far the summand is from its lower (0) or upper (1) bound at each inner breakpoint.

        Breakpoints at which it is least or greatest are left out, as the kink of |x| is.
        """
        edges = np.sort(self._breakpoints, axis=1)
        rows, places = np.nonzero(edges[:, 2:] > edges[:, 1:-1])
        sums = self._values_at(rows, [edges[rows, places + 1, None]])[0, :, 0] if len(rows) else np.zeros(0)
        gaps = np.abs(sums - (self.highs if end else self.lows)[rows])
        return gaps[gaps > 1e-60 + 1e-15 * np.abs(sums)]

    def atoms(self, tilt: float, frequency: float = 0.0) -> Atoms:
        """The parts on panels that resolve the tilted weight, the summand, and exp(i·frequency·φ)."""
        count, (order, tolerance, _) = len(self.counts), self._resolution
        shifts = np.nan_to_num(
            _row_maxima(self._panels.rows, _tilted_logs(self._values, tilt), count), neginf=0
        )
        tests = [RelativeTest(count, tolerance / 10) for _ in range(2)]
        masses = np.zeros(count)

        def weights(panels: Panels, values: np.ndarray) -> np.ndarray:
            return values[2] * np.exp(np.minimum(_tilted_logs(values, tilt) - shifts[panels.rows, None], 200))

        def is_rough(panels: Panels, values: np.ndarray) -> np.ndarray:
            tilted = weights(panels, values)
            sizes = panels.integrals(np.abs(tilted))
            masses[:] = np.maximum(masses, np.bincount(panels.rows, sizes, count))
            shares = sizes / masses[panels.rows]
            # The error of a Gauss rule falls like a power of the phase that it spans, so light panels span
            # more.
            waves = shares * (frequency * np.ptp(values[0], axis=1) / (3 * order)) ** (2 * order) > 1e-17
            # Rounding makes the values of a steep weight noisy, and no splitting would cure that.
            noise = 2e-15 * np.abs(np.where(tilted != 0, _tilted_logs(np.abs(values), abs(tilt)), 0)).max(1)
            noisy = panels.errors(tilted) < noise * sizes
            return waves | (tests[0](panels, tilted) | tests[1](panels, tilted * values[0])) & ~(
                noisy & (noise > 1e-13)
            )

        self._panels, self._values = subdivided(self._panels, self._evaluate, is_rough, values=self._values)
        panels = self._panels
        rule_weights = panels.widths[:, None] * gauss_rule(order)[1]
        atoms = _atoms(panels.rows, self._values, rule_weights, tilt, count)
        return atoms._replace(
            errors=np.bincount(panels.rows, panels.errors(atoms.masses / rule_weights), count)
        )

    def distribution(self, part: int, atoms: Atoms, graded_end: int | None) -> Distribution:
        """The distribution of one part's summand. `atoms` must be the latest result of `atoms`."""
        order, tolerance, _ = self._resolution
        sizes = np.abs(atoms.masses).sum(1)
        own = (atoms.rows == part) & (sizes > NEGLIGIBLE / 10)
        flat = own & (np.ptp(atoms.values, axis=1) <= 4e-16 * np.abs(atoms.values[:, 0]))
        places, masses = merged(atoms.values[flat, 0], atoms.masses[flat].sum(1))
        spread = _bulk_width(atoms.values[own].ravel(), np.abs(atoms.masses[own]).ravel())
        if not (sloped := own & ~flat).any():
            return Distribution(np.zeros(1), np.zeros((0, order)), spread, places=places, masses=masses)
        summand = atoms.values[sloped] @ to_chebyshev(order)
        weight = atoms.masses[sloped] / gauss_rule(order)[1] @ to_chebyshev(order)
        owners, ends = _monotone_segments(summand)
        reach = chebyshev.chebval(ends.T, summand[owners].T, tensor=False).T
        # The true bounds replace the series' own, since the outer function may be undefined just past them.
        for bound in (self.lows[part], self.highs[part]):
            reach[np.abs(reach - bound) < 4e-15 * np.abs(summand[owners]).sum(1, keepdims=True)] = bound
        panels = self._panels.take(sloped).take(owners)
        at_breakpoint = np.isin(np.column_stack((panels.left, panels.right)), self._breakpoints[part])
        marks = reach[at_breakpoint | (np.abs(ends) < 1)]
        marks = merged(marks, np.ones(len(marks)))[0]
        # A segment that rounding has flattened must still overlap a cell, or its mass would be lost.
        level = reach[:, 0] == reach[:, 1]
        reach[level, 1] = np.nextafter(reach[level, 1], reach.mean())
        falling = (reach[:, 0] > reach[:, 1])[:, None]
        segments = np.hstack([np.where(falling, pair[:, ::-1], pair) for pair in (ends, reach)])
        rule, to_values = np.array(gauss_rule(2 * order)), np.linalg.inv(to_legendre(order))

        def evaluate(cells: Panels) -> np.ndarray:
            limits = np.column_stack((cells.left, cells.right))
            moments = cell_moments(limits, segments, summand[owners], weight[owners], rule)
            return moments * (2 * np.arange(order) + 1) / cells.widths[:, None] @ to_values

        is_rough = partial(misplaces_mass, spread=spread, tolerance=tolerance)
        edges, values = fitted(
            np.append(marks, (reach.min(), reach.max())), evaluate, is_rough, marks, graded_end
        )
        found = Distribution(edges, values, spread, marks, places, masses)
        return replace(found, defect=abs(found.cell_masses.sum() - atoms.masses[sloped].sum()))


def _bulk_width(values: np.ndarray, masses: np.ndarray) -> float:
    """The distance between the quartiles or, if they coincide, the mean distance from them."""
    order = np.argsort(values)
    low, middle, high = values[order][
        np.searchsorted(masses[order].cumsum(), masses.sum() * np.array([0.25, 0.5, 0.75]))
    ]
    return float(high - low or masses @ np.abs(values - middle))


def _monotone_segments(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut [−1, 1] at the turning points of each series: the series' number, and the ends, of each segment."""
    slopes = chebyshev.chebder(series, axis=1)
    grid = -np.cos(np.linspace(0, np.pi, 4 * series.shape[1]))
    rising = chebyshev.chebval(grid, slopes.T) > 0
    owners, places = np.nonzero(rising[:, 1:] != rising[:, :-1])
    left, right = grid[places], grid[places + 1]
    for _ in range(44 if len(owners) else 0):
        middle = (left + right) / 2
        beyond = (chebyshev.chebval(middle, slopes[owners].T, tensor=False) > 0) == rising[owners, places]
        left, right = np.where(beyond, middle, left), np.where(beyond, right, middle)
    edges = np.tile(np.append(np.full(len(grid), -1.0), 1.0), (len(series), 1))
    edges[owners, places] = np.where(np.abs(left) < 1 - 1e-11, left, -1.0)
    segments = Panels.between(edges)
    return segments.rows, np.column_stack((segments.left, segments.right))


class Blocks:
    """Parts that are smooth in a few variables each, on a tensor Gauss rule. They serve `fourier` only.

    `lower` and `width` give the box of each part, with a column for each variable.
    """

    def __init__(
        self,
        values_at: PartValues,
        lower: np.ndarray,
        width: np.ndarray,
        counts: np.ndarray,
        resolution: Resolution,
    ) -> None:
        size = lower.shape[1]
        nodes, weights = gauss_rule(
            {2: 4 * resolution.order, 3: 2 * resolution.order}.get(size, resolution.order)
        )
        choices = np.indices((len(nodes),) * size).reshape(size, -1)
        points = [lower[:, k, None] + width[:, k, None] * nodes[choices[k]] for k in range(size)]
        self.counts, self._weights = counts, width.prod(1)[:, None] * weights[choices].prod(0)
        self._values = _checked(values_at(np.arange(len(counts)), points))
        self.lows, self.highs = self._values[0].min(1), self._values[0].max(1)

    def gaps_to_edges(self, end: int) -> np.ndarray:
        return np.zeros(0)

    def atoms(self, tilt: float, frequency: float = 0.0) -> Atoms:
        """The parts on their fixed nodes, whatever the frequency. A second pass shows if those suffice."""
        return _atoms(np.arange(len(self.counts)), self._values, self._weights, tilt, len(self.counts))
