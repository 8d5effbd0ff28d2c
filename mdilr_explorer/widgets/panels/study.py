"""The one way in which a panel runs a slow computation: a `Request`, computed on the worker.

def squares(top: int) -> Iterator[list[int]]:       # at the top level of a module
    yield [k * k for k in range(top)]

def refresh(self) -> None:                          # of a StudyPanel
    self.study(Request(squares, (self.state.squares_top,)), self._show_squares)
"""

import threading
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.widgets.state.state import State
from mdilr_explorer.widgets.ui.elements import Download, Element
from mdilr_explorer.widgets.ui.panel import Panel
from mdilr_explorer.widgets.ui.worker import APP_SECONDS, Worker


@dataclass(frozen=True)
class Request:
    """A computation, described so that equal requests have equal results, apart from measured times.

    `compute` is a function at the top level of a module, which depends on nothing but its `arguments`. Those
    are numbers, strings, None and tuples of these; in a notebook the integrand may also be a user's object.
    It yields snapshots that can be pickled. Each holds everything so far, and the last is the whole result.
    """

    compute: Callable[..., Iterable[Any]]
    arguments: tuple[Hashable, ...]
    seconds: float = APP_SECONDS

    def snapshots(self) -> Iterable[Any]:
        return self.compute(*self.arguments)


class StudyPanel(Panel):
    """A panel that computes in the background. Put `self.worker.bar` in it, for progress and Cancel."""

    #: The advice when a request runs out of time, in terms of the panel's controls.
    less_work = "Lower “Points n”"

    def __init__(self, state: State) -> None:
        #: The latest snapshot. It outlasts a later request that fails, and so does its picture.
        self.result: Any = None
        self.worker = Worker()
        self._request: Request | None = None
        self._show: Callable[[Any], object] = lambda result: None
        #: Whether `result` belongs to the latest request.
        self.answered = False
        self._complete = False
        self._refusal: InputError | None = None
        self._drawing = threading.RLock()
        super().__init__(state)

    def study(
        self,
        request: Request,
        show: Callable[[Any], object],
        label: str = "Computing…",
        meanwhile: bool = False,
    ) -> None:
        """Call `show` with each snapshot of the request: on either thread, but never on both at once.

        A request equal to the last one is not computed again. Its latest snapshot is shown anew, so that
        `show` can follow settings that only change the picture. With `meanwhile`, it gets None at once if
        there is no snapshot yet.
        """
        if request != self._request:
            self.worker.cancel()
            self._request, self._show, self._refusal = request, show, None
            self.answered = self._complete = False
            if meanwhile:
                show(None)
            self.worker.stream(
                request.snapshots,
                self._arrived,
                label=label,
                seconds=request.seconds,
                on_error=self._failed,
                on_end=self._ended,
            )
            return
        with self._drawing:
            self._show = show
            if self.answered or meanwhile:
                show(self.result if self.answered else None)
            if self._refusal is not None:
                self.refuse(self._refusal)

    def refuse(self, error: InputError) -> None:
        """Say why the request failed. A panel overrides this to give advice of its own."""
        cause, stopped, _ = str(error).partition(" Ask for less")
        if stopped and isinstance(error, TooCostlyError):
            error = TooCostlyError(f"{cause} {self.less_work}, or use “Copy as Python”, which allows longer.")
        self.report(error)

    def run_again(self) -> None:
        self._request = None
        self.follow(None)

    def csv_button(self, name: str) -> Element:
        """For a panel whose result is a `Table`."""

        def make() -> tuple[str, str]:
            if self.result is None:
                raise InputError("There is no data yet. Wait for the first point.")
            return f"{name}.csv", self.result.to_csv()

        return Download("Download CSV", make)

    def leave(self) -> None:
        self.worker.cancel()
        if not self._complete:
            self._request = None

    def wait(self) -> None:
        self.worker.wait()

    def _arrived(self, result: Any) -> None:
        with self._drawing:
            self.result, self.answered = result, True
            self._show(result)

    def _failed(self, error: InputError) -> None:
        with self._drawing:
            self._refusal = error
            self.refuse(error)

    def _ended(self) -> None:
        self._complete = self._refusal is None
