"""Spellings that the grammar accepts but that people read in two ways. Each is refused with both readings."""

import re

from mdilr_explorer.integrand.source import Source, TextSpan

from .advice import OR_A_FUNCTION, REAL_ONLY
from .characters import PRODUCT_SIGNS, SUM_SIGNS, SUPERSCRIPTS
from .grammar import decimal_comma
from .heading import Heading
from .phrase import Phrase, edge, is_plain, mentions_axis, phrases, unsigned

# Such as j0( and i0e(, which would be read as a letter and a number.
_FUNCTION_WITH_A_DIGIT = re.compile(r"[a-cf-z]\d\w{0,8}(?=\s*\()", re.IGNORECASE)


def refuse_ambiguity(source: Source, heading: Heading, formula: Phrase) -> None:
    for part in formula.parts if is_plain(formula, "logic") else (formula,):
        if is_plain(part, "comparison"):
            raise source.error(
                part.span, "Put a comparison in brackets, as in (x1 < 0.5), to show how far it reaches."
            )
    _check_heading(source, heading, formula)
    checks = {
        "factors": _check_factors,
        "power": _check_power,
        "comparison": _check_chain,
        "logic": _check_logic,
        "call": _check_commas,
        "bare_call": _check_bare_call,
    }
    for phrase in phrases(formula):
        if phrase.kind in checks:
            checks[phrase.kind](source, phrase)


def _check_heading(source: Source, heading: Heading, formula: Phrase) -> None:
    """An argument that has the name of a constant. In f(x, d), though, d is plainly the dimension."""
    constants = {"e", "pi"} if heading.arguments[:1] == ("x",) else {"e", "pi", "d"}
    for part in phrases(formula) if heading.arguments else ():
        if part.kind == "name" and part.text in constants.intersection(heading.arguments):
            other = "the dimension" if part.text == "d" else "the constant"
            raise source.error(
                part.span,
                f"Here {part.text} could be the function's argument or {other}. Write "
                f"x{heading.arguments.index(part.text) + 1} for the argument, or take it off the list.",
            )


def _check_power(source: Source, power: Phrase) -> None:
    base, exponent = power.parts
    if is_plain(base, "call", "bare_call") and source.text[base.span.start] in SUM_SIGNS:
        term = source.quote(base.parts[0].span)
        raise source.error(
            power.span,
            f"The power may belong to each term or to the sum. Write sum(({term})^…) or sum({term})^….",
        )
    if is_plain(base, "bare_call"):
        _refuse_bare_call(source, base)
    if base.kind == exponent.kind == "comparison":
        raise source.error(
            power.span,
            "Between comparisons, ^ may be a power or Python's exclusive or. Write pow(a, b) or abs(a - b).",
        )
    if is_plain(exponent, "power") and source.text[exponent.span.start] in SUPERSCRIPTS:
        raise source.error(power.span, "It is not clear which power comes first. Write (a^b)^c or a^(b^c).")
    if label := re.fullmatch(r"x(?:\^\{\((\w+)\)\}|⁽(\w+)⁾)", source.quote(power.span)):
        number = label[1] or "".join(SUPERSCRIPTS.get(c, c) for c in label[2])
        raise source.error(power.span, f"Write x[{number}] for a variable, or x^{number} for a power.")


def _check_bare_call(source: Source, call: Phrase) -> None:
    argument = call.parts[0]
    text = source.quote(argument.span)
    if source.text[call.span.start] in PRODUCT_SIGNS and is_plain(argument, "name"):
        raise source.error(call.span, f"Write prod({text}) for a product, or pi*{text} for the number π.")
    if call.text[-1].isdigit() and source.text[argument.span.start - 1].isdigit():
        stem = call.text.rstrip("0123456789")
        raise source.error(
            call.span,
            f"It is not clear where the name ends. Write {call.text}({text}) or "
            f"{stem}({call.text.removeprefix(stem)}{text}).",
        )


def _is_condition(phrase: Phrase) -> bool:
    """Whether the phrase can only be 0 or 1: a comparison, a product of such, or 1 minus one."""
    if phrase.kind == "factors" and "/" not in phrase.operators:
        return all(map(_is_condition, phrase.parts))
    if phrase.kind == "terms" and phrase.operators == ("-",) and phrase.parts[0].text == "1":
        return _is_condition(phrase.parts[1])
    return phrase.kind in ("comparison", "logic")


def _check_logic(source: Source, logic: Phrase) -> None:
    if len({operator == "or" for operator in logic.operators}) > 1:
        raise source.error(
            logic.span, "It is not clear which comes first. Write (a and b) or c, or else a and (b or c)."
        )
    for part in logic.parts:
        if not _is_condition(part):
            raise source.error(
                part.span,
                'Only comparisons are joined by "and" and "or". Put brackets around what is joined, as in '
                "2*((x1 < 0.5) or (x2 < 0.5)), and write abs(…) for an absolute value.",
            )


