"""The README and the docs: their links, and their examples, run as a reader would run them."""

import re
import shlex
import shutil
from contextlib import chdir
from itertools import dropwhile, takewhile
from pathlib import Path
from unittest.mock import patch

from markdown_it import MarkdownIt

from mdilr_explorer import cli
from mdilr_explorer.widgets.explorer import View
from mdilr_explorer.widgets.state.tour import BUILT_IN

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def _tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def links(page):
    """The addresses of its links and images."""
    found = []
    for token in (each for block in _tokens(page) for each in block.children or [block]):
        found += [token.attrs[name] for name in ("href", "src") if name in token.attrs]
        if token.type.startswith("html"):
            found += re.findall(r'(?:href|src)="(.*?)"', token.content)
    return found


def anchors(page):
    """The names that GitHub gives to its headings."""
    tokens = _tokens(page)
    headings = [tokens[i + 1].children for i, token in enumerate(tokens) if token.type == "heading_open"]
    titles = ["".join(part.content for part in heading).lower() for heading in headings]
    return {re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles}


def commands(block):
    """The arguments of each `mdilr-explorer` line, up to a pipe or a redirection."""
    for line in block.replace("\\\n", " ").splitlines():
        if "mdilr-explorer" not in line:
            continue
        lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        words = list(dropwhile(re.compile(r"\$$|\w+=").match, lexer))
        if words and Path(words[0]).name == "mdilr-explorer":
            assert not any(re.fullmatch(r"[()]+", word) for word in words), f"A shell needs quotes: {line}"
            yield list(takewhile(lambda word: word not in ("|", ">", ">>", "&", "&&", ";"), words[1:]))


def _parse(words):
    is_bare = not words or words[0].startswith("-")
    cli._parser().parse_args(["serve"] * is_bare + words)


def _run_command(words):
    """A server's options are checked, but it is not started, and no cluster is called."""
    if any(word.startswith("--scheduler") for word in words):
        _parse(words)
        return
    if "--tour" in words and not (tour := Path(words[words.index("--tour") + 1])).exists():
        shutil.copy(BUILT_IN, tour.name)  # in place of the reader's own
    with patch("mdilr_explorer.serve.server.serve"):
        try:
            status = cli.main(words)
        except SystemExit as exit_:
            status = exit_.code
    assert status == 0, f"mdilr-explorer {shlex.join(words)}"


def run_examples(page, folder):
    """In order, and in one namespace. Blocks marked `py`, `console` or `text` are only parsed."""
    namespace = {"__name__": "__main__"}
    with chdir(folder):
        for block in (token for token in _tokens(page) if token.type == "fence"):
            language = block.info.strip()
            if language in ("python", "py"):
                # The blank lines make a traceback name the page's own line.
                code = compile("\n" * (block.map[0] + 1) + block.content, page, "exec")
                if language == "python":
                    exec(code, namespace)  # noqa: S102
            elif language in ("sh", "bash", "shell"):
                for words in commands(block.content):
                    _run_command(words)
            elif language in ("console", "text"):
                for words in commands(re.sub(r".*\[-.*", "", block.content)):  # but for synopses
                    _parse(words)
    for widget in namespace.values():
        if isinstance(widget, View):
            widget.close()
