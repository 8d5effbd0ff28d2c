"""A rule's value for an integrand, by the method that is named or the quickest one."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import InputError, MethodError, NotFiniteError, TooCostlyError
from mdilr_explorer.core.integers import parse_integer, quoted
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.limits import Progress, bounded, checkpoint, current
from mdilr_explorer.core.reals import format_seconds
from mdilr_explorer.core.seeds import Seed, random_generator
from mdilr_explorer.integrand.callables.user_code import may_keep_records
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand, as_integrand
from mdilr_explorer.lattice.points import checked_tent
from mdilr_explorer.lattice.rank1 import Lattice, checked_lattice

from . import RULES
from .direct import direct_mean, direct_seconds, node_count
from .direct.failure import not_finite
from .direct.streaming import too_long
from .direct.summands import summand_of
from .mdi import costs
from .mdi.planner import Planner
from .plan import Plan, iterate, refusal
from .result import Result, real_array, rule_result

if TYPE_CHECKING:
    from mdilr_explorer.integrand.entries import Entries

    from .quad.domain import Domain

METHODS = ("auto", "mdi", "direct", "symbolic")
# With method="auto", a Python function is not read if a direct sum takes no longer than this.
_QUICK_FUNCTION_SECONDS = 1.0
# Nor is it read or timed on so few nodes.
_FEW_NODES = 2**12
# A function under a distribution, or with several values, is read only for a sum with more coordinates.
_MANY_COORDINATES = 10**7
_MOVED = "The lattice was moved by a fraction of its step, so that no point is mapped to infinity."


@isolated
def integrate(
    f: Any,
    lattice: Lattice,
    *,
    rule: str = "lattice",
    method: str = "auto",
    bounds: Any = None,
    shifts: int | None = None,
    seed: Seed = None,
    tent: bool = False,
    m: int = 1,
    max_seconds: float | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
    vectorized: bool = True,
    distribution: Any = None,
) -> Result:
    """Apply a lattice rule, or one of the grid rules made from it, to an integrand.

    Parameters
    ----------
    f : str, catalogue entry, SymPy expression or callable
        A formula such as "exp(-sum(x[i]^2))", a catalogue entry or its name, a SymPy expression in x1…xd,
        or a Python function. That maps an (m, d) array of points to m values, or takes one array for each
        axis. The values may be complex or arrays. Its formula is read if dimension iteration needs it.
    lattice : Lattice
        The lattice, which also sets the dimension d.
    rule : {"lattice", "completed", "improved"}, default "lattice"
        The nodes. "lattice" takes the n lattice points. "completed" adds the ghosts, the points outside the
        cube that complete the lattice's grid. "improved" takes the cell centres of that grid.
    method : {"auto", "mdi", "direct", "symbolic"}, default "auto"
        How the nodes are summed, which changes the time and not the value. "mdi" is dimension iteration,
        "direct" visits every node, and "symbolic" is dimension iteration on symbolic expressions, as in the
        paper. "auto" takes whichever of the first two it estimates to be quicker.
    bounds : (low, high) or sequence of d such pairs, optional
        The box of integration: one interval for all axes, or one for each. The default is the unit cube.
    shifts : int, optional
        Average the lattice rule over this many random shifts, at least 2, and report a standard error.
    seed : int or numpy.random.Generator, optional
        The seed of the shifts. Without it, they differ from call to call.
    tent : bool, default False
        Fold the points by x → 1 − |2x − 1|. Like `shifts`, it needs rule="lattice" and a direct sum.
    m : {1, 2, 3}, default 1
        The number of axes that are summed in each step of method="symbolic".
    max_seconds : float, optional
        Refuse work that is estimated to take longer. The default is 300.
    executor : concurrent.futures.Executor, optional
        Where to run the blocks of a direct sum, such as a process pool or a cluster.
    progress : bool or callable, optional
        True shows a progress bar. A function is called from time to time with the fraction that is done.
    vectorized : bool, default True
        False says that the Python function f takes one point a call.
    distribution : SciPy distribution, list of d, or str, optional
        Estimate the expectation of f, as `quad` does, from the nodes' quantiles. Without `shifts`, a lattice
        whose origin would go to infinity is first moved by half a step.

    Returns
    -------
    Result
        The rule's value, with its error if that is known.

    Raises
    ------
    InputError
        If an argument is invalid, f is not finite at a node, the method does not apply, or the work would
        pass the limits on time or memory.

    See Also
    --------
    plan : Shows how dimension iteration would sum a rule.
    quad : The integral itself, to a tolerance.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> round(mx.integrate("x1 + x2", mx.korobov(n=5, a=2, d=2)).value, 12)
    0.8

    Dimension iteration sums a grid of 10^100 nodes without visiting them:

    >>> result = mx.integrate("sum(x[i]^2)", mx.korobov(10**100, 10, 100), rule="improved")
    >>> round(result.value, 10), result.method
    (33.25, 'mdi')
    """
    domain = None
    if distribution is not None:
        from .quad.domain import Domain

        domain = Domain(bounds, distribution, checked_lattice(lattice).d)
    integrand = _checked_integrand(f, lattice, rule, domain.trial_box if domain else bounds, vectorized)
    _require_choice("method", method, METHODS)
    tent, m = checked_tent(tent), parse_integer(m, "m", least=1, most=3)
    if shifts is not None or tent:
        _require_plain_lattice(rule, method)
        method = "direct"
    if m != 1 and method != "symbolic":
        raise InputError('m is the number of axes in a symbolic step. Add method="symbolic", or leave m out.')
    node_count(lattice, rule)
    with bounded(seconds=max_seconds, progress=progress):
        job = _Job(lattice, rule, method, shifts, seed, tent, m, executor, domain)
        if integrand.function is None:
            result = job.of_scalar(integrand)
        else:
            from mdilr_explorer.integrand.entries import with_entries

            result = with_entries(integrand, lambda: job.of_scalar(integrand), job.of_entries)
    if domain is None or domain.measure is None:
        return result
    return replace(result, bounds=tuple(map(tuple, domain.limits)), distribution=domain.measure.label)


@dataclass(frozen=True)
class _Job:
    """The arguments of `integrate`, but for the integrand."""

    lattice: Lattice
    rule: str
    method: str
    shifts: int | None
    seed: Seed
    tent: bool
    m: int
    executor: Executor | None
    domain: Domain | None

    def of_scalar(self, integrand: Integrand) -> Result:
        try:
            return self._summed(integrand)
        except NotFiniteError as failure:
            if self.domain is None or self.domain.measure is None or failure.point is None:
                raise
            # The sum has run over probabilities, and the user thinks in the variables themselves.
            axes = self.domain.measure.quantile_axes(self.domain.ranges)
            raise not_finite(axes.limit_points(np.array([failure.point]))[0], failure.value, "") from None

    def _summed(self, integrand: Integrand) -> Result:
        lattice, rule, method, stopwatch = self.lattice, self.rule, self.method, Stopwatch()
        nodes, shift = node_count(lattice, rule), self._fixed_shift()
        if self.domain is not None:
            needs_formula = method == "mdi" or (method == "auto" and nodes * lattice.d > _MANY_COORDINATES)
            integrand = self._in_quantiles(_read(integrand) if needs_formula else integrand)
            method = "direct" if shift or (integrand.tree is None and method == "auto") else method
        elif integrand.function is not None:
            integrand, method = _prepared_function(integrand, lattice, rule, method)
        if self.shifts is not None:
            return _shifted(_as_given(integrand), lattice, self.shifts, self.seed, self.tent, self.executor)
        if method == "symbolic":
            from .symbolic import symbolic_mean

            mean = symbolic_mean(integrand, lattice, rule, self.m)
            return rule_result(integrand, mean, rule, method, nodes, stopwatch)
        if method != "direct" and (
            result := _iterated(integrand, lattice, rule, method, self.executor, stopwatch)
        ):
            return result
        mean = direct_mean(
            _as_given(integrand), lattice, rule, shift=shift, tent=self.tent, executor=self.executor
        )
        note = integrand.unread and f"The function was summed point by point, since {integrand.unread}."
        note = _MOVED if shift else note
        return rule_result(integrand, mean, rule, "direct", nodes, stopwatch, note=note)

    def of_entries(self, entries: Entries) -> Result:
        """The entries share their points in a direct sum over a lattice. Otherwise each has its own sum."""
        from .quad.shifts import MAX_SHIFTS, function_means, random_shifts

        lattice, stopwatch = self.lattice, Stopwatch()
        is_small = self.method == "auto" and lattice.n * lattice.d <= _MANY_COORDINATES
        if self.rule != "lattice" or not (is_small or self.method == "direct"):
            results = [self.of_scalar(part) for part in entries.parts(read=self.method != "direct")]
            seconds, cpu_seconds = stopwatch.read()
            value = entries.assembled([each.value for each in results])
            slowest = max(results, key=lambda each: each.method == "direct")
            return replace(slowest, value=value, seconds=seconds, cpu_seconds=cpu_seconds)
        whole = entries.whole if self.domain is None else self._in_quantiles(entries.whole)
        moves = np.full((1, lattice.d), self._fixed_shift() or 0.0)
        if self.shifts is not None:
            count = parse_integer(self.shifts, "shifts", least=2, most=MAX_SHIFTS)
            moves = random_shifts(lattice, count, random_generator(self.seed))
        if (
            seconds := len(moves) * direct_seconds(entries.part(0, read=False), lattice, "lattice")
        ) > current().seconds:
            raise too_long(len(moves) * lattice.n, seconds)
        means = function_means(partial(evaluate, whole), whole, lattice, moves, tent=self.tent)
        result = rule_result(whole, 0, "lattice", "direct", len(moves) * lattice.n, stopwatch)
        result = replace(result, value=entries.assembled(whole.volume * means.mean(0)))
        if self.shifts is None:
            return replace(result, note=_MOVED if moves.any() else None)
        errors = means.std(0, ddof=1) / np.sqrt(len(moves)) + whole.precision * np.abs(means).mean(0)
        replicates = entries.function.assembled(float(whole.volume) * means)
        error = abs(entries.assembled(whole.volume * errors))
        return replace(result, error=error, error_kind="standard error", replicates=replicates)

    def _in_quantiles(self, integrand: Integrand) -> Integrand:
        domain = self.domain
        assert domain is not None
        assert domain.measure is not None
        if domain.sign != 1 or domain.region is not None:
            raise InputError("A rule needs numbers as bounds, with low < high and some probability between.")
        if self.rule == "completed" or self.method == "symbolic":
            raise InputError(
                'A distribution goes with neither rule="completed", whose ghosts are no probabilities, nor '
                'method="symbolic".'
            )
        mapped = domain.measure.quantile_axes(domain.ranges).substituted(integrand)
        if self.method == "mdi" and mapped.tree is None:
            need = "a formula" if domain.measure.is_independent else "independent variables"
            raise MethodError(f'Dimension iteration under a distribution needs {need}. Try method="direct".')
        if self.method == "mdi" and self._fixed_shift():
            raise MethodError(
                'Dimension iteration under a distribution with an infinite range needs rule="improved", '
                'since the lattice point 0 stands for infinity. Or try method="direct".'
            )
        return mapped

    def _fixed_shift(self) -> float | None:
        """The shift that keeps the points of an unshifted lattice from being mapped to infinity."""
        if self.domain is None or self.shifts is not None or self.rule != "lattice":
            return None
        return 1 / ((4 if self.tent else 2) * self.lattice.n) if self.domain.ranges.is_open.any() else None


@isolated
def plan(
    f: Any, lattice: Lattice, *, rule: str = "lattice", bounds: Any = None, vectorized: bool = True
) -> Plan:
    """Find how dimension iteration would sum a rule, without running it.

    Parameters
    ----------
    f : str, catalogue entry, SymPy expression or callable
        The integrand, as for `integrate`. The plan of a Python function shows the formula that was read.
    lattice : Lattice
        The lattice, which also sets the dimension d.
    rule : {"lattice", "completed", "improved"}, default "lattice"
        The nodes, as for `integrate`. The first two need n = k·a^(d−1) + c with c = −1, 0 or 1.
    bounds : (low, high) or sequence of d such pairs, optional
        The box of integration: one interval for all axes, or one for each. The default is the unit cube.
    vectorized : bool, default True
        False says that the Python function f takes one point a call, and returns one number.

    Returns
    -------
    Plan
        The plan of `integrate(..., method="mdi")`. Print it, or call its `run` method.

    Raises
    ------
    InputError
        If an argument is invalid, or dimension iteration cannot sum this integrand on this rule.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> plan = mx.plan("max(x[i])", mx.korobov(10**20, 10, 20), rule="improved")
    >>> for step in plan.steps:
    ...     print(step)
    Read the formula as one term.
    Over 20 axes: carry one weight for each level of the max.
    Every step is exact but for rounding.

    >>> import numpy as np
    >>> c = np.linspace(1, 2, 20)
    >>> print(mx.plan(lambda x: np.cos(x @ c), mx.korobov(10**20, 10, 20), rule="improved").steps[0])
    Read the function as cos(sum(a[i]*x[i], i=1..d)), with a = (1, 1.053, 1.105, 1.158, …).
    """
    integrand = _checked_integrand(f, lattice, rule, bounds, vectorized)
    try:
        return Plan(Planner(_read(integrand), lattice, rule))
    except (MethodError, TooCostlyError) as failure:
        raise refusal(failure, rule) from None


def _read(integrand: Integrand) -> Integrand:
    """The integrand with its Python function's formula, if it has a function and that can be read."""
    if integrand.function is None:
        return integrand
    from mdilr_explorer.integrand.from_python.reading import with_reading  # Formulas need not load it.

    return with_reading(integrand)


