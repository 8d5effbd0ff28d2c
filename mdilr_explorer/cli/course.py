"""`mdilr-explorer course`: the tours of the built-in course, for a lecturer to edit."""

import argparse

from .copying import add_folder, copy_files, python_command

SUMMARY = (
    "Copy the tours of the built-in course into a folder. Files that are already there are left as they are."
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_folder(parser, "mdilr-course")


def run(arguments: argparse.Namespace) -> int:
    from mdilr_explorer.widgets.state.tour import COURSE

    folder = arguments.folder.expanduser()
    copy_files(COURSE, folder, "course")
    print(f"\nTo serve them:\n  {python_command('mdilr_explorer', '--tour', str(folder))}")
    export = python_command("mdilr_explorer", "export", "--tour", str(folder), "-o", "site")
    print(f"To make a site that needs no server:\n  {export}")
    return 0
