"""Starts the app and Chromium, and uses a page as a visitor would: by the labels of its controls."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, urlsplit

import pytest

ROOT = Path(__file__).parents[2]
PATIENCE = 90  # seconds; a shared CI machine may be compiling kernels meanwhile
# The headless shell is Chromium without its windows and toolbars, which saves a quarter of the tests' time.
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-gpu-compositing",  # Without a graphics card, every frame would pass through an emulated one.
]
_TRACES = """(name) => {
  const plain = (values) => values && Array.from(values, (v) => (v?.map ? Array.from(v) : v));
  const plots = document.querySelectorAll(`.mx-figure${name ? `[data-name="${name}"]` : ""} .mx-plot`);
  return [...plots].flatMap((plot) => (plot.data ?? []).map((t) => ({
    name: t.name?.replace(/<.?i>/g, ""), type: t.type,
    role: t.meta.role, plot: t.meta.plot, dash: t.line?.dash,
    x: plain(t.x), y: plain(t.y), z: plain(t.z), ids: plain(t.meta.ids),
  })));
}"""
# A figure that a bare page hides is never drawn.
_IDLE = """() => !!document.querySelector(".mx-app")
  && ![...document.querySelectorAll(".mx[aria-busy=true], .mx [aria-busy]")].some((el) => el.offsetWidth)"""


def unavailable(reason):
    """Browser tests may be skipped on a laptop, but never in CI."""
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(f"{reason} The browser tests must run in CI.", pytrace=False)
    pytest.skip(f"{reason} The browser tests are skipped.")


@contextmanager
def chromium():
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("Playwright is not installed.")
    with sync_playwright() as playwright:
        names = (*_BROWSERS, playwright.chromium.executable_path)
        path = next(filter(None, map(shutil.which, names)), None)
        if path is None:
            unavailable("Chromium is not on PATH.")
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server:
    """A process that prints its address. `log` is all that it and its kernels wrote."""

    def __init__(self, process, log_file):
        self.process, self._log_file = process, log_file
        deadline = time.monotonic() + 2 * PATIENCE
        while not (found := re.search(r"(http://127\.0\.0\.1:[1-9]\d*/\S*)\s", self.log)):
            assert process.poll() is None, self.log
            assert time.monotonic() < deadline, self.log
            time.sleep(0.1)
        self.url = found[1]
        while not _is_listening(urlsplit(self.url).port):
            assert time.monotonic() < deadline, self.log
            time.sleep(0.1)

    @property
    def log(self):
        return self._log_file.read_text(errors="replace")


@contextmanager
def running(arguments, folder, environment=None):
    log_file = Path(folder) / "server.log"
    with log_file.open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, "-u", "-m", *arguments],
            stdout=log,
            stderr=subprocess.STDOUT,
            cwd=folder,
            env={**os.environ, **(environment or {})},
        )
    try:
        yield Server(process, log_file)
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def serving(folder, *options):
    return running(["mdilr_explorer", "--port", "0", "--no-browser", *options], folder)


def serving_unrehearsed(folder, *options):
    command = ["tests.browser.unrehearsed", "--port", "0", "--no-browser", *options]
    return running(command, folder, {"PYTHONPATH": str(ROOT)})


def link(v=1, **settings):
    return "?" + "".join(f"{name}={quote(str(value))}&" for name, value in settings.items()) + f"v={v}"


class App:
    """One visitor. `page` is Playwright's; `problems` gathers page errors and requests to the outside."""

    def __init__(self, browser, url, **context_options):
        self.url = url
        self.problems = []
        self.bytes_received = 0
        self.context = browser.new_context(**{"viewport": {"width": 1366, "height": 768}, **context_options})
        self.context.set_default_timeout(1000 * PATIENCE)
        self.context.on("request", self._note_request)
        self.page = self.context.new_page()
        self.page.on("pageerror", self._note_error)
        self.page.on("websocket", lambda line: line.on("framereceived", self._count))

    def _note_error(self, error):
        # anywidget throws this if it takes over 2 s to start, as on a busy machine. The app does not mind.
        if "[anywidget] Failed to initialize model" not in str(error):
            self.problems.append(f"page error: {error}")

    def _note_request(self, request):
        if urlsplit(request.url).hostname not in ("127.0.0.1", None):  # The browser cannot resolve it.
            self.problems.append(f"outside request: {request.url}")

    def _count(self, frame):
        self.bytes_received += len(frame)

    def open(self, address=None, **settings):
        """Load the page with a new kernel. That takes seconds: prefer `go` unless loading is the point."""
        address = address or (link(**settings) if settings else "")
        self.page.goto(address if address.startswith("http") else self.url + address)
        self.page.locator("#loading").wait_for(state="hidden")
        return self.settle()

    def await_voila(self):
        """Wait until Voila's front end has loaded and rendered the widget. The app works before that."""
        self.page.locator(".jp-OutputArea-output > *").wait_for(state="attached")
        return self

    def go(self, **settings):
        """Open a link in the page as it is. Every other setting goes back to its default."""
        if self.page.url == "about:blank":
            return self.open(link(**settings))
        self.page.evaluate(
            """(hash) => {
              history.replaceState(history.state, "", hash);
              dispatchEvent(new HashChangeEvent("hashchange"));
            }""",
            "#" + link(**settings)[1:],
        )
        return self.settle()

    def settle(self):
        """Wait until Python has answered and the figures are drawn. Background work may still be running."""
        self.until(lambda: self.page.evaluate(_IDLE))
        return self

    def until(self, condition):
        """Wait for `condition()` to be true, and return what it gave."""
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert not self.problems
            assert time.monotonic() < deadline, f"Still not so. The page says: {self.text()}"
            self.page.wait_for_timeout(50)
        return result

    def control(self, role, name):
        return self.page.locator(".mx").get_by_role(role, name=name, exact=True)

    def tab(self, title):
        self.control("tab", title).click()
        return self.settle()

    def press(self, label):
        self.control("button", label).first.click()
        return self.settle()

    def enter(self, label, text):
        box = self.control("textbox", label)
        box.fill(str(text))
        box.press("Enter")
        return self.settle()

    def choose(self, label, words):
        """Pick from a drop-down list or, with `label` None, a switch or a tick box."""
        if label is None:
            self.page.locator(".mx").get_by_label(words, exact=True).click()
        else:
            self.control("combobox", label).select_option(label=words)
        return self.settle()

    def download(self, label):
        """Press a button, and return the name and bytes of the file that arrives."""
        with self.page.expect_download() as arrival:
            self.press(label)
        return arrival.value.suggested_filename, Path(arrival.value.path()).read_bytes()

    def traces(self, figure=None, **wanted):
        """What plotly holds, as dicts of name, type, role, plot, dash, x, y, z and ids, filtered by those."""
        traces = self.page.evaluate(_TRACES, figure)
        return [trace for trace in traces if all(trace[key] == value for key, value in wanted.items())]

    def point_at(self, x, y, figure=None, plot=0):
        """Move the mouse to the coordinates (x, y) of a 2-D plot."""
        element = self.page.locator(
            f'.mx-figure[data-name="{figure}"] .mx-plot' if figure else ".mx-plot"
        ).first
        # In the middle of a phone's screen, the slider at its foot does not cover the plot.
        element.evaluate("(plot) => plot.scrollIntoView({block: 'center'})")
        left, top = element.evaluate(
            """(plot, [x, y, suffix]) => {
              const box = plot.getBoundingClientRect();
              const at = (name, value) => {
                const axis = plot._fullLayout[name + suffix];
                return axis._offset + axis.d2p(value);
              };
              return [box.left + at("xaxis", x), box.top + at("yaxis", y)];
            }""",
            [x, y, plot + 1 if plot else ""],
        )
        # Plotly heeds one move in 50 ms, so a point passed on the way would stay marked for a while.
        for offset in (1, 0):
            self.page.mouse.move(left + offset, top)
            self.page.wait_for_timeout(100)

    def click_at(self, x, y, figure=None, plot=0):
        self.point_at(x, y, figure, plot)
        self.page.locator(".mx-rings i").first.wait_for()
        self.page.mouse.down()
        self.page.mouse.up()
        self.page.wait_for_timeout(100)
        return self.settle()

    def overflow(self):
        """How many pixels the page is too wide and too tall for its window."""
        sizes = "(page) => [page.scrollWidth - page.clientWidth, page.scrollHeight - page.clientHeight]"
        return self.page.locator(".mx").evaluate(sizes)

    def messages(self):
        return [text for text in self.page.locator(".mx [role=alert]").all_inner_texts() if text]

    def text(self):
        return self.page.locator("body").inner_text()

    def close(self):
        self.page.goto("about:blank")  # Leaving the page gives its kernel back.
        self.context.close()
