"""`mdilr-explorer reproduce`: the paper's tables beside ours."""

import argparse
from pathlib import Path

from mdilr_explorer.core.errors import InputError

from .cluster import add_scheduler_option, executor_from
from .options import ProgressLine

SUMMARY = "Run the paper's Tests 1 to 7 again, and print its figures beside ours."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tests", nargs="*", metavar="TEST", help="numbers from 1 to 7 (default: all)")
    parser.add_argument(
        "--max-points",
        metavar="N",
        default="10^9-1",
        help="run direct sums of up to N nodes; a row left out gives its estimate (default: 10^9-1)",
    )
    parser.add_argument(
        "--max-seconds",
        type=float,
        metavar="S",
        default=float("inf"),
        help="leave out any row that takes longer",
    )
    parser.add_argument("--csv", metavar="FILE", type=Path, help="also write every row to a CSV file")
    add_scheduler_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from mdilr_explorer.core.integers import parse_integer
    from mdilr_explorer.studies.paper.reproduce import checked_tests, reproduce
    from mdilr_explorer.studies.paper.reproduction import Comparison, Reproduction, sections_of, status_lines

    tests = checked_tests(arguments.tests or None)
    options = {"max_points": parse_integer(arguments.max_points, "--max-points", least=0)}
    if arguments.csv is not None and (arguments.csv.is_dir() or not arguments.csv.parent.is_dir()):
        raise InputError(f"Cannot write {arguments.csv}. Name a file in a folder that exists.")
    rows: list[Comparison] = []
    with executor_from(arguments) as executor:
        for test in tests:
            with ProgressLine(f"Test {test}") as progress:
                done = reproduce(
                    test, **options, max_seconds=arguments.max_seconds, executor=executor, progress=progress
                )
            rows += done
            print(
                *(section.text() for section in sections_of(done, test)), sep="\n\n", end="\n\n", flush=True
            )
            # After each test, so that an interrupted run keeps what it has.
            if arguments.csv is not None:
                Reproduction(tuple(rows)).to_csv(arguments.csv)
    print(*status_lines(Reproduction(tuple(rows))), sep="\n")
    if any(row.status == "not run" for row in rows):
        print("Raise --max-points to run them.")
    return 0
