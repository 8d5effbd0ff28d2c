"""Runs by way of a real broker. Threads stand in for the visitors' kernels."""

import asyncio
import os
import queue
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from mdilr_explorer.core.errors import Cancelled, InputError
from mdilr_explorer.core.limits import bounded, checkpoint
from mdilr_explorer.sharing import client, starvation
from mdilr_explorer.sharing.broker import Broker
from mdilr_explorer.sharing.client import look_up, shared_snapshots
from mdilr_explorer.sharing.protocol import LARGEST_RESULT, VARIABLE
from mdilr_explorer.studies.attempts import attempt
from mdilr_explorer.studies.remembering import remembered

NAME = bytes(32)
PATIENCE = 60


@pytest.fixture
def broker():
    """Has the `address`, and `stop()`."""
    started, stopping = queue.Queue(), threading.Event()

    async def serve():
        async with Broker(cores=1).listening() as address:
            started.put(address)
            await asyncio.to_thread(stopping.wait)

    with ThreadPoolExecutor(1) as thread:
        serving = thread.submit(asyncio.run, serve())
        yield SimpleNamespace(address=started.get(timeout=PATIENCE), stop=stopping.set)
        stopping.set()
        serving.result()


@pytest.fixture
def pool():
    with ThreadPoolExecutor(8) as pool:
        yield pool


@pytest.fixture(autouse=True)
def lost(monkeypatch):
    """The seconds that runs seem to have waited for the processor, whatever this machine's load."""
    lost = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(starvation, "now", lambda: (lost.seconds, 0.0))
    return lost


def run(address, compute, *, name=NAME, own_run=False, announce=lambda text: None, **limits):
    with bounded(**limits):
        return list(shared_snapshots(address, name, compute, own_run=own_run, announce=announce))


def follower(pool, address, compute, **options):
    """A run in another thread, returned once the broker has told it to wait."""
    waits = threading.Event()
    future = pool.submit(run, address, compute, announce=lambda text: text and waits.set(), **options)
    assert waits.wait(PATIENCE)
    return future


def test_those_who_ask_meanwhile_or_later_get_only_the_last_snapshot_of_the_one_run(broker, pool):
    assert look_up(broker.address, NAME) is None
    followers = []

    def compute():
        yield "part"
        followers.extend(follower(pool, broker.address, pytest.fail) for _ in range(5))
        yield "whole"

    assert run(broker.address, compute) == [("part", False), ("whole", False)]
    assert [future.result(PATIENCE) for future in followers] == [[("whole", True)]] * 5
    assert look_up(broker.address, NAME) == ("whole", True)
    assert run(broker.address, lambda: ["anew"], own_run=True) == [("anew", False)]


@pytest.mark.parametrize("ending", [Cancelled, InputError, ZeroDivisionError])
def test_a_cancelled_or_failed_run_reaches_nobody(broker, pool, ending):
    followers = []

    def compute():
        followers.append(follower(pool, broker.address, lambda: ["my own"]))
        yield "part"
        raise ending

    with pytest.raises(ending):
        run(broker.address, compute)
    assert followers[0].result(PATIENCE) == [("my own", False)]


def test_a_run_that_is_dropped_between_snapshots_reaches_nobody(broker):
    snapshots = shared_snapshots(broker.address, NAME, lambda: ["part", "whole"], own_run=False, announce=id)
    next(snapshots)
    snapshots.close()
    assert run(broker.address, lambda: ["my own"]) == [("my own", False)]


_KERNEL = """
from mdilr_explorer.sharing.client import shared_snapshots
from mdilr_explorer.sharing.protocol import BrokerAddress
address = BrokerAddress.from_environment()
for _ in shared_snapshots(address, bytes(32), lambda: "ab", own_run=False, announce=id):
    print("running", flush=True)
    input()
"""


