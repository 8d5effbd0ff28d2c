"""The page, and its first two panels, under Voila."""

import numpy as np
import pytest

from mdilr_explorer.widgets.state.registry import PANELS

# Loses the next message in one direction, and shortens the page's wait for an answer.
LOSE_ONE = """(direction) => {
  const [send, wait] = [WebSocket.prototype.send, setTimeout];
  window.setTimeout = (action, delay) => wait(action, delay === 15_000 ? 300 : delay);
  WebSocket.prototype.send = function (data) {
    if (!this.url.includes("/channels")) return send.call(this, data);
    WebSocket.prototype.send = send;
    wait(() => (window.setTimeout = wait));
    if (direction === "out") return;
    const receive = this.onmessage;
    this.onmessage = (event) => {
      const text = typeof event.data === "string" ? event.data : new TextDecoder().decode(event.data);
      if (text.includes('"answers"')) this.onmessage = receive;
      else receive(event);
    };
    send.call(this, data);
  };
}"""


def original(app):
    (trace,) = app.traces("lattice", plot=0, role="lattice")
    return np.array([trace["x"], trace["y"]])


def korobov(n, a):
    return np.array([np.arange(n), np.arange(n) * a % n]) / n


def test_the_lattice_tab_has_ghosts_and_fits_a_laptop_and_a_tablet(app):
    np.testing.assert_allclose(original(app), korobov(81, 7))
    assert len(app.traces(role="ghost")[0]["x"]) == 3
    try:
        for d in (2, 3):
            app.enter("Dimension d", d)
            for width, height in ((768, 1024), (1366, 768)):
                app.page.set_viewport_size({"width": width, "height": height})
                app.until(
                    lambda width=width: 0.6 < app.page.locator(".mx-plot").bounding_box()["width"] / width < 1
                )
                app.until(lambda: app.overflow() == [0, 0])
    finally:
        app.page.set_viewport_size({"width": 1366, "height": 768})


def test_a_fast_drag_drops_frames_and_ends_on_the_right_picture(app):
    app.enter("Points n", 199)
    app.control("slider", "Parameter a").evaluate(
        """(slider) => {
          window.paints = 0;
          document.querySelector(".mx-plot").on("plotly_react", () => window.paints++);
          for (let a = 8; a <= 76; a++) {
            slider.value = a;
            slider.dispatchEvent(new Event("input"));
          }
        }"""
    )
    app.settle()
    np.testing.assert_allclose(original(app), korobov(199, 76))
    assert app.control("textbox", "Parameter a").input_value() == "76"
    assert 1 <= app.page.evaluate("paints") <= 2


def test_bad_input_gets_a_message_beside_its_field_and_the_picture_stays(app):
    app.enter("Points n", "<b>many</b>")
    field = app.page.locator(".mx-field", has=app.page.locator("[aria-invalid]"))
    assert "Points n" in field.inner_text()
    assert "<b>many</b>" in field.get_by_role("alert").inner_text()
    np.testing.assert_allclose(original(app), korobov(81, 7))
    app.enter("Points n", "10^2+1")
    assert not app.messages()
    assert app.control("textbox", "Points n").input_value() == "101"


@pytest.mark.parametrize(("direction", "n"), [("out", 81), ("in", 34)])
def test_after_a_lost_message_the_page_shows_what_python_holds(app, direction, n):
    app.page.evaluate(LOSE_ONE, direction)
    app.enter("Points n", 34)
    assert app.control("textbox", "Points n").input_value() == str(n)
    np.testing.assert_allclose(original(app), korobov(n, 7))


def test_pointing_marks_the_twin_and_gives_j(app):
    app.point_at(20 / 81, 59 / 81)
    app.until(lambda: app.page.locator(".mx-rings i").count() == 2)
    readout = app.page.locator(".mx-readout").inner_text()
    assert "j = 20" in readout
    assert "(0.24691, 0.7284)" in readout
    assert "(0.14286, 0.69136)" in readout
    ring = app.page.locator(".mx-rings i").last.bounding_box()
    app.page.mouse.move(ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2)
    app.page.wait_for_timeout(200)
    assert app.page.locator(".mx-readout").inner_text() == readout


