"""Dragging a handle over 1,024 points, against a slider that waits for Python.

Both move the box of the Discrepancy panel to and fro, with a new place on every frame of the browser.
"""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from statistics import median

from tests.browser.driver import App, chromium, serving

from .harness import Row

_TARGET = 3
_SECONDS = 4
_ROUNDS = 3
# Counts the frames in which plotly has drawn anew, or the canvas above it was painted.
_FRAMES_A_SECOND = """async ([byHandle, seconds]) => {
  const figure = document.querySelector(".mx-figure[data-name=discrepancy]");
  const [plot, knob] = [".mx-plot", ".mx-handle"].map((selector) => figure.querySelector(selector));
  const slider = document.querySelector(`input[type=range][aria-label="The box's width"]`);
  const { left, top, width, height } = knob.getBoundingClientRect();
  let changed = false;
  const note = () => (changed = true);
  const { clearRect } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.clearRect = function (...box) {
    if (this.canvas.parentNode === knob.parentNode) note();
    clearRect.apply(this, box);
  };
  plot.on("plotly_afterplot", note);
  let frames = 0;
  const began = performance.now();
  for (let step = 0; performance.now() - began < 1000 * seconds; step++) {
    const offset = (Math.abs((step % 80) - 40) - 20) / 100;
    if (byHandle) {
      const clientX = left + width / 2 + offset * plot._fullLayout.xaxis._length;
      const place = { clientX, clientY: top + height / 2 };
      knob.dispatchEvent(new PointerEvent("pointermove", { pointerId: 1, ...place }));
    } else {
      slider.value = 0.5 + offset;
      slider.dispatchEvent(new Event("input", { bubbles: true }));
    }
    await new Promise(requestAnimationFrame);
    frames += changed;
    changed = false;
  }
  plot.removeListener("plotly_afterplot", note);
  CanvasRenderingContext2D.prototype.clearRect = clearRect;
  return (1000 * frames) / (performance.now() - began);
}"""


def measure() -> Iterator[Row]:
    with (
        chromium() as browser,
        tempfile.TemporaryDirectory() as folder,
        serving(folder, "--preheat", "0") as server,
        closing(App(browser, server.url)) as app,
    ):
        app.open(panel="discrepancy", discrepancy_points=256)
        rounds = [(_handle_rate(app), _slider_rate(app)) for _ in range(_ROUNDS)]
    handle, slider = map(median, zip(*rounds, strict=True))
    yield Row(
        work="Drag a box over 4 × 256 points",
        ours=f"{handle:.0f} frames/s",
        against=f"slider: {slider:.1f} frames/s",
        result=f"{handle / slider:.1f}× the frames",
        target=f"≥ {_TARGET}×",
        met=handle >= _TARGET * slider,
    )


def _handle_rate(app: App) -> float:
    app.page.locator(".mx-handle").first.hover()
    app.page.mouse.down()
    rate = app.settle().page.evaluate(_FRAMES_A_SECOND, [True, _SECONDS])
    app.page.mouse.up()
    return float(rate)


def _slider_rate(app: App) -> float:
    rate = app.settle().page.evaluate(_FRAMES_A_SECOND, [False, _SECONDS])
    app.settle()
    return float(rate)
