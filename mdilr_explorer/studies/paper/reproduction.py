"""The table that `reproduce` returns: the paper's figures beside ours."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.reals import Real, format_seconds
from mdilr_explorer.studies.iterations import count
from mdilr_explorer.studies.sweeps.fits import PowerLaw, explains, fit_values
from mdilr_explorer.studies.table import Section, Table, readable

from .printed import FITS_AGAINST_D, FITS_AGAINST_N, TITLES

STATUSES = {
    "as stated": "the paper's error follows, within 0.15 %, from the n and a that it states",
    "other parameters": "it follows from the n and a shown, which we inferred, and not from the stated ones",
    "differs": "the stated n and a do not give the paper's error, and we found no others that do",
    "not in paper": "the paper prints no number",
    "not run": "a long direct sum, left out",
}
_FLAT = (
    "Where our time is mostly the fixed cost of planning, a power law explains nothing, and none is given."
)


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One row of a `Reproduction`: a run in the paper beside ours. A number that is not known is None.

    Attributes
    ----------
    test : int
        The paper's test, from 1 to 7.
    table : int or None
        The paper's table. It is None for Tests 5 and 7, which the paper only draws.
    curve : {"SLR", "Imp-LR", "MDI-LR"}
        The paper's name for the rule and method.
    integrand : str
        The integrand's name in the catalogue.
    d, n, a : int
        The dimension, number of points and Korobov parameter that were run.
    stated_n, stated_a : int
        Those that the paper states. They differ from n and a where other values give its error.
    status : {"as stated", "other parameters", "differs", "not in paper", "not run"}
        Whether the paper's error follows, within 0.15 %, from the stated n and a, from the n and a that
        were run, or from neither; or else that the paper prints no error, or that the run was left out.
    paper_error : float or None
        The relative error that the paper prints.
    error, stated_error : float, mpmath.mpf or None
        Our relative error with n and a, and with the stated ones.
    paper_seconds : float or None
        The CPU time that the paper prints.
    cpu_seconds, seconds : float or None
        Our CPU and wall time.
    value : float, mpmath.mpf or None
        Our approximation of the integral.
    method : str
        How we computed it: "direct" or "mdi".
    note : str
        Why the run was left out; otherwise empty.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> row = mx.reproduce(1, max_points=1000)[0]
    >>> abs(row.error / row.paper_error - 1) < 0.0015
    True
    """

    test: int
    table: int | None
    curve: str
    integrand: str
    d: int
    n: int
    a: int
    stated_n: int
    stated_a: int
    status: str
    paper_error: float | None = None
    error: Real | None = None
    stated_error: Real | None = None
    paper_seconds: float | None = None
    cpu_seconds: float | None = None
    seconds: float | None = None
    value: Real | None = None
    method: str = ""
    note: str = ""


@dataclass(frozen=True)
class Fit:
    """A power law for the CPU seconds of MDI-LR from the paper, beside the same kind of fit to our times.

    Attributes
    ----------
    test : int
        6 for time against N at a fixed d, or 7 for time against d at a fixed N = a.
    integrand : str
        The integrand's name in the catalogue.
    d, N : int or None
        The parameter that is fixed. The one that varies is None.
    paper : PowerLaw
        The fit that the paper prints.
    ours : PowerLaw or None
        The fit to our times, or None if there are fewer than three.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> fit = mx.reproduce(6).fits[0]
    >>> fit.integrand, fit.d, fit.paper
    ('gaussian', 5, 0.007569·N^1.772 (R² = 0.9687))
    """

    test: int
    integrand: str
    d: int | None
    N: int | None
    paper: PowerLaw
    ours: PowerLaw | None


@isolated
@dataclass(frozen=True, repr=False)
class Reproduction(Table[Comparison]):
    """The paper's errors and times beside ours. `reproduce` makes one.

    ``table[0]`` is a row and ``table["status"]`` is a column. Printing it shows the tables test by test.

    Attributes
    ----------
    rows : tuple of Comparison
        One row for each run.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> table = mx.reproduce(1, max_points=1000)
    >>> sorted(set(table["curve"]))
    ['Imp-LR', 'MDI-LR', 'SLR']
    """

    _row_type = Comparison

    @property
    def tests(self) -> tuple[int, ...]:
        """The numbers of the paper's tests that the table holds.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.reproduce(1, max_points=1000).tests
        (1,)
        """
        return tuple(dict.fromkeys(row.test for row in self.rows))

    @property
    def fits(self) -> tuple[Fit, ...]:
        """The paper's fits of time in Tests 6 and 7, each a `Fit` that holds ours too.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.reproduce(1, max_points=1000).fits  # Test 1 has none
        ()
        """
        return (*fits_of(self, 6), *fits_of(self, 7))

    def _sections(self) -> list[Section]:
        sections = [section for test in self.tests for section in sections_of(self, test)]
        return [*sections, Section("Status", (), (), status_lines(self))]


