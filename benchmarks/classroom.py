"""A class on one server.

The visitors speak the page's protocol over 127.0.0.1, without browsers, which would need the server's cores.
So they fetch the page and all of the widgets' traffic, but no scripts. In each round they all act at the same
moment. The time of a view runs from the click until its work has ended and its last figure has arrived.
"""

import math
import re
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from statistics import median
from typing import Any

import psutil

from mdilr_explorer.serve.preparation import REHEARSED
from mdilr_explorer.widgets.state.registry import PANELS
from tests.browser.driver import serving
from tests.serve.visitor import Visitor, kernels, until

from .harness import Row, format_seconds

VISITORS = 30
# The time within which 95% of tabs must be complete, for a class of up to so many.
_TAB_TARGETS = {30: 1.0, 100: 3.0}
_SLIDER_TARGET = 0.2
_MEGABYTES = 100
_RELEASE_SECONDS = 10
_PREPARATION_SECONDS = 900
_DWELL_SECONDS = 2.0
_TICKS, _TICK_SECONDS = 8, 0.5
# The longest direct sums that the app offers.
_HEAVY = {"panel": "paper", "paper_test": 3, "paper_max_points": "1e9"}
# A view that the server has not computed in advance.
_LECTURERS_OWN = {"panel": "error", "error_against": "d", "formula": "exp(-sum(x[i]^2)/3)"}


class Classroom:
    def __init__(self, visitors: Sequence[Visitor], pool: ThreadPoolExecutor) -> None:
        self.visitors, self._pool = visitors, pool

    def together(self, act: Callable[[int, Visitor], Any]) -> list[Any]:
        """What `act(place, visitor)` gives for each visitor, when all start at once."""
        signal = threading.Barrier(len(self.visitors))

        def one(place: int) -> Any:
            signal.wait()
            return act(place, self.visitors[place])

        return list(self._pool.map(one, range(len(self.visitors))))

    def view_seconds(self, act: Callable[[int, Visitor], object]) -> list[float]:
        """Each visitor's time from the common start of `act` until the view is complete."""

        def finish(place: int, visitor: Visitor) -> float:
            act(place, visitor)
            visitor.settle(patience=_PREPARATION_SECONDS)
            return time.perf_counter()

        time.sleep(_DWELL_SECONDS)
        start = time.perf_counter()
        ends = self.together(finish)
        for visitor in self.visitors:
            if visitor.complaints() or not visitor.has_figure():
                raise RuntimeError(f"A visitor got no figure, or a message: {visitor.complaints()}")
        return [end - start for end in ends]


def measure(visitors: int = VISITORS) -> Iterator[Row]:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        server = stack.enter_context(serving(folder, "--max-visitors", str(visitors)))
        until(lambda: REHEARSED in server.log, patience=_PREPARATION_SECONDS)
        pool = stack.enter_context(ThreadPoolExecutor(visitors))
        start = time.perf_counter()
        arrivals = pool.map(
            lambda _: stack.enter_context(closing(Visitor(server.url))).settle(), range(visitors)
        )
        room = Classroom(list(arrivals), pool)
        yield Row(work=f"{visitors} arrive together, until the last has the first view", ours=_since(start))

        yield from _tabs(room)
        yield from _sliders(room, pool)
        times = room.view_seconds(lambda _, visitor: visitor.go(**_LECTURERS_OWN))
        yield Row(work="All open a sweep of the lecturer's own formula", ours=_spread(times))
        yield from _own_formulas(room)

        exported = sum(room.together(_export))
        sound = exported == visitors and "Traceback" not in server.log
        yield Row(
            work="Exported a PDF, with no fault in the log",
            ours=str(exported),
            target=str(visitors),
            met=sound,
        )
        yield from _memory(server, visitors)

        theirs, start = kernels(server), time.perf_counter()
        room.together(lambda _, visitor: visitor.close())
        until(lambda: len(theirs & kernels(server)) <= len(theirs) - visitors)
        yield Row(
            work="All vanish without a farewell, until their kernels are gone",
            ours=_since(start),
            target=f"≤ {_RELEASE_SECONDS} s",
            met=time.perf_counter() - start <= _RELEASE_SECONDS,
        )


def _since(start: float) -> str:
    return format_seconds(time.perf_counter() - start)


def _nearly_all(times: list[float]) -> float:
    """The time within which 95% were done."""
    return sorted(times)[math.ceil(0.95 * len(times)) - 1]


def _spread(times: list[float]) -> str:
    return f"median {format_seconds(median(times))}, 95% within {format_seconds(_nearly_all(times))}"


