"""Call the version, for stand-ins, of a library's function, and compare the two on real numbers."""

import inspect
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from mdilr_explorer.integrand.from_python.unreadable import ROUNDING, TINY, TOLERANCE, Unreadable

from .stand_in import StandIn, as_stand_in, with_numbers

# Whether a function is running on real numbers to have its library calls compared with their versions.
comparing: ContextVar[bool] = ContextVar("comparing", default=False)
_WITHOUT_EFFECT = ("check_finite", "overwrite_a", "overwrite_b", "assume_a", "subok", "casting", "device")


def call_version(name: str, original: Any, version: Callable[..., Any], arguments: Any, options: Any) -> Any:
    """Call a version with the arguments that were meant for the original, which may have more keywords."""
    for is_last in (False, True):
        try:
            return version(*arguments, **options)
        except TypeError as error:
            # Without a deeper frame, the arguments did not fit the version.
            if error.__traceback__ is None or error.__traceback__.tb_next is not None:
                raise
        if not is_last:
            arguments, options = _plain_arguments(original, arguments, options)
    given = ", ".join(f"{key}=" for key in options) or f"{len(arguments)} argument(s)"
    raise Unreadable(f"it calls {name} with {given}")


def _plain_arguments(function: Any, arguments: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The required arguments by position and the others by name, less those that change nothing."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # Some built-in functions have none.
        return arguments, options
    required: list[Any] = []
    named: dict[str, Any] = {}
    for name, value in signature.bind(*arguments, **options).arguments.items():
        parameter = signature.parameters[name]
        if parameter.kind is parameter.VAR_KEYWORD:
            named |= value
        elif parameter.default is parameter.empty:
            required += value if parameter.kind is parameter.VAR_POSITIONAL else [value]
        elif name not in _WITHOUT_EFFECT and not (
            type(value) is type(parameter.default) and value == parameter.default
        ):
            named[name] = value
    return required, named


def compare_version(
    name: str, original: Any, version: Callable[..., Any], arguments: Any, options: Any
) -> None:
    """While `comparing`, raise `Unreadable` unless a version agrees with the original on these numbers.

    Values at which the version leaves the range of floats are skipped, since a formula has no such limit.
    """

    def moved(factor: float) -> np.ndarray:
        varied = [
            u * factor if type(u) in (StandIn, np.float64) and u.dtype == float else u for u in arguments
        ]
        return np.ravel(original(*with_numbers(varied), **with_numbers(options)))

    if not comparing.get():
        return
    token = comparing.set(False)
    try:
        result = as_stand_in(call_version(name, original, version, arguments, options))
        values, *others = (moved(1 + step * ROUNDING) for step in (0, -2, -1, 1, 2))
    finally:
        comparing.reset(token)
    if result.numbers is None:  # The version only adds and multiplies along axes, as a norm does.
        return
    found = np.ravel(result.numbers)
    if (kept := np.isfinite(found) & np.isfinite(values) & (np.abs(found) > TINY)).any():
        blur = sum(np.abs(other - values) for other in others)
        # A few moves can miss the original's rounding at any one point, so its usual size is allowed too.
        relative = TOLERANCE + 4 * np.nanmedian((blur / np.abs(values))[kept])
        allowed = relative * np.abs(values) + blur + ROUNDING * np.median(np.abs(values[kept]))
        if (np.abs(found - values) > allowed)[kept].any():
            raise Unreadable(f"the formula for {name} loses digits at the arguments that it is given")
