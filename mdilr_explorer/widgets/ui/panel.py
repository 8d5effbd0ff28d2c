"""The base of every panel. A whole one, with `squares_top = fields.Integer(10, 1, 100)` in the state:

    class SquaresPanel(Panel):
        name = "squares"
        notice = "The gaps between the squares grow evenly."

        def build(self) -> Element:
            self.view = self.figure_view("squares", on_click=lambda click: self.state.update(a=click.id))
            top = self.controls.slider("squares_top", "Up to", 1, 100)
            return self.beside([self.controls.lattice(), top], [self.view])

        def refresh(self) -> None:
            self.view.show(squares_figure(self.state.squares_top, marked=self.state.a))

To try one without a browser: `mx.panel("squares", a=3).figures()`.
"""

from collections.abc import Callable, Sequence
from typing import Any

from mdilr_explorer.core.errors import Cancelled, FormulaError, NotFiniteError
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.widgets.state.state import LATTICE_FIELDS, State

from .controls import Controls
from .elements import Box, Element, Paragraph, Prose
from .figure_view import Click, FigureView
from .messages import explain

_EARLIER = "The faded results are those of earlier settings."


class Panel:
    """Built when first opened, and refreshed only while it is on show."""

    name: str
    #: One marked sentence on what to notice. `self.notice_text.set(text=...)` changes it with the view.
    notice: str
    #: The shared fields that it depends on. Its own, which start with its name, always count.
    watches: frozenset[str] = LATTICE_FIELDS | {"formula"}

    def __init__(self, state: State) -> None:
        self.state = state
        self.controls = Controls(state)
        self.notice_text = Prose(self.notice, "notice")
        self.message = Paragraph(css="message")
        #: The fields that changed since the last refresh; empty when the panel has just been opened.
        self.changed: frozenset[str] = frozenset()
        self._views: dict[str, FigureView] = {}
        self._earlier = Paragraph(css="caption")
        self.root = Box("panel")
        self.root.replace(self.notice_text, self.build())

    def build(self) -> Element:
        """Make the elements, once."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Draw the state: on every opening, and when a watched field changes.

        It blocks the page, so hand anything over about 50 ms to the worker. An InputError becomes a message,
        and the last picture stays.
        """
        raise NotImplementedError

    def place_alone(self) -> None:
        """The panel stands without tabs, as from `mx.panel`: hide whatever leads to another panel."""

    def hand_over(self, panel: str) -> dict[str, Any]:
        """The settings to change when the visitor goes from this tab to `panel`."""
        return {}

    def leave(self) -> None:
        """The panel goes out of view: stop its background work."""

    def wait(self) -> None:
        """Block until its background work is done, so that `figures` is complete."""

    def python(self) -> str:
        """Library calls that give this view's numbers, to follow the lines that rebuild the view itself.

        They may use `mx`, and `lattice`, which is the state's. Write typed text with `repr`.
        """
        return ""

    def figures(self) -> dict[str, Figure]:
        """The figures on show, by name."""
        return {name: view.figure for name, view in self._views.items() if view.figure and view.on_show()}

    def figure_view(
        self, name: str, *, height: int = 420, on_click: Callable[[Click], object] | None = None
    ) -> FigureView:
        """A place for a figure, with its Export button. `name` names the exported file."""
        view = self._views[name] = FigureView(name, height=height, on_click=on_click)
        view.on_change = lambda: self.mark_outdated(False)
        return view

    def beside(
        self,
        controls: Sequence[Element],
        content: Sequence[Element],
        broad: bool = False,
        main: Element | None = None,
    ) -> Element:
        """Controls in a narrow column beside the content; above it on a narrow page, and sooner if `broad`.

        At 1366 × 768 the content has about 1030 × 590 pixels before the page scrolls. On a phone the content
        comes first, and the control `main` stays on screen under its first figure. `set(main=True)` makes
        any other control do so.
        """
        if main is not None:
            main.set(main=True)
        shown = Box("content", self.message, self._earlier, *content)
        return Box("beside broad" if broad else "beside", Box("side", *controls), shown)

    def mark_outdated(self, outdated: bool) -> None:
        """Results fade from a change of the settings until the next figure, lest they pass for its own."""
        self.root.set(css="panel outdated" if outdated else "panel")
        self._earlier.set(text="")

    def report(self, error: Exception) -> None:
        """Show a formula's error beside it, and any other above the figures. From any thread."""
        if isinstance(error, Cancelled):
            return
        formulas = [field for field in self.controls.formulas if not field.props.get("hidden")]
        if isinstance(error, FormulaError | NotFiniteError) and formulas:
            formulas[0].entry.set(message=explain(error))
        else:
            self.message.set(text=explain(error))
        if "outdated" in self.root.props["css"] and self.figures():
            self._earlier.set(text=_EARLIER)

    def follow(self, changed: frozenset[str] | None) -> None:
        """Catch up with the fields that changed, or with everything."""
        own = f"{self.name}_"
        if changed is not None and not any(f in self.watches or f.startswith(own) for f in changed):
            return
        self.changed = changed or frozenset()
        self.message.set(text="")
        self.mark_outdated(True)
        try:
            self.controls.sync()
            self.refresh()
        except Exception as error:  # noqa: BLE001 - whatever went wrong, the visitor gets a sentence
            self.report(error)
