"""Handles, moved by mouse, finger and keys."""

from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from mdilr_explorer.figures.model.description import Axis, Figure, Follows, Handle, Plot, Points, Travel

N = 55
J = np.arange(N)
_UNIT = Axis(range=(-0.05, 1.05))
_PIXEL = """(plot, [x, y]) => {
  const { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
  return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
}"""
# In one task, since a busy machine would deliver Playwright's two clicks too far apart.
_DOUBLE_CLICK = """(plot, [clientX, clientY]) => {
  for (const type of ["mousedown", "mouseup", "mousedown", "mouseup"]) {
    const event = new MouseEvent(type, { clientX, clientY, bubbles: true, buttons: 1 });
    plot.querySelector(".nsewdrag").dispatchEvent(event);
  }
}"""


def lattice(z):
    return np.outer(J, z) % N / N


def take(page, plot, to):
    """Press on the first handle and move to the coordinates `to`, without letting go."""
    page.locator(".mx-handle").first.hover()
    page.mouse.down()
    page.mouse.move(*plot.evaluate(_PIXEL, list(to)), steps=3)


def test_points_follow_a_handle_with_no_python(browser, tmp_path):
    start, travel = lattice((1, 34)), Travel(1 / N, 1 - 1 / N, 1 / N)
    shifted = (start * N + (20, -26)).round() % N / N
    expected = {
        Follows("h", J, J, wrap=True): lattice((21, 8)),
        Follows("h", wrap=True, tent=True): 1 - np.abs(2 * shifted - 1),
        Follows("h", 0, 0, boxed=True): start[(J < 21) & (34 * J % N < 8)],
    }
    layers = [Points(*start.T, follows=follows) for follows in expected]
    handle = Handle("h", 1 / N, 34 / N, travel, travel, "Grip")
    figure = Figure([Plot([*layers, handle], _UNIT, _UNIT, square=True)])
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto(figure.save(tmp_path / "figure.html").as_uri())
        take(page, page.locator("#figure"), (21.2 / N, 7.8 / N))
        page.locator("#frame > canvas").wait_for()
        page.mouse.up()
        page.locator("#frame > canvas").wait_for(state="detached")
        traces = page.evaluate("figure.data.map(({x, y}) => [Array.from(x), Array.from(y)])")
        assert "starting place" in page.get_by_role("status").first.inner_text()
    for columns, wanted in zip(traces, expected.values(), strict=False):
        drawn = np.transpose(columns)
        assert drawn[np.isfinite(drawn).all(axis=1)] == pytest.approx(wanted, abs=1e-9)


def corner_in_link(app):
    settings = parse_qs(urlsplit(app.page.url).query)
    return [float(settings[f"discrepancy_{axis}"][0]) for axis in "xy"]


def swipe(app, start, step):
    """Put a finger down at `start`, move it six steps, and lift it."""
    device = app.context.new_cdp_session(app.page)
    for k in range(7):
        touch = dict(zip("xy", np.add(start, np.multiply(k, step)).tolist(), strict=True))
        device.send(
            "Input.dispatchTouchEvent", {"type": "touchMove" if k else "touchStart", "touchPoints": [touch]}
        )
        app.page.evaluate("new Promise(requestAnimationFrame)")
    device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_the_mouse_and_the_keys_move_a_handle_and_the_numbers_follow(app):
    app.go(panel="discrepancy")
    take(app.page, app.page.locator("[data-name=discrepancy] .mx-plot"), (0.3, 0.4))
    app.until(lambda: "in 12.0% of the area" in app.text())  # while it is still held
    app.page.mouse.up()
    for key in ("ArrowRight", "Shift+ArrowUp"):
        app.page.keyboard.press(key)
    app.until(lambda: corner_in_link(app) == [0.31, 0.5])
    app.until(lambda: len(app.traces("discrepancy", role="improved")[0]["x"]) == 2 * 4)


def test_a_finger_moves_a_handle_and_turns_a_cube_and_still_scrolls(phone):
    app = phone.go(v=3, panel="steps")
    app.until(lambda: "takes at most 16 values" in app.text())
    knob = app.settle().page.locator(".mx-handle").bounding_box()
    swipe(app, (knob["x"] + 22, knob["y"] + 22), (14, 0))
    app.until(lambda: "steps_cut=5" in app.page.url)
    app.go(panel="discrepancy")
    knob = app.page.locator(".mx-handle").first.bounding_box()
    swipe(app, (knob["x"] + 22, knob["y"] + 22), (-20, 25))
    app.until(lambda: corner_in_link(app) == [0, 0])
    app.go(panel="lattice", n=27, a=3, d=3)
    top = lambda: app.page.locator(".mx-plot").first.bounding_box()["y"]  # noqa: E731
    swipe(app, (150, top() + 150), (15, 0))
    app.until(lambda: "azimuth=-120&elevation=27" in app.page.url)
    before = top()
    swipe(app, (150, before + 200), (0, -20))
    app.until(lambda: top() < before)
    assert "azimuth=-120&elevation=27" in app.settle().page.url


def test_a_double_click_undoes_a_zoom_and_chooses_nothing(app):
    app.go(panel="iterations", n=100, a=2)
    plot = app.page.locator(".mx-plot").first
    plot.evaluate(
        "(plot) => mdilrPlotly.ready.then((plotly) => plotly.relayout(plot, {'xaxis.range': [0.5, 1.5]}))"
    )
    app.control("button", "Reset zoom").wait_for()
    app.settle().point_at(10, 20)
    app.page.locator(".mx-rings i").first.wait_for()
    plot.evaluate(_DOUBLE_CLICK, plot.evaluate(_PIXEL, [10, 20]))
    app.control("button", "Reset zoom").wait_for(state="hidden")
    app.page.wait_for_timeout(600)  # longer than a click waits for a second one
    assert "&a=2&" in app.settle().page.url
