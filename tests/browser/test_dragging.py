"""Handles, moved by mouse, finger and keys."""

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


def lattice(z):
    return np.outer(J, z) % N / N


def figure_of(follows):
    travel = Travel(1 / N, 1 - 1 / N, 1 / N)
    layers = [
        Points(*lattice((1, 34)).T, follows=follows),
        Handle("h", 1 / N, 34 / N, travel, travel, "Grip"),
    ]
    return Figure([Plot(layers, _UNIT, _UNIT, square=True)])


def take(page, plot, to):
    """Press on the first handle and move to the coordinates `to`, without letting go."""
    page.locator(".mx-handle").first.hover()
    page.mouse.down()
    page.mouse.move(*plot.evaluate(_PIXEL, list(to)), steps=3)


@pytest.fixture(scope="module")
def page(browser):
    with browser.new_context(offline=True) as context:
        page, problems = context.new_page(), []
        page.on("pageerror", problems.append)
        yield page
        assert not problems


SHIFTED = (lattice((1, 34)) * N + (20, -26)).round() % N / N


@pytest.mark.parametrize(
    ("follows", "expected"),
    [
        (Follows("h", J, J, wrap=True), lattice((21, 8))),
        (Follows("h", wrap=True, tent=True), 1 - np.abs(2 * SHIFTED - 1)),
        (Follows("h", 0, 0, boxed=True), lattice((1, 34))[(J < 21) & (34 * J % N < 8)]),
    ],
    ids=["generator", "shift and tent", "box"],
)
def test_points_follow_a_handle_with_no_python(page, tmp_path, follows, expected):
    page.goto(figure_of(follows).save(tmp_path / "figure.html").as_uri())
    take(page, page.locator("#figure"), (21.2 / N, 7.8 / N))
    page.locator("#frame > canvas").wait_for()
    page.mouse.up()
    page.locator("#frame > canvas").wait_for(state="detached")
    drawn = np.array(page.evaluate("[...'xy'].map((name) => Array.from(figure.data[0][name]))")).T
    assert drawn[np.isfinite(drawn).all(axis=1)] == pytest.approx(expected, abs=1e-9)
    assert "starting place" in page.get_by_role("status").first.inner_text()
