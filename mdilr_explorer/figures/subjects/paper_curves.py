"""The paper's tests: our errors and times as filled markers, its printed ones as hollow squares."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import format_integer, quoted
from mdilr_explorer.figures.model.description import Axis, Figure, Layer, Line, Plot, Points
from mdilr_explorer.integrand.catalogue import catalogue
from mdilr_explorer.studies.names import CURVE_NAMES
from mdilr_explorer.studies.paper.reproduction import (
    Comparison,
    Fit,
    Reproduction,
    fits_of,
    series_of,
    telling,
)

from .curve_labels import labelled_errors, with_time_marks
from .curves import AXIS_LABELS, fit_line, role_of

_PAPER = "as printed in the paper"
# The role and the name of a printed error that no curve of ours runs through, by its status.
_UNMATCHED = {
    "differs": ("accent", "printed, but ours differs"),
    "not run": ("guide", "printed, but not run here"),
}
_Series = tuple[str, str, list[Comparison]]


def _grouped(rows: Iterable[Comparison], key: Callable[[Comparison], Any]) -> dict[Any, list[Comparison]]:
    groups: dict[Any, list[Comparison]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _x(rows: list[Comparison], against: str) -> list[int]:
    return [getattr(row, {"n": "stated_n", "N": "a"}.get(against, against)) for row in rows]


def _hover(rows: list[Comparison]) -> list[str]:
    return [
        f"{row.curve}: n = {format_integer(row.n)}, d = {row.d}, a = {row.a}; {row.status}" for row in rows
    ]


def _axis(against: str) -> Axis:
    return Axis(AXIS_LABELS[against], log=against in ("n", "N"), integer=True)


def _ours(series: _Series, against: str, column: str) -> Line:
    name, role, rows = series
    y = [getattr(row, column) for row in rows]
    return Line(_x(rows, against), y, role=role, name=name, markers=True, hover=_hover(rows))


def _errors(series: list[_Series], against: str, note: str) -> Plot:
    layers: list[Layer] = [_ours(one, against, "error") for one in series]
    printed = (row for _, _, rows in series for row in rows if row.paper_error is not None)
    kinds = _grouped(printed, lambda row: _UNMATCHED.get(row.status, ("paper", _PAPER)))
    matched = {(row.d, row.paper_error) for row in kinds.get(("paper", _PAPER), ())}
    for (role, name), own in kinds.items():
        # The paper prints one error for both ways to sum the cell centres, of which one may have run.
        if not (rows := [row for row in own if role == "paper" or (row.d, row.paper_error) not in matched]):
            continue
        x, y = _x(rows, against), [row.paper_error for row in rows]
        layers.append(Points(x, y, role=role, name=name, shape="square-open", size=1.15, hover=name))
    return Plot(layers, _axis(against), Axis("relative error", log=True), title="Error", note=note)


def _times(series: list[_Series], against: str, note: str) -> Plot:
    layers: list[Layer] = []
    for name, role, rows in series:
        if printed := [row for row in rows if row.paper_seconds is not None]:
            x, y = _x(printed, against), [row.paper_seconds for row in printed]
            layers.append(Line(x, y, role=role, dash="dashed", width=0.7))
            layers.append(Points(x, y, role="paper", name=_PAPER, size=0.8, hover=f"{name}, {_PAPER}"))
        # A time by dimension iteration does not belong on the curve of the sums point by point.
        iterated = [row for row in rows if row.curve == "SLR" and row.method == "mdi"]
        layers.append(
            _ours((name, role, [row for row in rows if row not in iterated]), against, "cpu_seconds")
        )
        if iterated:
            x, y = _x(iterated, against), [row.cpu_seconds for row in iterated]
            style: dict[str, Any] = {"name": "SLR iterated", "shape": "triangle-open", "size": 1.0}
            layers.append(Points(x, y, role=role, hover=_hover(iterated), **style))
    return Plot(layers, _axis(against), Axis("seconds", log=True), title="CPU time", note=note)


def _by_curve(rows: list[Comparison]) -> list[_Series]:
    return [(curve, role_of(curve), own) for curve, own in _grouped(rows, lambda row: row.curve).items()]


def _by_integrand(rows: list[Comparison]) -> list[_Series]:
    groups = _grouped(rows, lambda row: row.integrand).items()
    return [(catalogue[name].title, f"series{i}", own) for i, (name, own) in enumerate(groups, start=1)]


def _error_and_time_plots(reproduction: Reproduction, test: int) -> list[Plot]:
    rows = [row for row in reproduction if row.test == test]
    against = {1: "n", 2: "n", 5: "a", 6: "N"}.get(test, "d")
    if test >= 5:
        parts = {f"d = {d}": _by_integrand(own) for d, own in _grouped(rows, lambda row: row.d).items()}
    else:
        groups = _grouped(rows, lambda row: f"{catalogue[row.integrand].title} (Table {row.table})")
        parts = {note: _by_curve(own) for note, own in groups.items()}
    return [plot(series, against, note) for plot in (_errors, _times) for note, series in parts.items()]


def _fit_layers(fit: Fit, rows: list[Comparison], name: str, role: str) -> Iterator[Layer]:
    against = fit.paper.variable
    x = _x(rows, against)
    printed = [fit.paper(value) for value in x]
    yield Line(x, printed, role=role, name="the paper's fit", dash="dashed", hover=f"{name}: {fit.paper}")
    yield _ours((name, role, rows), against, "cpu_seconds")
    if telling(fit, rows):
        assert fit.ours is not None
        yield fit_line(fit.ours, [(at, row.cpu_seconds) for at, row in zip(x, rows, strict=True)], "our fit")


def _fit_plot(layers: Iterable[Layer], fit: Fit, note: str = "") -> Plot:
    x = replace(_axis(fit.paper.variable), log=True)
    return Plot(
        list(layers), x, Axis("CPU seconds", log=True), title=catalogue[fit.integrand].title, note=note
    )


def _fitted_series(reproduction: Reproduction, test: int) -> list[tuple[Fit, list[Comparison]]]:
    return list(zip(fits_of(reproduction, test), series_of(reproduction, test).values(), strict=True))


def _time_against_d(reproduction: Reproduction) -> list[Plot]:
    roles = {8: "series1", 10: "series2", 14: "series3", 20: "series4"}
    plots: dict[str, Plot] = {}
    for fit, rows in _fitted_series(reproduction, 7):
        earlier = plots[fit.integrand].layers if fit.integrand in plots else []
        layers = _fit_layers(fit, rows, f"N = {fit.N}", roles[rows[0].a])
        plots[fit.integrand] = _fit_plot([*earlier, *layers], fit)
    return list(plots.values()) or [Plot(note="No time has been measured.")]


def paper_test_figure(reproduction: Reproduction, test: int) -> Figure:
    """Errors and times of one test, as far as it has run."""
    if test not in reproduction.tests:
        tests = ", ".join(map(str, reproduction.tests))
        raise InputError(f"Test {quoted(test)} is not among those that were run ({tests}). Run it first.")
    plots = _time_against_d(reproduction) if test == 7 else _error_and_time_plots(reproduction, test)
    return Figure(plots)


def labelled_test_figure(reproduction: Reproduction, test: int) -> Figure:
    """`paper_test_figure` as the app shows it: with the curves labelled where they run."""
    plots = paper_test_figure(reproduction, test).plots
    if test == 7:
        return Figure([_with_time_marks(_labelled_owners(plot)) for plot in plots], columns=3)
    errors, times = plots[: len(plots) // 2], plots[len(plots) // 2 :]
    if test == 5:
        times = [_with_room(plot) for plot in times]
    if test >= 5:
        return Figure([_labelled_series(plot) for plot in (*errors, *times)], columns=len(errors))
    times = [_with_time_marks(_labelled_times(plot)) for plot in times]
    errors = [labelled_errors(replace(plot, title=f"Error: {plot.note}", note=""), {}) for plot in errors]
    # Test 3 is about speed, and the others about the errors.
    return Figure([*times, *errors] if test == 3 else [*errors, *times], columns=len(errors))


def _labelled_series(plot: Plot) -> Plot:
    """Our own curves, which have markers, get their names as labels."""
    layers = (
        replace(layer, name="", label=layer.name) if isinstance(layer, Line) and layer.markers else layer
        for layer in plot.layers
    )
    return replace(plot, layers=list(layers))


def _with_room(plot: Plot) -> Plot:
    """An axis that hugs nearly equal times would make their noise look like a result."""
    times = [time for layer in plot.layers if isinstance(layer, Line) for time in layer.y if time]
    return replace(plot, y=replace(plot.y, range=(min(times) / 10, 10 * max(times)))) if times else plot


def _labelled_owners(plot: Plot) -> Plot:
    """The curves for several N run together, so one label serves the paper's and one ours."""
    printed, ours, *rest = plot.layers or (None, None)
    if not (isinstance(printed, Line) and isinstance(ours, Line)):
        return plot
    return replace(plot, layers=[replace(printed, label="the paper's"), replace(ours, label="ours"), *rest])


