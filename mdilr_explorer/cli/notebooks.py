"""`mdilr-explorer notebooks`: the course, as files of the user's own."""

import argparse
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.serve.files import shipped

SUMMARY = "Copy the course notebooks into a folder. Files that are already there are left as they are."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default="mdilr-notebooks",
        metavar="FOLDER",
        help="default: %(default)s",
    )


def run(arguments: argparse.Namespace) -> int:
    course, folder = shipped("notebooks"), arguments.folder.expanduser()
    files = [file.relative_to(course) for file in sorted(course.rglob("*")) if file.is_file()]
    files = [file for file in files if not any(part.startswith((".", "__")) for part in file.parts)]
    if not files:
        raise InputError("This installation has no notebooks. Install the package again.")
    try:
        for file in files:
            print(f"{folder / file}: {_copy(course / file, folder / file)}")
    except OSError as error:
        raise InputError(f"Cannot write into {folder}: {error.strerror}. Name another folder.") from None
    print("\nTo open them:")
    if find_spec("jupyterlab") is None:
        print(f"  {_command('pip', 'install', 'jupyterlab')}")
    print(f"  {_command('jupyterlab', str(folder))}")
    return 0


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


def _command(*words: str) -> str:
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join([sys.executable, "-m", *words])
