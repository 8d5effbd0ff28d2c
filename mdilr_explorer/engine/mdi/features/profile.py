"""The features of one batch of functions, and the errors that a quadrature rule on its pieces cannot see.

Each error is held for each row, as the logarithm of its effect on the mean of the function over its box.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.work import cached_property
from mdilr_explorer.engine.mdi.offsets import Coordinate
from mdilr_explorer.integrand.functions.scaled import floats, logs
from mdilr_explorer.integrand.intervals import Contact, Enclosure
from mdilr_explorer.integrand.intervals.interval import ZERO

from .batch import FunctionBatch, in_any_range, joined, pairs_with_equal, selected
from .boxes import Boxes, Negligible, Subdivision, log_maximum, log_total
from .cuts import Cuts, find_cuts
from .roots import sign_change
from .singularities import Growth, RowPlaces, growth_at, is_minute, is_round, singular_points

# Rounding is sampled at the two Gauss nodes of each box.
_SAMPLE_SHARES = (0.5 - 12**-0.5, 0.5 + 12**-0.5)
_ANCHORED_SHARE = 1e-3
_MOST_CORRECTIONS = 5000
# As a share of the narrowest box.
_HARMLESS_KINK_RADIUS = 1e-12


def profile_of(batch: FunctionBatch, negligible: Negligible, budget: float) -> Profile:
    """The profile of a batch, with about `budget` boxes at most besides those that its cuts make."""
    return in_any_range(lambda chosen: Profile(chosen, negligible, budget), batch)


def _are_anchored(boxes: Boxes, variable: int, singular: RowPlaces) -> np.ndarray:
    """Which boxes crowd so near a singular point that nodes there are offsets from it, and are not rounded.

    Nearness is measured against the distance of the box beside that point that holds most of the integral.
    """
    places = singular.nearest(boxes.rows, boxes.middles[variable])
    distances = np.abs(boxes.middles[variable] - places)
    owners = np.searchsorted(singular.rows + 1j * singular.places, boxes.rows + 1j * np.nan_to_num(places))
    masses = np.where(np.isnan(places), -np.inf, boxes.centre + boxes.share)
    heaviest = masses == log_maximum(owners, masses, len(singular.rows) + 1)[owners]
    reach = log_maximum(owners[heaviest], distances[heaviest], len(singular.rows) + 1)[owners]
    return (places != 0) & (
        distances < np.minimum(_ANCHORED_SHARE * reach, 8 * (boxes.highs - boxes.lows)[variable])
    )


class Profile:
    """The `cuts` and the `boxes` of a batch. `resolved` says that the boxes were halved as far as needed."""

    def __init__(self, batch: FunctionBatch, negligible: Negligible, budget: float) -> None:
        self.batch, self.negligible, self.cuts = batch, negligible, find_cuts(batch)
        self.settled = {cuts.switch.owner for cuts in self.cuts}
        self.borders = [self._borders(variable) for variable in range(len(batch.names))]
        rows, lows, highs = self._first_boxes(budget)
        subdivision = Subdivision(batch, self.settled, negligible)
        self.boxes, self.resolved = subdivision.run(rows, lows, highs, budget + len(rows))

    def _borders(self, variable: int) -> RowPlaces:
        """The ends of each row's box, and its cuts, along one variable."""
        every = np.arange(self.batch.size)
        ends = [RowPlaces(every, end[variable]) for end in (self.batch.lower, self.batch.upper)]
        inner = [RowPlaces(cuts.rows, cuts.roots.places) for cuts in self.cuts if cuts.variable == variable]
        return joined(ends + inner).distinct()

    def _first_boxes(self, budget: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The boxes between the borders."""
        rows, lows, highs = np.arange(self.batch.size), self.batch.lower.copy(), self.batch.upper.copy()
        for variable, (owners, places) in enumerate(self.borders):
            if len(owners) > 2 * self.batch.size:
                pieces = np.flatnonzero(owners[1:] == owners[:-1])
                boxes, chosen = pairs_with_equal(rows, owners[pieces])
                rows, lows, highs = rows[boxes], lows[:, boxes], highs[:, boxes]
                lows[variable], highs[variable] = places[pieces[chosen]], places[pieces[chosen] + 1]
                if variable and len(rows) > budget:
                    raise MethodError("a function of several variables has too many kinks")
        return rows, lows, highs

    def _total(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        return log_total(rows, values, self.batch.size)

    def at(self, rows: np.ndarray, points: np.ndarray) -> Enclosure:
        """The functions at points, with their derivatives and their rounding errors."""
        return self.batch.enclose(rows, points, points, self.settled).for_each(len(rows))

    @property
    def undefined(self) -> Boxes:
        """The boxes on which a function has no value."""
        return selected(self.boxes, self.boxes.contact == Contact.UNDEFINED)

    @cached_property
    def singular(self) -> list[RowPlaces]:
        """The singular points along each variable."""
        return [singular_points(self.batch, self.boxes, k, points) for k, points in enumerate(self.borders)]

    @cached_property
    def growth(self) -> Growth:
        return growth_at(self.batch, self.singular[0])

    @cached_property
    def suits_mpmath(self) -> bool:
        """Whether mpmath may evaluate right up to the singular points, though floats have placed them.

        A point must be exact, or else the function must stay bounded there.
        """
        if all(is_round(points.places).all() for points in self.singular):
            return True
        return len(self.singular) == 1 and bool((is_round(self.growth.places) | self.growth.bounded).all())

    @cached_property
    def _blurred(self) -> np.ndarray:
        """Which boxes are just a singular point, blurred by rounding. Tanh-sinh nodes take care of those."""
        boxes = self.boxes
        return (boxes.contact > 0) & boxes.stuck & is_minute(self.batch, boxes).any(0)

    @cached_property
    def hidden(self) -> np.ndarray:
        """What the boxes may still hide."""
        return self._total(
            self.boxes.rows, np.where(self._blurred, -np.inf, self.boxes.rough + self.boxes.share)
        )

    @cached_property
    def mass_trend(self) -> float:
        """log of how much more of the integral a box holds very near a singular point than further out.

        It is negative if the integral converges, and stands in for `growth` in several variables.
        """
        boxes = selected(self.boxes, (self.boxes.contact == 0) & is_minute(self.batch, self.boxes).any(0))
        if not self._blurred.any() or not len(boxes.rows):
            return -math.inf
        depths, masses = np.log(boxes.highs - boxes.lows).min(0), boxes.centre + boxes.share
        deep = depths < (depths.min() + depths.max()) / 2
        return float(np.fmax(masses[deep].max(initial=-np.inf) - masses[~deep].max(), -np.inf))

    @cached_property
    def _samples(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean of |f|, and of its rounding error."""
        boxes = selected(self.boxes, ~self._blurred)
        points = np.hstack([boxes.lows + share * (boxes.highs - boxes.lows) for share in _SAMPLE_SHARES])
        rows, shares = np.tile(boxes.rows, 2), np.tile(boxes.share, 2) - math.log(2)
        f = self.at(rows, points)
        noise = logs(f.noise)
        for variable, singular in enumerate(self.singular):
            if len(singular.rows):
                noise[np.tile(_are_anchored(boxes, variable, singular), 2)] = -np.inf
        sizes = logs(np.fmax(np.abs(f.centre) - f.noise, 0.0))
        size = self._total(rows, np.where(sizes < np.inf, sizes, -np.inf) + shares)
        return np.maximum(size, self._total(boxes.rows, boxes.least + boxes.share)), self._total(
            rows, noise + shares
        )

    @property
    def size(self) -> np.ndarray:
        """An estimate of the mean of |f|."""
        return self._samples[0]

    @property
    def noise(self) -> np.ndarray:
        """The rounding error of the values in floats."""
        return self._samples[1]

    @cached_property
    def _cut_errors(self) -> list[np.ndarray]:
        """For each root of each switch, the error that the doubt about its place can cause."""
        return [self._errors_of(cuts) for cuts in self.cuts]

    def _are_harmless_kinks(self, cuts: Cuts) -> bool:
        """Whether the cuts are kinks so well placed that their error, of second order, is below rounding."""
        if cuts.switch.jumps or cuts.nested or self.boxes.contact.any():
            return False
        widths = (self.boxes.highs - self.boxes.lows)[cuts.variable]
        return bool(cuts.roots.radii.max() < _HARMLESS_KINK_RADIUS * widths.min())

    def _errors_of(self, cuts: Cuts) -> np.ndarray:
        rows, (_, places, radii, levels), k = cuts.rows, cuts.roots, cuts.variable
        if not len(rows) or self._are_harmless_kinks(cuts):
            return np.full(len(rows), -np.inf)
        lows, highs = self.batch.lower[:, rows], self.batch.upper[:, rows]
        extent = highs[k] - lows[k]
        reach = np.where(radii > 0, np.maximum(radii, np.spacing(np.abs(places))), 0.0)
        lows[k], highs[k] = np.maximum(places - reach, lows[k]), np.minimum(places + reach, highs[k])
        f = self.batch.enclose(rows, lows, highs)
        errors = (
            np.fmin(logs(f.rough), np.inf) + np.log(radii) - np.log(extent) + np.isnan(levels) * math.log(2)
        )
        if np.any(
            singular := (f.contact > 0) & (radii <= 1e-7 * np.maximum(np.abs(places), np.minimum(extent, 1)))
        ):
            # Anchored evaluation moves a singular point onto the cut, so that the two cannot disagree.
            on_cut = cuts.excess(np.arange(len(rows)), Coordinate(places, np.zeros(len(rows)))) == 0
            at_end = (places == lows[k]) | (places == highs[k])
            # Bounds cannot decide a switch at its own pole, but a kink there adds nothing to the pole.
            harmless = np.isnan(levels) & ((places == 0) | (not cuts.switch.jumps))
            errors = np.where(singular & (on_cut | harmless) & ((errors == np.inf) | at_end), -np.inf, errors)
        return np.fmax(errors, -np.inf)

    def placed_cuts(self, bits: int) -> tuple[list[np.ndarray], np.ndarray]:
        """The offsets to add to the roots of each switch, and the error that their places then leave.

        If `bits` is positive, mpmath corrects with that precision the roots whose error matters.
        """
        offsets, total = [], np.full(self.batch.size, -np.inf)
        for cuts, errors in zip(self.cuts, self._cut_errors, strict=True):
            offsets.append(np.zeros(len(errors)))
            matters = errors > (
                self.size[cuts.rows] + math.log(self.negligible.tolerance) if bits else np.inf
            )
            chosen = np.flatnonzero(matters & ~np.isnan(cuts.roots.levels))
            # The doubt about a kink inside another switch also stands for roots of that switch beside it.
            if 0 < len(chosen) <= _MOST_CORRECTIONS and (cuts.switch.jumps or not cuts.nested):
                found = cuts.corrections(chosen, bits)
                offsets[-1][chosen], errors = found, errors.copy()
                left = np.abs(found) / cuts.roots.radii[chosen] * 2.0**-51
                errors[chosen] = np.where(errors[chosen] < np.inf, errors[chosen] + np.log(left), -np.inf)
            total = np.logaddexp(total, self._total(cuts.rows, errors))
        return offsets, total

    @cached_property
    def turning_points(self) -> RowPlaces:
        """Where functions of one variable turn. They are gentle on each box, so a few samples show that."""
        boxes = selected(self.boxes, np.lexsort((self.boxes.lows[0], self.boxes.rows)))
        shares = np.linspace(1e-9, 1 - 1e-9, 12)
        rows = np.repeat(boxes.rows, len(shares))
        places = (boxes.lows.T + shares * (boxes.highs - boxes.lows).T).ravel()

        def slopes(rows: np.ndarray, places: np.ndarray) -> Any:
            return floats(self.at(rows, places[None]).slopes.get(0, ZERO).low) + np.zeros(len(rows))

        values = slopes(rows, places)
        turns = np.flatnonzero(((values[:-1] > 0) != (values[1:] > 0)) & (rows[:-1] == rows[1:]))
        box, last = turns // len(shares), turns % len(shares) == len(shares) - 1
        low, high = (np.where(last, boxes.highs[0, box], places[turns + k]) for k in (0, 1))
        found = sign_change(lambda x: slopes(rows[turns], x), low, high, values[turns], values[turns + 1])
        return RowPlaces(rows[turns], found)
