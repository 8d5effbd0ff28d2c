"""Functions that have a record but no instruction of their own, in direct sums and in the symbolic method."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import mpmath
import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.core.errors import NotFiniteError
from mdilr_explorer.core.limits import bounded
from mdilr_explorer.engine.direct import direct_mean
from mdilr_explorer.engine.direct.interpreter.batch import listed
from mdilr_explorer.engine.direct.interpreter.execution import BatchRun
from mdilr_explorer.engine.direct.interpreter.program import FUNCTION_OPS, Op, Program
from mdilr_explorer.integrand.functions import FUNCTIONS, MathFunction
from mdilr_explorer.integrand.integrand import as_integrand
from tests.engine.direct.reference import close, interpreted, nodes

TRUTH = {
    **{name: getattr(mpmath, name) for name in ("asin", "acos", "erfc", "gamma", "expm1", "log1p")},
    **{"floor": mpmath.floor, "sign": mpmath.sign, "normcdf": mpmath.ncdf},
}


@pytest.mark.parametrize("name", TRUTH)
@pytest.mark.parametrize("power", [1, 301, 3001])
def test_arguments_within_and_below_the_range_of_floats(name, power):
    points = [0.5, 0.25, -0.5, 0.999] if name != "gamma" else [0.5, 0.25, 0.999]
    found, _ = interpreted(f"{name}(x1^{power})", points)
    for value, x in zip(found, points, strict=True):
        assert close(value, TRUTH[name](mpmath.mpf(x) ** power))


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("gamma", [3, 100, 200.5, 1000, -200.5, -201.5]),
        ("erfc", [1, 20, 27, 100, -30]),
        ("normcdf", [0, -30, -38, -100, 50]),
        ("expm1", [0, 1, 700, 1000, -1000]),
    ],
)
def test_values_beyond_the_range_of_floats(name, points):
    found, extended = interpreted(f"{name}(x1)", points)
    assert extended
    assert all(close(value, TRUTH[name](x), 3e-12) for value, x in zip(found, points, strict=True))


def test_constants_beyond_the_range_of_floats_are_not_folded_to_zero_or_infinity():
    (found,), _ = interpreted("x1*gamma(300)*erfc(40)", [1])
    assert close(found, mpmath.gamma(300) * mpmath.erfc(40), 3e-12)


def test_the_run_resumes_within_loops_and_across_blocks():
    lattice = mx.korobov(1543, 76, 45)
    x = nodes(lattice, "lattice")
    expected = (np.arcsin(x / np.arange(1, 46)).sum(1) * np.log1p(np.expm1(x).prod(1) + x[:, 0])).mean()
    f = as_integrand("sum(asin(x[i]/i))*log1p(prod(expm1(x[i])) + x1)", 45)
    assert close(direct_mean(f, lattice, "lattice"), expected)


def test_threads_and_processes_give_the_same_bits():
    f, lattice = as_integrand("erfc(sum(sin(x[i]))/200)", 200), mx.korobov(50_021, 76, 200)
    with bounded(threads=1):
        alone = direct_mean(f, lattice, "lattice")
    with bounded(threads=3):
        assert direct_mean(f, lattice, "lattice") == alone
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert direct_mean(f, lattice, "lattice", executor=executor) == alone


@pytest.mark.parametrize("method", ["direct", "symbolic"])
@pytest.mark.parametrize("formula", ["asin(x1 + x2)", "0*gamma(x1 - x2)", "0*acos(exp(x1))"])
def test_a_node_outside_the_domain_is_an_error(formula, method):
    with pytest.raises(NotFiniteError):
        mx.integrate(formula, mx.korobov(25, 5, 2), rule="improved", method=method)


@pytest.mark.parametrize("method", ["direct", "symbolic"])
@pytest.mark.parametrize("name", TRUTH)
def test_means_agree_with_mpmath(name, method):
    # The centres are 1/10, 3/10, …, so that floor and sign meet their jumps exactly.
    centres = range(1, 10, 2)
    shift = 1.5 if name == "gamma" else -1
    expected = sum(TRUTH[name](mpmath.mpf(a + b) / 10 + shift) * a / 10 for a in centres for b in centres)
    formula = f"x1*{name}(x1 + x2 + ({shift}))"
    found = mx.integrate(formula, mx.korobov(25, 5, 2), rule="improved", method=method).value
    assert close(found, expected / 25)


def test_a_new_record_is_all_that_a_function_needs(monkeypatch):
    record = MathFunction(
        name="asin",
        ufunc="numpy.cbrt",
        mpmath="cbrt",
        sympy="cbrt",
        latex="#",
        tiny="as float",
        huge="as float",
    )
    monkeypatch.setitem(FUNCTIONS, "asin", record)
    assert "asin" not in FUNCTION_OPS
    assert [float(y) for y in interpreted("asin(x1)", [8, 0.125])[0]] == pytest.approx([2, 0.5], rel=1e-15)


def test_an_unknown_operation_is_an_error():
    code = np.zeros((2, 10), dtype=np.int64)
    code[:, 0] = Op.CONSTANT, max(Op) + 1
    with pytest.raises(NotImplementedError):
        BatchRun(Program(code, np.ones(1), np.arange(0), 1, 1, 2, 0.0), listed(np.empty((0, 1)), 1))
