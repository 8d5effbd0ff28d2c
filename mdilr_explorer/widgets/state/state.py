"""Everything that decides what the explorer shows.

A field is one line here or, if only one panel uses it, in panel_settings.py. Links, "Copy as Python" and the
controls follow from that line. Names and defaults are part of the link format (see links.py).
"""

import difflib
import math
import threading
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.lattice.rank1 import Lattice, korobov

from . import fields
from .bounds import LARGEST, MAX_D, MAX_DIGITS
from .box import BoxField
from .panel_settings import PanelSettings
from .registry import PANELS
from .visits import Visits


class Refusal(NamedTuple):
    """What a visitor typed for a setting, and why the setting did not take it."""

    text: str
    message: str


def _check_distribution(text: str) -> None:
    from mdilr_explorer.engine.quad.measures.typed import read_typed  # It loads the parser.

    read_typed(text)


@isolated
class State(PanelSettings):
    """The settings of an explorer or a panel, which is the `state` of that widget.

    Read and assign the settings as attributes, or `update` several at once. A bad value raises an
    `InputError` and changes nothing. Each setting is a trait, so `observe` and `traitlets.link` work on it.

    The lattice is Korobov's for `n`, `a` and `d` unless `z` is given; setting `a` or `d` clears `z`.

    Parameters
    ----------
    **values
        The settings that differ from their defaults. `mx.Explorer` lists them all.

    Examples
    --------
    >>> state = mx.Explorer().state
    >>> state.observe(lambda change: print(change.old, "to", change.new), "a")
    >>> state.a = 10
    7 to 10
    """

    panel = fields.Choice("lattice", PANELS)
    n = fields.Integer(81, 2, LARGEST)
    a = fields.Integer(7, 1, LARGEST)
    d = fields.Integer(2, 1, MAX_D)
    z = fields.Integers(None, MAX_D, LARGEST)
    formula = fields.Formula("gaussian")
    coordinates = fields.Integers(None, 3, MAX_D)
    azimuth = fields.Integer(-68, -180, 180)
    elevation = fields.Integer(27, -89, 89)

    integrate_box = BoxField("0, 1")
    integrate_distribution = fields.Words("", _check_distribution)
    integrate_within = BoxField("-inf, inf")
    integrate_points = fields.Integer(100, 4, 4096)

    def __init__(self, **values: Any) -> None:
        self._listeners: list[Callable[[frozenset[str]], None]] = []
        # JupyterLab delivers widget messages on one thread and runs cells on another.
        self._lock = threading.RLock()
        #: By field. Each lasts until its field is set again, so every control of that field can show it.
        self._refusals: dict[str, Refusal] = {}
        #: Counts the changes that replaced what a visitor may have typed. Back undoes each of them.
        self._replacements = 0
        self._visits = Visits()
        super().__init__()
        self.update(**values)

    @property
    def lattice(self) -> Lattice:
        """The lattice on show. Assigning one sets `n` with `a` and `d`, or with `z`."""
        return _lattice(self.n, self.a, self.d, self.z)

    def update(self, **values: Any) -> None:
        """Change several settings in one step, so that the widget is redrawn once.

        Parameters
        ----------
        **values
            The new values, by name. `mx.Explorer` lists the settings.

        Raises
        ------
        InputError
            If any name or value is bad. Nothing changes then.

        Examples
        --------
        >>> state = mx.Explorer().state
        >>> state.update(n=161, a=4, d=3)
        >>> state.lattice.z
        (1, 4, 16)
        """
        with self._lock:
            checked = self._checked(values)
            changed = frozenset(name for name, value in checked.items() if value != getattr(self, name))
            corrected = {name for name in {*values, *changed} if self._refusals.pop(name, None)}
            if "z" in changed and "z" not in values:  # Setting a or d discards the visitor's own vector.
                self._replacements += 1
            try:
                with self.hold_trait_notifications():
                    for name in changed:
                        super().__setattr__(name, checked[name])
            finally:  # A user's failing observer must not leave the picture behind the state.
                for listener in list(self._listeners) if changed or corrected else []:
                    listener(changed | corrected)

    def _replace(self, **values: Any) -> None:
        """`update` for an example or a preset, which the browser's Back button undoes."""
        with self._lock:
            self._replacements += any(
                value != getattr(self, name) for name, value in self._checked(values).items()
            )
            self.update(**values)

    def _visit(self, panel: str, **settings: Any) -> None:
        """Open a tab, with `settings` and a dimension that suit it."""
        with self._lock:
            if (d := self._visits.dimension_for(self, panel)) != self.d:
                settings["d"] = d
            self.update(**settings, panel=panel)

    def set_trait(self, name: str, value: Any) -> None:
        # traitlets itself sets each changed field once more, to the object that it already holds.
        """Change one setting, with the same checks as `update`.

        Parameters
        ----------
        name : str
            The name of the setting.
        value : object
            Its new value.

        Examples
        --------
        >>> state = mx.Explorer().state
        >>> state.set_trait("n", "10^3 + 1")
        >>> state.n
        1001
        """
        if not isinstance(name, str):
            raise InputError(f'The name of a setting is text, such as "n"; got {quoted(name)}.')
        if name != "lattice":
            _field(name)  # Refuses an unknown name.
        if value is not getattr(self, name):
            self.update(**{name: value})

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_") or name == "notify_change":
            super().__setattr__(name, value)
        else:
            self.update(**{name: value})

    def __repr__(self) -> str:
        shown = (f"{name}={literal(name, value)}" for name, value in settings(self).items())
        return f"State({', '.join(shown)})"

    def _checked(self, given: dict[str, Any]) -> dict[str, Any]:
        if "lattice" in given:
            given = _with_lattice_spelled_out(given)
        values = {name: _field(name).read(value) for name, value in given.items()}
        z = values.get("z")
        if z is not None:
            if values.setdefault("d", len(z)) != len(z):
                raise InputError(f"z has {len(z)} entries, but d is {values['d']}. Leave d out.")
            if sum(entry.bit_length() for entry in z) > 10 * LARGEST.bit_length():
                raise InputError(
                    f"The entries of z may have {10 * MAX_DIGITS:,} digits in all. Give a and d."
                )
        elif "a" in values or "d" in values:
            values["z"] = None
        a, d = values.get("a", self.a), values.get("d", self.d)
        if (d - 1) * math.log10(a) > MAX_DIGITS:
            if z is None:
                raise InputError(f"a^(d−1) would have more than {MAX_DIGITS:,} digits. Lower a or d.")
            values["a"] = FIELDS["a"].default_value  # It is not in use, and must not stand in z's way.
        if values.get("coordinates") is not None:
            _check_axes(values["coordinates"], d)
        elif max(self.coordinates or (0,)) > d:
            values["coordinates"] = None
        return values


