"""Spellings with a documented meaning here, and another in Python, Matlab or print.

Programs may rely on the documented meaning, so it stays. Each such spelling gets a caution: a sentence that
says how it was read, and how to write either meaning so that no doubt is left.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from mdilr_explorer.integrand.source import Source

from .advice import REAL_ONLY
from .ambiguity import has_open_exponent
from .characters import PRODUCT_SIGNS, SUPERSCRIPTS
from .heading import Heading, axis_of
from .phrase import Phrase, edge, is_plain, mentions_axis, phrases, unsigned

_PYTHON_MODULE = re.compile(r"(?:np|numpy|math|scipy)\.[a-z]", re.IGNORECASE)


def foreign_habits(source: Source, heading: Heading, formula: Phrase) -> Iterator[str]:
    yield from _argument_order(source, heading)
    if heading.language == "python" or _PYTHON_MODULE.search(source.text):
        yield from _python_subscripts(source, formula)
    for phrase in phrases(formula):
        if phrase.kind == "factors":
            yield from _neighbours(source, phrase)
        if phrase.kind == "power":
            yield from _matlab_powers(source, heading, phrase)
        if phrase.text == "exp" or (phrase.kind == "power" and phrase.parts[0].text == "e"):
            yield from _imaginary_index(source, phrase.parts[-1] if phrase.parts else phrase)
        if phrase.bracketed:
            yield from _fractional_part(source, phrase)
    yield from _letter_case(source, formula)
    if literal := re.search(r"(?<![\w.])\d[\d.]*x10(?=\^|\*\*|[⁻⁰¹²³⁴-⁹])", source.text, re.IGNORECASE):
        yield f"In {literal[0]:.40}, x10 is read as a variable. Write * before it, or *10 for a power of ten."
    if literal := re.search(r"(?<![\w.])(?:\d+\.\d*|1)d[-+]\d+", source.text, re.IGNORECASE):
        yield (
            f"In {literal[0]:.40}, d is read as the dimension and not as Fortran's exponent. Write * before "
            "the d, or e in its place."
        )


def _argument_order(source: Source, heading: Heading) -> Iterator[str]:
    for name, place in list(heading.misplaced().items())[:1]:
        if heading.reordering():
            reading = f"The axes follow the list of arguments, so {name} is axis {place}, not {axis_of(name)}"
        else:
            reading = f"{name} is read as axis {axis_of(name)}, although it is argument {place} in the list"
        yield source.located(heading.span, f"{reading}. Write x1, x2, … in order, to leave no doubt.")


def _python_subscripts(source: Source, formula: Phrase) -> Iterator[str]:
    for variable in phrases(formula):
        text = source.quote(variable.span)
        if variable.kind != "subscript" or not re.match(r"\W*x\s*\[", text, re.IGNORECASE):
            continue
        if all(part.kind != "name" or part.text == "d" for part in phrases(variable)):
            number = variable.parts[0].text
            here, there = (f"x{int(number) + k}" for k in (0, 1)) if number.isdigit() else ("x_{…}", "")
            remedy = f"Write {here} for this reading" + (f", or {there} for Python's." if there else ".")
            yield source.located(
                variable.span,
                f"Subscripts count from 1 here, so {text} is one axis earlier than in Python. {remedy}",
            )
            return


def _neighbours(source: Source, product: Phrase) -> Iterator[str]:
    for operator, (left, right) in zip(product.operators, pairwise(product.parts), strict=True):
        first, second, both = source.quote(left.span), source.quote(right.span), left.span.to(right.span)
        bare = unsigned(left)
        if is_plain(bare, "call", "bare_call") and source.text[bare.span.start] in PRODUCT_SIGNS:
            if source.text[right.span.start] not in PRODUCT_SIGNS:
                yield source.located(
                    both,
                    f"The product is read as ending before {second}. Write prod(…) around all that belongs "
                    "to each factor.",
                )
        elif not operator and "\n" in source.text[left.span.stop : right.span.start]:
            yield source.located(
                both, "These two lines are multiplied. Write * between them, or the sign you mean."
            )
        elif is_plain(bare, "power"):
            base, exponent = (source.quote(part.span) for part in bare.parts)
            is_fraction = operator == "/" and _may_be_fractional_power(source, bare, right)
            is_open = not operator and has_open_exponent(source, left, right)
            if is_fraction or (is_open and edge(left, -1).kind != "number"):
                sign = operator or "*"
                yield source.located(
                    both,
                    f"This is read as ({first}){sign}{second}. "
                    f"Write that, or {base}^({exponent}{sign}{second}).",
                )


def _may_be_fractional_power(source: Source, power: Phrase, divisor: Phrase) -> bool:
    """Such as x^1/2, prod(x)^1/d and e^-x^2/2."""
    base, exponent = power.parts
    if source.text[exponent.span.start] in SUPERSCRIPTS or not (
        divisor.kind == "number" or divisor.text == "d"
    ):
        return False
    is_root = is_plain(unsigned(exponent), "number") and unsigned(exponent).text == "1"
    is_decay = base.text == "e" and is_plain(exponent, "signed") and power.span.stop + 1 == divisor.span.start
    return is_root or is_decay


def _letter_case(source: Source, formula: Phrase) -> Iterator[str]:
    """One letter in both cases was probably meant as two things, as in I(x[i] < 0.5)."""
    seen: dict[str, str] = {}
    for name in phrases(formula):
        typed = source.quote(name.span) if name.kind == "name" else ""
        if len(typed) == 1 and typed.isascii() and seen.setdefault(name.text, typed) != typed:
            yield source.located(
                name.span,
                f"Case does not matter, so {typed.upper()} is read as {typed.lower()}. Write both alike "
                "if they are the same. An indicator needs only brackets: (x1 < 0.5).",
            )
            return


def _matlab_powers(source: Source, heading: Heading, power: Phrase) -> Iterator[str]:
    is_matlab = heading.language == "matlab" or re.search(r"\.[*/^]", source.text)
    if is_plain(unsigned(power.parts[1]), "power") and is_matlab and power.parts[0].text != "e":
        yield source.located(
            power.span, "a^b^c is read as a^(b^c), where Matlab reads (a^b)^c. Write the brackets."
        )


def _imaginary_index(source: Source, exponent: Phrase) -> Iterator[str]:
    """In exp(2πi·x[i]), exp(2j*x[j]) and exp(I*x[i]), the letter is read as the index of the sum."""
    product = unsigned(exponent)
    if product.kind != "factors" or not mentions_axis(product):
        return
    factors = [unsigned(part) for part in product.parts]
    has_pi = any(factor.text == "pi" for factor in factors)
    for factor, operator in zip(factors, ("*", *product.operators), strict=True):
        if factor.kind == "name" and factor.text in ("i", "j") and operator != "/":
            typed = source.text[max(factor.span.start - 1, 0) : factor.span.stop]
            if has_pi or re.search(r"\dj|I$", typed):
                yield source.located(
                    factor.span,
                    f"This {factor.text} is read as the index; write ({factor.text}*1) to confirm that. "
                    f"If it is the imaginary unit: {REAL_ONLY}",
                )


def _fractional_part(source: Source, group: Phrase) -> Iterator[str]:
    """Braces after a function or a power sign, as in exp{-x} and e^{-x}, can only be brackets."""
    if source.text[group.span.start] != "{" or group.kind in ("comparison", "logic"):
        return
    if mentions_axis(group) and not re.search(
        r"(?:[a-z]{2}|[\^ˆ√]|\*\*)$", source.text[: group.span.start].rstrip()[-2:]
    ):
        yield source.located(
            group.span,
            "These braces are read as plain brackets. Write (u) for that, or u - floor(u) for the fractional "
            "part of u.",
        )