def _check_factors(source: Source, product: Phrase) -> None:
    for k, operator in enumerate(product.operators):
        left, right = product.parts[k : k + 2]
        last = edge(left, -1)
        if is_plain(last, "bare_call") and (operator == "/" or not is_plain(right, "call", "bare_call")):
            _refuse_bare_call(source, last)
        # An unknown function has a better message of its own.
        if not operator and not (is_plain(last, "name") and len(last.text) > 2):
            _check_neighbours(source, left, right, divided=k > 0 and product.operators[k - 1] == "/")


def _check_neighbours(source: Source, left: Phrase, right: Phrase, *, divided: bool) -> None:
    """Two factors with no operator between them."""
    both = left.span.to(right.span)
    first, second = source.quote(left.span), source.quote(right.span)
    if re.fullmatch(r"1\.?0*[ij]", source.quote(edge(left, -1).span.to(edge(right, 0).span)).lower()):
        raise source.error(
            edge(left, -1).span.to(edge(right, 0).span), f"This number is imaginary, but {REAL_ONLY}"
        )
    if is_plain(edge(right, 0), "number"):
        if is_plain(edge(left, -1), "number"):
            raise source.error(both, "Two numbers meet here. Write them as one, or put an operator between.")
        place = edge(left, -1).span.start
        if name := _FUNCTION_WITH_A_DIGIT.match(source.text, place):
            raise source.error(
                TextSpan(place, name.end()), f"The function {name[0]} is unknown. {OR_A_FUNCTION}"
            )
        raise source.error(
            both, f"An operator is missing before {second}. Write {first}*{second} to multiply."
        )
    if divided:
        raise source.error(
            both, f"It is not clear what divides. Write /({first}*{second}) or /{first}*{second}."
        )
    last, start = edge(left, -1), edge(right, 0)
    if is_plain(last, "name") and last.text == "x" and start.bracketed and not mentions_axis(start):
        inside = source.quote(start.span)[1:-1]
        raise source.error(both, f"Write x[{inside}] for a variable, or x*({inside}) for a product.")
    if (
        is_plain(last, "call")
        and last.text == "sqrt"
        and start.bracketed
        and re.search(r"\[\s*\w\s*\]$", first)
    ):
        order = source.quote(last.parts[0].span)
        raise source.error(
            both, f"Write {second}^(1/{order}) for a root, or sqrt({order})*{second} for a product."
        )
    if start.bracketed and _looks_subscripted(source, last, start):
        raise source.error(
            both,
            f"Only x takes a subscript, and only one. Write x[…] for a variable, or {first}*{second} for a "
            "product.",
        )
    if has_open_exponent(source, left, right):
        base, exponent = unsigned(left).parts
        # x^2y is x²·y to everyone, but e^2x is usually meant as e^(2x).
        if not mentions_axis(base):
            power = f"{source.quote(base.span)}^({source.quote(exponent.span)}*{second})"
            raise source.error(
                both, f"It is not clear where the power ends. Write {power} or {first}*{second}."
            )


def _looks_subscripted(source: Source, variable: Phrase, bracket: Phrase) -> bool:
    """Such as y[i], y(2) and x[1][2]."""
    is_letter = is_plain(variable, "name") and variable.text in ("y", "z")
    if source.text[bracket.span.start] == "[":
        return (is_letter or is_plain(variable, "variable", "subscript")) and not mentions_axis(bracket)
    return is_letter and (bracket.text.isdigit() or bracket.text in ("i", "j", "k"))


def has_open_exponent(source: Source, left: Phrase, right: Phrase) -> bool:
    """Whether `left` is a power typed with ^ whose exponent runs into `right` with no space or bracket."""
    last = edge(left, -1)
    return (
        is_plain(unsigned(left), "power")
        and is_plain(last, "number", "name", "variable", "subscript")
        and last.span.stop == right.span.start
        and source.text[last.span.start] not in SUPERSCRIPTS
    )


def _refuse_bare_call(source: Source, call: Phrase) -> None:
    raise source.error(
        call.span, f"It is not clear where the argument ends. Put it in brackets: {call.text}(…)."
    )


def _check_chain(source: Source, comparison: Phrase) -> None:
    if len(comparison.operators) > 1 and {o[0] for o in comparison.operators} not in ({"<"}, {">"}):
        raise source.error(
            comparison.span,
            "A chain of comparisons must run one way, as in (0 < x1 < 0.5). Otherwise multiply: "
            "(x1 < x2)*(x2 > x3).",
        )


def _check_commas(source: Source, call: Phrase) -> None:
    # In max(0,1-x1) the comma must part the two arguments.
    if len(call.parts) == 2 and call.text in ("max", "min", "maximum", "minimum", "pow"):
        return
    for left, right in zip(call.parts, call.parts[1:], strict=False):
        if error := decimal_comma(source, edge(left, -1).span, edge(right, 0).span):
            raise error
