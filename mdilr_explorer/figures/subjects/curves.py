"""A sweep's errors and times."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import format_integer, quoted
from mdilr_explorer.core.reals import Real, format_real, format_seconds, mp
from mdilr_explorer.figures.model.description import (
    Area,
    Axis,
    Figure,
    Layer,
    Line,
    Marker,
    Plot,
    Points,
    Span,
)
from mdilr_explorer.integrand.catalogue import catalogue
from mdilr_explorer.studies.sweeps.curves import (
    Point,
    RepeatedPoint,
    Sweep,
    error_bound,
    error_name,
    fitted_points,
    is_from_spread,
    is_relative,
    is_repeated,
    on_scale,
    points_of,
    position,
    shortened,
    telling_fit,
)
from mdilr_explorer.studies.sweeps.fits import PowerLaw
from mdilr_explorer.studies.sweeps.tasks import CURVES, curve_named

CLOCKS = {"cpu": "cpu_seconds", "wall": "seconds"}
AXIS_LABELS = {"n": "points n", "N": "points per axis N", "d": "dimension d", "a": "parameter a"}
# Some days. An extrapolation that runs on to 10^990 s would flatten every measured curve.
_LONGEST_SHOWN = 1e6
# The reference's accuracy is shaded unless it lies this far below every error.
_FAR_BELOW = 1e-6
# Curves whose colour is not that of their rule.
_ROLES = {"MDI-LR": "mdi", "MDI-LR symbolic": "ink"}
_ROLES_OF_GIVEN_LATTICES = ("series6", "series3", "series4", "series1")
# The rates n^slope of Monte Carlo, of quasi-Monte Carlo, and of a lattice that is periodised by the tent.
_REFERENCE_SLOPES = {-0.5: "slope −1/2", -1: "slope −1", -2: "slope −2"}
# Their lines run across this share of the plot, and stay this factor under the curves.
_FAN_WIDTH, _CLEARANCE = 0.4, 3


def role_of(curve: str) -> str:
    return _ROLES.get(curve, CURVES[curve].rule)


def _role(sweep: Sweep, curve: str) -> str:
    if curve in CURVES:
        return role_of(curve)
    given = [name for name in sweep.curves if name not in CURVES]
    return _ROLES_OF_GIVEN_LATTICES[given.index(curve) % len(_ROLES_OF_GIVEN_LATTICES)]


def sweep_figure(
    sweep: Sweep,
    *,
    show: Sequence[str] = ("error", "time"),
    clock: str = "cpu",
) -> Figure:
    """With a legend of the library's names, and the fitted power laws written under the plots."""
    if clock not in CLOCKS:
        raise InputError(f'clock must be "cpu" or "wall"; got {quoted(clock)}.')
    if not show or not set(show) <= {"error", "time"}:
        raise InputError(f'A sweep shows "error", "time" or both; got {quoted(show)}.')
    fits = sweep.against != "a"
    plots = [error_plot(sweep, fits) if what == "error" else time_plot(sweep, clock, fits) for what in show]
    listed = (_fit_list(sweep, what, "error" if what == "error" else CLOCKS[clock]) for what in show)
    return Figure(plots, note=" ".join(filter(None, listed)) if fits else "")


def _fit_list(sweep: Sweep, what: str, of: str) -> str:
    laws = [f"{curve} {replace(law, quantity='')}" for curve, law in _good_fits(sweep, of)]
    return f"Fits of the {what}: {'; '.join(laws)}." if laws else ""


def _fitted_curves(sweep: Sweep, of: str) -> list[str]:
    """Two methods for one rule have the same errors, so only the one with more points is fitted."""
    if of != "error":
        return list(sweep.curves)
    by_rule: dict[str, list[str]] = {}
    for curve in sweep.curves:
        by_rule.setdefault(CURVES[curve].rule if curve in CURVES else f"given {curve}", []).append(curve)
    return [max(twins, key=lambda curve: len(fitted_points(sweep, curve, of))) for twins in by_rule.values()]


def _x_axis(sweep: Sweep) -> Axis:
    values = [*sweep._ends, *(position(sweep, row) for row in sweep)] or [1]
    low, high = mp.mpf(min(values)), mp.mpf(max(values))
    margin = max((high / low) ** 0.05, 1.05)
    return Axis(AXIS_LABELS[sweep.against], log=True, range=(low / margin, high * margin), integer=True)


def _hover(row: Point) -> str:
    facts = [f"n = {format_integer(row.n)}", f"d = {row.d}", f"a = {format_integer(row.a)}"]
    if curve_named(row.curve).is_comparison:
        facts = [f"{format_integer(row.nodes or 0)} nodes", facts[1]]
    outcome = "extrapolated time" if row.value is None else f"value {format_real(row.value)}"
    return f"{row.curve}: {', '.join(facts)}; {outcome}"


