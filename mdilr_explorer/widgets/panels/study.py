"""The one way in which a panel runs a slow computation: a `Request`, computed on the worker.

def squares(top: int) -> Iterator[list[int]]:       # at the top level of a module
    yield [k * k for k in range(top)]

def refresh(self) -> None:                          # of a StudyPanel
    self.study(Request(squares, (self.state.squares_top,)), self._show_squares)

On a server, visitors share the results of equal requests: see the folder sharing/.
"""

import threading
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.sharing.client import Snapshot, look_up, shared_snapshots
from mdilr_explorer.sharing.naming import shared_name
from mdilr_explorer.sharing.protocol import BrokerAddress
from mdilr_explorer.studies.remembering import forget_all
from mdilr_explorer.widgets.state.state import State
from mdilr_explorer.widgets.ui.controls import require_current
from mdilr_explorer.widgets.ui.elements import Box, Button, Download, Element, Paragraph
from mdilr_explorer.widgets.ui.panel import Panel
from mdilr_explorer.widgets.ui.worker import APP_SECONDS, Worker, announce

MEASURED_EARLIER = "These times were measured earlier on this server."
# The advice that follows the cause when a computation is stopped at its deadline.
_STOPPED = " Ask for less"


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

    def stored(self) -> Snapshot | None:
        """The whole result, if this is a served app and its server has that."""
        address, name = BrokerAddress.from_environment(), shared_name(self.compute, self.arguments)
        return look_up(address, name) if address and name else None

    def shared_snapshots(self, own_run: bool) -> Iterable[Snapshot]:
        """For the worker. With `own_run`, no other visitor's result is taken."""
        address, name = BrokerAddress.from_environment(), shared_name(self.compute, self.arguments)
        if address and name:
            return shared_snapshots(address, name, self.snapshots, own_run=own_run, announce=announce)
        return (Snapshot(value, is_shared=False) for value in self.snapshots())


class StudyPanel(Panel):
    """A panel that computes in the background. Put `self.worker.bar` in it, for progress and Cancel."""

    #: Whether the view holds measured times, so that the page must say when they are another visitor's.
    shows_times = True

    #: The advice when a request runs out of time, in terms of the panel's controls.
    less_work = "Lower “Points n”"

    def __init__(self, state: State) -> None:
        #: The latest snapshot. It outlasts a later request that fails, and so does its picture.
        self.result: Any = None
        self.worker = Worker(on_cancel=self.offer_to_run_again)
        self._run_again = Button("Run again", self.run_again)
        self._origin = Paragraph(MEASURED_EARLIER, "caption", hidden=True)
        self._offer = Box("row", self._origin, self._run_again, hidden=True)
        self.worker.bar.replace(*self.worker.bar.children, self._offer)
        self._wants_own_run = False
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
            self._offer.set(hidden=True)
            self._origin.set(hidden=True)
            own_run, self._wants_own_run = self._wants_own_run, False
            if not own_run and (stored := request.stored()) is not None:
                self._complete = True
                self._arrived(stored)
                return
            if meanwhile:
                show(None)
            self.worker.stream(
                partial(request.shared_snapshots, own_run),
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
        cause, stopped, _ = str(error).partition(_STOPPED)
        if stopped and isinstance(error, TooCostlyError):
            error = TooCostlyError(f"{cause} {self.less_work}, or use “Copy as Python”, which allows longer.")
        self.report(error)

    def run_again(self) -> None:
        """Measure anew, whatever this kernel or the server has kept."""
        forget_all()
        self._request, self._wants_own_run = None, True
        self.follow(None)
        self._wants_own_run = False  # `refresh` may have refused the settings before it came to `study`.

    def offer_to_run_again(self) -> None:
        """Until the next request. It is offered after Cancel, when time ran out, and beside shared times."""
        self._offer.set(hidden=False)

    def run_again_button(self) -> Element:
        """For a panel that always offers it."""
        self._offer.replace(self._origin)
        return self._run_again

    def csv_button(self, name: str) -> Element:
        """For a panel whose result is a `Table`."""
        return self.download_button("Download CSV", f"{name}.csv", lambda table: table.to_csv())

    def download_button(self, label: str, file_name: str, write: Callable[[Any], str]) -> Element:
        """Saves `write(self.result)`, but only while that result belongs to the settings on show."""

        def make() -> tuple[str, str]:
            require_current(self.root)
            if not self.answered:
                raise InputError("These settings have no data yet.")
            return file_name, write(self.result)

        return Download(label, make)

    def leave(self) -> None:
        self.worker.cancel()
        if not self._complete:
            self._request = None

    def wait(self) -> None:
        self.worker.wait()

    def _arrived(self, snapshot: Snapshot) -> None:
        with self._drawing:
            self.result, self.answered = snapshot.value, True
            is_borrowed = snapshot.is_shared and self.shows_times
            self._origin.set(hidden=not is_borrowed)
            self._offer.set(hidden=not is_borrowed)
            self._show(snapshot.value)

    def _failed(self, error: InputError) -> None:
        with self._drawing:
            self._refusal = error
            if isinstance(error, TooCostlyError) and _STOPPED in str(error):
                self.offer_to_run_again()
            self.refuse(error)

    def _ended(self) -> None:
        self._complete = self._refusal is None
