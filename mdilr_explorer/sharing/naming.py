"""The name under which a computation's result is shared."""

import hashlib
from collections.abc import Callable
from types import FunctionType

_PACKAGE = __name__.partition(".")[0]


class _Private(Exception):
    """The computation depends on an object whose content we cannot see."""


def shared_name(compute: Callable[..., object], arguments: tuple[object, ...]) -> bytes | None:
    """A digest that is the same in every process, or None if the result must not be shared.

    Only this package's own top-level functions are shared, and only with plain data as their arguments. A
    user's function or object may hold anything, and may mean something else in another kernel.
    """
    if not isinstance(compute, FunctionType) or "<" in compute.__qualname__ or not _is_ours(compute):
        return None
    try:
        text = f"{compute.__module__}.{compute.__qualname__}{_spelled(arguments)}"
    except _Private:
        return None
    return hashlib.sha256(text.encode()).digest()


def _is_ours(definition: type | FunctionType) -> bool:
    return definition.__module__.partition(".")[0] == _PACKAGE


def _spelled(value: object) -> str:
    """Text that differs whenever the values or their types do. A subclass of str or int is not plain data."""
    kind = type(value)
    if isinstance(value, int) and kind is int:
        return hex(value)  # Python refuses to write more than 4,300 decimal digits.
    if value is None or kind in (bool, float, str):
        return ascii(value)
    if isinstance(value, tuple) and (kind is tuple or _is_ours(kind)):
        return f"{kind.__qualname__}({','.join(map(_spelled, value))})"
    raise _Private
