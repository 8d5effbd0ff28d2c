"""Computations off the UI thread, under the app's limits, with progress and Cancel.

    worker = Worker()                   # put the element `worker.bar` in the panel
    worker.stream(snapshots, show)      # show(the newest that snapshots() has yielded), and always its last

All workers of a kernel share one thread, so a visitor never runs two heavy jobs at once. Streams take turns,
one snapshot each. Callbacks run on that thread, and never after their job was cancelled or superseded.
"""

import atexit
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from contextvars import Context, ContextVar
from typing import Any, TypeVar

from mdilr_explorer.core.errors import Cancelled, InputError
from mdilr_explorer.core.limits import Limits, bounded

from .elements import Box, Button, Paragraph, Progress
from .messages import explain

Item = TypeVar("Item")

APP_SECONDS = 20.0
_SERVED_MEGABYTES = 100.0
_NOTEBOOK_MEGABYTES = 500.0
# Much faster streams trip Jupyter's message rate limit, and Cancel is then lost.
_UPDATE_SECONDS = 0.1
_LONG_STEP_SECONDS = 0.3
# On a busy server, drawing slows down and must not crowd out the work.
_WORK_PER_DRAWING = 10
_EXIT_SECONDS = 2.0


def app_limits(seconds: float = APP_SECONDS) -> AbstractContextManager[Limits]:
    """The bounds on whatever the app computes. A served visitor shares the machine with a class."""
    served = os.environ.get("MDILR_EXPLORER_SERVED") == "1"
    return bounded(
        seconds=min(seconds, APP_SECONDS),
        megabytes=_SERVED_MEGABYTES if served else _NOTEBOOK_MEGABYTES,
        threads=1 if served else None,
    )


class _Turns:
    """Advances each waiting job by one step in turn, on a thread that lives only while there are jobs."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[Context, Iterator[bool]]] = deque()
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self.closing = False

    def add(self, steps: Iterator[bool]) -> None:
        with self._lock:
            # A context of its own keeps one job's limits from leaking into the next one's turn.
            self._waiting.append((Context(), steps))
            if self._thread is None:
                self._thread = threading.Thread(target=self._serve, name="mdilr-worker", daemon=True)
                self._thread.start()

    def close(self) -> None:
        """Stop all jobs at their next checkpoint, before Python takes apart the modules that they use."""
        self.closing = True
        if (thread := self._thread) is not None:
            thread.join(_EXIT_SECONDS)

    def _serve(self) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    self._thread = None
                    return
                context, steps = self._waiting.popleft()
            if context.run(next, steps, False):
                self._waiting.append((context, steps))


_TURNS = _Turns()
atexit.register(_TURNS.close)
_running_job: ContextVar["_Stream"] = ContextVar("running_job")


def announce(text: str | None) -> None:
    """From within a job: show `text` beside its progress bar, or with None the job's own label again."""
    _running_job.get().announce(text)


