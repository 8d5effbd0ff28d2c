"""The table that a sweep returns."""

import os
from dataclasses import dataclass, replace
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.files import write_whole
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.reals import Real, format_real
from mdilr_explorer.studies.reference import MARGIN, ROUNDING, is_swamped, relative_to, upper_bound
from mdilr_explorer.studies.table import Section, Table, readable

from .fits import MIN_POINTS, PowerLaw, explains, fit_logarithms, fit_values
from .tasks import CURVES, curve_named

#: The advice in a note on an integral that is not known well enough.
MORE_TIME = "To give it longer, raise the budget."
_TIMES = {"cpu_seconds": "CPU seconds", "seconds": "wall seconds"}
QUANTITIES = ("error", "relative_error", "absolute_error", *_TIMES)


@dataclass(frozen=True, kw_only=True)
class Point:
    """One row of a `Sweep`: one curve on one lattice. A number that is not known is None.

    Attributes
    ----------
    curve : str
        The name of the curve, such as "MDI-LR".
    n, N, d, a : int
        The number of lattice points, ⌊n^(1/d)⌋, the dimension and the Korobov parameter.
    nodes : int or None
        How many nodes the sum stands for.
    value : float, mpmath.mpf or None
        The approximation of the integral.
    error, relative_error : float, mpmath.mpf or None
        |value − reference|, and that over |reference|. The true error may differ by `reference_error`.
    standard_error : float, mpmath.mpf or None
        The standard error over the shifts, for the curve "shifted lattice", or over the `repeats`.
    seconds, cpu_seconds : float, mpmath.mpf or None
        Wall and CPU time, without compilation.
    extrapolated : bool
        Whether the sum was over the budget. Its times are then scaled from a shorter sum, and it has no
        value.
    method : str
        How the sum was computed, such as "direct" or "mdi".
    reference, reference_error : float, mpmath.mpf or None
        The integral that the error is measured from, and its absolute accuracy.
    note : str
        Why the point could not be computed; otherwise empty.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> point = mx.sweep("gaussian", N=[10, 20, 40], d=2, curves="Imp-LR")[0]
    >>> point.n, point.a, point.nodes, point.method
    (101, 10, 110, 'direct')
    """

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


@dataclass(frozen=True, kw_only=True)
class RepeatedPoint(Point):
    """One row of a `Sweep` with `repeats`: a `Point` with four more fields.

    For a random curve, `value` is the mean over the runs, and `error` is their root-mean-square error.
    `nodes` and the times are those of one run.

    Attributes
    ----------
    repeats : int
        The number of runs, which is 1 for a curve that is not random.
    error_low, error_high : float, mpmath.mpf or None
        The ends of a 95 % confidence interval for `error`.
    from_spread : bool
        Whether `error` is the standard deviation of the runs, since no accurate enough reference was found.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> point = mx.sweep("gaussian", n=[64, 128], d=2, curves="Sobol", repeats=16)[0]
    >>> point.repeats, point.error_low < point.error < point.error_high
    (16, True)
    """

    repeats: int = 1
    error_low: Real | None = None
    error_high: Real | None = None
    from_spread: bool = False


