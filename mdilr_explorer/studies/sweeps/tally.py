"""Gathers the outcomes of a sweep's points into its table and its notes."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import InputError, MethodError, NotFiniteError, TooCostlyError
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.reals import Real, as_real, mp
from mdilr_explorer.engine.result import Result
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.studies.attempts import attempt
from mdilr_explorer.studies.mapped import MappedIntegrand, as_stated
from mdilr_explorer.studies.reference import ROUNDING, Reference, is_swamped, reference_for, with_error

from .curves import MORE_TIME, Point, RepeatedPoint, Sweep
from .repeats import Runs, rms_error
from .schedule import ScheduledPoint
from .tasks import Curve, Randomisation

# A mean of runs that is this many standard errors from the reference disagrees with it.
_DISAGREEMENT = 6


def _subject(integrand: Integrand) -> str:
    if integrand.function is None:
        return integrand.label
    return (
        "an unnamed Python function"
        if integrand.label == "<lambda>"
        else f"the Python function {integrand.label}"
    )


def _distribution(integrand: Integrand) -> str:
    """The distribution in words, if any. One for all axes is named without them, since d may vary."""
    if not isinstance(integrand, MappedIntegrand) or (measure := integrand.domain.measure) is None:
        return ""
    label = measure.label if measure.label.count(" ~ ") > 1 else "x ~ " + measure.label.partition(" ~ ")[2]
    return label + (
        "" if np.array_equal(integrand.domain.ranges, measure.support) else ", f = 0 outside the bounds"
    )


class Tally:
    """Turns outcomes into rows, and refusals into notes."""

    def __init__(
        self,
        against: str,
        by_dimension: dict[int, Integrand],
        given: Reference | None,
        seconds: float,
        random: Randomisation,
    ) -> None:
        self.rows: list[Point] = []
        self.notes = (
            {"given": "Errors are measured from the given reference, which was not checked."} if given else {}
        )
        self.refusals: list[InputError] = []
        first = next(iter(by_dimension.values()))
        subject, distribution = _subject(as_stated(first)[0]), _distribution(first)
        if distribution:
            subject = f"E[{subject}], {distribution}"
            self.notes["distribution"] = (
                f"The integral is an expectation: {distribution}. Each rule places its nodes on the cube of "
                "probabilities, and evaluates f at their quantiles."
            )
        self._empty = Sweep(
            (),
            first.label,
            against,
            _subject=subject,
            _reference_is_given=bool(given),
            _distribution=distribution,
        )
        self._against, self._row_type = against, RepeatedPoint if random.repeats else Point
        self._references: dict[int, Reference | None] = dict.fromkeys(by_dimension, given) if given else {}
        self._reference_seconds = min(seconds, limits.current().seconds)
        self._lacking: dict[int, InputError] = {}
        self._longest: dict[Curve, tuple[Real, Result]] = {}

    def table(self, ends: tuple[int, ...]) -> Sweep:
        return replace(self._empty, rows=tuple(self.rows), notes=tuple(self.notes.values()), _ends=ends)

    def add(self, entry: ScheduledPoint, outcome: Result | InputError | None) -> None:
        curve = entry.task.curve
        if isinstance(outcome, Result) and entry.work > self._longest.get(curve, (0, None))[0]:
            self._longest[curve] = (entry.work, outcome)
        if entry.member is None:
            return
        if curve.method == "symbolic" and (outcome is None or isinstance(outcome, TooCostlyError)):
            self.notes["symbolic"] = "The symbolic method is left out where it would take too long."
            return
        if isinstance(outcome, InputError):
            numbers = self._refused(entry, outcome)
        else:
            numbers = self._extrapolated(entry) if outcome is None else self._computed(entry, outcome)
        if numbers:
            self.rows.append(self._row_type(curve=curve.name, **asdict(entry.member), **numbers))

    def _computed(self, entry: ScheduledPoint, result: Result) -> dict[str, Any]:
        numbers = {name: getattr(result, name) for name in ("value", "seconds", "cpu_seconds", "method")}
        numbers["nodes"] = entry.task.nodes
        if result.error_kind == "standard error":
            numbers["standard_error"] = result.error
        if entry.task.curve.name == "shifted lattice":  # The smallest lattices cannot help repeating.
            self.notes.pop("components", None)
            if result.note:
                self.notes["components"] = f"The last shifted lattice repeats components. {result.note}"
        if entry.task.curve.name == "SLR" and result.distribution and result.note:
            self.notes["SLR moved"] = f"SLR: {result.note}"
        reference = self._reference(entry.task.integrand)
        if isinstance(result, Runs):
            numbers["repeats"] = len(result.values)
            if reference is None and not isinstance(self._lacking[entry.task.lattice.d], NotFiniteError):
                reference = Reference(result.value, result.error, "runs")
        if reference is None:
            return numbers
        numbers |= {"reference": reference.value, "reference_error": reference.accuracy}
        numbers |= (
            self._rms(result, reference)
            if isinstance(result, Runs)
            else {"error": reference.error_of(result.value)}
        )
        numbers["relative_error"] = reference.relative(numbers["error"])
        if not numbers.get("from_spread") and is_swamped(
            numbers["error"], reference.value, reference.accuracy
        ):
            self.notes["swamped"] = (
                "An error too small to tell from the integral's own is shown as an upper bound."
            )
        if numbers["relative_error"] is None:
            self.notes["zero"] = "The integral cannot be told from zero, so errors are absolute."
        return numbers

    def _rms(self, runs: Runs, reference: Reference) -> dict[str, Any]:
        """The runs are unbiased, so their spread stands in for a rough reference that agrees with them."""
        rms = rms_error(runs.values, reference.value)
        doubt = reference.accuracy + ROUNDING * abs(reference.value)
        agrees = reference.error_of(runs.value) <= doubt + _DISAGREEMENT * (runs.error or 0)
        if reference.source == "given" and not agrees and len(runs.values) >= 8:
            self.notes["disagrees"] = "Some runs agree with each other far better than with that reference."
        too_rough = reference.source == "runs" or is_swamped(rms.error, reference.value, reference.accuracy)
        if not (too_rough and agrees and runs.error):
            return rms._asdict()
        self.notes["spread"] = (
            "Where the integral is not known well enough, the RMS error is the runs' standard deviation."
        )
        return rms_error(runs.values)._asdict() | {"from_spread": True}

    def _extrapolated(self, entry: ScheduledPoint) -> dict[str, Any]:
        """Times in proportion to the work, from the longest sum of this curve that was timed."""
        if entry.task.curve not in self._longest:
            return {}
        work, result = self._longest[entry.task.curve]
        factor = mp.mpf(entry.work) / work
        times = {name: as_real(factor * getattr(result, name)) for name in ("seconds", "cpu_seconds")}
        return {**times, "nodes": entry.task.nodes, "method": "direct", "extrapolated": True}

    def _refused(self, entry: ScheduledPoint, error: InputError) -> dict[str, Any]:
        self.refusals.append(error)
        name = entry.task.curve.name
        if name.endswith("iterated") and isinstance(error, MethodError):
            return {}
        place = f"{self._against} = {format_integer(getattr(entry.member, self._against))}"
        if not any(note.endswith(str(error)) for note in self.notes.values()):
            self.notes.setdefault(name, f"{name} at {place}: {error}")
        return {"note": str(error)}

    def _reference(self, integrand: Integrand) -> Reference | None:
        if integrand.d not in self._references:
            found = attempt(lambda: reference_for(integrand, self._reference_seconds))
            if isinstance(found, InputError):
                self._references[integrand.d] = None
                self._lacking[integrand.d] = found
                dimensions, first = ", ".join(map(str, self._lacking)), next(iter(self._lacking.values()))
                advice = "" if isinstance(first, NotFiniteError) else f" {MORE_TIME}"
                lack = "No errors can be measured" if self._row_type is Point else "There is no reference"
                self.notes["failed"] = f"{lack} at d = {dimensions}. {first}{advice}"
            else:
                self._references[integrand.d] = found
                self._describe(found, integrand.d)
        return self._references[integrand.d]

    def _describe(self, reference: Reference, d: int) -> None:
        if reference.source != "quad":
            return
        size = " ± ".join(with_error(reference.value, reference.accuracy))
        which = "" if self._against == "d" else f", {size}"
        self.notes["quad"] = f"Errors are measured from the integral by quad{which}."
        if reference.is_rough:
            example = f": at d = {d} it is {size}" if self._against == "d" else ""
            self.notes.setdefault("rough", f"That integral is uncertain{example}. {MORE_TIME}")
