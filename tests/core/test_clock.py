"""The clocks, on a made-up time line."""

import threading

import pytest

from mdilr_explorer.core import clock
from mdilr_explorer.core.reals import format_seconds


@pytest.fixture
def ticks(monkeypatch):
    class Time:
        value = 0.0
        perf_counter = process_time = thread_time = classmethod(lambda cls: cls.value)

    monkeypatch.setattr(clock, "time", Time)
    monkeypatch.setattr(clock, "_excused", (0.0, 0.0))
    monkeypatch.setattr(clock, "_thread", clock._Thread())
    return Time


def test_excused_work_is_left_out(ticks):
    stopwatch = clock.Stopwatch()
    ticks.value += 1
    with clock.excused(), clock.excused():
        ticks.value += 10
    ticks.value += 2
    assert stopwatch.read() == (3, 3)


def test_work_counts_while_another_thread_compiles(ticks):
    begun, finish = threading.Event(), threading.Event()

    def compile_slowly():
        with clock.excused():
            begun.set()
            finish.wait()

    other = threading.Thread(target=compile_slowly)
    other.start()
    begun.wait()
    stopwatch = clock.Stopwatch()
    ticks.value += 2
    reading = stopwatch.read()
    finish.set()
    other.join()
    assert reading == (2, 2)


@pytest.mark.parametrize(
    ("seconds", "text"), [(0.0123, "12.3 ms"), (90, "1.5 min"), (6.88e10, "2,180 years")]
)
def test_durations_read_well(seconds, text):
    assert format_seconds(seconds) == text


@pytest.mark.parametrize("start", [0.0, 0.0155])
@pytest.mark.parametrize("seconds", [2e-4, 0.02, 3.0])
def test_a_cpu_clock_with_the_ticks_of_windows_still_times_short_work(ticks, start, seconds):
    ticks.process_time = ticks.thread_time = classmethod(lambda cls: cls.value * 64 // 1 / 64)
    ticks.value = start
    stopwatch = clock.Stopwatch()
    ticks.value += seconds
    assert stopwatch.read() == pytest.approx((seconds, seconds))


def test_waiting_is_not_cpu_time_on_a_coarse_clock(ticks):
    ticks.process_time = ticks.thread_time = classmethod(lambda cls: 0.0)
    stopwatch = clock.Stopwatch()
    ticks.value += 5
    assert stopwatch.read() == (5, 1 / 64)
