"""Root-mean-square errors, the user's own lattices, the sparse grid and the LaTeX table."""

import itertools
import math
import re
import shutil
import subprocess
from collections import defaultdict

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.figures.model.description import Area, Line
from mdilr_explorer.studies.sweeps.sparse_grid import grid_blocks, grid_size

SIZES = [2**k for k in range(4, 11)]
# The standard deviation of x1 + x2 on the unit square.
DEVIATION = math.sqrt(1 / 6)


def test_monte_carlos_slope_and_band_are_those_of_theory():
    covered = []
    for seed in range(10):
        options = {"curves": "Monte Carlo", "repeats": 32, "seed": seed, "reference": 1}
        table = mx.sweep("x1 + x2", n=[2**k for k in range(2, 13, 2)], d=2, **options)
        assert table.fit("Monte Carlo").exponent == pytest.approx(-0.5, abs=0.08)
        covered += [row.error_low < DEVIATION / math.sqrt(row.n) < row.error_high for row in table]
    assert np.mean(covered) > 0.85


def test_the_rms_error_of_a_given_lattice_is_that_of_its_dual():
    """The frequency (3, −1) is in the dual of (1, 3), so a shift leaves its wave whole: 1/√2 in the mean."""
    wave = "1 + cos(2*pi*(3*x1 - x2))"
    lattices = {"aliased": mx.Lattice(64, (1, 3, 9)), "clear": lambda n: mx.Lattice(n, (1, 5))}
    table = mx.sweep(wave, n=[16, 64], d=2, curves=[], lattice=lattices, repeats=100, reference=1)
    assert table.curves == ("aliased", "clear")
    for row in table:
        assert row.nodes == row.n
        assert row.error == pytest.approx(math.sqrt(0.5) * (row.curve == "aliased"), rel=0.15, abs=1e-14)


def test_the_tent_doubles_the_rate():
    options = {"n": SIZES, "d": 2, "curves": "shifted lattice", "repeats": 16}
    plain, folded = (mx.sweep("exp_product", tent=tent, **options) for tent in (False, True))
    assert plain.fit("shifted lattice").exponent == pytest.approx(-1, abs=0.2)
    assert folded.fit("shifted lattice").exponent == pytest.approx(-2, abs=0.25)


def test_weights_serve_in_any_order_of_the_axes():
    c = np.random.default_rng(0).permutation(2 / np.arange(1, 61) ** 2)
    options = {"n": [512], "d": 60, "curves": [], "repeats": 16, "tent": True}
    options["reference"] = float(np.prod(np.sinh(c / 2) / (c / 2)))
    suited, unsuited = (
        mx.sweep(lambda x: np.exp((x - 0.5) @ c), weights=weights, **options)[0].error
        for weights in (c**2 / 12, "1/i^2")
    )
    assert suited < unsuited / 5


def test_weights_that_repeat_components_get_a_note():
    for weights, repeats_components in ((1, True), ("0.1/i", False)):
        table = mx.sweep("gaussian", n=[16, 1024], d=20, curves=[], repeats=2, weights=weights)
        assert any("diagonal" in note for note in table.notes) == repeats_components


def test_without_a_good_reference_the_error_is_the_runs_own_spread(monkeypatch):
    from mdilr_explorer.studies.reference import Reference
    from mdilr_explorer.studies.sweeps import tally

    for value, is_consistent in ((1.05, True), (1.5, False)):
        monkeypatch.setattr(tally, "reference_for", lambda *_, v=value: Reference(v, 0.1, "quad"))
        (row,) = mx.sweep("x1 + x2", n=[1024], d=2, curves="Monte Carlo", repeats=200)
        assert row.from_spread == is_consistent
        assert row.error == pytest.approx(DEVIATION / 32 if is_consistent else 0.5, rel=0.15)


