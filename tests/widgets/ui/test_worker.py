import itertools
import threading

import pytest

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import InputError
from mdilr_explorer.widgets.ui.worker import Worker


@pytest.fixture
def worker():
    worker = Worker()
    yield worker
    worker.cancel()
    assert worker.wait(30)


def endless(started):
    def compute():
        started.set()
        while True:
            limits.checkpoint(0.5)
            threading.Event().wait(0.001)

    return compute


def test_a_fast_stream_is_thinned_and_ends_on_its_last(worker):
    shown = []
    worker.stream(lambda: range(5000), shown.append)
    assert worker.wait(30)
    assert (shown[0], shown[-1]) == (0, 4999)
    assert len(shown) < 500
    assert not worker.running


def test_a_new_request_supersedes_the_old(worker):
    started, shown = threading.Event(), []
    worker.stream(lambda: [endless(started)()], shown.append)
    assert started.wait(30)
    worker.stream(lambda: ["new"], shown.append)
    assert worker.wait(30)
    assert shown == ["new"]


def test_cancel_stops_the_job_and_its_callbacks():
    started, calls = threading.Event(), []
    worker = Worker(on_cancel=lambda: calls.append("cancelled"))
    worker.stream(lambda: [endless(started)()], calls.append, on_end=lambda: calls.append("ended"))
    assert started.wait(30)
    worker.cancel_button.receive("press", None, b"")
    assert worker.wait(30)
    assert (calls, worker.message, worker.running) == (["cancelled"], "Cancelled.", False)


def test_errors_become_messages_after_what_was_computed(worker):
    def failing():
        yield from (1, 2)
        raise InputError("Ask for less.")

    shown = []
    worker.stream(failing, shown.append)
    worker.wait(30)
    assert (shown[-1], worker.message) == (2, "Ask for less.")
    worker.stream(failing, shown.append, on_error=shown.append)
    worker.wait(30)
    assert (str(shown[-1]), worker.message) == ("Ask for less.", "")
    worker.stream(lambda: 1 / 0, shown.append)
    worker.wait(30)
    assert "ZeroDivisionError" in worker.message


def test_workers_take_turns_on_one_thread_under_their_own_limits(worker, monkeypatch):
    monkeypatch.setenv("MDILR_EXPLORER_SERVED", "1")
    threads, seen, other = set(), [], Worker()
    worker.stream(
        lambda: (threads.add(threading.get_ident()) for _ in itertools.count()), lambda _: None, seconds=1
    )
    other.stream(lambda: [(threading.get_ident(), limits.current())], seen.append, seconds=7)
    assert other.wait(30)
    ((thread, bounds),) = seen
    assert threads == {thread} != {threading.get_ident()}
    assert (bounds.threads, bounds.seconds) == (1, 7)
