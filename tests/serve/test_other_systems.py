"""The server where Linux's conveniences are missing, by imitation."""

import asyncio
import errno
import os
import shutil
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace
from urllib.parse import urlsplit

import psutil
import pytest

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.serve import forking, listening, seats
from mdilr_explorer.serve.options import DEFAULT_PORT, ServerOptions
from mdilr_explorer.serve.provisioning import VisitorKernel
from mdilr_explorer.widgets.panels.study import MEASURED_EARLIER
from tests.browser.driver import running
from tests.serve import like_windows
from tests.serve.visitor import is_running, until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="These imitations start from Linux.")


@pytest.fixture
def launcher(tmp_path):
    """Like the python.exe of a virtual environment, it starts Python as a child and waits."""
    script = tmp_path / "python"
    script.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    script.chmod(0o700)
    return script


def run_async(coroutine):
    with ThreadPoolExecutor(1) as thread:  # Playwright may be running an event loop on this one.
        return thread.submit(asyncio.run, coroutine).result()


def test_a_server_like_windows_serves_shares_holds_many_sockets_and_leaves_nothing(
    tmp_path, launcher, cleanup, arrive
):
    shutil.copy(like_windows.__file__, tmp_path / "sitecustomize.py")
    deep = tmp_path / ("long name with ü " * 5)  # Too long for socket files, so kernels talk over TCP.
    deep.mkdir()
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    variables = {"PYTHONPATH": path, "LAUNCHER": str(launcher), "TMPDIR": str(deep)}
    command = ["mdilr_explorer", "--port", "0", "--no-browser", "--preheat", "1"]
    server = cleanup.enter_context(running(command, tmp_path, variables))
    visitor = arrive(server.url)
    for _ in range(550):
        cleanup.enter_context(socket.create_connection(("127.0.0.1", urlsplit(server.url).port)))
    # The rehearsal or the visitor has stored the opening view, unless a busy machine starved that run.
    until(lambda: visitor.go(panel="integrate", d=3).go(panel="integrate").settle(600).says(MEASURED_EARLIER))
    assert visitor.has_figure()

    family = psutil.Process(server.process.pid).children(recursive=True)
    assert any(process.name() == "python" and process.children() for process in family)
    server.process.terminate()
    assert server.process.wait(60) == 0
    until(lambda: not any(map(is_running, family)))
    assert "Traceback" not in server.log
    assert "slow to start" not in server.log


def test_the_guards_watch_the_python_behind_a_launcher(launcher, monkeypatch):
    monkeypatch.setattr(seats, "RESIDENT_MEGABYTES", 100)
    code = "big = bytearray(b'x') * 2**27; print(flush=True); input()"
    with psutil.Popen([launcher, "-c", code], stdin=-1, stdout=-1) as started:
        started.stdout.readline()
        manager = SimpleNamespace(provisioner=SimpleNamespace(pid=started.pid, process=started))
        kernel = SimpleNamespace(
            processes=VisitorKernel.processes.func(manager), is_alive=lambda: asyncio.sleep(0, True)
        )
        assert started.memory_info().rss < 2**25
        assert run_async(seats.Seat("id", kernel, "page").reason_to_end(1000)) == "excess"
        started.stdin.write(b"\n")


def test_a_parent_that_hangs_is_given_up_with_a_warning(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(forking, "LOADING_SECONDS", 0.1)
    monkeypatch.setattr(forking, "python_command", lambda _: [sys.executable, "-c", "input()"])

    async def start():
        with closing(forking.Parent(tmp_path, warm=True)) as parent:
            await parent.wait()
            return await parent.fork("connection.json")

    assert run_async(start()) is None
    assert "slow to start" in caplog.text


def test_a_port_that_windows_has_reserved_is_skipped_unless_it_was_asked_for(monkeypatch):
    def bind(port, host):
        if port < DEFAULT_PORT + 3:
            raise OSError(errno.EACCES, "forbidden by its access permissions")
        return [port]

    monkeypatch.setattr(listening, "bind_sockets", bind)
    assert listening.listen(ServerOptions()) == [DEFAULT_PORT + 3]
    with pytest.raises(InputError, match="may not listen"):
        listening.listen(ServerOptions(port=DEFAULT_PORT))
