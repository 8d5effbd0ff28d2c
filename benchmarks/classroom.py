"""Thirty visitors at once on one server.

The visitors speak the page's protocol over 127.0.0.1, without browsers, which would need the server's cores.
So they fetch the page and all of the widgets' traffic, but no scripts.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from statistics import quantiles
from typing import Any

import psutil

from tests.browser.driver import serving
from tests.serve.visitor import Visitor, kernels, until

from .harness import Row, format_seconds

VISITORS = 30
_MEGABYTES = 200
_RELEASE_SECONDS = 10
_PANELS = ("ghosts", "iterations", "error", "steps", "paper", "quality")
_DWELL_SECONDS = 4.0
_TICKS, _TICK_SECONDS = 8, 0.5
# The longest direct sums that the app offers.
_HEAVY = {"panel": "paper", "paper_test": 3, "paper_max_points": "1e9"}


def measure(count: int = VISITORS) -> Iterator[Row]:
    with ExitStack() as stack:
        server = stack.enter_context(serving(stack.enter_context(tempfile.TemporaryDirectory())))
        everyone = stack.enter_context(ThreadPoolExecutor(count)).map
        start = time.perf_counter()
        visitors = list(everyone(lambda _: stack.enter_context(closing(_arrive(server.url))), range(count)))
        yield Row(work=f"{count} arrive together, until the last has a figure", ours=_since(start))

        quiet = _slider_times(everyone, visitors[1:])
        yield Row(work="All move a slider twice a second: answer time", ours=quiet)
        visitors[0].go(**_HEAVY)
        loaded = _slider_times(everyone, visitors[1:])
        visitors[0].event("catch up")
        if not visitors[0].shown("progress"):
            raise RuntimeError("The heavy request ended too soon to be a load.")
        yield Row(work="The same while one visitor runs the heaviest request", ours=loaded)

        working = sum(everyone(_use_every_panel, visitors))
        sound = working == count and "Traceback" not in server.log
        yield Row(work="Used every panel and exported a PDF", ours=str(working), target=str(count), met=sound)
        yield from _memory(server, count)

        theirs, start = kernels(server), time.perf_counter()
        list(everyone(Visitor.close, visitors))
        until(lambda: len(theirs & kernels(server)) <= len(theirs) - count)
        yield Row(
            work="All vanish without a farewell, until their kernels are gone",
            ours=_since(start),
            target=f"≤ {_RELEASE_SECONDS} s",
            met=time.perf_counter() - start <= _RELEASE_SECONDS,
        )


def _since(start: float) -> str:
    return format_seconds(time.perf_counter() - start)


def _arrive(url: str) -> Visitor:
    visitor = Visitor(url)
    if not _has_figure(visitor):
        raise RuntimeError("A visitor got no figure.")
    return visitor


def _has_figure(visitor: Visitor) -> bool:
    return any(figure.get("spec") for figure in visitor.shown("figure"))


def _slider_times(everyone: Callable[..., Iterator[Any]], visitors: list[Visitor]) -> str:
    def move(place: int) -> list[float]:
        visitor, times = visitors[place], []
        slider = visitor.find(kind="slider", label="Parameter a")
        time.sleep(_TICK_SECONDS * place / len(visitors))
        for tick in range(_TICKS):
            start = time.perf_counter()
            visitor.event("value", id=slider, value=str(8 + tick))
            times.append(time.perf_counter() - start)
            time.sleep(max(0, _TICK_SECONDS - times[-1]))
        return times

    cuts = quantiles([t for times in everyone(move, range(len(visitors))) for t in times], n=20)
    return f"median {format_seconds(cuts[9])}, 95% within {format_seconds(cuts[18])}"


def _use_every_panel(visitor: Visitor) -> bool:
    for panel in _PANELS:
        visitor.go(panel=panel)
        time.sleep(_DWELL_SECONDS)
    visitor.go(n=81, a=7)
    visitor.event("export", id=visitor.find(kind="figure"), value={"format": "pdf"})
    return visitor.says("7 × 12") and visitor.saved == ["lattice.pdf"]


def _memory(server: Any, count: int) -> Iterator[Row]:
    """Forked kernels share most of their pages, which the resident size counts again in each of them."""
    process = psutil.Process(server.process.pid)
    family = [member.memory_full_info() for member in (process, *process.children(recursive=True))]
    each = [kernel.memory_full_info() for kernel in kernels(server)]
    share = sum(getattr(info, "pss", info.uss) for info in family) / count
    sizes = {
        "All the server's memory, a visitor": share,
        "Largest kernel, unshared": max(i.uss for i in each),
    }
    for work, size in sizes.items():
        yield Row(
            work=work, ours=f"{size / 1e6:.0f} MB", target=f"≤ {_MEGABYTES} MB", met=size <= _MEGABYTES * 1e6
        )
    yield Row(work="Largest kernel, with shared pages", ours=f"{max(i.rss for i in each) / 1e6:.0f} MB")
