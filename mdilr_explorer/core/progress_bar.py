"""The tqdm bar that `progress=True` and the commands show."""

import sys
import threading
import time
from typing import Any, Self

# Work that ends sooner than this shows nothing, and does not even import tqdm.
QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_LOG_SECONDS = 10.0
_FORMAT = "{l_bar}{bar}| {elapsed} so far, {remaining} left"


class ProgressBar:
    """`with ProgressBar() as progress:` gives a function of the fraction done, which draws a bar.

    The bar is a widget in a notebook, and elsewhere a line on standard error. It appears once the work has
    taken `QUIET_SECONDS`, and stays afterwards.

    A `transient` bar is for a command, whose output it should not clutter. It is erased at the end. If
    standard error is not a terminal, it writes a plain line every ten seconds instead.
    """

    def __init__(self, label: str = "", *, transient: bool = False) -> None:
        self._label, self._transient = label, transient
        self._logging = transient and not (sys.stderr and sys.stderr.isatty())
        self._started = time.monotonic()
        self._due = self._started + (_LOG_SECONDS if self._logging else QUIET_SECONDS)
        self._fraction = 0.0
        self._bar: Any = None
        self._lock = threading.Lock()

    def __call__(self, fraction: float) -> None:
        self._fraction = max(self._fraction, min(float(fraction), 1.0))
        self.redraw()

    def redraw(self) -> None:
        """Bring the bar and its clock up to date, if that is due."""
        now = time.monotonic()
        if now < self._due or sys.stderr is None:
            return
        with self._lock:
            self._due = now + (_LOG_SECONDS if self._logging else _REDRAW_SECONDS)
            if self._logging:
                self._log(now - self._started)
                return
            if self._bar is None:
                self._bar = self._opened()
            self._bar.n = self._fraction
            self._bar.refresh()

    def _log(self, elapsed: float) -> None:
        from tqdm import tqdm

        text = _FORMAT.replace("{l_bar}{bar}|", "{desc}: {percentage:.0f}%,")
        print(
            tqdm.format_meter(self._fraction, 1, elapsed, prefix=self._label, bar_format=text),
            file=sys.stderr,
        )

    def _opened(self) -> Any:
        from tqdm.auto import tqdm

        class UnmonitoredBar(tqdm):
            monitor_interval = 0  # tqdm would otherwise leave a thread running.

        bar = UnmonitoredBar(total=1.0, desc=self._label, bar_format=_FORMAT, leave=not self._transient)
        bar.start_t -= time.monotonic() - self._started
        return bar

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._due = float("inf")
        if self._bar is not None:
            self._bar.n = self._fraction if failure else 1.0
            self._bar.refresh()
            self._bar.close()
