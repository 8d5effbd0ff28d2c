"""Pages that open together in Chromium, on two cores that other programs keep busy."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from statistics import median
from typing import Any

from playwright.sync_api import Error as BrowserError

from mdilr_explorer.serve.preparation import REHEARSED
from tests.browser.driver import App, chromium, serving
from tests.serve.visitor import until

from .harness import Row, format_seconds

_CORES = 2
_BUSY_PROCESSES = 8
_AT_ONCE = 6
_PREPARATION_SECONDS = 900
_NOTE_FIRST_FIGURE = """(function look() {
  if (document.querySelector(".mx-plot .point")) window.firstFigure = performance.now();
  else setTimeout(look, 100);
})()"""


def measure(pages: int = 120) -> Iterator[Row]:
    with (
        _two_cores(),
        chromium() as browser,
        tempfile.TemporaryDirectory() as folder,
        serving(folder) as server,
    ):
        until(lambda: REHEARSED in server.log, patience=_PREPARATION_SECONDS)
        with _busy_machine():
            groups = (min(_AT_ONCE, pages - opened) for opened in range(0, pages, _AT_ONCE))
            times = [seconds for size in groups for seconds in _open_together(browser, server.url, size)]
        stalls = server.log.count("did not start in time")
    yield Row(
        work=f"Pages that work, {_AT_ONCE} opening at once beside {_BUSY_PROCESSES} busy processes",
        ours=f"{len(times)} of {pages}",
        result=f"{stalls} had to try again",
        target="all",
        met=len(times) == pages,
    )
    if times:
        yield Row(
            work="Their first figure",
            ours=f"median {format_seconds(median(times))}, slowest {format_seconds(max(times))}",
        )


@contextmanager
def _two_cores() -> Iterator[None]:
    """Processes that start meanwhile inherit the limit. Only Linux can set it."""
    if sys.platform != "linux":
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[:_CORES])
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@contextmanager
def _busy_machine() -> Iterator[None]:
    spin = f"import psutil\nwhile psutil.pid_exists({os.getpid()}): sum(range(10**6))"
    with ExitStack() as processes:
        for _ in range(_BUSY_PROCESSES):
            processes.callback(processes.enter_context(subprocess.Popen([sys.executable, "-c", spin])).kill)
        yield


def _open_together(browser: Any, url: str, count: int) -> list[float]:
    """The seconds to the first figure, for each page that works. Each has an empty cache."""
    with ExitStack() as visitors:
        apps = [visitors.enter_context(closing(App(browser, url))) for _ in range(count)]
        moment = 1000 * (time.time() + 2)
        for app in apps:
            app.page.add_init_script(_NOTE_FIRST_FIGURE)
            app.page.evaluate(
                "([url, moment]) => setTimeout(() => location.assign(url), moment - Date.now())",
                [url, moment],
            )
        return [app.page.evaluate("firstFigure") / 1000 for app in apps if _works(app)]


def _works(app: App) -> bool:
    """Whether the page draws its figure, and Python answers a control by way of Voila's widget manager."""
    try:
        app.page.wait_for_function("window.firstFigure", polling=500)
        app.await_voila().enter("Points", 64)
        app.page.wait_for_function("location.search.includes('integrate_points=64')", polling=500)
    except (BrowserError, AssertionError) as error:
        print(f"A page did not work: {error}", file=sys.stderr)
        return False
    return True
