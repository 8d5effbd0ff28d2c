"""Integers as people type and read them, at any size.

Python refuses `str()`, `repr()` and f-strings of an integer over 4,300 digits, so every message about n or z
goes through `format_integer`.
"""

import math
import operator
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any, TypeGuard

from .errors import InputError, TooCostlyError

MAX_DIMENSION = 100_000
MAX_TYPED_BITS = 2**20
_MAX_NESTING = 20
_MAX_OPERATIONS = 50
_EXAMPLES = "such as 1021, 2^20, 10^12+1 or 1e6"
_SIGNS = str.maketrans("−–·×⋅\u00a0\u2009\u202f", "--***   ")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_TOKEN = re.compile(
    r"\s*([1-9]\d{0,2}(?:(?:,\d{3})+|(?: \d{3})+|(?:_\d{3})+)(?![\d.])"
    r"|\d+(?:\.\d*)?(?:[eE]\+?\d{1,9})?|[-+*^()])"
)


def quoted(value: object) -> str:
    """The `repr` of a user's input, cut short enough to stand in an error message."""
    if isinstance(value, int) and not isinstance(value, bool):
        return format_integer(value)
    try:
        text = repr(value)
    except ValueError:  # It holds an integer that Python will not print.
        return f"a {type(value).__name__}"
    return text if len(text) <= 40 else f"{text[:38]}…"


def has_items(value: object) -> TypeGuard[Iterable[Any]]:
    """Whether a user's input lists several things. Text does not, nor does an array without dimensions."""
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) != 0


def parse_integer(
    value: object, name: str = "n", *, least: int | None = None, most: int | None = None
) -> int:
    """An int from an integer, a whole float below 2^53, or text such as `10^12+1`, `1e6` or `1,000,001`.

    Anything else, or a number outside `least`…`most`, raises an `InputError` that calls the value `name`.
    """
    number = _Expression(value, name).read() if isinstance(value, str) else _whole(value, name)
    if least is not None and number < least:
        raise InputError(f"{name} must be at least {format_integer(least)}; got {format_integer(number)}.")
    if most is not None and number > most:
        raise InputError(f"{name} must be at most {format_integer(most)}; got {format_integer(number)}.")
    return number


def checked_dimension(d: object) -> int:
    """The dimension d as an int from 1 to `MAX_DIMENSION`, given in any form that `parse_integer` reads."""
    return parse_integer(d, "d", least=1, most=MAX_DIMENSION)


def _whole(value: Any, name: str) -> int:
    if isinstance(value, float) and value.is_integer():
        if abs(value) > 2**53:
            raise InputError(
                f"{name} = {value:g} is a float, which is not exact at this size. "
                "Give an integer, such as 10**30, or text, such as '1e30'."
            )
        return int(value)
    if not isinstance(value, bool):
        try:
            return int(operator.index(value))
        except TypeError:
            pass
    raise InputError(f"{name} must be a whole number, {_EXAMPLES}; got {quoted(value)}.")


class _Expression:
    """A parser for integer expressions with +, −, * and ^. It checks a result's size before computing it."""

    def __init__(self, text: str, name: str) -> None:
        self._text, self._name = text, name
        self._tokens: list[str] = []

    def read(self) -> int:
        if len(self._text) > MAX_TYPED_BITS:
            raise self._too_large()
        text = self._text.translate(_SIGNS).replace("**", "^").strip()
        text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text)
        position = 0
        while position < len(text):
            token = _TOKEN.match(text, position)
            if token is None or len(self._tokens) > 2 * _MAX_OPERATIONS:
                raise self._unreadable()
            self._tokens.append(token[1])
            position = token.end()
        self._tokens.reverse()
        value = self._sum(0)
        if self._tokens:
            raise self._unreadable()
        return value

    def _take(self, *signs: str) -> str | None:
        return self._tokens.pop() if self._tokens and self._tokens[-1] in signs else None

    def _sum(self, depth: int) -> int:
        sign = self._take("+", "-") or "+"
        total = self._product(depth) * (-1 if sign == "-" else 1)
        while following := self._take("+", "-"):
            total += self._product(depth) * (-1 if following == "-" else 1)
        return total

    def _product(self, depth: int) -> int:
        value = self._power(depth)
        while self._take("*"):
            factor = self._power(depth)
            self._check_size(value.bit_length() + factor.bit_length())
            value *= factor
        return value

    def _power(self, depth: int) -> int:
        base = self._atom(depth)
        if not self._take("^"):
            return base
        exponent = self._power(depth + 1)
        if exponent < 0:
            raise self._unreadable()
        if abs(base) <= 1:
            return int(base ** min(exponent, 2 + exponent % 2))
        self._check_size(min(exponent, 2 * MAX_TYPED_BITS) * math.log2(abs(base)))
        return int(base**exponent)

    def _atom(self, depth: int) -> int:
        if depth > _MAX_NESTING or not self._tokens:
            raise self._unreadable()
        if self._take("("):
            value = self._sum(depth + 1)
            if not self._take(")"):
                raise self._unreadable()
            return value
        return self._number(self._tokens.pop())

    def _number(self, token: str) -> int:
        if not token[0].isdigit():
            raise self._unreadable()
        if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", token):
            raise InputError(
                f"{self._name} = {token} is ambiguous: a point can mark decimals or thousands. "
                "Type the whole number without it."
            )
        number = Decimal(re.sub("[, _]", "", token))
        self._check_size(number.adjusted() * math.log2(10))
        _, digits, exponent = number.as_tuple()
        whole, rest = divmod(
            int(Decimal((0, digits, 0))) * 10 ** max(int(exponent), 0), 10 ** max(-int(exponent), 0)
        )
        if rest:
            raise self._unreadable()
        return int(whole)

    def _check_size(self, bits: float) -> None:
        if bits > MAX_TYPED_BITS:
            raise self._too_large()

    def _too_large(self) -> InputError:
        digits = int(MAX_TYPED_BITS * math.log10(2))
        return TooCostlyError(f"{self._name} is too large. Type a number of at most {digits:,} digits.")

    def _unreadable(self) -> InputError:
        return InputError(f"{self._name} must be a whole number, {_EXAMPLES}; got {quoted(self._text)}.")


