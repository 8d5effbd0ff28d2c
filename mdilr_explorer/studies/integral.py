"""What the Integrate tab computes: an integral, means of f over points, and the time of a grid sum."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import FormulaError, InputError
from mdilr_explorer.core.integers import integer_root
from mdilr_explorer.core.limits import bounded, checkpoint
from mdilr_explorer.core.reals import Real, as_real
from mdilr_explorer.engine.result import Result
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.integrand.latex import latex
from mdilr_explorer.lattice.rank1 import korobov

from .mapped import MappedIntegrand, as_stated, mapped_integrand
from .reference import integral_of
from .remembering import remembered

Floats: TypeAlias = NDArray[np.float64]
#: One (low, high) pair for all axes, or one for each. An end that depends on other variables is text.
Bounds: TypeAlias = tuple[tuple[Any, Any], ...]

NODES_AN_AXIS = 10
TIMED_DIMENSIONS = (1, 2, 3, 5, 7, 10, 13, 16, 20, 25, 30, 100, 300, 1000)
#: The work that the integral gets, in seconds of an idle machine.
INTEGRAL_SECONDS = 3.0
#: Of a smaller relative error, the tab says only that it is less than this.
NEGLIGIBLE = 1e-9
# The bounds on one timed sum, axis by axis and node by node, and on those of all TIMED_DIMENSIONS together.
_ITERATED_SECONDS, _DIRECT_SECONDS, _CURVE_SECONDS = 1.0, 0.02, 1.0
_PICTURE_CELLS = 48
_MARGIN = 0.04
_POINTS_A_BATCH = 256


@dataclass(frozen=True)
class PointMean:
    """The first two coordinates of some points, and the integral that they estimate.

    `kind` is "random", "grid" or "lattice". `estimate` is None if floats cannot hold the values of f.
    """

    kind: str
    coordinates: Floats
    values: Floats
    estimate: Real | None


@dataclass(frozen=True)
class GridTiming:
    """The sum over 10^d cell centres, timed node by node (`direct_seconds`) and axis by axis (`iterated`).

    Times are the processor's, which other visitors disturb least. A long direct sum is not run, and its time
    is an estimate. `iterated` is None if dimension iteration cannot do the sum, and `reason` says why.
    """

    d: int
    direct_seconds: Real
    direct_is_measured: bool
    iterated: Result | None
    reason: str = ""


@dataclass(frozen=True)
class IntegralFindings:
    """All that is known so far. A part is empty on an infinite box, and `timings` is None until it is ready.

    `frame` is the range of the first two axes in the pictures. `picture` holds f on a fine grid there, if
    d is 1 or 2, and `outline` is the edge of a region. Without an `integral`, `refusal` says why.
    `distribution` is the one that was read, in words, and is empty unless the integral is an expectation.
    """

    d: int
    bounds: Bounds
    latex: str
    integral: Result | None
    refusal: str = ""
    means: tuple[PointMean, ...] = ()
    picture: Floats | None = None
    timings: tuple[GridTiming, ...] | None = None
    distribution: str = ""
    frame: Bounds = ()
    outline: Floats | None = None

    @property
    def reliable(self) -> bool:
        return self.integral is not None and self.integral.status in ("converged", "inaccurate")

    @property
    def ran_out_of_time(self) -> bool:
        return self.integral is not None and self.integral.timed_out

    def relative_error(self, value: Real) -> Real | None:
        """How far `value` is from the integral, or None if the integral is not known well enough to tell."""
        integral = self.integral
        if integral is None or not self.reliable:
            return None
        gap, doubt = abs(value - integral.value), integral.error or 0
        if abs(integral.value) <= 10 * doubt or integral.value == 0:
            return None
        is_negligible = gap + doubt < NEGLIGIBLE * abs(integral.value)
        return as_real(gap / abs(integral.value)) if gap > 3 * doubt or is_negligible else None


def is_region(bounds: Bounds) -> bool:
    """Whether some limit depends on other variables."""
    return any(isinstance(end, str) for pair in bounds for end in pair)


def integral_snapshots(
    f: Any, d: int, bounds: Bounds, points: int, distribution: str | None = None
) -> Iterator[IntegralFindings]:
    """First the integral with the means over about `points` points, and then also the timings."""
    from mdilr_explorer.engine.quad.domain import Domain

    domain = Domain(bounds, distribution, d)
    found = IntegralFindings(d, bounds, integrand_latex(f, d), *_integral(f, d, bounds, distribution))
    if domain.measure is not None:
        found = replace(found, distribution=domain.measure.label)
    if not domain.sign or (domain.measure is None and domain.ranges.is_open.any()):
        yield replace(found, timings=())
        return
    integrand = mapped_integrand(f, domain)
    means = point_means(integrand, points)
    if found.integral is not None and 0 < abs(found.integral.value / integrand.volume) < sys.float_info.min:
        means = tuple(replace(mean, estimate=None) for mean in means)  # The values of f have underflowed.
    found = _with_background(replace(found, means=means), integrand)
    if domain.region is not None:  # A region has no other dimensions, and `integrate` has no rule for it.
        yield replace(found, timings=())
        return
    yield found
    timings = {timing.d: timing for timing in _timing_curve(f, bounds, distribution)}
    timings[d] = timings.get(d) or _timing(f, d, bounds, distribution)
    yield replace(found, timings=tuple(timings[key] for key in sorted(timings)))


def integrand_latex(f: Any, d: int) -> str:
    """f as it was understood. For a Python function whose formula cannot be read, it is empty."""
    from mdilr_explorer.integrand.from_python.reading import with_reading

    tree = with_reading(as_integrand(f, d)).tree
    return "" if tree is None else latex(tree)


def point_means(integrand: MappedIntegrand, n: int) -> tuple[PointMean, ...]:
    """Means over n random points, the largest grid of at most n cell centres, and a good lattice of n points.

    The lattice is shifted at random, by a whole number of steps 1/n and a half. So none of its points lies on
    a face of the box, and two axes that have the same entry in z still differ.
    """
    d = integrand.d
    side = integer_root(n, d)
    places = np.arange(side**d)[:, None] // (side ** np.arange(d))
    generator = np.random.default_rng(0)
    point_sets = {
        "random": generator.random((n, d)),
        "grid": (places % side + 0.5) / side,
        "lattice": (_good_lattice(n, d) + (generator.integers(n, size=d) + 0.5) / n) % 1,
    }
    return tuple(_mean(kind, integrand, points) for kind, points in point_sets.items())


def grid_timing(f: Any, d: int, bounds: Bounds, distribution: str | None = None) -> GridTiming:
    from mdilr_explorer.engine.direct import direct_seconds
    from mdilr_explorer.engine.integrate import integrate
    from mdilr_explorer.engine.quad.domain import Domain

    from .sweeps.measuring import steady

    integrand = mapped_integrand(f, Domain(bounds, distribution, d))
    lattice, (stated, options) = korobov(NODES_AN_AXIS**d, NODES_AN_AXIS, d), as_stated(integrand)

    def summed(method: str) -> Result:
        return integrate(
            stated, lattice, rule="improved", method=method, max_seconds=_ITERATED_SECONDS, **options
        )

    with bounded(threads=1):
        timing = GridTiming(d, direct_seconds(integrand, lattice, "improved"), False, None)
    try:
        if timing.direct_seconds < _DIRECT_SECONDS:
            seconds = steady(lambda: summed("direct")).cpu_seconds
            timing = replace(timing, direct_seconds=seconds, direct_is_measured=True)
        return replace(timing, iterated=steady(lambda: summed("mdi")))
    except InputError as refusal:
        return replace(timing, reason=str(refusal))


_timing = remembered(grid_timing)


@remembered
def _integral(f: Any, d: int, bounds: Bounds, distribution: str | None) -> tuple[Result | None, str]:
    try:
        return integral_of(f, d, INTEGRAL_SECONDS, bounds=bounds, distribution=distribution), ""
    except FormulaError:
        raise
    except InputError as refusal:
        return None, str(refusal)


@remembered
def _timing_curve(f: Any, bounds: Bounds, distribution: str | None) -> tuple[GridTiming, ...]:
    """The timings in TIMED_DIMENSIONS, as far as f has a meaning there and time allows."""
    if callable(f) and not _takes_any_dimension(f):
        return ()
    timings, stopwatch = [], Stopwatch()
    for d in TIMED_DIMENSIONS:
        checkpoint()
        try:
            timings.append(grid_timing(f, d, _in_dimension(bounds, d), distribution))
        except InputError:
            continue
        if stopwatch.read()[1] > _CURVE_SECONDS:
            break
    return tuple(timings)


def _in_dimension(bounds: Bounds, d: int) -> Bounds:
    """The same box with axes cut off, or with its last one repeated."""
    return bounds if len(bounds) == 1 else (bounds + bounds[-1:] * d)[:d]


def _takes_any_dimension(function: Any) -> bool:
    """A function with d coefficients or d arguments of its own fails in any other dimension."""
    try:
        for d in (1, 2, 3):
            evaluate(as_integrand(function, d), np.full((4, d), 0.5))
    except Exception:  # noqa: BLE001 - a user's function may raise anything
        return False
    return True


@lru_cache(maxsize=2)
def _good_lattice(n: int, d: int) -> Floats:
    from mdilr_explorer.lattice.search.cbc import weighted_lattice

    return weighted_lattice(n, d, "1/i^2").points()


def _mean(kind: str, integrand: MappedIntegrand, unit: Floats) -> PointMean:
    points, batches = integrand.in_box(unit), []
    for start in range(0, len(points), _POINTS_A_BATCH):
        checkpoint()
        batches.append(evaluate(integrand, points[start : start + _POINTS_A_BATCH]))
    values = np.concatenate(batches)
    finite = np.isfinite(values).all()
    estimate = as_real(integrand.volume * float(np.sum(values / len(values)))) if finite else None
    return PointMean(kind, integrand.points(unit)[:, :2].copy(), values, estimate)


def _with_background(found: IntegralFindings, integrand: MappedIntegrand) -> IntegralFindings:
    """With the frame, the outline and the picture, on which the points are drawn."""
    domain, outline = integrand.domain, None
    frame = np.column_stack((integrand.lower, integrand.upper))[:2]
    if not domain.is_plain_box:
        if domain.measure is None:
            outline = integrand.points(_square_edge(found.d))[:, :2]
        shown = np.vstack(
            [*(mean.coordinates for mean in found.means), *([] if outline is None else [outline])]
        )
        shown = np.where(np.isfinite(shown), shown, np.nan)
        low, high = np.nan_to_num([np.fmin.reduce(shown), np.fmax.reduce(shown)])
        margin = _MARGIN * np.where(high > low, high - low, 1 + np.abs(low))
        frame = np.column_stack((low - margin, high + margin))
    picture = _picture(integrand, frame) if found.d <= 2 else None
    return replace(found, frame=tuple(map(tuple, frame.tolist())), outline=outline, picture=picture)


def _square_edge(d: int) -> Floats:
    """A path round the unit square of the first two axes."""
    along, edge = np.linspace(0, 4, 8 * _PICTURE_CELLS + 1), np.full((8 * _PICTURE_CELLS + 1, d), 0.5)
    edge[:, :2] = np.transpose(
        [np.interp(along, range(5), path) for path in ([0, 1, 1, 0, 0], [0, 0, 1, 1, 0])]
    )
    return edge


def _picture(integrand: MappedIntegrand, frame: Floats) -> Floats:
    """The values of f in the frame, and NaN where f is not finite or is not integrated."""
    d, domain = integrand.d, integrand.domain
    cells = _PICTURE_CELLS if d == 2 else 4 * _PICTURE_CELLS
    centres = np.meshgrid(*(low + (high - low) * (np.arange(cells) + 0.5) / cells for low, high in frame))
    points = np.stack(centres, axis=-1).reshape(-1, d)
    ranges = domain.region.enclosing_pairs.T if domain.region and not domain.measure else domain.ranges
    inside = (points == points.clip(*ranges)).all(axis=1)
    if domain.region is not None:
        inside[inside] = domain.region.as_indicator().weights(points[inside]) > 0
    values = np.full(len(points), np.nan)
    values[inside] = evaluate(integrand.original, points[inside])
    return np.where(np.isfinite(values), values, np.nan).reshape(centres[0].shape)
