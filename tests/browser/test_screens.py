"""The app on a phone, on a projector, and without WebGL."""

import pytest

from mdilr_explorer.widgets.state.registry import PANELS

NO_WEBGL = """const getContext = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
  return kind.includes("webgl") ? null : getContext.call(this, kind, ...rest);
};"""


def first_figure(app):
    app.until(app.traces)
    return app.settle().page.locator(".mx-content .mx-canvas").first.bounding_box()


def content_bottom(app):
    return app.page.locator(".mx-content").evaluate("(el) => el.getBoundingClientRect().bottom")


def test_on_a_phone_every_tab_shows_its_figure_first(phone):
    app = phone.go(v=3, panel="integrate")
    app.page.locator(".mx").evaluate("(page) => page.scrollTo(0, 0)")
    assert app.page.locator(".mx-header").bounding_box()["height"] < 180
    app.page.locator(".mx-term").first.tap()
    tip = app.page.get_by_role("tooltip").bounding_box()
    assert 0 <= tip["x"] < tip["x"] + tip["width"] <= 390
    for name, tab in PANELS.items():
        app.tab(tab.title)
        assert first_figure(app)["y"] < 844 - 300, name
        assert app.overflow()[0] == 0, name
        if name in ("integrate", "lattice", "ghosts", "steps"):
            slider = app.page.locator(".mx-main").first.bounding_box()
            assert slider["y"] + slider["height"] <= 845, name
    app.press("More").press("Copy link")
    assert f"panel={name}" in app.control("textbox", "A link to this view").input_value()


@pytest.mark.parametrize("large", [False, True])
def test_on_a_projector_the_figure_fills_the_window_and_the_results_stay_in_it(app, large):
    try:
        app.page.set_viewport_size({"width": 1920, "height": 1080})
        if large:
            app.press("Large text")
        app.until(lambda: first_figure(app)["height"] > 600 and app.overflow() == [0, 0])
        for tab in ("Integrate", "Iterations"):
            app.tab(tab).until(lambda: 950 < content_bottom(app) <= 1080)
    finally:
        if large:
            app.press("Large text")
        app.page.set_viewport_size({"width": 1366, "height": 768})


def test_a_long_formula_breaks_into_lines(app):
    app.go(panel="ghosts", ghosts_view="rules", formula="+".join(f"sin({k}*x1*x2)" for k in range(1, 9)))
    echo = app.page.locator(".mx-side .mx-math")
    assert echo.evaluate("(el) => el.scrollWidth <= el.clientWidth")
    assert echo.text_content().count("sin") == 8


def test_without_webgl_many_points_and_three_dimensions_still_draw(visit):
    app = visit()
    app.page.add_init_script(NO_WEBGL)
    app.open(n=1021, a=76)
    assert app.page.locator(".mx-plot .point").count() >= 2 * 1021
    for settings in ({"panel": "lattice"}, {"panel": "ghosts"}, {"panel": "steps"}):
        app.go(n=161, a=4, d=3, **settings)
        assert {trace["type"] for trace in app.until(app.traces)} == {"scatter"}
        assert app.settle().page.locator(".mx-plot .point").count() > 10
        assert "WebGL" not in app.text()
