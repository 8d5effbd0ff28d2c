"""The kinds of value that the state holds. Each reads a Python value or typed text, and writes text."""

import math
import sys
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from types import FunctionType
from typing import Any

import numpy as np
from traitlets import TraitType

from mdilr_explorer.core.errors import FormulaError, InputError
from mdilr_explorer.core.integers import format_integer, integer_text, parse_integer, parse_vector, quoted

MAX_TEXT = 10_000
# `parse_integer` suggests entries such as 10^12+1, which a field that ends below this would refuse in turn.
_EXAMPLES_FIT = 10**12


class Field(TraitType):
    """`read(write(value)) == value` for every value that `read` returns; links rely on it."""

    name: str

    def read(self, value: Any) -> Any:
        raise NotImplementedError

    def write(self, value: Any) -> str:
        return str(value)

    def refusal(self, wanted: str, value: object) -> InputError:
        return InputError(f"{self.name} must be {wanted}; got {quoted(value)}.")


class Integer(Field):
    def __init__(self, default: int, low: int, high: int) -> None:
        super().__init__(default)
        self.low, self.high = low, high

    def read(self, value: Any) -> int:
        bounds = f"from {format_integer(self.low)} to {format_integer(self.high)}"
        try:
            number = parse_integer(value, self.name)
        except InputError:
            if self.high > _EXAMPLES_FIT:
                raise
            raise self.refusal(f"a whole number {bounds}", value) from None
        if not self.low <= number <= self.high:
            raise self.refusal(bounds, number)
        return number

    def write(self, value: int) -> str:
        return integer_text(value)


class RealNumber(Field):
    def __init__(self, default: float, low: float, high: float) -> None:
        super().__init__(float(default))
        self.low, self.high = low, high

    def read(self, value: Any) -> float:
        try:
            number = (
                math.nan if isinstance(value, bool) or not isinstance(value, Real | str) else float(value)
            )
        except (ValueError, OverflowError):
            number = math.nan
        if not self.low <= number <= self.high:
            raise self.refusal(f"a number from {self.low:g} to {self.high:g}", value)
        return number

    def write(self, value: float) -> str:
        return repr(value).removesuffix(".0")


class Flag(Field):
    def read(self, value: Any) -> bool:
        word = value.lower() if isinstance(value, str) else value
        if not isinstance(word, Integral | np.bool_ | str) or word not in (0, 1, "0", "1", "false", "true"):
            raise self.refusal("True or False", value)
        return word in (1, "1", "true")

    def write(self, value: bool) -> str:
        return "true" if value else "false"


class Choice(Field):
    """One of a few words."""

    def __init__(self, default: str, options: Iterable[str]) -> None:
        super().__init__(default)
        self.options = tuple(options)

    def read(self, value: Any) -> str:
        word = str(value) if isinstance(value, Integral) and abs(int(value)) < 10**9 else value
        if not isinstance(word, str) or word not in self.options:
            raise self.refusal(f"one of {', '.join(self.options)}", value)
        return word


class Choices(Field):
    """Any of a few words, as a tuple in the order of `options`."""

    def __init__(self, default: tuple[str, ...], options: Iterable[str]) -> None:
        self.options = tuple(options)
        super().__init__(tuple(option for option in self.options if option in default))

    def read(self, value: Any) -> tuple[str, ...]:
        words = value.replace(",", " ").split() if isinstance(value, str) else value
        for word in words if isinstance(words, list | tuple | set | frozenset) else [None]:
            if not isinstance(word, str) or word not in self.options:
                raise self.refusal(f"a list out of {', '.join(self.options)}", value)
        return tuple(option for option in self.options if option in words)

    def write(self, value: tuple[str, ...]) -> str:
        return ",".join(value)


