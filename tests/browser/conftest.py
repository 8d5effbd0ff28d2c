"""One browser, one server and one open page serve the whole run.

`app` is that page, back at its default view: the quick choice. `phone` is a second, with a touch screen.
`visit()` makes a new visitor with a kernel of their own. A test fails on a page error, a traceback, or a
request to anywhere but 127.0.0.1.
"""

from pathlib import Path

import pytest

from tests.browser.driver import App, chromium, serving_unrehearsed


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    with serving_unrehearsed(tmp_path_factory.mktemp("server"), "--preheat", "1") as server:
        yield server


@pytest.fixture(scope="session")
def _regular(browser, server):
    app = App(browser, server.url)
    yield app
    app.close()


@pytest.fixture(scope="session")
def _phone(browser, server):
    app = App(browser, server.url, viewport={"width": 390, "height": 844}, has_touch=True, is_mobile=True)
    yield app
    app.close()


def _check(apps, log):
    for app in apps:
        problems, app.problems[:] = list(app.problems), []
        assert not problems
        assert "Traceback" not in app.text()
    assert "Traceback" not in log, log


def _lent(page, server):
    start = len(server.log)
    page.page.keyboard.press("Escape")  # closes a dialog that an earlier test left open
    yield page.go()
    try:
        _check([page], server.log[start:])
    finally:
        page.go()  # stops background work


@pytest.fixture
def app(_regular, server):
    yield from _lent(_regular, server)


@pytest.fixture
def phone(_phone, server):
    yield from _lent(_phone, server)


@pytest.fixture
def visit(browser, server):
    """`visit(viewport=…)` gives an `App` that is yet to `open`. `url` names another server."""
    start, apps = len(server.log), []

    def new_visitor(url=server.url, **context_options):
        apps.append(App(browser, url, **context_options))
        return apps[-1]

    yield new_visitor
    try:
        _check(apps, server.log[start:])
    finally:
        for app in apps:
            app.close()
