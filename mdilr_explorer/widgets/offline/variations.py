"""The settings that a saved page varies, with their values: from `vary`, or from a link of a tour."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, product
from typing import Any

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.lattice.rank1 import Lattice, vector_text
from mdilr_explorer.widgets.state.box import BoxField
from mdilr_explorer.widgets.state.fields import Formula, formula_label
from mdilr_explorer.widgets.state.links import parameters
from mdilr_explorer.widgets.state.state import FIELDS, State, own_formula

#: The value of every field of the state, by name.
Settings = dict[str, Any]
#: The values of each varied setting, by name. Besides the fields, there is the setting "lattice".
Variations = dict[str, list[Any]]

MAX_STATES = 1000
_EXAMPLE = 'vary={"a": range(1, 81)}'
_RANGE = re.compile(r"(-?\d{1,15})\.\.(-?\d{1,15})")


def settings_of(state: State) -> Settings:
    return {name: getattr(state, name) for name in FIELDS}


def changed(start: Settings, changes: Mapping[str, Any]) -> Settings:
    """The settings after `changes`, with their side effects: a new `a` clears `z`, for example."""
    state = State(**start)
    state.update(**changes)
    return settings_of(state)


def combinations(variations: Variations) -> Iterator[dict[str, Any]]:
    """One value of each varied setting, in every way. The last setting changes fastest."""
    return (dict(zip(variations, values, strict=True)) for values in product(*variations.values()))


def checked_variations(vary: object, start: Settings) -> Variations:
    """`vary` with its values read as the state reads them. Every combination is tried on `start`."""
    if vary is None:
        return {}
    if not isinstance(vary, Mapping) or not all(isinstance(name, str) for name in vary):
        raise InputError(f"vary must map settings to their values, as in {_EXAMPLE}; got {quoted(vary)}.")
    own = own_formula(start["panel"])
    if own and own not in vary:  # As in `mx.panel`, `formula` means the integrand on show.
        vary = {own if name == "formula" else name: values for name, values in vary.items()}
    variations = {name: _checked_values(name, values) for name, values in vary.items()}
    if "z" in variations and variations.keys() & {"a", "d"}:
        raise InputError("Vary either z, or a and d: z sets the dimension, and takes the place of a.")
    count = math.prod(map(len, variations.values()))
    if count > MAX_STATES:
        raise TooCostlyError(
            f"That makes {count:,} states ({counts_text(variations)}), and a page holds {MAX_STATES:,}. "
            f"Give fewer values of {longest(variations)}."
        )
    for changes in combinations(variations):
        try:
            changed(start, changes)
        except InputError as error:
            raise InputError(f"{changes_text(changes)} cannot be recorded. {error}") from None
    return variations


def variations_in_link(link: str) -> dict[str, Iterable[Any]] | None:
    """What `&vary=a:2..12` and `&vary=n:13,21,34` ask for. `&vary=none` asks for nothing; None if absent."""
    requests = [text for name, text in parameters(link) if name == "vary"]
    if not requests:
        return None
    vary: dict[str, Iterable[Any]] = {}
    for request in requests:
        if request == "none":
            continue
        name, colon, values = request.partition(":")
        if not colon or name in vary:
            raise InputError(
                f"Write vary=a:2..12 or vary=n:13,21,34, once for each setting; got {quoted(request)}."
            )
        vary[name] = (value for part in _listed(name, values) for value in _expanded(part))
    return vary


def value_text(name: str, value: Any) -> str:
    if isinstance(value, Lattice):
        return f"n = {FIELDS['n'].write(value.n)}, z = ({vector_text(value)})"
    return formula_label(value) if isinstance(FIELDS[name], Formula) else FIELDS[name].write(value)


def changes_text(changes: Mapping[str, Any]) -> str:
    """Such as "The state with n = 81, a = 7"."""
    parts = (f"{name} = {value_text(name, value)[:60]}" for name, value in changes.items())
    return f"The state with {', '.join(parts)}" if changes else "This view"


def counts_text(variations: Variations) -> str:
    return " × ".join(f"{len(values):,} of {name}" for name, values in variations.items())


def longest(variations: Variations) -> str:
    """The setting with the most values."""
    return max(variations, key=lambda name: len(variations[name]))


def _listed(name: str, text: str) -> list[str]:
    """Split at the commas, but for those in brackets or between the two ends of an interval."""
    values: list[str] = []
    for piece in text.split(","):
        if values and _is_unfinished(name, values[-1]):
            values[-1] += f",{piece}"
        else:
            values.append(piece)
    return values


def _is_unfinished(name: str, value: str) -> bool:
    has_open_bracket = sum(map(value.count, "([{")) > sum(map(value.count, ")]}"))
    lacks_upper_end = isinstance(FIELDS.get(name), BoxField) and "," not in value.rpartition(";")[2]
    return has_open_bracket or lacks_upper_end


def _expanded(part: str) -> Iterable[Any]:
    ends = _RANGE.fullmatch(part.strip())
    return range(int(ends[1]), int(ends[2]) + 1) if ends else [part]


def _checked_values(name: str, given: object) -> list[Any]:
    if name == "panel":
        raise InputError("A saved page shows one panel. Save a page for each, or export a tour.")
    if name not in FIELDS and name != "lattice":
        State(**{name: None})  # Refuses the name, and suggests a similar one.
    try:
        if isinstance(given, str | bytes | Mapping):
            raise TypeError
        iterator = iter(given)  # type: ignore[call-overload]
    except TypeError:
        raise InputError(
            f"The values of {name} must be a list or a range, as in {_EXAMPLE}; got {quoted(given)}."
        ) from None
    values = list(islice(iterator, MAX_STATES + 1))
    if not values:
        raise InputError(f"vary has no values for {name}. Give at least one, or leave {name} out.")
    if len(values) > MAX_STATES:
        raise TooCostlyError(
            f"vary has over {MAX_STATES:,} values for {name}, and a page holds {MAX_STATES:,} states. "
            "Give a shorter range, or one with a larger step."
        )
    try:
        if name == "lattice":
            return [State(lattice=value).lattice for value in values]
        return [FIELDS[name].read(value) for value in values]
    except InputError as error:
        raise InputError(f"vary has a bad value. {error}") from None
