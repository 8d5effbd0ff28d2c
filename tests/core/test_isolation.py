"""No public call depends on the caller's mpmath precision or NumPy error state, or changes them."""

import inspect
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import mpmath
import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.core.isolation import isolated, warn_caller
from tests.core.public_calls import CALLS, LATTICE
from tests.test_docstrings import PUBLIC, function_of

SETTINGS = {
    "6 digits": lambda: mpmath.workdps(6),
    "100 digits": lambda: mpmath.workdps(100),
    "raise": lambda: np.errstate(all="raise"),
}
WIDE, GRID = mx.korobov(1021, 76, 400), mx.korobov(4**400, 4, 400)
# Calls in which numbers underflow, or leave the range of floats.
DELICATE = {
    "merit": lambda: mx.p_alpha(WIDE, weights="0.1^i"),
    "huge merit": lambda: mx.worst_case_error(WIDE, 1000.0),
    "search": lambda: mx.cbc(127, 400, "0.1^i").z,
    "integral": lambda: mx.quad("exp(x1+x2)", 2),
    "tiny integral": lambda: mx.quad("prod(x[i]/100)", 400),
    "tails": lambda: mx.quad("exp(-x1^2)", 1, bounds=(-100, 100)),
    "box": lambda: mx.integrate("exp(-sum(x[i]))", WIDE, bounds=(0, 7.3), method="direct"),
    "shifts": lambda: mx.integrate("exp(9*sum(x[i]))", WIDE, shifts=3, seed=1),
    "function": lambda: mx.integrate(
        lambda x: np.exp(-1e4 * x[:, 0]) + np.where(x[:, 1], np.log(x[:, 1]), 0), WIDE
    ),
    "grid": lambda: mx.plan("exp(-9*sum(x[i]))/(1+sum(x[i]))", GRID, rule="improved").run(),
    "symbolic": lambda: mx.integrate("exp(999*x1)*sin(x2)/3", LATTICE, method="symbolic"),
    "catalogue": lambda: [
        entry.integral(3000) for entry in (mx.catalogue["gaussian"], mx.catalogue["keister"])
    ],
    "sweep": lambda: mx.sweep("gaussian", d=[900, 3000], N=3, curves=["MDI-LR"]),
    "fit": lambda: mx.sweep("exp(999*x1)", n=[11, 23, 47], d=2, a=3, curves=["SLR"]).fit("SLR"),
}
NUMBERS = ("value", "error", "exact", "relative_error", "coefficient", "exponent", "z")


def outcome(result):
    """The numbers in a result, in a form that compares exactly. Times and widgets are left out."""
    if isinstance(result, np.ndarray):
        return result.tolist()
    if isinstance(result, int | float | mpmath.mpf | bytes | None):
        return result
    if isinstance(result, list | tuple):
        return [outcome(item) for item in result]
    if hasattr(result, "rows"):
        return outcome(result.rows)
    return [outcome(getattr(result, name)) for name in NUMBERS if hasattr(result, name)]


@pytest.mark.parametrize("name", [*CALLS, *DELICATE])
def test_a_call_gives_the_same_under_any_settings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run():
        if name in DELICATE:
            return DELICATE[name]()
        function = CALLS[name][0]()
        seed = {"seed": 1} if "seed" in inspect.signature(function).parameters else {}
        return function(**CALLS[name][1], **seed)

    outcomes = []
    for setting in (*SETTINGS.values(), nullcontext):
        with setting():
            before = mpmath.mp.prec, np.geterr()
            outcomes.append(outcome(run()))
            assert (mpmath.mp.prec, np.geterr()) == before
    assert outcomes[:-1] == [outcomes[-1]] * len(SETTINGS)


def test_every_public_function_and_method_is_isolated():
    marker = isolated(lambda: None).__code__
    functions = {name: function_of(item) for name, item in PUBLIC.items() if not inspect.isclass(item)}
    assert [name for name, function in functions.items() if function.__code__ is not marker] == []


def test_the_integrand_and_other_threads_keep_the_users_precision():
    def precision():
        return mpmath.mp.dps

    def f(x):
        seen.update((precision(), other.submit(precision).result()))
        return x[:, 0]

    seen = set()
    with ThreadPoolExecutor(1) as other, mpmath.workdps(40):
        mx.integrate(f, LATTICE)
    assert seen == {40}


def test_a_warning_points_at_the_callers_line():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        isolated(warn_caller)("Careful.")
    assert [(each.category, each.filename) for each in caught] == [(mx.AccuracyWarning, __file__)]
