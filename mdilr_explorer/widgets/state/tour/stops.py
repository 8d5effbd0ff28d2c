"""A guided tour, read from Markdown. Each heading starts a stop, and a stop's first link sets the view.

A paragraph or a quotation that starts with "Answer:" stays folded until the reader asks for it.
"""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote

from markdown_it.token import Token

from mdilr_explorer.core.errors import FormulaError, InputError
from mdilr_explorer.core.text import decode_text
from mdilr_explorer.widgets.state.fields import StoredFormula
from mdilr_explorer.widgets.state.links import read_link
from mdilr_explorer.widgets.state.state import FIELDS

from .addresses import views
from .markdown import TourMarkdown, heading_of
from .questions import closing

MAX_BYTES = 1_000_000
_ANSWER = re.compile(r"([*_]{0,2})Answer(\1[:.]|[:.]\1)(\s|$)", re.IGNORECASE)

Report = Callable[[int, str], object]


@dataclass(frozen=True)
class Stop:
    """`title_html` is the title with its formulas typeset."""

    title: str
    html: str
    link: str | None
    title_html: str


@dataclass(frozen=True)
class Tour:
    """`title` is the first-level heading that the file starts with, or else the file's name.

    `mistakes` are those that leave the tour usable. Each names the file and the line.
    """

    title: str
    stops: tuple[Stop, ...]
    mistakes: tuple[str, ...]


def with_mistakes_logged(tour: Tour) -> Tour:
    for mistake in tour.mistakes:
        logging.getLogger(__name__).warning("%s", mistake)
    return tour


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


def load_tour(path: Path) -> Tour:
    name = path.name
    mistakes: list[tuple[int, str]] = []

    def report(line: int, mistake: str) -> None:
        mistakes.append((line, mistake))

    markdown = TourMarkdown(_text(path), path.resolve().parent, report)
    tokens = markdown.tokens
    try:
        stops = tuple(stop for part in _sections(tokens) if (stop := _stop(markdown, part, report)).html)
    except InputError as error:
        raise InputError(f"{name}, {error}") from None
    if not any(stop.link for stop in stops):
        raise InputError(
            f"{name} has no link to a view. Save it as plain Markdown, and under each heading paste a link "
            "from the app's address bar."
        )
    title = heading_of(tokens[1])[0] if tokens[0].tag == "h1" else ""
    lines = (f"{name}, line {line}: {mistake}" for line, mistake in sorted(set(mistakes)))
    return Tour(title or Path(name).stem, stops, tuple(lines))


def _sections(tokens: list[Token]) -> list[list[Token]]:
    """Cut at the headings or, in a file with at most a title, after each paragraph that has a view."""
    cuts = [i for i, token in enumerate(tokens) if token.type == "heading_open" and token.level == 0]
    if len(cuts) <= 1 and not any(tokens[i].tag != "h1" for i in cuts):
        tokens = [token for token in tokens if "list" not in token.type]
        for token in tokens:
            token.hidden = False
        ends = {i + 2 for i, token in enumerate(tokens) if token.type == "inline" and views(token)}
        questions = [slice(i, i + 1) for i, token in enumerate(tokens) if token.type == "question"]
        # A stop keeps the answer that its link stands in, and the question and answer that follow the link.
        for span in sorted([*questions, *_answers(tokens)], key=lambda span: span.start):
            ends = {span.stop if span.start <= end <= span.stop else end for end in ends}
        cuts = sorted(ends)[:-1]
    return [tokens[start:stop] for start, stop in pairwise([0, *cuts, len(tokens)]) if start < stop]


def _answers(tokens: list[Token]) -> list[slice]:
    """The paragraphs and quotations that start with "Answer:", other than those within a quotation."""
    spans: list[slice] = []
    for start, token in enumerate(tokens):
        if token.type not in ("paragraph_open", "blockquote_open") or (spans and start < spans[-1].stop):
            continue
        words = tokens[start + 1 : start + 3]
        if any(word.type == "inline" and _ANSWER.match(word.content) for word in words):
            spans.append(slice(start, closing(tokens, start) + 1))
    return spans


def _rendered(markdown: TourMarkdown, tokens: list[Token], report: Report) -> str:
    html, parts, done = markdown.html, [], 0
    for span in _answers(tokens):
        answer = tokens[span][1:-1] if tokens[span.start].type == "blockquote_open" else tokens[span]
        # The word "Answer" moves to the fold's own label.
        text = re.sub(r"(?i)(<(?:em|strong)>)?Answer[:.]?(?(1)</\w+>)[:.]?\s*", "", html(answer), count=1)
        if text.strip() in ("", "<p></p>"):
            mistake = "“Answer:” folds only its own paragraph. Start each line of a longer answer with >."
            report(markdown.line(answer[0]), mistake)
        parts += [html(tokens[done : span.start]), f"<details><summary>Answer</summary>{text}</details>"]
        done = span.stop
    return "".join([*parts, html(tokens[done:])])


def _stop(markdown: TourMarkdown, tokens: list[Token], report: Report) -> Stop:
    has_heading = tokens[0].type == "heading_open"
    title, title_html = heading_of(tokens[1]) if has_heading else ("", "")
    links = [(markdown.line(token, unquote(link)), link) for token in tokens for link in views(token)]
    for line, link in links:
        _check_link(link, title, line, report)
    html = _rendered(markdown, tokens[3:] if has_heading else tokens, report).strip()
    # Earlier releases ignored an address inside a sentence, so any other link of the stop comes before it.
    marked = [link for token in tokens for link in views(token, in_sentences=False)]
    opening = next(iter([*marked, *(link for _, link in links)]), None)
    return Stop(title, html or ("<p></p>" if links else ""), opening, title_html)


def _check_link(link: str, title: str, line: int, report: Report) -> None:
    """A refused formula is only reported, since an earlier release may have accepted its spelling."""
    subject = "A link" + (f' under "{title[:60]}"' if title else "")
    try:
        values = read_link(link)
    except InputError as error:
        raise InputError(f"line {line}: {subject} cannot be opened. {error}") from None
    for name, value in values.items():
        if isinstance(value, StoredFormula):
            try:
                FIELDS[name].read(str(value))
            except FormulaError as error:
                report(line, f"{subject} has a formula that is refused. {error}")
