"""The status of an estimate, and the note that explains it. Only here do places and causes become words."""

from __future__ import annotations

from typing import NamedTuple

from mdilr_explorer.core.reals import format_real, mp

from .estimates import AccuracyGoal, Approximation, Doubt, Pole

_DOUBTS = {
    Doubt.DORMANT_PART: "Part of the formula may act only on a region that no node has met.",
    Doubt.SPIKES: "The formula has narrow features, and the nodes may have missed some.",
    Doubt.MISSED_MASS: "The nodes have missed mass that other points have met.",
    Doubt.GROWTH_AT_BOUNDARY: "The integrand grows so fast towards the boundary that it may diverge.",
    Doubt.HEAVY_TAIL: "Its largest values are so large that the integral may not exist.",
    Doubt.EQUAL_VALUES: "The samples all had the same mean, which proves nothing about the rest.",
}
#: From the best to the worst.
STATUSES = ("converged", "inaccurate", "unreliable", "divergent")
_SHOWN_AXES = 4
# A function whose values have a larger relative error than this does not compute in float64.
_DOUBLE_PRECISION = 1e-15


def status_of(found: Approximation, goal: AccuracyGoal) -> str:
    """The value of `Result.status`."""
    if found.pole is not None:
        return "divergent"
    if not mp.isfinite(found.error):
        return "unreliable"
    return "converged" if goal.met_by(found) else "inaccurate"


class Circumstances(NamedTuple):
    """What a note needs besides the estimate.

    `unread` is the reason why a Python function was not read as a formula, and `obstacle` why dimension
    iteration gave up, each as a clause. `precision` is the relative error of the integrand's values.
    `cut_by` names what the clock ended the call for: "max_seconds", "function" or nothing.
    """

    unread: str | None
    obstacle: str | None
    precision: float
    cut_by: str


def note_on(found: Approximation, goal: AccuracyGoal, facts: Circumstances, advice: bool) -> str | None:
    """The value of `Result.note`. Without `advice`, it names no option of `quad`."""
    if found.pole is not None:
        return f"The integral diverges {_place(found.pole)}."
    if goal.met_by(found):
        return f"The function was not read as a formula, as {facts.unread}." if facts.unread else None
    if found.at_rounding and mp.isfinite(found.error):
        causes, remedy = _rounding_limit(facts)
    else:
        causes, remedy = _other_causes(found, facts), "Raise rtol, or allow more time with max_seconds."
    return " ".join(filter(None, [_shortfall(found, facts), *causes, remedy if advice else ""]))


def _place(pole: Pole) -> str:
    if not pole.axes:
        return f"where a sum or product inside it equals {pole.coordinates[0] + 0.0:.6g}"
    places = [f"x{axis + 1} = {x + 0.0:.6g}" for axis, x in zip(*pole, strict=True)]
    if len(places) > _SHOWN_AXES:
        places[_SHOWN_AXES - 2 : -1] = ["…"]
    return "near " + ", ".join(places)


def _shortfall(found: Approximation, facts: Circumstances) -> str:
    if mp.isfinite(found.error):
        relative = f" (relative {format_real(found.error / abs(found.value), 2)})" if found.value else ""
        return f"The tolerance is missed: the error estimate is {format_real(found.error, 2)}{relative}."
    if facts.cut_by:
        return "The value is unreliable: its error has no bound yet."
    return "The value is unreliable: the nodes may miss a peak, or the integral may not exist."


def _rounding_limit(facts: Circumstances) -> tuple[list[str], str]:
    if facts.precision > _DOUBLE_PRECISION:
        cause = "The function computes in float32 or less, which allows no more."
        return [cause], "Compute in float64, or raise rtol."
    return ["Rounding allows no more."], "Raise rtol, or give atol if the integral is near zero."


def _other_causes(found: Approximation, facts: Circumstances) -> list[str]:
    causes = []
    if facts.cut_by:
        causes.append(
            "The time ran out" + (", as the function is slow." if facts.cut_by == "function" else ".")
        )
    if found.doubt is not None:
        causes.append(_DOUBTS[found.doubt])
    if 10 * (seen := found.parts.discretisation + found.parts.rounding) < found.error and seen:
        kind = "The sampling error" if found.replicates else "The error at the nodes"
        causes.append(f"{kind} alone is {format_real(seen, 2)}; the rest is for what may lie beyond them.")
    if facts.unread:
        causes.append(f"The function was not read as a formula, as {facts.unread}.")
    elif facts.obstacle:
        causes.append(f"Dimension iteration does not get there, as {facts.obstacle}.")
    return causes
