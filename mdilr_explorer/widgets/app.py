"""The page around the panels: tabs, the tour, the link in the address bar, and "Copy as Python"."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from mdilr_explorer.core.errors import InputError

from .state.fields import Formula, formula_label
from .state.links import has_settings, is_bare, is_link, read_link, tour_stop, write_link
from .state.panel_settings import SERVED_DEFAULTS
from .state.registry import PANELS
from .state.state import FIELDS, State, defaults, literal, own_formula, settings
from .ui.controls import Control, require_accepted
from .ui.elements import Appearance, Box, Button, Element, Paragraph, Prose
from .ui.messages import explain
from .ui.panel import Panel
from .ui.tour_bar import TourBar
from .ui.worker import app_limits

_ABOUT_FILES = (
    "A file holds a lattice's $n$ and its [[generating vector]] $z$. "
    "An upload replaces the lattice on show, in every tab."
)


class Dialog(Element):
    """Shows its child above the page while it is not hidden."""

    kind = "dialog"

    def receive(self, event: str, value: Any, data: bytes) -> None:
        if event == "close":
            self.set(hidden=True)


class CopyDialog(Dialog):
    """Text to copy."""

    kind = "sheet"


class _FilesDialog(Dialog):
    """Upload and download of the lattice on show, from any tab."""

    def __init__(self, state: State) -> None:
        super().__init__(hidden=True, label="Upload or download a lattice")
        self._state = state

    def open(self) -> None:
        from .panels.vector_files import VectorFiles

        close = Box("actions", Button("Close", lambda: self.set(hidden=True), primary=True))
        files = VectorFiles(self._state, lambda: None)
        self.replace(Box("", Paragraph(self.props["label"], "heading"), Prose(_ABOUT_FILES), files, close))
        self.set(hidden=False)


class App(Element):
    """All the panels under tabs, or with `only`, that one."""

    kind = "app"

    def __init__(self, state: State, *, only: str | None, served: bool, tour: Path | None) -> None:
        self.state, self.only, self.served = state, only, served
        self._opening_panel = state.panel
        self._panels: dict[str, Panel] = {}
        self._current: Panel | None = None
        self._tabs = _Tabs(state, self._open_tab)
        self._banner = Paragraph(css="banner")
        self._tour = TourBar(self.open_link, tour, self._update_address)
        self._body = Box("body", role=None if only else "tabpanel")
        self._sheet = CopyDialog(hidden=True)
        self._files = _FilesDialog(state)
        copy = Button("Copy as Python", self._show_python)
        parts: list[Element]
        if only:
            parts = [self._body, Box("footer", copy)]
        else:
            rarer: list[Element] = [copy, Button("Upload, download", self._show_files)]
            rarer += [Button("Copy link", self._show_link), _Look()] if served else []
            tools = Box("tools", Button("Tour", self._tour.toggle, primary=True), _More(Box("tools", *rarer)))
            header = Box("header", Paragraph("MDI-LR Explorer", "title"), self._tabs, tools)
            parts = [header, self._banner, self._tour, self._body, self._files]
        super().__init__(*parts, self._sheet, served=served)
        state._listeners.append(self._follow)
        self._follow(None)

    @property
    def panel(self) -> Panel:
        name = self.only or self.state.panel
        if name not in self._panels:
            entry = PANELS[name]
            module = import_module(f"{__package__}.{entry.module}")
            self._panels[name] = getattr(module, entry.class_name)(self.state)
            if self.only:
                self._panels[name].place_alone()
        return self._panels[name]

    def open_link(self, address: str) -> None:
        self.state.update(**read_link(address))

    def python(self) -> str:
        values = self.settings(spelled_out=True)
        call = f'panel = mx.panel(\n    "{self.only}",' if self.only else "explorer = mx.Explorer("
        name = call.partition(" ")[0]
        arguments = [f"    {key}={literal(key, value)}," for key, value in values.items()]
        objects = [
            f"# Define {literal(key, value)} first: it is {formula_label(value)}."
            for key, value in values.items()
            if isinstance(FIELDS[key], Formula) and not isinstance(value, str)
        ]
        lines = ["import mdilr_explorer as mx", "", *objects, call, *arguments, ")"]
        library = self.panel.python().strip()
        if library:
            lines += ["", "# The library calls behind it", f"lattice = {name}.state.lattice", library, ""]
        return "\n".join([*lines, name, ""])

    def receive(self, event: str, value: Any, data: bytes) -> None:
        if event not in ("hello", "address") or not self.served or not isinstance(value, str):
            return
        if value:  # A page that says hello again gives no address.
            self.set(bare=is_bare(value))
            self._update_address()
        if is_link(value):
            try:
                self.open_link(value)
            except InputError as error:
                self.state.update(**{**defaults(), **SERVED_DEFAULTS, "panel": self._opening_panel})
                self._tour.show(None)
                self.fail(f"This link could not be opened, so this is the default view. {error}")
            else:
                self._tour.show(tour_stop(value), with_view=not has_settings(value))

    def fail(self, message: str) -> None:
        self._banner.set(text=message)

    def close(self) -> None:
        if self._follow in self.state._listeners:
            self.state._listeners.remove(self._follow)
        self._leave()

    def settings(self, *, spelled_out: bool) -> dict[str, Any]:
        """The keywords that rebuild this view."""
        state = State(**{**settings(self.state), "panel": self.only}) if self.only else self.state
        values = settings(state, spelled_out=spelled_out)
        if self.served:  # What the other tabs merely open on would clutter the code.
            for key, opening in SERVED_DEFAULTS.items():
                if values.get(key) == opening and not key.startswith(f"{state.panel}_"):
                    del values[key]
        if own := own_formula(state.panel):
            if state.formula == defaults()["formula"]:
                values.pop("formula", None)  # It is not the integrand on show.
            else:
                values[own] = getattr(state, own)
        return {key: value for key, value in values.items() if key != "panel" or not self.only}

    def _follow(self, changed: frozenset[str] | None) -> None:
        self._banner.set(text="")
        self._tabs.sync()
        self._update_address()
        try:
            panel = self.panel
        except Exception as error:  # noqa: BLE001 - the other panels still work
            self._leave()
            self._body.replace(Paragraph(explain(error), "message"))
            return
        if panel is not self._current:
            self._leave()
            self._current, changed = panel, None
            self._body.replace(panel.root)
            self._body.set(label=PANELS[panel.name].title)
        with app_limits():
            panel.follow(changed)

    def _open_tab(self, name: str) -> None:
        leaving = self._current is not None and name != self._current.name
        self.state._visit(name, **(self.panel.hand_over(name) if leaving else {}))

    def _update_address(self) -> None:
        """The browser adds an entry to its history when `place` or `replacements` changes."""
        if not self.served:
            return
        name, stop = self.state.panel, self._tour.stop
        try:
            link = write_link(self.state, stop, bare=self.props.get("bare", False))
        except InputError:  # The integrand is a Python object, as "Copy link" will explain.
            link = ""
        title = f"{PANELS[name].title} · MDI-LR Explorer"
        self.set(link=link, place=f"{name} {stop}", replacements=self.state._replacements, title=title)

    def _leave(self) -> None:
        if self._current is not None:
            self._current.leave()
        self._current = None

    def _show_python(self) -> None:
        require_accepted(self)
        self._sheet.set(hidden=False, label="This view in Python", text=self.python(), address=False)

    def _show_files(self) -> None:
        if "z" not in self.panel.watches:  # The files are those of a lattice that is in sight.
            self._open_tab("lattice")
        self._files.open()

    def _show_link(self) -> None:
        require_accepted(self)
        link = write_link(self.state, self._tour.stop)
        self._sheet.set(hidden=False, label="A link to this view", text=link, address=True)


class _Tabs(Control):
    def __init__(self, state: State, open_tab: Callable[[str], None]) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for name, tab in PANELS.items():
            groups.setdefault(tab.group, []).append((name, tab.title))
        super().__init__("tabs", state, "panel", label="Panels", groups=list(groups.items()))
        self._open_tab = open_tab

    def enter(self, text: str) -> None:
        self._open_tab(FIELDS["panel"].read(text))


class _More(Element):
    """Its child stands in the header where there is room, and otherwise folds into a menu."""

    kind = "more"


class _Look(Element):
    """The switches for dark colours and large text. They act in the browser."""

    kind = "look"

    def shown(self, look: Appearance) -> dict[str, Any]:
        return {"dark": look.theme == "dark", "large": look.large}
