"""The grammar of formulas. It gives a `Phrase`: what was written and where, not yet what it means."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from itertools import pairwise
from typing import Any

from lark import Lark, Token, Transformer, v_args
from lark.exceptions import UnexpectedToken

from mdilr_explorer.core.errors import FormulaError
from mdilr_explorer.integrand.catalogue import catalogue
from mdilr_explorer.integrand.source import MAX_OPERATIONS_DEEP, Source, TextSpan

from .spelling import FUNCTION_NAMES, Word, words

_GRAMMAR = """
?start: comparison
?comparison: terms (COMPARE terms)*
?terms: factors (SIGN factors)*
?factors: signed (TIMES signed | power)*
?signed: power | SIGN signed
?power: atom | atom POWER signed
?atom: simple
     | OPEN comparison CLOSE -> group
     | OPEN_BAR terms CLOSE_BAR -> bars
     | FUNCTION OPEN argument (COMMA argument)* CLOSE -> call
     | FUNCTION POWER NUMBER OPEN comparison CLOSE -> raised_call
     | FUNCTION simple -> bare_call
?simple: (NUMBER | VARIABLE | NAME | NORM) -> leaf
     | SUBSCRIPT terms CLOSE -> subscript
?argument: comparison | NAME EQUALS terms RANGE terms -> span_of_index
%declare COMPARE SIGN TIMES POWER OPEN CLOSE OPEN_BAR CLOSE_BAR FUNCTION COMMA
%declare NUMBER VARIABLE NAME NORM SUBSCRIPT EQUALS RANGE
"""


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


def read(source: Source) -> Phrase:
    found = words(source)
    if not found:
        raise FormulaError("The formula is empty. Type one, such as exp(-sum(x[i]^2)).")
    parser = _parser().parse_interactive()
    at = 0
    try:
        for word in found:
            parser.feed_token(Token(word.kind, word))
            at += 1
        phrase: Phrase = parser.feed_eof()
    except UnexpectedToken:
        raise _unexpected(source, found, at) from None
    if phrase.depth > MAX_OPERATIONS_DEEP:
        raise source.too_deep(None)
    return phrase


def decimal_comma(source: Source, left: TextSpan, right: TextSpan) -> FormulaError | None:
    """The error for two numbers that only a comma parts, or None if they are something else."""
    first, second = source.quote(left), source.quote(right)
    if right.start != left.stop + 1 or not (first + second).replace(".", "").isdigit():
        return None
    return source.error(
        left.to(right),
        f"A comma inside a number is ambiguous. Write {first}.{second} for a decimal, leave it out of "
        "thousands, and put a space after a comma between arguments.",
    )


def _unexpected(source: Source, found: list[Word], at: int) -> FormulaError:
    word = found[min(at, len(found) - 1)]
    previous = found[at - 1] if at else word
    following = found[min(at + 1, len(found) - 1)]
    if previous.kind == "FUNCTION":
        return source.error(previous.span, f"Put the argument in brackets: {previous.text}(x1).")
    if any(w.kind == "FUNCTION" and p.kind == "POWER" for w, p in pairwise(found[max(at - 3, 0) : at])):
        return source.error(word.span, "Put the power after the argument: sin(x1)^2. For tan⁻¹ write atan.")
    if any(w.kind == "EQUALS" for w in found[max(at - 2, 0) : at]) or word.kind == "RANGE":
        return source.error(word.span, "A range reads sum(x[i], i=1..d), and one variable reads x[1].")
    if at == len(found):
        return source.error(word.span, "The formula ends too early. Add a value here, or remove this.")
    if word.kind == "COMMA":
        if error := decimal_comma(source, previous.span, following.span):
            return error
        unknown = next((n for n, o in pairwise(found[:at]) if n.kind == "NAME" and o.kind == "OPEN"), None)
        if unknown and len(unknown.text) > 2:
            return source.error(unknown.span, unknown_name(unknown.text))
        return source.error(word.span, "A comma belongs between arguments, as in max(x1, x2).")
    if word.kind == "EQUALS":
        return source.error(
            word.span, "Write == to compare, as in (x1 == x2), or a range: sum(x[i], i=1..d)."
        )
    if word.kind == "COMPARE" and at and previous.kind in ("NUMBER", "VARIABLE", "NAME", "CLOSE"):
        return source.error(word.span, "Put this comparison in brackets of its own: (x1 < 0.5).")
    return source.error(word.span, "A value is missing before this. Add a number, a variable or a bracket.")


# Functions that the language lacks. The nearest spelling, such as sinh for asinh, would be another function.
_REWRITES = {
    "asinh": "log(u + sqrt(u^2 + 1)) for the inverse of sinh",
    "acosh": "log(u + sqrt(u^2 - 1)) for the inverse of cosh",
    "atanh": "log((1 + u)/(1 - u))/2 for the inverse of tanh",
    "sec": "1/cos(u)",
    "csc": "1/sin(u)",
    "cot": "1/tan(u)",
    "sech": "1/cosh(u)",
    "coth": "1/tanh(u)",
    "sinc": "sin(u)/u, with pi*u in place of u for NumPy's",
    "ceil": "-floor(-u)",
    "heaviside": "(u > 0)",
    "erfinv": "norminv((1 + u)/2)/sqrt(2)",
    "cbrt": "u^(1/3)",
    "factorial": "gamma(u + 1)",
}


def unknown_name(name: str) -> str:
    shown = name[:40]
    if name in ("i", "j", "k"):
        return f"No sum or product runs over {name} here. Write sum(x[{name}], {name}=1..d)."
    if name in ("xi", "xj", "xk", "xd"):
        return f"The name {name} is unknown. Write x[{name[1]}]."
    if (rewrite := _REWRITES.get(re.sub("^arc", "a", name))) is not None:
        return f"There is no {name}. Write {rewrite}."
    close = get_close_matches(shown, [*FUNCTION_NAMES, "pi", *catalogue], n=1, cutoff=0.75)
    if close and close[0] in catalogue:
        return f"The name {shown} is unknown. Did you mean {close[0]}? A catalogue name must stand alone."
    return (
        f"The name {shown} is unknown. {f'Did you mean {close[0]}? ' if close else ''}A formula may use "
        f"x1, x2, …, d, pi, e and {', '.join(FUNCTION_NAMES[: FUNCTION_NAMES.index('norm') + 1])}."
    )


def _series(kind: str, items: tuple[Any, ...]) -> Phrase:
    parts, operators = [items[0]], []
    for before, item in pairwise(items):
        if isinstance(item, Phrase):
            parts.append(item)
            operators.append("" if isinstance(before, Phrase) else before.value.text.lstrip("."))
    return Phrase(kind, parts[0].span.to(parts[-1].span), "", tuple(parts), tuple(operators))


def _across(first: Token, last: Token) -> TextSpan:
    return TextSpan(first.value.span.start, last.value.span.stop)


@v_args(inline=True)
class _Builder(Transformer):
    """Runs while Lark parses, so no text is deep enough to make it recurse. A token's value is its `Word`."""

    def comparison(self, *items: Any) -> Phrase:
        return _series("comparison", items)

    def terms(self, *items: Any) -> Phrase:
        return _series("terms", items)

    def factors(self, *items: Any) -> Phrase:
        return _series("factors", items)

    def power(self, *items: Any) -> Phrase:
        return _series("power", items)

    def signed(self, sign: Token, value: Phrase) -> Phrase:
        return Phrase("signed", sign.value.span.to(value.span), sign.value.text, (value,))

    def leaf(self, token: Token) -> Phrase:
        return Phrase(token.type.lower(), token.value.span, token.value.text)

    def subscript(self, first: Token, index: Phrase, last: Token) -> Phrase:
        return Phrase("subscript", _across(first, last), "", (index,))

    def group(self, first: Token, inside: Phrase, last: Token) -> Phrase:
        inside.span, inside.bracketed = _across(first, last), True
        return inside

    def bars(self, first: Token, inside: Phrase, last: Token) -> Phrase:
        return Phrase("bars", _across(first, last), "", (inside,))

    def call(self, name: Token, *items: Any) -> Phrase:
        return Phrase("call", _across(name, items[-1]), name.value.text, items[1::2])

    def raised_call(self, name: Token, _: Token, exponent: Token, *items: Any) -> Phrase:
        call = self.call(name, *items)
        return Phrase("power", call.span, "", (call, self.leaf(exponent)), ("^",))

    def bare_call(self, name: Token, argument: Phrase) -> Phrase:
        return Phrase("bare_call", name.value.span.to(argument.span), name.value.text, (argument,))

    def span_of_index(self, name: Token, _: Token, first: Phrase, __: Token, last: Phrase) -> Phrase:
        return Phrase("range", name.value.span.to(last.span), name.value.text, (first, last))


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_Builder())
