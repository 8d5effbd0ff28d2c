"""The bar that walks a visitor through a tour."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mdilr_explorer.core.errors import InputError

from .elements import Box, Button, Html, Paragraph

if TYPE_CHECKING:
    from mdilr_explorer.widgets.state.tour import Stop


class TourBar(Box):
    def __init__(self, open_link: Callable[[str], None], path: Path | None) -> None:
        self._open_link, self._path = open_link, path
        self._stops: tuple[Stop, ...] = ()
        self._at = 0
        self._heading = Paragraph(css="heading")
        self._text = _LinkedText(open_link)
        self._back = Button("Back", lambda: self._go(self._at - 1))
        self._next = Button("Next", lambda: self._go(self._at + 1), primary=True)
        words = Box("column", self._heading, self._text, live=True)
        buttons = Box("tools", self._back, self._next, Button("End tour", self.toggle))
        super().__init__("tour", words, buttons, hidden=True, role="region", label="Guided tour")

    def toggle(self) -> None:
        if not self.props["hidden"]:
            self.set(hidden=True)
            return
        from mdilr_explorer.widgets.state.tour import BUILT_IN, read_tour

        self._stops = read_tour(self._path or BUILT_IN)
        self._go(self._at if self._at < len(self._stops) - 1 else 0)
        self.set(hidden=False)

    def _go(self, index: int) -> None:
        self._at, stop = index, self._stops[index]
        self._heading.set(text=" · ".join(filter(None, [f"{index + 1} of {len(self._stops)}", stop.title])))
        self._text.set(html=stop.html, message="")
        self._back.set(disabled=index == 0)
        self._next.set(disabled=index == len(self._stops) - 1)
        if stop.link is not None:
            self._open_link(stop.link)


class _LinkedText(Html):
    """Its links to views open in place."""

    def __init__(self, open_link: Callable[[str], None]) -> None:
        super().__init__()
        self._open_link = open_link

    def receive(self, event: str, value: Any, data: bytes) -> None:
        if event == "link":
            if not isinstance(value, str):
                raise InputError("A link must be text.")
            self._open_link(value)
