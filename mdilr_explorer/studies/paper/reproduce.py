"""The paper's Tests 1 to 7, run again."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import asdict, replace
from typing import Any

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import InputError, MethodError, TooCostlyError
from mdilr_explorer.core.integers import format_integer, has_items, parse_integer
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.parallel import checked_executor
from mdilr_explorer.core.reals import format_seconds
from mdilr_explorer.engine.direct import direct_seconds, node_count
from mdilr_explorer.engine.integrate import integrate
from mdilr_explorer.engine.result import Result
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.lattice.rank1 import korobov
from mdilr_explorer.studies.progress import shares, step
from mdilr_explorer.studies.sweeps.measuring import steady
from mdilr_explorer.studies.sweeps.tasks import CURVES

from . import printed as paper_data
from .printed import Printed
from .reproduction import Comparison, Reproduction

DEFAULT_MAX_POINTS = 10**9 - 1
# The paper prints four or five digits, and often cuts rather than rounds.
TOLERANCE = 0.0015


@isolated
def reproduce(
    tests: int | Iterable[int] | None = None,
    *,
    max_points: int | str = DEFAULT_MAX_POINTS,
    max_seconds: float | None = None,
    executor: Executor | None = None,
    progress: limits.Progress = None,
) -> Reproduction:
    """Run the numerical tests of Zhong and Feng's paper, and set its errors and times beside ours.

    Parameters
    ----------
    tests : int or iterable of int, optional
        Which of the tests 1 to 7 to run; all by default.
    max_points : int or str, default 999_999_999
        A row that needs a direct sum over more nodes than this gets the status "not run".
    max_seconds : float, optional
        A row that would take longer than this gets the status "not run"; 300 by default.
    executor : concurrent.futures.Executor or Dask client, optional
        Where the direct sums run.
    progress : bool or callable, optional
        True shows a progress bar. A function is called now and then with the fraction that is done.

    Returns
    -------
    Reproduction
        A table with a row for each run, whose `status` says whether it gives the paper's error.

    References
    ----------
    H. Zhong and X. Feng, An efficient implementation algorithm for quasi-Monte Carlo approximations of
    high-dimensional integrals, arXiv:2404.08867.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> row = mx.reproduce(1, max_points=1000)[0]
    >>> row.n, row.status
    (101, 'as stated')
    """
    rows = runs(checked_tests(tests))
    most = parse_integer(max_points, "max_points", least=0)
    with limits.bounded(progress=progress):
        return deque(rerun(rows, most, max_seconds, checked_executor(executor)), maxlen=1)[0]


def checked_tests(tests: Any) -> list[int]:
    if tests is None:
        return list(paper_data.TITLES)
    given = tests if has_items(tests) else [tests]
    if not (numbers := sorted({parse_integer(test, "A test", least=1, most=7) for test in given})):
        raise InputError("Name at least one test, from 1 to 7.")
    return numbers


def runs(tests: Iterable[int]) -> list[Printed]:
    """The rows of these tests. Those of Tests 5 and 7 stand in no table, and have the table 0."""
    drawn = [
        (5, name, d, 10**d + 1, a)
        for name in paper_data.TEST_5_INTEGRANDS
        for d in paper_data.TEST_5_DIMENSIONS
        for a in paper_data.TEST_5_PARAMETERS
    ]
    drawn += [
        (7, name, d, a**d, a) for name, a in paper_data.FITS_AGAINST_D for d in paper_data.TEST_7_DIMENSIONS
    ]
    rows = [Printed(test, 0, "MDI-LR", name, d, n, a, n, a, None, None) for test, name, d, n, a in drawn]
    return [row for test in tests for row in (*paper_data.printed_rows(), *rows) if row.test == test]


def rerun(
    rows: list[Printed], max_points: int, max_seconds: float | None = None, executor: Executor | None = None
) -> Iterator[Reproduction]:
    """The table so far, after each row. `max_seconds` bounds each row on its own."""
    done: list[Comparison] = []
    for row, share in zip(rows, shares(_seconds(row, max_points) for row in rows), strict=True):
        with step(*share), limits.bounded(seconds=max_seconds):
            try:
                done.append(_compared(row, max_points, executor))
            except TooCostlyError as refusal:
                done.append(Comparison(**_printed(row), status="not run", note=str(refusal)))
        yield Reproduction(tuple(done))


def _seconds(row: Printed, max_points: int) -> float:
    if row.curve == "MDI-LR" or row.n > max_points:
        return 0.0
    lattice, rule = korobov(row.n, row.a, row.d), CURVES[row.curve].rule
    if node_count(lattice, rule) > max_points:
        return 0.0
    return float(direct_seconds(as_integrand(row.integrand, row.d), lattice, rule))


def _run(row: Printed, max_points: int, executor: Executor | None) -> Result:
    integrand, lattice = as_integrand(row.integrand, row.d), korobov(row.n, row.a, row.d)
    rule = CURVES[row.curve].rule

    def by(method: str, **options: Any) -> Result:
        return steady(lambda: integrate(integrand, lattice, rule=rule, method=method, **options))

    if row.curve == "MDI-LR":
        return by("mdi")
    if (nodes := node_count(lattice, rule)) <= max_points:
        return by("direct", executor=executor)
    if row.curve == "SLR":
        try:
            return by("mdi")
        except MethodError:
            pass
    estimate = format_seconds(direct_seconds(integrand, lattice, rule))
    raise TooCostlyError(f"{format_integer(nodes)} nodes, about {estimate} point by point.")


def _printed(row: Printed) -> dict[str, Any]:
    given = asdict(row)
    error, seconds = given.pop("error"), given.pop("seconds")
    return {**given, "table": row.table or None, "paper_error": error, "paper_seconds": seconds}


def _compared(row: Printed, max_points: int, executor: Executor | None) -> Comparison:
    """The status follows from the numbers just computed."""
    result = stated = _run(row, max_points, executor)
    if (row.n, row.a) != (row.stated_n, row.stated_a):
        # Only its value is wanted, and MDI-LR is the quick way to that of Imp-LR.
        curve = "SLR" if row.curve == "SLR" else "MDI-LR"
        stated = _run(replace(row, n=row.stated_n, a=row.stated_a, curve=curve), max_points, executor)
    if row.error is None:
        status = "not in paper"
    elif _agrees(stated, row.error):
        status = "as stated"
    else:
        status = "other parameters" if _agrees(result, row.error) else "differs"
    measured = {name: getattr(result, name) for name in ("value", "seconds", "cpu_seconds", "method")}
    errors: dict[str, Any] = {"error": result.relative_error, "stated_error": stated.relative_error}
    return Comparison(**_printed(row), **measured, **errors, status=status)


def _agrees(result: Result, printed: float) -> bool:
    return result.relative_error is not None and abs(result.relative_error - printed) <= TOLERANCE * printed
