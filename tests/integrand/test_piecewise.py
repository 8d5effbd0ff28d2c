import numpy as np
import pytest
import sympy as sp

import mdilr_explorer as mx
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand

x1, x2 = sp.symbols("x1 x2")
HALF = sp.Rational(1, 2)
INNER = sp.Piecewise((0, x1 <= HALF), (sp.log(x1 - HALF), True))


@pytest.mark.parametrize(
    ("expression", "function"),
    [
        (
            sp.Piecewise((0, x1 <= 0.5), (1, sp.log(x1 - 0.5) > -2), (2, True)),
            lambda u, v: 0 if u <= 0.5 else 1 if np.log(u - 0.5) > -2 else 2,
        ),
        (
            sp.Piecewise((0, x1 <= x2), (1, sp.sqrt(x1 - x2) < 0.4), (2, 1 / (x1 - x2) > 1.7), (3, True)),
            lambda u, v: 0 if u <= v else 1 if (u - v) ** 0.5 < 0.4 else 2 if 1 / (u - v) > 1.7 else 3,
        ),
        (
            sp.Piecewise((x2, INNER < -2), (5, True)),
            lambda u, v: v if u > 0.5 and np.log(u - 0.5) < -2 else 5,
        ),
        (
            sp.Piecewise(*((k, sp.log(1 + x1 + k * x2) < 0.2 * k) for k in range(1, 15)), (0, True)),
            lambda u, v: next((k for k in range(1, 15) if np.log(1 + u + k * v) < 0.2 * k), 0),
        ),
    ],
    ids=["logarithm", "root and quotient", "nested", "too many to guard"],
)
def test_a_condition_counts_only_where_no_earlier_one_holds(expression, function):
    lattice = mx.korobov(64, 19, 2)
    expected = [function(u, v) for u, v in lattice.points()]
    assert evaluate(as_integrand(expression, 2), lattice.points()) == pytest.approx(expected)
    assert mx.integrate(expression, lattice).value == pytest.approx(np.mean(expected))


def test_a_condition_that_is_undefined_where_it_counts_is_refused():
    with pytest.raises(mx.InputError):
        mx.integrate(sp.Piecewise((0, x1 <= 0.2), (1, sp.log(x1 - 0.5) > -2), (2, True)), mx.fibonacci(10))
