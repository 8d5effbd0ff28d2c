"""Plots of errors and times as the app shows them: each curve named where it runs, and times set to scale."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.figures.model.description import Area, Figure, Layer, Line, Marker, Plot, Points, Span
from mdilr_explorer.studies.names import CURVE_NAMES, IMPROVED_BOTH_WAYS, plain_name, short_name
from mdilr_explorer.studies.sweeps.curves import Sweep, points_of, position, telling_fit
from mdilr_explorer.studies.sweeps.fits import log10

from .curves import CLOCKS, error_plot, time_plot

HOUR, YEAR = 3600, 31_557_600
_LONGEST_SHOWN = 100 * YEAR
_EXTRAPOLATED = ", extrapolated"
# Curves within these factors of each other cannot be told apart in the picture.
_SAME_ERROR, _SAME_TIME = 1.001, 1.25
# Measured times are noisy, so a few of them may stray.
_SHARE_OF_TIMES = 0.75
# A time counts as fixed cost while it stays within this factor of the floor.
_NEAR_THE_FLOOR = 2
# With more rules than this, their labels would cover each other, and a legend names them.
_MOST_LABELS = 4


def labelled_sweep_figure(sweep: Sweep, clock: str, fits: bool) -> Figure:
    column = CLOCKS[clock]
    errors, times = error_plot(sweep, fits), time_plot(sweep, clock, fits)
    if sum(curve != "MDI-LR" and not curve.endswith("iterated") for curve in sweep.curves) > _MOST_LABELS:
        errors, times = _with_legend(errors), _with_legend(times)
    else:
        errors = labelled_errors(errors, _slopes(sweep, "error") if fits else {})
        slopes = (_slopes(sweep, column), _extrapolated_slopes(sweep, column)) if fits else ({}, {})
        times = with_fixed_cost(labelled_times(times, *slopes), sweep, column)
    return Figure([errors, with_time_marks(times, sweep[column])])


def _slopes(sweep: Sweep, of: str) -> dict[str, str]:
    laws = {curve: telling_fit(sweep, curve, of) for curve in sweep.curves}
    return {curve: f"slope {law.exponent:.1f}".replace("-", "−") for curve, law in laws.items() if law}


def _extrapolated_slopes(sweep: Sweep, column: str) -> dict[str, str]:
    """The slope at the end of each dashed line. Against d these lines bend upwards, and have none."""
    slopes = {}
    for curve in sweep.curves if sweep.against != "d" else ():
        rows = [row for row in points_of(sweep, curve) if row.extrapolated][-2:]
        if len(rows) == 2:
            rise, run = (
                log10(getattr(rows[1], column)) - log10(getattr(rows[0], column)),
                log10(position(sweep, rows[1])) - log10(position(sweep, rows[0])),
            )
            slopes[curve] = f"with slope {rise / run:.1f}" if run else ""
    return slopes


def _curves(plot: Plot) -> dict[str, Line]:
    """The lines through computed points, which alone have markers, by the name of their curve."""
    return {line.name: line for line in plot.layers if isinstance(line, Line) and line.markers and line.name}


def _with_legend(plot: Plot) -> Plot:
    """Each curve has one entry, under its plain name, and the dashes of extrapolation have none."""
    layers = [
        replace(layer, name="" if layer.name.endswith(_EXTRAPOLATED) else plain_name(layer.name))
        if isinstance(layer, Line | Points)
        else layer
        for layer in plot.layers
    ]
    return replace(plot, layers=layers)


def _values(line: Line) -> dict[Any, Real]:
    return {x: y for x, y in zip(line.x, line.y, strict=True) if y}


def _coincide(one: Line, other: Line, factor: float, share: float = 1.0) -> bool:
    """Whether this share of the shorter curve's points lies on the longer."""
    short, long = sorted(map(_values, (one, other)), key=len)
    close = sum(x in long and 1 / factor < mp.mpf(y) / long[x] < factor for x, y in short.items())
    return bool(short) and close >= share * len(short)


def with_labels(plot: Plot, labels: Mapping[str, str]) -> list[Layer]:
    """The layers, with a label in place of the legend entry for each line that is named in `labels`."""
    return [
        replace(layer, name="", label=labels[layer.name])
        if isinstance(layer, Line) and layer.name in labels
        else layer
        for layer in plot.layers
    ]