class Integers(Field):
    """A short list of positive integers, or None."""

    def __init__(self, default: tuple[int, ...] | None, longest: int, high: int) -> None:
        super().__init__(default, allow_none=True)
        self.default_value = default
        self.longest, self.high = longest, high

    def read(self, value: Any) -> tuple[int, ...] | None:
        if value is None or (isinstance(value, str) and not value.strip()):
            return None
        if isinstance(value, str):
            numbers = parse_vector(value, self.name)
        elif isinstance(value, list | tuple | range) or getattr(value, "ndim", None) == 1:
            numbers = tuple(parse_integer(entry, self.name) for entry in value[: self.longest + 1])
        else:
            raise self.refusal("a list of integers, such as (1, 7)", value)
        if not 1 <= len(numbers) <= self.longest:
            raise InputError(f"{self.name} must have from 1 to {self.longest:,} entries here.")
        for number in numbers:
            if not 1 <= number <= self.high:
                raise self.refusal(f"made of integers from 1 to {format_integer(self.high)}", number)
        return numbers

    def write(self, value: tuple[int, ...] | None) -> str:
        return "" if value is None else ", ".join(map(integer_text, value))


class Words(Field):
    """Typed text. `check` raises an InputError for text that can never be right."""

    def __init__(self, default: str, check: Callable[[str], object] | None = None) -> None:
        super().__init__(default)
        self.check = check

    def read(self, value: Any) -> str:
        if not isinstance(value, str):
            raise self.refusal("text", value)
        if len(value) > MAX_TEXT:
            raise InputError(f"{self.name} has {len(value):,} characters. Shorten it to {MAX_TEXT:,}.")
        text = value.strip().encode(errors="replace").decode()
        if self.check is not None and text != self.default_value:
            self.check(text)
        return text


class StoredFormula(str):
    """A formula from a link, which is taken unchecked.

    A link made by an earlier release may spell it in a way that has two readings, and is refused today. The
    link must still open, so that the visitor can see the formula, with its message, and correct it.
    """

    __slots__ = ()


class Formula(Words):
    """A formula or a name in the catalogue. From Python it may also be a function or a SymPy expression.

    The browser and links deliver only text, so a visitor can never supply code. Whether the integrand fits
    the dimension is for a panel to say.
    """

    def __init__(self, default: str) -> None:
        super().__init__(default, _check_formula)

    def read(self, value: Any) -> Any:
        if isinstance(value, StoredFormula) and len(value) <= MAX_TEXT:
            return value
        if isinstance(value, str):
            return super().read(value)
        from mdilr_explorer.integrand.catalogue import catalogue

        if name := next((name for name, entry in catalogue.items() if entry is value), None):
            return name
        if is_sympy(value) or callable(value):
            return value
        raise self.refusal("a formula, a catalogue entry, a SymPy expression or a Python function", value)

    def write(self, value: Any) -> str:
        if not isinstance(value, str):
            raise InputError(
                f"A link holds only text, and {self.name} is {formula_label(value)}. "
                "Type the integrand as a formula, or share the notebook."
            )
        return value


def from_link(field: Field, text: str) -> str:
    """The text of a link, ready for `field.read`. A formula that is empty or garbled is still refused."""
    if isinstance(field, Formula) and text.strip() and "\ufffd" not in text:
        try:
            field.read(text)
        except FormulaError:
            return StoredFormula(text.strip().encode(errors="replace").decode())
    return text


def is_sympy(value: object) -> bool:
    # An object cannot be SymPy's unless SymPy is loaded.
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Basic)


def formula_label(value: Any) -> str:
    """The value of a `Formula` field in words, such as "the Python function payoff"."""
    if isinstance(value, str):
        return value
    if is_sympy(value):
        return "a SymPy expression"
    return f"the Python function {name}" if (name := _function_name(value)) else "a Python function"


def formula_source(value: Any) -> str:
    """The value of a `Formula` field as Python source. An object without a name of its own is called f."""
    return repr(value) if isinstance(value, str) else _function_name(value) or "f"


def _function_name(value: Any) -> str | None:
    name = value.__name__ if isinstance(value, FunctionType) else ""
    return name if name.isidentifier() else None


def _check_formula(text: str) -> None:
    from mdilr_explorer.integrand.catalogue import catalogue
    from mdilr_explorer.integrand.syntax.parser import parse

    if text not in catalogue:
        parse(text)
