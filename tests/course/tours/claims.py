"""Checks that a shipped tour states no number that a test has not recomputed.

A tour's test module has a function for each stop, which yields *claims*: pieces of the stop's Markdown, with
their numbers filled in from a computation. It gets the settings of the stop's first link. Once the claims and
the links' addresses are struck out, the stop may hold no number but 0, 1 and 2, and a right choice must have
been claimed too.
"""

import re
from types import SimpleNamespace

from mdilr_explorer.widgets.state.links import read_link
from mdilr_explorer.widgets.state.tour import COURSE, load_tour


def check_stop(name, title, claims):
    path = COURSE / f"{name}.md"
    stop = next(stop for stop in load_tour(path).stops if stop.title == title)
    source = path.read_text(encoding="utf-8").partition(f"\n## {title}\n")[2].partition("\n## ")[0]
    text = " ".join(re.sub(r"\]\(\?\S*v=\d+\)", "]", source).split())
    for claim in claims(SimpleNamespace(**read_link(stop.link))):
        # A claim that ends in 4 must not pass for one that ends in 42 or 4.2.
        text, count = re.subn(rf"(?<![\d.]){re.escape(claim)}(?!\.?\d)", " ", text)
        assert count, f"The stop does not say {claim!r}."
    unchecked = [
        found for found in re.findall(r"\d+(?:\.\d+)?|Expect|\[x\]", text) if found not in ("0", "1", "2")
    ]
    assert not unchecked, f"No claim covers {unchecked} in: {text}"


def stop(title, claims_by_title):
    """Registers the claims of the stop called `title`."""
    return lambda claims: claims_by_title.setdefault(title, claims)
