"""A rule's value for an integrand, by the method that is named or the quickest one."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import InputError, MethodError, TooCostlyError
from mdilr_explorer.core.integers import parse_integer, quoted
from mdilr_explorer.core.limits import bounded, checkpoint, current
from mdilr_explorer.core.reals import format_seconds
from mdilr_explorer.integrand.integrand import Integrand, as_integrand
from mdilr_explorer.lattice.rank1 import Lattice

from . import RULES
from .direct import direct_mean, direct_seconds, node_count
from .mdi.planner import Planner
from .plan import Plan, iterate, refusal
from .result import Result, rule_result

METHODS = ("auto", "mdi", "direct", "symbolic")
# A direct sum this short is over before a plan could be made.
_BRIEF_SECONDS = 1e-3


def integrate(
    f: Any,
    lattice: Lattice,
    *,
    rule: str = "lattice",
    method: str = "auto",
    bounds: Any = None,
    shifts: int | None = None,
    seed: int | None = None,
    tent: bool = False,
    m: int = 1,
    max_seconds: float | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], object] | None = None,
) -> Result:
    """Apply a rule to f: a formula, a catalogue entry, a SymPy expression or a function of an (m, d) array.

    `rule` is "lattice", "completed" or "improved". `method` is "auto", "mdi", "direct" or "symbolic": it
    changes the time and not the value. `bounds` is one (low, high) pair, or a pair for each axis.

    `shifts` averages the lattice rule over random shifts drawn from `seed`, and gives a standard error.
    `tent` folds the points by x → 1 − |2x − 1|. `m` is the number of axes in a symbolic step. Work estimated
    at over `max_seconds` (300) is refused. A direct sum runs on `executor` if one is given, and `progress`
    is called with the fraction done.
    """
    integrand = _checked(f, lattice, rule, bounds)
    _require_choice("method", method, METHODS)
    if shifts is not None or tent:
        _require_plain_lattice(rule, method)
        method = "direct"
    if m != 1 and method != "symbolic":
        raise InputError('m is the number of axes in a symbolic step. Add method="symbolic", or leave m out.')
    nodes = node_count(lattice, rule)
    with bounded(seconds=max_seconds, progress=progress):
        if shifts is not None:
            return _shifted(integrand, lattice, shifts, seed, tent, executor)
        if method == "symbolic":
            from .symbolic import symbolic_mean

            stopwatch = Stopwatch()
            mean = symbolic_mean(integrand, lattice, rule, parse_integer(m, "m", least=1, most=3))
            return rule_result(integrand, mean, rule, method, nodes, stopwatch)
        stopwatch = Stopwatch()
        if method != "direct" and (
            result := _iterated(integrand, lattice, rule, method, executor, stopwatch)
        ):
            return result
        mean = direct_mean(integrand, lattice, rule, tent=bool(tent), executor=executor)
        return rule_result(integrand, mean, rule, "direct", nodes, stopwatch)


def plan(f: Any, lattice: Lattice, *, rule: str = "lattice", bounds: Any = None) -> Plan:
    """How `integrate(..., method="mdi")` would go about it. Print the plan, or `run()` it."""
    integrand = _checked(f, lattice, rule, bounds)
    try:
        return Plan(Planner(integrand, lattice, rule))
    except (MethodError, TooCostlyError) as failure:
        raise refusal(failure, rule) from None


def _iterated(
    integrand: Integrand,
    lattice: Lattice,
    rule: str,
    method: str,
    executor: Executor | None,
    stopwatch: Stopwatch,
) -> Result | None:
    """None where "auto" does better with a direct sum."""
    direct = float("inf")
    if method == "auto":
        if integrand.tree is None:
            return None
        direct = direct_seconds(integrand, lattice, rule)
        if direct < _BRIEF_SECONDS:
            return None
    try:
        return iterate(Planner(integrand, lattice, rule, direct), stopwatch)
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
    seed: int | None,
    tent: bool,
    executor: Executor | None,
) -> Result:
    from .quad.sampling import shifted_mean

    shifts, stopwatch = parse_integer(shifts, "shifts", least=2), Stopwatch()
    mean, error = shifted_mean(integrand, lattice, shifts, seed, bool(tent), executor)
    return rule_result(integrand, mean, "lattice", "direct", shifts * lattice.n, stopwatch, error=error)


def _checked(f: Any, lattice: Lattice, rule: str, bounds: Any) -> Integrand:
    if not isinstance(lattice, Lattice):
        raise InputError(
            f"The second argument must be a lattice, such as korobov(n=81, a=7, d=2); got {quoted(lattice)}."
        )
    _require_choice("rule", rule, RULES)
    return as_integrand(f, lattice.d, bounds)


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
