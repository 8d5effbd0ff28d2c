"""The text of a formula, its limits, and errors that point at a place in it."""

from dataclasses import dataclass
from typing import NamedTuple

from mdilr_explorer.core.errors import FormulaError

MAX_CHARACTERS = 10_000
MAX_BRACKETS = 100
# Two operations a bracket, as in 1 + x*(1 + x*(…)). Deeper trees would exhaust Python's stack.
MAX_OPERATIONS_DEEP = 2 * MAX_BRACKETS + 2
_CONTEXT = 24


class TextSpan(NamedTuple):
    start: int
    stop: int

    def to(self, last: "TextSpan") -> "TextSpan":
        return TextSpan(self.start, last.stop)


@dataclass(frozen=True)
class Source:
    text: str

    def quote(self, span: TextSpan) -> str:
        piece = _printable(self.text[span.start : span.stop])
        return piece if len(piece) <= 2 * _CONTEXT else f"{piece[:_CONTEXT]}…{piece[-_CONTEXT:]}"

    def error(self, span: TextSpan | None, message: str) -> FormulaError:
        return FormulaError(message if span is None else self.located(span, message))

    def located(self, span: TextSpan, message: str) -> str:
        """The message with its place, on one line so that it reads the same in a terminal and in the app."""
        before, after = self.text[: span.start], self.text[span.stop :]
        before = before if len(before) <= _CONTEXT else "…" + before[-_CONTEXT:]
        after = after if len(after) <= _CONTEXT else after[:_CONTEXT] + "…"
        marked = f"{_printable(before)}»{self.quote(span)}«{_printable(after)}"
        return f"{message} At character {span.start + 1}: {marked}"

    def too_deep(self, span: TextSpan | None) -> FormulaError:
        return self.error(
            span,
            f"The formula is nested too deep: the limit is {MAX_BRACKETS} brackets, with two operations in "
            "each. Write a long sum or product with sum(…) or prod(…).",
        )


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " if c.isspace() else "�" for c in text)
