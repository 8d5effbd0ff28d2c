"""Copies files that ship with the package into a folder of the user's, without overwriting any."""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

from mdilr_explorer.core.errors import InputError


def add_folder(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, default=default, metavar="FOLDER", help="default: %(default)s"
    )


def copy_files(source: Path, folder: Path, what: str) -> None:
    """Prints what became of each file."""
    files = [file.relative_to(source) for file in sorted(source.rglob("*")) if file.is_file()]
    files = [file for file in files if not any(part.startswith((".", "__")) for part in file.parts)]
    if not files:
        raise InputError(f"This installation has no {what}. Install the package again.")
    try:
        for file in files:
            print(f"{folder / file}: {_copy(source / file, folder / file)}")
    except OSError as error:
        raise InputError(f"Cannot write into {folder}: {error.strerror}. Name another folder.") from None


def _copy(source: Path, target: Path) -> str:
    content = source.read_bytes()
    if target.exists() or target.is_symlink():
        same = target.is_file() and target.read_bytes() == content
        return "already there" if same else "yours differs and was kept (rename it to get a fresh copy)"
    target.parent.mkdir(parents=True, exist_ok=True)
    file = target.open("xb")
    try:
        with file:
            file.write(content)
    except OSError:
        target.unlink()  # Half a file would pass for the user's edit next time.
        raise
    return "copied"


def python_command(*words: str) -> str:
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join([sys.executable, "-m", *words])
