"""The state as the query of an address, such as `?panel=lattice&n=81&a=7&d=2&v=2`.

A link spells out all that its panel shows, so it does not lean on defaults. The version comes last: a link
that was cut short has lost it, and is refused rather than opened on the wrong view.

The versions differ only in their defaults. We read them all, and write the one that is shortest.
"""

import difflib
import re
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
_BARE = "bare=1"


def write_link(state: State, stop: str | None = None, *, bare: bool = False) -> str:
    """`stop` names the stop of the tour that is open. A `bare` link shows the figure and its slider alone."""
    query = min((_query(state, stop, version) for version in reversed(LINK_DEFAULTS)), key=len)
    is_short = len(query) <= _MAX_QUERY
    if bare:  # The server must see this, as it lets other sites frame only a bare page.
        return f"?{_BARE}{'&' if is_short else '#'}{query}"
    return ("?" if is_short else "#") + query


def _query(state: State, stop: str | None, version: str) -> str:
    values = settings(state, spelled_out=True, assumed=LINK_DEFAULTS[version])
    pairs = (f"{name}={_encoded(FIELDS[name].write(value))}" for name, value in values.items())
    tour = [f"tour={_encoded(stop).replace('%3A', ':')}"] if stop else []
    return "&".join([*pairs, *tour, f"v={version}"])


def is_link(address: str) -> bool:
    """Whether an address says anything about the state. A token or a tracking code alone does not."""
    return any(name in FIELDS or name == "v" for name, _ in parameters(address))


def is_bare(address: str) -> bool:
    return _BARE in re.split("[?&#;]", address)


def tour_stop(address: str) -> str | None:
    """The stop of a tour that a link opens, such as "3" or "week2:3"."""
    return dict(parameters(address)).get("tour") or None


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
