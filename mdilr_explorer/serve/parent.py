"""The process that warms the Numba cache and, on Linux, forks the visitors' kernels.

A forked kernel starts with every library imported and every Numba kernel loaded, and shares that memory with
the others. The server writes a connection file's path on a line, and reads the new kernel's process id.
"""

import ctypes
import gc
import os
import pkgutil
import signal
import sys
import threading
import traceback
from importlib import import_module
from typing import NoReturn, TextIO

from mdilr_explorer.core.limits import bounded

from .launch import python_command

# Elsewhere a fork is not safe once the system's numerical libraries are loaded, or does not exist.
CAN_FORK = sys.platform == "linux"
READY = "ready"
_PACKAGE = __package__.rpartition(".")[0]
_AREAS = ("core", "lattice", "integrand", "engine", "studies", "figures", "widgets")
_LAZY_LIBRARIES = ("sympy", "matplotlib.figure", "matplotlib.backends.backend_pdf")
# It would bring in scipy.stats, which is large and which few visitors need.
_LEFT_OUT = f"{_PACKAGE}.lattice.qmc_engine"
_PR_SET_PDEATHSIG = 1


def main(server: int, stage: str) -> None:
    """`stage` is "light", "warm", or "warmed" for the second start after a compilation."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle.
    if not CAN_FORK:
        threading.Thread(target=_exit_with_input, daemon=True).start()
        _warm_up()
        os._exit(0)
    _die_with(server)
    if stage != "light" and _warm_up() and stage == "warm":
        # The compiler's leavings would be part of every kernel, so start afresh from the cache.
        os.execv(sys.executable, [*python_command("parent"), str(server), "warmed"])
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    _preload(everything=stage != "light")
    # A fork copies one thread, and would leave the others' locks held for ever.
    if threading.active_count() == 1:
        _fork_on_request(replies)


def _warm_up() -> bool:
    """True if anything had to be compiled."""
    from numba.core import event

    from mdilr_explorer.engine.warm_up import warm_up

    class Announcer(event.Listener):
        compiled = False

        def on_start(self, _: object) -> None:
            if not self.compiled:
                print("Compiling the numerical code. Later starts skip this.", file=sys.stderr, flush=True)
            self.compiled = True

        def on_end(self, _: object) -> None:
            pass

    announcer = Announcer()
    with event.install_listener("numba:compile", announcer), bounded(threads=1):
        warm_up()
    return announcer.compiled


def _preload(*, everything: bool) -> None:
    from mdilr_explorer.widgets.ui.page import plotly_bundle

    names = [f"{__package__}.kernel", f"{_PACKAGE}.widgets.explorer"]
    if everything:
        names += _LAZY_LIBRARIES
        for area in (import_module(f"{_PACKAGE}.{name}") for name in _AREAS):
            names += [module.name for module in pkgutil.walk_packages(area.__path__, f"{area.__name__}.")]
    for name in names:
        if name != _LEFT_OUT:
            import_module(name)
    plotly_bundle()
    # The collector writes to every object that it visits, which would unshare their pages.
    gc.collect()
    gc.freeze()


def _fork_on_request(replies: TextIO) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The system reaps kernels that have ended.
    parent = os.getpid()
    print(READY, file=replies)
    for line in sys.stdin:
        child = os.fork()
        if child == 0:
            replies.close()
            _become_kernel(parent, line.rstrip("\n"))
        print(child, file=replies)


def _become_kernel(parent: int, connection_file: str) -> NoReturn:
    from . import kernel

    try:
        _die_with(parent)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        kernel.run(connection_file)
    except Exception:  # noqa: BLE001 - whatever happens, the child must not return into the parent's loop
        traceback.print_exc()
    finally:
        os._exit(1)


def _die_with(parent: int) -> None:
    """Linux keeps this promise even if the parent is killed outright, and however busy we are."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)


def _exit_with_input() -> None:
    sys.stdin.read()
    os._exit(1)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
