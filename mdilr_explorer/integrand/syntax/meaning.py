"""From the phrases of a formula to its tree: what each name, index and call stands for."""

import math
import sys
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import chain, count, repeat
from typing import Any, cast

from mdilr_explorer.integrand.checks import check
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.source import Source, TextSpan
from mdilr_explorer.integrand.tree import (
    ONE,
    Add,
    Call,
    Compare,
    Constant,
    Divide,
    Index,
    Negate,
    Node,
    Number,
    Power,
    Reduce,
    Variable,
    combination,
    complement,
    has_variable,
    number,
    walk,
)

from .advice import unknown_name
from .heading import LETTER_AXES
from .phrase import Phrase, phrases
from .spelling import CONSTANTS, FUNCTION_NAMES, REDUCTIONS

_MAX_DIGITS = 400
# In a scope, this key holds the index of the nearest reduction over all the axes, where a bare x is x[i].
_VECTOR = "x"
Scope = dict[str, str]


def _is_empty(total: Node, d: int) -> bool:
    """Whether the outermost range of a sum holds no index value."""
    assert isinstance(total, Reduce)
    return bool(evaluate_constant(total.last, d, {}) < evaluate_constant(total.first, d, {}))


def _free_names(phrase: Phrase) -> Iterator[tuple[str, bool]]:
    """Names that no reduction inside the phrase could bind, and whether each stands in a subscript."""
    pending = [(phrase, False, frozenset[str]())]
    while pending:
        top, subscript, bound = pending.pop()
        name = top.text[2:] if top.kind == "variable" else top.text if top.kind == "name" else ""
        if name.isalpha() and name not in bound:
            yield name, subscript or top.kind == "variable"
        if top.text in (*REDUCTIONS, "norm") and len(top.parts) == 1:
            continue
        for part in top.parts:
            names = {p.text for p in top.parts[1:] if p.kind == "range"} if part is top.parts[0] else set()
            pending.append((part, subscript or top.kind == "subscript", bound | names))