def test_play_carries_the_points_to_the_grid(app):
    def heights():
        return len({round(y, 9) for y in app.traces(plot=1, role="lattice")[0]["y"]})

    assert heights() == 12
    app.control("button", "Play").click()
    app.until(lambda: heights() == 81)
    app.control("button", "Play").wait_for()
    app.settle()
    assert heights() == 12


def test_the_camera_survives_a_change(app):
    app.enter("Dimension d", 3)
    box = app.page.locator(".mx-plot").bounding_box()
    x, y = box["x"] + box["width"] / 4, box["y"] + box["height"] / 2
    app.page.mouse.move(x, y)
    app.page.mouse.down()
    app.page.mouse.move(x + 60, y + 10, steps=3)
    app.page.mouse.up()
    app.page.get_by_text("Viewpoint", exact=True).click()
    azimuth = app.control("textbox", "Azimuth, °")
    app.until(lambda: azimuth.input_value() != "-68")
    app.enter("Parameter a", 4)
    eyes = app.page.locator(".mx-plot").evaluate(
        "(plot) => ['scene', 'scene2'].map((name) => plot._fullLayout[name]._scene.getCamera().eye)"
    )
    for eye in eyes:
        assert np.degrees(np.arctan2(eye["y"], eye["x"])) == pytest.approx(
            int(azimuth.input_value()), abs=0.1
        )


def test_the_ghost_panel(app):
    app.tab("Ghost points")
    assert min(app.traces("ghosts", plot=1, role="ghost")[0]["y"]) >= 1
    app.choose(None, "How many, against a")
    app.click_at(20, 19, "ghost-count")
    assert app.control("textbox", "Parameter a").input_value() == "20"
    app.choose(None, "What the three rules sample")
    app.page.locator(".mx-math math").first.wait_for()
    app.enter("Formula", "x1 + ")
    assert app.messages()
    app.enter("Formula", "x1^2")
    app.until(lambda: "0.333125" in app.text())  # the midpoint rule on 20 cells: 1/3 − 1/4800


def test_the_keyboard_alone(app):
    keys = app.page.keyboard
    app.control("tab", "Lattice").focus()
    keys.press("ArrowRight")
    app.settle().choose(None, "Where they lie")
    keys.press("ArrowRight")
    app.settle()
    keys.press("Tab")
    for key in ("ArrowRight", "ArrowRight", "ArrowRight", "Enter"):
        keys.press(key)
    assert app.settle().control("textbox", "Parameter a").input_value() == "3"
    app.control("slider", "Points n").press("ArrowRight")
    assert app.settle().control("textbox", "Points n").input_value() == "82"


def test_the_tour_opens_every_panel_and_every_control_has_a_name(app):
    session = app.context.new_cdp_session(app.page)
    roles = {
        "button",
        "slider",
        "textbox",
        "combobox",
        "checkbox",
        "radio",
        "tab",
        "progressbar",
        "application",
    }
    visited = set()
    app.press("Tour")
    while True:
        visited.add(app.page.get_by_role("tab", selected=True).inner_text())
        assert not app.messages()
        if "The paper, run again" not in app.text():  # Its long table is there to be scrolled to.
            app.until(lambda: app.overflow() == [0, 0])
        nodes = session.send("Accessibility.getFullAXTree")["nodes"]
        controls = [node for node in nodes if node.get("role", {}).get("value") in roles]
        assert len(controls) > len(PANELS)
        assert all(node["name"]["value"].strip() for node in controls)
        if not app.control("button", "Next").count():
            break
        app.press("Next")
    app.press("End tour")
    assert visited == {entry.title for entry in PANELS.values()}


def test_dark_colours_and_large_text_reach_the_figure(app):
    plot = app.page.locator(".mx-plot")
    label = plot.locator(".xtick text").first
    ink, height = plot.evaluate("(plot) => plot.layout.font.color"), label.bounding_box()["height"]
    try:
        app.press("Dark colours").press("Large text")
        assert plot.evaluate("(plot) => plot.layout.font.color") != ink
        app.until(lambda: label.bounding_box()["height"] > 1.2 * height)
    finally:
        app.press("More").press("Dark colours").press("More").press("Large text")
