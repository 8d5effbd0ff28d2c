"""The app in Chromium, against a bare slider and one scatter plot under Voila."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from mdilr_explorer.serve.preparation import REHEARSED
from tests.browser.driver import App, chromium, link, running, serving
from tests.serve.visitor import until

from .harness import Row, within

_BARE = "bare page"
_SLIDER_TARGETS = {100: 1.5, 1000: 1.5, 10_000: 3}
_VISITS = 5
_TICKS = 15
_REFILL_SECONDS = 5
_PREPARATION_SECONDS = 900
_OUR_SLIDER = 'input[type=range][aria-label="Parameter a"]'
_BARE_SLIDER = ".noUi-handle"
# Both clocks stop in the task after the frame that shows plotly's work.
_FIRST_FIGURE = """() => new Promise((resolve) => {
  const look = () => document.querySelector(".js-plotly-plot .scatterlayer .point")
    ? setTimeout(() => resolve(performance.now()))
    : requestAnimationFrame(look);
  look();
})"""
_FILE_BYTES = "performance.getEntries().reduce((sum, file) => sum + (file.transferSize ?? 0), 0)"
_WATCH_POINTS = """() => {
  const plot = document.querySelector(".js-plotly-plot");
  const heights = () => String(plot.data.filter((trace) => trace.mode === "markers").map((trace) => trace.y));
  const before = heights();
  window.moved = new Promise((resolve) => plot.on("plotly_afterplot", () => heights() !== before &&
    requestAnimationFrame(() => setTimeout(() => resolve(performance.now())))));
}"""
_ARM = """() => {
  const plot = document.querySelector(".js-plotly-plot");
  let pressed;
  addEventListener("keydown", (event) => (pressed = event.timeStamp), { capture: true, once: true });
  window.painted = new Promise((resolve) => plot.once("plotly_afterplot", () =>
    requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - pressed)))));
}"""


def measure() -> Iterator[Row]:
    with (
        chromium() as browser,
        tempfile.TemporaryDirectory() as folder,
        serving(folder, "--preheat", "1") as ours,
    ):
        with _bare_server(81, preheat=1) as bare:
            until(lambda: REHEARSED in ours.log, patience=_PREPARATION_SECONDS)
            yield from _first_figures(browser, ours.url, bare.url)
        for n, target in _SLIDER_TARGETS.items():
            with _bare_server(n, preheat=0) as bare:
                our_time = _slider_seconds(browser, ours.url + link(panel="lattice", n=n, a=7), _OUR_SLIDER)
                bare_time = _slider_seconds(browser, bare.url, _BARE_SLIDER)
            yield within(f"Slider to paint, {n:,} points", our_time, _BARE, bare_time, at_most=target)


@contextmanager
def _bare_server(points: int, *, preheat: int) -> Iterator[Any]:
    command = [f"{__package__}.bare_page", str(points), str(preheat)]
    environment = {"PYTHONPATH": str(Path(__file__).resolve().parents[1])}
    with tempfile.TemporaryDirectory() as folder, running(command, folder, environment) as server:
        yield server


def _first_figures(browser: Any, our_url: str, bare_url: str) -> Iterator[Row]:
    """Each visit has an empty browser cache and a preheated kernel. The two pages take turns."""
    visits = [[_visit(browser, url) for url in (our_url, bare_url)] for _ in range(_VISITS)]
    our_time, bare_time = (median(pair[page][0] for pair in visits) for page in (0, 1))
    our_bytes, bare_bytes = (max(pair[page][1] for pair in visits) for page in (0, 1))
    yield within("First figure", our_time, _BARE, bare_time, at_most=0.5)
    pages = ((our_url + link(panel="lattice", n=81, a=7), _OUR_SLIDER), (bare_url, _BARE_SLIDER))
    answers = [[_first_answer(browser, *page) for page in pages] for _ in range(_VISITS)]
    our_time, bare_time = map(median, zip(*answers, strict=True))
    yield within("From opening the page to a slider's first effect", our_time, _BARE, bare_time, at_most=1)
    yield Row(
        work="Traffic up to the first figure",
        ours=f"{our_bytes / 1e6:.1f} MB",
        against=f"{_BARE}: {bare_bytes / 1e6:.1f} MB",
        target="< 3 MB",
        met=our_bytes < 3e6,
    )


def _visit(browser: Any, url: str) -> tuple[float, int]:
    with closing(App(browser, url)) as app:
        app.page.goto(url, wait_until="commit")
        seconds = app.page.evaluate(_FIRST_FIGURE) / 1000
        size = app.bytes_received + app.page.evaluate(_FILE_BYTES)
    time.sleep(_REFILL_SECONDS)
    return seconds, size


def _first_answer(browser: Any, url: str, slider: str) -> float:
    """The slider is moved as soon as there is a figure."""
    with closing(App(browser, url)) as app:
        page = app.page
        page.goto(url, wait_until="commit")
        page.evaluate(_FIRST_FIGURE)
        page.locator(slider).focus()
        page.evaluate(_WATCH_POINTS)
        page.keyboard.press("ArrowRight")
        seconds = page.evaluate("window.moved") / 1000
    time.sleep(_REFILL_SECONDS)
    return seconds


def _slider_seconds(browser: Any, url: str, slider: str) -> float:
    with closing(App(browser, url)) as app:
        page = app.page
        page.goto(url)
        page.wait_for_selector(".js-plotly-plot .main-svg")
        page.wait_for_timeout(1000 * _REFILL_SECONDS)
        page.locator(slider).focus()
        times = []
        for _ in range(_TICKS):
            page.evaluate(_ARM)
            page.keyboard.press("ArrowRight")
            times.append(page.evaluate("window.painted") / 1000)
            page.wait_for_timeout(300)
    return median(times)
