"""The `mdilr-explorer` command.

Each command is a module with `SUMMARY`, `configure(parser)` and `run(arguments) -> int`. These modules import
nothing heavy at their top, so that `--help` is quick.

    serve       serves the app; the default command
    integrate   a rule's value, its plan, or the integral itself
    draw        writes a figure
    reproduce   runs the paper's tests
    search      constructs a good lattice
    notebooks   copies the course into a folder

The commands share `options` (the options that name a lattice, and the progress line) and `cluster` (the
`--scheduler` option).
"""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from mdilr_explorer import __version__
from mdilr_explorer.core.errors import InputError

_COMMANDS = ("serve", "integrate", "draw", "reproduce", "search", "notebooks")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mdilr-explorer",
        description="Explore lattice rules and MDI-LR. With no command, serve the app (see serve --help).",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = import_module(f"{__name__}.{name}")
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.SUMMARY, allow_abbrev=False
        )
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "serve")
    try:
        arguments = _parser().parse_args(words)
        return int(arguments.run(arguments))
    except InputError as error:
        print(f"mdilr-explorer: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return 130