def test_a_killed_run_reaches_nobody(broker, pool):
    variables = os.environ | {VARIABLE: broker.address.as_text()}
    command = [sys.executable, "-c", _KERNEL]
    with subprocess.Popen(command, env=variables, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as kernel:
        assert kernel.stdout.readline().strip() == b"running"
        waiting = follower(pool, broker.address, lambda: ["my own"])
        kernel.kill()
    assert waiting.result(PATIENCE) == [("my own", False)]


@pytest.mark.parametrize(("limit", "is_shared"), [(0.5, False), (3, True)])
def test_a_run_that_lost_much_of_a_time_limit_is_neither_shared_nor_remembered(
    broker, lost, limit, is_shared
):
    calls = []
    part = remembered(calls.append)

    def compute():
        with bounded(seconds=limit):
            lost.seconds += 0.4
            checkpoint()
            part("x1")
        yield "rough"

    assert run(broker.address, compute) == [("rough", False)]
    assert run(broker.address, compute) == [("rough", is_shared)]
    assert len(calls) == (1 if is_shared else 2)


@pytest.mark.parametrize(("outer", "is_starved"), [(20, False), (3, True)])
def test_small_losses_under_many_limits_add_up_only_for_a_limit_around_them(lost, outer, is_starved):
    watch = starvation.StarvationWatch()
    with bounded(seconds=outer):
        for _ in range(10):
            with bounded(seconds=1):
                lost.seconds += 0.2
                watch.check()
        watch.check()
    assert watch.starved == is_starved


@pytest.mark.parametrize(
    ("fault", "is_shared"), [(MemoryError, False), (KeyError, False), (InputError, True)]
)
def test_a_point_that_was_refused_is_shared_but_not_one_that_met_an_accident(broker, fault, is_shared):
    def point():
        raise fault

    run(broker.address, lambda: [str(attempt(point))])
    assert run(broker.address, lambda: ["my own"])[0].is_shared == is_shared


def test_a_follower_can_cancel_and_the_run_goes_on(broker, pool):
    def compute():
        cancel = threading.Event()
        waiting = follower(pool, broker.address, pytest.fail, cancelled=cancel.is_set)
        cancel.set()
        assert isinstance(waiting.exception(PATIENCE), Cancelled)
        yield "whole"

    run(broker.address, compute)
    assert run(broker.address, pytest.fail) == [("whole", True)]


def test_on_one_core_two_long_runs_never_compute_together(broker, pool, monkeypatch):
    monkeypatch.setattr(client, "FREE_SECONDS", -1)
    monkeypatch.setattr(client, "TURN_SECONDS", -1)
    marks = []

    def compute():
        for _ in range(20):
            checkpoint()
            marks.append("begin")
            time.sleep(0.002)
            marks.append("end")
        yield "whole"

    futures = [pool.submit(run, broker.address, compute, name=bytes([k] * 32)) for k in range(3)]
    assert [future.result(PATIENCE) for future in futures] == [[("whole", False)]] * 3
    assert marks == ["begin", "end"] * 60


@pytest.mark.parametrize("result", [bytes(LARGEST_RESULT), lambda: None], ids=["large", "no pickle"])
def test_a_result_that_cannot_be_stored_still_reaches_its_own_visitor(broker, result):
    for _ in range(2):
        assert run(broker.address, lambda: [result]) == [(result, False)]


def test_without_both_secrets_nothing_is_read_or_planted(broker):
    outsider = broker.address._replace(password=bytes(32))
    forger = broker.address._replace(signing_key=bytes(32))
    run(outsider, lambda: ["planted"])
    run(forger, lambda: ["planted"])
    assert run(broker.address, lambda: ["true"]) == [("true", False)]
    run(broker.address, lambda: ["true"], own_run=True)
    assert run(broker.address, pytest.fail) == [("true", True)]
    assert look_up(outsider, NAME) is None


def test_when_the_broker_goes_everyone_computes_alone(broker, pool):
    def compute():
        waiting = follower(pool, broker.address, lambda: ["my own"])
        broker.stop()
        assert waiting.result(PATIENCE) == [("my own", False)]
        yield "whole"

    assert run(broker.address, compute) == [("whole", False)]
