"""The pieces into which the features of a formula divide each axis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mdilr_explorer.engine.mdi.costs import require_time

from .batch import joined, pairs_with_equal, selected
from .profile import Profile
from .singularities import RowPlaces

# Halving towards a singular point alone leaves no box narrower than this share of its distance from it.
_GRADED = 1 / 6
# The first tanh-sinh rules have few nodes within this share of an axis from a singular point.
_DEEP = 1e-9
# To sort and merge edges, which cannot be interrupted.
_SECONDS_PER_EDGE = 5e-7


class Edges(NamedTuple):
    """Places on axes, each at anchor + offset in the coordinates of the box.

    `grain` is the width of the narrowest box that ends there, or 0 for an edge that every rule must respect.
    """

    axes: np.ndarray
    anchors: np.ndarray
    offsets: np.ndarray
    grain: np.ndarray
    singular: np.ndarray

    @staticmethod
    def fixed(points: RowPlaces, singular: bool = False) -> Edges:
        zeros = np.zeros(len(points.rows))
        return Edges(*points, zeros, zeros, np.full(len(zeros), singular))

    def on_axes(self, axes: np.ndarray, rows: np.ndarray) -> Edges:
        """Edges that hold rows of a batch in place of axes, copied to each axes[k] from the row rows[k]."""
        owners, chosen = pairs_with_equal(rows, self.axes)
        require_time(_SECONDS_PER_EDGE * len(chosen))
        return selected(self, chosen)._replace(axes=axes[owners])

    def distinct(self) -> Edges:
        """The edges in ascending order on each axis, with those at one place made into one."""
        anchors = self.anchors + self.offsets
        edges = self._replace(anchors=anchors, offsets=self.offsets - (anchors - self.anchors))
        keys = (edges.offsets, edges.anchors, edges.axes)
        edges = selected(edges, np.lexsort(keys if edges.offsets.any() else keys[1:]))
        changes = [np.diff(array, prepend=-1) != 0 for array in edges[:3]]
        starts = np.flatnonzero(changes[0] | changes[1] | changes[2])
        if len(starts) == len(anchors):
            return edges
        grain, singular = (
            np.minimum.reduceat(edges.grain, starts),
            np.logical_or.reduceat(edges.singular, starts),
        )
        return selected(edges, starts)._replace(grain=grain, singular=singular)


def edges_of(profile: Profile, variable: int, offsets: list[np.ndarray]) -> Edges:
    """The edges along one variable of a profile, by row. `offsets` correct the places of its cuts."""
    boxes, singular = profile.boxes, profile.singular[variable]
    lows, highs = boxes.lows[variable], boxes.highs[variable]
    grain = np.where(boxes.contact > 0, np.inf, highs - lows)
    if len(singular.rows) and len(profile.batch.names) == 1 and not profile.negligible.pointwise:
        grain[_deep_humps(profile)] = 0.0
    found = [Edges.fixed(RowPlaces(boxes.rows, end))._replace(grain=grain) for end in (lows, highs)]
    poles = Edges.fixed(singular, True)
    inner = (singular.places > profile.batch.lower[variable, singular.rows]) & (
        singular.places < profile.batch.upper[variable, singular.rows]
    )
    for cuts, own in zip(profile.cuts, offsets, strict=True):
        if cuts.variable == variable:
            found.append(Edges.fixed(RowPlaces(cuts.rows, cuts.roots.places))._replace(offsets=own))
            if own.any():  # A singular point on a cut moves with it.
                moved, roots = pairs_with_equal(
                    singular.rows + 1j * singular.places, cuts.rows + 1j * cuts.roots.places
                )
                poles = poles._replace(offsets=poles.offsets.copy())
                poles.offsets[moved] = own[roots] * inner[moved]
    return joined([*found, poles])


def _deep_humps(profile: Profile) -> np.ndarray:
    """The boxes very near a singular point in which a decade holds more of the integral than further out."""
    order = np.lexsort((profile.boxes.lows[0], profile.boxes.rows))
    boxes = selected(profile.boxes, order)
    away = boxes.middles[0] - profile.singular[0].nearest(boxes.rows, boxes.middles[0])
    extent = (profile.batch.upper - profile.batch.lower)[0, boxes.rows]
    mass = boxes.centre + np.log(np.abs(away)) - np.log(extent)
    further = np.where(away > 0, np.roll(mass, -1), np.roll(mass, 1))
    matters = mass > profile.size[boxes.rows] + np.log(profile.negligible.tolerance)
    return order[(np.abs(away) < _DEEP * extent) & (boxes.contact == 0) & matters & (mass > further + 0.01)]


def without_grading(edges: Edges) -> Edges:
    """Distinct edges, less those that only crowd towards a singular point, as tanh-sinh nodes do anyway."""
    if not edges.singular.any():
        return edges
    edges = _merged_into_singular(edges)
    axes, anchors, offsets, grain, singular = edges
    order = np.arange(len(axes))
    before = np.maximum.accumulate(np.where(singular, order, 0))
    after = np.minimum.accumulate(np.where(singular, order, order[-1])[::-1])[::-1]
    left, right = (
        np.where(
            singular[k] & (axes[k] == axes), np.abs(anchors - anchors[k] + (offsets - offsets[k])), np.inf
        )
        for k in (before, after)
    )
    needed = (grain == 0) | (grain < _GRADED * np.minimum(left, right)) | np.isinf(np.minimum(left, right))
    counts = needed.cumsum()
    between = np.where(left <= right, counts - counts[before], counts[after] - 1 - counts)
    return selected(edges, needed | (between > 0))


def _merged_into_singular(edges: Edges) -> Edges:
    """The edges, with any that differ from a singular one only by rounding made into one with it."""
    axes, anchors, offsets, _, singular = edges
    first = np.diff(axes, prepend=-1) > 0
    close = ~first & (np.diff(anchors, prepend=0) <= 4 * np.spacing(np.abs(anchors)))
    starts = np.flatnonzero(~close)
    groups = (~close).cumsum() - 1
    merged = np.logical_or.reduceat(singular & (offsets == 0), starts)[groups] & (offsets == 0)
    # An end of the box stays where it is.
    rank = merged * (1 + singular + 2 * (first | np.roll(first, -1)))
    best = np.lexsort((-rank, groups))[starts]
    kept = ~merged | np.isin(np.arange(len(axes)), best)
    return selected(
        edges._replace(singular=singular | merged, grain=np.where(merged, 0.0, edges.grain)), kept
    )
