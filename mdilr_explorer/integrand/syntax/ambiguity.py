"""Spellings that the grammar accepts but that people read in two ways. Each is refused with both readings."""

from collections.abc import Iterator

from mdilr_explorer.integrand.source import Source

from .grammar import Phrase, decimal_comma


def phrases(phrase: Phrase) -> Iterator[Phrase]:
    """The phrase and all those inside it, in the order of the text."""
    pending = [phrase]
    while pending:
        yield (top := pending.pop())
        pending.extend(reversed(top.parts))


def refuse_ambiguity(source: Source, formula: Phrase) -> None:
    if formula.kind == "comparison" and not formula.bracketed:
        raise source.error(
            formula.span, "Put a comparison in brackets, as in (x1 < 0.5), to show how far it reaches."
        )
    for phrase in phrases(formula):
        if phrase.kind == "factors":
            _check_factors(source, phrase)
        elif phrase.kind == "power" and _is(phrase.parts[0], "bare_call"):
            _refuse_bare_call(source, phrase.parts[0])
        elif phrase.kind == "comparison":
            _check_chain(source, phrase)
        elif phrase.kind == "call":
            _check_commas(source, phrase)


def _is(phrase: Phrase, *kinds: str) -> bool:
    return phrase.kind in kinds and not phrase.bracketed


def _edge(phrase: Phrase, side: int) -> Phrase:
    """The piece with which a phrase starts (side 0) or ends (side -1), short of any bracket."""
    while _is(phrase, "comparison", "terms", "factors", "power") or (side and _is(phrase, "signed")):
        phrase = phrase.parts[side]
    return phrase


def _mentions_axis(phrase: Phrase) -> bool:
    return any(
        part.kind in ("variable", "subscript", "norm") or part.text in ("x", "y", "z")
        for part in phrases(phrase)
    )


def _check_factors(source: Source, product: Phrase) -> None:
    for k, operator in enumerate(product.operators):
        left, right = product.parts[k : k + 2]
        last = _edge(left, -1)
        if _is(last, "bare_call") and (operator == "/" or not _is(right, "call", "bare_call")):
            _refuse_bare_call(source, last)
        # An unknown function has a better message of its own.
        if not operator and not (_is(last, "name") and len(last.text) > 2):
            _check_neighbours(source, left, right, divided=k > 0 and product.operators[k - 1] == "/")


def _check_neighbours(source: Source, left: Phrase, right: Phrase, *, divided: bool) -> None:
    """Two factors with no operator between them."""
    both = left.span.to(right.span)
    first, second = source.quote(left.span), source.quote(right.span)
    if _is(_edge(right, 0), "number"):
        if _is(_edge(left, -1), "number"):
            raise source.error(both, "Two numbers meet here. Write them as one, or put an operator between.")
        raise source.error(
            both, f"An operator is missing before {second}. Write {first}*{second} to multiply."
        )
    if divided:
        raise source.error(
            both, f"It is not clear what divides. Write /({first}*{second}) or /{first}*{second}."
        )
    last, start = _edge(left, -1), _edge(right, 0)
    if _is(last, "name") and last.text == "x" and start.bracketed and not _mentions_axis(start):
        inside = source.quote(start.span)[1:-1]
        raise source.error(both, f"Write x[{inside}] for a variable, or x*({inside}) for a product.")
    while _is(left, "signed"):
        left = left.parts[0]
    if _is(left, "power") and left.span.stop == right.span.start and _is(last, "number", "name", "variable"):
        base, exponent = left.parts
        # x^2y is x²·y to everyone, but e^2x is usually meant as e^(2x).
        if not _mentions_axis(base) and source.text[last.span.start].isascii():
            power = f"{source.quote(base.span)}^({source.quote(exponent.span)}*{second})"
            raise source.error(
                both, f"It is not clear where the power ends. Write {power} or {first}*{second}."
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
        if error := decimal_comma(source, _edge(left, -1).span, _edge(right, 0).span):
            raise error
