"""Writing a file so that a failure leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from .errors import InputError
from .integers import quoted


def as_path(path: object) -> Path:
    """A user's path as a `Path`, with ~ expanded. Raises `InputError` for anything that is no path."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise InputError(f"Expected the path of a file, such as 'lattice.txt'; got {quoted(path)}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on a name such as ~draft)


def write_whole(path: str | os.PathLike[str], data: bytes | Iterable[bytes]) -> Path:
    """Write bytes, or chunks of them, to a temporary file, then rename that to `path`. Returns the path."""
    given = as_path(path)
    chunks = [data] if isinstance(data, bytes) else data
    try:
        if given.is_dir():
            raise InputError(f"{given} is a folder. Name a file inside it.")
        if given.exists() and not given.is_file():  # A pipe or a device cannot be replaced.
            with given.open("wb") as stream:
                stream.writelines(chunks)
        else:
            _replace(Path(os.path.realpath(given)), chunks)
    except FileNotFoundError:
        raise InputError(f"Cannot write {given}: its folder does not exist. Create it first.") from None
    except OSError as error:
        raise InputError(f"Cannot write {given}: {error.strerror or error}. Choose another path.") from None
    return given


def _replace(target: Path, chunks: Iterable[bytes]) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as stream:
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
