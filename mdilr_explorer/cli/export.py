"""`mdilr-explorer export`: a tour as one page, or several as a small site, to be read without a server."""

import argparse
import os
import sys

from mdilr_explorer.core.errors import InputError

from .options import ProgressLine

SUMMARY = "Write a guided tour as one HTML page, or a folder of tours as a site, for use without a server."


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--tour", metavar="PATH", help="a tour in Markdown, or a folder of them; by default the built-in ones"
    )
    add("-o", "--output", required=True, metavar="PATH", help="the .html file, or the folder for a site")


def run(arguments: argparse.Namespace) -> int:
    from mdilr_explorer.core.files import as_path
    from mdilr_explorer.widgets.offline.pages import save_tour
    from mdilr_explorer.widgets.offline.site import save_site
    from mdilr_explorer.widgets.state.tour import BUILT_IN, read_tours

    source, target = None if arguments.tour is None else as_path(arguments.tour), as_path(arguments.output)
    is_site = not target.suffix if source is None else os.path.isdir(source)  # noqa: PTH112
    tours = read_tours(source if is_site else source or BUILT_IN)
    if source and not is_site and os.path.exists(target) and target.samefile(source):  # noqa: PTH110
        raise InputError(f"{target} is the tour itself. Name another file for the page.")
    with ProgressLine("Recording") as progress:
        if is_site:
            title = source.resolve().name if source else "Lattice rules and dimension iteration"
            pages, warnings = save_site(tours, title, target, progress)
        else:
            page, warnings = save_tour(tours[""], target, progress)
            pages = [page]
    for warning in warnings:
        print(f"mdilr-explorer: {warning}", file=sys.stderr)
    for page in pages:
        print(f"{page} ({page.stat().st_size / 1e6:.1f} MB)")
    return 0
