"""A visitor without a browser: it sends what the page would send, and mirrors what the page would show."""

import gzip
import json
import re
import time
import uuid
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import urljoin, urlsplit

import psutil
from jupyter_server.services.kernels.connection.base import deserialize_msg_from_ws_v1, serialize_msg_to_ws_v1
from websockets.sync.client import connect

from tests.browser.driver import PATIENCE, link
from tests.widgets.wire import apply_patch

# The protocol that the page asks for.
_PROTOCOL = "v1.kernel.websocket.jupyter.org"


class Reply(NamedTuple):
    status: int
    headers: dict
    body: bytes

    @property
    def text(self):
        packed = self.headers.get("Content-Encoding") == "gzip"
        return (gzip.decompress(self.body) if packed else self.body).decode()


def fetch(url, method="GET", body=None, headers=None):
    """One request, with the path as it is given and no redirect followed."""
    parts = urlsplit(url)
    with closing(HTTPConnection(parts.hostname, parts.port, timeout=PATIENCE)) as connection:
        connection.request(method, url.partition(parts.netloc)[2], body, headers or {})
        response = connection.getresponse()
        return Reply(response.status, response.headers, response.read())


def until(condition, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, "Still not so."
        time.sleep(0.1)
    return result


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def kernels(server):
    """The server's kernel processes. Unlike the parent that forks them, each runs several threads."""
    found = set()
    for process in psutil.Process(server.process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if process.num_threads() > 4:
                found.add(process)
    return found


class Visitor:
    """`elements` holds the properties of everything on the page, by id."""

    def __init__(self, url, headers=None):
        self.url, self.headers = url, headers or {}
        self.elements, self.heard, self.saved = {}, [], []
        self.page = fetch(url, headers=self.headers)
        assert self.page.status == 200, self.page.text
        self.config = json.loads(re.search(r'id="jupyter-config-data".*?>(.*?)<', self.page.text, re.S)[1])
        self.kernel_id = self.config["kernelId"]
        self._session = uuid.uuid4().hex
        self._open = ExitStack()
        self.presence = self._open.enter_context(self.socket(f"presence/{self.kernel_id}"))
        channels = f"api/kernels/{self.kernel_id}/channels?session_id={self._session}"
        self.line = self._open.enter_context(self.socket(channels, subprotocols=[_PROTOCOL]))
        self._channel = self._find_channel()
        self.event("hello", value="", plotly=True)

    def socket(self, path, **options):
        options = {"additional_headers": self.headers, "open_timeout": PATIENCE, **options}
        address = "ws" + urljoin(self.url, path).removeprefix("http")
        return connect(address, proxy=None, max_size=None, max_queue=None, ping_interval=None, **options)

    def send(self, kind, content, channel="shell", metadata=None):
        """Send one message of Jupyter's protocol, and return its id."""
        header = {"msg_id": uuid.uuid4().hex, "msg_type": kind, "session": self._session, "version": "5.3"}
        header |= {"username": "", "date": datetime.now(UTC).isoformat()}
        parts = [json.dumps(part).encode() for part in (header, {}, metadata or {}, content)]
        self.line.send(serialize_msg_to_ws_v1(parts, channel))
        return header["msg_id"]

    def listen(self, wanted, patience=PATIENCE):
        """Take in messages until `wanted(data)` holds for what a widget has sent, and return that."""
        deadline = time.monotonic() + patience
        while True:
            frame = self.line.recv(max(0, deadline - time.monotonic()))
            header, parent, _, content = map(json.loads, deserialize_msg_from_ws_v1(frame)[1][:4])
            self.heard.append((header["msg_type"], parent.get("msg_id")))
            data = content.get("data") or {}
            if "patch" in data.get("content", {}):
                self._apply(**data["content"])
            if wanted(data):
                return data

    def _apply(self, root, patch, orders, **others):
        self._root = root
        self.saved += [order["name"] for order in orders if order["action"] == "save"]
        apply_patch(self.elements, patch)

    def widget_states(self):
        control = uuid.uuid4().hex
        opening = {"comm_id": control, "target_name": "jupyter.widget.control", "data": {}}
        self.send("comm_open", opening, metadata={"version": "1.0.0"})
        self.send("comm_msg", {"comm_id": control, "data": {"method": "request_states"}})
        return self.listen(lambda data: "states" in data)["states"]

    def _find_channel(self):
        states = [model["state"] for model in self.widget_states().values()]
        return next(state["_channel"] for state in states if "_channel" in state).removeprefix("anywidget:")

    def event(self, name, **details):
        """Do something on the page, and wait for the answer."""
        ticket = uuid.uuid4().hex
        content = {"event": name, "ticket": ticket, **details}
        self.send("comm_msg", {"comm_id": self._channel, "data": {"method": "custom", "content": content}})
        self.listen(lambda data: data.get("content", {}).get("answers") == ticket)

    def go(self, **settings):
        self.event("address", value=link(**settings))
        return self

    def tab(self, panel):
        self.event("value", id=self.find(kind="tabs"), value=panel)
        return self

    def press(self, label):
        self.event("press", id=self.find(kind="button", label=label))
        return self

    def settle(self, patience=PATIENCE):
        """Wait until no background work is under way."""
        if self.shown("progress"):
            self.listen(lambda _: not self.shown("progress"), patience)
        return self

    def has_figure(self):
        return any(figure.get("spec") for figure in self.shown("figure"))

    def complaints(self):
        said = (
            e["text"] if e.get("css") in ("message", "banner") else e.get("message") for e in self.shown()
        )
        return [text for text in said if text]

    def shown(self, kind=None):
        """The elements now on the page."""
        found = [self.elements[self._root]]
        for element in found:
            found += [self.elements[key] for key in element["children"]]
        return [element for element in found if kind in (None, element["kind"])]

    def find(self, **properties):
        """The id of the first element on the page that has these properties."""
        return next(element["id"] for element in self.shown() if properties.items() <= element.items())

    def says(self, words):
        return words in json.dumps(self.shown(), ensure_ascii=False)

    def ending(self):
        """Wait for the server to say why the session is over."""
        return self.presence.recv(PATIENCE)

    def close(self):
        """Vanish without the beacon, as a crashed tab does."""
        self._open.close()
