"""The map, the walk through a lattice and the random shifts, against brute force."""

import csv
import io
import re
from itertools import product

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.figures.model.description import Handle, Line, Marker, Polygon
from mdilr_explorer.studies.shading import shading
from mdilr_explorer.widgets.state.links import read_link
from tests.figures.polygons import covered
from tests.widgets.wire import Wire

PROBES = np.random.default_rng(0).random((200, 2))


def rows(layer):
    return np.column_stack(
        [part for part in (layer.x, layer.y, getattr(layer, "z", None)) if part is not None]
    )


def having(plot, **wanted):
    return [layer for layer in plot.layers if all(getattr(layer, k, None) == v for k, v in wanted.items())]


def wired(view):
    view.figures()
    return Wire(view)


def distances(points, polyline):
    """From each point to the nearest segment."""
    starts, steps = polyline[:-1], np.diff(polyline, axis=0)
    whole = ~np.isnan(steps).any(axis=1)
    starts, steps = starts[whole], steps[whole]
    along = np.clip(((points[:, None] - starts) * steps).sum(-1) / (steps**2).sum(-1), 0, 1)
    return np.linalg.norm(points[:, None] - starts - along[..., None] * steps, axis=-1).min(axis=1)


@pytest.mark.parametrize(("n", "a", "d"), [(81, 7, 2), (100, 10, 2), (161, 4, 3)])
def test_the_estimate_at_each_stage_of_the_map(n, a, d):
    z = a ** np.arange(d)
    points = np.outer(np.arange(n), z) % n / n
    lines, slots = z[-1], -(-n // z[-1])
    nodes = np.array(
        [(-(-n * m // lines) + s) * z / n - m * z // lines for m in range(lines) for s in range(slots)]
    )
    centres = np.array(list(product(*((np.arange(size) + 0.5) / size for size in [a] * (d - 1) + [slots]))))
    expected = [np.exp(where.sum(axis=1)).mean() for where in (points, points, nodes, centres)]
    html = wired(mx.panel("lattice", n=n, a=a, d=d, formula="exp(sum(x[i]))")).find(css="estimates")["html"]
    shown = [float(text) for text in re.findall("<b>(.*?)</b>", html)]
    assert shown == pytest.approx([*expected, (np.e - 1) ** d], rel=3e-6)


@pytest.mark.parametrize("stage", [0, 0.4, 1, 1.5, 2, 3])
@pytest.mark.parametrize(("n", "a", "d"), [(81, 7, 2), (161, 4, 3)])
def test_each_point_stays_on_its_line_and_ghosts_wait_for_their_gaps(n, a, d, stage):
    original, image = mx.panel("lattice", n=n, a=a, d=d, lattice_stage=stage).figures()["lattice"].plots
    holders = []
    for plot in (original, image):
        lines = [layer for layer in plot.layers if layer.role.startswith("hue")]
        near = (
            np.array([distances(rows(having(plot, role="lattice")[0]), rows(line)) for line in lines]) < 1e-9
        )
        assert near.any(axis=0).all()
        holders.append(near)
    assert (holders[0] & holders[1]).any(axis=0).all(), "a point keeps its colour"
    ghosts = rows(having(image, role="ghost")[0])
    assert np.isfinite(ghosts).all(axis=1).sum() == (-n % a ** (d - 1) if stage >= 2 else 0)


def test_the_shading_is_sheared_with_the_square():
    image = mx.panel("lattice", formula="x1", lattice_stage=0.5).figures()["lattice"].plots[1]
    bands = [layer for layer in image.layers if isinstance(layer, Polygon)]
    moved = PROBES - np.outer(PROBES[:, 1], (0.5 / 7, 0))
    levels = sum(level * covered(band, moved) for level, band in enumerate(bands, start=1))
    assert (levels == (6 * PROBES[:, 0]).astype(int)).all()


def test_bands_with_holes_cover_each_place_once():
    bands = [Polygon(*band.T) for band in shading("cos(12*norm(x-0.5))").bands]
    assert (sum(covered(band, PROBES) for band in bands) == 1).all()


def test_an_author_gets_the_points_alone():
    plots = mx.panel("lattice", points_only=True).figures()["lattice"].plots
    assert {layer.role for plot in plots for layer in plot.layers} == {"lattice", "ghost", "guide"}


@pytest.mark.parametrize(
    ("formula", "d", "said"), [("x3", 2, "x3"), ("log(x1)", 2, "x ="), ("gaussian", 30, "too many")]
)
def test_the_map_is_drawn_whatever_f_does(formula, d, said):
    view = mx.panel("lattice", formula=formula, d=d)
    assert not wired(view).complaints()
    assert view.figures()["lattice"].plots[0].layers
    assert said in view._app.panel.notes.props["text"].replace("$", "").replace("_", "")


@pytest.mark.parametrize(
    ("n", "z", "last"), [(81, (1, 7), 14), (13, (5, 8), 12), (8, (2, 4), 4), (2, (1, 1), 0)]
)
def test_the_walk_passes_the_points_in_order(n, z, last):
    walk, merits = mx.panel("build", n=n, z=z, build_point=last).figures()["build"].plots
    placed = rows(having(walk, name="placed")[0])
    assert placed == pytest.approx(np.outer(np.arange(last + 1), z) % n / n)
    if last:
        trail = rows(having(walk, role="shifted")[0])
        assert np.nansum(np.diff(trail, axis=0), axis=0) == pytest.approx(last * np.array(z) / n)
        assert distances(np.outer(np.arange(last) + 0.37, z) / n % 1, trail).max() < 1e-9
    curve = merits.layers[0]
    assert curve.x == pytest.approx([mx.p_alpha(mx.Lattice(n, (z[0], c)), 2, "1/i^2") for c in curve.y])


@pytest.mark.parametrize(
    ("settings", "to", "z"),
    [
        ({}, (1, 31), (1, 31)),
        ({}, (5, 31), (5, 31)),
        ({"d": 3}, (1, 4), (1, 4, 16)),
        ({"d": 3}, (2, 4), (2, 4, 49)),
    ],
)
def test_dragging_the_first_point_chooses_z(settings, to, z):
    view = mx.Explorer(panel="build", **settings)
    wire = wired(view)
    wire.post(
        "drag", wire.find(kind="figure"), value={"key": "first point", "x": to[0] / 81, "y": to[1] / 81}
    )
    assert mx.Explorer(**read_link(view.link())).state.lattice.z == z


@pytest.mark.parametrize("tent", [False, True])
def test_the_histograms_count_the_errors_of_random_shifts(tent):
    def error(shift):
        x = (mx.korobov(34, 21, 2).points() + shift) % 1
        return np.exp((1 - abs(2 * x - 1) if tent else x).sum(axis=1)).mean() / (np.e - 1) ** 2 - 1

    view = mx.panel("shifts", n=34, a=21, formula="exp_sum", shifts_tent=tent, shifts_delta="0.7, 0.15")
    plot = view.figures()["shifts"].plots[1]
    logs = np.log10([abs(error(shift)) for shift in np.random.default_rng(0).random((200, 2))])
    outline = [layer for layer in plot.layers if isinstance(layer, Line)][-1]
    counts = np.histogram(np.maximum(logs, outline.x[0]), outline.x[::2])[0]
    assert list(outline.y[1:-1:2]) == list(counts)
    assert counts.sum() == 200
    (own,) = (layer for layer in plot.layers if isinstance(layer, Marker))
    assert 10**own.at == pytest.approx(abs(error((0.7, 0.15))))
    found = view._app.panel.result.throws
    variance = ((np.e**2 - 1) / 2) ** 2 / (np.e - 1) ** 4 - 1
    assert found.typical_error("monte_carlo") == pytest.approx(np.sqrt(variance / 34), rel=0.15)


def test_the_tent_folds_and_then_stretches_and_a_dragged_shift_is_in_the_link():
    view = mx.Explorer(panel="shifts", shifts_tent=True)
    wire = wired(view)
    wire.post("drag", wire.find(kind="figure"), value={"key": "shift", "x": 0.55, "y": 0.1})
    assert read_link(view.link())["shifts_delta"] == (0.55, 0.1)
    x = mx.korobov(81, 7, 2).points(shift=(0.55, 0.1))
    for stage, expected in enumerate([x, 0.5 - abs(x - 0.5), 1 - abs(2 * x - 1)]):
        view.state.shifts_fold = stage
        plot = view.figures()["shifts"].plots[0]
        for layer in (layer for layer in plot.layers if layer.role.startswith("hue")):
            assert rows(layer) == pytest.approx(expected[layer.ids.astype(int)])
        assert [(layer.x, layer.y) for layer in plot.layers if isinstance(layer, Handle)] == [(0.55, 0.1)]


@pytest.mark.parametrize("name", ["build", "shifts"])
@pytest.mark.parametrize(
    "settings",
    [
        {"n": 2, "a": 2, "d": 1, "formula": "0"},
        {"n": 12, "z": (12, 6, 5), "formula": "1"},
        {"n": "20^1000", "d": 1000},
    ],
    ids=["least", "own", "huge"],
)
def test_any_setting_draws_or_explains_itself(name, settings, caplog):
    view = mx.panel(name, **settings, shifts_tent=True, shifts_throws=1)
    complaints = wired(view).complaints()
    assert "Lower “Points n”" in complaints[0] if settings["n"] == "20^1000" else not complaints
    assert not caplog.records


@pytest.mark.parametrize("value", ["1", "1, 2, 3", "0.5, 2", "x, y", 7, (101, 0), (True, 1)])
def test_a_frequency_is_two_whole_numbers(value):
    with pytest.raises(mx.InputError, match="two whole numbers from"):
        mx.panel("quality", quality_wave=value)


def test_iterations_saves_its_counts_and_says_when_it_replaces_a_vector():
    view = mx.panel("iterations", n=12, z=(1, 5), formula="x1")
    wire = wired(view)
    table = list(csv.DictReader(io.StringIO(b"".join(wire.press("Download CSV")[1]).decode())))
    assert {"iterations", "MDI-LR"} <= {line["curve"] for line in table}
    assert all(int(line["iterations"]) == int(line["a"]) - (-12 // int(line["a"])) for line in table)
    view._app.panel.view.receive("click", {"plot": 0, "layer": 3, "index": 1}, b"")
    assert view.state.z is None
    assert "replaced your z = (1, 5)" in wired(view).find(css="caution")["text"]


def test_no_sentence_speaks_of_ghosts_or_curves_that_are_absent():
    rules = wired(mx.panel("ghosts", ghosts_view="rules", n=12, a=4))
    assert "there is no ghost" in rules.find(css="notice")["text"]
    view = mx.panel("iterations", n=12, formula="log(x1-2)")
    view.figures()
    assert not view._app.panel._explanation.props["text"]


@pytest.mark.parametrize(
    ("name", "printed"), [("lattice", "completed 0.290329"), ("build", "0.0145"), ("shifts", "0.29")]
)
def test_the_copied_python_prints_the_numbers_on_show(name, printed, capsys):
    view = mx.panel(name)
    view.figures()
    exec(view._app.panel.python(), {"mx": mx, "lattice": view.state.lattice})  # noqa: S102 - our own source
    assert printed in capsys.readouterr().out
