"""The one object that `integrate` and `quad` return."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from html import escape
from itertools import groupby
from typing import Any

import numpy as np

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.reals import Real, as_real, format_real, format_seconds, mp
from mdilr_explorer.integrand.integrand import Integrand

# A printed box lists at most this many runs of axes with equal limits.
_SHOWN_RUNS = 6


@isolated
@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """The value of a rule, from `integrate`, or the integral itself, from `quad`.

    Printing a result shows a table. `float(result)` and `f"{result:.3f}"` give its value.

    Attributes
    ----------
    value : float, mpmath.mpf, complex or numpy.ndarray
        The value, of the same shape and kind as f's. Like the other real numbers here, it is an mpmath number
        if no float can hold it.
    rule : str
        What was summed: "lattice", "completed" or "improved", or "quad" for the integral itself.
    method : str
        How it was summed: "mdi", "direct" or "symbolic". From `quad` it is "mdi", "convolution" (through the
        distribution of a sum), "cubature", "tt-cross" or "qmc" (sampling).
    nodes : int
        The number of nodes that the sum stands for.
    seconds, cpu_seconds : float
        The wall time and the processor time, without compilation.
    error : float, mpmath.mpf, numpy.ndarray or None
        An absolute error, for each entry of an array, or None if nothing is known of it.
    error_kind : str or None
        What `error` is: a "standard error" over random shifts, an "estimate" from `quad`, or else the
        "true" error against `exact`.
    exact : float, mpmath.mpf or None
        The integral, if the catalogue knows it.
    relative_error : float, mpmath.mpf or None
        `error` over the size of `exact`, or else of `value`.
    note : str or None
        Why the value is less accurate than usual, if it is.
    status : str or None
        How `quad` ended: "converged" within the tolerance, "inaccurate" if `error` misses it, "unreliable" if
        no bound on the error was found, or "divergent". In the last two cases `error` is infinite and `value`
        means little. It is None from `integrate`.
    bounds : tuple of (float, float)
        The limits of integration, a pair for each axis. One that depends on other variables is text.
    timed_out : bool
        Whether the clock ended a call of `quad`. Only then can the result depend on the machine's speed.
    distribution : str or None
        For an expectation, the distribution as it was read.
    replicates : numpy.ndarray or None
        The estimate from each random shift, one a row, if the value is their mean. The spread of a function
        of the rows, such as a ratio, gives that function's error.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> result = mx.integrate("gaussian", mx.korobov(10**12 + 1, 10, 12))
    >>> result.method, result.nodes, result.error_kind
    ('mdi', 1000000000001, 'true')
    >>> round(result.relative_error, 4)
    0.0202
    >>> f"{mx.quad('x1 * x2', d=2):.3f}"
    '0.250'
    """

    value: Real
    rule: str
    method: str
    nodes: int
    seconds: float
    cpu_seconds: float
    error: Real | None = None
    error_kind: str | None = None
    exact: Real | None = None
    note: str | None = None
    status: str | None = None
    bounds: tuple[tuple[float, float], ...] = ()
    timed_out: bool = False
    distribution: str | None = None
    replicates: Any = field(default=None, compare=False)

    @property
    def relative_error(self) -> Real | None:
        """`error` over the size of `exact`, or else of `value`. None if there is no error or no size.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.quad("x1 * x2", d=2).relative_error < 1e-10
        True
        """
        size = self.value if self.exact is None else self.exact
        if self.error is not None and isinstance(size, np.ndarray):
            with np.errstate(all="ignore"):
                return np.where(size == 0, np.nan, self.error / np.abs(size))
        if self.error is None or size == 0:
            return None
        return as_real(mp.mpf(self.error) / abs(size))

    def __float__(self) -> float:
        return float(self.value)

    def __complex__(self) -> complex:
        return complex(self.value)

    def __format__(self, spec: str) -> str:
        """The value in a float's format. Without a format it is the table."""
        if not spec:
            return str(self)
        if isinstance(self.value, np.ndarray | complex):
            return _array_text(self.value, spec)
        # A Decimal takes the same formats as a float, and holds numbers of any size.
        return format(self.value if isinstance(self.value, float) else Decimal(mp.nstr(self.value, 17)), spec)

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("value", _number_text(self.value, 14))]
        if self.exact is not None:
            rows.append(("integral", format_real(self.exact, 14)))
        if self.error is not None:
            label = {"true": "error", "estimate": "error estimate"}.get(
                self.error_kind or "", "standard error"
            )
            relative = self.relative_error
            suffix = (
                "" if relative is None or np.ndim(relative) else f" (relative {format_real(relative, 4)})"
            )
            rows.append((label, _number_text(self.error, 4) + suffix))
        if self.distribution is not None:
            rows.append(("distribution", self.distribution))
        if set(self.bounds) - {(0, 1) if self.distribution is None else (-np.inf, np.inf)}:
            rows.append(("box", _box_text(self.bounds)))
        time = f"{format_seconds(self.seconds)} (CPU {format_seconds(self.cpu_seconds)})"
        nodes = format_integer(self.nodes)
        rows += [("rule", self.rule), ("method", self.method), ("nodes", nodes), ("time", time)]
        return [*rows, ("note", self.note)] if self.note else rows

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(label) for label, _ in rows)
        return "\n".join(
            f"{label:<{width}}  {text}".replace("\n", "\n" + " " * (width + 2)) for label, text in rows
        )

    def _repr_html_(self) -> str:
        lines = ";white-space:pre-wrap" if isinstance(self.value, np.ndarray) else ""
        left = f'style="text-align:left{lines}"'
        cells = (f"<tr><th {left}>{k}</th><td {left}>{escape(v)}</td></tr>" for k, v in self._rows())
        return f"<table>{''.join(cells)}</table>"


