import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.figures.subjects.comparisons import named_points
from mdilr_explorer.figures.subjects.tilings import reduced_basis
from tests.figures.samples import layer, rows

FIBONACCI = mx.Lattice(55, (1, 34))
plane_lattices = st.builds(mx.Lattice, st.integers(1, 60), st.tuples(st.integers(1, 70), st.integers(1, 70)))


def named(plot, name):
    return next(layer for layer in plot.layers if layer.name == name)


def test_lattices_and_arrays_stand_side_by_side():
    cloud = np.random.default_rng(0).random((55, 2))
    figure = mx.draw([FIBONACCI, cloud, [[0.5, 0.25]]])
    assert [plot.title for plot in figure.plots] == ["n = 55, z = (1, 34)", "55 points", "1 point"]
    assert np.array_equal(rows(figure.plots[1].layers[0]), cloud)
    table = mx.draw({"Good": FIBONACCI, "Bad": mx.korobov(55, 2, 2)}, "original, dual", axes=iter((0, 1)))
    assert ([plot.title for plot in table.plots[::2]], table.columns) == (
        ["Good: Original", "Bad: Original"],
        2,
    )


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (np.array([[0.5, 1.5]]), {}, "row 0"),
        (np.array([[0.5, np.nan]]), {}, "unit cube"),
        (np.zeros(3), {}, r"shape \(m, d\)"),
        (np.zeros((3, 2)), {"view": "dual"}, "needs a lattice"),
        ([], {}, "1 to 12"),
        (FIBONACCI, {"shift": (0.1, 0.2, 0.3)}, "2 of them"),
        (FIBONACCI, {"view": "completed", "shift": 0.1}, "shift applies"),
        (FIBONACCI, {"tent": "yes"}, "True or False"),
        (FIBONACCI, {"radius": 5}, "radius applies"),
    ],
)
def test_bad_subjects_and_choices_are_refused(subject, options, message):
    with pytest.raises(mx.InputError, match=message):
        mx.draw(subject, **options)


def test_a_shift_marks_the_points_that_wrap_round_and_the_tent_folds_them():
    (plot,) = mx.draw(FIBONACCI, shift=(0.11, 0.3)).plots
    wrapped = [j for j in range(55) if j / 55 + 0.11 >= 1 or 34 * j % 55 / 55 + 0.3 >= 1]
    assert named(plot, "wrapped round").ids.tolist() == wrapped
    shifted = (FIBONACCI.points() + np.array([0.11, 0.3])) % 1
    assert rows(named(plot, "wrapped round")) == pytest.approx(shifted[wrapped])
    assert rows(named(plot, "shifted")) == pytest.approx(np.delete(shifted, wrapped, axis=0))
    (plot,) = mx.draw(FIBONACCI, "original", shift=(0.11, 0.3), tent=True).plots
    assert rows(plot.layers[0]) == pytest.approx(1 - np.abs(2 * shifted - 1))


@given(plane_lattices)
def test_the_unit_cell_is_spanned_by_shortest_vectors_and_has_one_point_s_share(lattice):
    n, (u, v) = lattice.n, reduced_basis(lattice.n, lattice.z)
    members = {tuple(j * part % n for part in lattice.z) for j in range(n)}
    assert {(u[0] % n, u[1] % n), (v[0] % n, v[1] % n)} <= members
    nearby = [(x - a, y - b) for x, y in members for a, b in product((0, n), repeat=2)]
    assert math.hypot(*u) == pytest.approx(min(math.hypot(*w) for w in nearby if any(w)))
    cell = named(mx.draw(lattice, "cell").plots[0], "unit cell")
    assert np.trapezoid(cell.y - cell.base, cell.x) == pytest.approx(1 / len(members))


@settings(max_examples=25)
@given(plane_lattices)
def test_a_voronoi_wall_is_equally_far_from_its_two_nearest_points(lattice):
    walls = rows(named(mx.draw(lattice, "voronoi").plots[0], "Voronoi cells"))
    middles = (walls[1:] + walls[:-1]) / 2
    middles = middles[np.isfinite(middles).all(axis=1)]
    copies = np.concatenate([np.unique(lattice.points(), axis=0) + k for k in product((-1, 0, 1), repeat=2)])
    distances = np.sort(np.linalg.norm(middles[:, None] - copies, axis=2), axis=1)
    assert len(middles) >= 2
    assert distances[:, 0] == pytest.approx(distances[:, 1], abs=1e-7)


