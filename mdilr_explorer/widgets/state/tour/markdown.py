"""The Markdown of a tour: CommonMark with tables, TeX, images from the tour's folder, and questions.

HTML in the file is shown as text. A mistake that leaves the tour usable, such as TeX that cannot be typeset,
is reported with its line and shown as it was typed: tours that an earlier release accepted must keep opening.
"""

import re
from base64 import b64encode
from collections.abc import Callable
from html import escape, unescape
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock
from markdown_it.rules_inline import StateInline
from markdown_it.token import Token
from math_core import LatexError, LatexToMathML

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.widgets.state.glossary import definition_of

from .addresses import WEB, addresses_in, damage, is_view, link_pasted_addresses, opening_tag
from .questions import EXPECT, choice_question, closing, number_question

MAX_IMAGE_BYTES = 10_000_000
_MAX_TEX = 6000
# A formula holds no dollar sign, no code and no link.
_TEX = r"(?:\\.|(?!\]\((?:[?#]|http))[^$\\`])+"
# Pandoc's rule: no space inside either single dollar sign, and no digit after the second. Prices stay text.
_MATH = re.compile(rf"\$\$(?P<display>{_TEX})\$\$|\$(?!\s)(?P<inline>{_TEX})(?<!\s)\$(?!\d)", re.DOTALL)
_STARTS_PARAGRAPH = re.compile(r"[*_]{0,2}(Answer|Expect)[*_]{0,2}:")
# An image is known by its content, so no other file of the folder can be shown by giving it a new name.
_IMAGE_TYPES = {
    "png": rb"\x89PNG",
    "jpeg": rb"\xff\xd8\xff",
    "gif": rb"GIF8",
    "webp": rb"RIFF....WEBP",
    "svg+xml": rb"(\xef\xbb\xbf)?\s*(<[?!].{0,2000})?<svg",
}
# What stays in the running text only by mistake, and the remedy.
_LEFT_OVER = {
    r"\$\$": "has no partner. Close the formula with $$, and leave no empty line inside it.",
    r"\\[A-Za-z]{2,}": "is outside a formula. Put TeX between dollar signs, with no space inside them.",
    r"\]\((?:[?#]|http|[^()]*\.\w{3,4}\))\S*": "makes no link. Put an address with spaces between < and >.",
    r"^#{2,6}[^\s#]+": "is no heading. Put a space after the # signs.",
}


class TourMarkdown:
    """Parses and renders one tour. `report` gets each mistake. Images are read from `folder`."""

    def __init__(self, text: str, folder: Path, report: Callable[[int, str], object]) -> None:
        self._lines, self._folder, self._report = re.split(r"\r\n?|\n", text), folder, report
        self._typesetter = LatexToMathML(fancy_error=False, global_group=True)  # \newcommand holds on
        self._image_bytes = 0
        self._markdown = markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
        interrupts: Any = {"alt": ["paragraph", "blockquote"]}
        markdown.block.ruler.before("lheading", "answers", _starts_paragraph, interrupts)
        markdown.block.ruler.before("lheading", "displays", _keep_display_whole, {"alt": ["paragraph"]})
        markdown.core.ruler.before("inline", "pasted_addresses", link_pasted_addresses)
        markdown.inline.ruler.before("escape", "math", _math)
        markdown.add_render_rule("link_open", opening_tag)
        markdown.add_render_rule("text", _text_with_play_buttons)
        for kind in ("math", "image", "question"):
            markdown.add_render_rule(kind, lambda _, tokens, index, *rest: tokens[index].meta["html"])
        self.tokens = markdown.parse(text)
        for block in self.tokens:
            self._finish(block)
        self._make_questions()

    def html(self, tokens: list[Token]) -> str:
        return str(self._markdown.renderer.render(tokens, self._markdown.options, {}))

    def line(self, block: Token, words: str = "") -> int:
        """The number of the line of `block` that holds the start of `words`, or else of its first."""
        first, end = block.map or (0, len(self._lines))
        start = words.strip().partition("\n")[0]
        return 1 + next((k for k, line in enumerate(self._lines[first:end], first) if start in line), first)

    def _finish(self, block: Token) -> None:
        """Typeset the block's formulas, read its images, and report its mistakes."""

        def report(words: str, fault: str) -> None:
            self._report(self.line(block, words), f"“{' '.join(words.split())[:60]}” {fault}")

        if block.type in ("code_block", "fence") and block.info == "":
            for address in addresses_in(block.content.replace("](", " ")):
                report(address, "is set as code, so it opens no view. Check the indent, and any ``` above.")
        for child in block.children or []:
            address = unquote(str(child.attrs.get("href") or child.attrs.get("src") or ""))
            try:
                if child.type == "math":
                    child.meta["html"] = self._formula(child.content, is_display=child.markup == "$$")
                elif child.type == "image":
                    child.meta["html"] = f'<img src="{self._image(address)}" alt="{escape(child.content)}">'
            except InputError as error:
                report(address or child.content, str(error))
                child.meta["html"] = escape(f"{child.markup}{child.content}{child.markup}")
            if child.type == "link_open" and not (is_view(address) or address.lower().startswith(WEB)):
                report(address, "is neither a view nor a web address, so the link does nothing.")
            elif child.type == "text":
                for pasted in filter(damage, addresses_in(child.content)):
                    report(pasted, f"cannot be opened, so it stays text. {damage(pasted)}")
                for term in re.finditer(r"\[\[([^\W\d][^\[\]]*)\]\]", child.content):
                    if definition_of(term[1]) is None:
                        report(term[0], "is not in the glossary, so its brackets stay. Remove them.")
                for pattern, fault in _LEFT_OVER.items():
                    if left := re.search(pattern, child.content):
                        report(left[0], fault)

    def _formula(self, tex: str, *, is_display: bool) -> str:
        if len(tex) > _MAX_TEX:
            raise InputError(f"cannot be typeset: it has over {_MAX_TEX:,} characters. Split it.")
        try:
            mathml = self._typesetter.convert_with_global_state(tex, displaystyle=is_display)
        except LatexError as error:
            raise InputError(f"cannot be typeset. {str(error).partition(': ')[2]}") from None
        return f'<span class="mx-display">{mathml}</span>' if is_display else mathml

    def _image(self, name: str) -> str:
        """The image as an address that holds its data."""
        content = _read_inside(self._folder, name, MAX_IMAGE_BYTES + 1 - self._image_bytes)
        kind = next((kind for kind, start in _IMAGE_TYPES.items() if re.match(start, content, re.DOTALL)), "")
        if self._image_bytes + len(content) > MAX_IMAGE_BYTES:
            raise InputError(f"is not shown: a tour's images may take {MAX_IMAGE_BYTES // 10**6} MB in all.")
        if not kind:
            raise InputError("is not shown: it is no PNG, JPEG, GIF, WebP or SVG image.")
        self._image_bytes += len(content)
        return f"data:image/{kind};base64,{b64encode(content).decode()}"

    def _make_questions(self) -> None:
        """Put one token in place of each paragraph or list that asks for an answer."""
        for start in reversed(range(len(self.tokens))):
            token, html = self.tokens[start], None
            if token.type not in ("paragraph_open", "bullet_list_open", "ordered_list_open"):
                continue
            span = slice(start, closing(self.tokens, start) + 1)
            try:
                if token.type != "paragraph_open":
                    html = choice_question(self.tokens[span], self.html)
                elif expected := EXPECT.match(self.tokens[start + 1].content):
                    html = number_question(expected["number"])
            except InputError as error:
                self._report(self.line(token), str(error))
            if html:
                children = [child for part in self.tokens[span] for child in part.children or []]
                question = token.copy(type="question", nesting=0, children=children, meta={"html": html})
                self.tokens[span] = [question]


