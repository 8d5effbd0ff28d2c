"""The links of a tour: which of them open a view, and the addresses that people paste without link marks."""

import re
from html import escape
from typing import Any

from markdown_it.rules_core import StateCore
from markdown_it.token import Token

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.widgets.state.links import is_link, read_link
from mdilr_explorer.widgets.state.panel_settings import LINK_DEFAULTS

WEB = ("http://", "https://", "mailto:")
_IN_SENTENCE = "pasted into a sentence"
# The alternatives before the address are code, autolinks and both halves of a link, which are passed over.
_ADDRESS = re.compile(
    r"`[^`]*`|<[^<>\s]*>|\[(?:[^\[\]]*)(?=\][(\[])|\]\(\s*(?:<[^<>]*>|\S*)"
    r"|(?P<address>(?:https?://[^\s?#<>]{0,300}[?#]|\?)\w+=[^\s<>]+)"
)


def is_view(address: str) -> bool:
    """Other sites have parameters called v or n too, so a full address must name a panel or our version."""
    parts = address.replace("?", "&").replace("#", "&").split("&")
    ours = address.startswith(("?", "#")) or any(part.startswith("panel=") for part in parts)
    versioned = any(f"v={version}" in parts for version in LINK_DEFAULTS)
    return is_link(address) and (ours or (versioned and any(part.startswith("n=") for part in parts)))


def views(token: Token, *, in_sentences: bool = True) -> list[str]:
    """The addresses of the views that a token links to."""
    links = [child.attrs for child in token.children or [] if child.type == "link_open"]
    addresses = [str(link["href"]) for link in links if in_sentences or link.get("title") != _IN_SENTENCE]
    return list(filter(is_view, addresses))


def addresses_in(text: str) -> list[str]:
    """The addresses of views that stand in `text` without the marks of a link."""
    found = (_without_punctuation(match["address"]) for match in _ADDRESS.finditer(text) if match["address"])
    return list(filter(is_view, found))


def link_pasted_addresses(state: StateCore) -> None:
    """Give pasted addresses the marks of a link, before Markdown takes a * in a formula for emphasis."""
    for token in state.tokens:
        if token.type == "inline":
            token.content = "\n".join(map(_with_links, token.content.split("\n")))


def opening_tag(renderer: Any, tokens: list[Token], index: int, *rest: Any) -> str:
    address = str(tokens[index].attrs["href"])
    if is_view(address):
        # Whatever server it was copied from, it opens on this one.
        local = address[min(address.find(mark) % (len(address) + 1) for mark in "?#") :]
        return f'<a href="{escape(local)}" data-view>'
    if address.lower().startswith(WEB):
        return f'<a href="{escape(address)}" target="_blank" rel="noopener noreferrer">'
    return "<a>"


def damage(address: str) -> str:
    """Why the address of a view cannot be opened, or "" if it can."""
    try:
        read_link(address)
    except InputError as error:
        return str(error)
    return ""


def _with_links(line: str) -> str:
    alone = line.strip()
    if alone.startswith(("http://", "https://", "?")) and " " not in alone and is_link(alone):
        return f"[Show this view](<{alone}>)"

    def linked(found: re.Match[str]) -> str:
        address = _without_punctuation(found["address"] or "")
        if "](" in address or not is_view(address) or damage(address):  # A damaged one is reported later.
            return found[0]
        return f'[this view](<{address}> "{_IN_SENTENCE}"){found[0].removeprefix(address)}'

    return _ADDRESS.sub(linked, line)


def _without_punctuation(address: str) -> str:
    """An address without the marks that belong to the sentence around it."""
    while True:
        address = address.rstrip(".,;:!?*_'\"”’")
        if not address.endswith(")") or address.count(")") <= address.count("("):
            return address
        address = address[:-1]
