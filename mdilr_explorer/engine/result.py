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
    """A rule's value, or the integral itself when `rule` is "quad".

    `error` is absolute, and `error_kind` says what it is: "standard error" over random shifts, "estimate"
    from `quad`, or "true" against a known integral. Both are None when nothing is known.
    `seconds` and `cpu_seconds` leave out compilation. `note` says so when the value is less accurate than
    usual.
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
        """`error` over the size of the integral, or of `value` where the integral is not known."""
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
    """From a mean of f, and its standard error or estimate if it has one, to the integral over the box."""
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
