"""The bar that walks a visitor through a tour."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mdilr_explorer.core.errors import InputError

from .elements import Box, Button, Html, Paragraph
from .markup import with_terms

if TYPE_CHECKING:
    from mdilr_explorer.widgets.state.tour import Stop


class TourBar(Box):
    """`open_link` shows a stop's view. `on_move` is called when the tour opens, closes or moves."""

    def __init__(
        self, open_link: Callable[[str], None], path: Path | None, on_move: Callable[[], None]
    ) -> None:
        self._open_link, self._path, self._on_move = open_link, path, on_move
        self._stops: tuple[Stop, ...] = ()
        self._at = 0
        self._heading = Paragraph(css="heading")
        self._text = _LinkedText(open_link)
        self._back = Button("Back", lambda: self._go(self._at - 1))
        self._next = Button("Next", lambda: self._go(self._at + 1), primary=True)
        words = Box("column", self._heading, self._text, live=True)
        buttons = Box("tools", self._back, self._next, Button("End tour", self.toggle))
        super().__init__("tour", words, buttons, hidden=True, role="region", label="Guided tour")

    @property
    def stop(self) -> int | None:
        """The stop on show, counted from 1, or None while the tour is closed."""
        return None if self.props["hidden"] else self._at + 1

    def toggle(self) -> None:
        if self.stop:
            self.show(None)
        else:
            self._read()
            self._go(self._at if self._at < len(self._stops) - 1 else 0)

    def show(self, stop: int | None, *, with_view: bool = False) -> None:
        """Open the bar at a stop, counted from 1. It closes if the tour has no such stop."""
        if stop and not self._stops:
            self._read()
        if stop and stop <= len(self._stops):
            self._go(stop - 1, with_view=with_view)
        else:
            self.set(hidden=True)
            self._on_move()

    def _read(self) -> None:
        from mdilr_explorer.widgets.state.tour import BUILT_IN, read_tour

        self._stops = read_tour(self._path or BUILT_IN)

    def _go(self, index: int, *, with_view: bool = True) -> None:
        self._at, stop = index, self._stops[index]
        self._heading.set(text=" · ".join(filter(None, [f"{index + 1} of {len(self._stops)}", stop.title])))
        self._text.set(html=with_terms(stop.html), message="")
        self._back.set(disabled=index == 0)
        self._next.set(disabled=index == len(self._stops) - 1)
        self.set(hidden=False)
        if with_view and stop.link is not None:
            self._open_link(stop.link)
        self._on_move()


class _LinkedText(Html):
    """Its links to views open in place."""

    def __init__(self, open_link: Callable[[str], None]) -> None:
        super().__init__(css="text stop")
        self._open_link = open_link

    def receive(self, event: str, value: Any, data: bytes) -> None:
        if event == "link":
            if not isinstance(value, str):
                raise InputError("A link must be text.")
            self._open_link(value)
