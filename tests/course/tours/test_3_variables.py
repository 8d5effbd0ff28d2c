"""The numbers of the tour on variables, from exact integrals and closed forms."""

import math

import numpy as np
import pytest
import sympy

import mdilr_explorer as mx
from mdilr_explorer.studies.variables import SIZES, TAILORED, USUAL, variables
from tests.course.tours.claims import check_stop, stop

CLAIMS = {}
X, Y = sympy.symbols("x y")


def mean(f, axes=(X, Y)):
    return sympy.integrate(f, *((axis, 0, 1) for axis in axes))


def variance(f):
    return mean((f - mean(f)) ** 2)


def analysis(view, d=None):
    return mx.anova(view.variables_formula, d or view.variables_d, atol=1e-4)


def errors(view):
    """The errors that the panel draws, by curve."""
    *_, found = variables(view.variables_formula, view.variables_d, (0, 1), True)
    table = found.errors
    return {name: np.array([row.error for row in table if row.curve == name]) for name in table.curves}


@stop("Sharing the variance", CLAIMS)
def additive(view):
    assert view.variables_formula == "x1+2*x2"
    share = variance(3 * Y) / variance(X + 3 * Y)
    yield f"$x_1 + 3 x_2$?** Expect: {float(share)}"
    yield f"${share.p}/(1 + {share.q - 1})$"


@stop("Main effects", CLAIMS)
def main_effects(view):
    effect, whole = mean(X * Y, [Y]) - mean(X * Y), variance(X * Y)
    share = variance(effect) / whole
    assert analysis(view).first_order == pytest.approx([float(share)] * 2)
    yield f"$f_1 = {str(effect).replace('x', 'x_1')}$, and $V = {whole}$"
    yield f"Expect: {1 - 2 * share}"
    yield f"variance ${variance(effect)}$, which is ${share}$ of $V$. The remaining ${1 - 2 * share}$"


@stop("A variable that never acts alone", CLAIMS)
def ishigami(view):
    parts = mx.anova(view.variables_formula, view.variables_d, bounds=(-math.pi, math.pi))
    assert parts.first_order[2] < 1e-12
    yield "in which $x_3$ has no main effect. **May $x_3$ be fixed without harm?** Try it: [put 0"
    yield "[x] No, since its total index is not zero"
    yield f"$x_3$ has a part in {100 * parts.total_order[2]:.0f} %"


@stop("The mean dimension", CLAIMS)
def mean_dimension(view):
    d, v = 40, variance(2 * X)
    dimension = float(d * v * (1 + v) ** (d - 1) / ((1 + v) ** d - 1))
    assert analysis(view, d).mean_dimension == pytest.approx(dimension)
    yield f"$v = {v}$"
    yield f"$d = {d}$?"
    yield f"Expect: {dimension:.3g}"
    yield f"= d/{(1 + v) / v}$"


@stop("Many variables, few that matter", CLAIMS)
def decay(view):
    d = 100
    parts = analysis(view, d)
    yield f"grows to {d}"
    yield "[x] It hardly changes"
    yield f"stays below {math.ceil(100 * parts.mean_dimension) / 100}"
    yield f"$i^{{{math.log2(parts.total_order[-1] / parts.total_order[d // 2 - 1]):.0f}}}$"


@stop("From indices to a lattice", CLAIMS)
def weights(view):
    view.variables_formula, view.variables_d = (
        getattr(mx.panel("variables").state, name) for name in ("variables_formula", "variables_d")
    )
    leader, found = analysis(view).lattice(SIZES[-1]).z.index(1) + 1, errors(view)
    assert (found[USUAL] > 3 * found[TAILORED]).all()
    yield f"Expect: {leader} Answer: $x_{{{leader}}}$"
    yield f"$1/{leader**2}$"
    yield "over 3 times the error at every size"


@stop("All variables, one by one", CLAIMS)
def one_by_one(view):
    found = errors(view)
    assert found["Monte Carlo"][-1] > 100 * found[TAILORED][-1]
    yield f"all {view.variables_d} variables"
    yield "[x] Yes, by far"
    yield f"is {analysis(view).mean_dimension:.2f}"
    yield f"With {SIZES[-1]:,} points [the lattice] is over 100 times"


@stop("Where lattices fail", CLAIMS)
def failure(view):
    parts, n = analysis(view), SIZES[-1]
    error = math.sqrt(parts.variance / n)
    assert min(curve[-1] for curve in errors(view).values()) > error / 2
    yield f"mean {parts.mean:.3g}, the variance $V = {parts.variance:.3g}$"
    yield f"dimension {parts.mean_dimension:.1f}"
    yield f"$n = {n}$?** Expect: {error / parts.mean:.4f}"
    yield f"{{{parts.variance:.3g}/{n}}}/2 = {error / parts.mean:.4f}$"


@pytest.mark.parametrize("title", CLAIMS)
def test_a_stops_numbers(title):
    check_stop("3-variables", title, CLAIMS[title])
