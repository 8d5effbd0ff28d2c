"""Multiply-add against exact fractions, on this processor and on one without the instruction."""

import os
import platform
import subprocess
import sys

import pytest

import mdilr_explorer as mx
from mdilr_explorer.core import fused

SCRIPT = """
import math
from fractions import Fraction as F
import numba, numpy as np
from mdilr_explorer.core.fused import HAS_FMA, fma, product_error
from mdilr_explorer.engine.direct.interpreter.elementary import exp, sin

run = numba.njit(lambda a, b, c: (product_error(a, b), fma(a, b, c), sin(a), exp(b)))
generator = np.random.default_rng(0)
for a, b in generator.uniform(-1, 1, (2000, 2)) * (1e7, 600):
    c = -a * b * (1 + 1e-9)
    error, total, sine, power = run(a, b, c)
    assert F(error) == F(a) * F(b) - F(a * b)
    assert total == float(F(a) * F(b) + F(c))
    assert abs(sine / math.sin(a) - 1) < 7e-16 and abs(power / math.exp(b) - 1) < 5e-16
print(HAS_FMA, "llvm.fma" in run.inspect_llvm(run.signatures[0]))
"""


@pytest.mark.parametrize("target", [{}, {"NUMBA_CPU_NAME": "generic"}])
def test_products_are_exact_and_use_the_instruction_only_where_it_exists(target):
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], env={**os.environ, **target}, text=True)
    has_fma, uses_fma = output.split()
    assert has_fma == uses_fma
    if target and platform.machine() == "x86_64":
        assert has_fma == "False"


def test_without_the_instruction_long_work_is_refused_before_it_starts(monkeypatch):
    def started(_):
        raise KeyboardInterrupt

    def is_admitted(power):
        lattice = mx.korobov(2**power, 76413, 10)
        with pytest.raises((KeyboardInterrupt, mx.InputError)) as stopped:
            mx.integrate("sum(sin(x[i]))", lattice, method="direct", progress=started)
        return stopped.type is KeyboardInterrupt

    is_admitted(30)  # The kernel must be loaded for the real processor.
    counts = []
    for has_fma in (True, False):
        monkeypatch.setattr(fused, "HAS_FMA", has_fma)
        counts.append(sum(map(is_admitted, range(30, 46))))
    assert counts[0] - counts[1] == 3
