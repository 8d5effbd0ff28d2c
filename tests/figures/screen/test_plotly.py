import subprocess
import sys

import pytest
from plotly import graph_objects

import mdilr_explorer as mx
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