@isolated
@dataclass(frozen=True, repr=False)
class Sweep(Table[Point]):
    """The errors and times of several rules along a family of lattices. `sweep` makes one.

    ``table[0]`` is a row and ``table["error"]`` is a column. `draw` plots the table.

    Attributes
    ----------
    rows : tuple of Point
        One row for each curve and lattice.
    integrand : str
        The integrand's name or formula.
    against : {"n", "N", "d", "a"}
        The parameter that varies.
    notes : tuple of str
        Sentences on where the reference comes from, and on points that are missing.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> table = mx.sweep("gaussian", N=[10, 20, 40], d=2, curves="Imp-LR")
    >>> table.against, table["n"]
    ('N', [101, 401, 1601])
    """

    _row_type = Point
    integrand: str
    against: str
    notes: tuple[str, ...] = ()
    # The first and last values asked for, so that the axes of a growing sweep stand still.
    _ends: tuple[int, ...] = ()
    # The integrand in words. A Python function's name, which `integrand` holds, could pass for a formula.
    _subject: str = ""
    _reference_is_given: bool = False
    _distribution: str = ""

    @property
    def curves(self) -> tuple[str, ...]:
        """The names of the curves that have at least one row.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.sweep("gaussian", N=[10, 20, 40], d=2, curves="Imp-LR").curves
        ('Imp-LR',)
        """
        present = dict.fromkeys(row.curve for row in self.rows)
        return tuple(name for name in CURVES | present if name in present)

    def fit(self, curve: str, of: str = "error") -> PowerLaw:
        """Fit a power law of the varying parameter to a curve's errors or times.

        Parameters
        ----------
        curve : str
            One of `curves`.
        of : {"error", "relative_error", "absolute_error", "cpu_seconds", "seconds"}, default "error"
            What to fit. "error" is the error that the table prints and plots: the relative one, unless the
            integral cannot be told from zero. The law's `quantity` says which it was.

            Errors get a straight line on log–log axes, without those that are near the reference's own
            accuracy. Times get least squares on the times themselves, as in the paper, without those that
            are extrapolated.

        Returns
        -------
        PowerLaw
            The law, with its `coefficient`, `exponent`, `r_squared` and `quantity`.

        Raises
        ------
        InputError
            If fewer than three points can be used, or if the time grows exponentially with d.

        Examples
        --------
        In two dimensions the error of the improved rule falls as 1/N²:

        >>> import mdilr_explorer as mx
        >>> table = mx.sweep("gaussian", N=[10, 20, 40], d=2, curves="Imp-LR")
        >>> law = table.fit("Imp-LR")
        >>> law.quantity, round(law.exponent, 1)
        ('relative error', -2.0)
        """
        if not isinstance(curve, str) or curve not in self.curves:
            raise InputError(f"This sweep has no curve {quoted(curve)}. It has {', '.join(self.curves)}.")
        if not isinstance(of, str) or of not in QUANTITIES:
            raise InputError(f"Fit one of {', '.join(QUANTITIES)}; got {quoted(of)}.")
        if of == "relative_error" and not is_relative(self):
            raise InputError('The integral cannot be told from zero. Fit of="absolute_error".')
        if _is_exponential(self, curve, of):
            raise InputError(f"The time of {curve} grows as a^d, not as a power of d. Sweep n to fit it.")
        if (law := fitted(self, curve, of)) is None:
            raise InputError(
                f"A fit needs {MIN_POINTS} computed points, for errors above the reference's own, "
                f"and {curve} has fewer. Add points, or raise the budget."
            )
        return law

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the errors as a LaTeX `tabular`, with a column for each curve and a last row of slopes.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write the text to as well.

        Returns
        -------
        str
            The table, which needs no package. Comments above it hold the notes, for a caption.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> text = mx.sweep("gaussian", N=[10, 20, 40], d=2, curves="Imp-LR").to_latex()
        >>> "$N$ & Imp-LR" in text
        True
        """
        from .latex import latex_table

        text = latex_table(self)
        if path is not None:
            write_whole(path, text.encode(errors="replace"))
        return text

    def _csv_constants(self) -> dict[str, str]:
        constants = {"integrand": " ".join(self.integrand.split()), "distribution": self._distribution}
        return {name: text for name, text in constants.items() if text}

    def _sections(self) -> list[Section]:
        relative = is_relative(self)
        # A random curve has no a, but may use fewer nodes than n.
        last = "nodes" if is_repeated(self) and self.against == "n" else "a"
        columns = ["curve", *dict.fromkeys([self.against, "n", "d", last]), "value"]
        cells = [
            [
                *(readable(name, getattr(row, name)) for name in columns),
                _error_text(row, relative),
                *(readable(name, getattr(row, name)) for name in _TIMES),
                _remark(row),
            ]
            for curve in self.curves
            for row in points_of(self, curve)
        ]
        header = [*columns, error_name(self).removeprefix("absolute "), "CPU", "wall", ""]
        title = f"{shortened(self._subject)} against {self.against}"
        fits = fit_section(self)
        return [Section(title, header, cells, self.notes), *([fits] if fits.cells else [])]


def _error_text(row: Point, relative: bool) -> str:
    if (bound := error_bound(row)) is not None:
        return f"< {format_real(on_scale(row, bound, relative), 2)}"
    return readable("error", on_scale(row, row.error, relative))


def error_bound(row: Point) -> Real | None:
    """An upper bound on the absolute error, if the reference is too uncertain to give the error itself."""
    if (
        row.error is None
        or is_from_spread(row)
        or not is_swamped(row.error, row.reference, row.reference_error)
    ):
        return None
    return upper_bound(row.error, row.reference_error)


def is_from_spread(row: Point) -> bool:
    return isinstance(row, RepeatedPoint) and row.from_spread


def is_repeated(sweep: Sweep) -> bool:
    return any(isinstance(row, RepeatedPoint) for row in sweep)


def error_name(sweep: Sweep) -> str:
    """What the table prints and plots, such as "relative RMS error"."""
    return f"{'relative' if is_relative(sweep) else 'absolute'}{' RMS' * is_repeated(sweep)} error"


def _remark(row: Point) -> str:
    return "extrapolated" if row.extrapolated else "not computed" if row.value is None else ""


def shortened(label: str, most: int = 70) -> str:
    label = " ".join(label.split())
    return label if len(label) <= most else label[: most - 1] + "…"


def points_of(sweep: Sweep, curve: str) -> list[Point]:
    return [row for row in sweep.rows if row.curve == curve]


def position(sweep: Sweep, row: Point) -> Any:
    """Against n, a comparison stands at the number of points that it really used."""
    if sweep.against == "n" and curve_named(row.curve).is_comparison and row.nodes:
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
    if of in _TIMES:
        return [(position(sweep, row), getattr(row, of)) for row in rows]
    # One rule, one curve of errors: dimension iteration carries it on where the direct sums stop.
    summed = {position(sweep, row) for row in rows}
    rows += [row for row in points_of(sweep, f"{curve} iterated") if position(sweep, row) not in summed]
    relative = of != "absolute_error" and is_relative(sweep)
    return [
        (position(sweep, row), on_scale(row, row.error, relative))
        for row in rows
        if row.error is not None and row.error > MARGIN * _noise(row)
    ]


def _noise(row: Point) -> Real:
    return max(0.0 if is_from_spread(row) else row.reference_error or 0.0, ROUNDING * abs(row.value or 0.0))


def _is_exponential(sweep: Sweep, curve: str, of: str) -> bool:
    """A few points of a^d fit some power of d with a fine R², which would teach the wrong thing."""
    point_by_point = curve_named(curve).method == "direct" and not curve_named(curve).is_comparison
    return of in _TIMES and sweep.against == "d" and point_by_point and len(set(sweep["n"])) > 1


def fitted(sweep: Sweep, curve: str, of: str) -> PowerLaw | None:
    if _is_exponential(sweep, curve, of):
        return None
    fit = fit_values if of in _TIMES else fit_logarithms
    law = fit(fitted_points(sweep, curve, of), sweep.against)
    error = "relative error" if of != "absolute_error" and is_relative(sweep) else "absolute error"
    return law and replace(law, quantity=_TIMES.get(of, error))


def telling_fit(sweep: Sweep, curve: str, of: str) -> PowerLaw | None:
    """The fit, if it explains the curve. Only those are drawn and listed."""
    law = fitted(sweep, curve, of)
    return law if law and explains(law, fitted_points(sweep, curve, of), of_time=of in _TIMES) else None


def fit_section(sweep: Sweep, clock: str = "cpu_seconds") -> Section:
    def cells(curve: str, of: str) -> list[str]:
        rule = curve.removesuffix(" iterated")
        if of == "error" and rule != curve and rule in sweep.curves:
            return ["", ""]  # The same errors, which are fitted as one curve.
        if law := telling_fit(sweep, curve, of):
            return [law._formula, f"{law.r_squared:.4f}"]
        return ["exponential" * _is_exponential(sweep, curve, of), ""]

    rows = [[curve, *cells(curve, "error"), *cells(curve, clock)] for curve in sweep.curves]
    header = ["curve", error_name(sweep), "R²", _TIMES[clock], "R²"]
    return Section("Power-law fits", header, [row for row in rows if any(row[1:])])
