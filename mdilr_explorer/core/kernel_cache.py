"""What Numba's cache of compiled kernels lacks: a key that covers other modules, and repair after damage."""

import pickletools
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from numbers import Number
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np


def is_numba_object(value: object) -> bool:
    """Whether a value is a compiled function, an intrinsic or some other object of Numba's."""
    return type(value).__module__.startswith("numba.")


def checksum(function: Callable[..., Any]) -> str:
    """A checksum of all that may be compiled into a kernel from outside its own file.

    Numba notices edits only to that file, and would otherwise load stale code. The checksum covers the source
    of every module of the package whose compiled functions or enumerations the kernel can reach, and the
    values of the constants that those modules import.
    """
    own = function.__module__
    package = own.partition(".")[0] + "."
    modules, pending, parts = {own}, [own], []
    while pending:
        for name, value in _visible(sys.modules[pending.pop()], package):
            if isinstance(value, EnumType) or is_numba_object(value):
                if (home := value.__module__).startswith(package) and home not in modules:
                    modules.add(home)
                    pending.append(home)
            elif (constant := _constant_bytes(value)) is not None:
                parts.append(name.encode() + constant)
    parts += (_source(sys.modules[name]) for name in sorted(modules - {own}))
    return f"{zlib.crc32(b' '.join(parts)):08x}"


def _source(module: ModuleType) -> bytes:
    path = Path(getattr(module, "__file__", None) or "")
    return path.read_bytes() if path.is_file() else b""


def _visible(module: ModuleType, package: str) -> Iterator[tuple[str, Any]]:
    """A module's global names and values, and the members of other modules that it uses as `other.member`."""
    source = _source(module)
    for name, value in list(vars(module).items()):
        if isinstance(value, ModuleType) and value.__name__.startswith(package):
            yield from (item for item in list(vars(value).items()) if f"{name}.{item[0]}".encode() in source)
        else:
            yield name, value


def _constant_bytes(value: object) -> bytes | None:
    """A number, an array or a tuple of such as bytes, since Numba freezes those. None for anything else."""
    if isinstance(value, tuple):
        items = [_constant_bytes(item) for item in value]
        return None if None in items else repr(items).encode()
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return repr((value.dtype, value.shape)).encode() + value.tobytes()
    return repr(value).encode() if isinstance(value, Number) else None


def discard_damaged(folder: str, name: str) -> None:
    """Delete the cache files of the kernel `name` that are empty or cut short, as after a power failure.

    Numba would fail on such a file in every run. Without the file, it compiles the kernel again.
    """
    for path in Path(folder).glob(f"*.{name}-*.nb[ic]"):
        with suppress(OSError):  # Another process may be replacing it.
            if not _is_whole(path):
                path.unlink()


def _is_whole(path: Path) -> bool:
    """Whether a file holds complete pickles: two in an index (.nbi), and one in a file of code (.nbc)."""
    with path.open("rb") as file:
        try:
            for _ in range(2 if path.suffix == ".nbi" else 1):
                for _ in pickletools.genops(file):
                    pass
        except (ValueError, OverflowError, MemoryError):
            return False
    return True