class _Stream:
    def __init__(
        self,
        worker: "Worker",
        label: str,
        show: Callable[[Any], object],
        on_error: Callable[[InputError], object] | None,
        on_end: Callable[[], object] | None,
    ) -> None:
        self.cancelled = False
        self.ended = threading.Event()
        self._worker, self._show, self._on_error, self._on_end = worker, show, on_error, on_end
        self._label = label
        self._unshown: deque[Any] = deque(maxlen=1)
        self._fraction: float | None = None
        self._next_show = -float("inf")
        self._ticked_at = self._step_began = time.monotonic()

    @property
    def stopped(self) -> bool:
        return self.cancelled or _TURNS.closing

    def announce(self, text: str | None) -> None:
        self._deliver(self._worker._relabel, text or self._label)

    def steps(self, snapshots: Callable[[], Iterable[Any]], seconds: float) -> Iterator[bool]:
        _running_job.set(self)
        try:
            self._deliver_end((yield from self._attempt(snapshots, seconds)))
        except Cancelled:
            pass
        except Exception as error:  # noqa: BLE001 - the page must outlive any fault of one computation
            # An ending script shuts its thread pools before `_TURNS.close` runs, and they then refuse work.
            if not (_TURNS.closing or (isinstance(error, RuntimeError) and "shutdown" in str(error))):
                self._deliver(self._worker._finish, explain(error), True)
        finally:
            self.ended.set()

    def _attempt(self, snapshots: Callable[[], Iterable[Any]], seconds: float) -> Any:
        """Yields after each snapshot, and returns the InputError that ended the job, if any."""
        try:
            with app_limits(seconds), bounded(cancelled=self._poll, progress=self._advance):
                for snapshot in () if self.stopped else snapshots():
                    self._unshown.append(snapshot)
                    self._update(patience=0.0)
                    yield True
                    self._step_began = time.monotonic()
                    if self.stopped:
                        break
        except InputError as error:
            return error
        return None

    def _deliver_end(self, error: InputError | None) -> None:
        self._flush()
        if error is not None and self._on_error is not None:
            self._deliver(self._on_error, error)
            error = None
        if self._on_end is not None:
            self._deliver(self._on_end)
        self._deliver(self._worker._finish, explain(error) if error else "", error is not None)

    def _deliver(self, callback: Callable[..., object], *arguments: object) -> None:
        with self._worker._lock:
            if not self.stopped:
                callback(*arguments)

    def _flush(self) -> None:
        if self._unshown:
            began = time.monotonic()
            self._deliver(self._show, self._unshown.pop())
            ended = time.monotonic()
            self._next_show = ended + max(_UPDATE_SECONDS, _WORK_PER_DRAWING * (ended - began))

    def _advance(self, fraction: float) -> None:
        self._fraction = fraction

    def _poll(self) -> bool:
        """Called at every checkpoint. It draws only within a long step: a short one may be timed."""
        self._update(patience=_LONG_STEP_SECONDS)
        return self.stopped

    def _update(self, patience: float) -> None:
        now = time.monotonic()
        if now - self._step_began < patience:
            return
        if now >= self._next_show:
            self._flush()
        if now - self._ticked_at >= _UPDATE_SECONDS:
            self._ticked_at = now
            self._deliver(self._worker._report, self._fraction)


class Worker:
    """One line of work: a new request supersedes the old. `bar` holds progress, Cancel and a message."""

    def __init__(self, on_cancel: Callable[[], object] | None = None) -> None:
        """`on_cancel` is called when the Cancel button stops a job."""
        self.message = ""
        self._on_cancel = on_cancel
        self._job: _Stream | None = None
        self._lock = threading.RLock()
        self._progress = Progress()
        self._status = Paragraph()
        self.cancel_button = Button("Cancel", self._cancel_by_hand)
        self.bar = Box("row worker", self.cancel_button, self._progress, self._status)
        self._finish("")

    @property
    def running(self) -> bool:
        return not self.cancel_button.props["disabled"]

    def stream(
        self,
        snapshots: Callable[[], Iterable[Item]],
        show: Callable[[Item], object],
        *,
        label: str = "Computing…",
        seconds: float = APP_SECONDS,
        on_error: Callable[[InputError], object] | None = None,
        on_end: Callable[[], object] | None = None,
    ) -> None:
        """Snapshots may be skipped, so each must hold everything so far.

        An InputError goes to `on_error`, or else into the bar. `on_end` follows, after success too.
        """
        with self._lock:
            if self._job is not None:
                self._job.cancelled = True
            self._job = _Stream(self, label, show, on_error, on_end)
            self._display(label, running=True)
            _TURNS.add(self._job.steps(snapshots, seconds))

    def cancel(self, message: str = "") -> None:
        """Stop the job, if there is one. None of its callbacks runs once this has returned."""
        with self._lock:
            if self._job is not None:
                self._job.cancelled = True
            self._finish(message)

    def wait(self, timeout: float | None = None) -> bool:
        """Block until the latest job has ended; False if `timeout` seconds pass first."""
        while (job := self._job) is not None:
            if not job.ended.wait(timeout):
                return False
            if job is self._job:
                break
        return True

    def _cancel_by_hand(self) -> None:
        with self._lock:
            if self.running:
                self.cancel("Cancelled.")
                if self._on_cancel is not None:
                    self._on_cancel()

    def _report(self, fraction: float | None) -> None:
        if fraction != self._progress.props["fraction"]:  # Any `set` has the whole page compared.
            self._progress.set(fraction=fraction)

    def _relabel(self, text: str) -> None:
        if text != self.message:
            self.message = text
            self._progress.set(text=text)

    def _finish(self, message: str, failed: bool = False) -> None:
        self._display(message, running=False, failed=failed)

    def _display(self, message: str, *, running: bool, failed: bool = False) -> None:
        self.message = message
        self._progress.set(hidden=not running, fraction=None, text=message)
        self._status.set(hidden=running, text=message, css="message" if failed else "caption")
        self.cancel_button.set(disabled=not running)
