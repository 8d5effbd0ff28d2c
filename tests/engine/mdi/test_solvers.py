"""The interface of the solvers, tried with the example solver in its documentation."""

import doctest

import pytest

import mdilr_explorer as mx
from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.solvers import interface, registry
from tests.engine.mdi.formulas import cell_centres, mean_and_size

GRID, NODES = mx.korobov(3**5, 3, 5), cell_centres([3] * 5)


def add_solver(monkeypatch, propose):
    monkeypatch.setattr(registry, "SOLVERS", (interface.Solver(propose), *registry.SOLVERS))


@pytest.mark.parametrize("formula", ["max(x[i])", "(2+x1)*x5*sqrt(1+sum(x[i]^2/i, i=1..4))"])
def test_the_documented_solver_is_chosen_and_right(monkeypatch, formula):
    example = doctest.DocTestParser().get_doctest(interface.__doc__, {}, "interface", None, 0)
    assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
    add_solver(monkeypatch, example.globs["propose"])
    plan = mx.plan(formula, GRID, rule="improved")
    assert "visit every node" in str(plan)
    assert plan.run().value == pytest.approx(mean_and_size(formula, NODES)[0], rel=1e-13)


def test_a_summation_that_fails_gives_way_to_the_next(monkeypatch):
    tolerances = []

    def run(term_weights, tolerance):
        tolerances.append(tolerance)
        raise MethodError("it does not converge")

    add_solver(monkeypatch, lambda group: [interface.Summation("give up", 1, 0.0, run)])
    value = mx.integrate("max(x[i])", GRID, rule="improved", method="mdi").value
    assert len(tolerances) == 1
    assert value == pytest.approx(mean_and_size("max(x[i])", NODES)[0], rel=1e-13)


def test_a_solver_for_grids_is_not_asked_about_the_true_lattice(monkeypatch):
    add_solver(monkeypatch, lambda group: pytest.fail("The axes of the true lattice are not independent."))
    assert "transfer matrix" in str(mx.plan("log(3+sum(x[i]))", mx.korobov(6**3 + 1, 6, 3)))
