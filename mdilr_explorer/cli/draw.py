"""`mdilr-explorer draw`: write a figure of a lattice, or all the figures of the paper."""

import argparse
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import parse_vector

from .options import add_lattice_options, lattice_from

SUMMARY = "Draw a lattice as SVG, PDF, EPS, PNG, TikZ, GIF or HTML, or redraw the paper's figures."
_PAGE_OPTIONS = (
    "width",
    "height",
    "font_size",
    "marker_size",
    "labels",
    "title",
    "style",
    "columns",
    "dpi",
    "bare",
    "math",
)
_LATTICE_OPTIONS = (
    "n",
    "a",
    "d",
    "z",
    "vector",
    "view",
    "axes",
    "viewpoint",
    "max_points",
    "title",
    "beside",
    "shift",
    "tent",
    "radius",
)


def configure(parser: argparse.ArgumentParser) -> None:
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument(
        "-o",
        "--output",
        action="append",
        metavar="FILE",
        help="a file to write: .svg, .pdf, .eps, .png, .tex, .gif or .html; may be given several times",
    )
    target.add_argument("--paper", metavar="FOLDER", help="redraw every figure of the paper into this folder")
    parser.add_argument("--format", help="with --paper: svg, pdf (the default), eps, png, tex or html")
    add_lattice_options(parser)
    what = parser.add_argument_group("what to draw")
    what.add_argument(
        "--view",
        help="one or more, with commas: original, transformed, completed (the default three), ghosts, "
        "centres, all (these five), motion, lines, dual, cross, cell, voronoi, levels, "
        "projections",
    )
    what.add_argument(
        "--beside",
        action="append",
        metavar="POINTS",
        help="other points to draw beside the lattice: a=2 or z=1,2 (another lattice), random, grid, "
        "sobol, or a text file with a point on each line; may be given several times",
    )
    what.add_argument("--shift", help="added to every point, mod 1: one number, or one an axis as in 0.1,0.3")
    what.add_argument("--tent", action="store_true", default=None, help="map each x to 1 - |2x - 1|")
    what.add_argument("--radius", help="of the hyperbolic cross, or how far the dual lattice is drawn")
    what.add_argument("--axes", help="the coordinates to show, such as 1,3 for x1 and x3")
    what.add_argument("--viewpoint", nargs=2, type=float, metavar=("AZIMUTH", "ELEVATION"), help="in degrees")
    what.add_argument("--max-points", help="past this many points, draw a labelled part (default 100,000)")
    page = parser.add_argument_group("the page")
    page.add_argument("--width", help="such as 12cm or 4.5in")
    page.add_argument("--height", help="by default, what the width calls for")
    page.add_argument("--font-size", type=float, metavar="POINTS", help="9 by default, 16 for slides")
    page.add_argument("--marker-size", type=float, metavar="POINTS", help="the diameter of a point")
    page.add_argument("--labels", action="store_true", help="print j beside each point")
    page.add_argument("--bare", action="store_true", help="the unit square, with no heading, legend or note")
    page.add_argument("--title", help="plain text, printed as it is")
    page.add_argument("--math", action="store_true", help="typeset the TeX between $ signs in the title")
    page.add_argument("--style", help="paper (the default), greyscale or slides")
    page.add_argument("--columns", type=int, help="the number of plots in a row")
    page.add_argument("--dpi", type=float, help="of a PNG (300 by default) or a GIF")


def run(arguments: argparse.Namespace) -> int:
    page = {name: getattr(arguments, name) for name in _PAGE_OPTIONS}
    if arguments.paper is not None:
        _draw_paper(arguments, page)
    else:
        _draw_lattice(arguments, page)
    return 0


def _draw_lattice(arguments: argparse.Namespace, page: dict[str, Any]) -> None:
    from mdilr_explorer.figures.draw import draw
    from mdilr_explorer.figures.export import format_of
    from mdilr_explorer.figures.subjects.views import MAX_POINTS

    if arguments.format is not None:
        raise InputError("--format goes with --paper. With -o, the file's suffix says the format.")
    for path in arguments.output:
        format_of(path)
    lattice = lattice_from(arguments)
    figure = draw(
        _subjects(lattice, arguments),
        arguments.view,
        axes=_axes(arguments.axes, lattice.d),
        viewpoint=arguments.viewpoint,
        max_points=arguments.max_points or MAX_POINTS,
        shift=_shift(arguments.shift),
        tent=bool(arguments.tent),
        radius=arguments.radius,
        **page,
    )
    for path in arguments.output:
        print(figure.save(path))


def _subjects(lattice: Any, arguments: argparse.Namespace) -> Any:
    if not arguments.beside:
        return lattice
    from mdilr_explorer.figures.subjects.comparisons import named_points

    others = [named_points(name, lattice) for name in arguments.beside]
    if all(heading is None for heading, _ in others):
        return [lattice, *(points for _, points in others)]
    subjects = {"Lattice": lattice}
    for heading, points in others:
        heading = heading or "Lattice"
        subjects[f"{heading} {len(subjects) + 1}" if heading in subjects else heading] = points
    return subjects


def _shift(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--shift needs numbers parted by commas, such as 0.1,0.3; got {text!r}.") from None


def _axes(text: str | None, d: int) -> list[int] | None:
    if text is None:
        return None
    numbers = parse_vector(text, "--axes")
    if not all(1 <= number <= d for number in numbers):
        raise InputError(f"--axes counts from 1 to d = {d:,}, as in --axes 1,{d}; got {text}.")
    return [number - 1 for number in numbers]


def _draw_paper(arguments: argparse.Namespace, page: dict[str, Any]) -> None:
    from mdilr_explorer.figures.paper import redraw

    for name in _LATTICE_OPTIONS:
        if getattr(arguments, name) is not None:
            raise InputError(f"--paper draws the paper's own figures. Leave --{name.replace('_', '-')} out.")
    for path in redraw(arguments.paper, arguments.format or "pdf", page):
        print(path, flush=True)
