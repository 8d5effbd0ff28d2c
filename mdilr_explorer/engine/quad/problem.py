"""One integral, and its *forms*: integrands on finite boxes that all have this integral.

Each route takes the form that suits it. On a finite box they are all the same.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mdilr_explorer.core.errors import InputError, NotFiniteError
from mdilr_explorer.core.reals import Real
from mdilr_explorer.core.work import cached_property, uncounted
from mdilr_explorer.engine.direct.failure import not_finite
from mdilr_explorer.integrand.box import read_bounds
from mdilr_explorer.integrand.integrand import Integrand

from .axes.limits import Ranges
from .axes.mapped import MappedAxes
from .axes.mass import Peaks
from .axes.stretched import StretchedAxes
from .estimates import AccuracyGoal, Approximation, Pole
from .values import PointValues

#: In more dimensions, the values of a density vary too much for the methods that see only values.
MOST_DENSITY_AXES = 20
#: A method that yields better and better estimates of the mean of a form's integrand over its box.
Means = Callable[["Form", AccuracyGoal], Iterator[Approximation]]


@dataclass(frozen=True)
class Form:
    """An `integrand` on a finite box. `maps` lead from its variables to the user's, the first one first."""

    integrand: Integrand
    generator: np.random.Generator
    maps: tuple[MappedAxes, ...] = ()
    peaks: Peaks | None = None

    @cached_property
    def values(self) -> PointValues:
        """The integrand at points. The routes share it, so that each learns what the others have met."""
        return PointValues(self.integrand, self.generator, self.peaks)

    def through(self, axes: MappedAxes, peaks: Peaks | None = None) -> Form:
        """The same integral after a change of variables."""
        return Form(axes.substituted(self.integrand), self.generator, (axes, *self.maps), peaks)

    def integrals(self, means: Means, goal: AccuracyGoal) -> Iterator[Approximation]:
        """The estimates of a method, scaled to the volume, and with places in the user's variables."""
        try:
            yield from map(self.scaled, means(self, replace(goal, absolute=goal.absolute / self._volume)))
        except NotFiniteError as failure:
            if not self.maps or failure.point is None:
                raise
            point = self._for_user(np.array(failure.point))
            if np.isnan(point).any():
                axis = int(np.isnan(point).argmax())
                earlier = ", ".join(f"x{k} = {x:.6g}" for k, x in enumerate(point[:axis], 1))
                raise InputError(f"A limit of x{axis + 1} is undefined at {earlier}.") from None
            raise not_finite(point.tolist(), failure.value, "quad") from None

    def scaled(self, mean: Approximation) -> Approximation:
        """An estimate of the mean as one of the integral."""
        found = mean.widened(rounding=self._inexactness * abs(mean.value)) if self._inexactness else mean
        return replace(found.scaled(self._volume), pole=mean.pole and self._restated(mean.pole))

    @cached_property
    def _volume(self) -> Real:
        return self.integrand.volume

    @cached_property
    def _inexactness(self) -> float:
        return sum(axes.relative_error for axes in self.maps)

    def _for_user(self, point: np.ndarray) -> np.ndarray:
        for axes in self.maps:
            point = axes.limit_points(point[None])[0]
        return point

    def _restated(self, pole: Pole) -> Pole:
        if not pole.axes:
            return pole
        point, axes = self.integrand.in_box(np.float64(0.5)), list(pole.axes)
        point[axes] = pole.coordinates
        return pole._replace(coordinates=tuple(self._for_user(point)[axes].tolist()))


@dataclass(frozen=True)
class Problem:
    """The integral of `given` over the `ranges`. If those are infinite, its own box is a part of them.

    For an expectation, `given` is the density form, and `quantiles` the other (see `measures/measure.py`).
    """

    given: Form
    ranges: Ranges
    goal: AccuracyGoal
    quantiles: Form | None = None

    @property
    def is_formula(self) -> bool:
        return self.given.integrand.tree is not None

    @property
    def is_correlated(self) -> bool:
        return any(axes.mixes_axes for axes in (self.quantiles or self.given).maps)

    @property
    def is_infinite(self) -> bool:
        return bool(self.ranges.is_open.any())

    @cached_property
    def peaks(self) -> Peaks | None:
        """Where the mass lies, in the variables of `given`."""
        with uncounted():
            return self.given.peaks or self.given.values.find_peaks(self.ranges)

    @cached_property
    def plain(self) -> Form:
        """The form for methods that find the features of a formula by its bounds, wherever they are."""
        if self.is_infinite and self.given.peaks is None:
            return self.given.through(StretchedAxes(self.ranges))
        return self._fitted if self.is_infinite else self.given

    @cached_property
    def centred(self) -> Form:
        """The form for methods that see only values. Its map of an infinite range is fitted to the mass."""
        if self.quantiles is not None and self.given.integrand.d > MOST_DENSITY_AXES:
            return self.quantiles
        return self._fitted if self.is_infinite and self.peaks is not None else self.plain

    @property
    def sampled(self) -> Form:
        """The form for random points."""
        return self.quantiles or self.centred

    @cached_property
    def _fitted(self) -> Form:
        assert self.peaks is not None
        axes = StretchedAxes(self.ranges, self.peaks.spanning(self.peaks.widths))
        return self.given.through(axes, self.peaks.mapped(axes.inverse))

    def cut_to(self, pairs: np.ndarray) -> Form:
        """A formula on a finite part of the ranges."""
        lower, width, upper = read_bounds(pairs, len(pairs))
        part = replace(self.given.integrand, function=None, lower=lower, width=width, upper=upper, entry=None)
        return replace(self.given, integrand=part)
