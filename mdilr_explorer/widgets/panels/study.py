"""What the panels that measure have in common: a table that grows on the worker, drawn as it does."""

import threading
from collections.abc import Callable, Iterator
from typing import Any

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import integer_text
from mdilr_explorer.studies.sweeps.curves import Sweep
from mdilr_explorer.widgets.state.state import State
from mdilr_explorer.widgets.ui.elements import Download, Element
from mdilr_explorer.widgets.ui.panel import Panel
from mdilr_explorer.widgets.ui.worker import APP_SECONDS, Worker


class StudyPanel(Panel):
    """`table` is the latest that has arrived. It outlasts a request that fails, and so does its picture."""

    def __init__(self, state: State) -> None:
        self.table: Any = None
        self.worker = Worker(on_cancel=self._forget)
        self._request: object = None
        self._answered = False
        self._drawing = threading.Lock()
        super().__init__(state)

    def draw(self) -> None:
        """Show `table`, which may be None. It is called on either thread, but never on both at once."""
        raise NotImplementedError

    def study(
        self, request: object, snapshots: Callable[[], Iterator[Any]], seconds: float = APP_SECONDS
    ) -> None:
        """Start the runs, unless those of an equal `request` are under way or done."""
        if request != self._request:
            self.worker.cancel()
            self._request, self._answered = request, False
            self.worker.stream(snapshots, self._arrived, seconds=seconds, on_error=self._failed)
        elif self._answered:
            self.redraw()

    def run_again(self) -> None:
        self._forget()
        self.follow(None)

    def csv_button(self, name: str) -> Element:
        def make() -> tuple[str, str]:
            if self.table is None:
                raise InputError("There is no data yet. Wait for the first point.")
            return f"{name}.csv", self.table.to_csv()

        return Download("Download CSV", make)

    def leave(self) -> None:
        if self.worker.running:
            self.worker.cancel()
            self._forget()

    def wait(self) -> None:
        self.worker.wait()

    def _arrived(self, table: Any) -> None:
        self.table, self._answered = table, True
        self.redraw()

    def redraw(self) -> None:
        with self._drawing:
            self.draw()

    def _failed(self, error: InputError) -> None:
        self._forget()
        if isinstance(error, TooCostlyError):
            error = TooCostlyError(f"{error} To pass the app's bounds, use “Copy as Python”.")
        self.report(error)

    def _forget(self) -> None:
        self._request = None


def sweep_snapshots(formula: str, arguments: dict[str, Any]) -> Iterator[Sweep]:
    """Runs on the worker, so that the page stays alive while the engine loads."""
    from mdilr_explorer.studies.sweeps.sweep import chosen_curves, stream

    return stream(formula, **{**arguments, "curves": chosen_curves(arguments["curves"])})


def sweep_source(formula: str, arguments: dict[str, Any]) -> str:
    lines = "".join(f"    {name}={_source(value)},\n" for name, value in arguments.items())
    return f"table = mx.sweep(\n    {formula!r},\n{lines})\nprint(table)"


def _source(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_source, value))}]"
    # As text, since Python refuses to read a literal of over 4,300 digits.
    return f'"{integer_text(value)}"' if isinstance(value, int) and value >= 10**15 else repr(value)
