"""The scene for a link of a tour that does not say what to vary: the panel's main slider, over its range.

Values are recorded in order of their use to a student, until one of the bounds below is reached. First come
the link's own value and those that its figures mark, such as the best a. Then values next to the link's own
alternate with values spread over the whole slider.
"""

import time
from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.figures.model.description import Marker, Points
from mdilr_explorer.widgets.panels.study import StudyPanel
from mdilr_explorer.widgets.ui.controls import Control
from mdilr_explorer.widgets.ui.figure_view import FigureView
from mdilr_explorer.widgets.ui.page import visible
from mdilr_explorer.widgets.ui.panel import Panel

from .frames import main_slider
from .recorder import SceneRecorder

MOST_VALUES = 100
#: Of the values whose times have to be measured, which takes a second or more for each.
MOST_MEASUREMENTS = 10
MOST_SECONDS = 30.0
MOST_BYTES = 650_000


def record_main_slider(recorder: SceneRecorder, progress: Callable[[float], object]) -> dict[str, Any]:
    """Other values that the panel refuses are skipped. The link's own is kept, with the panel's message."""
    panel, began, size = recorder.panel, time.monotonic(), recorder.archive.size()
    is_refused = recorder.show({})
    slider = main_slider(panel)
    if is_refused or slider is None or slider.props.get("idle"):
        return recorder.scene({}, [recorder.film(())])
    name, own = slider.field, recorder.start[slider.field]
    wanted = list(dict.fromkeys([own, *_marked(panel), *_by_use(slider, own)]))[:MOST_VALUES]
    films, measurements, measured = {}, 0, None
    for value in wanted:
        try:
            if not recorder.show({name: value}):
                films[value] = recorder.film([name])
        except InputError:  # The state itself refuses it, as it does an a^(d−1) with too many digits.
            continue
        if isinstance(panel, StudyPanel) and panel.shows_times and panel.result is not measured:
            measurements, measured = measurements + 1, panel.result
        spent = max(
            len(films) / len(wanted),
            measurements / MOST_MEASUREMENTS,
            (time.monotonic() - began) / MOST_SECONDS,
            (recorder.archive.size() - size) / MOST_BYTES,
        )
        progress(min(spent, 1))
        if spent >= 1:
            break
    values = sorted(films)
    return recorder.scene({name: values}, [films[value] for value in values])


def _marked(panel: Panel) -> Iterator[int]:
    """The values that stand out in a figure on which a click sets the main slider."""
    views = (e for e in visible(panel.root) if isinstance(e, FigureView) and e.props["clickable"])
    for layer in (layer for v in views if v.figure for plot in v.figure.plots for layer in plot.layers):
        if isinstance(layer, Points) and len(layer.x) == 1:
            yield int(layer.x[0])
        elif isinstance(layer, Marker) and layer.axis == "x":
            yield int(layer.at)


def _by_use(slider: Control, own: int) -> Iterator[int]:
    """Values of the slider, with repeats: in turn the two next nearest to `own`, and two from all over."""
    low, high = slider.props["low"], slider.props["high"]
    spread = _spread(low, high, log=slider.props.get("log", False))
    for distance in range(1, MOST_VALUES + 1):
        yield from (value for value in (own + distance, own - distance) if low <= value <= high)
        yield from islice(spread, 2)


def _spread(low: int, high: int, *, log: bool) -> Iterator[int]:
    """Both ends of a slider, then its middle, then its quarters, and so on."""
    yield from (high, low)
    for parts in (2**level for level in count(1)):
        for share in (odd / parts for odd in range(1, parts, 2)):
            yield round(low * (high / low) ** share if log else low + (high - low) * share)
