import io

import numpy as np
import pytest

import mdilr_explorer as mx


def marked(app, name, figure="merit"):
    return [
        trace["x"][0] for trace in app.traces(figure, name=name) if trace["x"] and trace["x"][0] is not None
    ]


def test_the_merit_curve_follows_n_and_a_click_sets_a(app):
    app.tab("Quality")
    app.enter("Points n", 13)
    app.until(lambda: marked(app, "the best") == [5])
    assert marked(app, "fewest iterations") == [3]
    curve = max(app.traces("merit", name="coprime to n"), key=lambda trace: len(trace["x"]))
    merits = [mx.p_alpha(mx.korobov(13, a, 2), weights="1/i^2") for a in range(1, 13)]
    assert curve["x"] == list(range(1, 13))
    assert curve["y"] == pytest.approx(merits, rel=1e-5)
    app.click_at(11, curve["y"][10], "merit")
    app.until(lambda: marked(app, "your lattice") == [11])
    app.enter("Weight γ of axis i", "1/i^")
    assert "cannot be read" in app.messages()[0]
    assert marked(app, "the best") == [5]
    assert app.tab("Lattice").control("textbox", "Parameter a").input_value() == "11"


def test_the_shift_moves_the_points_and_the_coefficients_still_add_up(app):
    app.go(panel="quality", quality_view="dual", quality_formula="1+cos(2*pi*(7*x1-x2))")
    app.until(lambda: "±(7, −1)\t+1.000e+00" in app.text())
    app.settle().point_at(0.3, 0.2, "dual")  # The table has just changed the height of the figure.
    app.page.mouse.down()
    app.page.mouse.up()
    typed = app.until(app.control("textbox", "Shift Δ").input_value)
    shift = tuple(map(float, typed.split(",")))
    assert shift == pytest.approx((0.3, 0.2), abs=0.011)  # A step of the handle is about one pixel.
    expected = f"{np.cos(2 * np.pi * (7 * shift[0] - shift[1])):+.3e}"
    app.until(lambda: f"±(7, −1)\t{expected}" in app.text())
    assert f"Rule minus integral\t{expected}" in app.settle().text()
    points = mx.korobov(81, 7, 2).points(shift=shift)
    assert app.traces("dual", role="lattice")[0]["x"] == pytest.approx(points[:, 0], abs=1e-6)
    saved = np.loadtxt(io.BytesIO(app.download("Download the points")[1]), delimiter=",", skiprows=1)
    assert np.array_equal(saved, points)
    app.page.locator(".mx-handle").last.press("ArrowUp")
    app.until(lambda: "this wave causes no error" in app.text())
    assert app.control("textbox", "Frequency h").input_value() == "7, 0"


def test_cbc_plays_to_a_vector_that_can_be_downloaded_and_uploaded(app):
    z = mx.cbc(31, 6, weights="1/i^2").z
    app.go(panel="quality", quality_view="cbc", n=31, d=6, quality_step=4)
    app.until(lambda: marked(app, "the best", "cbc") == [z[3]])
    app.page.locator(".mx-player button").click()
    app.until(lambda: marked(app, "the best", "cbc") == [z[5]])
    content = app.download("Download z")[1]
    assert mx.read_lattice(content).z == z

    app.go(panel="quality", quality_view="projections")
    chooser = app.page.locator(".mx-side input[type=file]")
    chooser.set_input_files({"name": "cut.txt", "mimeType": "text/plain", "buffer": content[:-8]})
    assert "cut short" in app.until(app.messages)[0]
    chooser.set_input_files(
        {"name": "z.txt", "mimeType": "text/plain", "buffer": content.decode().encode("utf-16")}
    )
    app.until(lambda: len({trace["plot"] for trace in app.traces("projections", role="lattice")}) == 15)
    assert "worst" in app.text()


def test_the_first_point_is_dragged_and_the_merit_follows(app):
    app.go(panel="build")
    app.page.locator(".mx-handle").first.hover()
    app.page.mouse.down()
    app.point_at(13 / 81, 31 / 81, "build")
    app.page.mouse.up()
    app.until(lambda: f"{mx.p_alpha(mx.Lattice(81, (13, 31)), weights='1/i^2'):.3g}" in app.text())
    assert app.control("textbox", "Or your own vector z").input_value() == "13, 31"
