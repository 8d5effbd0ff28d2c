"""The state as the query of an address, such as `?panel=lattice&n=81&a=7&d=2&v=2`.

A link spells out all that its panel shows, so it does not lean on defaults. The version comes last: a link
that was cut short has lost it, and is refused rather than opened on the wrong view.

The versions differ only in their defaults. We read them all, and write the one that is shortest.
"""

import difflib
from typing import Any
from urllib.parse import quote, unquote

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted

from .fields import from_link
from .panel_settings import LINK_DEFAULTS
from .registry import PANELS
from .state import FIELDS, State, defaults, settings

VERSION = list(LINK_DEFAULTS)[-1]
_MAX_LENGTH = 500_000
# Servers and proxies refuse long queries, but never see what follows a "#".
_MAX_QUERY = 2000


def write_link(state: State, stop: int | None = None) -> str:
    """`stop` is the stop of the tour that is open, counted from 1."""
    query = min((_query(state, stop, version) for version in reversed(LINK_DEFAULTS)), key=len)
    return ("?" if len(query) <= _MAX_QUERY else "#") + query


def _query(state: State, stop: int | None, version: str) -> str:
    values = settings(state, spelled_out=True, assumed=LINK_DEFAULTS[version])
    pairs = (f"{name}={_encoded(FIELDS[name].write(value))}" for name, value in values.items())
    return "&".join([*pairs, *([f"tour={stop}"] if stop else []), f"v={version}"])


def is_link(address: str) -> bool:
    """Whether an address says anything about the state. A token or a tracking code alone does not."""
    return any(name in FIELDS or name == "v" for name, _ in parameters(address))


def tour_stop(address: str) -> int | None:
    """The stop of the tour that a link opens, counted from 1."""
    text = dict(parameters(address)).get("tour", "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 6 else None


def has_settings(address: str) -> bool:
    return any(name in FIELDS for name, _ in parameters(address))


def read_link(address: str) -> dict[str, Any]:
    """A value for every field, checked."""
    if len(address) > _MAX_LENGTH:
        raise InputError(f"It is longer than {_MAX_LENGTH:,} characters.")
    given: dict[str, str] = {}
    for name, text in parameters(address):
        if name in given:
            raise InputError(f"It gives {name} twice. Keep one.")
        if name == "v" or name in FIELDS or _is_misspelt(name):
            given[name] = text
    version = given.pop("v", "")
    if not version:
        raise InputError(f"It has no version, so it may have been cut short. A whole link has v={VERSION}.")
    if version not in LINK_DEFAULTS:
        raise InputError(
            f"Its version is {quoted(version)}, and this release reads versions up to {VERSION}. "
            "Copy it again, or upgrade MDI-LR Explorer."
        )
    given = {name: from_link(FIELDS[name], text) if name in FIELDS else text for name, text in given.items()}
    state = State(**{**LINK_DEFAULTS[version], **given})
    return {name: getattr(state, name) for name in defaults()}


def _encoded(text: str) -> str:
    """A space is a tilde and a plus is a plus. Were they one sign, as in a form, x1+x2 could become x1·x2."""
    return quote(text.replace(" ", "~"), safe=",")


def parameters(address: str) -> list[tuple[str, str]]:
    """The names and the decoded values in an address, in order."""
    rest, _, fragment = address.strip().partition("#")
    query = fragment if "=" in fragment else rest.partition("?")[2]
    pairs = (part.partition("=") for part in query.replace("&amp;", "&").split("&") if part)
    return [(unquote(name), unquote(text).replace("~", " ")) for name, _, text in pairs]


def _is_misspelt(name: str) -> bool:
    """Others add parameters to an address, and those are ignored. One that looks like ours is a mistake."""
    lower = name.lower()[:100]
    return lower.partition("_")[0] in PANELS or bool(difflib.get_close_matches(lower, FIELDS, cutoff=0.8))
