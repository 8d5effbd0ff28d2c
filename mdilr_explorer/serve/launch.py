"""How the server's own processes are started."""

import sys
from typing import Any

ENVIRONMENT = {
    "MDILR_EXPLORER_SERVED": "1",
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
