"""A sum gives the same bits wherever it runs, stays within its bounds, and stops when told to."""

import os
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import count, islice
from multiprocessing import get_context

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import Cancelled, InputError, TooCostlyError
from mdilr_explorer.core.parallel import ordered_map
from mdilr_explorer.engine.direct import direct_mean, direct_seconds, streaming, warm_up
from mdilr_explorer.integrand.integrand import as_integrand

LATTICE = mx.korobov(10**6 + 3, 12, 6)
# These cancel to about nothing, so that another order of addition would show in the leading digits.
CANCELLING = ["sum(sin(2pi*x[i]))", "exp(999)*sum(sin(2pi*x[i]))", lambda x: (x[:, 0] - x[:, 1]) / 3]


def summed(f, lattice=LATTICE, **options):
    return mx.integrate(f, lattice, method="direct", **options).value


@pytest.mark.parametrize("f", CANCELLING)
@pytest.mark.parametrize(
    "options", [{}, {"rule": "completed"}, {"rule": "improved"}, {"shifts": 2, "seed": 0}]
)
def test_the_same_bits_on_any_number_of_threads(f, options):
    values = set()
    for threads in (1, 3):
        with limits.bounded(threads=threads):
            values.add(summed(f, **options))
    with ThreadPoolExecutor(2) as executor:
        values.add(summed(f, executor=executor, **options))
    assert len(values) == 1


def test_other_processes_give_the_same_bits_and_the_same_errors():
    expected = summed(CANCELLING[0], rule="completed")
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as executor:
        assert summed(CANCELLING[0], rule="completed", executor=executor) == expected
        with pytest.raises(InputError, match="j = 0"):
            summed("log(x1)", executor=executor)
        with pytest.raises(InputError, match="cannot be sent"):
            summed(lambda x: x[:, 0], executor=executor)


def test_an_executor_must_be_one():
    with pytest.raises(InputError, match="Executor"):
        summed("x1", executor=4)


def test_few_tasks_are_in_flight():
    drawn = count()
    with ThreadPoolExecutor(2) as executor:
        assert list(islice(ordered_map(lambda k: k * k, drawn, executor), 50)) == [k * k for k in range(50)]
    assert next(drawn) <= 50 + 6


def test_tasks_run_under_the_callers_bounds():
    with ThreadPoolExecutor(1) as executor, limits.bounded(seconds=7, megabytes=9):
        (seen,) = ordered_map(lambda _: limits.current(), [0], executor)
    assert (seen.seconds, seen.megabytes, seen.threads) == (7, 9, 1)


@pytest.mark.parametrize("f", ["x1*x2", lambda x: x[:, 0]])
def test_memory_is_flat_in_n(f):
    def peak(n):
        tracemalloc.start()
        with limits.bounded(threads=1):
            summed(f, mx.korobov(n, 7, 2))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(10**3)
    assert peak(10**7) < peak(10**6) + 1e6


@pytest.mark.parametrize("f", ["x1", lambda x: x[:, 0]])
@pytest.mark.parametrize(
    ("n", "message"),
    [("10^15", r"10\^15 nodes would take about .*max_seconds.*smaller n.*mdi"), ("20^1000", r"2\^62.*years")],
)
def test_a_long_sum_is_refused_with_its_estimate(f, n, message):
    with pytest.raises(TooCostlyError, match=message):
        summed(f, mx.korobov(n, 7, 2))


def test_estimates_grow_with_the_work_and_exist_at_any_size():
    def seconds(f, n, d):
        return direct_seconds(as_integrand(f, d), mx.korobov(n, 3, d), "lattice")

    assert seconds("sum(x[i])", 10**12, 10) == pytest.approx(10 * seconds("sum(x[i])", 10**11, 10), rel=1e-3)
    assert seconds("sum(sin(x[i]))", 10**9, 10) > seconds("sum(x[i])", 10**9, 10)
    assert seconds("sum(sum(x[i]*x[j], j=1..d))", "20^1000", 100_000) > 10**1300


def test_tables_past_the_bound_on_memory_are_refused():
    with pytest.raises(TooCostlyError, match="too many terms"):
        summed("sum(sum(x[i]*x[j], j=1..d))", mx.korobov(3, 2, 100_000))


def test_a_sum_far_slower_than_its_estimate_is_given_up(monkeypatch):
    ticks = count(step=100)
    monkeypatch.setattr(streaming, "now", lambda: (next(ticks), 0))
    with pytest.raises(TooCostlyError, match="would take about"):
        summed("x1", mx.korobov(10**9, 1, 1))


@pytest.mark.parametrize("threads", [1, 2])
def test_cancelling_stops_a_sum(threads):
    fractions = []
    with (
        limits.bounded(
            threads=threads, seconds=1e9, cancelled=lambda: bool(fractions), progress=fractions.append
        ),
        pytest.raises(Cancelled),
    ):
        direct_mean(as_integrand("x1", 1), mx.korobov(2**47, 1, 1), "lattice")
    assert fractions[-1] < 1e-4


def test_progress_rises_to_one():
    fractions = []
    summed("x1", progress=fractions.append)
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_ctrl_c_stops_a_sum_of_years():
    script = (
        "import signal, mdilr_explorer as mx; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "mx.integrate('sin(x1)', mx.korobov(2**61, 1, 1), method='direct', max_seconds=1e15,"
        " progress=lambda _: print(flush=True))"
    )
    warm_up()
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


def test_a_function_sees_blocks_that_it_may_change():
    sizes = []

    def function(x):
        sizes.append(x.size)
        x *= 2
        return x[:, 0]

    assert summed(function) == pytest.approx(1 - 1 / LATTICE.n, rel=1e-14)
    assert np.max(sizes) <= 2**17
