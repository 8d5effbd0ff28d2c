import subprocess
import sys

import numpy as np
import pytest
from plotly import graph_objects

import mdilr_explorer as mx
from mdilr_explorer.figures.model.description import Axis, Figure, Line, Plot
from mdilr_explorer.figures.screen.plotly_spec import to_plotly
from tests.figures.samples import every_layer


@pytest.mark.parametrize(
    "figure",
    [
        every_layer(),
        mx.draw(mx.korobov(21, 2, 3), "all"),
        mx.draw(mx.korobov(600, 25, 2), "motion, lines, dual"),
    ],
    ids=["every layer", "3-D", "WebGL"],
)
def test_plotly_s_own_schema_accepts_the_spec(figure):
    spec = to_plotly(figure, "dark")
    checked = graph_objects.Figure(spec["data"], spec["layout"] | {"template": {}})
    assert len(checked.data) == len(spec["data"])


@pytest.mark.parametrize(("n", "kind"), [(81, "scatter"), (10_007, "scattergl")])
def test_points_travel_as_arrays_with_their_twins_ids(n, kind):
    traces = [t for t in to_plotly(mx.draw(mx.korobov(n, 7, 2)))["data"] if t["meta"]["role"] == "lattice"]
    assert [(trace["type"], trace["showlegend"]) for trace in traces] == [(kind, True), *[(kind, False)] * 2]
    for trace in traces:
        assert trace["meta"]["ids"].tolist() == trace["customdata"].tolist() == list(range(n))
        assert not any(isinstance(value, list) for value in trace.values())


def test_the_screen_needs_no_plotting_library():
    script = (
        "import sys, mdilr_explorer as mx; from mdilr_explorer.figures.screen.plotly_spec import to_plotly;"
        "to_plotly(mx.draw(mx.korobov(81, 7, 2))); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, text=True).stdout
    assert not {"matplotlib", "plotly", "PIL", "numba", "scipy", "sympy"} & set(loaded.split())


def test_without_webgl_a_solid_plot_is_the_view_from_its_camera():
    lattice = mx.korobov(601, 8, 3)
    from_above = mx.draw(lattice, "original", viewpoint=(-90, 89))
    spec = to_plotly(from_above, webgl=False)
    graph_objects.Figure(spec["data"], spec["layout"] | {"template": {}})
    assert {trace["type"] for trace in spec["data"]} == {"scatter"}
    (points,) = (trace for trace in spec["data"] if trace["meta"]["role"] == "lattice")
    true = lattice.points()[points["meta"]["ids"].astype(int)]
    assert np.column_stack(list(points["meta"]["coordinates"].values())) == pytest.approx(true)
    assert np.corrcoef(points["x"], true[:, 0])[0, 1] > 0.9999
    assert np.corrcoef(points["y"], true[:, 1])[0, 1] > 0.999
    assert {"x₁", "x₂", "x₃"} <= {note["text"] for note in spec["layout"]["annotations"]}


def test_a_point_without_an_error_has_no_bar():
    line = Line([1, 2], [1.0, 1.0], error=[0.5, None])
    bars = to_plotly(Figure([Plot([line], y=Axis(log=True))]))["data"][0]["error_y"]
    np.testing.assert_allclose([bars["array"], bars["arrayminus"]], [[0.5, np.nan]] * 2)
