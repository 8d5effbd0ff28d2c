"""When a call of `quad` ends, if no estimate meets its tolerance.

Each route has an allowance of counted work (see `core/work.py`), so the end does not depend on the machine.
The clock can only cut the same sequence of estimates short: at a time limit that the caller has set, or when
a Python function has taken very long.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from mdilr_explorer.core import clock
from mdilr_explorer.core.errors import Cancelled, TooCostlyError
from mdilr_explorer.core.limits import bounded, current
from mdilr_explorer.core.work import uncounted
from mdilr_explorer.integrand.callables.calling import PythonFunction

#: Without a time limit, a call ends once its Python function has run for so many seconds.
SLOW_FUNCTION_SECONDS = 60.0

_effort: ContextVar[float] = ContextVar("effort", default=1.0)


@contextmanager
def effort(fraction: float) -> Iterator[None]:
    """Within the block, each route of `quad` gets this multiple of its usual allowance."""
    token = _effort.set(fraction)
    try:
        yield
    finally:
        _effort.reset(token)


def current_effort() -> float:
    return _effort.get()


class Deadline:
    """The time at which the clock ends a call. `has_cut` says afterwards whether it did."""

    def __init__(self, max_seconds: float | None) -> None:
        self.max_seconds, self.has_cut, self._start = max_seconds, False, clock.now()[0]
        # The time that the function has taken, and when its present call began.
        self._function_seconds, self._call_start = 0.0, math.inf

    @property
    def fraction_used(self) -> float:
        if self.max_seconds is not None:
            return (clock.now()[0] - self._start) / self.max_seconds
        return (self._function_seconds + max(clock.now()[0] - self._call_start, 0)) / SLOW_FUNCTION_SECONDS

    @contextmanager
    def in_function(self) -> Iterator[None]:
        self._call_start = clock.now()[0]
        try:
            yield
        finally:
            self._function_seconds += clock.now()[0] - self._call_start
            self._call_start = math.inf

    @contextmanager
    def watching(self) -> Iterator[None]:
        """End the block quietly at its first checkpoint after the deadline, or after the caller's own."""
        outer = current()
        is_cancelled = outer.cancelled or (lambda: False)
        try:
            with bounded(cancelled=lambda: self.fraction_used > 1 or is_cancelled()):
                yield
        except (Cancelled, TooCostlyError):
            if is_cancelled() or not (self.fraction_used > 1 or clock.now()[0] > outer.deadline):
                raise
            self.has_cut = True


class TimedFunction(PythonFunction):
    """A Python function whose running time counts towards a deadline."""

    def __init__(self, inner: PythonFunction, deadline: Deadline) -> None:
        super().__init__(inner.original, inner.d, inner.vectorized)
        self._inner, self._deadline, self.precision = inner, deadline, inner.precision
        self.operations = inner.operations

    def __call__(self, points: np.ndarray) -> np.ndarray:
        with uncounted(), self._deadline.in_function():
            values = self._inner(points)
        self.precision = self._inner.precision
        return values
