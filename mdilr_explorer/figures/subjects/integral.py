"""The two pictures of the Integrate tab: an integral as a mean over points, and the time of a grid sum."""

from collections.abc import Iterator, Sequence

import numpy as np

from mdilr_explorer.core.reals import Real, format_real
from mdilr_explorer.figures.model.description import Axis, Figure, Heatmap, Layer, Line, Marker, Plot, Points
from mdilr_explorer.figures.model.scales import typeset
from mdilr_explorer.studies.integral import NEGLIGIBLE, GridTiming, IntegralFindings, PointMean

_ROLES = {"random": "monte_carlo", "grid": "improved", "lattice": "lattice"}
_YEAR = 31_557_600
_TIME_TICKS = (
    (1e-3, "1 ms"),
    (1, "1 s"),
    (3600, "1 hour"),
    (_YEAR, "1 year"),
    (1e3 * _YEAR, "10³ years"),
    (1e6 * _YEAR, "10⁶ years"),
)
_TIME_RANGE = (1e-5, 1e15)


def percent_text(fraction: Real) -> str:
    """A relative error as people say it, such as "0.031 %"."""
    if fraction < NEGLIGIBLE:
        return "less than 10⁻⁷ %"
    percent = format_real(100 * fraction, 2)
    return f"{float(percent):,.0f} %" if 0.9 < fraction < 1000 else typeset(f"{percent} %")


def means_figure(found: IntegralFindings) -> Figure:
    """Random, grid and lattice points over f, each with its estimate of the integral."""
    return Figure([_mean_plot(found, mean) for mean in found.means], columns=3)


def _mean_plot(found: IntegralFindings, mean: PointMean) -> Plot:
    first, second = found.frame[0], found.frame[-1]
    x, role = mean.coordinates[:, 0], _ROLES[mean.kind]
    layers: list[Layer] = []
    if found.d == 1:
        if found.picture is not None:
            layers.append(Line(_centres(first, len(found.picture)), found.picture, role="guide"))
        layers.append(Points(x, mean.values, role=role, shape="circle"))
        upward = Axis(ticks=[(float(np.nan_to_num(mean.values[0])), "")])
    else:
        if found.picture is not None and np.isfinite(found.picture).any():
            cells = len(found.picture)
            layers.append(
                Heatmap(_centres(first, cells), _centres(second, cells), found.picture, colorbar=False)
            )
        if found.outline is not None:
            layers.append(Line(found.outline[:, 0], found.outline[:, 1], role="guide"))
        layers.append(Points(x, mean.coordinates[:, 1], role=role, shape="circle", size=1.25))
        upward = _unnumbered(second)
    title = mean.kind.capitalize() + (f" of {len(x):,}" if len(x) != len(found.means[0].values) else "")
    return Plot(layers, _unnumbered(first), upward, title=title, note=_verdict(found, mean), square=True)


def _unnumbered(interval: tuple[float, float]) -> Axis:
    return Axis(range=interval, ticks=[(interval[0], "")])


def _centres(interval: tuple[float, float], count: int) -> np.ndarray:
    low, high = interval
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _verdict(found: IntegralFindings, mean: PointMean) -> str:
    if mean.estimate is None:
        return "f is undefined\nor out of range"
    error = found.relative_error(mean.estimate)
    off = "" if error is None else "\n< 10⁻⁷ % off" if error < NEGLIGIBLE else f"\n{percent_text(error)} off"
    return typeset(format_real(mean.estimate, 5)) + off


def timing_figure(timings: Sequence[GridTiming], d: int) -> Figure:
    """The time to sum 10^d nodes against d, node by node and axis by axis. A point's id is its d."""
    across = Axis("dimension d", log=True, range=(0.85, 1200), ticks=[(10**k, f"{10**k}") for k in range(4)])
    layers: list[Layer] = [Marker("x", d, "accent", dash="dotted", label="your d"), *_direct_lines(timings)]
    if iterated := [(timing.d, timing.iterated.cpu_seconds) for timing in timings if timing.iterated]:
        dimensions, seconds = zip(*iterated, strict=True)
        label = "axis by axis (MDI-LR)"
        layers.append(Line(dimensions, seconds, role="mdi", markers=True, ids=dimensions, label=label))
    return Figure([Plot(layers, across, Axis(log=True, range=_TIME_RANGE, ticks=_TIME_TICKS))])


def _direct_lines(timings: Sequence[GridTiming]) -> Iterator[Line]:
    measured = [timing for timing in timings if timing.direct_is_measured]
    estimated = [timing for timing in timings if not timing.direct_is_measured]
    # One point past the top carries the line out of the frame.
    inside = sum(timing.direct_seconds < _TIME_RANGE[1] for timing in estimated)
    if estimated:
        x, y = zip(
            *((t.d, t.direct_seconds) for t in [*measured[-1:], *estimated[: inside + 1]]), strict=True
        )
        yield Line(x, y, role="improved", dash="dashed", markers=len(x) == 1, label="one by one (estimated)")
    if measured:
        x, y = zip(*((timing.d, timing.direct_seconds) for timing in measured), strict=True)
        yield Line(x, y, role="improved", markers=True, ids=x, label="" if estimated else "one by one")
