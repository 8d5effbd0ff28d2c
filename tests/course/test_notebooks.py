"""Each notebook runs, its solutions pass their checks, and its prose agrees with what its cells show."""

import ast
import math
import re

import nbformat
import pytest
from pytest import approx  # noqa: PT013

import mdilr_explorer as mx
from mdilr_explorer.cli import main
from tests.course.session import NOTEBOOKS, cells_of, opened, solved

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def lattice_rules(notebook):
    notebook.says("the lattice comes far closer")
    random_mean, lattice_mean = notebook.numbers("monte-carlo-means")
    assert abs(lattice_mean - 1) < abs(random_mean - 1) / 10
    notebook.says("a steeper line is a faster rate")
    slopes = notebook.value("[float(sweep.fit(curve).exponent) for curve in sweep.curves]")
    assert slopes[0] == approx(-0.5, abs=0.15)
    assert slopes[1] < -1.5

    notebook.says("either exactly right or as wrong as can be")
    products = notebook.numbers("dual-waves", r"h·z = +(\d+)")
    assert notebook.numbers("dual-waves") == [product % 13 == 0 for product in products]
    assert notebook.numbers("rule-by-hand") == approx([notebook.field("rule-integrate", "value")])

    notebook.says("0.0160, is the lattice's *figure of merit*")
    assert notebook.numbers("theorem-test") == [0.016, 0.016]
    assert notebook.numbers("merit-table")[-1] == 0.016
    notebook.says("55 and 89 tie")
    assert notebook.value("best_a") in (55, 89)

    notebook.says("Both searches beat a guess by far")
    guess, *searched = notebook.numbers("search-table")
    assert max(searched) < guess / 100

    notebook.says("falls only about as $1/n$")
    rows = [[float(word) for word in line.split()] for line in notebook.shown["tent-table"].splitlines()[1:]]
    assert len(rows) == 3
    assert all(1 < n * plain < 2 and smooth < folded < plain / 10 for n, smooth, plain, folded in rows)
    value, error = (notebook.field("shifts-integrate", label) for label in ("value", "standard error"))
    assert 0 < abs(value - 1) < 3 * error


def grid_and_ghosts(notebook):
    notebook.says("the lines start at $j = 0$, 5 and 9")
    assert notebook.numbers("shear-by-hand", r"0\.\d*") == [0] * 5 + [0.333] * 4 + [0.667] * 4
    assert notebook.numbers("snap-by-hand", r"\d") == [*range(5), *range(4), *range(4)]
    notebook.says("the last coordinate is 1 or more")
    assert notebook.value("(ghosts[:, 1] >= 1).tolist()") == [True] * 3

    notebook.says("The nine ghosts make the error ten times larger")
    assert notebook.numbers("rules-errors", r"(\d+) nodes") == [101, 110, 110]
    plain, completed, _ = notebook.numbers("rules-errors")
    assert round(completed / plain) == 10
    assert "undefined at the ghost" in notebook.shown["outside-error"]
    assert "folds 101 points onto 88" in notebook.shown["chain-facts"]


def dimension_iteration(notebook):
    notebook.says("it has only three terms")
    assert notebook.value("len(g1.args)") == 3
    assert notebook.numbers("products-by-hand")[0] / notebook.field("products-run", "value") == approx(1)
    assert notebook.numbers("sums-by-hand", r"^(\S+)$") == approx([notebook.field("sums-library", "value")])
    for cell_id, count in (("same-value-table", 3), ("neighbours-by-hand", 2)):
        values = notebook.numbers(cell_id)
        assert values == approx(values[:1] * count, rel=1e-10)
    assert "too many of its variables are coupled" in notebook.shown["no-structure-error"]

    notebook.says("Dimension iteration can sum three of these")
    formulas = dict(re.findall(r"\| ([A-D]) \| `(.*?)`", notebook.prose))
    twenty = mx.korobov(8**20, 8, 20)
    with pytest.raises(mx.InputError, match="coupled"):
        mx.plan(formulas.pop(notebook.value("letter")), twenty, rule="improved")
    assert [mx.plan(f, twenty, rule="improved").run().method for f in formulas.values()] == ["mdi"] * 3


def the_paper_and_its_limits(notebook):
    assert notebook.value("set(test4['status'])") == {"as stated"}
    notebook.says("1.332e-2 for the lattice rule (SLR) and 1.218e-3 for MDI-LR")
    errors = notebook.numbers("which-rule-table")
    assert [errors[0], errors[-1]] == approx([1.332e-2, 1.218e-3], rel=1e-3)
    assert "relative 0.02017" in notebook.shown["true-lattice-run"]

    notebook.says("lose 0.065 % an axis, and 48 % over 1000 axes")
    growth = notebook.value("list(growth['relative_error'])")
    assert [growth[0], growth[-1]] == approx([0.00065, 0.48], rel=0.01)
    notebook.says("More points do not cure it")
    assert [round(error) for error in notebook.numbers("growth-n-table")] == [48] * 3
    notebook.says(r"\approx 65$")
    assert notebook.value("smallest_a") == 65
    exact = (4 * math.sinh(0.5) ** 2) ** 500
    assert notebook.field("better-nodes-quad", "value") == approx(exact, rel=1e-10)

    notebook.says("About 3000 times")
    assert notebook.value("ratio") == approx(3000, rel=0.05)
    notebook.says("Even random points do better")
    errors = notebook.value("[[row.error for row in contest if row.curve == curve] for curve in curves]")
    assert [grid > max(others) for grid, *others in zip(*errors, strict=True)] == [True] * 4


