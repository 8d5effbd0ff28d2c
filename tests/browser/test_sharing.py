"""What leaves the page: a file, a link, and Python."""

from xml.etree import ElementTree

import numpy as np

import mdilr_explorer as mx


def test_a_download_arrives_and_holds_the_points_on_screen(app):
    app.enter("Points n", 34).enter("Parameter a", 21).press("Export")
    app.control("textbox", "Width").fill("wide")
    app.press("Download")
    assert "width" in app.messages()[0]
    app.control("textbox", "Width").fill("12")
    app.control("textbox", "Title").fill("50% of $x_1$ < y")
    name, content = app.download("Download")
    assert name == "lattice.svg"
    svg = ElementTree.fromstring(content)
    assert "50% of $x_1$ < y" in "".join(svg.itertext())
    assert not app.page.locator("dialog[open]").count()

    # The file's first 34 dots are the screen's, but for the scale and the origin of the page.
    dots = np.array(
        [(float(dot.get("cx")), float(dot.get("cy"))) for dot in svg.findall(".//{*}circle")[:34]]
    )
    (trace,) = app.traces(plot=0, role="lattice")
    on_paper = abs(dots - dots[0]) / np.ptp(dots, axis=0) * 33 / 34
    np.testing.assert_allclose(on_paper.T, [trace["x"], trace["y"]], atol=1e-3)


def test_a_link_restores_its_state_in_a_new_page(app, visit):
    app.tab("Ghost points").choose(None, "What the three rules sample")
    app.enter("Points n", 89).enter("Parameter a", 55).enter("Formula", "x1 + 2 x2^2")
    app.until(lambda: "x2%5E2" in app.page.url)
    address = app.page.url
    app.press("Copy link")
    assert app.control("textbox", "A link to this view").input_value() == address
    app.press("Close")

    student = visit().open(address + "&token=secret&utm_source=mail")
    assert student.control("textbox", "Formula").input_value() == "x1 + 2 x2^2"
    for visitor in (app, student):
        visitor.until(lambda visitor=visitor: "relative error 0." in visitor.text())
    assert student.traces() == app.traces()
    student.until(lambda: student.page.url == address)
    assert student.bytes_received < 3e6

    student.go(n=1)
    assert "n must be from 2" in student.messages()[0]
    assert student.page.get_by_role("tab", selected=True).inner_text() == "Integrate"
    assert student.bytes_received < 3e6  # plotly.js did not come again for the other figures


def test_copied_python_rebuilds_the_same_figure(app):
    app.go(n=101, z="1,12,43,7", coordinates="2,4", lattice_stage=0.6).press("Copy as Python")
    namespace = {}
    exec(app.control("textbox", "This view in Python").input_value(), namespace)  # noqa: S102
    app.press("Close")
    assert namespace["explorer"].state.lattice == mx.Lattice(101, (1, 12, 43, 7))
    plots = namespace["explorer"].figures()["lattice"].plots
    for index, plot in enumerate(plots):
        (layer,) = (layer for layer in plot.layers if layer.role == "lattice")
        (trace,) = app.traces(plot=index, role="lattice")
        assert (trace["x"], trace["y"]) == (list(layer.x), list(layer.y))
