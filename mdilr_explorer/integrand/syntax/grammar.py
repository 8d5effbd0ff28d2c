"""The grammar of formulas. It gives a `Phrase`: what was written and where, not yet what it means."""

from __future__ import annotations

from functools import cache
from itertools import pairwise
from typing import Any

from lark import Lark, Token, Transformer, v_args
from lark.exceptions import UnexpectedToken

from mdilr_explorer.core.errors import FormulaError
from mdilr_explorer.integrand.source import MAX_OPERATIONS_DEEP, Source, TextSpan

from .advice import unknown_name
from .brackets import match_brackets
from .phrase import Phrase, is_plain, outside_reductions
from .spelling import FUNCTION_NAMES, Word

_GRAMMAR = """
?start: logic
?logic: comparison (LOGIC comparison)*
?comparison: terms (COMPARE terms)*
?terms: factors (SIGN factors)*
?factors: signed (TIMES signed | power)*
?signed: power | SIGN signed
?power: atom | atom POWER signed
?atom: simple
     | OPEN logic CLOSE -> group
     | OPEN_BAR terms CLOSE_BAR -> bars
     | FUNCTION OPEN argument (COMMA argument)* CLOSE -> call
     | FUNCTION POWER NUMBER OPEN logic CLOSE -> raised_call
     | FUNCTION simple -> bare_call
?simple: (NUMBER | VARIABLE | NAME | NORM) -> leaf
     | SUBSCRIPT terms CLOSE -> subscript
?argument: logic | NAME EQUALS terms RANGE terms -> span_of_index
%declare LOGIC COMPARE SIGN TIMES POWER OPEN CLOSE OPEN_BAR CLOSE_BAR FUNCTION COMMA
%declare NUMBER VARIABLE NAME NORM SUBSCRIPT EQUALS RANGE
"""
_PYTHON_WORDS = {
    "for": "A formula has no loops. Axes count from 1, and a range includes both ends: sum(x[i], i=1..d).",
    "axis": "Leave axis out: sum(x) runs over all the axes, and a range reads sum(x[i], i=1..d).",
}


def read(source: Source, words: list[Word]) -> Phrase:
    found = match_brackets(source, words)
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
    decimal = "a point" if "." in first + second else f"{first}.{second}"
    return source.error(
        left.to(right),
        f"A comma inside a number is ambiguous. Write {decimal} for a decimal, leave it out of "
        "thousands, and put a space after a comma between arguments.",
    )


def _unexpected(source: Source, found: list[Word], at: int) -> FormulaError:
    word = found[min(at, len(found) - 1)]
    previous = found[at - 1] if at else word
    following = found[min(at + 1, len(found) - 1)]
    if foreign := next((w for w in found[: at + 1] if w.kind == "NAME" and w.text in _PYTHON_WORDS), None):
        return source.error(foreign.span, _PYTHON_WORDS[foreign.text])
    if previous.kind == "SUBSCRIPT" and word.kind == "RANGE":
        return source.error(word.span, "A formula has no slices. Axes count from 1: write x1 for x[:, 0].")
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
            return source.error(unknown.span, unknown_name(unknown.text, FUNCTION_NAMES))
        return source.error(word.span, "A comma belongs between arguments, as in max(x1, x2).")
    if word.kind == "EQUALS":
        return source.error(
            word.span, "Write == to compare, as in (x1 == x2), or a range: sum(x[i], i=1..d)."
        )
    if word.kind == "COMPARE" and at and previous.kind in ("NUMBER", "VARIABLE", "NAME", "CLOSE"):
        return source.error(word.span, "Put this comparison in brackets of its own: (x1 < 0.5).")
    return source.error(word.span, "A value is missing before this. Add a number, a variable or a bracket.")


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

    def logic(self, *items: Any) -> Phrase:
        return _series("logic", items)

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
        """Double bars around the vector x are its norm. Around a number they are its absolute value."""
        span = _across(first, last)
        if is_plain(inside, "bars"):
            letters = {part.text for part in outside_reductions(inside)} & {"x", "y", "z"}
            if letters == {"x"}:
                return Phrase("call", span, "norm", inside.parts)
        return Phrase("bars", span, "", (inside,))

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