def heading_of(inline: Token) -> tuple[str, str]:
    """A heading as plain text, and as HTML with its formulas."""
    parts = (c.meta["html"] if c.type == "math" else escape(c.content) for c in inline.children or [])
    html = "".join(parts)
    return unescape(re.sub(r"<[^>]*>", "", html)), html


def _read_inside(folder: Path, name: str, most_bytes: int) -> bytes:
    outside = InputError("is not shown: an image must be a file in the tour's own folder, or below it.")
    if re.match(r"[A-Za-z][\w+.-]*:|[/\\]{2}", name):
        raise outside
    try:
        path = (folder / name).resolve()  # This follows symbolic links.
        if not path.is_relative_to(folder.resolve()):
            raise outside
        if not path.is_file():
            raise InputError("is not shown: the tour's folder has no such file.")
        with path.open("rb") as file:
            return file.read(most_bytes)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError):  # RuntimeError is a loop of symbolic links.
        raise InputError("is not shown: it cannot be read.") from None


def _line_of(state: StateBlock, line: int) -> str:
    return state.src[state.bMarks[line] + state.tShift[line] : state.eMarks[line]]


def _starts_paragraph(state: StateBlock, line: int, end: int, is_probe: bool) -> bool:
    """An answer needs no empty line above it. The parser probes each line for the end of a paragraph."""
    return is_probe and bool(_STARTS_PARAGRAPH.match(_line_of(state, line)))


def _keep_display_whole(state: StateBlock, line: int, end: int, is_probe: bool) -> bool:
    """Count the further lines of a $$ formula as indented, so that a + there starts no list."""
    if _line_of(state, line).count("$$") % 2:
        last = next((k for k in range(line + 1, end) if state.isEmpty(k) or "$$" in _line_of(state, k)), end)
        if last < end and not state.isEmpty(last):
            state.sCount[line + 1 : last + 1] = [state.blkIndent + 4] * (last - line)
    return False


def _math(state: StateInline, is_probe: bool) -> bool:
    found = _MATH.match(state.src, state.pos, state.posMax)
    if found:
        if not is_probe:
            token = state.push("math", "", 0)
            token.content, token.markup = (
                (found["display"], "$$") if found["display"] else (found["inline"], "$")
            )
        state.pos = found.end()
    return bool(found)


def _text_with_play_buttons(renderer: Any, tokens: list[Token], index: int, *rest: Any) -> str:
    """A ▶ in the text starts the panel's animation, whose own button may be off the screen."""
    html = escape(tokens[index].content, quote=False)
    return re.sub(
        "▶\ufe0f?", '<button type="button" class="mx-play" title="Play the animation">▶</button>', html
    )
