"""Keeps the caller's NumPy error state out of the package's arithmetic.

After `numpy.seterr(all="raise")`, a harmless underflow would raise an error. Every public function and class
is therefore marked `@isolated`. NumPy keeps the state in a context variable, so no other thread is touched.
The caller's mpmath precision needs no such step: the package computes with `reals.mp`, a context of its own.
"""

import inspect
import sys
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from .errors import AccuracyWarning

Target = TypeVar("Target", bound=Callable[..., Any])

_NUMPY_DEFAULTS: dict[str, Any] = {"divide": "warn", "over": "warn", "under": "ignore", "invalid": "warn"}
_PACKAGE = __name__.partition(".")[0]
# Besides the members without a leading underscore, these run the package's code at a user's request.
_ENTRY_POINTS = ("__init__", "__call__", "__str__", "__repr__", "__format__", "_repr_")
# Whether a public call is in progress. Calls within it keep whatever state the package has set.
_inside: ContextVar[bool] = ContextVar("inside", default=False)


def is_inside() -> bool:
    """Whether this thread is in a public call."""
    return _inside.get()


def isolated(target: Target) -> Target:
    """`@isolated` runs a function under NumPy's default error state, and then restores the caller's.

    On a class it does so for the constructor, the public methods and properties, and the methods that
    display an instance. Put it above `@dataclass`.
    """
    if not isinstance(target, type):
        return _isolated_function(target)
    for name, member in list(vars(target).items()):
        if name.startswith("_") and not name.startswith(_ENTRY_POINTS):
            continue
        if inspect.isfunction(member):
            setattr(target, name, _isolated_function(member))
        elif isinstance(member, classmethod | staticmethod):
            setattr(target, name, type(member)(_isolated_function(member.__func__)))
        elif isinstance(member, property) and member.fget is not None:
            setattr(target, name, member.getter(_isolated_function(member.fget)))
        elif isinstance(member, cached_property):
            member.func = _isolated_function(member.func)
    return target


def _isolated_function(function: Any) -> Any:
    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        if _inside.get():
            return function(*arguments, **options)
        token = _inside.set(True)
        try:
            with np.errstate(**_NUMPY_DEFAULTS):
                return function(*arguments, **options)
        finally:
            _inside.reset(token)

    return call


def warn_caller(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Issue a warning that points at the line from which the package was called."""
    frame, level, outermost = sys._getframe(), 1, 1
    while frame.f_back is not None:
        if frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
            outermost = level
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=outermost + 1)
