"""The page around the app, in a browser."""

import shutil
import socket
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from tests.browser.driver import App, link, running, serving
from tests.serve.visitor import fetch, kernels, until

ROOT = Path(__file__).parents[2]


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def new_app(browser, cleanup):
    return lambda url: cleanup.enter_context(closing(App(browser, url)))


def test_a_lecture_from_the_token_to_the_servers_end(new_app, cleanup, tmp_path):
    options = ["--preheat", "0", "--token", "snow", "--base-url", "/maths/", "--max-visitors", "1"]
    server = cleanup.enter_context(serving(tmp_path, *options))
    app = new_app(server.url.partition("?")[0])
    page = app.page
    page.goto(app.url + link(n=100, a=10))
    page.get_by_label("Enter the token").fill("snow")
    page.keyboard.press("Enter")
    page.locator(".mx-plot").wait_for()
    app.until(app.traces)
    assert "10 × 10" in app.settle().text()

    latecomer = new_app(server.url)
    latecomer.page.goto(server.url)
    assert "the explorer is full" in latecomer.text()
    latecomer.page.goto("about:blank")

    app.enter("Parameter a", 5)
    app.until(lambda: "a=5" in page.url)
    before = app.traces()
    (kernel,) = kernels(server)
    kernel.kill()
    banner = page.locator("#session-ended")
    banner.get_by_text("stopped unexpectedly").wait_for()
    with page.expect_navigation():
        banner.get_by_role("button", name="Reload").click()
    assert app.until(app.traces) == before
    assert banner.is_hidden()

    page.reload()  # At the cap, a visitor who reloads keeps their place.
    assert app.until(app.traces) == before

    app.await_voila()
    server.process.terminate()
    banner.get_by_text("connection" if sys.platform == "win32" else "The server was stopped").wait_for()
    assert not app.problems


def test_plain_voila_serves_the_checkout_with_no_outside_request(new_app, cleanup, tmp_path):
    for name in ("app.ipynb", "voila.json"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "exam.png").write_text("private")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = cleanup.enter_context(
        running(["voila", "app.ipynb", "--no-browser", f"--port={port}"], tmp_path)
    )
    app = new_app(server.url).open(n=81, a=7)
    assert "7 × 12" in app.text()
    assert app.until(app.traces)
    assert not app.problems
    assert fetch(server.url + "voila/files/exam.png").status == 403
    assert len(kernels(server)) == 1
    app.page.goto("about:blank")
    until(lambda: not kernels(server))