def _curve(sweep: Sweep, curve: str, rows: list[Point], y: list[Any], **style: Any) -> Iterator[Layer]:
    x, hover, role = (
        [position(sweep, row) for row in rows],
        [_hover(row) for row in rows],
        _role(sweep, curve),
    )
    if curve.endswith("iterated"):
        yield Points(x, y, role=role, name=curve, shape="triangle-open", size=1.3, hover=hover)
    else:
        yield Line(x, y, role=role, name=curve, markers=True, hover=hover, **style)


def fit_line(law: PowerLaw, points: Sequence[tuple[Any, Real]], name: str, role: str = "ink") -> Line:
    """Over the data, but not below their range: a fit to times ignores the shortest, which are overhead."""
    xs, ys = zip(*sorted((x, y) for x, y in points if y > 0), strict=True)
    ends = [xs[0], xs[-1]]
    if law.exponent > 0:
        leaves = (mp.mpf(min(ys)) / law.coefficient) ** (1 / law.exponent)
        ends[0] = min(max(ends[0], leaves), xs[-2])
    return Line(ends, [law(x) for x in ends], role=role, name=name, dash="dotted", width=0.7, hover=repr(law))


def _good_fits(sweep: Sweep, of: str) -> Iterator[tuple[str, PowerLaw]]:
    for curve in _fitted_curves(sweep, of):
        if law := telling_fit(sweep, curve, of):
            yield curve, law


def _fit_lines(sweep: Sweep, of: str) -> Iterator[Layer]:
    for curve, law in _good_fits(sweep, of):
        yield fit_line(law, fitted_points(sweep, curve, of), "power-law fit", _role(sweep, curve))


def error_plot(sweep: Sweep, fits: bool) -> Plot:
    relative = is_relative(sweep)
    rows = [row for row in sweep if row.error is not None]
    entry = catalogue.get(subject := sweep._subject.removesuffix(f", {sweep._distribution}"))
    title = f"Error: {entry.title if entry else shortened(subject, 36)}"
    axes: dict[str, Any] = {"x": _x_axis(sweep), "y": Axis(error_name(sweep), True)}
    if not rows:
        return Plot(title=title, note="No error has been computed.", **axes)
    sizes = [on_scale(row, error_bound(row) or row.error, relative) for row in rows]
    measured = [row for row in rows if not is_from_spread(row)]
    accuracy = {position(sweep, row): on_scale(row, row.reference_error, relative) for row in measured}
    least = min((size for size in sizes if size), default=None)
    worst = max((size or 0 for size in accuracy.values()), default=0)
    shaded = worst > 0 and (least is None or not all(sizes) or worst > _FAR_BELOW * least)
    layers = [
        *(_shading(accuracy) if shaded and not sweep._reference_is_given else ()),
        *_bands(sweep, relative),
    ]
    layers += _error_curves(sweep, relative)
    layers += _upper_bounds(sweep, [row for row in rows if error_bound(row)], relative)
    if zeros := [row for row in rows if row.error == 0 and not error_bound(row)]:
        floor = min((size for size in (least, worst) if size), default=1e-16) / 100
        layers += _zero_errors(sweep, zeros, floor)
    if is_repeated(sweep) and sweep.against == "n":
        layers += _reference_slopes(sweep)
    elif fits:
        layers += _fit_lines(sweep, "error")
    if sweep._reference_is_given:
        note = "measured from the given reference"
    elif len(measured) < len(rows):
        note = "partly from the spread of the runs" if measured else "from the spread of the runs"
    else:
        note = f"integral known to {format_real(worst, 1)}" if worst else "the integral is zero"
    if sweep._distribution:
        note = f"{shortened(sweep._distribution, 44)}\n{note}"
    return Plot(layers, title=title, note=note, **axes)


def _bands(sweep: Sweep, relative: bool) -> Iterator[Layer]:
    """The confidence interval of each root-mean-square error."""
    for curve in sweep.curves:
        rows = [row for row in points_of(sweep, curve) if isinstance(row, RepeatedPoint)]
        if rows := [row for row in rows if row.error_low and not error_bound(row)]:
            yield Area(
                [position(sweep, row) for row in rows],
                [on_scale(row, row.error_high, relative) for row in rows],
                base=[on_scale(row, row.error_low, relative) for row in rows],
                role=_role(sweep, curve),
            )


