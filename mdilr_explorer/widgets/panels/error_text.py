"""The headline of Error and CPU, in markup. Each sentence is computed from the curves that are drawn."""

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.studies.sweeps.curves import (
    Sweep,
    error_name,
    fitted_points,
    points_of,
    telling_fit,
)

from .words import curve_in_sentence, number_text, time_comparison

# An error that changes by less than this factor is said to stay where it is.
_LEVEL = 1.5


def question(against: str) -> str:
    """The headline while there is no result."""
    return f"How do the [[error|relative error]] and the time of each rule change with ${against}$?"


def headline(sweep: Sweep, clock: str) -> str:
    """`clock` is the column of the times that are drawn."""
    sentences = [_rates(sweep) or _trend(sweep), _speed(sweep, clock)]
    return " ".join(filter(None, sentences)) or question(sweep.against)


def _error(sweep: Sweep) -> str:
    name = error_name(sweep)
    return "[[relative error]]" if name == "relative error" else name.replace("RMS", "root-mean-square")


def _rates(sweep: Sweep) -> str:
    """The steepest and the flattest of the fitted errors, if more points lower them all."""
    laws = {curve: telling_fit(sweep, curve, "error") for curve in sweep.curves if "iterated" not in curve}
    rates = sorted((round(law.exponent, 1), curve) for curve, law in laws.items() if law)
    if sweep.against == "d" or not rates or rates[-1][0] >= 0:
        return ""
    ends = rates[:1] if rates[0][0] == rates[-1][0] else [rates[0], rates[-1]]
    clauses = (f"like ${sweep.against}^({rate:g})$ for {curve_in_sentence(curve)}" for rate, curve in ends)
    return f"The {_error(sweep)} falls {', and '.join(clauses)}.".replace("^(-", "^(−")


def _trend(sweep: Sweep) -> str:
    """From the first to the last error of the longest curve."""
    curves = {curve: sorted(fitted_points(sweep, curve, "error")) for curve in sweep.curves}
    curve, points = max(curves.items(), key=lambda item: (len(item[1]), item[0] == "MDI-LR"))
    if len(points) < 2:
        measured = [row for row in sweep if row.error is not None]
        return "Every error is too small to measure." if measured and not any(curves.values()) else ""
    (start, first), (end, last) = points[0], points[-1]
    verb = "grows" if last > _LEVEL * first else "falls" if first > _LEVEL * last else "goes"
    return (
        f"From ${sweep.against}$ = {format_integer(start)} to {format_integer(end)}, the {_error(sweep)} of "
        f"{curve_in_sentence(curve)} {verb} from {number_text(first)} to {number_text(last)}."
    )


def _speed(sweep: Sweep, clock: str) -> str:
    """The two ways to sum, on the last lattice that has a time for both."""
    timed = [row for row in sweep if row.seconds is not None]
    direct = {getattr(row, sweep.against): row for row in timed if row.curve == "SLR"}
    direct |= {getattr(row, sweep.against): row for row in timed if row.curve == "Imp-LR"}
    for row in reversed(points_of(sweep, "MDI-LR")):
        if row.seconds is not None and (other := direct.get(at := getattr(row, sweep.against))):
            times = time_comparison(getattr(row, clock), getattr(other, clock), other.extrapolated)
            return f"At ${sweep.against}$ = {format_integer(at)}, {times}."
    return ""
