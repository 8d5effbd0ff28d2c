"""`mdilr-explorer notebooks`: the course's notebooks, as files of the user's own."""

import argparse
from importlib.util import find_spec

from mdilr_explorer.serve.files import shipped

from .copying import add_folder, copy_files, python_command

SUMMARY = "Copy the course notebooks into a folder. Files that are already there are left as they are."


def configure(parser: argparse.ArgumentParser) -> None:
    add_folder(parser, "mdilr-notebooks")


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.folder.expanduser()
    copy_files(shipped("notebooks"), folder, "notebooks")
    print("\nTo open them:")
    if find_spec("jupyterlab") is None:
        print(f"  {python_command('pip', 'install', 'jupyterlab')}")
    print(f"  {python_command('jupyterlab', str(folder))}")
    return 0
