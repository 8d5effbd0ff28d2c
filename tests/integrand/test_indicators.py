"""An indicator protects what it multiplies, in every arithmetic and every method."""

import itertools
import math

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.integrand.anchored import evaluate_near
from mdilr_explorer.integrand.evaluate import evaluate_scaled
from mdilr_explorer.integrand.intervals import Contact, bounds_over
from mdilr_explorer.integrand.precise import evaluate_precisely
from mdilr_explorer.integrand.syntax.parser import parse
from mdilr_explorer.integrand.tree import Index, Variable, map_children

PROTECTED = {
    "(x^2+y^2<1)*sqrt(1-x^2-y^2)": lambda x, y, z: math.sqrt(max(1 - x * x - y * y, 0)),
    "log(x-0.3)*cos(x+y+z)*(x>0.3)": lambda x, y, z: (
        math.log(x - 0.3) * math.cos(x + y + z) if x > 0.3 else 0
    ),
    "(sum(x[i])<1.1)/sqrt(1.1-sum(x[i]))": lambda *x: (1.1 - sum(x)) ** -0.5 if sum(x) < 1.1 else 0,
    "prod(1+(x[i]>0.5)*log(x[i]-0.5))": lambda *x: math.prod(1 + math.log(u - 0.5) for u in x if u > 0.5),
    "-(x<0.2 or y>x)*z/(y-x+(x<0.2))": lambda x, y, z: -z / (y - x + (x < 0.2)) if x < 0.2 or y > x else 0,
    "(log(x-0.2)<-1)*(x>0.2)*y": lambda x, y, z: y if 0.2 < x < 0.2 + math.exp(-1) else 0,
}


@pytest.mark.parametrize("method", ["direct", "mdi", "symbolic"])
@pytest.mark.parametrize("formula", PROTECTED)
def test_every_method_skips_what_an_indicator_removes(formula, method):
    nodes = itertools.product([1 / 8, 3 / 8, 5 / 8, 7 / 8], repeat=3)
    expected = sum(PROTECTED[formula](*node) for node in nodes) / 64
    found = mx.integrate(formula, mx.korobov(64, 4, 3), rule="improved", method=method)
    assert found.value == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("method", ["direct", "mdi", "symbolic"])
@pytest.mark.parametrize("formula", ["(x<0.7)*sqrt(0.5-x)", "0*sqrt(0.5-x)", "(sqrt(0.5-x)<1)*y"])
def test_an_undefined_value_that_no_indicator_removes_is_refused(formula, method):
    with pytest.raises(mx.InputError, match="undefined"):
        mx.integrate(formula, mx.korobov(16, 4, 2), rule="improved", method=method)


@pytest.mark.parametrize(
    ("formula", "d", "exact"),
    [
        ("(x^2+y^2<1)*sqrt(1-x^2-y^2)", 2, 2 * math.pi / 3),
        ("(sum(x[i]^2)<1)*sqrt(1-sum(x[i]^2))", 4, 4 * math.pi**2 / 15),
        ("prod((x[i]>0)*log(x[i]))", 30, 1),
        ("(x1>0)/sqrt(x1)*exp(sum(x[i], i=2..d))", 9, 2 * (2 * math.sinh(1)) ** 8),
        ("(x>0)*abs(log(2*x))", 1, math.log(2)),
    ],
)
def test_quad(formula, d, exact):
    assert mx.quad(formula, d, bounds=(-1, 1), rtol=1e-7).value == pytest.approx(exact, rel=1e-7)


def test_every_arithmetic():
    def named(node):
        return Index("x") if isinstance(node, Variable) else map_children(node, named)

    tree = parse("(x>0)*log(x)*exp(2000*x)/exp(2000*x)", 1)
    x = {"x": np.array([-1.0, 0.0, 2.0])}
    for values in (
        evaluate_scaled(named(tree), 1, x),
        evaluate_near(named(tree), 1, x, {"x": np.zeros(3)}),
        evaluate_precisely(named(tree), 1, x, {}, 100),
    ):
        assert values.floats() == pytest.approx([0, 0, math.log(2)])
    bounds = bounds_over(parse("(x>0)*sqrt(x)", 1), 1, [[-2], [-1]], [[-1], [4]])
    assert (bounds.low.tolist(), bounds.high.tolist()) == ([0, 0], [0, 2])
    assert bounds.contact.tolist() == [Contact.NONE, Contact.TOUCHES]
