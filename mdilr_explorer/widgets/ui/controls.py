"""Labelled controls, each bound to a field of the state.

An entry that the state refuses stays in its box with a message, whatever else changes, until its field is
set again. Meanwhile the panel fades its results, and `require_current` stops their download.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from mdilr_explorer.core.errors import FormulaError, InputError
from mdilr_explorer.core.integers import format_integer, format_vector
from mdilr_explorer.widgets.state.fields import MAX_TEXT, formula_label, is_sympy
from mdilr_explorer.widgets.state.state import FIELDS, Refusal, State

from .elements import Appearance, Box, Element, Math, Prose
from .markup import to_html, to_plain, verbatim
from .messages import explain
from .page import visible

# A slider's position is a JavaScript number, and its ends are there to be dragged to.
_SLIDER_END = 10**9
_KINDS_TO_TYPE_IN = ("entry", "slider")


class Control(Element):
    """Takes `label`, `help` (a line underneath), `disabled` and `hidden`; `set` changes them later.

    The label, the help and the words of the options are written in the markup of markup.py.
    """

    marked = ("label", "help")

    def __init__(self, kind: str, state: State, field: str, **props: Any) -> None:
        super().__init__(**props)
        self.kind, self.state, self.field = kind, state, field

    def shown(self, look: Appearance) -> dict[str, Any]:
        props = super().shown(look)
        if options := props.get("options"):
            props["options"] = [(key, to_plain(words), to_html(words)) for key, words in options]
        return props

    @property
    def refusal(self) -> Refusal | None:
        return self.state._refusals.get(self.field) if self.kind in _KINDS_TO_TYPE_IN else None

    def sync(self) -> None:
        self.set(value=FIELDS[self.field].write(getattr(self.state, self.field)))
        self.show_refusal()

    def show_refusal(self, otherwise: str = "") -> None:
        """`otherwise` is the message to show if no entry is refused."""
        if refusal := self.refusal:
            self.set(
                refused=refusal.text, message=f"{refusal.message}\nThe faded results do not use this entry."
            )
        else:
            self.set(refused=None, message=otherwise)

    def receive(self, event: str, value: Any, data: bytes) -> None:
        if event != "value" or not isinstance(value, str):
            return
        try:
            if len(value) > 2 * MAX_TEXT:
                raise InputError(f"That is {len(value):,} characters. Shorten it to {MAX_TEXT:,}.")
            self.enter(value)
        except InputError as error:
            if self.kind not in _KINDS_TO_TYPE_IN:
                raise
            message = explain(error)
            if len(self.field) > 1:  # Python and links know it by its field's name; here it has a label.
                message = message.replace(f"{self.field} must ", "This must ", 1)
            self.state._refusals[self.field] = Refusal(value.encode(errors="replace").decode(), message)
            (self.parent if isinstance(self.parent, FormulaField) else self).sync()

    def enter(self, text: str) -> None:
        self.state.update(**{self.field: text})


class Foldout(Element):
    """Children that few visitors need, folded away under a label."""

    kind = "fold"

    def __init__(self, label: str, *children: Element, **props: Any) -> None:
        super().__init__(*children, label=label, **props)


class Menu(Element):
    """A drop-down list that acts rather than holds a field. `set(value=key)` marks the entry in force."""

    kind = "select"
    marked = ("label", "help")

    def __init__(self, label: str, options: Mapping[str, str], action: Callable[[str], object], **props: Any):
        super().__init__(label=label, options=list(options.items()), **{"value": "", **props})
        self._action = action

    def receive(self, event: str, value: Any, data: bytes) -> None:
        if event == "value" and any(value == key for key, _ in self.props["options"]):
            self.set(message="")
            self._action(value)


class FormulaField(Box):
    """The catalogue, a box to type in, any warnings, and the formula typeset as it was understood."""

    def __init__(self, state: State, field: str, typeset: bool) -> None:
        from mdilr_explorer.integrand.catalogue import catalogue

        self.state, self.field = state, field
        titles = {name: entry.title for name, entry in catalogue.items()}
        self.menu = Menu("Integrand", titles, self._choose, placeholder="Your own formula")
        self.entry = Control("entry", state, field, label="Formula", code=True)
        self.echo = Math()
        self.echo.set(hidden=not typeset)
        self._shown: tuple[Any, int] | None = None
        self._refusal = ""
        super().__init__("group", self.menu, self.entry, self.echo)

    def _choose(self, name: str) -> None:
        self.state._replace(**{self.field: name})

    def sync(self) -> None:
        value = getattr(self.state, self.field)
        if self._shown != (value, self.state.d):
            self._shown = (value, self.state.d)
            self._refusal = ""
            (self._show_text if isinstance(value, str) else self._show_object)(value)
        # Beside a refused entry the menu names no integrand, so that choosing the earlier one restores it.
        is_listed = isinstance(value, str) and value in dict(self.menu.props["options"])
        self.menu.set(value=value if is_listed and not self.entry.refusal else "")
        self.entry.show_refusal(otherwise=self._refusal)

    def _show_text(self, value: str) -> None:
        from mdilr_explorer.integrand.catalogue import catalogue
        from mdilr_explorer.integrand.latex import latex
        from mdilr_explorer.integrand.syntax.parser import cautions, parse

        text = catalogue[value].formula if value in catalogue else value
        try:
            self.echo.show(latex(parse(text)))
        except FormulaError as error:  # It came from a stored link.
            self.echo.show("")
            self._refusal = str(error)
        self.entry.set(value=text, placeholder="", help="", caution=" ".join(cautions(text, self.state.d)))

    def _show_object(self, value: Any) -> None:
        """A function is not called here, since it may be slow or fail. That is left to the panel."""
        from mdilr_explorer.studies.integral import integrand_latex

        try:
            self.echo.show(integrand_latex(value, self.state.d) if is_sympy(value) else "")
        except InputError:
            self.echo.show("")
        note = f"This is {formula_label(value)} from your notebook, which a link cannot hold."
        self.entry.set(value="", placeholder="Type to replace it", help=verbatim(note), caution="")


class LatticeControls(Box):
    """n, a and d on sliders with exact entry, and z to type.

    It also says when a slider, or a click on a figure, has replaced the visitor's own vector.
    """

    def __init__(self, state: State, max_n: int, max_d: int, fields: Collection[str]) -> None:
        self.state = state
        self.n = Control("slider", state, "n", label="Points $n$", low=2, high=max_n, log=True)
        self.a = Control("slider", state, "a", label="Parameter $a$", low=1)
        self.d = Control("slider", state, "d", label="Dimension $d$", low=1, high=max_d)
        self.z = Control("entry", state, "z", label="Or your own vector $z$")
        self.vector = Prose(css="caption vector")
        self._replaced = Prose(css="caution")
        self._own: tuple[int, tuple[int, ...]] | None = None
        self._fields = fields
        super().__init__("group", self.n, self.a, self.d, self.vector, self.z, self._replaced)

    def sync(self) -> None:
        state = self.state
        for control in (self.n, self.a, self.d, self.z):
            control.sync()
        powers = ", ".join(format_integer(state.a**i).replace(",", "") for i in range(min(state.d, 3)))
        self.a.set(high=min(max(state.n - 1, 2), _SLIDER_END), log=state.n > 200, idle=state.z is not None)
        self.z.set(placeholder=powers + ", …" * (state.d > 3))
        self.vector.set(text=_korobov_vector(state.a, state.d))
        self.show_only(self._fields)
        if state.z is not None or (self._own and self._own[0] != state.n):
            self._own = None if state.z is None else (state.n, state.z)
        lost = format_vector(self._own[1], 12) if self._own and state.z is None else ""
        self._replaced.set(text=lost and f"Korobov's vector has replaced your $z$ = ({lost}).")

    def show_only(self, fields: Collection[str]) -> None:
        """Which of "a", "d" and "z" affect the view. A vector that overrides `a` always stays in sight."""
        self._fields, has_own = fields, self.state.z is not None
        self.a.set(hidden="a" not in fields)
        self.d.set(hidden="d" not in fields)
        self.z.set(hidden="z" not in fields and not (has_own and "a" in fields))
        self.vector.set(hidden=has_own or not {"a", "d"} <= set(fields))


def _korobov_vector(a: int, d: int) -> str:
    """Such as z = (1, a, a², …) = (1, 7, 49, …), in markup."""
    more = ["…"] if d > 3 else []
    symbols = ", ".join(["1", "a", "a^2"][:d] + more)
    numbers = ", ".join([str(a**i) for i in range(min(d, 3))] + more) if a < 10**6 and d > 1 else ""
    return f"[[Generating vector]] $z = ({symbols})$" + (f" $= ({numbers})$" if numbers else "")


def require_accepted(page: Element) -> None:
    """Raise if a control within `page` holds a refused entry, which a download or a link would leave out."""
    for control in visible(page):
        if isinstance(control, Control) and control.refusal:
            raise InputError(f"Correct the entry under “{to_plain(control.props['label'])}” first.")


def require_current(element: Element) -> None:
    """Raise if `element` stands among faded results, which must not be saved as those of the settings."""
    if isinstance(element.parent, Element):
        require_current(element.parent)
    else:
        require_accepted(element)
    if "outdated" in element.props.get("css", "").split():
        raise InputError("The faded results are those of earlier settings, so they cannot be saved.")


Bound = TypeVar("Bound", bound=Control | FormulaField | LatticeControls)


class Controls:
    """Makes a panel's controls, and brings them up to date when the panel is on show."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._made: list[Control | FormulaField | LatticeControls] = []
        self.formulas: list[FormulaField] = []

    def sync(self) -> None:
        for control in self._made:
            control.sync()

    def add(self, control: Bound) -> Bound:
        self._made.append(control)
        return control

    def _control(self, kind: str, field: str, label: str, **props: Any) -> Control:
        return self.add(Control(kind, self._state, field, label=label, **props))

    def lattice(
        self, *, max_n: int = 10_000, max_d: int = 10, fields: Collection[str] = ("a", "d", "z")
    ) -> LatticeControls:
        """The maxima are the sliders' ends; any value can be typed. Parts: `.n`, `.a`, `.d`, `.z`."""
        return self.add(LatticeControls(self._state, max_n, max_d, fields))

    def formula(self, field: str = "formula", *, typeset: bool = True) -> FormulaField:
        """Pass `typeset=False` if the panel shows the formula itself."""
        self.formulas.append(self.add(FormulaField(self._state, field, typeset)))
        return self.formulas[-1]

    def slider(self, field: str, label: str, low: float, high: float, **props: Any) -> Control:
        """With a box for exact entry. Takes `step` (1 by default), or `log=True` for integers."""
        return self._control("slider", field, label, low=low, high=high, **props)

    def player(self, field: str, label: str, low: float, high: float, **props: Any) -> Control:
        """A play button and a scrubber. Takes `step`, `seconds` for a whole run, and `marks` to print."""
        return self._control("player", field, label, low=low, high=high, **props)

    def entry(self, field: str, label: str, **props: Any) -> Control:
        """A box to type in, read on Enter or on leaving it. Takes `placeholder`."""
        return self._control("entry", field, label, **props)

    def select(self, field: str, label: str, options: Mapping[str, str], **props: Any) -> Control:
        """A drop-down list. `options` maps a value to its words, here and below."""
        return self._control("select", field, label, options=list(options.items()), **props)

    def switch(self, field: str, label: str, options: Mapping[str, str], **props: Any) -> Control:
        """A few choices as buttons in a line: a panel's views, say."""
        return self._control("switch", field, label, options=list(options.items()), **props)

    def checks(self, field: str, label: str, options: Mapping[str, str], **props: Any) -> Control:
        """A tick box for each word of a `Choices` field."""
        return self._control("checks", field, label, options=list(options.items()), **props)

    def checkbox(self, field: str, label: str, **props: Any) -> Control:
        return self._control("checkbox", field, label, **props)
