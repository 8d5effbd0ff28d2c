"""The questions of a tour, as HTML. static/tour.js judges the answers.

Expect: 0.59 ± 0.01         asks for a number; the tolerance may also be a percentage

- [ ] A wrong choice
- [x] The right one         with several right ones, the reader must tick them all
"""

import re
from collections.abc import Callable
from fractions import Fraction

from markdown_it.token import Token

from mdilr_explorer.core.errors import InputError

EXPECT = re.compile(r"([*_]{0,2})Expect(?:\1:|:\1)\s*(?P<number>.*)", re.DOTALL)
_NUMBER = r"[-+]?(?:\d{1,30}/[1-9]\d{0,30}|(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,2})?)"
_EXPECTED = re.compile(rf"({_NUMBER})(?:\s*(?:±|\+/?-)\s*({_NUMBER})\s*(%?))?\.?")
_TICK = re.compile(r"\[([ xX])\]\s+")
_USUAL_TOLERANCE = Fraction(1, 100)
_CHECK = '<button type="button">Check</button><output aria-live="polite"></output>'


def number_question(expected: str) -> str:
    """Without a tolerance, a whole number must be met exactly, and any other within 1 %."""
    found = _EXPECTED.fullmatch(expected.replace("−", "-").strip())
    if not found:
        raise InputError("“Expect:” takes one number, as in 19, 1/3, 0.59 ± 0.01 or 2e-4 ± 5%, and no words.")
    value = Fraction(found[1])
    if found[2]:
        tolerance = Fraction(found[2]) * (value / 100 if found[3] else 1)
    else:
        tolerance = Fraction(0) if value.denominator == 1 else value * _USUAL_TOLERANCE
    low, high = float(value - abs(tolerance)), float(value + abs(tolerance))
    box = '<input aria-label="Your answer" placeholder="Your answer" size="12" autocomplete="off">'
    return f'<div class="mx-question" data-low="{low!r}" data-high="{high!r}">{box}{_CHECK}</div>'


def choice_question(tokens: list[Token], html: Callable[[list[Token]], str]) -> str | None:
    """The question that a list asks, or None if it is an ordinary list."""
    starts = [
        k for k, token in enumerate(tokens) if token.nesting == 1 and token.level == tokens[0].level + 1
    ]
    items = [tokens[start + 1 : closing(tokens, start)] for start in starts]
    texts = [item[1].children[0] for item in items if len(item) > 1 and item[1].children]
    ticks = [tick for text in texts if text.type == "text" and (tick := _TICK.match(text.content))]
    if not ticks:
        return None
    rights = [tick[1] != " " for tick in ticks]
    if len(ticks) < len(items) or not any(rights):
        raise InputError(
            "This list is no question yet. Start each wrong choice with [ ], and the right with [x]."
        )
    kind, labels = "radio" if sum(rights) == 1 else "checkbox", []
    for item, text, tick, is_right in zip(items, texts, ticks, rights, strict=True):
        text.content = text.content[tick.end() :]
        labels.append(
            f'<label><input type="{kind}"{" data-right" * is_right}><span>{html(item)}</span></label>'
        )
    return f'<div class="mx-question" role="group" aria-label="Your answer">{"".join(labels)}{_CHECK}</div>'


def closing(tokens: list[Token], start: int) -> int:
    """The place of the token that closes the one at `start`."""
    return next(k for k in range(start + 1, len(tokens)) if tokens[k].level == tokens[start].level)
