"""A guided tour, read from Markdown. Each heading starts a stop, and a stop's first link sets the view.

A paragraph or a quotation that starts with "Answer:" stays folded until the reader asks for it. The file is
text and links only: its HTML is shown as text, and an image as its description.
"""

import logging
import re
from dataclasses import dataclass
from functools import cache
from html import escape
from itertools import pairwise
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token

from mdilr_explorer.core.errors import FormulaError, InputError
from mdilr_explorer.core.text import decode_text

from .fields import StoredFormula
from .links import is_link, read_link
from .panel_settings import LINK_DEFAULTS
from .state import FIELDS

BUILT_IN = Path(__file__).parent.parent / "static" / "tour.md"
MAX_BYTES = 1_000_000
_ANSWER = re.compile(r"([*_]{0,2})Answer(\1[:.]|[:.]\1)\s", re.IGNORECASE)


@dataclass(frozen=True)
class Stop:
    title: str
    html: str
    link: str | None


def read_tour(path: Path) -> tuple[Stop, ...]:
    return parse_tour(_text(path))


def tour_title(path: Path) -> str:
    """The first-level heading that the file starts with, or else the file's name."""
    tokens = _markdown().parse(_text(path))
    return (_heading(tokens) if tokens and tokens[0].tag == "h1" else "") or path.stem


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"The tour {path.name} cannot be read: {error.strerror}. Check its path.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"The tour {path.name} is larger than {MAX_BYTES / 1e6:g} MB. Shorten it.")
    try:
        text = decode_text(content)
    except InputError:
        raise InputError(f"The tour {path.name} is not a text file. Save it as plain Markdown.") from None
    # A no-break space after the #, as pasted from a word processor, would turn a heading into a paragraph.
    return re.sub(r"(?m)^( {0,3}#{1,6})\xa0", r"\1 ", text.removeprefix("\ufeff"))


def parse_tour(text: str) -> tuple[Stop, ...]:
    markdown = _markdown()
    stops = [_stop(markdown, tokens) for tokens in _sections(markdown.parse(text))]
    stops = [stop for stop in stops if stop.html]
    if not any(stop.link for stop in stops):
        raise InputError(
            "The tour has no link to a view. Save it as plain Markdown, and under each heading paste a link "
            "from the app's address bar."
        )
    return tuple(stops)


def _markdown() -> MarkdownIt:
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    markdown.core.ruler.push("bare_links", _link_bare_addresses)
    markdown.add_render_rule("image", lambda _, tokens, index, *rest: escape(tokens[index].content))
    markdown.add_render_rule("link_open", _open_link)
    return markdown


def _link_bare_addresses(state: Any) -> None:
    """People paste an address as it is. One alone on its line becomes a link, with its query kept whole."""
    for token in state.tokens:
        if token.type == "inline":
            lines = [line.strip() for line in token.content.split("\n")]
            if any(map(_is_bare_link, lines)):
                text = "\n".join(f"[Show this view](<{s}>)" if _is_bare_link(s) else s for s in lines)
                token.children = state.md.inline.parse(text, state.md, state.env, [])


def _is_bare_link(line: str) -> bool:
    return line.startswith(("http://", "https://", "?")) and " " not in line and is_link(line)


def _open_link(renderer: Any, tokens: list[Token], index: int, *rest: Any) -> str:
    address = str(tokens[index].attrs["href"])
    if _is_view(address):
        # Whatever server it was copied from, it opens on this one.
        local = address[min(address.find(mark) % (len(address) + 1) for mark in "?#") :]
        return f'<a href="{escape(local)}" data-view>'
    if address.lower().startswith(("http://", "https://", "mailto:")):
        return f'<a href="{escape(address)}" target="_blank" rel="noopener noreferrer">'
    return "<a>"


