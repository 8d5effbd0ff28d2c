"""The one object that `integrate` and `quad` return."""

from dataclasses import dataclass
from html import escape

import mpmath

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.reals import Real, as_real, format_real, format_seconds
from mdilr_explorer.integrand.integrand import Integrand


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """The value of a rule, from `integrate`, or the integral itself, from `quad`.

    Printing a result shows a table, and `float(result)` gives its value.

    Attributes
    ----------
    value : float or mpmath.mpf
        The value. Like the other real numbers here, it is an mpmath number if no float can hold it.
    rule : str
        What was summed: "lattice", "completed" or "improved", or "quad" for the integral itself.
    method : str
        How it was summed: "mdi", "direct" or "symbolic", or "qmc" if `quad` had to sample.
    nodes : int
        The number of nodes that the sum stands for.
    seconds, cpu_seconds : float
        The wall time and the processor time, without compilation.
    error : float, mpmath.mpf or None
        An absolute error, or None if nothing is known of it.
    error_kind : str or None
        What `error` is: a "standard error" over random shifts, an "estimate" from `quad`, or else the
        "true" error against `exact`.
    exact : float, mpmath.mpf or None
        The integral, if the catalogue knows it.
    relative_error : float, mpmath.mpf or None
        `error` over the size of `exact`, or else of `value`.
    note : str or None
        Why the value is less accurate than usual, if it is.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> result = mx.integrate("gaussian", mx.korobov(10**12 + 1, 10, 12))
    >>> result.method, result.nodes, result.error_kind
    ('mdi', 1000000000001, 'true')
    >>> round(result.relative_error, 4)
    0.0202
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
        if self.error is None or size == 0:
            return None
        return as_real(mpmath.mpf(self.error) / abs(size))

    def __float__(self) -> float:
        return float(self.value)

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("value", format_real(self.value, 14))]
        if self.exact is not None:
            rows.append(("integral", format_real(self.exact, 14)))
        if self.error is not None:
            label = {"true": "error", "estimate": "error estimate"}.get(
                self.error_kind or "", "standard error"
            )
            relative = self.relative_error
            suffix = "" if relative is None else f" (relative {format_real(relative, 4)})"
            rows.append((label, format_real(self.error, 4) + suffix))
        time = f"{format_seconds(self.seconds)} (CPU {format_seconds(self.cpu_seconds)})"
        nodes = format_integer(self.nodes)
        rows += [("rule", self.rule), ("method", self.method), ("nodes", nodes), ("time", time)]
        return [*rows, ("note", self.note)] if self.note else rows

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(label) for label, _ in rows)
        return "\n".join(f"{label:<{width}}  {text}" for label, text in rows)

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        cells = (f"<tr><th {left}>{k}</th><td {left}>{escape(v)}</td></tr>" for k, v in self._rows())
        return f"<table>{''.join(cells)}</table>"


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
    """Make a `Result` from a mean of f, and its standard error or estimate if any, by scaling to the box."""
    seconds, cpu_seconds = stopwatch.read()
    volume, exact = integrand.volume, integrand.exact()
    value, kind = volume * mean, "estimate" if rule == "quad" else "standard error"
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
    )
