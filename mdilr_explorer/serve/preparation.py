"""What the server does ahead of its visitors: it loads or compiles the numerical code, and rehearses.

The app is served while the compiler works. Its kernels then come from a second parent, which has not loaded
the numerical code, and their computations wait at the broker.
"""

import asyncio
import os
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

from mdilr_explorer.sharing.schedule import Schedule

from .forking import Parent
from .processes.launch import ENVIRONMENT, python_command
from .seats import Seats

REHEARSED = "The opening views and the tour have been computed in advance."
_REHEARSAL_SECONDS = 900.0
_POLL_SECONDS = 0.5


class Preparation:
    """`parent` is the process from which to fork a kernel just now."""

    def __init__(self, folder: Path, schedule: Schedule, *, warm: bool, rehearse: bool) -> None:
        self._folder, self._schedule, self._rehearses = folder, schedule, rehearse
        self._processes = ExitStack()
        self.parent = self._lasting_parent = self._start_parent(warm=warm)

    async def before_serving(self) -> None:
        await self.parent.wait()
        if self.parent.is_compiling:
            self._schedule.set_compiling(True)
            self.parent = self._start_parent(warm=False)
            await self.parent.wait()

    async def while_serving(self, seats: Seats) -> None:
        if self._lasting_parent.is_compiling:
            print(
                "Compiling the numerical code, which later starts skip. Computations wait for it.", flush=True
            )
            await self._lasting_parent.wait()
            self._schedule.set_compiling(False)
            stand_in, self.parent = self.parent, self._lasting_parent
            await stand_in.retire()
            await seats.renew_spares()
            print("The compilation has ended.", flush=True)
        if self._rehearses and await self._rehearse():
            print(REHEARSED, flush=True)

    def close(self) -> None:
        self._processes.close()

    def _start_parent(self, *, warm: bool) -> Parent:
        return self._processes.enter_context(closing(Parent(self._folder, warm=warm)))

    async def _rehearse(self) -> bool:
        command = [*python_command("rehearsal"), str(os.getpid())]
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, cwd=self._folder, env=os.environ | ENVIRONMENT
        ) as process:
            try:
                for _ in range(round(_REHEARSAL_SECONDS / _POLL_SECONDS)):
                    if process.poll() is not None:
                        break
                    await asyncio.sleep(_POLL_SECONDS)
            finally:
                process.kill()
        return process.returncode == 0
