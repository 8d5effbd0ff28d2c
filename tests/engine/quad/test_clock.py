"""The clock never changes a value, unless it ends the call and the result says so."""

import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.standard_integrals import INTEGRALS
from mdilr_explorer.core import clock
from mdilr_explorer.engine.quad.integral import estimate
from tests.engine.quad.helpers import briefly, unreadable


def use_clock(monkeypatch, read):
    monkeypatch.setattr(
        clock, "time", SimpleNamespace(perf_counter=read, process_time=read, thread_time=read)
    )


def outcome(result):
    return replace(result, seconds=0, cpu_seconds=0)


@pytest.mark.parametrize("integral", INTEGRALS, ids=lambda each: f"{each.name}, d={each.d}")
def test_the_collection_on_a_clock_twenty_times_faster(monkeypatch, integral):
    """It is processor time that runs faster, so that a busy machine does not make the functions look slow."""
    options = {"bounds": integral.bounds, "rtol": 1e-9, "atol": 0 if integral.reference else 1e-12}

    def outcomes(speed):
        use_clock(monkeypatch, lambda: speed * time.thread_time())
        forms = ((integral.formula, 0.05), (unreadable(integral.function), 0.01))
        return [outcome(briefly(f, integral.d, fraction, **options)) for f, fraction in forms]

    results = outcomes(1)
    assert results == outcomes(20)
    for result in results:
        assert not result.timed_out
        # Sampling states a confidence interval, which one of so many cases may just miss.
        allowed = result.error * (1.5 if result.method == "qmc" else 1)
        assert abs(result.value - integral.reference) <= allowed + 1e-14 * abs(integral.reference)


def test_threads_that_run_at_once_get_the_same_bits():
    def run():
        results.append(outcome(briefly("(x1 < x2)*(x2 < x3)*sqrt(1 + sum(x[i]))", 5)))

    results = []
    run()
    threads = [threading.Thread(target=run) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert results == [results[0]] * 4


def test_a_generous_time_limit_changes_nothing():
    for f in ("x1^-0.5*cos(sum(x[i]))", unreadable(lambda x: np.cos(x.sum(1)))):
        assert outcome(estimate(f, 4, max_seconds=1e6)) == outcome(estimate(f, 4))


class SlowFunction:
    """It moves a clock of its own by so many seconds for each point."""

    def __init__(self, monkeypatch, seconds):
        self.points = []
        use_clock(monkeypatch, lambda: seconds * len(self.points))

    def __call__(self, x):
        self.points.append(x.tobytes())
        return abs(x.sum() - 3)


@pytest.mark.parametrize(("limit", "cause"), [(None, "as the function is slow"), (20, "The time ran out.")])
def test_the_clock_ends_the_call_of_a_slow_function_and_says_so(monkeypatch, limit, cause):
    slow = SlowFunction(monkeypatch, 0.02)
    result = estimate(slow, 6, vectorized=False, max_seconds=limit)
    assert result.timed_out
    assert cause in result.note
    assert 0.02 * len(slow.points) < 1.2 * (limit or 60)
    assert abs(result.value - 239 / 420) <= result.error < 0.3


def test_a_time_limit_cuts_the_same_sequence_short(monkeypatch):
    sequences = []
    for limit in (10, 30):
        slow = SlowFunction(monkeypatch, 0.002)
        estimate(slow, 6, vectorized=False, max_seconds=limit)
        sequences.append(slow.points)
    short, long = sequences
    assert short == long[: len(short)]
    assert len(long) > 2 * len(short)
