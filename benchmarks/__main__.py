"""Run the benchmarks and print a Markdown table for each area. The exit status is 1 if a target is missed."""

import argparse
import os
import platform
import sys
from importlib import import_module, metadata
from pathlib import Path

from .harness import Row

_PACKAGES = ("numpy", "numba", "scipy", "qmcpy", "teneva")
_VERDICTS = {True: "met", False: "**missed**", None: ""}


def _areas() -> list[str]:
    """Found by their text, so that a missing peer fails only the area that needs it."""
    files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return [file.stem for file in files if "\ndef measure(" in file.read_text(encoding="utf-8")]


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    versions = ", ".join(f"{name} {_version(name)}" for name in _PACKAGES)
    return (
        f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores, {platform.system()}, "
        f"Python {platform.python_version()}, {versions}."
    )


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _line(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _run(area: str, **options: int) -> list[Row]:
    module = import_module(f"{__package__}.{area}")
    print(f"\n### {(module.__doc__ or area).splitlines()[0].rstrip('.')}\n")
    print(_line("Work", "Ours", "Against", "Result", "Target", ""), "|---" * 6 + "|", sep="\n")
    rows = []
    for row in module.measure(**options):
        print(_line(row.work, row.ours, row.against, row.result, row.target, _VERDICTS[row.met]), flush=True)
        rows.append(row)
    return rows


def main() -> int:
    areas = _areas()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("area", nargs="*", help=f"any of {', '.join(areas)}; all by default")
    parser.add_argument("--visitors", type=int, metavar="N", help="the size of the classroom (default: 30)")
    parser.add_argument("--pages", type=int, metavar="N", help="how many busy_start opens (default: 120)")
    arguments = parser.parse_args()
    chosen = arguments.area or areas
    options = {} if arguments.visitors is None else {"classroom": {"visitors": arguments.visitors}}
    if options and (arguments.visitors < 2 or "classroom" not in chosen):
        parser.error("--visitors must be 2 or more, and goes with the area classroom")
    if arguments.pages is not None:
        if arguments.pages < 1 or "busy_start" not in chosen:
            parser.error("--pages must be 1 or more, and goes with the area busy_start")
        options["busy_start"] = {"pages": arguments.pages}
    if unknown := set(chosen) - set(areas):
        parser.error(f"no area named {', '.join(sorted(unknown))}; choose from {', '.join(areas)}")
    print(_machine())
    try:
        rows = [row for area in chosen for row in _run(area, **options.get(area, {}))]
    except ModuleNotFoundError as error:
        sys.exit(f"{error.name} is missing. Install the peers and tools: pip install -e '.[dev]'")
    missed = sum(_VERDICTS[row.met] == _VERDICTS[False] for row in rows)
    print(f"\n{missed} of {sum(row.met is not None for row in rows)} targets missed.")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
