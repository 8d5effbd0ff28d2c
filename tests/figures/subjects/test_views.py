import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.figures.model.description import Line
from mdilr_explorer.figures.model.edits import at_stage
from mdilr_explorer.figures.model.scales import scale_of
from mdilr_explorer.figures.screen.plotly_spec import to_plotly
from mdilr_explorer.figures.subjects.quality_views import lines_plot
from mdilr_explorer.figures.subjects.views import VIEWS, lattice_figure
from tests.figures.samples import layer, rows, svg_of, texts

small_lattices = st.builds(mx.korobov, st.integers(2, 90), st.integers(1, 9), st.integers(2, 3))


def exact_points(lattice):
    return [[Fraction(j * part % lattice.n, lattice.n) for part in lattice.z] for j in range(lattice.n)]


def exact_image(x, lattice):
    z, step = lattice.z, Fraction(lattice.z[-1], lattice.n)
    return [abs(x[i] / z[i] - x[i + 1] / z[i + 1]) for i in range(lattice.d - 1)] + [x[-1] // step * step]


def shortest_length(n, first, second):
    box = product(range(-math.isqrt(2 * n), math.isqrt(2 * n) + 1), repeat=2)
    return min(math.hypot(*h) for h in box if any(h) and (h[0] * first + h[1] * second) % n == 0)


@given(small_lattices)
def test_the_default_views_hold_the_points_their_images_and_a_full_grid(lattice):
    original, transformed, completed = mx.draw(lattice).plots
    points = exact_points(lattice)
    assert rows(layer(original, "lattice")) == pytest.approx(np.array(points, dtype=float))
    images = np.array([exact_image(x, lattice) for x in points], dtype=float)
    assert rows(layer(transformed, "lattice")) == pytest.approx(images)
    nodes = np.concatenate([rows(layer(completed, role)) for role in ("lattice", "ghost")]).round(9)
    assert tuple(len(set(column)) for column in nodes.T) == lattice.grid().shape
    assert len(np.unique(nodes, axis=0)) == len(nodes) == math.prod(lattice.grid().shape)
    assert (
        list(layer(original, "lattice").ids)
        == list(layer(completed, "lattice").ids)
        == list(range(lattice.n))
    )


@given(small_lattices, st.sampled_from(VIEWS))
def test_every_lattice_point_lies_within_its_axes(lattice, view):
    for plot in mx.draw(lattice, view).plots:
        for points in (each for each in plot.layers if each.role in ("lattice", "improved", "ink")):
            for name, column in zip("xyz", rows(points).T, strict=False):
                assert np.all(abs(scale_of(plot, name).fractions(column) - 0.5) <= 0.5 + 1e-12)


def test_ghosts_are_drawn_outside_the_square_and_centres_inside_their_cells():
    ghosts, centres = mx.draw(mx.korobov(81, 7, 2), "ghosts, centres").plots
    assert rows(layer(ghosts, "ghost")) * 81 == pytest.approx(np.array([(35, 83), (58, 82), (81, 81)]))
    assert scale_of(ghosts, "y").high > 83 / 81
    cells = sorted(map(tuple, (rows(layer(centres, "improved")) * (7, 12) - 0.5).round(9)))
    assert cells == list(product(range(7), range(12)))


def test_a_folding_map_is_drawn_as_it_is():
    figure = mx.draw(mx.Lattice(101, (3, 7)), "completed")
    assert len(np.unique(rows(layer(figure.plots[0], "lattice")), axis=0)) == 88
    assert len(layer(figure.plots[0], "ghost").x) == 7 * 15 - 88
    assert "not a divisor chain" in figure.note


def test_the_animation_runs_from_the_lattice_to_the_stretched_grid():
    lattice = mx.korobov(161, 4, 3)
    figure = mx.draw(lattice, "motion")
    start, half, sheared, end = (rows(layer(at_stage(figure, t).plots[0], "lattice")) for t in (0, 0.5, 1, 2))
    assert start == pytest.approx(lattice.points())
    assert sheared == pytest.approx(start @ np.array([[1, -1 / 4, 0], [0, 1, -1 / 4], [0, 0, 1]]).T)
    assert half == pytest.approx((start + sheared) / 2)
    assert end / (1, 4, 1) == pytest.approx(
        np.array([exact_image(x, lattice) for x in exact_points(lattice)], float)
    )
    assert figure.plots[0].y.label == "x₂ → 4·y₂"


@given(st.integers(5, 150), st.integers(1, 149), st.tuples(st.floats(0.01, 0.99), st.floats(0.013, 0.98)))
def test_lattice_lines_pass_through_every_point_at_the_widest_spacing(n, a, shift):
    plot = lines_plot(mx.korobov(n, a, 2), shift=shift)
    ends = rows(next(each for each in plot.layers if isinstance(each, Line))).reshape(-1, 3, 2)[:, :2]
    along = max(ends[:, 1] - ends[:, 0], key=np.linalg.norm)
    normal = np.array([along[1], -along[0]]) / np.linalg.norm(along)
    levels = np.sort(ends[:, 0] @ normal)
    assert np.abs((rows(layer(plot, "lattice")) @ normal)[:, None] - levels).min(axis=1).max() < 1e-7
    assert np.diff(levels) == pytest.approx(1 / shortest_length(n, 1, a))


def test_the_dual_view_holds_the_solutions_of_the_congruence():
    (plot,) = mx.draw(mx.fibonacci(10), "dual").plots
    drawn = {tuple(h) for h in rows(layer(plot, "ink")).tolist()}
    radius = max(max(map(abs, h)) for h in drawn)
    box = product(range(-radius, radius + 1), repeat=2)
    assert drawn == {h for h in box if any(h) and (h[0] + 55 * h[1]) % 89 == 0}
    assert np.hypot(*rows(layer(plot, "accent")).T) == pytest.approx(shortest_length(89, 1, 55))


def test_the_worst_projections_are_marked():
    lattice = mx.korobov(251, 33, 5)
    plots, pairs = mx.draw(lattice, "projections").plots, list(combinations(range(5), 2))
    lengths = [shortest_length(251, lattice.z[i], lattice.z[k]) for i, k in pairs]
    assert [plot.marked for plot in plots] == [length == min(lengths) for length in lengths]
    assert all(
        np.array_equal(rows(p.layers[0]), lattice.points()[:, pair])
        for p, pair in zip(plots, pairs, strict=True)
    )


def test_past_the_limit_a_labelled_part_is_drawn():
    figure = mx.draw(mx.korobov(10**6, 1000, 2), "original")
    assert len(layer(figure.plots[0], "lattice").x) == 100_000
    assert "100,000 of 1,000,000 points" in figure.note


@pytest.mark.parametrize("view", [view for view in VIEWS if view not in ("dual", "cross", "voronoi")])
def test_every_view_labels_a_part(view):
    words = " ".join(texts(svg_of(mx.draw(mx.korobov(5000, 71, 2), view, max_points=50), width="30cm")))
    assert "at random" in words


@pytest.mark.parametrize(
    "lattice",
    [
        mx.korobov(1, 1, 3),
        mx.korobov(2, 1, 2),
        mx.korobov(81, 7, 1),
        mx.korobov(81, 1000, 3),
        mx.korobov(1021, 8, 1000),
        mx.korobov(20**1000, 20, 1000),
        mx.korobov(10**1000 + 1, 10**500, 3),
        mx.korobov(101, 3, 100_000),
        mx.Lattice(12, (0, -5)),
        mx.Lattice(101, (1, 12, 43)),
    ],
    ids=repr,
)
def test_any_lattice_draws_or_explains_itself(lattice):
    for view, axes in [*product(VIEWS, [None]), ("all", [lattice.d - 1, 0][: lattice.d])]:
        figure = mx.draw(lattice, view, axes=axes, max_points=40)
        assert all(plot.layers or plot.note for plot in figure.plots)
        if view in ("all", "motion", "dual", "cell"):  # Printing is the slow part.
            assert b"nan" not in figure.to_bytes("svg")
        assert len(to_plotly(figure)["layout"]["meta"]["plots"]) == len(figure.plots)


def test_a_sweep_is_drawn_as_its_curves():
    sweep = mx.sweep("x1^2", n=[10, 100], d=1, curves="MDI-LR", reference=1 / 3)
    (plot,) = mx.draw(sweep, "error").plots
    # The midpoint rule on n nodes misses the integral of x² by 1/(12 n²).
    assert list(layer(plot, "mdi").y) == pytest.approx([1 / 400, 1 / 40_000])
    assert len(mx.draw(sweep).plots) == 2
    with pytest.raises(mx.InputError, match='"error" and "time"'):
        mx.draw(sweep, "original")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"view": "orignal"}, "Choose from original"),
        ({"view": 3}, "must be a name"),
        ({"view": []}, "from 1 to 12"),
        ({"view": "lines, projections"}, "by themselves"),
        ({"axes": (0, 1, 2, 3)}, "at most three"),
        ({"axes": (0, 9)}, "(?i)ax[ei]s"),
        ({"viewpoint": (10, 100)}, "elevation"),
        ({"viewpoint": "12"}, "azimuth"),
        ({"max_points": 0}, "max_points"),
        ({"width": 12}, "a unit"),
        ({"width": "12 furlongs"}, "a unit"),
        ({"width": "0cm"}, "between 2cm"),
        ({"font_size": float("nan")}, "font_size"),
        ({"marker_size": True}, "marker_size"),
        ({"labels": "yes"}, "True or False"),
        ({"title": 5}, "must be text"),
        ({"style": "neon"}, "paper, greyscale, slides"),
        ({"columns": 1.5}, "whole number"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, message):
    with pytest.raises(mx.InputError, match=message):
        mx.draw(mx.korobov(81, 2, 4), **arguments)