def labelled_errors(plot: Plot, slopes: Mapping[str, str]) -> Plot:
    """Curves that coincide share one label, and the plot's note says so."""
    curves = _curves(plot)
    labels = {curve: plain_name(curve) for curve in curves}
    notes = []
    # Of two equally long, MDI-LR is drawn on top, and so gives the label its colour.
    longest_first = sorted(curves, key=lambda curve: (-len(_values(curves[curve])), curve != "MDI-LR"))
    for shown, covered in combinations(longest_first, 2):
        if labels[shown] and labels[covered] and _coincide(curves[shown], curves[covered], _SAME_ERROR):
            one_rule = {shown, covered} == {"Imp-LR", "MDI-LR"}
            labels[shown] = IMPROVED_BOTH_WAYS if one_rule else f"{labels[shown]}\n= {labels[covered]}"
            labels[covered] = ""
            notes.append(f"{short_name(shown)} and {short_name(covered)} coincide")
    labels |= {curve: f"{labels[curve]}\n{slope}" for curve, slope in slopes.items() if labels.get(curve)}
    # A rule's line runs on through the errors that were found axis by axis, so these need no markers.
    repeats = {f"{curve} iterated" for curve in curves}
    layers = [layer for layer in with_labels(plot, labels) if getattr(layer, "name", "") not in repeats]
    if plot.note and (not layers or any(isinstance(layer, Span | Area) and layer.name for layer in layers)):
        notes.append(plot.note)
    return replace(plot, layers=layers, note="; ".join(notes))


def labelled_times(
    plot: Plot, slopes: Mapping[str, str], extrapolated_slopes: Mapping[str, str] | None = None
) -> Plot:
    """A curve that goes on by extrapolation is labelled on that part, which stands clear of the others."""
    curves, names = _curves(plot), {getattr(layer, "name", "") for layer in plot.layers}

    def label(curve: str) -> str:
        return f"{plain_name(curve)}\n{slopes.get(curve, '')}".strip()

    labels = {curve: label(curve) for curve in curves}
    for dashes in (name for name in names if name.endswith(_EXTRAPOLATED)):
        curve = dashes.removesuffix(_EXTRAPOLATED)
        slope = (extrapolated_slopes or {}).get(curve, "")
        labels |= {curve: "", dashes: f"{plain_name(curve)}\nextrapolated {slope}".strip()}
    layers: list[Layer] = []
    for layer in with_labels(plot, labels):
        if isinstance(layer, Points) and layer.name in CURVE_NAMES:
            through = Line(layer.x, layer.y, role=layer.role, width=0.4, label=label(layer.name))
            layers += [through, replace(layer, name="", size=0.9)]
        else:
            layers.append(layer)
    together = [
        f"{short_name(one)} and {short_name(other)} nearly coincide"
        for one, other in combinations(curves, 2)
        if _coincide(curves[one], curves[other], _SAME_TIME, _SHARE_OF_TIMES)
    ]
    return replace(plot, layers=layers, note="; ".join(filter(None, [*together[:1], plot.note])))


def with_fixed_cost(plot: Plot, sweep: Sweep, column: str) -> Plot:
    """Marks the lower quartile of MDI-LR's times, if several are near it. The least follows the noise."""
    times = sorted(time for row in points_of(sweep, "MDI-LR") if (time := getattr(row, column)))
    times = times[len(times) // 4 :]
    if len(times) < 3 or times[2] > _NEAR_THE_FLOOR * times[0]:
        return plot
    floor = Marker("y", times[0], role="guide", dash="solid", label="fixed cost of MDI-LR")
    lowest = min(time for time in sweep[column] if time)
    return replace(plot, layers=[floor, *plot.layers], y=replace(plot.y, range=(lowest / 2, None)))


def with_time_marks(plot: Plot, seconds: list[Real | None], widen: bool = True) -> Plot:
    """Marks an hour and a year. With `widen`, the axis grows to the next mark above times that are long."""
    if not (times := [time for time in seconds if time]):
        return plot
    marks = [
        Marker("y", at, role="guide", dash="solid", label=words, widens=widen and bool(max(times) > earlier))
        for words, at, earlier in (("an hour", HOUR, 1), ("a year", YEAR, HOUR))
    ]
    # The room under the quickest curves is for their labels.
    spread = min(max(times), _LONGEST_SHOWN) / mp.mpf(min(times))
    ends = (min(times) / max(spread**0.15, 3), _LONGEST_SHOWN if max(times) > _LONGEST_SHOWN else None)
    return replace(plot, layers=[*marks, *plot.layers], y=replace(plot.y, range=ends))