def _labelled_times(plot: Plot) -> Plot:
    """Says whose each time is. The two direct sums take about the same time, and share a label."""
    subjects = {"lattice": "direct sums", "mdi": "MDI-LR"}
    layers: list[Layer] = []
    for layer in plot.layers:
        if isinstance(layer, Line):
            owner = "our" if layer.markers else "the paper's"
            label = f"{owner} {subjects[layer.role]}" if layer.role in subjects else ""
            layers.append(replace(layer, name="", label=label))
        elif isinstance(layer, Points) and layer.name in CURVE_NAMES:
            through = Line(
                layer.x, layer.y, role=layer.role, width=0.4, label=f"our {CURVE_NAMES[layer.name]}"
            )
            layers += [through, replace(layer, name="", size=0.8)]
        else:
            layers.append(layer)
    return replace(plot, layers=layers, title=f"CPU time: {plot.note}", note="")


def _with_time_marks(plot: Plot) -> Plot:
    times = [time for layer in plot.layers if isinstance(layer, Line) for time in layer.y]
    return with_time_marks(plot, times, widen=False)


def _one_fit_a_plot(series: Iterable[tuple[Fit, list[Comparison]]]) -> Figure:
    plots = []
    for fit, rows in series:
        fixed = f"d = {fit.d}" if fit.N is None else f"N = {fit.N}"
        plot = _fit_plot(
            _fit_layers(fit, rows, "MDI-LR", "mdi"), fit, f"ours: {fit.ours}" if telling(fit, rows) else ""
        )
        plots.append(replace(plot, title=f"{plot.title}, {fixed}"))
    return Figure(plots, columns=3)


def timing_figures() -> Iterator[tuple[str, Figure]]:
    """The paper's Figures 6, 7, 9, 10 and 11, from runs made now."""
    from mdilr_explorer.studies.paper.reproduce import reproduce

    yield "figure-06", Figure(_error_and_time_plots(reproduce(3, max_points=10**7), 3)[2:])
    plots = _error_and_time_plots(reproduce(5), 5)
    yield "figure-07", Figure([*plots[2:], *plots[:2]], columns=2)
    against_n = _fitted_series(reproduce(6), 6)
    for name, d in (("figure-09", 5), ("figure-10", 10)):
        yield name, _one_fit_a_plot(pair for pair in against_n if pair[0].d == d)
    yield "figure-11", _one_fit_a_plot(_fitted_series(reproduce(7), 7))
