"""The server's end of parent.py."""

import asyncio
import os
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil

from .launch import ENVIRONMENT, python_command
from .parent import CAN_FORK, READY


class Parent:
    """Starts at once, so that it loads its libraries while the server loads its own."""

    def __init__(self, folder: Path, *, warm: bool) -> None:
        self._forks = False
        self._turn = asyncio.Lock()
        self._process = None
        if warm or CAN_FORK:
            self._process = subprocess.Popen(
                [*python_command("parent"), str(os.getpid()), "warm" if warm else "light"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                cwd=folder,
                env=os.environ | ENVIRONMENT,
                encoding="utf-8",
                bufsize=1,
            )

    async def wait_until_ready(self) -> None:
        self._forks = await asyncio.to_thread(self._exchange, "") == READY

    async def fork(self, connection_file: str) -> "ForkedProcess | None":
        """None where there is no parent to fork from: the kernel must then start the ordinary way."""
        async with self._turn:
            reply = await asyncio.to_thread(self._exchange, f"{connection_file}\n") if self._forks else ""
        with suppress(ValueError, psutil.NoSuchProcess):
            return ForkedProcess(int(reply))
        return None

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            with suppress(OSError, ValueError), self._process:
                pass

    def _exchange(self, request: str) -> str:
        if self._process is None or self._process.stdin is None or self._process.stdout is None:
            return ""
        try:
            self._process.stdin.write(request)
            return self._process.stdout.readline().strip()
        except (OSError, ValueError):
            return ""


class ForkedProcess:
    """As much of `subprocess.Popen` as Jupyter uses, for a process that is not our own child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._process = psutil.Process(pid)

    def poll(self) -> int | None:
        with suppress(psutil.NoSuchProcess):
            if self._process.is_running() and self._process.status() != psutil.STATUS_ZOMBIE:
                return None
        return 1

    def wait(self) -> int:
        """Jupyter polls until the end before it asks."""
        return 1

    def send_signal(self, number: int) -> None:
        with suppress(psutil.NoSuchProcess):
            self._process.send_signal(number)
