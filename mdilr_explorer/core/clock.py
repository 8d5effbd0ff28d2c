"""Wall and CPU clocks that stand still while Numba compiles or loads a kernel.

That work happens once and can take seconds, so it should count neither against a time limit nor in a time
that is reported. Time during which the clocks stand still is called *excused*. Stops may nest.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# Windows advances its CPU clocks in steps of this many seconds.
_COARSE_TICK = 1 / 64
# A fine clock moves within so many readings.
_PROBES = 50


class _Thread(threading.local):
    """One thread's count of nested stops, and its wall and CPU times: at the outermost stop, and excused."""

    depth = 0
    stopped_at = (0.0, 0.0)
    excused = (0.0, 0.0)


_thread = _Thread()
_lock = threading.Lock()
_depth = 0
_stopped_at = (0.0, 0.0)
_excused = (0.0, 0.0)


def _raw() -> tuple[float, float]:
    return time.perf_counter(), time.process_time()


def now() -> tuple[float, float]:
    """Wall seconds and CPU seconds, from an arbitrary start."""
    with _lock:
        wall, cpu = _stopped_at if _depth else _raw()
        return wall - _excused[0], cpu - _excused[1]


def _stop() -> None:
    global _depth, _stopped_at
    if not _thread.depth:
        _thread.stopped_at = _own()
    _thread.depth += 1
    with _lock:
        if not _depth:
            _stopped_at = _raw()
        _depth += 1


def _resume() -> None:
    global _depth, _excused
    if _thread.depth == 1:
        _thread.excused = (
            time.perf_counter() - _thread.stopped_at[0],
            time.thread_time() - _thread.stopped_at[1],
        )
    _thread.depth = max(_thread.depth - 1, 0)
    with _lock:
        if _depth == 1:
            wall, cpu = _raw()
            _excused = (_excused[0] + wall - _stopped_at[0], _excused[1] + cpu - _stopped_at[1])
        _depth = max(_depth - 1, 0)


@cache
def excuse_compilation() -> None:
    """From now on, stop the clocks whenever Numba holds its compiler lock. Further calls do nothing."""
    from numba.core import event

    class Listener(event.Listener):
        """Told by Numba when the lock is taken and released."""

        def on_start(self, _: Any) -> None:
            _stop()

        def on_end(self, _: Any) -> None:
            _resume()

    event.register("numba:compiler_lock", Listener())


@contextmanager
def excused() -> Iterator[None]:
    """Stop the clocks for other work that happens only once, such as a slow import."""
    _stop()
    try:
        yield
    finally:
        _resume()


def _own() -> tuple[float, float]:
    """Wall and CPU seconds of this thread, without the times for which this thread stopped the clocks."""
    return time.perf_counter() - _thread.excused[0], time.thread_time() - _thread.excused[1]


def _cpu_tick() -> float:
    """The step of the CPU clock if it is coarse, else 0. Python's `get_clock_info` misreports it."""
    first = time.process_time()
    fine = any(0 < time.process_time() - first < _COARSE_TICK / 100 for _ in range(_PROBES))
    return 0.0 if fine else _COARSE_TICK


def _refined(wall: float, cpu: float, tick: float) -> float:
    """The CPU time nearest to `wall` that lies within a tick of the reading `cpu`."""
    return min(max(wall, cpu - tick), cpu + tick)


class Stopwatch:
    """Measures the time since it was made, without compilation. Read it in the thread that made it.

    Where the CPU clock is too coarse for the work, the wall clock fills in, so a CPU time is never 0.
    """

    def __init__(self) -> None:
        self._start, self._own_start = now(), _own()

    def read(self) -> tuple[float, float]:
        """Wall seconds and CPU seconds since it was made."""
        (wall, cpu), (own_wall, own_cpu), tick = now(), _own(), _cpu_tick()
        # The clocks also stand still while another thread compiles, but this one's work still counts.
        own = _refined(own_wall - self._own_start[0], own_cpu - self._own_start[1], tick)
        wall = max(wall - self._start[0], own)
        return wall, max(_refined(wall, cpu - self._start[1], tick), own)