def test_only_lattices_and_sweeps_are_drawn():
    with pytest.raises(mx.InputError, match="takes a lattice"):
        mx.draw([1, 7])


def test_one_of_the_paper_s_tests_is_drawn_beside_its_printed_values():
    table = mx.reproduce(1, max_points=200)
    assert len(layer(mx.draw(table).plots[0], "paper").x) > 0
    with pytest.raises(mx.InputError, match="one at a time"):
        mx.draw(table, "error")


def test_the_last_stage_carries_points_and_ghosts_to_every_cell_centre():
    figure = lattice_figure(mx.korobov(81, 7, 2), ["motion"], to_centres=True)
    assert figure.stages == ("original", "sheared", "snapped", "centred")
    reached = np.concatenate([rows(layer(figure.plots[0], role)) for role in ("lattice", "ghost")])
    centres = [((i + 0.5) / 7, (k + 0.5) / 12) for i in range(7) for k in range(12)]
    assert np.allclose(sorted(map(tuple, reached)), centres)


def test_an_array_has_projections():
    points = np.random.default_rng(0).random((100, 4))
    plots = mx.draw(points, "projections", shift=0.25).plots
    for plot, pair in zip(plots, combinations(range(4), 2), strict=True):
        assert rows(plot.layers[0]) == pytest.approx((points[:, pair] + 0.25) % 1)
