"""`mdilr-explorer search`: construct a good lattice, and print or save it."""

from __future__ import annotations

import argparse
import json
import sys
import warnings
from functools import partial
from typing import TYPE_CHECKING, Any

from mdilr_explorer.core.errors import AccuracyWarning, InputError

from .cluster import add_scheduler_option, executor_from
from .options import ProgressLine

if TYPE_CHECKING:
    from mdilr_explorer.lattice.rank1 import Lattice

SUMMARY = "Construct a good generating vector, and print or save it."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--n", required=True, help="the number of points, such as 1021 or 2^20")
    parser.add_argument("--d", required=True, help="the dimension")
    parser.add_argument(
        "--method",
        choices=("cbc", "korobov"),
        default="cbc",
        help="component by component (default), or the best a",
    )
    parser.add_argument(
        "--embedded-from",
        metavar="N",
        help="make the lattice good at every power of two from N to n (cbc only)",
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="save the vector (LDData) or, to .csv, the points"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument("--max-seconds", type=float, metavar="S", help="refuse a longer search (default 300)")
    add_scheduler_option(parser)
    merit = parser.add_argument_group("what to minimise")
    merit.add_argument("--merit", choices=("p_alpha", "worst_case_error"), default="p_alpha")
    merit.add_argument("--alpha", default="2", help="the smoothness in p_alpha: 2 (default), 4, ..., 20")
    merit.add_argument("--anchor", type=float, metavar="C", help="anchor the space of worst_case_error at C")
    merit.add_argument(
        "--weights", default="1", help="a number (default 1), a list, or a formula such as 1/i^2"
    )
    merit.add_argument(
        "--order-weights", metavar="WEIGHTS", help="the weight of a set of i axes, in the same forms"
    )
    merit.add_argument("--max-order", metavar="Q", help="ignore sets of more than Q axes")


def run(arguments: argparse.Namespace) -> int:
    from mdilr_explorer.core.integers import parse_integer
    from mdilr_explorer.lattice.merit.evaluation import p_alpha, worst_case_error
    from mdilr_explorer.lattice.merit.weights import Weights
    from mdilr_explorer.lattice.search.cbc import cbc
    from mdilr_explorer.lattice.search.korobov import best_korobov

    if arguments.output is not None:
        _check_output(arguments.output)
    weights = Weights(arguments.weights, order=arguments.order_weights, max_order=arguments.max_order)
    options: dict[str, Any] = {"weights": weights, "max_seconds": arguments.max_seconds}
    if arguments.method != "cbc" and arguments.embedded_from is not None:
        raise InputError("Only the CBC search makes embedded lattices. Leave out --method korobov.")
    search = (
        partial(cbc, embedded_from=arguments.embedded_from) if arguments.method == "cbc" else best_korobov
    )
    with (
        executor_from(arguments) as executor,
        ProgressLine("Searching") as progress,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", AccuracyWarning)  # `_warn_if_poor` says it, after the vector.
        kind = {"merit": arguments.merit, "alpha": arguments.alpha, "anchor": arguments.anchor}
        lattice = search(arguments.n, arguments.d, executor=executor, progress=progress, **kind, **options)
    if arguments.merit == "p_alpha":
        name, value = f"P_{parse_integer(arguments.alpha)}", p_alpha(lattice, arguments.alpha, **options)
    else:
        name, value = "worst-case error", worst_case_error(lattice, anchor=arguments.anchor, **options)
    # Printed before it is saved, so that a failed write does not lose a long search.
    print(_json(lattice, arguments, value) if arguments.json else _text(lattice, arguments, name, value))
    _warn_if_poor(lattice)
    if arguments.output is not None:
        lattice.save(arguments.output)
    return 0


def _check_output(path: str) -> None:
    from mdilr_explorer.core.files import as_path
    from mdilr_explorer.lattice.io.writing import check_suffix

    check_suffix(path)
    if as_path(path).is_dir() or not as_path(path).parent.is_dir():
        raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")


def _text(lattice: Lattice, arguments: argparse.Namespace, name: str, value: Any) -> str:
    """`read_lattice` reads this back."""
    from mdilr_explorer.core.reals import format_real

    lines = [f"# {name} = {format_real(value, 6)}"]
    if arguments.method == "korobov":
        lines.append(f"# a = {lattice.a}")
    if arguments.embedded_from is not None:
        lines.append(f"# embedded: good at every power of two from {_least_size(arguments)} points")
    return "\n".join([*lines, f"n = {lattice.n}", f"z = {', '.join(map(str, lattice.residues))}"])


def _json(lattice: Lattice, arguments: argparse.Namespace, value: Any) -> str:
    from mdilr_explorer.core.reals import format_real

    a = lattice.a if arguments.method == "korobov" else None
    number = value if isinstance(value, float) else format_real(value)
    return json.dumps(
        {
            "n": lattice.n,
            "d": lattice.d,
            "a": a,
            "z": lattice.residues,
            "merit": arguments.merit,
            "value": number,
            **({} if arguments.embedded_from is None else {"embedded_from": _least_size(arguments)}),
        }
    )


def _least_size(arguments: argparse.Namespace) -> int:
    from mdilr_explorer.core.integers import parse_integer

    return parse_integer(arguments.embedded_from)


def _warn_if_poor(lattice: Lattice) -> None:
    from mdilr_explorer.lattice.search.cbc import repeated_components

    note = repeated_components(lattice)
    if not note and lattice.a in (2, 3) and lattice.n > 30:
        note = (
            f"With a = {lattice.a}, the points lie on {lattice.a} lines in each pair of neighbouring axes. "
            "A larger n, or smaller weights such as --weights 0.1/i, would help."
        )
    if note:
        print(f"Note: {note}", file=sys.stderr)
