"""The process that warms the Numba cache and, on Linux, forks the visitors' kernels.

A forked kernel starts with every library imported and every Numba kernel loaded, and shares that memory with
the others. This process writes the line COMPILING if the cache lacks anything, and later READY. After that
the server writes a connection file's path on a line, and reads the new kernel's process id.
"""

import gc
import os
import pkgutil
import signal
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from typing import NoReturn, TextIO

from mdilr_explorer.core.limits import bounded

from .launch import CAN_FORK, end_with, python_command

COMPILING, READY = "compiling", "ready"
_PACKAGE = __package__.partition(".")[0]
_AREAS = ("core", "lattice", "integrand", "engine", "studies", "figures", "widgets")
_LAZY_LIBRARIES = (
    "contourpy",
    "sympy",
    "matplotlib.figure",
    *(f"matplotlib.backends.backend_{kind}" for kind in ("agg", "pdf", "svg")),
)
# It would bring in scipy.stats, which is large and which few visitors need.
_LEFT_OUT = f"{_PACKAGE}.lattice.qmc_engine"


def main(server: int, stage: str) -> None:
    """`stage` is "light", "warm", or "warmed" for the second start after a compilation."""
    end_with(server)
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # Whatever a library prints must not pass for a reply.
    compiled = stage != "light" and _warm_up(replies if stage == "warm" else None)
    if not CAN_FORK:
        print(READY, file=replies)
        os._exit(0)
    if compiled and stage == "warm":
        # The compiler's leavings would be part of every kernel, so start afresh from the cache.
        os.dup2(replies.fileno(), 1)
        os.execv(sys.executable, [*python_command("parent"), str(server), "warmed"])
    _preload(everything=stage != "light")
    # A fork copies one thread, and would leave the others' locks held for ever.
    if threading.active_count() == 1:
        _fork_on_request(replies)


def _warm_up(replies: TextIO | None) -> bool:
    """True if anything had to be compiled. The server hears of that at once, if `replies` is given."""
    from numba.core import event

    from mdilr_explorer.engine.warm_up import warm_up

    class Announcer(event.Listener):
        compiled = False

        def on_start(self, _: object) -> None:
            if not self.compiled and replies is not None:
                print(COMPILING, file=replies)
            self.compiled = True

        def on_end(self, _: object) -> None:
            pass

    announcer = Announcer()
    with event.install_listener("numba:compile", announcer), bounded(threads=1):
        warm_up()
    return announcer.compiled


def _preload(*, everything: bool) -> None:
    from mdilr_explorer.widgets.ui.assets import plotly_bundle

    names = [f"{__package__}.kernel", f"{_PACKAGE}.widgets.explorer"]
    if everything:
        names += _LAZY_LIBRARIES
        for area in (import_module(f"{_PACKAGE}.{name}") for name in _AREAS):
            names += [module.name for module in pkgutil.walk_packages(area.__path__, f"{area.__name__}.")]
    for name in names:
        if name != _LEFT_OUT:
            import_module(name)
    plotly_bundle()
    if everything:
        _open_discrepancy()
    # The collector writes to every object that it visits, which would unshare their pages.
    gc.collect()
    gc.freeze()


def _open_discrepancy() -> None:
    """That tab computes without the shared store, and remembers its results. The kernels inherit them."""
    from mdilr_explorer.widgets.panels.discrepancy import DiscrepancyPanel
    from mdilr_explorer.widgets.state.state import State

    with bounded(threads=1):
        DiscrepancyPanel(State()).refresh()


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
    # The server has retired us. The kernels would end with us, and this wait lasts until all have ended.
    with suppress(ChildProcessError):
        os.wait()


def _become_kernel(parent: int, connection_file: str) -> NoReturn:
    from . import kernel

    try:
        end_with(parent)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        kernel.run(connection_file, forked_from=parent)
    except Exception:  # noqa: BLE001 - whatever happens, the child must not return into the parent's loop
        traceback.print_exc()
    finally:
        os._exit(1)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
