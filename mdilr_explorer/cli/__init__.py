"""The `mdilr-explorer` command.

Each command is a module with `SUMMARY`, `configure(parser)` and `run(arguments) -> int`. These modules import
nothing heavy at their top, so that `--help` is quick.

    serve       serves the app; the default command
    integrate   a rule's value, its plan, or the integral itself
    anova       finds which variables matter
    draw        writes a figure
    reproduce   runs the paper's tests
    search      constructs a good lattice
    notebooks   copies the notebooks into a folder
    course      copies the tours of the built-in course into a folder
    export      writes a tour as one page, or a folder of them as a site, to be read without a server

The commands share `options` (the options that name a lattice, and the progress line), `cluster` (the
`--scheduler` option), `copying` (of shipped files) and `streams` (output in any encoding).
"""

import argparse
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from mdilr_explorer import __version__
from mdilr_explorer.core.errors import InputError

from .streams import tolerate_any_encoding

_COMMANDS = ("serve", "integrate", "anova", "draw", "reproduce", "search", "notebooks", "course", "export")
# A value with a minus sign in front, such as the formula -x1^2 or the bounds -1,1. The commands `integrate`
# and `anova` take such values, and have no short options but -h and -o.
_NEGATIVE_VALUE = re.compile(r"-(?!-|[ho]$).")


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


def _parsed(words: list[str]) -> argparse.Namespace:
    """The arguments. A negative value passes argparse behind a space, or it would be taken for an option."""
    hidden = {
        f" {word}" for word in words if words[0] in ("integrate", "anova") and _NEGATIVE_VALUE.match(word)
    }

    def restored(value: Any) -> Any:
        if isinstance(value, list):
            return [restored(item) for item in value]
        return value[1:] if isinstance(value, str) and value in hidden else value

    arguments = _parser().parse_args([f" {word}" if f" {word}" in hidden else word for word in words])
    return argparse.Namespace(**{name: restored(value) for name, value in vars(arguments).items()})


def main(argv: Sequence[str] | None = None) -> int:
    tolerate_any_encoding()
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "serve")
    try:
        arguments = _parsed(words)
        return int(arguments.run(arguments))
    except InputError as error:
        print(f"mdilr-explorer: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return 130