def test_each_level_completes_the_lattice_of_its_size():
    (plot,) = mx.draw(mx.Lattice(64, (1, 19)), "levels").plots
    so_far = set()
    for size, level in zip((4, 8, 16, 32, 64), plot.layers, strict=True):
        so_far |= set(map(tuple, rows(level)))
        assert so_far == set(map(tuple, mx.Lattice(size, (1, 19)).points()))
    assert "no levels" in mx.draw(mx.korobov(89, 55, 2), "levels").plots[0].note


@pytest.mark.parametrize("radius", [None, 10, 30])
def test_the_cross_marks_the_dual_vectors_within_it(radius):
    (plot,) = mx.draw(FIBONACCI, "cross", radius=radius).plots
    assert "Zaremba index 21" in plot.note  # F(k − 2) for the Fibonacci lattice of F(k) points.
    box = product(range(-30, 31), repeat=2)
    dual = [h for h in box if any(h) and (h[0] + 34 * h[1]) % 55 == 0]
    wanted = {h for h in dual if max(1, abs(h[0])) * max(1, abs(h[1])) <= (radius or 21)}
    assert set(map(tuple, rows(named(plot, "in the cross")))) == wanted


def test_a_view_without_ghosts_spends_its_limit_on_points_and_says_nothing_of_ghosts():
    lattice = mx.korobov(2**16, 19463, 3)
    figure = mx.draw(lattice, "original")
    assert (len(figure.plots[0].layers[0].x), figure.note) == (2**16, "")
    part = mx.draw(lattice, "original", max_points=1000)
    assert part.note == "Only a part is drawn: 1,000 of 65,536 points, at random."


def test_where_ghosts_swamp_the_points_a_corner_of_the_grid_is_magnified():
    n, a = 1021, 76
    figure = mx.draw(mx.korobov(n, a, 3), "transformed, completed", axes=(0, 1))
    whole, corner = (rows(layer(plot, "lattice")) for plot in figure.plots)
    ghosts = rows(layer(figure.plots[1], "ghost"))
    assert len(ghosts) == 14 * 14
    assert len(corner) > 10
    assert corner == pytest.approx(whole[(whole <= ghosts.max(axis=0) * (1 + 1e-9)).all(axis=1)])
    assert "far exceeds n" in figure.note


@pytest.mark.parametrize(
    "text",
    ["0 0\n0.5 0.25", "x,y\n0,0\n.5, .25\n", "0;0\r\n0,5;0,25", "0 0\n0,5 0,25", '0,"0"\n"0,5","0,25"'],
)
def test_a_file_of_points_is_read_however_it_was_saved(tmp_path, text):
    (tmp_path / "mine.csv").write_text(text, encoding="utf-16")
    heading, points = named_points(str(tmp_path / "mine.csv"), FIBONACCI)
    assert (heading, points.tolist()) == ("mine", [[0, 0], [0.5, 0.25]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n0,5", "decimal comma"),
        ("0 0\n1", "Line 2"),
        ("0 x\n0 0", "Line 1"),
        ("x,y\n#N/A,0.5\n0.5,0.5", "Line 2"),
        ("", "no numbers"),
    ],
)
def test_a_doubtful_file_of_points_is_refused(tmp_path, text, message):
    (tmp_path / "mine.txt").write_text(text)
    with pytest.raises(mx.InputError, match=message):
        named_points(str(tmp_path / "mine.txt"), FIBONACCI)


def test_the_named_point_sets_have_the_lattice_s_size():
    lattice = mx.korobov(64, 5, 3)
    for name in ("grid", "sobol", "random"):
        assert len(np.unique(named_points(name, lattice)[1], axis=0)) == 64
    assert set(named_points("grid", lattice)[1].ravel()) == {1 / 8, 3 / 8, 5 / 8, 7 / 8}
    assert named_points("a=3", lattice)[1] == mx.korobov(64, 3, 3)
