"""An x without a subscript is the first axis, but the vector in `sum(x)`, `norm(x)` and the like.

In more than one dimension, people also write it for the vector in other places. Such text is refused if the
first axis would be a strange thing to mean, and otherwise gets a caution.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from mdilr_explorer.integrand.source import Source

from .characters import DOTS
from .heading import LETTER_AXES, Heading
from .phrase import Phrase, outside_reductions, phrases, runs_over_all_axes, unsigned
from .spelling import REDUCTIONS


def check_bare_x(source: Source, heading: Heading, formula: Phrase, d: int | None) -> Iterator[str]:
    """Raises a `FormulaError`, or yields the cautions. Without d, text that suits d = 1 mostly passes."""
    for call in phrases(formula):
        if call.kind == "call" and call.text in ("max", "min"):
            _check_numpy_axis(source, call)
    if d == 1:
        return
    # Beside y or z, x is plainly a number.
    is_number = any(part.text in ("y", "z") for part in phrases(formula))
    for phrase in phrases(formula) if d is not None else ():
        if phrase.text in REDUCTIONS and phrase.parts[1:] and phrase.parts[-1].kind == "range":
            yield from _check_range(source, phrase, is_number)
    if is_number or not (first_axis := _bare_x(formula)):
        return
    for phrase in outside_reductions(formula):
        if phrase.kind == "factors" and d is not None:
            _check_dots(source, phrase)
        elif phrase.kind == "bars":
            yield from _check_bars(source, phrase)
    if any(part.kind in ("variable", "subscript") or runs_over_all_axes(part) for part in phrases(formula)):
        yield source.located(
            first_axis.span,
            "This x is read as x1, although x is a vector elsewhere. Write x1 for the first "
            "axis, x[i] inside a sum or product for each axis, or * to multiply.",
        )
    elif heading.arguments == ("x",) and heading.language != "mathematics":
        yield source.located(
            first_axis.span,
            "This x is read as x1, although the only argument of a function is the whole point. Write x1 for "
            "the first axis, or sum(…), prod(…) or max(…) over all.",
        )


def _bare_x(phrase: Phrase) -> Phrase | None:
    return next((part for part in outside_reductions(phrase) if part.text == "x"), None)


def _check_numpy_axis(source: Source, call: Phrase) -> None:
    """The second argument of NumPy's max and min is the axis of the array."""
    if len(call.parts) != 2 or unsigned(call.parts[1]).text not in ("0", "1") or not _bare_x(call.parts[0]):
        return
    if re.search(r"(?:np|numpy)\.$", source.text[: call.span.start][-6:], re.IGNORECASE):
        values, number = (source.quote(part.span) for part in call.parts)
        raise source.error(
            call.span,
            f"NumPy reads {number} as an axis of the array. Write {call.text}({values}) for the "
            f"{call.text}imum over all the variables, or {call.text}imum({values}, {number}) for that of two "
            "numbers.",
        )


def _check_range(source: Source, reduction: Phrase, is_number: bool) -> Iterator[str]:
    body, span = reduction.parts[0], reduction.parts[-1]
    if not (x := _bare_x(body)):
        return
    if not any(part.text.removeprefix("x_") == span.text for part in phrases(body)):
        raise source.error(x.span, f"Here x could mean x[{span.text}] or x1. Write the one you mean.")
    first, last = span.parts
    # A range such as 0..5 or 1..20 cannot count the axes that x, y and z name, so this is a series in x.
    is_series = first.text == "0" or (last.kind == "number" and float(last.text) > len(LETTER_AXES))
    if not (is_series or is_number):
        yield source.located(
            x.span, f"Under a range, x is read as x1 and not as x[{span.text}]. Write the one you mean."
        )


def _check_dots(source: Source, product: Phrase) -> None:
    for left, right in pairwise(map(unsigned, product.parts)):
        between = source.text[left.span.stop : right.span.start].strip()
        first, second = ("".join(source.quote(part.span).split()) for part in (left, right))
        if between in tuple(DOTS) and first == second and _is_linear_in_x(left):
            raise source.error(
                left.span.to(right.span),
                f"This may be a scalar product or a square. Write sum({first}^2) for the first, or use x1 "
                "for the second.",
            )


def _check_bars(source: Source, bars: Phrase) -> Iterator[str]:
    inside = bars.parts[0]
    if inside.text == "x":
        raise source.error(bars.span, "Write norm(x) for the length of x, or abs(x1) for one axis.")
    if _is_linear_in_x(inside):
        text = source.quote(inside.span)
        yield source.located(
            bars.span,
            f"These bars are read as an absolute value on the first axis. Write abs({text}) for that, or "
            f"norm({text}) for the length of the vector.",
        )


def _is_linear_in_x(phrase: Phrase) -> bool:
    """Whether the phrase could be a vector, as x and 2x − 1 can."""
    plain_kinds = ("name", "number", "terms", "factors", "signed")
    return bool(_bare_x(phrase)) and all(part.kind in plain_kinds for part in phrases(phrase))
