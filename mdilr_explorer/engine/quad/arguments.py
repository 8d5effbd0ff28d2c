"""The ways to give `quad` its integrand, and the checks of its simple arguments."""

from __future__ import annotations

import inspect
import sys
from functools import partial
from numbers import Real as RealNumber
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import checked_dimension, quoted
from mdilr_explorer.integrand.integrand import Integrand

from .estimates import AccuracyGoal
from .routes import METHODS


def goal_of(rtol: Any, atol: Any) -> AccuracyGoal:
    for name, value in (("rtol", rtol), ("atol", atol)):
        number: Any = value.item() if isinstance(value, np.generic) else value
        is_real: bool = isinstance(number, RealNumber) and not isinstance(number, bool)
        if not (is_real and 0 <= number <= sys.float_info.max):
            raise InputError(
                f"{name} must be a number that is not negative, such as 1e-8; got {quoted(value)}."
            )
    if not (rtol or atol):
        raise InputError("rtol and atol are both zero, which no sum can meet. Try rtol=1e-10.")
    return AccuracyGoal(float(rtol), float(atol))


def check_method(method: Any) -> None:
    if not isinstance(method, str) or method not in ("auto", *METHODS):
        raise InputError(f"There is no method {quoted(method)}. Choose one of: auto, {', '.join(METHODS)}.")


def unpacked(f: Any, d: Any, bounds: Any) -> tuple[Any, int, Any]:
    """The integrand, the dimension and the limits. A SymPy integral has its own, and an `Integrand` a box."""
    # An object cannot be SymPy's unless SymPy is loaded.
    if "sympy" not in sys.modules or not isinstance(f, sys.modules["sympy"].Integral):
        if d is None:
            raise InputError('quad needs d, the number of variables, as in quad("x1*x2", 2).')
        d = checked_dimension(d)
        if bounds is None and isinstance(f, Integrand) and f.d == d:
            bounds = np.column_stack((f.lower, f.upper))
        return f, d, bounds
    limits = f.limits[::-1]
    if any(len(limit) < 3 for limit in limits):
        raise InputError(
            "Each variable of the SymPy integral needs two limits, as in Integral(f, (x, 0, 1))."
        )
    if bounds is not None or (d is not None and checked_dimension(d) != len(limits)):
        raise InputError(
            f"This SymPy integral has {len(limits)} variables and its own limits. Leave out d and bounds."
        )
    if free := sorted(map(str, f.free_symbols)):
        raise InputError(
            f"The SymPy integral depends on {', '.join(free)}. Give each a value with subs. The limits of a "
            "variable may use only the variables that follow it in the integral."
        )
    names = {limit[0]: sys.modules["sympy"].Symbol(f"x{axis}") for axis, limit in enumerate(limits, 1)}
    return (
        f.function.xreplace(names),
        len(limits),
        [[end.xreplace(names) for end in limit[1:]] for limit in limits],
    )


def with_arguments(f: Any, args: Any) -> Any:
    """The function with `args` after its variables, as SciPy passes them."""
    if isinstance(args, tuple) and not args:
        return f
    args = args if isinstance(args, tuple) else (args,)
    if not callable(f) or hasattr(f, "free_symbols"):
        raise InputError("args are for a Python function. Write the numbers into a formula itself.")
    bound = partial(_with_trailing, f, args)  # The reader of functions looks inside a partial.
    try:
        signature = inspect.signature(f)
    except (TypeError, ValueError):  # Some built-in functions have no signature.
        return bound
    positional = [
        p for p in signature.parameters.values() if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)
    ]
    if not any(p.kind is p.VAR_POSITIONAL for p in signature.parameters.values()):
        if len(positional) <= len(args):
            raise InputError(
                f"The function takes {len(positional)} arguments, which leaves none for x beside args."
            )
        variables = max(sum(p.default is p.empty for p in positional) - len(args), 1)
        bound.__signature__ = inspect.Signature(positional[:variables])  # type: ignore[attr-defined]
    return bound


def _with_trailing(f: Any, args: tuple[Any, ...], *variables: Any) -> Any:
    return f(*variables, *args)