def your_own_integrand_and_figure(notebook):
    notebook.says("The method is `mdi`")
    assert re.search("method +mdi", notebook.shown["function-quad"])
    axes = notebook.value("list(zip(widths.tolist(), centres.tolist()))")
    peak = math.prod(
        math.sqrt(math.pi) / (2 * c) * (math.erf(c * (1 - w)) + math.erf(c * w)) for c, w in axes
    )
    assert notebook.field("function-quad", "value") == approx(peak, rel=1e-10)
    notebook.says("`mx.plan` shows that formula")
    assert "exp(" in notebook.shown["function-plan-run"]
    notebook.says("has the mean square $2/7")
    assert notebook.field("function-unread-quad", "value") == approx(2 / 7, rel=3e-4)
    assert "»x[0]«" in notebook.shown["formula-slip-error"]
    assert notebook.numbers("other-forms-sympy") == [4]

    notebook.says("$n^{-1/2}$, roughly what the fit finds")
    assert notebook.value("float(sweep.fit('MDI-LR').exponent)") == approx(-0.5, abs=0.1)

    notebook.says("It saves a few files, named `my-…`")
    saved = notebook.value("[name.rpartition('.')[2] for name in __import__('glob').glob('my-*')]")
    assert set(saved) == {"csv", "pdf", "tex", "svg"}


def which_variables_matter(notebook):
    notebook.says("over 98 % of the variance")
    assert notebook.value("float(parts.first_order[0] - parts.error)") > 0.98
    notebook.says("barely above 1")
    assert notebook.value("parts.mean_dimension") < 1.01
    notebook.says("Monte Carlo has the slope $-1/2$. The lattice's is steeper than $-1$, and so is")
    random, *even = notebook.numbers("errors-sweep", r"slope (\S+)")
    assert random == approx(-0.5, abs=0.1)
    assert max(even) < -1
    notebook.says("From 256 points on, the other is at least five times worse")
    errors = notebook.value("[row.error for row in contest if row.n >= 256]")
    assert min(other / own for own, other in zip(errors[::2], errors[1::2], strict=True)) > 5


CLAIMS = [
    lattice_rules,
    grid_and_ghosts,
    dimension_iteration,
    the_paper_and_its_limits,
    your_own_integrand_and_figure,
    which_variables_matter,
]
COUNT_LIVE_FIGURES = "[len(shown.figures()) for shown in Out.values() if hasattr(shown, 'state')]"


@pytest.mark.parametrize(("path", "claims"), list(zip(NOTEBOOKS, CLAIMS, strict=True)), ids=list("123456"))
def test_a_student_works_through_a_notebook(path, claims, tmp_path):
    """One test a notebook, since its kernel costs more than all that runs in it."""
    assert main(["notebooks", str(tmp_path)]) == 0
    with opened(tmp_path / path.name) as notebook:
        notebook.run_all()
        figure_counts = notebook.value(COUNT_LIVE_FIGURES)
        assert len(figure_counts) == sum(name.endswith("-live") for name in notebook.cells)
        assert min(figure_counts) > 0

        answers = [name for name in notebook.cells if name.startswith("answer-")]
        assert len(answers) >= 3
        for name in answers:
            assert "is waiting" in notebook.shown[name]
            assert notebook.run(solved(notebook.cells, name)).startswith("✓ Right.")
        claims(notebook)


@each_notebook
def test_a_notebook_is_stored_clean_with_its_solutions_folded(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert "widgets" not in notebook.metadata
    for cell in notebook.cells:
        assert not cell.get("outputs"), "Clear the outputs before you commit."
        assert cell.get("execution_count") is None
        assert cell.source.startswith("<details>") == cell.id.startswith("solution-")


@each_notebook
def test_a_notebook_uses_only_public_names(path):
    code = "\n".join(cell.source for cell in cells_of(path).values() if cell.cell_type == "code")
    assert re.findall(".*mdilr_explorer.*", code) == ["import mdilr_explorer as mx"]
    assert not [node.attr for node in ast.walk(ast.parse(code)) if getattr(node, "attr", "").startswith("_")]
    everything = "\n".join(cell.source for cell in cells_of(path).values())
    assert set(re.findall(r"\bmx\.(\w+)", everything)) <= set(mx.__all__)


@pytest.mark.parametrize("number", range(len(NOTEBOOKS) - 1))
def test_a_notebook_leads_to_the_next(number):
    assert f"]({NOTEBOOKS[number + 1].name})" in cells_of(NOTEBOOKS[number])["next"].source
