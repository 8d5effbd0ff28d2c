"""Kernels are handed out, bounded and given back, and none outlives the server."""

import asyncio
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import psutil
import pytest

from mdilr_explorer.serve import seats
from mdilr_explorer.serve.processes.launch import CAN_FORK
from tests.browser.driver import PATIENCE
from tests.serve.visitor import fetch, is_running, kernels, until

forks = pytest.mark.skipif(not CAN_FORK, reason="Kernels are forked on Linux only.")
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals.")


def test_the_cap_holds_in_a_rush_and_a_place_comes_free_with_or_without_the_beacon(start, arrive):
    server = start("--max-visitors", "2")

    def attempt(_):
        try:
            return arrive(server.url)
        except AssertionError as refusal:
            return str(refusal)

    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(attempt, range(4)))
    first, second = (outcome for outcome in outcomes if not isinstance(outcome, str))
    assert len(kernels(server)) == 2
    full = fetch(server.url)
    assert (full.status, full.headers["Retry-After"]) == (503, "10")
    assert "room for 2 open pages" in full.text
    assert fetch(server.url, "HEAD").status == 200

    assert first.go(n=81, a=7).says("7 × 12")
    assert second.go(n=100, a=10).says("10 × 10")
    assert not first.says("10 × 10")

    assert fetch(f"{server.url}voila/api/shutdown/{first.kernel_id}", "POST", "").status == 204
    until(lambda: len(kernels(server)) == 1)
    third = arrive(server.url)
    second.close()
    until(lambda: len(kernels(server)) == 1)
    assert third.go(n=81, a=7).says("7 × 12")
    assert "Traceback" not in server.log


@posix
def test_visitors_who_have_left_hold_no_sockets(start, arrive):
    server = start()
    open_files = psutil.Process(server.process.pid).num_fds

    def come_and_go():
        fetch(f"{server.url}voila/api/shutdown/{arrive(server.url).kernel_id}", "POST", "")
        until(lambda: not kernels(server))

    come_and_go()
    after_one = open_files()
    for _ in range(5):
        come_and_go()
    until(lambda: open_files() < after_one + 5)


def test_an_idle_session_is_closed_while_an_active_one_stays(start, arrive):
    server = start("--idle-minutes", "0.1")
    idle, active = arrive(server.url), arrive(server.url)
    for _ in range(14):
        active.presence.send("active")
        time.sleep(0.5)
    assert idle.ending() == "idle"
    until(lambda: len(kernels(server)) == 1)
    assert active.go(n=81, a=7).says("7 × 12")


@forks
def test_kernels_are_preheated_with_numba_loaded_and_confined(start, arrive):
    server = start("--preheat", "1")

    def warm_kernels():  # While a first start compiles, its kernels come without Numba.
        return [k for k in kernels(server) if "llvmlite" in Path(f"/proc/{k.pid}/maps").read_text()]

    (kernel,) = until(warm_kernels)
    assert kernel.nice() > psutil.Process(server.process.pid).nice() or kernel.nice() == 19
    assert kernel.environ()["OPENBLAS_NUM_THREADS"] == "1"
    assert 0 < kernel.rlimit(psutil.RLIMIT_DATA)[1] - kernel.memory_info().data < 600 * 2**20

    visitor = arrive(server.url)
    (spare,) = until(lambda: kernels(server) - {kernel})
    assert kernel.memory_full_info().uss < 200e6
    kernel.kill()
    assert visitor.ending() == "died"

    spare.kill()
    until(lambda: not is_running(spare))
    assert arrive(server.url).go(n=81, a=7).says("7 × 12")


@forks
def test_without_the_parent_kernels_start_plainly_as_on_other_systems(start, arrive):
    server = start()
    (parent,) = psutil.Process(server.process.pid).children()
    parent.kill()
    until(lambda: not is_running(parent))
    assert arrive(server.url).go(n=81, a=7).says("7 × 12")
    (kernel,) = kernels(server)
    assert kernel.cmdline()[0] == sys.executable
    server.process.kill()
    until(lambda: not is_running(kernel))


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_stopping_leaves_no_process(start, arrive, cleanup, name):
    server = start()
    visitor = arrive(server.url)
    (kernel,) = kernels(server)
    family, folder = psutil.Process(server.process.pid).children(recursive=True), Path(kernel.cwd())
    # Meanwhile one more visitor's kernel is just being shut down, and another's is being started.
    leaver, leaving = arrive(server.url), kernels(server)
    fetch(f"{server.url}voila/api/shutdown/{leaver.kernel_id}", "POST", "")
    newcomer = cleanup.enter_context(socket.create_connection(("127.0.0.1", urlsplit(server.url).port)))
    newcomer.sendall(b"GET / HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
    until(lambda: set(psutil.Process(server.process.pid).children(recursive=True)) - {*family, *leaving})
    family = psutil.Process(server.process.pid).children(recursive=True)
    server.process.send_signal(getattr(signal, name))
    status = server.process.wait(PATIENCE)
    until(lambda: not any(map(is_running, family)))
    if name != "SIGKILL":
        assert (status, visitor.ending(), folder.exists()) == (0, "stopped", False)
        assert "Traceback" not in server.log


@posix
def test_stopping_during_the_warm_up_leaves_no_process():
    command = [sys.executable, "-m", "mdilr_explorer", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:
        family = until(psutil.Process(server.pid).children)
        server.send_signal(signal.SIGINT)
        output, _ = server.communicate(timeout=PATIENCE)
    assert server.returncode == 0
    assert "Traceback" not in output
    assert not any(map(is_running, family))


@pytest.fixture
def seat(monkeypatch):
    """A seat whose kernel is this very process."""
    monkeypatch.setattr(seats, "INSPECTION_SECONDS", 0)

    async def is_alive():
        return True

    kernel = SimpleNamespace(is_alive=is_alive, processes=[psutil.Process()])
    return seats.Seat("id", kernel, "page")


def reason(seat, idle_seconds=1000):
    with ThreadPoolExecutor(1) as thread:  # Playwright may be running an event loop on this one.
        return thread.submit(asyncio.run, seat.reason_to_end(idle_seconds)).result()


def test_a_spare_seat_is_never_idle_and_a_page_that_never_connects_loses_its_seat(seat, monkeypatch):
    monkeypatch.setattr(seats, "ARRIVAL_SECONDS", -1)
    assert reason(seat, idle_seconds=0) is None
    seat.hand_out()
    assert reason(seat) == "lost"
    seat.join("socket")
    assert reason(seat) is None
    seat.leave("socket")
    assert reason(seat) is None  # It may be about to reconnect.


def test_a_kernel_that_computes_in_silence_is_ended(seat, monkeypatch):
    monkeypatch.setattr(seats, "STUCK_SECONDS", 0.05)
    assert reason(seat) is None
    end = time.process_time() + 0.1
    while time.process_time() < end:
        pass
    assert reason(seat) == "excess"
    seat.has_spoken = True
    assert reason(seat) is None


def test_a_kernel_that_outgrows_its_memory_is_ended(seat, monkeypatch):
    monkeypatch.setattr(seats, "RESIDENT_MEGABYTES", 1)
    assert reason(seat) == "excess"