def _tabs(room: Classroom) -> Iterator[Row]:
    """Every tab but the opening one, which each visitor has seen and is not timed a second time."""
    opening = room.visitors[0].shown("tabs")[0]["value"]
    times = {
        name: room.view_seconds(lambda _, visitor, name=name: visitor.tab(name))
        for name in PANELS
        if name != opening
    }
    every = [seconds for each in times.values() for seconds in each]
    target = next((limit for size, limit in _TAB_TARGETS.items() if len(room.visitors) <= size), None)
    yield Row(
        work="All open each tab for the first time",
        ours=_spread(every),
        target="" if target is None else f"95% ≤ {target:g} s",
        met=None if target is None else _nearly_all(every) <= target,
    )
    slowest = max(times, key=lambda name: median(times[name]))
    yield Row(work=f"The slowest of them, {PANELS[slowest].title}", ours=_spread(times[slowest]))


def _sliders(room: Classroom, pool: ThreadPoolExecutor) -> Iterator[Row]:
    room.view_seconds(lambda _, visitor: visitor.tab("lattice"))
    times = _slider_seconds(room)
    has_target = len(room.visitors) <= max(_TAB_TARGETS)
    yield Row(
        work="All move a slider twice a second: answer time",
        ours=_spread(times),
        target=f"median ≤ {format_seconds(_SLIDER_TARGET)}" if has_target else "",
        met=median(times) <= _SLIDER_TARGET if has_target else None,
    )
    heavy, *others = room.visitors
    heavy.go(**_HEAVY)
    times = _slider_seconds(Classroom(others, pool))
    heavy.event("catch up")
    if not heavy.shown("progress"):
        raise RuntimeError("The heavy request ended too soon to be a load.")
    heavy.tab("lattice")
    yield Row(work="The same while one visitor runs the heaviest request", ours=_spread(times))


def _slider_seconds(room: Classroom) -> list[float]:
    def move(place: int, visitor: Visitor) -> list[float]:
        slider, times = visitor.find(kind="slider", label="Parameter a"), []
        time.sleep(_TICK_SECONDS * place / len(room.visitors))
        for tick in range(_TICKS):
            start = time.perf_counter()
            visitor.event("value", id=slider, value=str(8 + tick))
            times.append(time.perf_counter() - start)
            time.sleep(max(0, _TICK_SECONDS - times[-1]))
        return times

    return [seconds for times in room.together(move) for seconds in times]


def _own_formulas(room: Classroom) -> Iterator[Row]:
    """Nothing can be shared here: visitor k integrates a Gaussian with the rate 2 + k/100."""
    rates = [2 + place / 100 for place in range(len(room.visitors))]
    times = room.view_seconds(
        lambda place, visitor: visitor.go(panel="integrate", formula=f"exp(-{rates[place]:.2f}*sum(x[i]^2))")
    )
    yield Row(work="Each integrates a different formula", ours=_spread(times))
    right = sum(
        math.isclose(
            _integral_on_show(visitor), math.pi / (4 * c) * math.erf(math.sqrt(c)) ** 2, rel_tol=1e-8
        )
        for visitor, c in zip(room.visitors, rates, strict=True)
    )
    yield Row(
        work="Got their own integral right", ours=str(right), target=str(len(rates)), met=right == len(rates)
    )


def _integral_on_show(visitor: Visitor) -> float:
    equations = " ".join(element.get("latex", "") for element in visitor.shown())
    found = re.search(r"= \{([\d.]+)\} \\pm", equations)
    return float(found[1]) if found else math.nan


def _export(_: int, visitor: Visitor) -> bool:
    visitor.go(n=81, a=7)
    visitor.event("export", id=visitor.find(kind="figure"), value={"format": "pdf"})
    return visitor.says("7 × 12") and visitor.saved == ["lattice.pdf"]


def _memory(server: Any, count: int) -> Iterator[Row]:
    """Forked kernels share most of their pages, which the resident size counts again in each of them."""
    process = psutil.Process(server.process.pid)
    family = [member.memory_full_info() for member in (process, *process.children(recursive=True))]
    each = [kernel.memory_full_info() for kernel in kernels(server)]
    share = sum(getattr(info, "pss", info.uss) for info in family) / count
    has_target = count >= VISITORS  # In a small class, the server's own memory outweighs the visitors'.
    yield Row(
        work="All the server's memory, a visitor",
        ours=f"{share / 1e6:.0f} MB",
        target=f"< {_MEGABYTES} MB" if has_target else "",
        met=share < _MEGABYTES * 1e6 if has_target else None,
    )
    yield Row(work="Largest kernel, unshared", ours=f"{max(info.uss for info in each) / 1e6:.0f} MB")
    yield Row(work="Largest kernel, with shared pages", ours=f"{max(info.rss for info in each) / 1e6:.0f} MB")
