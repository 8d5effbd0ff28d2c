import numpy as np
import pytest


def operations(app):
    curves = app.traces("steps", name="axis by axis (MDI-LR)")
    return curves[0]["y"] if curves else None


def test_it_opens_on_the_papers_example_and_the_grid_collapses(app):
    app.go(panel="steps")
    app.until(lambda: operations(app) == [0, 7 * 10, 7 * 10 + 12 * 8])
    assert app.control("textbox", "Formula").input_value() == "x1^2 + x1*x2 + x2^2"
    assert app.traces("steps", name="direct sum of all nodes")[0]["y"] == [84 * 10] * 2
    x1, x2 = np.meshgrid((np.arange(7) + 0.5) / 7, (np.arange(12) + 0.5) / 12)
    assert f"{(x1**2 + x1 * x2 + x2**2).mean():.12g}" in app.text()
    # The echo, the three g and the step's nodes are typeset.
    app.until(lambda: app.page.locator(".mx-math:has(math)").count() == 5)

    (column,) = app.traces("steps", name="Still to sum")
    assert (column["x"], column["y"]) == ([0] * 12, pytest.approx(x2[:, 0]))
    app.control("slider", "Step").press("Home")
    app.until(lambda: len(app.traces("steps", name="Still to sum")[0]["x"]) == 84)
    app.choose(None, "2")
    app.until(lambda: app.traces("steps", name="axis by axis (MDI-LR)")[0]["x"] == [0, 2])


def test_a_bad_formula_gets_a_message_and_the_picture_stays(app):
    app.go(panel="steps")
    app.until(lambda: operations(app) == [0, 70, 166])
    for text, cause in [("x1 + x[0]", "»x[0]«"), ("x3", "d = 2")]:
        app.enter("Formula", text)
        assert cause in app.messages()[0]
        assert operations(app) == [0, 70, 166]
    app.enter("Formula", "1/(x1 - 0.5)")
    app.until(lambda: any("infinite" in message for message in app.messages()))


def test_the_numeric_plan_takes_over_at_large_d(app):
    app.go(panel="steps", steps_formula="gaussian", n="8^1000", a=8, d=1000)
    app.press("Cancel")
    assert "Cancelled" in app.text()
    app.choose(None, "What crosses the cut")
    centres = (np.arange(8) + 0.5) / 8
    value = np.exp(-(centres**2) / 2).mean() ** 1000 / np.sqrt(2 * np.pi)
    app.until(lambda: "Quick" in app.text())
    app.page.get_by_text("The plan in words").click()
    app.until(lambda: f"{value:.10g}" in app.text())
    app.choose("Integrand", "No structure")
    app.until(lambda: "the whole table" in app.text())


def test_the_cut_is_dragged_and_kept_in_the_link(app):
    app.go(v=3, panel="steps")
    app.until(lambda: "takes at most 16 values" in app.text())
    app.point_at(3.5, 1.1, "plan")
    app.page.mouse.down()
    app.point_at(5.4, 1.1, "plan")
    app.page.mouse.up()
    app.until(lambda: "takes at most 26 values" in app.text() and "steps_cut=5" in app.page.url)
    app.control("slider", "The cut").press("ArrowLeft")
    app.until(lambda: "takes at most 21 values" in app.text())
