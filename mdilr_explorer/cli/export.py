"""`mdilr-explorer export`: a whole tour as one page that needs no server."""

import argparse
import sys

from .options import ProgressLine

SUMMARY = "Write a guided tour as one HTML page that needs no server and no network."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--tour", metavar="FILE", help="a tour in Markdown; by default the built-in one")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the .html file to write")


def run(arguments: argparse.Namespace) -> int:
    from mdilr_explorer.core.files import as_path
    from mdilr_explorer.widgets.offline.pages import save_tour
    from mdilr_explorer.widgets.state.tour import BUILT_IN

    tour = BUILT_IN if arguments.tour is None else as_path(arguments.tour)
    with ProgressLine("Recording") as progress:
        page, warnings = save_tour(tour, arguments.output, progress)
    for warning in warnings:
        print(f"mdilr-explorer: {warning}", file=sys.stderr)
    print(f"{page} ({page.stat().st_size / 1e6:.1f} MB)")
    return 0