def _as_given(integrand: Integrand) -> Integrand:
    """The integrand without a reading, so that a direct sum calls the function itself."""
    return integrand if integrand.function is None else replace(integrand, tree=None)


def _prepared_function(
    integrand: Integrand, lattice: Lattice, rule: str, method: str
) -> tuple[Integrand, str]:
    """A Python function, read if the method needs that, and the method, which "auto" may have become.

    A function that counts or records its calls gets no extra call in a direct sum, not even a check.
    """
    assert integrand.function is not None
    if method not in ("auto", "direct"):
        return _read(integrand), method
    given, nodes = replace(integrand, tree=None, unread=None), node_count(lattice, rule)
    probes = integrand.function.probes_left
    if keeps_records := may_keep_records(integrand.function.original):
        integrand.function.probes_left = 0
    if method == "direct" or nodes <= _FEW_NODES:
        return given, "direct"
    quick = min(_QUICK_FUNCTION_SECONDS, current().seconds)
    # Timing takes calls too, so for such a function the time is guessed from the number of coordinates.
    if keeps_records and nodes < quick * 1e9 / summand_of(given).nanoseconds():
        return given, "direct"
    if direct_seconds(given, lattice, rule) <= quick:
        return given, "direct"
    integrand.function.probes_left = probes
    return _read(integrand), method


