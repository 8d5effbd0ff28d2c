"""The `--scheduler` option: run the work on a Dask cluster."""

import argparse
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from mdilr_explorer.core.errors import InputError

_CONNECT_SECONDS = 10


def add_scheduler_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster at, say, tcp://127.0.0.1:8786"
    )


@contextmanager
def executor_from(arguments: argparse.Namespace) -> Iterator[Executor | None]:
    """The cluster's executor for the length of a `with` block, or None if no scheduler was named."""
    address = arguments.scheduler
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). "
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"The cluster has no workers. Start one: dask worker {address}") from None
        yield client.get_executor(pure=False)