FIELDS: dict[str, fields.Field] = {
    name: field
    for holder in State.__mro__
    for name, field in vars(holder).items()
    if isinstance(field, fields.Field)
}
LATTICE_FIELDS = frozenset({"n", "a", "d", "z"})
VIEW_FIELDS = frozenset({"coordinates", "azimuth", "elevation"})


@lru_cache(maxsize=2)
def _lattice(n: int, a: int, d: int, z: tuple[int, ...] | None) -> Lattice:
    """The same object from one refresh to the next, since its grid remembers costly counts."""
    return korobov(n, a, d) if z is None else Lattice(n, z)


def _field(name: str) -> fields.Field:
    if name not in FIELDS:
        close = difflib.get_close_matches(name.lower(), FIELDS, n=1)
        hint = f"Did you mean {close[0]}?" if close else "Settings include panel, n, a, d, z and formula."
        raise InputError(f"The explorer has no setting {quoted(name)}. {hint}")
    return FIELDS[name]


def _check_axes(axes: tuple[int, ...], d: int) -> None:
    if len(axes) < 2 or len(set(axes)) < len(axes) or max(axes) > d:
        raise InputError(f"coordinates must be two or three different numbers from 1 to d = {d}; got {axes}.")


def _with_lattice_spelled_out(given: dict[str, Any]) -> dict[str, Any]:
    rest = dict(given)
    lattice = rest.pop("lattice")
    if not isinstance(lattice, Lattice):
        raise InputError(f"lattice must be a Lattice, as from korobov(); got {quoted(lattice)}.")
    if LATTICE_FIELDS & rest.keys():
        raise InputError("Give either lattice or n, a, d and z, not both.")
    if lattice.a is None:
        return {**rest, "n": lattice.n, "z": lattice.z}
    return {**rest, "n": lattice.n, "a": lattice.a, "d": lattice.d}


def own_formula(panel: str) -> str | None:
    """The field of a panel that opens on another integrand than the shared one."""
    return name if (name := f"{panel}_formula") in FIELDS else None


def defaults() -> dict[str, Any]:
    return {name: field.default_value for name, field in FIELDS.items()}


@cache
def _fields_of(panel: str) -> list[str]:
    return [name for name in FIELDS if name.startswith(f"{panel}_")]


def settings(
    state: State, *, spelled_out: bool = False, assumed: dict[str, Any] | None = None
) -> dict[str, Any]:
    """What rebuilds the state: the panel, the lattice, and whatever is not at its default.

    `spelled_out` adds the formula and all of the visible panel's own fields. `assumed` has the values that
    the reader takes in place of defaults.
    """
    unsaid = defaults() | (assumed or {})
    always = {"panel", "n", *(("a", "d") if state.z is None else ("z",))}
    if spelled_out:
        always |= {"formula", *_fields_of(state.panel)}
    if spelled_out and state.panel in ("lattice", "ghosts") and state.d > 2:
        always |= VIEW_FIELDS
    # Every move of a slider rewrites the link, so this reads the stored values and not each trait.
    values = defaults() | state._trait_values
    if state.z is not None:
        del values["d"]
    return {
        name: value
        for name, value in values.items()
        if value != unsaid[name] or (name in always and value is not None)
    }


def literal(name: str, value: Any) -> str:
    """A field's value as Python source."""
    if isinstance(FIELDS[name], fields.Formula) and not isinstance(value, str):
        return fields.formula_source(value)
    numbers = value if isinstance(value, tuple) else (value,)
    if any(isinstance(number, int) and number >= 10**15 for number in numbers):
        text = FIELDS[name].write(value)
        return text.replace("^", "**") if isinstance(value, int) and len(text) < 100 else f'"{text}"'
    source = repr(value)
    return source if '"' in source or "\\" in source else source.replace("'", '"')
