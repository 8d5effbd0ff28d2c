"""A plan for dimension iteration, which can be read before it runs."""

from collections import Counter
from dataclasses import replace
from html import escape
from typing import Any

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import MethodError, TooCostlyError
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.limits import Progress, bounded
from mdilr_explorer.core.reals import format_real, format_seconds, mp
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.from_python.formula.text import described
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice

from .crossings.record import Crossings
from .crossings.watched import Recorder
from .direct import node_count
from .mdi.planner import ACCURACY, Planner
from .mdi.watching import watched_by
from .result import Result, rule_result

_MOST_LINES = 8


def refusal(failure: MethodError | TooCostlyError, rule: str) -> MethodError | TooCostlyError:
    """The planner's bare reason for a failure, made into a full message with a remedy."""
    remedy = 'Use method="direct" on a smaller lattice' + (
        "" if rule == "improved" else ', or rule="improved"'
    )
    return type(failure)(f"Dimension iteration cannot sum this integrand: {failure}. {remedy}.")


def _roughly(count: int) -> str:
    return f"{round(count, 2 - len(str(count))):,}" if count < 10**9 else mp.nstr(mp.mpf(count), 2)


@isolated
class Plan:
    """How dimension iteration will sum a rule. `plan` makes one, and printing it shows the steps and costs.

    Attributes
    ----------
    steps : tuple of str
        The plan in sentences.
    cost, direct_cost : int
        Rough counts of arithmetic operations, for the plan and for a sum that visits every node.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> plan = mx.plan("prod(2*x[i])", mx.korobov(10**20, 10, 20), rule="improved")
    >>> plan.steps[1]
    'Over 20 axes: multiply the sums along the axes: one number is carried.'
    """

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        tree, function = planner.integrand.tree, planner.integrand.function
        self._reading = None if tree is None or function is None else described(tree)

    def __reduce__(self) -> tuple[Any, ...]:
        """A plan holds closures, so it is pickled as its request and made again. A reading is a formula."""
        planner = self._planner
        integrand = replace(planner.integrand, function=None)
        return _planned_again, (integrand, planner.lattice, planner.rule, self._reading)

    @property
    def steps(self) -> tuple[str, ...]:
        """The plan in sentences. The last says whether it is exact, or is refined until it is accurate.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> plan = mx.plan("prod(2*x[i])", mx.korobov(10**20, 10, 20), rule="improved")
        >>> plan.steps[-1]
        'Every step is exact but for rounding.'
        """
        candidate = self._planner.candidate
        term_sum = candidate.term_sum
        counts = Counter(part.best.description for parts in term_sum.parts for part in parts)
        axes: dict[str, int] = {}
        for part in (part for parts in term_sum.parts for part in parts):
            axes[part.best.description] = max(axes.get(part.best.description, 0), len(part.axes))
        terms = len(term_sum.terms)
        lines = [f"Read the formula as {'one term' if terms == 1 else f'a sum of {terms:,} terms'}."]
        if self._reading is not None:
            lines.insert(0, f"Read the function as {self._reading}.")
        for description, times in list(counts.items())[:_MOST_LINES]:
            over = "one axis" if axes[description] == 1 else f"{axes[description]:,} axes"
            start = f"Over {over}" if times == 1 else f"{times:,} times, over up to {over}"
            lines.append(f"{start}: {description}.")
        if len(counts) > _MOST_LINES:
            lines.append(f"{len(counts) - _MOST_LINES:,} more steps of these kinds.")
        if candidate.sequence.remark:
            lines.append(candidate.sequence.remark)
        checked = f"Refine until the sum is good to {ACCURACY:g}, or else refuse it."
        return (*lines, checked if candidate.approximate else "Every step is exact but for rounding.")

    @property
    def cost(self) -> int:
        """A rough count of the plan's arithmetic operations.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> plan = mx.plan("prod(2*x[i])", mx.korobov(10**20, 10, 20), rule="improved")
        >>> plan.cost
        200
        """
        return max(
            1, round(self._planner.candidate.cost_factor * self._planner.candidate.term_sum.operations)
        )

    @property
    def direct_cost(self) -> int:
        """A rough count of the operations of a direct sum, which evaluates f at every node.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> plan = mx.plan("prod(2*x[i])", mx.korobov(10**20, 10, 20), rule="improved")
        >>> plan.direct_cost > 10**20
        True
        """
        planner = self._planner
        assert planner.integrand.tree is not None
        each = unrolled_size(planner.integrand.tree, planner.integrand.d)
        return node_count(planner.lattice, planner.rule) * int(each)

    def run(self, *, max_seconds: float | None = None, progress: Progress = None) -> Result:
        """Carry out the plan. If an approximate step does not converge, the next best plan takes over.

        Parameters
        ----------
        max_seconds : float, optional
            The limit on the time of the run. The default is 300.
        progress : bool or callable, optional
            True shows a progress bar. A function is called with the fraction that is done.

        Returns
        -------
        Result
            The rule's value, as from `integrate(..., method="mdi")`.

        Raises
        ------
        InputError
            If no plan reaches the accuracy within the limits, or f is not finite at a node.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> plan = mx.plan("sum(x[i])", mx.korobov(10**20, 10, 20), rule="improved")
        >>> round(plan.run().value, 10)
        10.0
        """
        with bounded(seconds=max_seconds, progress=progress):
            try:
                return iterate(self._planner, Stopwatch())
            except (MethodError, TooCostlyError) as failure:
                raise refusal(failure, self._planner.rule) from None

    def _heading(self) -> str:
        return f"Dimension iteration for the {self._planner.rule} rule, d = {self._planner.integrand.d:,}"

    def _costs(self) -> str:
        cost, direct = _roughly(self.cost), _roughly(self.direct_cost)
        seconds = format_seconds(self._planner.candidate.seconds)
        return f"Cost: about {cost} operations (an estimated {seconds}). A direct sum: about {direct}."

    def __repr__(self) -> str:
        steps = (f"  {k}. {step}" for k, step in enumerate(self.steps, 1))
        return "\n".join((self._heading(), *steps, self._costs()))

    def _repr_html_(self) -> str:
        steps = "".join(f"<li>{escape(step)}</li>" for step in self.steps)
        return f"<p><b>{self._heading()}</b></p><ol>{steps}</ol><p>{self._costs()}</p>"


@isolated
def _planned_again(integrand: Integrand, lattice: Lattice, rule: str, reading: str | None) -> Plan:
    plan = Plan(Planner(integrand, lattice, rule))
    plan._reading = reading
    return plan


def run_watched(plan: Plan) -> tuple[Result, Crossings]:
    """Run the plan, and record what it carries across each cut."""
    recorder = Recorder(plan._planner)
    with watched_by(recorder):
        result = plan.run()
    return result, recorder.crossings()


def iterate(planner: Planner, stopwatch: Stopwatch) -> Result:
    """Run the planner's best candidate, and wrap the mean that it gives in a `Result`."""
    mean, integrand = planner.mean(), planner.integrand
    note = None
    if mean.error > ACCURACY * abs(mean.value):
        error = format_real(mean.error * integrand.volume, 1)
        note = f"The terms cancel, so the value is good only to ±{error}."
    nodes = node_count(planner.lattice, planner.rule)
    return rule_result(integrand, mean.value, planner.rule, "mdi", nodes, stopwatch, note=note)