def parse_vector(text: str, name: str = "z") -> tuple[int, ...]:
    """Integers between commas, semicolons or spaces, in brackets or not: `(1, 7, 7^2)`."""
    body = re.sub(r"^[A-Za-z]\w{0,20}\s*=\s*", "", text.translate(_SIGNS).strip())
    if body[:1] + body[-1:] in ("()", "[]", "{}"):
        body = body[1:-1]
    body = " ".join(body.split()).strip(",; ")
    if not body:
        raise InputError(f"{name} is empty. Type its components, such as 1, 7, 49.")
    # A space beside a binary operator belongs to one component; any other space separates two.
    body = re.sub(r" ?(\*\*|[*^]) ?| ([-+]) ", lambda sign: sign[1] or sign[2], body)
    components, bits = [], 0
    for place, part in enumerate(re.split(r" ?[,;] ?| ", body), start=1):
        if re.fullmatch(r"0\d\d", part):
            raise InputError(
                f"Component {place} of {name} is {part}. Commas separate components here, "
                "so write numbers without thousands separators."
            )
        components.append(parse_integer(part, f"Component {place} of {name}"))
        bits += components[-1].bit_length()
        if bits > 16 * MAX_TYPED_BITS:
            raise TooCostlyError(f"{name} is too large to type. Give a Korobov parameter a instead.")
    return tuple(components)


def integer_root(n: int, d: int) -> int:
    """The greatest a with a^d ≤ n."""
    if n < 2 or d == 1:
        return n
    # Newton's iteration falls to the root from any start above it, and quickly from one this close.
    bits = math.log2(n) / d
    shift = max(int(bits) - 40, 0)
    root = (int(2 ** (bits - shift) * (1 + 1e-8)) + 1) << shift
    while (lower := ((d - 1) * root + n // root ** (d - 1)) // d) < root:
        root = lower
    return root


def format_integer(n: int) -> str:
    """An integer, shortened for people: `1,021`, `20^1000`, `10^1000 + 1`, `11·10^999` or `≈3.1e4571`."""
    n = int(n)
    if n < 0:
        text = format_integer(-n)
        return f"−({text})" if " " in text else f"−{text}".replace("−≈", "≈−")
    if power := _power_form(n):
        return power
    if n < 10**18:
        return f"{n:,}"
    exponent, fraction = divmod(math.log10(n), 1)
    mantissa, carry = f"{10**fraction:.1e}".split("e")
    return f"≈{mantissa}e{int(exponent) + int(carry)}"


def integer_text(n: int) -> str:
    """An integer as exact ASCII text, such as `10^1000+1`, which `parse_integer` reads back."""
    n = int(n)
    power = _power_form(n)
    return power.replace(" ", "").replace("·", "*").replace("−", "-") if power else decimal_text(n)


def decimal_text(n: int) -> str:
    """All decimal digits of an integer, even past the 4,300 at which `str` refuses."""
    return str(Decimal(n))


def format_vector(components: Sequence[int], most: int = 6, separator: str = ", ") -> str:
    """A vector as text without thousands separators. Past `most` components, … replaces the middle ones."""
    shown = components if len(components) <= most else (*components[: most - 2], None, components[-1])
    return separator.join("…" if part is None else format_integer(part).replace(",", "") for part in shown)


@lru_cache(maxsize=64)
def _power_form(n: int) -> str | None:
    """A large n written as k·b^e + c with small k, b and c, or None if it has no such form worth showing."""
    if n < 10**9:
        return None
    import numpy as np

    bases, steps = _bases_and_steps()
    exponents = np.floor(math.log(n) / np.log(bases) + 1e-7) - steps
    factors = np.exp(math.log(n) - exponents * np.log(bases))
    forms = []
    for place in np.flatnonzero((abs(factors - np.rint(factors)) < 1e-5) & (factors < 1000)):
        factor, base, exponent = round(factors[place]), int(bases[place]), int(exponents[place])
        # A residue rules out near misses before the costly power.
        prime = 2**61 - 1
        if factor % base == 0 or (n - factor * pow(base, exponent, prime) + 99) % prime > 198:
            continue
        rest = n - factor * base**exponent
        if abs(rest) <= (99 if n >= 10**18 else 1):
            text = f"{factor}·{base}^{exponent}" if factor > 1 else f"{base}^{exponent}"
            forms.append(
                (len(text), base, f"{text} {'+' if rest > 0 else '−'} {abs(rest)}" if rest else text)
            )
    return min(forms)[2] if forms and (n >= 10**18 or min(forms)[0] <= 8) else None


@cache
def _bases_and_steps() -> Any:
    """The candidates for n ≈ k·b^e, as a row of bases b above a row of steps s, with b^s ≤ k < b^(s+1).

    Bases that are themselves powers are left out.
    """
    import numpy as np

    powers = {base**exponent for base in range(2, 33) for exponent in range(2, 11)}
    bases = (base for base in range(2, 1025) if base not in powers)
    return np.array([(base, step) for base in bases for step in range(10) if base**step < 1000]).T
