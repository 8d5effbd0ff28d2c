"""Keeps measured parts of a study, so that a slider repeats only the work that it changes."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

Found = TypeVar("Found")

_caches: list[Any] = []


def remembered(function: Callable[..., Found]) -> Callable[..., Found]:
    """Keep the latest results of `function(f, ...)` for typed formulas f.

    A Python function is asked again each time, since it may depend on variables that have changed. Use this,
    and not a cache of your own, for whatever holds a time or depends on a time limit.
    """
    cached = lru_cache(maxsize=16)(function)
    _caches.append(cached)

    @wraps(function)
    def call(f: Any, *arguments: Any) -> Found:
        return (cached if isinstance(f, str) else function)(f, *arguments)

    return call


def forget_all() -> None:
    """Have every remembered function measure anew."""
    for cached in _caches:
        cached.cache_clear()
