"""Mirrors a tree of elements in the browser, and hands the browser's events to them.

An event is answered by one message, which holds only what changed, and the browser sends its next
event only then. So a fast drag never builds up a queue. widgets/static/page.js is the other end.
"""

import itertools
import math
import sys
import threading
from collections.abc import Iterable, Iterator
from contextvars import copy_context
from typing import Any

import ipywidgets
import numpy as np

from .assets import plotly_bundle
from .elements import Appearance, Element
from .messages import explain
from .worker import app_limits

# Changes made outside an event (by a cell, or by the worker) are gathered for this long.
_GATHER_SECONDS = 0.03
# A figure has thousands of such values, so `packed` passes them on without a call each.
_PLAIN = (str, int, bool, type(None))
_SEQUENCES = (list, tuple, np.ndarray)
_SAME = object()


class Channel(ipywidgets.Widget):
    """A model without a view, which always gets its messages.

    An anywidget gets none if it takes over 2 s to start, as it may on a busy laptop.
    """


class Page:
    def __init__(self, root: Element, lock: threading.RLock) -> None:
        self.root = root
        self.look = Appearance()
        self.channel = Channel()
        self.channel.on_msg(self._on_message)
        self._lock = lock
        self._sent: dict[str, dict[str, Any]] | None = None  # None until a browser says hello
        self._orders: list[dict[str, Any]] = []
        self._answering: int | None = None
        self._serials = itertools.count()
        self._due = threading.Lock()
        # ipykernel 7.0 sends only with the context variables of a cell, which a new thread lacks.
        self._kernel_context = copy_context()
        root.parent = self

    def changed(self) -> None:
        # While Python exits, starting a thread would wait for ever.
        if self._sent is None or self._answering == threading.get_ident() or sys.is_finalizing():
            return
        if self._due.acquire(blocking=False):
            timer = threading.Timer(_GATHER_SECONDS, self._kernel_context.copy().run, [self._send_gathered])
            timer.daemon = True
            timer.start()

    def tell(self, action: str, data: bytes, details: dict[str, Any]) -> None:
        self._orders.append({"action": action, "data": data, **details})
        self.changed()

    def close(self) -> None:
        with self._lock:
            self._sent = None
            self.channel.close()

    def _send_gathered(self) -> None:
        with self._lock:
            self._due.release()
            self._send()

    def _on_message(self, _: object, message: Any, buffers: list[memoryview]) -> None:
        if not isinstance(message, dict):
            return
        with self._lock:
            self._answering = threading.get_ident()
            try:
                self._handle(message, bytes(buffers[0]) if buffers else b"")
            finally:
                self._answering = None
            self._send(answers=str(message.get("ticket"))[:64])

    def _handle(self, message: dict[str, Any], data: bytes) -> None:
        event = message.get("event")
        if event in ("hello", "look"):
            theme = "dark" if message.get("theme") == "dark" else "light"
            self.look = Appearance(theme, bool(message.get("large")), message.get("webgl") is not False)
        if event == "hello":
            self._sent = {}
            if message.get("plotly"):
                self.tell("plotly", plotly_bundle(), {})
        # What is hidden cannot have been used, so only the visible elements listen.
        target = next((e for e in visible(self.root) if e.id == message.get("id", self.root.id)), None)
        if target is not None and isinstance(event, str):
            try:
                with app_limits():
                    target.receive(event, message.get("value"), data)
            except Exception as error:  # noqa: BLE001 - whatever went wrong, the visitor gets a sentence
                target.fail(explain(error))

    def _send(self, answers: str | None = None) -> None:
        if self._sent is None:
            return
        before, self._sent = self._sent, {e.id: self._props(e) for e in visible(self.root)}
        patch = {key: _difference(before.get(key), props) for key, props in self._sent.items()}
        patch = {key: props for key, props in patch.items() if props}
        orders, self._orders = self._orders, []
        if patch or orders or answers:
            buffers: dict[bytes, int] = {}
            content = packed(
                {"root": self.root.id, "whole": not before, "patch": patch, "orders": orders}, buffers
            )
            content |= {"answers": answers, "serial": next(self._serials), "lengths": list(map(len, buffers))}
            # The kernel and the server pay for each buffer of a message, and a figure has dozens of arrays.
            self.channel.send(content, [b"".join(buffers)] if buffers else [])

    def _props(self, element: Element) -> dict[str, Any]:
        children = [child.id for child in element.children if not child.props.get("hidden")]
        try:
            props = element.shown(self.look)
        except Exception as error:  # noqa: BLE001 - one bad figure must not silence the page
            element.fail(explain(error))
            props = element.props
        return {**props, "kind": element.kind, "children": children}


def visible(element: Element) -> Iterator[Element]:
    if not element.props.get("hidden"):
        yield element
        for child in element.children:
            yield from visible(child)


def _difference(old: dict[str, Any] | None, new: dict[str, Any]) -> dict[str, Any]:
    if old is None:
        return new
    changes = {name: _change(old.get(name), value) for name, value in new.items()}
    return {name: change for name, change in changes.items() if change is not _SAME}


def _change(old: Any, new: Any) -> Any:
    """`new`, or `_SAME`, or for a dict or list with the same keys, {"$parts": the changes by key}.

    So a drag sends the few arrays that it moves, and not its whole figure. No prop is ever changed in place.
    """
    if old is new:
        return _SAME
    if type(old) is not type(new):
        return new
    if isinstance(new, np.ndarray):
        is_same = (old.dtype, old.shape, old.tobytes()) == (new.dtype, new.shape, new.tobytes())
        return _SAME if is_same else new
    if isinstance(new, dict) and old.keys() == new.keys():
        items: Iterable[tuple[Any, Any]] = new.items()
    elif isinstance(new, list | tuple) and len(old) == len(new):
        items = enumerate(new)
    else:
        return _SAME if not isinstance(new, dict | list | tuple) and old == new else new
    parts = {}
    for key, item in items:
        if type(item) is str and type(old[key]) is str and item == old[key]:
            continue  # Most of a figure is such values, and a call for each would double the time.
        if (change := _change(old[key], item)) is not _SAME:
            parts[str(key)] = change
    return {"$parts": parts} if parts else _SAME


def packed(value: Any, buffers: dict[bytes, int]) -> Any:
    """`value` as strict JSON, with its arrays and bytes moved to `buffers`. Equal ones are sent once."""
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, dict):
        return {key: item if type(item) in _PLAIN else packed(item, buffers) for key, item in value.items()}
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, bytes):
        return {"$buffer": buffers.setdefault(value, len(buffers)), "type": "bytes"}
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "fiu":
        return packed(value.astype("<f8", copy=False).tobytes(), buffers) | {"type": "floats"}
    if isinstance(value, _SEQUENCES):
        return [item if type(item) in _PLAIN else packed(item, buffers) for item in value]
    if isinstance(value, np.floating):
        return packed(float(value), buffers)
    return value.item() if isinstance(value, np.generic) else value