def _number_text(value: Any, digits: int) -> str:
    if isinstance(value, np.ndarray | complex):
        return _array_text(value, f".{min(digits, 10)}g")
    return format_real(value, digits)


def _array_text(value: Any, spec: str) -> str:
    return np.array2string(
        np.asarray(value), threshold=50, formatter={"all": lambda entry: format(entry, spec)}
    )


def real_array(numbers: Sequence[Real]) -> np.ndarray:
    """An array of floats or, if one of the numbers is beyond their range, of mpmath numbers."""
    return np.array([as_real(number) for number in numbers])


def _box_text(bounds: tuple[tuple[float, float], ...]) -> str:
    """The limits of each variable, as in "x1 from 0 to 1, x2…x5 from -inf to inf"."""
    runs, first = [], 1
    for pair, alike in groupby(bounds):
        start, stop = (end if isinstance(end, str) else f"{end:.10g}" for end in pair)
        last = first + len(list(alike)) - 1
        runs.append(f"x{first}{f'…x{last}' if last > first else ''} from {start} to {stop}")
        first = last + 1
    if len(runs) > _SHOWN_RUNS:
        runs[_SHOWN_RUNS - 2 : -1] = ["…"]
    return ", ".join(runs)


def rule_result(
    integrand: Integrand,
    mean: Real,
    rule: str,
    method: str,
    nodes: int,
    stopwatch: Stopwatch,
    *,
    error: Real | None = None,
    note: str | None = None,
) -> Result:
    """Make a `Result` from a mean of f, and its standard error if any, by scaling to the box."""
    seconds, cpu_seconds = stopwatch.read()
    volume, exact = integrand.volume, integrand.exact()
    value, kind = volume * mean, "standard error"
    if error is not None:
        error = volume * error
    elif exact is not None:
        error, kind = abs(value - exact), "true"
    return Result(
        value=as_real(value),
        rule=rule,
        method=method,
        nodes=nodes,
        seconds=seconds,
        cpu_seconds=cpu_seconds,
        error=None if error is None else as_real(error),
        error_kind=None if error is None else kind,
        exact=None if exact is None else as_real(exact),
        note=note,
        bounds=tuple(zip(integrand.lower.tolist(), integrand.upper.tolist(), strict=True)),
    )
