"""A sweep as a panel asks for it: the request for the worker, and the same call as Python source."""

from collections.abc import Iterator
from typing import Any

from mdilr_explorer.core.integers import integer_text
from mdilr_explorer.studies.lattices import LatticeKey
from mdilr_explorer.studies.sweeps.curves import Sweep

from .study import Request


def sweep_request(formula: Any, arguments: dict[str, Any]) -> Request:
    """`arguments` are the keywords of `sweep`, with tuples for lists and a `LatticeKey` for a lattice."""
    return Request(sweep_snapshots, (formula, tuple(arguments.items())))


def sweep_snapshots(formula: Any, keywords: tuple[tuple[str, Any], ...]) -> Iterator[Sweep]:
    # Imported on the worker, so that the page stays alive while the engine loads.
    from mdilr_explorer.studies.sweeps.sweep import stream

    arguments = dict(keywords)
    if "lattice" in arguments:
        arguments["lattice"] = arguments["lattice"].lattice()
    return stream(formula, **arguments)


def sweep_source(integrand: str, arguments: dict[str, Any]) -> str:
    """`integrand` is already Python source."""
    lines = "".join(f"    {name}={_source(value)},\n" for name, value in arguments.items())
    return f"table = mx.sweep(\n    {integrand},\n{lines})\nprint(table)"


def _source(value: object) -> str:
    if isinstance(value, LatticeKey):
        return "lattice"  # The copied lines define it as the state's.
    if isinstance(value, tuple):
        return f"[{', '.join(map(_source, value))}]"
    # As text, since Python refuses to read a literal of over 4,300 digits.
    return f'"{integer_text(value)}"' if isinstance(value, int) and value >= 10**15 else repr(value)
