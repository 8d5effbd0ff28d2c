r"""The markup of the app's own sentences: italic variables, and terms that show their definition.

    $n^(1/d)$, $x_1$        Single letters are italic. ^ and _ take a number, a letter or a bracket.
    [[ghost]], [[ghosts]]   A term of glossary.py, in any case and also in the plural.
    [[its grid|grid]]       Other words for a term.
    **3 years**             Bold.
    \$, \[, \*              The sign itself.

Everything else is escaped, so markup can never add HTML to the page. Pass what a user typed through
`verbatim` before putting it into a marked sentence.
"""

import re
from functools import lru_cache
from html import escape, unescape

from mdilr_explorer.widgets.state.glossary import definition_of

_MARK = re.compile(
    r"\\(?P<sign>[$*\[\\])|\$(?P<math>[^$]+)\$|\[\[(?P<term>[^\[\]]+)\]\]|\*\*(?P<bold>[^*]+)\*\*"
)
_MATH_PART = re.compile(
    r"(?P<script>[\^_])(?:\((?P<bracket>[^()]*)\)|(?P<atom>[-−]?\d+(?:\.\d+)?|\w))|(?P<word>[^\W\d_²³]+)|.",
    re.DOTALL,
)


def verbatim(text: str) -> str:
    """Markup that shows `text` exactly as it is."""
    return re.sub(r"[$*\[\\]", r"\\\g<0>", text)


@lru_cache(maxsize=512)
def to_html(markup: str, *, define: bool = True) -> str:
    """Safe HTML for `markup`. Without `define`, a term is only its words."""
    parts, end = [], 0
    for mark in _MARK.finditer(markup):
        parts.append(escape(markup[end : mark.start()]))
        end = mark.end()
        if mark["sign"]:
            parts.append(mark["sign"])
        elif mark["math"]:
            parts.append(f'<span class="mx-inline">{_math_html(mark["math"])}</span>')
        elif mark["bold"]:
            parts.append(f"<b>{to_html(mark['bold'], define=define)}</b>")
        else:
            parts.append(_term_html(mark["term"], define=define) or escape(mark[0]))
    return "".join(parts) + escape(markup[end:])


@lru_cache(maxsize=512)
def to_plain(markup: str) -> str:
    """The words of `markup` without the marks, for a menu, a screen reader or a file."""
    return unescape(re.sub(r"<[^>]*>", "", to_html(markup, define=False)))


def with_terms(html: str) -> str:
    """Safe HTML, such as a tour's, with each known [[term]] defined. Code, links and TeX stay."""

    def defined(found: re.Match[str]) -> str:
        return (found["term"] and _term_html(unescape(found["term"]))) or found[0]

    return re.sub(r"(?s)<(code|a|math)\b.*?</\1>|<[^>]*>|\[\[(?P<term>[^\[\]<>]+)\]\]", defined, html)


def _term_html(reference: str, *, define: bool = True) -> str | None:
    """The HTML for the inside of [[…]], or None if the glossary has no such term."""
    words, definition = reference.partition("|")[0], definition_of(reference)
    if definition is None:
        return None
    if not define:
        return to_html(words)
    attributes = f'class="mx-term" tabindex="0" data-definition="{escape(to_html(definition))}"'
    return f"<span {attributes}>{to_html(words)}</span>"


def _math_html(source: str) -> str:
    return "".join(map(_math_part_html, _MATH_PART.finditer(source)))


def _math_part_html(part: re.Match[str]) -> str:
    if part["script"]:
        tag = "sup" if part["script"] == "^" else "sub"
        opening, closing = ("", "") if part["atom"] else ("(", ")")
        inner = _math_html(part["atom"] or part["bracket"])
        return f"<{tag}>{_unseen(part['script'] + opening)}{inner}{_unseen(closing)}</{tag}>"
    if part["word"] and len(part["word"]) == 1:
        return f"<var>{part['word']}</var>"
    return escape(part[0])


def _unseen(signs: str) -> str:
    """The signs of a power stay in the page at size 0, so that 10^3 is not copied as 103."""
    return f'<span class="mx-sign">{signs}</span>' if signs else ""
