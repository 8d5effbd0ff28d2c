"""How every Numba kernel is compiled and cached."""

import getpass
import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import numba

from .clock import excuse_compilation
from .errors import InputError
from .kernel_cache import checksum, discard_damaged, is_numba_object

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
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return _uncompiled(function)
        function.__qualname__ += f"_{checksum(function)}"  # Numba names the cache files after it.
        try:
            return _cached(function, options)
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


def _uncompiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """What a kernel becomes under NUMBA_DISABLE_JIT: itself, unless it needs machine operations."""
    if not any(map(is_numba_object, function.__globals__.values())):
        return function

    def refuse(*_: Any) -> NoReturn:
        raise InputError(
            "This computation needs Numba's compiler, which NUMBA_DISABLE_JIT has turned off. "
            "Remove that variable from the environment, and start Python again."
        )

    return refuse


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher: Any = numba.njit(function, cache=True, **options)
    discard_damaged(dispatcher.stats.cache_path, function.__qualname__)
    return dispatcher


def _cached_elsewhere(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Compile with the cache in a private temporary folder or, failing that, with no cache."""
    with _config_lock:
        try:
            numba.config.CACHE_DIR = str(_private_folder())  # type: ignore[attr-defined]
            return _cached(function, options)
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
