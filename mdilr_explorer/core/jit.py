"""How every Numba kernel is compiled and cached."""

import getpass
import os
import sys
import tempfile
import threading
import zlib
from collections.abc import Callable
from enum import EnumType
from pathlib import Path
from typing import Any

import numba

from .clock import excuse_compilation

excuse_compilation()

_SHARED: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# Sums may be regrouped, so that they vectorise. Infinities, NaN and signed zeros keep their meaning.
_REORDER = {"reassoc", "contract"}
_config_lock = threading.Lock()


def kernel(function: Callable[..., Any] | None = None, *, reorder: bool = False, inline: bool = False) -> Any:
    """`@kernel` compiles on first call, caches on disk, releases the GIL and divides by zero as NumPy does.

    Arithmetic is strict IEEE unless `reorder` is set; never set it around a compensated sum. `inline` is for
    a small function that must be inlined into its caller's loop.
    """
    options = {**_SHARED, "fastmath": _REORDER if reorder else False, "forceinline": inline}

    def compiled(function: Callable[..., Any]) -> Any:
        _stamp(function)
        try:
            return numba.njit(function, cache=True, **options)
        except RuntimeError:  # Neither the package's folder nor the user's cache folder can be written.
            return _cached_elsewhere(function, options)

    return compiled if function is None else compiled(function)


def helper(function: Callable[..., Any] | None = None, *, inline: bool = True) -> Any:
    """`@helper` compiles a function that only kernels call. It is quick to compile; its callers cache it."""
    options = {**_SHARED, "forceinline": inline, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)
    return compiled if function is None else compiled(function)


def spliced(function: Callable[..., Any]) -> Any:
    """`@spliced` pastes a helper into its one caller before compilation.

    Use it for a helper that calls many others, all of which LLVM would otherwise compile once more.
    """
    return numba.njit(function, **_SHARED, inline="always")


def _stamp(function: Callable[..., Any]) -> None:
    """Put a checksum of the modules whose compiled code a kernel uses into the name of its cache file.

    Numba notices edits only to the kernel's own file, and would otherwise load stale code.
    """
    own = function.__module__
    package = own.partition(".")[0] + "."
    modules, pending = {own}, [function.__globals__]
    while pending:
        for value in list(pending.pop().values()):
            compiled_in = isinstance(value, EnumType) or type(value).__module__.startswith("numba.")
            if compiled_in and (name := value.__module__).startswith(package) and name not in modules:
                modules.add(name)
                pending.append(vars(sys.modules[name]))
    if others := sorted(modules - {own}):
        sources = b"".join(Path(sys.modules[name].__file__ or "").read_bytes() for name in others)
        function.__qualname__ += f"_{zlib.crc32(sources):08x}"


def _cached_elsewhere(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Compile with the cache in a private temporary folder or, failing that, with no cache."""
    with _config_lock:
        try:
            numba.config.CACHE_DIR = str(_private_folder())  # type: ignore[attr-defined]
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
