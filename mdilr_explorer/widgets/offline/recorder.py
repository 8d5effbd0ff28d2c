"""Runs a real panel through the states of a scene, and stores the frames that it shows."""

import math
import sys
from collections.abc import Callable, Collection, Mapping
from typing import Any, Self

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.integrand.catalogue import catalogue
from mdilr_explorer.widgets.app import App
from mdilr_explorer.widgets.panels.study import StudyPanel
from mdilr_explorer.widgets.state.fields import Integer, RealNumber
from mdilr_explorer.widgets.state.registry import PANELS
from mdilr_explorer.widgets.state.state import FIELDS, State
from mdilr_explorer.widgets.ui.controls import Control, FormulaField
from mdilr_explorer.widgets.ui.elements import Element
from mdilr_explorer.widgets.ui.markup import to_html, to_plain, verbatim

from .archive import Archive
from .frames import all_elements, controls_of, frame_of, option_words, refusal, with_one_figure
from .variations import Settings, Variations, changed, changes_text, combinations, longest, value_text

#: The frames of one state, each after its position in the animation. Without an animation there is one.
Film = list[tuple[float, Any]]

#: Of the compressed recordings. In the page they take a third more, and plotly.js takes 2 MB.
MAX_BYTES = 21_000_000
MAX_PAGE_MEGABYTES = 30
# An animation with more stages than this is recorded at only some of them.
_MOST_STAGES = 40


class SceneRecorder:
    """One scene in the making. It has a panel and a state of its own, so no widget on show is touched.

    A `bare` page shows only main controls. Its sliders are that, and without them the panel's player is.
    """

    def __init__(self, start: Settings, archive: Archive, *, bare: bool = False) -> None:
        self.start, self.archive, self._bare = start, archive, bare
        self._app = App(State(**start), only=start["panel"], served=False, tour=None)
        self.panel = self._app.panel
        self._shows_times = False
        self._position = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._app.close()

    def show(self, changes: Mapping[str, Any]) -> str:
        """Go to the starting state with `changes`, and wait for its results. Returns the panel's refusal."""
        self._app.state.update(**changed(self.start, changes))
        self.panel.wait()
        return refusal(self.panel)

    def film(self, varied: Collection[str]) -> Film:
        """Record the state on show, through its whole animation."""
        self._shows_times |= isinstance(self.panel, StudyPanel) and self.panel.shows_times
        # A message beside a formula's box or the Cancel button would be left out with them.
        self.panel.message.set(text=refusal(self.panel))
        players = (c for c in controls_of(self.panel) if c.kind == "player" and c.field not in varied)
        player = next(players, None)
        if player is not None and self._bare:
            player.set(main=not varied)
        if player is None or (self._bare and varied):
            return [(0, self._stored_frame(varied))]
        self._position = self.start[player.field]
        film = []
        for position in _key_positions(player, self._position):
            self._app.state.update(**{player.field: position})
            self.panel.wait()
            film.append((position, self._stored_frame(varied)))
        return film

    def record(self, variations: Variations, progress: Callable[[float], object]) -> dict[str, Any]:
        """The scene with every combination of `variations`. Raises if the panel refuses one of them."""
        self._check_watched(variations)
        count = math.prod(map(len, variations.values()))
        films, sizes = [], []
        for changes in combinations(variations):
            if message := self.show(changes):
                remedy = " Take it out of vary." if changes else ""
                raise InputError(
                    f"{changes_text(changes)} cannot be recorded.{remedy} The panel says: {message}"
                )
            films.append(self.film(variations))
            sizes.append(self.archive.size())
            _check_size(sizes, count, variations)
            progress(len(films) / count)
        _check_effects(variations, films, self.start["panel"])
        return self.scene(variations, films)

    def scene(self, variations: Variations, films: list[Film]) -> dict[str, Any]:
        """What static/offline.js needs to replay `films`, which are in the order of `combinations`."""
        sliders = [self._slider(name, values) for name, values in variations.items()]
        return {"sliders": sliders, "films": films, "position": self._position, "timed": self._shows_times}

    def _stored_frame(self, varied: Collection[str]) -> Any:
        frame = frame_of(self.panel, varied)
        return self.archive.add(with_one_figure(frame) if self._bare else frame)

    def _slider(self, name: str, values: list[Any]) -> dict[str, Any]:
        owner = next((e for e in all_elements(self.panel.root) if _is_bound(e, name)), None)
        words = {}
        if isinstance(owner, FormulaField):
            words = {key: entry.title for key, entry in catalogue.items()}
            label = owner.menu.props["label"]
        elif isinstance(owner, Control):
            words, label = option_words(owner), owner.props["label"]
        else:
            label = verbatim(name.capitalize())
        texts = [value_text(name, value) for value in values]
        is_numeric = isinstance(FIELDS.get(name), Integer | RealNumber)
        opening = getattr(State(**self.start), name)
        return {
            "name": name,
            "label": to_plain(label),
            "label_html": to_html(label),
            "words": [words.get(text, text) or "none" for text in texts],
            "numbers": [float(min(value, sys.float_info.max)) for value in values] if is_numeric else None,
            "opening": next((k for k, value in enumerate(values) if value == opening), 0),
        }

    def _check_watched(self, variations: Variations) -> None:
        for name in variations:
            field = "n" if name == "lattice" else name
            if field not in self.panel.watches and not field.startswith(f"{self.panel.name}_"):
                raise _no_effect(name, self.panel.name)