def test_the_figure_has_bands_and_reference_slopes_and_truthful_names():
    def gaussian(x):
        return x.sum(axis=1)

    table = mx.sweep(
        gaussian, n=SIZES, d=2, curves=["Monte Carlo", "shifted lattice"], repeats=16, reference=1
    )
    (plot,) = mx.draw(table, "error").plots
    assert (plot.title, plot.note) == (
        "Error: the Python function gaussian",
        "measured from the given reference",
    )
    band = next(layer for layer in plot.layers if isinstance(layer, Area))
    assert band.y == [row.error_high for row in table if row.curve == "Monte Carlo"]
    guides = {line.label: line for line in plot.layers if isinstance(line, Line) and line.label}
    for label, slope in (("slope −1/2", -0.5), ("slope −1", -1)):
        x, y = guides[label].x, guides[label].y
        assert math.log(y[1] / y[0]) / math.log(x[1] / x[0]) == pytest.approx(slope)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"repeats": 1, "curves": "Sobol"}, "repeats"),
        ({"repeats": 8}, "Only random curves"),
        ({"lattice": mx.korobov(100, 7, 2)}, "holds none of 16"),
        ({"lattice": mx.korobov(16, 7, 1)}, "1 axes"),
        ({"lattice": lambda n: n}, "must return a Lattice"),
        ({"lattice": {"Sobol": mx.korobov(16, 7, 2)}}, "another curve's"),
        ({"lattice": mx.korobov(16, 7, 2), "weights": 1}, "Leave them out"),
        ({"weights": [1]}, "1 weights for 2"),
    ],
)
def test_options_that_cannot_work_are_refused(options, words):
    with pytest.raises(mx.InputError, match=words):
        mx.sweep("gaussian", n=[16], d=2, **options)


def fejer(level):
    """The interpolatory rule on Fejér's nodes, from its moments."""
    nodes = np.cos(np.pi * np.arange(1, 2 ** (level + 1)) / 2 ** (level + 1))
    moments = np.eye(len(nodes))[0]
    return (1 - nodes) / 2, np.linalg.solve(
        np.polynomial.legendre.legvander(nodes, len(nodes) - 1).T, moments
    )


@pytest.mark.parametrize(("level", "d"), [(0, 3), (4, 1), (4, 2), (3, 4), (2, 6)])
def test_the_sparse_grid_is_smolyaks_combination_of_product_rules(level, d):
    expected, found = defaultdict(float), {}
    for levels in itertools.product(range(level + 1), repeat=d):
        if 0 <= (spare := level - sum(levels)) < d:
            for node in itertools.product(*(zip(*fejer(k), strict=True) for k in levels)):
                x, w = np.array(node).T
                expected[tuple(x.round(10))] += (-1) ** spare * math.comb(d - 1, spare) * w.prod()
    for points, weights in grid_blocks(level, d, rows=7):
        found |= dict(zip(map(tuple, points.round(10)), weights, strict=True))
    assert len(found) == grid_size(level, d)
    assert found == pytest.approx(dict(expected), abs=1e-12)


def test_the_sparse_grid_sums_a_cubic_exactly_in_300_dimensions():
    (row,) = mx.sweep("sum(x[i]^3)", n=[1000], d=300, curves="sparse grid", bounds=(1, 2))
    assert (row.nodes, row.value) == (601, pytest.approx(300 * 15 / 4, rel=1e-12))


def test_the_latex_table_holds_the_errors_and_compiles(tmp_path):
    lattice = {r"50% of $a_1^2 & \mine{": lambda n: mx.korobov(n, 7, 2)}
    table = mx.sweep("x1 *\nexp(x2)", n=[20, 40, 80], d=2, curves=["Sobol"], lattice=lattice, repeats=4)
    text = table.to_latex(tmp_path / "table.tex")
    printed = [float(f"{m}e{e}") for m, e in re.findall(r"\$([\d.]+) \\times 10\^\{(-?\d+)\}\$", text)]
    assert printed == pytest.approx(table["relative_error"], rel=5e-3)
    assert "$40$ & $32$ &" in text  # Sobol points come in powers of two.
    if shutil.which("pdflatex"):
        page = r"\documentclass{article}\begin{document}\input{table}\end{document}"
        subprocess.run(["pdflatex", "-halt-on-error", page], cwd=tmp_path, check=True, capture_output=True)


def test_a_curve_answers_to_its_plain_name():
    assert mx.sweep("gaussian", N=[3], d=2, curves=["Cell centres", "Sobol points"]).curves == (
        "Imp-LR",
        "Sobol",
    )
