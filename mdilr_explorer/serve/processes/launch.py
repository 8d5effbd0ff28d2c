"""How the server's own processes are started, and how they end."""

import ctypes
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

import psutil

# Elsewhere a fork is not safe once the system's numerical libraries are loaded, or does not exist.
CAN_FORK = sys.platform == "linux" and hasattr(os, "fork")
_NICENESS = 3
_PR_SET_PDEATHSIG = 1
ENVIRONMENT = {
    "MDILR_EXPLORER_SERVED": "1",
    "PYDEVD_DISABLE_FILE_VALIDATION": "1",  # Older kernels load a debugger, which would warn at each start.
    # A class shares the cores, so no visitor gets a pool of threads.
    **dict.fromkeys(
        (
            "OMP_NUM_THREADS",
            "OPENBLAS_NUM_THREADS",
            "MKL_NUM_THREADS",
            "VECLIB_MAXIMUM_THREADS",
            "NUMBA_NUM_THREADS",
        ),
        "1",
    ),
}


def python_command(module: str) -> list[str]:
    """Run a module of this folder. With -P no file in the working folder can stand in for a library."""
    return [sys.executable, "-P", "-m", f"{__package__}.{module}"]


def do_without(module: str) -> None:
    """Make an optional dependency of a library look absent, to spare the time and memory of importing it."""
    modules: dict[str, Any] = sys.modules
    modules.setdefault(module, None)


def yield_to_server() -> None:
    """Lower this process's priority, so that the server passes messages on however much is being computed."""
    if sys.platform == "win32":
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(_NICENESS)


def end_with(starter: int) -> None:
    """End this process when the one that started it has ended, even if that is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle.
    if CAN_FORK:  # A process that forks may have no second thread, and Linux needs none for this.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        if os.getppid() != starter:
            os._exit(1)
    else:
        # Not by reading standard input to its end: on Windows, NumPy's import hangs while a thread does that.
        threading.Thread(target=_exit_after, args=(starter,), daemon=True).start()


def _exit_after(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        psutil.Process(pid).wait()
    os._exit(1)
