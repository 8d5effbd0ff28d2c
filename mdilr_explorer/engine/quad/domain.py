"""Where an integral is taken, and under which distribution: from `bounds` and `distribution` to a problem."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mdilr_explorer.integrand.integrand import Integrand

from .axes.limits import Ranges
from .axes.region import RegionAxes, read_limits
from .estimates import AccuracyGoal
from .problem import MOST_DENSITY_AXES, Form, Problem

if TYPE_CHECKING:
    from .measures.measure import Measure

# A Python function is tried out within so many widths of the centre of a distribution.
_TRIAL_WIDTHS = 3.0


class Domain:
    """The limits and the distribution. The integral is `sign` times that over the ascending `ranges`.

    `limits` are the user's pairs, with text for a limit that depends on other variables.
    """

    def __init__(self, bounds: Any, distribution: Any, d: int) -> None:
        self.measure: Measure | None = None
        if distribution is not None:
            from .measures.reading import read_measure  # It loads SciPy's distributions.

            self.measure = read_measure(distribution, d)
            bounds = np.column_stack(self.measure.support) if bounds is None else bounds
        pairs, varying = read_limits(bounds, d)
        self.limits: list[Any] = pairs.tolist()
        for (axis, end), limit in varying.items():
            self.limits[axis][end] = limit.label
        self.region = RegionAxes(pairs, varying) if varying else None
        if self.region is not None:
            pairs = self.region.limits if self.measure is None else self.region.enclosing_pairs
        self.ranges, self.sign = Ranges.with_sign(pairs)
        if self.measure is not None:
            low, high = np.clip(self.ranges, *self.measure.support)
            self.sign *= bool((low < high).all())
            self.ranges = Ranges(low, high) if self.sign else self.ranges

    @property
    def is_plain_box(self) -> bool:
        return self.measure is None and self.region is None and not self.ranges.is_open.any()

    @property
    def trial_box(self) -> np.ndarray:
        """A finite box, as pairs, on which f can be tried out. It is the domain itself if that is one."""
        if self.measure is not None and self.sign:
            bulk = self.measure.bulk(self.ranges)
            # A variable without variance still needs a range.
            widths = _TRIAL_WIDTHS * np.where(bulk.widths > 0, bulk.widths, 1.0)
            return self.ranges.within(*bulk.spanning(widths))
        box = self.ranges.trial_box
        if self.region is None or self.measure is not None:
            return box
        with np.errstate(all="ignore"):
            points = self.region.points(
                np.random.default_rng(0).uniform(box[:, 0], box[:, 1], (64, len(box)))
            )
        low, high = np.fmin.reduce(points), np.fmax.reduce(points)
        return np.where(
            (low < high)[:, None] & np.isfinite(high - low)[:, None], np.column_stack((low, high)), box
        )

    def problem(self, integrand: Integrand, generator: np.random.Generator, goal: AccuracyGoal) -> Problem:
        """The problem for an integrand that was made on `trial_box`."""
        form = Form(integrand, generator)
        if self.region is not None:
            form = form.through(self.region if self.measure is None else self.region.as_indicator())
        if self.measure is None:
            return Problem(form, self.ranges, goal)
        from .measures.measure import DensityAxes

        quantiles = form.through(self.measure.quantile_axes(self.ranges))
        is_formula = form.integrand.tree is not None
        if is_formula or (self.measure.is_independent and integrand.d <= MOST_DENSITY_AXES):
            box = np.column_stack((integrand.lower, integrand.upper))
            density = form.through(DensityAxes(self.measure, box))
            if density.integrand.tree is not None or not is_formula:
                peaks = self.measure.bulk(self.ranges) if self.ranges.is_open.any() else None
                return Problem(replace(density, peaks=peaks), self.ranges, goal, quantiles)
        return Problem(quantiles, Ranges(quantiles.integrand.lower, quantiles.integrand.upper), goal)