def _key_positions(player: Control, opening: float) -> list[float]:
    """Where an animation is recorded. The page moves the points in straight lines from frame to frame.

    A figure's layers change only at the whole numbers, its stages. So those are recorded, with the nearest
    position on either side of them, and the middle between them.
    """
    low, high, step = player.props["low"], player.props["high"], player.props.get("step", 1)
    stride = math.ceil((high - low) / _MOST_STAGES) or 1
    positions = {*range(low, high, stride), high, min(max(opening, low), high)}
    if step < 1:
        positions |= {round(stage + part, 9) for stage in range(low, high) for part in (step, 0.5, 1 - step)}
    return sorted(positions)


def _check_size(sizes: list[int], count: int, variations: Variations) -> None:
    """`sizes` are the archive's after each state. Refuses as soon as they point well past the limit."""
    expected = float(sizes[-1])
    if len(sizes) >= 3:
        # The first state also pays for what all share, and later ones may be smaller than the average.
        growth = min(sizes[-1] - sizes[-2], (sizes[-1] - sizes[0]) / (len(sizes) - 1))
        expected += growth * (count - len(sizes))
    if sizes[-1] > MAX_BYTES or expected > 1.25 * MAX_BYTES:
        megabytes = MAX_PAGE_MEGABYTES * expected / MAX_BYTES
        fitting = int(count * MAX_BYTES / expected) if sizes[-1] <= MAX_BYTES else len(sizes) - 1
        fewer = "Record less"
        if variations:
            fewer = (
                f"About {fitting:,} of its {count:,} states fit: give fewer values of {longest(variations)}"
            )
        raise TooCostlyError(
            f"The page would take {megabytes:,.0f} MB or more, and the limit is {MAX_PAGE_MEGABYTES} MB. "
            f"{fewer}, or show fewer points."
        )


def _check_effects(variations: Variations, films: list[Film], panel: str) -> None:
    """Refuse a slider that would change nothing, such as one for the integrand of a view without one."""
    stride = len(films)
    for name, values in variations.items():
        stride //= len(values)
        with_first_value = (films[k - k // stride % len(values) * stride] for k in range(len(films)))
        if len(values) > 1 and films == list(with_first_value):
            raise _no_effect(name, panel)


def _no_effect(name: str, panel: str) -> InputError:
    return InputError(
        f"These values of {name} change nothing in this view of the panel “{PANELS[panel].title}”. "
        f"Take {name} out of vary, or choose a view that shows it."
    )


def _is_bound(element: Element, name: str) -> bool:
    return isinstance(element, Control | FormulaField) and element.field == name