def _iterated(
    integrand: Integrand,
    lattice: Lattice,
    rule: str,
    method: str,
    executor: Executor | None,
    stopwatch: Stopwatch,
) -> Result | None:
    """The result by dimension iteration, or None if method="auto" should use a direct sum instead."""
    direct = float("inf")
    if method == "auto":
        direct = direct_seconds(_as_given(integrand), lattice, rule)
        if direct < costs.BRIEF_DIRECT_SECONDS:
            return None
    try:
        return iterate(Planner(integrand, lattice, rule, direct), stopwatch)
    except NotFiniteError:
        # A function may be finite where its formula is not, as after an overflow. It has the last word.
        if integrand.function is not None and direct <= current().seconds:
            return None
        raise
    except (MethodError, TooCostlyError) as failure:
        checkpoint()
        if method == "mdi":
            raise refusal(failure, rule) from None
        if direct <= current().seconds or executor is not None:
            return None
        raise TooCostlyError(
            f"Dimension iteration cannot sum this integrand: {failure}. A direct sum would take about "
            f"{format_seconds(direct)}, past the bound of {format_seconds(current().seconds)}. "
            "Use a smaller n, or raise max_seconds."
        ) from None


def _shifted(
    integrand: Integrand,
    lattice: Lattice,
    shifts: int,
    seed: Seed,
    tent: bool,
    executor: Executor | None,
) -> Result:
    """The lattice rule averaged over random shifts, with its standard error."""
    from .quad.shifts import shifted_mean

    shifts, stopwatch = parse_integer(shifts, "shifts", least=2), Stopwatch()
    mean, error, means = shifted_mean(integrand, lattice, shifts, seed, tent, executor)
    result = rule_result(integrand, mean, "lattice", "direct", shifts * lattice.n, stopwatch, error=error)
    volume = integrand.volume
    return replace(result, replicates=real_array([volume * each for each in means]))


def _checked_integrand(f: Any, lattice: Lattice, rule: str, bounds: Any, vectorized: bool) -> Integrand:
    checked_lattice(lattice)
    _require_choice("rule", rule, RULES)
    return as_integrand(f, lattice.d, bounds, vectorized=vectorized)


def _require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"There is no {name} {quoted(value)}. Choose one of: {', '.join(choices)}.")


def _require_plain_lattice(rule: str, method: str) -> None:
    if rule != "lattice":
        raise InputError(f'Shifts and the tent transform apply to rule="lattice" only; got rule="{rule}".')
    if method not in ("auto", "direct"):
        raise MethodError(
            f'Shifted or folded points have no grid for method="{method}". Use method="direct".'
        )
