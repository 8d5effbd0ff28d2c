"""Bounds on a computation, and its progress and cancellation.

They travel in a context variable, so the app can tighten them around any library call. A new thread starts
from the defaults: read `current()` in the calling thread and hand the values over.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeAlias

from .clock import now
from .errors import Cancelled, InputError, TooCostlyError
from .integers import MAX_DIMENSION as MAX_DIMENSION
from .integers import quoted
from .progress_bar import ProgressBar

# A user's `progress` argument: True for a bar, or a function of the fraction done.
Progress: TypeAlias = Callable[[float], object] | bool | None

DEFAULT_SECONDS = 300.0
MAX_DIRECT_NODES = 2**62
# Estimates are rough, so a run that was admitted may overrun its bound by this factor before it is stopped.
_OVERRUN = 3.0
# How many times longer kernels take on a processor without fused multiply-add.
_WITHOUT_FMA = 8.0


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Limits:
    """The limits in force. Work whose estimate exceeds `seconds` or `megabytes` is refused before it starts.

    Running work stops at its next `checkpoint` once `clock.now` passes `deadline`, or `cancelled()` is true.
    `progress` is called there with the fraction done. `bar` is the bar on show, if any, whose clock runs on
    even through work that cannot tell its fraction.
    """

    seconds: float = DEFAULT_SECONDS
    megabytes: float = 1000.0
    threads: int = _cores()
    deadline: float = float("inf")
    cancelled: Callable[[], bool] | None = None
    progress: Callable[[float], object] | None = None
    bar: ProgressBar | None = None


_DEFAULTS = Limits()
_limits: ContextVar[Limits] = ContextVar("limits", default=_DEFAULTS)


def current() -> Limits:
    """The limits in force in this thread or asynchronous task."""
    return _limits.get()


def checked_seconds(seconds: Any) -> float:
    """A user's `max_seconds`, as a finite float."""
    if not isinstance(seconds, Real) or seconds <= 0 or seconds != seconds:
        raise InputError(f"max_seconds must be a positive number, such as 600; got {quoted(seconds)}.")
    return float(seconds) if seconds < sys.float_info.max else sys.float_info.max


@contextmanager
def bounded(
    *,
    seconds: float | None = None,
    megabytes: float | None = None,
    threads: int | None = None,
    cancelled: Callable[[], bool] | None = None,
    progress: Progress = None,
) -> Iterator[Limits]:
    """Run a `with` block under other limits. None keeps a limit as it is; an outer deadline always holds.

    `progress=True` shows a bar for the length of the block, and False is the same as None.
    """
    limits = current()
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(
            "progress must be True for a bar, False, or a function of the fraction done, such as print; "
            f"got {quoted(progress)}."
        )
    if seconds is not None:
        seconds = checked_seconds(seconds)
        deadline = min(limits.deadline, now()[0] + max(_OVERRUN * seconds, seconds + 5))
        limits = replace(limits, seconds=seconds, deadline=deadline)
    with ExitStack() as stack:
        if progress is True:
            progress = stack.enter_context(ProgressBar())
        limits = replace(
            limits,
            megabytes=megabytes or limits.megabytes,
            threads=threads or limits.threads,
            cancelled=cancelled or limits.cancelled,
            progress=progress if callable(progress) else limits.progress,
            bar=progress if isinstance(progress, ProgressBar) else limits.bar,
        )
        stack.callback(_limits.reset, _limits.set(limits))
        yield limits


def on_this_processor(seconds: Any) -> Any:
    """The estimated time of work in Numba kernels, corrected for a processor without fused multiply-add.

    Finding that out loads Numba, so it is left out where it cannot decide whether the work is admitted.
    """
    if not current().seconds / _WITHOUT_FMA < seconds <= current().seconds:
        return seconds
    from .fused import HAS_FMA

    return seconds if HAS_FMA else seconds * _WITHOUT_FMA


def checkpoint(fraction: float | None = None) -> None:
    """Raise an error if the work is cancelled or overdue, else report the fraction done.

    A long computation should call this about every 0.1 s.
    """
    limits = current()
    if limits.cancelled is not None and limits.cancelled():
        raise Cancelled
    if now()[0] > limits.deadline:
        raise TooCostlyError(
            f"The computation ran far past its bound of {limits.seconds:g} s and was stopped. "
            "Ask for less, or raise max_seconds."
        )
    if fraction is not None and limits.progress is not None:
        limits.progress(fraction)
    if limits.bar is not None:
        limits.bar.redraw()