def _is_view(address: str) -> bool:
    """Other sites have parameters called v or n too, so a full address must name a panel or our version."""
    parts = address.replace("?", "&").replace("#", "&").split("&")
    ours = address.startswith(("?", "#")) or any(part.startswith("panel=") for part in parts)
    versioned = any(f"v={version}" in parts for version in LINK_DEFAULTS)
    return is_link(address) and (ours or (versioned and any(part.startswith("n=") for part in parts)))


def _views(token: Token) -> list[str]:
    addresses = (str(child.attrs["href"]) for child in token.children or [] if child.type == "link_open")
    return [address for address in addresses if _is_view(address)]


def _sections(tokens: list[Token]) -> list[list[Token]]:
    """Cut at the headings or, in a file with at most a title, after each paragraph that has a view."""
    cuts = [i for i, token in enumerate(tokens) if token.type == "heading_open" and token.level == 0]
    if len(cuts) <= 1 and not any(tokens[i].tag != "h1" for i in cuts):
        tokens = [token for token in tokens if "list" not in token.type]
        for token in tokens:
            token.hidden = False
        ends = (i + 2 for i, token in enumerate(tokens) if _views(token))
        answers = _answers(tokens)
        # A stop keeps the answer that its link stands in, or that follows the link's paragraph.
        kept = (next((span.stop for span in answers if span.start <= end <= span.stop), end) for end in ends)
        cuts = sorted(set(kept))[:-1]
    return [tokens[start:stop] for start, stop in pairwise([0, *cuts, len(tokens)]) if start < stop]


def _answers(tokens: list[Token]) -> list[slice]:
    """The paragraphs and quotations that start with "Answer:", other than those within a quotation."""
    spans: list[slice] = []
    for start, token in enumerate(tokens):
        if token.type not in ("paragraph_open", "blockquote_open") or (spans and start < spans[-1].stop):
            continue
        words = tokens[start + 1 : start + 3]
        if any(word.type == "inline" and _ANSWER.match(word.content) for word in words):
            last = next(i for i in range(start + 1, len(tokens)) if tokens[i].level == token.level)
            spans.append(slice(start, last + 1))
    return spans


def _rendered(markdown: MarkdownIt, tokens: list[Token]) -> str:
    def html(part: list[Token]) -> str:
        return markdown.renderer.render(part, markdown.options, {})

    parts, done = [], 0
    for span in _answers(tokens):
        answer = tokens[span][1:-1] if tokens[span.start].type == "blockquote_open" else tokens[span]
        # The word "Answer" moves to the fold's own label.
        text = re.sub(r"(?i)(<(?:em|strong)>)?Answer[:.]?(?(1)</\w+>)[:.]?\s*", "", html(answer), count=1)
        parts += [html(tokens[done : span.start]), f"<details><summary>Answer</summary>{text}</details>"]
        done = span.stop
    return "".join([*parts, html(tokens[done:])])


def _heading(tokens: list[Token]) -> str:
    """The words of the heading that `tokens` start with."""
    return "".join(child.content for child in tokens[1].children or [])


def _stop(markdown: MarkdownIt, tokens: list[Token]) -> Stop:
    title = ""
    links = [link for token in tokens for link in _views(token)]
    if tokens[0].type == "heading_open":
        title = _heading(tokens)
        tokens = tokens[3:]
    for link in links:
        _check_link(link, title)
    html = _rendered(markdown, tokens).strip()
    return Stop(title, html or ("<p></p>" if links else ""), links[0] if links else None)


@cache  # A tour is read again whenever it is opened, and one warning is enough.
def _check_link(link: str, title: str) -> None:
    """A refused formula is only warned of, since an earlier release may have accepted its spelling."""
    subject = "A link of the tour" + (f' under "{title[:60]}"' if title else "")
    try:
        values = read_link(link)
    except InputError as error:
        raise InputError(f"{subject} cannot be opened. {error}") from None
    for name, value in values.items():
        if isinstance(value, StoredFormula):
            try:
                FIELDS[name].read(str(value))
            except FormulaError as error:
                logging.getLogger(__name__).warning("%s has a formula that is refused. %s", subject, error)
