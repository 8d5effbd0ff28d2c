"""Figures exported as HTML, opened from disk with no network."""

import numpy as np
import pytest

import mdilr_explorer as mx
from tests.figures.samples import AWKWARD, discs, every_layer, svg_of

_OVERFLOWING = """() => {
  const frame = document.querySelector("#figure .main-svg").getBoundingClientRect();
  return [...document.querySelectorAll("#figure text")].filter((text) => {
    const box = text.getBoundingClientRect();
    return box.width && (box.left < frame.left - 1 || box.right > frame.right + 1
      || box.top < frame.top - 1 || box.bottom > frame.bottom + 1);
  }).map((text) => text.textContent);
}"""
_VIEW_MATRIX = "Array.from(figure._fullLayout.scene._scene.glplot.cameraParams.view)"


@pytest.fixture
def show(browser, tmp_path):
    context, problems = browser.new_context(offline=True), []
    page = context.new_page()
    page.on("pageerror", problems.append)
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:")) or problems.append(request.url)
    )

    def opened(figure, **options):
        page.goto(figure.save(tmp_path / "figure.html", **options).as_uri())
        page.wait_for_selector("#figure .annotation")
        return page

    yield opened
    context.close()
    assert not problems


def test_text_stays_text_and_inside_the_figure_at_any_width(show):
    page = show(every_layer(), title=AWKWARD)
    assert page.title() == AWKWARD
    for width in (1200, 744, 350):
        page.set_viewport_size({"width": width + 24, "height": 700})
        page.wait_for_function(f"figure.layout.width === {width}")
        assert page.evaluate(_OVERFLOWING) == []
        across, up = page.evaluate("['xaxis4', 'yaxis4'].map((axis) => figure._fullLayout[axis]._length)")
        assert across == pytest.approx(up, abs=1)
    assert AWKWARD in page.locator(".legendtext").all_text_contents()


def test_the_page_plays_the_animation(show):
    lattice = mx.korobov(81, 7, 2)
    page = show(mx.draw(lattice, "motion"))
    page.get_by_label("Stage of the animation").fill("0")
    assert page.evaluate("figure.data[0].x") == pytest.approx(lattice.points()[:, 0])
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("document.querySelector('input').value === '2'")
    assert set(np.round(7 * np.array(page.evaluate("figure.data[0].x")), 9)) == set(range(7))


def test_the_screen_and_the_file_share_the_viewpoint(show):
    lattice = mx.korobov(161, 4, 3)
    figure = mx.draw(lattice, "original", viewpoint=(130, 35))
    page = show(figure)
    page.wait_for_function(f"{_VIEW_MATRIX}[0] < 0")
    on_screen = lattice.points() @ np.reshape(page.evaluate(_VIEW_MATRIX), (4, 4))[:3, :2]
    in_file = discs(svg_of(figure))[:, :2]
    on_screen, in_file = ((p - p.mean(axis=0)) / p[:, 0].std() for p in (on_screen, in_file))
    assert np.linalg.norm(on_screen[:, None] - in_file, axis=2).min(axis=0).max() < 0.005


def test_a_solid_figure_draws_without_webgl(browser, tmp_path):
    with browser.new_context(offline=True) as context:
        context.add_init_script(
            """const getContext = HTMLCanvasElement.prototype.getContext;
            HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
              return kind.includes("webgl") ? null : getContext.call(this, kind, ...rest);
            };"""
        )
        page = context.new_page()
        figure = mx.draw(mx.korobov(161, 4, 3), "original", title="Plan B")
        page.goto(figure.save(tmp_path / "figure.html").as_uri())
        page.wait_for_selector("#figure .annotation")
        assert page.locator("#figure .scatterlayer .point").count() == 161
        assert "<b>Plan B</b>" in page.evaluate("figure.layout.annotations.map((note) => note.text)")
