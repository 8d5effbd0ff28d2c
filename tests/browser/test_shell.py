"""What surrounds the panels: the tabs, the lattice's files, the Back button, and a bare figure in a frame."""

import pytest

from mdilr_explorer.widgets.state.registry import PANELS
from tests.browser.driver import link
from tests.serve.visitor import fetch

IN_SIGHT = """(tabs) => tabs.filter((tab) => {
  const { left, right, top, bottom } = tab.getBoundingClientRect();
  return [left + 3, right - 3].every((x) => document.elementFromPoint(x, (top + bottom) / 2) === tab);
}).map((tab) => tab.textContent)"""


@pytest.mark.parametrize("width", [1280, 360])
def test_every_tab_is_in_sight_under_its_group(app, width):
    try:
        app.page.set_viewport_size({"width": width, "height": 720})
        assert app.page.get_by_role("tab").evaluate_all(IN_SIGHT) == [tab.title for tab in PANELS.values()]
        current = app.page.locator(".mx-tab-group:has([aria-selected=true]) > span")
        assert current.inner_text() == PANELS["lattice"].group
    finally:
        app.page.set_viewport_size({"width": 1366, "height": 768})


def test_a_lattice_is_downloaded_and_uploaded_from_the_first_tab(app):
    app.go(panel="integrate", n=89, a=55).press("Upload, download")
    name, content = app.download("Download z")
    app.press("Close").go().press("Upload, download")
    app.page.locator("dialog input[type=file]").set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": content}
    )
    app.until(lambda: f"Read {name}" in app.text())
    app.page.keyboard.press("Escape")
    assert app.settle().control("textbox", "Points n").input_value() == "89"
    assert not app.page.locator("dialog").count()


def test_back_undoes_an_example(app):
    formula = app.control("textbox", "Formula")
    app.go(panel="integrate").enter("Formula", "x1*x2 + 3").press("x1*sin(x2)")
    assert formula.input_value() == "x1*sin(x2)"
    app.page.go_back()
    app.until(lambda: formula.input_value() == "x1*x2 + 3")
    app.page.go_forward()
    app.until(lambda: formula.input_value() == "x1*sin(x2)")


def test_the_formula_box_grows_in_a_browser_without_field_sizing(app):
    box = app.go(panel="integrate").control("textbox", "Formula")
    box.evaluate("(box) => { box.style.fieldSizing = 'fixed'; }")
    app.page.evaluate("() => { window.supports = CSS.supports; CSS.supports = () => false; }")
    try:
        box.fill(" + ".join(["sin(x1*x2)"] * 8))
        assert box.evaluate("(box) => box.clientHeight > 50 && box.scrollHeight <= box.clientHeight")
    finally:
        box.evaluate("(box) => { box.style = ''; CSS.supports = window.supports; }")


def test_another_site_may_frame_a_bare_figure_which_fills_the_frame(visit, server, tmp_path):
    app, course = visit(), tmp_path / "course.html"
    address = f"{server.url}{link(n=89, a=55)}&amp;bare=1"
    course.write_text(f'<iframe src="{address}" width="720" height="520" style="border: 0"></iframe>')
    app.page.goto(course.as_uri())
    frame = app.page.frames[1]
    figure, slider = (
        frame.locator(".mx-plot .main-svg").first,
        frame.get_by_role("slider", name="Parameter a"),
    )
    figure.wait_for()
    assert not frame.get_by_role("tab").count()
    assert app.page.evaluate("document.activeElement === document.body")

    def fills(width, height):
        picture, track = figure.bounding_box(), slider.bounding_box()
        fits = picture["y"] + picture["height"] <= track["y"] <= 8 + height - track["height"]
        return fits and 0.9 * width < picture["width"] <= width

    app.until(lambda: fills(720, 520))
    app.page.locator("iframe").evaluate("(frame) => Object.assign(frame, { width: 360, height: 480 })")
    app.until(lambda: fills(360, 480))
    slider.press("ArrowRight")
    app.until(lambda: "a=56" in frame.url and "bare=1" in frame.url)
    assert "frame-ancestors 'self'" in fetch(server.url, "HEAD").headers["Content-Security-Policy"]
