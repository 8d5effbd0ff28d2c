"""`mdilr-explorer integrate`: a rule's value for a formula, or the integral itself."""

from __future__ import annotations

import argparse
import json
import math
from typing import TYPE_CHECKING, Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import integer_text, parse_integer, quoted
from mdilr_explorer.engine import RULES

from .cluster import add_scheduler_option, executor_from
from .options import ProgressLine, add_lattice_options, lattice_from

if TYPE_CHECKING:
    from mdilr_explorer.engine.plan import Plan
    from mdilr_explorer.engine.result import Result

SUMMARY = "Apply a lattice rule to a formula or, given only --d, find its integral."

_RULE_OPTIONS = ("rule", "m", "shifts", "tent", "plan", "scheduler")
_INTEGRAL_OPTIONS = ("rtol", "atol")
_RUN_OPTIONS = ("m", "shifts", "seed", "tent", "scheduler", "distribution")
_RULE_METHODS = ("direct", "symbolic")
_INTEGRAL_METHODS = ("convolution", "cubature", "tt-cross", "qmc")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("formula", help="such as 'exp(-sum(x[i]^2)/2)', or a name from the catalogue")
    add_lattice_options(parser)
    rule = parser.add_argument_group("with a lattice")
    rule.add_argument("--rule", choices=RULES, help="lattice by default")
    rule.add_argument("--m", help="the axes in one step of --method symbolic: 1, 2 or 3")
    rule.add_argument("--shifts", help="average over this many random shifts, and give a standard error")
    rule.add_argument(
        "--tent", action="store_true", default=None, help="fold the points by the tent transform"
    )
    rule.add_argument(
        "--plan", action="store_true", default=None, help="print the plan of dimension iteration, and stop"
    )
    integral = parser.add_argument_group("with --d and no lattice")
    integral.add_argument("--rtol", type=float, help="the relative tolerance (1e-10)")
    integral.add_argument("--atol", type=float, help="the absolute tolerance (0)")
    parser.add_argument(
        "--bounds",
        action="append",
        metavar="LOW,HIGH",
        help="the box, such as -1,1 or 0,2pi: once for all axes, or once for each. "
        "The integral itself also takes -inf,inf, and limits in the earlier variables, such as 0,1-x1",
    )
    parser.add_argument(
        "--distribution",
        metavar="TEXT",
        help="take the expectation under, say, 'normal(0, 1)' on all axes or 'normal(0, 1); gamma(2, 1)'. "
        "Outside --bounds, the formula then counts as 0",
    )
    parser.add_argument(
        "--method",
        choices=("auto", "mdi", *_RULE_METHODS, *_INTEGRAL_METHODS),
        metavar="NAME",
        help=f"auto (the default) or mdi; with a lattice also {', '.join(_RULE_METHODS)}; "
        f"without one also {', '.join(_INTEGRAL_METHODS)}",
    )
    parser.add_argument("--seed", help="makes random shifts repeatable")
    parser.add_argument("--max-seconds", type=float, metavar="S", help="refuse longer work (300)")
    add_scheduler_option(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    bounds = _bounds(arguments.bounds)
    if _given(arguments, "n", "a", "z", "vector"):
        reason = "belongs to the integral itself. Leave it out, or give only --d."
        _refuse(arguments, _INTEGRAL_OPTIONS, reason, _INTEGRAL_METHODS)
        if varying := [end for pair in bounds or () for end in pair if isinstance(end, str)]:
            raise InputError(
                f"With a lattice, a bound must be a finite number; got {quoted(varying[0])}. "
                "Give only --d for the integral over a region."
            )
        if arguments.plan:
            plan = _plan(arguments, bounds)
            print(json.dumps(_plan_fields(plan)) if arguments.json else plan)
            return 0
        result = _rule_value(arguments, bounds)
    elif arguments.d is not None:
        _refuse(arguments, _RULE_OPTIONS, "needs a lattice. Add one, such as --n 1021 --a 76.", _RULE_METHODS)
        result = _integral(arguments, bounds)
    else:
        raise InputError(
            "Give a lattice, such as --n 1021 --a 76 --d 2, or --d alone for the integral itself."
        )
    print(json.dumps(_result_fields(result), allow_nan=False) if arguments.json else result)
    return 0


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The options that were typed. The library has the defaults of the rest."""
    values = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    for name in values.keys() & {"m", "shifts", "seed"}:
        values[name] = parse_integer(values[name], f"--{name}")
    return values


def _refuse(
    arguments: argparse.Namespace, names: tuple[str, ...], reason: str, methods: tuple[str, ...] = ()
) -> None:
    if arguments.method in methods:
        raise InputError(f"--method {arguments.method} {reason}")
    for name in _given(arguments, *names):
        raise InputError(f"--{name} {reason}")


def _plan(arguments: argparse.Namespace, bounds: Any) -> Plan:
    from mdilr_explorer.core.limits import bounded
    from mdilr_explorer.engine.integrate import plan

    _refuse(arguments, _RUN_OPTIONS, "has no part in a plan. Leave it out, or leave out --plan.")
    if arguments.method not in (None, "auto", "mdi"):
        raise InputError("--plan shows the work of --method mdi. Leave out --method, or --plan.")
    with bounded(seconds=arguments.max_seconds):
        return plan(arguments.formula, lattice_from(arguments), bounds=bounds, **_given(arguments, "rule"))


def _rule_value(arguments: argparse.Namespace, bounds: Any) -> Result:
    from mdilr_explorer.engine.integrate import integrate

    if arguments.shifts is None:
        _refuse(arguments, ("seed",), "is for random shifts. Add --shifts 16, or leave it out.")
    lattice = lattice_from(arguments)
    options = _given(
        arguments, "rule", "method", "m", "shifts", "seed", "tent", "max_seconds", "distribution"
    )
    with executor_from(arguments) as executor, ProgressLine("Summing") as progress:
        return integrate(
            arguments.formula, lattice, bounds=bounds, executor=executor, progress=progress, **options
        )


def _integral(arguments: argparse.Namespace, bounds: Any) -> Result:
    from mdilr_explorer.engine.quad.integral import estimate

    options = _given(arguments, "rtol", "atol", "seed", "max_seconds", "method", "distribution")
    with ProgressLine("Integrating") as progress:
        d = parse_integer(arguments.d, "--d")
        return estimate(arguments.formula, d, bounds=bounds, progress=progress, **options)


def _bounds(texts: list[str] | None) -> list[list[float | str]] | None:
    return None if texts is None else list(map(_limits, texts))


def _limits(text: str) -> list[float | str]:
    from mdilr_explorer.integrand.typed_limits import read_limit, split_limits

    if (ends := split_limits(text)) is None:
        raise InputError(
            f"--bounds takes LOW,HIGH, such as -1,1; got {quoted(text)}. Repeat it to give each axis its own."
        )
    limits = []
    for end in ends:
        if (limit := read_limit(end)) is None:
            raise InputError(
                "A bound must be a finite number such as 2pi, inf, or a formula in the earlier variables "
                f"such as 1-x1; got {quoted(end)}."
            )
        limits.append(limit)
    return limits


def _result_fields(result: Result) -> dict[str, Any]:
    reals = ("value", "error", "relative_error", "exact", "seconds", "cpu_seconds")
    return {
        **{name: _real(getattr(result, name)) for name in reals},
        **{name: getattr(result, name) for name in ("error_kind", "rule", "method", "note", "status")},
        "nodes": _integer(result.nodes),
        "distribution": result.distribution,
    }


def _plan_fields(plan: Plan) -> dict[str, Any]:
    return {"steps": plan.steps, "cost": _integer(plan.cost), "direct_cost": _integer(plan.direct_cost)}


def _real(value: Any) -> float | str | None:
    """Text where a JSON reader would make 0 or infinity of a number."""
    from mdilr_explorer.core.reals import as_real, format_real

    if value is None:
        return None
    value = as_real(value)
    return value if isinstance(value, float) and math.isfinite(value) else format_real(value, 17)


def _integer(value: int) -> int | str:
    """Text where a JSON reader would round."""
    return value if value <= 2**53 else integer_text(value)