def series_of(reproduction: Reproduction, test: int) -> dict[tuple[str, int], list[Comparison]]:
    """The runs of Test 5, 6 or 7 by integrand and the parameter held fixed: a in Test 7, else d."""
    series: dict[tuple[str, int], list[Comparison]] = {}
    for row in reproduction:
        if row.test == test and row.value is not None:
            series.setdefault((row.integrand, row.a if test == 7 else row.d), []).append(row)
    return series


def fits_of(reproduction: Reproduction, test: int) -> list[Fit]:
    fits = []
    for (name, fixed), rows in series_of(reproduction, test).items():
        if test == 6:
            ours = fit_values([(row.a, row.cpu_seconds) for row in rows], "N")
            fits.append(Fit(test, name, fixed, None, FITS_AGAINST_N[name, fixed], ours))
        elif test == 7:
            ours = fit_values([(row.d, row.cpu_seconds) for row in rows], "d")
            fits.append(Fit(test, name, None, fixed, FITS_AGAINST_D[name, fixed], ours))
    return fits


def telling(fit: Fit, rows: list[Comparison]) -> bool:
    """Whether our fit explains the times of these rows."""
    return fit.ours is not None and explains(
        fit.ours, [(row.d, row.cpu_seconds) for row in rows], of_time=True
    )


def status_lines(reproduction: Reproduction) -> list[str]:
    counts = Counter(row.status for row in reproduction if row.table is not None)
    return [
        f"{status.capitalize()} ({counts[status]}): {meaning}."
        for status, meaning in STATUSES.items()
        if counts[status]
    ]


def sections_of(reproduction: Reproduction, test: int) -> list[Section]:
    title = f"Test {test}. {TITLES[test]}"
    if test == 5:
        return [_influence_of_a(reproduction, title)]
    if test == 7:
        return [_fit_section(reproduction, test, f"{title} (Table 12)")]
    sections = [_table_section([row for row in reproduction if row.test == test], title)]
    if test == 6:
        sections.append(_fit_section(reproduction, test, "Test 6. Time against N (Table 11)"))
    return sections


def _table_section(rows: list[Comparison], title: str) -> Section:
    names = ["table", "integrand", "curve", "d", "n", "a"]
    header = [*names, "paper error", "our error", "paper CPU", "our CPU", "status"]
    cells = [
        [
            *(readable(name, getattr(row, name)) for name in names),
            "failed" if row.paper_error is None else np.format_float_scientific(row.paper_error),
            readable("error", row.error),
            readable("seconds", row.paper_seconds),
            readable("seconds", row.cpu_seconds)
            + " (iterated)" * (row.curve == "SLR" and row.method == "mdi"),
            row.status + _stated(row) + f": {row.note.rstrip('.')}" * bool(row.note),
        ]
        for row in rows
    ]
    return Section(title, header, cells)


def _stated(row: Comparison) -> str:
    changed = [f"n = {format_integer(row.stated_n)}"] * (row.n != row.stated_n)
    changed += [f"a = {row.stated_a}"] * (row.a != row.stated_a)
    outcome = "" if row.stated_error is None else f": {readable('error', row.stated_error)}"
    return f" (stated {', '.join(changed)}{outcome})" if changed else ""


def _influence_of_a(reproduction: Reproduction, title: str) -> Section:
    header = ["integrand", "d", "n", "a", "iterations", "our error", "our CPU"]
    cells = [
        [
            *(readable(name, getattr(row, name)) for name in header[:4]),
            format_integer(count(row.n, row.a, row.d).iterations),
            readable("error", row.error),
            readable("seconds", row.cpu_seconds),
        ]
        for row in reproduction
        if row.test == 5
    ]
    return Section(title, header, cells, ["The paper draws these curves, and finds a = 10 the fastest."])


def _fit_section(reproduction: Reproduction, test: int, title: str) -> Section:
    variable = "N" if test == 6 else "d"
    header = ["integrand", "d" if test == 6 else "N = a", "paper's CPU seconds", "R²", "ours", "R²"]
    header += [f"last {variable}", "paper's fit there", "our CPU", "our error"]
    cells = []
    for fit, rows in zip(fits_of(reproduction, test), series_of(reproduction, test).values(), strict=True):
        last = rows[-1].a if test == 6 else rows[-1].d
        law = fit.ours if telling(fit, rows) else None
        ours = ["", ""] if law is None else [law._formula, f"{law.r_squared:.4f}"]
        cells.append(
            [
                *(
                    fit.integrand,
                    str(fit.d or fit.N),
                    fit.paper._formula,
                    f"{fit.paper.r_squared:.4f}",
                    *ours,
                ),
                *(str(last), format_seconds(fit.paper(last))),
                *(readable("seconds", rows[-1].cpu_seconds), readable("error", rows[-1].error)),
            ]
        )
    skipped = (row for row in reproduction if row.test == test and row.note)
    notes = [f"{row.integrand} at N = {row.a}, d = {row.d}: {row.note}" for row in skipped]
    return Section(title, header, cells, [*notes, _FLAT])
