"""How every Numba kernel is compiled and cached."""

import getpass
import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Sums may be regrouped, so that they vectorise. Infinities, NaN and signed zeros keep their meaning.
_REORDER = {"reassoc", "contract"}
_config_lock = threading.Lock()


def kernel(function: Callable[..., Any] | None = None, *, reorder: bool = False, inline: bool = False) -> Any:
    """`@kernel` compiles on first call, caches on disk, releases the GIL and divides by zero as NumPy does.

    Arithmetic is strict IEEE unless `reorder` is set; never set it around a compensated sum. `inline` is for
    a small helper that must melt into its caller's loop. Numba watches only the file that defines a kernel,
    so after editing a helper in another file, touch the caller's.
    """
    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": _REORDER if reorder else False,
        "forceinline": inline,
    }

    def compiled(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(function, cache=True, **options)
        except RuntimeError:  # Neither the package's folder nor the user's cache folder can be written.
            return _cached_elsewhere(function, options)

    return compiled if function is None else compiled(function)


def _cached_elsewhere(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    with _config_lock:
        try:
            numba.config.CACHE_DIR = str(_private_folder())
            return numba.njit(function, cache=True, **options)
        except (OSError, KeyError, RuntimeError):
            return numba.njit(function, **options)


def _private_folder() -> Path:
    """A temporary folder that no other user can write to, since what Numba loads from it is code."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"mdilr-explorer-numba-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if hasattr(os, "getuid") and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(folder)
    return folder
