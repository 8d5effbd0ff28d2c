"""Matches the brackets of a formula. A bar may open an absolute value, close one, or mean "or"."""

from mdilr_explorer.integrand.source import MAX_BRACKETS, Source

from .spelling import Word

_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}
_ENDS_A_VALUE = ("NUMBER", "VARIABLE", "NAME", "NORM", "CLOSE", "CLOSE_BAR")
_OPENS = ("OPEN", "SUBSCRIPT")


def match_brackets(source: Source, words: list[Word]) -> list[Word]:
    """The words, with each BAR turned into an OPEN_BAR, a CLOSE_BAR or the LOGIC word "or"."""
    found: list[Word] = []
    unclosed: list[Word] = []
    has_comparison = any(word.kind == "COMPARE" for word in words)
    at = 0
    while at < len(words):
        word, at = words[at], at + 1
        if word.kind == "BAR":
            after_value = bool(found) and found[-1].kind in _ENDS_A_VALUE
            rest = at + 1 if at < len(words) and words[at].kind == "BAR" else at
            if after_value and unclosed and unclosed[-1].text == "|":
                word = word._replace(kind="CLOSE_BAR")
            elif after_value and has_comparison and _joins_conditions(found, words[rest:]):
                word, at = Word("LOGIC", "or", word.span.to(words[rest - 1].span)), rest
            else:
                word = word._replace(kind="OPEN_BAR")
        if word.kind in (*_OPENS, "OPEN_BAR"):
            if len(unclosed) >= MAX_BRACKETS + (word.kind == "SUBSCRIPT"):
                raise source.too_deep(word.span)
            unclosed.append(word)
        elif word.kind in ("CLOSE", "CLOSE_BAR"):
            if not unclosed:
                raise source.error(word.span, "This bracket closes nothing. Remove it, or open one earlier.")
            if (closer := _CLOSERS[unclosed.pop().text[-1]]) != word.text:
                raise source.error(word.span, f"The brackets do not match. Write {closer} first.")
        found.append(word)
    if unclosed:
        last = unclosed[-1]
        raise source.error(last.span, f"This bracket is never closed. Add {_CLOSERS[last.text[-1]]}.")
    return found


def _joins_conditions(before: list[Word], after: list[Word]) -> bool:
    return _is_condition(after, _OPENS, ("CLOSE",)) and _is_condition(before[::-1], ("CLOSE",), _OPENS)


def _is_condition(words: list[Word], inwards: tuple[str, ...], outwards: tuple[str, ...]) -> bool:
    """Whether the words on one side of a bar, nearest first, compare, or start with a bracket that does."""
    depth, in_first_bracket = 0, bool(words) and words[0].kind in ("OPEN", "CLOSE")
    for word in words:
        depth += (word.kind in inwards) - (word.kind in outwards)
        if depth < 0 or (depth == 0 and word.kind in ("BAR", "COMMA", "LOGIC")):
            break
        if word.kind == "COMPARE" and (depth == 0 or in_first_bracket):
            return True
        in_first_bracket = in_first_bracket and depth > 0
    return False
