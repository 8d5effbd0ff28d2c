"""The bar that walks a visitor through a tour, and on to the next one."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted

from .controls import Menu
from .elements import Box, Button, Html, Paragraph
from .markup import with_terms

if TYPE_CHECKING:
    from mdilr_explorer.widgets.state.tour import Tour


class TourBar(Box):
    """`open_link` shows a stop's view. `on_move` is called when the tour opens, closes or moves.

    `path` is a tour, a folder of tours, or None for the built-in ones.
    """

    def __init__(
        self, open_link: Callable[[str], None], path: Path | None, on_move: Callable[[], None]
    ) -> None:
        self._open_link, self._path, self._on_move = open_link, path, on_move
        self._tours: dict[str, Tour] = {}
        self._name, self._at = "", 0
        self._heading = Paragraph(css="heading")
        self._text = _LinkedText(open_link)
        self._menu = Menu("Choose a tour", {}, lambda name: self._go(name, 0))
        self._back = Button("Back", lambda: self._go(self._name, self._at - 1))
        self._next = Button("Next", self._go_on, primary=True)
        words = Box("column", self._heading, self._text, live=True)
        buttons = Box("tools", self._back, self._next, Button("End tour", self.toggle), self._menu)
        super().__init__("tour", words, buttons, hidden=True, role="region", label="Guided tour")

    @property
    def stop(self) -> str | None:
        """The stop on show as a link names it, such as "3" or "week2:3". None while the tour is closed."""
        if self.props["hidden"]:
            return None
        return f"{self._name}:{self._at + 1}" if self._name else str(self._at + 1)

    def toggle(self) -> None:
        if self.stop:
            self.show(None)
            return
        self._read()
        if self._name not in self._tours:
            self._name, self._at = next(iter(self._tours)), 0
        self._go(self._name, self._at if self._at < len(self._tours[self._name].stops) - 1 else 0)

    def show(self, stop: str | None, *, with_view: bool = False) -> None:
        """Open the bar at a stop, named as by `stop` or by its tour alone. Without such a stop, close it."""
        if stop and not self._tours:
            self._read()
        name, number = self._located(str(stop)) if stop else ("", 0)
        if name in self._tours and 1 <= number <= len(self._tours[name].stops):
            self._go(name, number - 1, with_view=with_view)
            return
        self.set(hidden=True)
        self._on_move()
        if name and name not in self._tours:
            raise InputError(
                f"There is no tour called {quoted(name)} here. Press Tour to see those on offer."
            )

    def _located(self, stop: str) -> tuple[str, int]:
        """The tour's name and the stop's number. A number alone counts in the first tour."""
        name, _, number = stop.rpartition(":")
        if not (number.isascii() and number.isdigit() and len(number) < 6):
            return stop, 1
        return name or next(iter(self._tours)), int(number)

    def _read(self) -> None:
        from mdilr_explorer.widgets.state.tour import read_tours

        self._tours = read_tours(self._path)
        options = [(name, tour.title) for name, tour in self._tours.items()]
        self._menu.set(options=options, hidden=len(options) == 1)

    def _following_tour(self) -> str | None:
        names = list(self._tours)
        return next(iter(names[names.index(self._name) + 1 :]), None)

    def _go_on(self) -> None:
        if self._at + 1 < len(self._tours[self._name].stops):
            self._go(self._name, self._at + 1)
        elif following := self._following_tour():
            self._go(following, 0)

    def _go(self, name: str, index: int, *, with_view: bool = True) -> None:
        self._name, self._at, stops = name, index, self._tours[name].stops
        stop, is_last = stops[index], index == len(stops) - 1
        place = f"{index + 1} of {len(stops)}{' · ' if stop.title else ''}"
        self._heading.set(text=place + stop.title, text_html=place + stop.title_html)
        self._text.set(html=with_terms(stop.html), message="")
        self._menu.set(value=name)
        self._back.set(disabled=index == 0)
        leads_on = is_last and self._following_tour() is not None
        self._next.set(label="Next tour" if leads_on else "Next", disabled=is_last and not leads_on)
        self.set(hidden=False)
        if with_view and stop.link is not None:
            self._open_link(stop.link)
        self._on_move()


class _LinkedText(Html):
    """Its links to views open in place. static/tour.js judges the answers to its questions."""

    kind = "stop"

    def __init__(self, open_link: Callable[[str], None]) -> None:
        super().__init__(css="text stop")
        self._open_link = open_link

    def receive(self, event: str, value: Any, data: bytes) -> None:
        if event == "link":
            if not isinstance(value, str):
                raise InputError("A link must be text.")
            self._open_link(value)
