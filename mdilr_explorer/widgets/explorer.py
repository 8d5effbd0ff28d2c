"""The widgets that users make: the whole explorer, or one panel of it."""

import os
import uuid
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.figures.model.description import Figure

from .app import App
from .state.links import write_link
from .state.state import FIELDS, State, literal, own_formula
from .ui.page import Page, plotly_bundle

_STATIC = Path(__file__).parent / "static"
# A widget's module cannot import its neighbours, so these are joined into one.
_SCRIPTS = (
    _STATIC.parents[1] / "figures" / "screen" / "arrange.js",
    *(
        _STATIC / f"{name}.js"
        for name in ("dom", "elements", "controls", "export", "pointer", "figure", "app", "page")
    ),
)


class View(anywidget.AnyWidget):
    """A widget over a `state`, which Python can read and set."""

    _esm = "\n".join(script.read_text(encoding="utf-8") for script in _SCRIPTS)
    _css = (_STATIC / "style.css").read_text(encoding="utf-8")
    _channel = traitlets.Unicode().tag(sync=True)
    _served = traitlets.Bool().tag(sync=True)
    _kernel = traitlets.Unicode(uuid.uuid4().hex).tag(sync=True)

    def __init__(self, app: App) -> None:
        self._app = app
        self._page = Page(app, app.state._lock)
        super().__init__(_channel=f"anywidget:{self._page.channel.model_id}", _served=app.served)

    @property
    def state(self) -> State:
        return self._app.state

    def figures(self) -> dict[str, Figure]:
        """The figures on show, by name, once their background work is done. Each has `save`."""
        panel = self._app.panel
        panel.wait()
        return panel.figures()

    def python(self) -> str:
        """The lines that rebuild this view in a notebook."""
        return self._app.python()

    def close(self) -> None:
        if "_page" in vars(self):
            self._app.close()
            self._page.close()
        super().close()

    def __repr__(self) -> str:
        if "_app" not in vars(self):
            return object.__repr__(self)
        only, values = self._app.only, self._app.settings(spelled_out=False)
        arguments = ", ".join(f"{name}={literal(name, value)}" for name, value in values.items())
        return f'panel("{only}", {arguments})' if only else f"Explorer({arguments})"

    def __setattr__(self, name: str, value: Any) -> None:
        if name in FIELDS or name == "lattice":
            raise InputError(f"Settings belong to the state: write .state.{name} = … instead.")
        super().__setattr__(name, value)


class Explorer(View):
    """The whole app. Keywords set its first state: `Explorer(panel="ghosts", n=89, a=55)`.

    `tour` is a Markdown file that replaces the built-in tour.
    """

    def __init__(self, *, tour: str | os.PathLike[str] | None = None, **settings: Any) -> None:
        served = os.environ.get("MDILR_EXPLORER_SERVED") == "1"
        if not isinstance(tour, str | os.PathLike | None):
            raise InputError(f"tour must be the path of a Markdown file; got {quoted(tour)}.")
        if tour is not None:
            from .state.tour import read_tour

            read_tour(Path(tour))  # to refuse a bad file now
        tour = tour or os.environ.get("MDILR_EXPLORER_TOUR")
        if served:
            plotly_bundle()  # while a preheated kernel waits for its visitor
        state = State(**_with_own_formula(FIELDS["panel"].read(settings.get("panel", "lattice")), settings))
        super().__init__(App(state, only=None, served=served, tour=Path(tour) if tour else None))

    def link(self, address: str = "") -> str:
        """A link to this view, for the app that is served at `address`."""
        if not isinstance(address, str):
            raise InputError(
                f'address must be text, such as "http://localhost:8866/"; got {quoted(address)}.'
            )
        return address.partition("#")[0].partition("?")[0] + write_link(self.state)

    def open_link(self, link: str) -> None:
        """Show the view of a link. A damaged one raises an InputError and changes nothing."""
        if not isinstance(link, str):
            raise InputError(f"link must be text, as copied from the address bar; got {quoted(link)}.")
        try:
            self._app.open_link(link)
        except InputError as error:
            raise InputError(f"This link cannot be opened. {error}") from None


def panel(name: str, *, state: State | None = None, **settings: Any) -> View:
    """One panel as a widget: lattice, ghosts, iterations, error, steps, paper or quality.

    Keywords set its first state. To tie it to another widget, pass that one's `state`.
    """
    name = FIELDS["panel"].read(name)
    settings = _with_own_formula(name, settings)
    if state is None:
        state = State(**{**settings, "panel": name})
        if own := own_formula(name):
            state.observe(lambda change: change.owner.update(**{own: change.new}), "formula")
    elif isinstance(state, State):
        state.update(**settings)
    else:
        raise InputError(f"state must be the .state of an explorer or a panel; got {quoted(state)}.")
    with state._lock:
        return View(App(state, only=name, served=False, tour=None))


def _with_own_formula(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """For a panel that has an integrand of its own, `formula` means that one, unless both are given."""
    own = own_formula(name)
    if own is None or own in settings or "formula" not in settings:
        return settings
    return {own if key == "formula" else key: value for key, value in settings.items()}
