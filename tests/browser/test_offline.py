"""Saved pages, opened from a file with the network off."""

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.cli import main
from mdilr_explorer.widgets.offline import main_slider
from mdilr_explorer.widgets.state.tour import BUILT_IN
from tests.browser.driver import App
from tests.widgets.tours import read_tour

WITHOUT_WEBGL = """const getContext = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
  return kind.includes("webgl") ? null : getContext.call(this, kind, ...rest);
};"""
HOSTILE = "</script><script>window.hacked=1</script><!-- <img src=x onerror=hacked=1> \u2028 @PLOTLY@"


@pytest.fixture
def opened(browser, tmp_path):
    """`opened(path)` gives an `App` on that file. The test fails on any request outside its folder."""
    apps, requests = [], []

    def open_file(path, *, webgl=True, **context_options):
        app = App(browser, path.as_uri(), offline=True, **context_options)
        apps.append(app)
        app.page.on("request", lambda request: requests.append(request.url))
        app.page.on("console", lambda line: line.type == "error" and app.problems.append(line.text))
        if not webgl:
            app.page.add_init_script(WITHOUT_WEBGL)
        app.page.goto(app.url)
        return app.settle()

    yield open_file
    problems = [problem for app in apps for problem in app.problems]
    for app in apps:
        app.close()
    assert not problems
    own = ("blob:", "data:", "about:", tmp_path.as_uri())
    assert [address for address in requests if not address.startswith(own)] == []


def points(app, plot=0, **wanted):
    """The lattice points that a plot shows, in the order of their numbers."""
    (trace,) = app.traces(plot=plot, role="lattice", **wanted)
    return np.column_stack([trace[axis] for axis in "xyz" if trace[axis]])[np.argsort(trace["ids"])]


def korobov_points(n, a, d=2):
    return np.array([[j * a**k % n / n for k in range(d)] for j in range(n)])


def slide(app, label, value):
    app.control("slider", label).fill(str(value))
    return app.settle()


def heading(app):
    return app.page.locator(".mx-tour .mx-heading").inner_text()


def test_a_student_walks_the_built_in_tour(opened, tmp_path, monkeypatch):
    monkeypatch.setattr(main_slider, "MOST_MEASUREMENTS", 2)
    assert main(["export", "-o", str(tmp_path / "tour.html")]) == 0
    assert (tmp_path / "tour.html").stat().st_size < 8e6
    app = opened(tmp_path / "tour.html", viewport={"width": 390, "height": 844})
    stops = read_tour(BUILT_IN)
    for number, stop in enumerate(stops, 1):
        assert heading(app) == f"{number} of {len(stops)} · {stop.title}"
        assert app.traces()
        assert not app.messages()
        assert app.overflow()[0] == 0
        is_timed = any(f"panel={name}" in stop.link for name in ("integrate", "iterations", "error", "paper"))
        assert ("The times were recorded on" in app.text()) == is_timed
        assert set(app.page.locator(".mx button:visible").all_inner_texts()) <= {
            "Back",
            "Next",
            "Check",
            "▶",
            "",
        }
        assert app.page.locator(".mx-body :is(input:not([type=range]), textarea)").count() == 0
        if number < len(stops):
            app.press("Next")

    def go_to(title):
        number = [stop.title for stop in stops].index(title) + 1
        app.choose("Go to", f"{number} · {title}")

    go_to("A lattice hides a grid")
    np.testing.assert_allclose(points(app), korobov_points(81, 7))
    app.control("slider", "Parameter a").press("ArrowRight")
    np.testing.assert_allclose(points(app.settle()), korobov_points(81, 8))
    assert "seven times" not in app.text()
    app.page.get_by_text("Answer", exact=True).click()
    assert "seven times" in app.text()

    go_to("Fast is not the same as good")
    (best,) = app.traces(role="best")
    app.click_at(best["x"][0], best["y"][0])
    assert app.page.locator(".mx-recorded output").inner_text() == "223"

    go_to("From ghosts to cell centres")
    app.page.get_by_text("moves every node").click()
    app.page.reload()
    assert "Cell centres" in app.settle().text()
    assert heading(app).endswith("From ghosts to cell centres")
    app.page.go_back()
    app.until(lambda: "Completed rule" in app.text())
    app.page.go_back()
    app.until(lambda: heading(app).endswith("Fast is not the same as good"))
    app.page.go_forward()
    app.until(lambda: heading(app).endswith("From ghosts to cell centres"))


def test_a_saved_panel_slides_hovers_and_plays(opened, tmp_path):
    panel = mx.panel("lattice", n=21, a=8)
    app = opened(panel.save(tmp_path / "page.html", vary={"n": [13, 21], "a": range(2, 9)}))
    np.testing.assert_allclose(points(app), korobov_points(21, 8))
    slide(slide(app, "Points n", 0), "Parameter a", 3)
    np.testing.assert_allclose(points(app), korobov_points(13, 5))

    app.point_at(3 / 13, 2 / 13)
    app.until(lambda: "(0.23077, 0.15385)" in app.page.locator(".mx-readout").inner_text())

    # None of these positions is recorded, and yet the points are where Python puts them.
    for stage in (0.3, 1.77, 2.4):
        slide(app, "The map", stage)
        panel.state.update(n=13, a=5, lattice_stage=stage)
        (layer,) = (x for x in panel.figures()["lattice"].plots[1].layers if x.role == "lattice")
        np.testing.assert_allclose(points(app, 1), np.column_stack([layer.x, layer.y]), atol=1e-12)
    app.press("Play")
    app.until(lambda: "Cell centres" in app.text())


