"""`mdilr-explorer anova`: which variables of a formula matter, and a lattice that is built for it."""

import argparse
import json
import sys
import warnings

from mdilr_explorer.core.errors import AccuracyWarning, InputError
from mdilr_explorer.core.integers import parse_integer

from .integrate import _bounds
from .options import ProgressLine

SUMMARY = "Find which variables of a formula matter, and build a lattice for it."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("formula", help="such as 'exp(sum(x[i]/i^2))', or a name from the catalogue")
    parser.add_argument("--d", required=True, help="the number of variables")
    parser.add_argument(
        "--bounds", action="append", metavar="LOW,HIGH", help="the box: once for all axes, or once for each"
    )
    parser.add_argument("--distribution", help="in place of a box, such as 'normal(0, 1); uniform(2, 5)'")
    parser.add_argument("--atol", type=float, help="the error of the indices at which to stop (1e-7)")
    parser.add_argument("--n", help="also build a lattice of so many points for the formula")
    parser.add_argument("-o", "--output", metavar="FILE", help="write that lattice's vector to a file")
    parser.add_argument("--figure", metavar="FILE", help="draw the indices and the main effects")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    from mdilr_explorer.core.reals import format_real
    from mdilr_explorer.engine.anova.analysis import anova

    n = None if arguments.n is None else parse_integer(arguments.n, "--n", least=1)
    if arguments.output and n is None:
        raise InputError("--output writes a lattice. Add its number of points, such as --n 2048.")
    options = {
        "bounds": _bounds(arguments.bounds),
        "distribution": arguments.distribution,
        "atol": arguments.atol,
    }
    with ProgressLine("Analysing") as progress, warnings.catch_warnings(record=True) as cautions:
        warnings.simplefilter("always", AccuracyWarning)
        parts = anova(arguments.formula, parse_integer(arguments.d, "--d"), progress=progress, **options)
        lattice = None if n is None else parts.lattice(n)
    for caution in cautions:
        print(f"mdilr-explorer: {caution.message}", file=sys.stderr)
    if arguments.json:
        fields = {
            name: getattr(parts, name) for name in ("mean", "variance", "mean_dimension", "error", "method")
        }
        fields |= {"first_order": parts.first_order.tolist(), "total_order": parts.total_order.tolist()}
        fields |= {"weights": parts.weights.product, "n": n, "z": lattice and lattice.z}
        # A number beyond the range of floats becomes text.
        print(json.dumps(fields, default=lambda value: format_real(value, 17)))
    else:
        print(parts, *([f"n = {n}, z = {', '.join(map(str, lattice.z))}"] if lattice else []), sep="\n")
    if lattice and arguments.output:
        lattice.save(arguments.output)
    if arguments.figure:
        from mdilr_explorer.figures.draw import draw

        draw(parts).save(arguments.figure)
    return 0