def _reference_slopes(sweep: Sweep) -> Iterator[Layer]:
    """A fan of lines in the lower left corner, which falling errors leave empty."""
    points = [(mp.mpf(x), y) for curve in sweep.curves for x, y in fitted_points(sweep, curve, "error")]
    if len({x for x, _ in points}) < 2:
        return
    laws = (telling_fit(sweep, curve, "error") for curve in sweep.curves)
    slopes = [*_REFERENCE_SLOPES][: 3 if any(law and law.exponent < -1.1 for law in laws) else 2]
    start = min(x for x, _ in points)
    span = (max(x for x, _ in points) / start) ** _FAN_WIDTH
    under_the_curves = min(y * (x / start) ** -slopes[0] for x, y in points if x <= 2 * start * span)
    height = min(under_the_curves / _CLEARANCE, min(y for _, y in points) / span ** slopes[-1])
    for slope in slopes:
        x, y = [start, start * span], [height, height * span**slope]
        yield Line(x, y, role="ink", dash="dotted", width=0.6, label=_REFERENCE_SLOPES[slope])


def _shading(accuracy: dict[Any, Real]) -> Iterator[Layer]:
    name = "the integral is not known this well"
    if len(set(accuracy.values())) == 1:
        yield Span("y", high=next(iter(accuracy.values())), name=name)
    else:
        yield Area(sorted(accuracy), [accuracy[x] for x in sorted(accuracy)], name=name)


def _error_curves(sweep: Sweep, relative: bool) -> Iterator[Layer]:
    for curve in sweep.curves:
        # One rule, one curve: dimension iteration carries it on where the direct sums stop.
        by_position: dict[Any, Point] = {}
        for row in (*points_of(sweep, curve), *points_of(sweep, f"{curve} iterated")):
            if row.error is not None or position(sweep, row) not in by_position:
                by_position[position(sweep, row)] = row
        rows = [by_position[x] for x in sorted(by_position)]
        if all(row.error is None for row in rows):
            continue
        bars = [on_scale(row, row.standard_error, relative) for row in rows if not is_repeated(sweep)]
        errors = [None if error_bound(row) else on_scale(row, row.error, relative) for row in rows]
        yield from _curve(sweep, curve, rows, errors, **({"error": bars} if any(bars) else {}))


def _upper_bounds(sweep: Sweep, rows: list[Point], relative: bool) -> Iterator[Layer]:
    """Where the reference is too uncertain to give an error, a marker points down from the most it can be."""
    for curve in dict.fromkeys(row.curve for row in rows):
        own = [row for row in rows if row.curve == curve]
        yield Points(
            [position(sweep, row) for row in own],
            [on_scale(row, error_bound(row), relative) for row in own],
            role=_role(sweep, curve),
            name="upper bound on the error",
            shape="wedge",
            hover=[f"{_hover(row)}; the error is less than this" for row in own],
        )


def _zero_errors(sweep: Sweep, rows: list[Point], floor: Real) -> Iterator[Layer]:
    """A log axis has no zero, so they stand on a labelled line under all else."""
    yield Marker("y", floor, role="guide", name="error exactly 0", dash="solid")
    for curve in dict.fromkeys(row.curve for row in rows):
        own = [row for row in rows if row.curve == curve]
        hover = [f"{_hover(row)}; error exactly 0" for row in own]
        yield Points(
            [position(sweep, row) for row in own], [floor] * len(own), role=_role(sweep, curve), hover=hover
        )


def time_plot(sweep: Sweep, clock: str, fits: bool) -> Plot:
    column, title = CLOCKS[clock], "CPU time" if clock == "cpu" else "Wall time"
    layers = [layer for curve in sweep.curves for layer in _time_curve(sweep, curve, column)]
    if fits:
        layers += _fit_lines(sweep, column)
    times = [time for time in sweep[column] if time]
    note, ends = "measured, without compilation", None
    if not times:
        note = "No time has been measured."
    elif max(times) > _LONGEST_SHOWN:
        note, ends = (
            f"extrapolation runs on to {format_seconds(max(times))}",
            (min(times) / 5, _LONGEST_SHOWN),
        )
    return Plot(layers, _x_axis(sweep), Axis("seconds", log=True, range=ends), title=title, note=note)


def _time_curve(sweep: Sweep, curve: str, column: str) -> Iterator[Layer]:
    rows, role = [row for row in points_of(sweep, curve) if row.seconds is not None], _role(sweep, curve)
    if measured := [row for row in rows if not row.extrapolated]:
        times = [getattr(row, column) for row in measured]
        if curve.endswith("iterated") and sweep.against in ("N", "d"):  # Against n or a, it has gaps.
            yield Line([position(sweep, row) for row in measured], times, role=role, width=0.6)
        yield from _curve(sweep, curve, measured, times)
    if len(measured) < len(rows):
        # The dashes start from the measured neighbours.
        near = [any(row.extrapolated for row in rows[max(i - 1, 0) : i + 2]) for i in range(len(rows))]
        yield Line(
            [position(sweep, row) for row in rows],
            [getattr(row, column) if kept else None for row, kept in zip(rows, near, strict=True)],
            role=role,
            name=f"{curve}, extrapolated",
            dash="dashed",
            hover=[_hover(row) for row in rows],
        )
