"""`quad` on random narrow features: every result is within its stated error or warns, and few warn.

To run more cases, set FEATURE_SEEDS to a range, as in

    FEATURE_SEEDS=0:20000 python3 run.py test tests/engine/features/test_random_features.py -s -n 0
"""

import os
from collections import Counter

import mpmath
import pytest

from mdilr_explorer.engine.quad.integral import estimate
from tests.engine.features.cases import problem

SEEDS = range(*map(int, os.environ.get("FEATURE_SEEDS", "0:64").split(":")))


def outcome(seed):
    formula, d, bounds, integral = problem(seed)
    result = estimate(formula, d, bounds=bounds)
    if result.note is not None:
        return "warned", d
    with mpmath.workdps(40):
        mantissa, exponent = integral.mid().man_exp()
        miss = abs(mpmath.ldexp(int(mantissa), int(exponent)) - mpmath.mpf(result.value))
    return "right" if miss <= result.error else "silently wrong", d


@pytest.mark.parametrize("seed", [2183, 4513, 402549, 406915])
def test_cases_at_the_edge_of_their_error_estimates(seed):
    assert outcome(seed)[0] != "silently wrong"


def test_no_result_is_silently_wrong_and_few_warn():
    outcomes = {seed: outcome(seed) for seed in SEEDS}
    counts = Counter((verdict, "one variable" if d == 1 else "many") for verdict, d in outcomes.values())
    print(dict(counts))
    assert not [problem(seed) for seed, (verdict, _) in outcomes.items() if verdict == "silently wrong"]
    assert counts["warned", "one variable"] <= 0.05 * sum(d == 1 for _, d in outcomes.values())
