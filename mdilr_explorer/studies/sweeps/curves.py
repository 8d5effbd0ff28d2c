"""The table that a sweep returns."""

from dataclasses import dataclass
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.core.reals import Real
from mdilr_explorer.studies.reference import relative_to
from mdilr_explorer.studies.table import Section, Table, readable

from .fits import MIN_POINTS, PowerLaw, fit_logarithms, fit_values
from .tasks import CURVES

QUANTITIES = ("error", "cpu_seconds", "seconds")
# An error is fitted only where the reference leaves it at least one good digit, and rounding does too.
_MARGIN = 10
_ROUNDING = 1e-15


@dataclass(frozen=True, kw_only=True)
class Point:
    """`error` is |value − reference|. An extrapolated point has only times, a refused one a `note`."""

    curve: str
    n: int
    N: int
    d: int
    a: int
    nodes: int | None = None
    value: Real | None = None
    error: Real | None = None
    relative_error: Real | None = None
    standard_error: Real | None = None
    seconds: Real | None = None
    cpu_seconds: Real | None = None
    extrapolated: bool = False
    method: str = ""
    reference: Real | None = None
    reference_error: Real | None = None
    note: str = ""


@dataclass(frozen=True, repr=False)
class Sweep(Table[Point]):
    """Errors and times of `integrand` `against` "n", "N", "d" or "a", with `notes` on what is missing."""

    _row_type = Point
    integrand: str
    against: str
    notes: tuple[str, ...] = ()
    # The first and last values asked for, so that the axes of a growing sweep stand still.
    _ends: tuple[int, ...] = ()

    @property
    def curves(self) -> tuple[str, ...]:
        present = {row.curve for row in self.rows}
        return tuple(name for name in CURVES if name in present)

    def fit(self, curve: str, of: str = "error") -> PowerLaw:
        """The power law through a curve's computed "error", "cpu_seconds" or "seconds".

        Errors are fitted on log–log axes. Times are fitted as in the paper, by least squares on the times.
        """
        if curve not in self.curves:
            raise InputError(f"This sweep has no curve {quoted(curve)}. It has {', '.join(self.curves)}.")
        if of not in QUANTITIES:
            raise InputError(f"Fit one of {', '.join(QUANTITIES)}; got {quoted(of)}.")
        if _is_exponential(self, curve, of):
            raise InputError(f"The time of {curve} grows as a^d, not as a power of d. Sweep n to fit it.")
        if (law := fitted(self, curve, of)) is None:
            raise InputError(
                f"A fit needs {MIN_POINTS} computed points, for errors above the reference's own, "
                f"and {curve} has fewer. Add points, or raise the budget."
            )
        return law

    def _sections(self) -> list[Section]:
        error = "relative_error" if is_relative(self) else "error"
        columns = ["curve", *dict.fromkeys([self.against, "n", "d", "a"]), "value", error]
        columns += ["cpu_seconds", "seconds"]
        cells = [
            [*(readable(name, getattr(row, name)) for name in columns), _remark(row)]
            for curve in self.curves
            for row in points_of(self, curve)
        ]
        header = [*columns[:-3], error.replace("_", " "), "CPU", "wall", ""]
        title = f"{shortened(self.integrand)} against {self.against}"
        fits = fit_section(self)
        return [Section(title, header, cells, self.notes), *([fits] if fits.cells else [])]


def _remark(row: Point) -> str:
    return "extrapolated" if row.extrapolated else "not computed" if row.value is None else ""


def shortened(label: str, most: int = 70) -> str:
    label = " ".join(label.split())
    return label if len(label) <= most else label[: most - 1] + "…"


def points_of(sweep: Sweep, curve: str) -> list[Point]:
    return [row for row in sweep.rows if row.curve == curve]


def position(sweep: Sweep, row: Point) -> Any:
    """Against n, a comparison stands at the number of points that it really used."""
    if sweep.against == "n" and CURVES[row.curve].is_comparison and row.nodes:
        return row.nodes
    return getattr(row, sweep.against)


def is_relative(sweep: Sweep) -> bool:
    """Errors are shown relative to the integral, unless that is zero somewhere."""
    return all(row.relative_error is not None for row in sweep.rows if row.error is not None)


def on_scale(row: Point, error: Real | None, relative: bool) -> Real | None:
    """An absolute error of this row, as relative if the sweep is shown so."""
    if error is None or not relative:
        return error
    return None if row.reference is None else relative_to(error, row.reference, row.reference_error)


def fitted_points(sweep: Sweep, curve: str, of: str) -> list[tuple[Any, Real]]:
    rows = [row for row in points_of(sweep, curve) if row.value is not None]
    if of != "error":
        return [(position(sweep, row), getattr(row, of)) for row in rows]
    # One rule, one curve of errors: dimension iteration carries it on where the direct sums stop.
    summed = {position(sweep, row) for row in rows}
    rows += [row for row in points_of(sweep, f"{curve} iterated") if position(sweep, row) not in summed]
    relative = is_relative(sweep)
    return [
        (position(sweep, row), on_scale(row, row.error, relative))
        for row in rows
        if row.error is not None and row.error > _MARGIN * _noise(row)
    ]


def _noise(row: Point) -> Real:
    return max(row.reference_error or 0.0, _ROUNDING * abs(row.value or 0.0))


def _is_exponential(sweep: Sweep, curve: str, of: str) -> bool:
    """A few points of a^d fit some power of d with a fine R², which would teach the wrong thing."""
    point_by_point = CURVES[curve].method == "direct" and not CURVES[curve].is_comparison
    return of != "error" and sweep.against == "d" and point_by_point and len(set(sweep["n"])) > 1


def fitted(sweep: Sweep, curve: str, of: str) -> PowerLaw | None:
    if _is_exponential(sweep, curve, of):
        return None
    fit = fit_logarithms if of == "error" else fit_values
    return fit(fitted_points(sweep, curve, of), sweep.against)


def fit_section(sweep: Sweep, clock: str = "cpu_seconds") -> Section:
    def cells(curve: str, of: str) -> list[str]:
        rule = curve.removesuffix(" iterated")
        if of == "error" and rule != curve and rule in sweep.curves:
            return [f"as {rule}" * bool(fitted(sweep, rule, of)), ""]
        if law := fitted(sweep, curve, of):
            return [law._formula, f"{law.r_squared:.4f}"]
        return ["exponential" * _is_exponential(sweep, curve, of), ""]

    rows = [[curve, *cells(curve, "error"), *cells(curve, clock)] for curve in sweep.curves]
    time = "CPU seconds" if clock == "cpu_seconds" else "wall seconds"
    return Section(
        "Power-law fits", ["curve", "error", "R²", time, "R²"], [row for row in rows if any(row[1:])]
    )
