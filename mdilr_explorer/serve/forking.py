"""The server's end of processes/parent.py."""

import asyncio
import logging
import os
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil

from .processes.launch import CAN_FORK, ENVIRONMENT, python_command
from .processes.parent import COMPILING, READY

# Each is many times what a slow laptop needs. After that the server goes on without this process.
LOADING_SECONDS = 300.0
COMPILING_SECONDS = 900.0
FORKING_SECONDS = 60.0
_logger = logging.getLogger(__name__)


class Parent:
    """Starts at once, so that it loads its libraries while the server loads its own.

    With `warm` it also loads the numerical code, after compiling that if need be.
    """

    def __init__(self, folder: Path, *, warm: bool) -> None:
        self.is_compiling = False
        self._forks = False
        self._turn = asyncio.Lock()
        self._process = None
        if warm or CAN_FORK:
            self._process = subprocess.Popen(
                [*python_command("parent"), str(os.getpid()), "warm" if warm else "light"],
                stdin=subprocess.PIPE if CAN_FORK else subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                cwd=folder,
                env=os.environ | ENVIRONMENT,
                encoding="utf-8",
                bufsize=1,
            )

    async def wait(self) -> None:
        """Until it is ready, or has begun to compile: then `is_compiling` is true, and you wait once more."""
        if self._process is None:
            return
        word = await self._exchange("", COMPILING_SECONDS if self.is_compiling else LOADING_SECONDS)
        self.is_compiling, self._forks = word == COMPILING, word == READY and CAN_FORK
        if word not in (COMPILING, READY):
            _logger.warning("The libraries could not be loaded in advance, so pages will be slow to start.")
            self._process.kill()

    async def fork(self, connection_file: str) -> "ForkedProcess | None":
        """None where there is no parent to fork from: the kernel must then start the ordinary way."""
        async with self._turn:
            if not self._forks:
                return None
            reply = await self._exchange(f"{connection_file}\n", FORKING_SECONDS)
            if not reply.isdigit():
                _logger.warning("Kernels cannot be forked any more, so pages will be slow to start.")
                self._forks = False
                return None
        with suppress(psutil.NoSuchProcess):
            return ForkedProcess(int(reply))
        return None

    async def retire(self) -> None:
        """Fork no more kernels. The process ends after the last of those that it has forked."""
        async with self._turn:
            self._forks = False
            if self._process is not None and self._process.stdin is not None:
                with suppress(OSError):
                    self._process.stdin.close()

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            with suppress(OSError, ValueError), self._process:
                pass

    async def _exchange(self, request: str, seconds: float) -> str:
        """The next line of the process, or "" if it has ended or takes longer than `seconds`."""
        with suppress(TimeoutError):
            return await asyncio.wait_for(asyncio.to_thread(self._write_and_read, request), seconds)
        return ""

    def _write_and_read(self, request: str) -> str:
        assert self._process is not None
        assert self._process.stdout is not None
        with suppress(OSError, ValueError):
            if request and self._process.stdin is not None:
                self._process.stdin.write(request)
            return self._process.stdout.readline().strip()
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
