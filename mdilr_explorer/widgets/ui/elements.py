"""The pieces of a page, as plain Python objects. page.py mirrors the visible ones in the browser.

`element.set(...)` is safe from any thread, and changes close in time travel as one message. Every element
takes `hidden=True`, which removes it and its children from the page.
"""

import itertools
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, Protocol

from mdilr_explorer.core.errors import InputError

from .markup import to_html, to_plain
from .mathml import to_mathml

_serial = itertools.count(1)
_writing = threading.Lock()


@dataclass(frozen=True)
class Appearance:
    """How the browser shows the page. It differs between visitors, so no state or link holds it."""

    theme: str = "light"
    large: bool = False
    webgl: bool = True


class Bridge(Protocol):
    """The parent of the root element, which passes its news to the browser. `page.Page` implements it."""

    def changed(self) -> None: ...

    def tell(self, action: str, data: bytes, details: dict[str, Any]) -> None: ...


class Element:
    """`kind` names the function in widgets/static/ that draws it from `props`."""

    kind = "box"
    #: The props that are written in the markup of markup.py.
    marked: tuple[str, ...] = ()

    def __init__(self, *children: "Element", **props: Any) -> None:
        self.id = f"e{next(_serial)}"
        self.props = props
        self.parent: Element | Bridge | None = None
        self.children: tuple[Element, ...] = ()
        self.replace(*children)

    def set(self, **props: Any) -> None:
        with _writing:
            self.props = {**self.props, **props}
        self.changed()

    def replace(self, *children: "Element") -> None:
        for child in children:
            child.parent = self
        self.children = children
        self.changed()

    def changed(self) -> None:
        if self.parent is not None:
            self.parent.changed()

    def tell(self, action: str, data: bytes = b"", **details: Any) -> None:
        """Have the browser do something once, such as save a file."""
        parent = self.parent
        while isinstance(parent, Element):
            parent = parent.parent
        if parent is not None:
            parent.tell(action, data, details)

    def shown(self, look: Appearance) -> dict[str, Any]:
        """The props as the browser gets them: each marked one as plain text, and beside it as HTML."""
        props = dict(self.props)
        for name in self.marked:
            if markup := props.get(name):
                props[name] = to_plain(markup)
            props[f"{name}_html"] = to_html(markup) if markup and markup != props[name] else None
        return props

    def receive(self, event: str, value: Any, data: bytes) -> None:
        """Act on an event from the browser. All three arguments are a visitor's to choose."""

    def fail(self, message: str) -> None:
        """Say why an event came to nothing."""
        self.set(message=message)


class Box(Element):
    def __init__(self, css: str, *children: Element, **props: Any) -> None:
        super().__init__(*children, css=css, **props)


def row(*children: Element) -> Box:
    """Side by side, wrapping where the page is narrow. Figures share the width evenly."""
    return Box("row", *children)


def column(*children: Element) -> Box:
    return Box("column", *children)


class Paragraph(Element):
    """Plain text, safe for what a visitor typed. `css` is "text", "caption", "heading" or "message"."""

    kind = "text"

    def __init__(self, text: str = "", css: str = "text", **props: Any) -> None:
        super().__init__(text=text, css=css, **props)


class Prose(Paragraph):
    """A sentence of our own, with $variables$ and [[terms]]. Pass a user's text through `markup.verbatim`."""

    marked = ("text",)


class Html(Element):
    """HTML of our own: escape whatever a visitor typed."""

    kind = "html"

    def __init__(self, html: str = "", css: str = "text", **props: Any) -> None:
        super().__init__(html=html, css=css, **props)


class Math(Html):
    """One typeset formula. If it is too wide it breaks into lines, then shrinks, and at last scrolls."""

    def __init__(self, latex: str = "", css: str = "") -> None:
        super().__init__(css=f"math {css}".strip())
        self.show(latex)

    def show(self, latex: str) -> None:
        self.set(html=to_mathml(latex) if latex else "", latex=latex)


class HtmlTable(Html):
    """Cells of plain text under a marked header. The first of each row is its marked heading."""

    def __init__(self, label: str) -> None:
        super().__init__(css="table", label=label)

    def show(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        head = "".join(f'<th scope="col">{to_html(cell)}</th>' for cell in header)
        body = "".join(
            f'<tr><th scope="row">{to_html(first)}</th>{"".join(map(_cell, rest, header[1:]))}</tr>'
            for first, *rest in rows
        )
        self.set(html=f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>" if body else "")


def _cell(text: str, column: str) -> str:
    """A number stays on one line, with its unit; only prose wraps. A phone shows `column` beside the cell."""
    css = "mx-prose" if len(text) > 24 else "mx-unbroken"
    return f'<td class="{css}" data-column="{escape(to_plain(column))}">{escape(text)}</td>'


class Facts(Html):
    """A few headline numbers in a line, each under its marked name."""

    def __init__(self) -> None:
        super().__init__(css="facts")

    def show(self, facts: dict[str, str]) -> None:
        items = (
            f"<div><dt>{to_html(name)}</dt><dd>{escape(text)}</dd></div>" for name, text in facts.items()
        )
        self.set(html=f"<dl>{''.join(items)}</dl>")


class Progress(Element):
    """`set(fraction=0.4, text="…")`. A fraction of None means busy for an unknown time."""

    kind = "progress"

    def __init__(self, label: str = "Progress", **props: Any) -> None:
        super().__init__(label=label, **{"fraction": 0.0, "text": "", **props})


class Button(Element):
    """Takes `disabled` and `primary`. An InputError from `action` is shown beside it."""

    kind = "button"
    marked = ("label",)

    def __init__(self, label: str, action: Callable[[], object], **props: Any) -> None:
        super().__init__(label=label, **props)
        self._action = action

    def receive(self, event: str, value: Any, data: bytes) -> None:
        if event == "press" and not self.props.get("disabled"):
            self.set(message="")
            self._action()


class Download(Button):
    """`make` returns a file's name and its content."""

    def __init__(self, label: str, make: Callable[[], tuple[str, str | bytes]], **props: Any) -> None:
        super().__init__(label, self._save, **props)
        self._make = make

    def _save(self) -> None:
        name, content = self._make()
        self.tell("save", content.encode() if isinstance(content, str) else content, name=name)


class Upload(Element):
    """`action` gets a file's name and its bytes. An InputError from it is shown beside the button."""

    kind = "upload"
    marked = ("label",)

    def __init__(self, label: str, action: Callable[[str, bytes], object]) -> None:
        super().__init__(label=label, max_bytes=2_000_000)
        self._action = action

    def receive(self, event: str, value: Any, data: bytes) -> None:
        # The browser reports a file that is too large without sending it.
        limit = self.props["max_bytes"]
        if event == "oversize" or len(data) > limit:
            raise InputError(f"The file is larger than {limit / 1e6:g} MB. Upload a shorter one.")
        if event == "file" and isinstance(value, str):
            self.set(message="")
            self._action(value[:200], data)