@pytest.mark.parametrize("webgl", [True, False])
def test_three_dimensions_and_a_menu(opened, tmp_path, webgl):
    explorer = mx.Explorer(panel="ghosts", n=40, a=3, d=3)
    app = opened(explorer.save(tmp_path / "page.html", vary={"ghosts_view": ["where", "count"]}), webgl=webgl)
    assert ("scatter3d" in {trace["type"] for trace in app.traces()}) == webgl
    assert len(points(app, 1)) == 40
    app.choose("View", "How many, against a")
    assert "There is no ghost exactly when" in app.text()
    assert "Click" not in app.text()  # A click would set a, which was not recorded.


def test_text_from_a_tour_stays_text(opened, tmp_path):
    link = "?panel=ghosts&n=13&a=5&d=2&vary=n:13,21..22&v=2"
    tour = f"# </title>X\n\n## X\n\n[View]({link}) X\n\nAnswer: X\n\n## More\n\nText.".replace("X", HOSTILE)
    (tmp_path / "tour.md").write_text(tour, encoding="utf-8")
    assert main(["export", "--tour", str(tmp_path / "tour.md"), "-o", str(tmp_path / "tour.html")]) == 0
    app = opened(tmp_path / "tour.html")
    for part in (".mx-title", ".mx-heading", ".mx-stop > p", ".mx-stop details"):
        assert HOSTILE in app.page.locator(part).text_content()
    assert app.page.title().startswith("</title></script>")
    assert app.page.evaluate("[window.hacked, document.images.length]") == [None, 0]
    slide(app, "Points n", 2).press("Next")  # A stop without a link keeps the view.
    np.testing.assert_allclose(points(app, 1), korobov_points(22, 5))


def test_a_student_answers_questions_and_goes_through_a_site(opened, tmp_path):
    (folder := tmp_path / "course").mkdir()
    view = "[View](?panel=steps&steps_cut=1&steps_d=3&vary=none&v=3)"
    (folder / "dot.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')
    (folder / "1.md").write_text(f"## $x^2$\n{view} ▶ ![Dot](dot.svg)\nExpect: 1250 ± 1\nAnswer: Because.")
    (folder / "2.md").write_text(f"## Choice\n{view}\n- [x] One\n- [ ] Two\n- [x] Three")
    assert main(["export", "--tour", str(folder), "-o", str(tmp_path / "site")]) == 0
    app = opened(tmp_path / "site" / "1.html", viewport={"width": 390, "height": 844})
    app.until(lambda: app.page.evaluate("document.images[0].naturalWidth") == 9)
    assert app.page.locator(".mx-heading msup").is_visible()

    def verdict(typed):
        app.page.get_by_label("Your answer").fill(typed)
        app.page.keyboard.press("Enter")
        return app.page.locator(".mx-question output").inner_text()[0]

    assert (verdict("many"), verdict(""), "Answer" in app.text()) == ("T", "T", False)
    assert (verdict("1252"), "Answer" in app.text(), "Because" in app.text()) == ("✗", True, False)
    for typed in ("1,250", " 1249,5", "2500/2", "1.25e3", "1.25 × 10^3", "1251"):
        assert verdict(typed) == "✓", typed
    assert "Because" in app.text()
    app.page.locator(".mx-play").click()
    app.until(lambda: app.control("slider", "Cut after").input_value() == "2")

    app.control("button", "Next tour").click()
    app.page.wait_for_url("**/2.html*")
    app.settle()
    for choice, expected in (("One", "✗"), ("Three", "✓"), ("Two", "✗")):
        app.page.get_by_label(choice, exact=True).check()
        assert app.press("Check").page.locator(".mx-question output").inner_text()[0] == expected
    app.control("button", "All tours").click()
    app.page.get_by_role("link", name="Choice").click()
    app.page.wait_for_url("**/2.html#stop=1")
    assert heading(app.settle()) == "1 of 1 · Choice"


def test_a_bare_figure_fills_its_frame_and_never_scrolls(opened, tmp_path):
    page = mx.panel("lattice", n=21, a=8).save(tmp_path / "page.html", vary={"a": [5, 8]}, bare=True)
    app = opened(page)
    for width, height in ((720, 520), (360, 480), (600, 240)):
        app.page.set_viewport_size({"width": width, "height": height})

        def fits(width=width, height=height):
            plot, slider = (app.page.locator(part).bounding_box() for part in (".mx-plot", ".mx-recorded"))
            is_between = (
                0 <= plot["y"] < plot["y"] + plot["height"] <= slider["y"] <= height - slider["height"]
            )
            return is_between and 0.9 * width < plot["width"] <= width

        app.until(fits)
        assert app.settle().overflow() == [0, 0]
    assert app.page.locator(".mx :is(button, input, .mx-title, .mx-notice):visible").count() == 1
    np.testing.assert_allclose(points(slide(app, "Parameter a", 0)), korobov_points(21, 5))
