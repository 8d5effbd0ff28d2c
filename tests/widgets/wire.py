"""A widget as the browser sees it: the messages that it sends, and the events that it takes."""

import json
from itertools import pairwise

import numpy as np


def changed_by(change, old):
    if not (isinstance(change, dict) and "$parts" in change):
        return change
    new = old.copy()
    for name, part in change["$parts"].items():
        key = int(name) if isinstance(old, list) else name
        new[key] = changed_by(part, old[key])
    return new


def apply_patch(elements, patch):
    for key, changes in patch.items():
        props = elements.setdefault(key, {"id": key})
        props.update({name: changed_by(change, props.get(name)) for name, change in changes.items()})


class Wire:
    def __init__(self, view, address="", **hello):
        self.view, self.elements, self.messages = view, {}, []
        self._channel = view._page.channel
        self._channel.send = self._receive
        self.post("hello", value=address, **hello)

    def _receive(self, content, joined):
        ends = np.cumsum([0, *content["lengths"]])
        buffers = [joined[0][start:end] for start, end in pairwise(ends)]

        def with_floats(part):
            return np.frombuffer(buffers[part["$buffer"]]).tolist() if part.get("type") == "floats" else part

        content = json.loads(json.dumps(content, allow_nan=False), object_hook=with_floats)
        self.messages.append((content, buffers))
        self.root = content["root"]
        apply_patch(self.elements, content["patch"])

    def post(self, event, element=None, buffers=(), **rest):
        """Send one event, and return the answer."""
        message = {"event": event, "ticket": "t", **rest, **({"id": element["id"]} if element else {})}
        self._channel._handle_custom_msg(message, list(buffers))
        return next(answer for answer in reversed(self.messages) if answer[0]["answers"])

    def visible(self):
        found = [self.elements[self.root]]
        for element in found:
            found += [self.elements[key] for key in element["children"]]
        return found

    def find(self, **props):
        return next(e for e in self.visible() if all(e.get(name) == value for name, value in props.items()))

    def enter(self, label, text):
        return self.post("value", self.find(label=label), value=text)

    def press(self, label):
        return self.post("press", self.find(label=label))

    def complaints(self):
        said = (
            e["text"] if e.get("css") in ("message", "banner") else e.get("message") for e in self.visible()
        )
        return [text for text in said if text]