class Meaning:
    """Resolves names and calls. `spans` holds the place of each node in the text, by identity.

    `cautions` collects a sentence for each sum or product that may not have been meant as it is read.
    """

    def __init__(self, source: Source, formula: Phrase, d: int | None) -> None:
        self.source, self.d = source, d
        self.spans: dict[int, TextSpan] = {}
        self.cautions: list[str] = []
        self._names = {p.text.removeprefix("x_") for p in phrases(formula)}

    def of(self, phrase: Phrase, scope: Scope) -> Node:
        build: Callable[[Phrase, Scope], Node] = getattr(self, f"_{phrase.kind}")
        node = build(phrase, scope)
        self.spans.setdefault(id(node), phrase.span)
        return node

    def _all(self, parts: tuple[Phrase, ...], scope: Scope) -> list[Node]:
        return list(map(self.of, parts, repeat(scope)))  # A comprehension would cost a stack frame a level.

    def _number(self, phrase: Phrase, scope: Scope) -> Node:
        if len(phrase.text) > _MAX_DIGITS:
            raise self.source.error(phrase.span, f"A number may have {_MAX_DIGITS} digits. Round it.")
        if not phrase.text.partition("e")[0].strip("0."):
            return number(0)
        if not sys.float_info.min <= float(phrase.text) < math.inf:
            raise self.source.error(
                phrase.span, "This number is outside the range of floats. Write it as a power: 10^400."
            )
        return Number(Fraction(phrase.text))

    def _variable(self, phrase: Phrase, scope: Scope) -> Node:
        label = phrase.text.lstrip("x_")
        return Variable(self.of(Phrase("number" if label.isdigit() else "name", phrase.span, label), scope))

    def _subscript(self, phrase: Phrase, scope: Scope) -> Node:
        return Variable(self.of(phrase.parts[0], scope))

    def _name(self, phrase: Phrase, scope: Scope) -> Node:
        name = phrase.text
        if name in CONSTANTS:
            return Constant(cast(Any, name))
        if name == "x" and _VECTOR in scope:
            return Variable(Index(scope[_VECTOR]))
        if name in LETTER_AXES:
            if self.d is not None and self.d > len(LETTER_AXES):
                raise self.source.error(
                    phrase.span,
                    f"x, y and z name the axes only up to d = 3, and d = {self.d}. Write "
                    f"x{LETTER_AXES[name]} for one axis, or sum(x[i]), prod(x[i]) or norm(x) for all.",
                )
            return Variable(number(LETTER_AXES[name]))
        if name in scope:
            return Index(scope[name])
        raise self.source.error(phrase.span, unknown_name(name, FUNCTION_NAMES))

    def _signed(self, phrase: Phrase, scope: Scope) -> Node:
        value = self.of(phrase.parts[0], scope)
        return Negate(value) if phrase.text == "-" else value

    def _terms(self, phrase: Phrase, scope: Scope) -> Node:
        terms = zip(("+", *phrase.operators), self._all(phrase.parts, scope), strict=True)
        return Add(tuple(Negate(term) if sign == "-" else term for sign, term in terms))

    def _factors(self, phrase: Phrase, scope: Scope) -> Node:
        """a*b/c*f/g/h is (ab/c)·(f/(gh)), so that a long chain does not make a deep tree."""
        fractions: list[tuple[list[Node], list[Node]]] = [([], [])]
        for operator, factor in zip(("*", *phrase.operators), self._all(phrase.parts, scope), strict=True):
            if operator != "/" and fractions[-1][1]:
                fractions.append(([], []))
            fractions[-1][operator == "/"].append(factor)
        factors: list[Node] = []
        for above, below in fractions:
            factors += [Divide(combination("prod", above), combination("prod", below))] if below else above
        return combination("prod", factors)

    def _power(self, phrase: Phrase, scope: Scope) -> Node:
        base, exponent = self._all(phrase.parts, scope)
        return Call("exp", (exponent,)) if base == Constant("e") else Power(base, exponent)

    def _comparison(self, phrase: Phrase, scope: Scope) -> Node:
        sides = self._all(phrase.parts, scope)
        links = zip(phrase.operators, sides, sides[1:], strict=False)
        return combination("prod", [Compare(cast(Any, sign.replace("~", "!")), a, b) for sign, a, b in links])

    def _logic(self, phrase: Phrase, scope: Scope) -> Node:
        conditions = self._all(phrase.parts, scope)
        if phrase.operators[0] != "or":
            return combination("prod", conditions)
        return complement(combination("prod", list(map(complement, conditions))))

    def _bars(self, phrase: Phrase, scope: Scope) -> Node:
        return Call("abs", (self.of(phrase.parts[0], scope),))

    def _norm(self, phrase: Phrase, scope: Scope) -> Node:
        vector = phrase.parts[0] if phrase.parts else Phrase("name", phrase.span, "x")
        whole = any(
            name == "x" or (subscript and name not in scope) for name, subscript in _free_names(vector)
        )
        if len(phrase.parts) > 1 or not whole:
            raise self.source.error(
                phrase.span,
                "norm takes the whole vector and is Euclidean: norm(x) or norm(x - 0.5). "
                "For one number write abs(…), and for other norms sum(abs(x)) or max(abs(x)).",
            )
        total = self._over_axes("sum", vector, scope)
        squares = Reduce("sum", total.index, total.first, total.last, Power(total.body, number(2)))
        return Call("sqrt", (squares,))

    def _range(self, phrase: Phrase, scope: Scope) -> Node:
        raise self.source.error(
            phrase.span, "A range comes last in sum, mean, prod, max or min: sum(x[i], i=1..d)."
        )

    def _call(self, phrase: Phrase, scope: Scope) -> Node:
        name, parts = phrase.text, phrase.parts
        if name == "mean" and all(part.kind == "range" for part in parts[1:]):
            return self._mean(phrase, scope)
        if name in REDUCTIONS and len(parts) == 1:
            return self._over_axes(name, parts[0], scope)
        if name in REDUCTIONS and all(part.kind == "range" for part in parts[1:]):
            return self._over_ranges(name, parts[0], parts[1:], scope)
        if name in ("sum", "mean", "prod"):
            raise self.source.error(phrase.span, f"Write {name}(x[i]), or with a range {name}(x[i], i=1..d).")
        if name == "norm":
            return self._norm(phrase, scope)
        if name in ("max", "min"):
            return Call(name, tuple(self._all(parts, scope)))
        if name == "log" and len(parts) == 2:
            raise self.source.error(
                phrase.span, "log takes one argument, not 2. For the base b, write log(x1)/log(b)."
            )
        wanted = 2 if name in ("pow", "maximum", "minimum") else 1
        if len(parts) != wanted:
            message = f"{name} takes {'two arguments' if wanted == 2 else 'one argument'}, not {len(parts)}."
            raise self.source.error(
                phrase.span, f"{message} Write {name}({', '.join(('x1', '2')[:wanted])})."
            )
        arguments = tuple(self._all(parts, scope))
        if name == "pow":
            return Power(*arguments)
        if name in ("log2", "log10"):
            return Divide(Call("log", arguments), Call("log", (number(int(name[3:])),)))
        return Call(name.removesuffix("imum"), arguments)

    _bare_call = _call

    def _mean(self, phrase: Phrase, scope: Scope) -> Node:
        """A sum divided by the number of its terms, so that no method needs to know of means."""
        body, ranges = phrase.parts[0], phrase.parts[1:]
        if not ranges:
            return Divide(self._over_axes("sum", body, scope), Constant("d"))
        terms = self._over_ranges("sum", Phrase("number", phrase.span, "1"), ranges, scope)
        if self.d is not None and not scope:
            check(terms, self.d, self.source, self.spans)
            if _is_empty(terms, self.d):
                raise self.source.error(
                    phrase.span,
                    f"For d = {self.d} this range is empty, so it has no mean. Widen it, or raise d.",
                )
        return Divide(self._over_ranges("sum", body, ranges, scope), terms)

    def _over_axes(self, operator: str, body: Phrase, scope: Scope) -> Reduce:
        """A reduction without a range runs over i, or over the j or k that its subscripts use."""
        free = set(_free_names(body))
        candidates = [n for n in "ijk" if (n, True) in free or (n == "i" and (n, False) in free)]
        name = next((n for n in candidates or "ijk" if n not in scope), (*candidates, "i")[0])
        index = self._unused(name, scope)
        inner = {**scope, name: index}
        if ("x", False) in free:
            if self.d != 1 and (candidates or self._names & {"y", "z"}):
                raise self.source.error(
                    body.span, f"Here x could mean x[{name}] or x1. Write the one you mean."
                )
            inner[_VECTOR] = index
        term = self.of(body, inner)
        if has_variable(term) and Index(index) not in walk(term):
            self._note_equal_terms(operator, body)
        return Reduce(cast(Any, operator), index, ONE, Constant("d"), term)

    def _note_equal_terms(self, operator: str, body: Phrase) -> None:
        """The body is one number, of which NumPy's, Matlab's and R's sum is that number itself."""
        text = self.source.quote(body.span)
        if body.bracketed and text.startswith("[") and body.kind in ("factors", "terms"):
            raise self.source.error(
                body.span,
                "This may be a list or one number. Write a list out, as in max(x1, x2) or x1 + x2, and put "
                "one number in round brackets.",
            )
        if operator in ("sum", "prod") and self.d != 1:
            reading = f"d*({text})" if operator == "sum" else f"({text})^d"
            self.cautions.append(
                self.source.located(
                    body.span,
                    f"This is the same for every axis, so its {operator} over the axes is {reading}. "
                    f"Write that, or leave {operator} out, or use x[i].",
                )
            )

    def _over_ranges(self, operator: str, body: Phrase, ranges: tuple[Phrase, ...], scope: Scope) -> Node:
        """Several ranges nest, the first outermost."""
        heads = []
        for span in ranges:
            if span.text in CONSTANTS or span.text in LETTER_AXES:
                raise self.source.error(
                    span.span, f"The name {span.text} is taken. Call the index i, j or k."
                )
            index = self._unused(span.text, scope)
            heads.append((index, self._all(span.parts, scope), span.span))
            scope = {**scope, span.text: index}
        node = self.of(body, scope)
        for index, (first, last), place in reversed(heads):
            node = Reduce(cast(Any, operator), index, first, last, node)
            self.spans[id(node)] = place
        return node

    def _unused(self, name: str, scope: Scope) -> str:
        if name not in scope:
            return name
        # Never j or k, which a reduction further in may take without naming them.
        spare = chain("mpqrs", (f"k{number}" for number in count(1)))
        self._names.add(fresh := next(other for other in spare if other not in self._names))
        return fresh
