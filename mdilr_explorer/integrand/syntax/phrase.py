"""A piece of a formula as it was written, and ways to look through such pieces."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from mdilr_explorer.integrand.source import TextSpan

from .spelling import REDUCTIONS


@dataclass
class Phrase:
    """`operators[k]` stands between `parts[k]` and `parts[k + 1]`, and is empty where nothing does."""

    kind: str
    span: TextSpan
    text: str = ""
    parts: tuple[Phrase, ...] = ()
    operators: tuple[str, ...] = ()
    bracketed: bool = False
    depth: int = field(init=False)

    def __post_init__(self) -> None:
        self.depth = 1 + max((part.depth for part in self.parts), default=-1)


def phrases(phrase: Phrase) -> Iterator[Phrase]:
    """The phrase and all those inside it, in the order of the text."""
    pending = [phrase]
    while pending:
        yield (top := pending.pop())
        pending.extend(reversed(top.parts))


def runs_over_all_axes(phrase: Phrase) -> bool:
    """Whether the phrase is a norm or a reduction without a range, inside which a bare x is the vector."""
    is_call = phrase.kind in ("call", "bare_call") and len(phrase.parts) == 1
    return phrase.kind == "norm" or (is_call and phrase.text in (*REDUCTIONS, "norm"))


def outside_reductions(phrase: Phrase) -> Iterator[Phrase]:
    """Like `phrases`, without the inside of those that run over all the axes."""
    pending = [phrase]
    while pending:
        yield (top := pending.pop())
        if not runs_over_all_axes(top):
            pending.extend(reversed(top.parts))


def is_plain(phrase: Phrase, *kinds: str) -> bool:
    """Whether the phrase is of one of these kinds, and has no brackets around it."""
    return phrase.kind in kinds and not phrase.bracketed


def edge(phrase: Phrase, side: int) -> Phrase:
    """The piece with which a phrase starts (side 0) or ends (side -1), short of any bracket."""
    series = ("logic", "comparison", "terms", "factors", "power")
    while is_plain(phrase, *series) or (side and is_plain(phrase, "signed")):
        phrase = phrase.parts[side]
    return phrase


def unsigned(phrase: Phrase) -> Phrase:
    while is_plain(phrase, "signed"):
        phrase = phrase.parts[0]
    return phrase


def mentions_axis(phrase: Phrase) -> bool:
    return any(
        part.kind in ("variable", "subscript", "norm") or part.text in ("x", "y", "z")
        for part in phrases(phrase)
    )
