"""Decompose a formula into a sum of terms that a solver can sum one axis at a time.

A term is a product of factors, which have few variables each, times an outer function of a few aggregates.
An aggregate is a sum, product, max or min, over the axes, of functions of few variables. Its value is all
that a solver has to remember of the axes that it has passed.

For example, prod(x[i])/(1 + sum(x[i]^2)) is one term. It has the factors x[i], the aggregate
S1 = sum(x[i]^2) and the outer function 1/(1 + S1).
"""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Literal, NamedTuple

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.work import spend
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Divide,
    Index,
    Multiply,
    Negate,
    Node,
    Power,
    Reduce,
    combination,
    has_variable,
    map_children,
    number,
)

from .rewriting import hoisted, names_in, tidied
from .splitting import ROOT, Family, Piece, Splitter

MAX_TERMS = 5000
MAX_DEGREE = 40
# A product of sums is multiplied out only into this many terms; past it, the sums are carried as aggregates.
_MAX_PRODUCTS = 200
_MAX_WIDE_FACTORS = 64


class Factor(NamedTuple):
    """A product over the members u of a family: of u ("plain"), exp(u) ("exp") or exp(√−1·u) ("phase")."""

    family: Family
    form: Literal["plain", "exp", "phase"] = "plain"


class Aggregate(NamedTuple):
    """The sum, product, max or min of all the members of some families, such as x1 + sum(x[i]^2)."""

    operator: Literal["sum", "prod", "max", "min"]
    families: tuple[Family, ...]

    @property
    def noun(self) -> str:
        """The name of its value over the first few axes. A product may be held as a sum of logarithms."""
        bodies = [family.body for family in self.families]
        if self.operator == "sum" and all(isinstance(body, Call) and body.name == "log" for body in bodies):
            return "partial product's logarithm"
        return "partial " + ("product" if self.operator == "prod" else self.operator)


@dataclass(frozen=True)
class Term:
    """coefficient · Π factor^power · Π outer.

    The trees in `outer` hold no variables. They refer to the `aggregates` by name, through `Index` nodes.
    """

    coefficient: complex
    factors: tuple[tuple[Factor, int], ...]
    outer: tuple[Node, ...]
    aggregates: dict[str, Aggregate]

    @property
    def plain_sum(self) -> Aggregate | None:
        """The sum, if the term is just a constant times one sum."""
        if any(factor.family.width for factor, _ in self.factors):
            return None
        match self.outer:
            case (Index(name),) if self.aggregates[name].operator == "sum":
                return self.aggregates[name]
        return None


class SplitOptions(NamedTuple):
    """Settings for decomposing a formula. Which of them give the cheapest terms depends on the rule's nodes.

    `width` and `rewrite` are those of `Splitter`. With `products_by_logarithm`, a product inside an outer
    function becomes exp of a sum of logarithms, since more solvers can handle a sum.
    """

    width: int
    rewrite: bool
    products_by_logarithm: bool


# In the order in which they are tried.
SPLIT_OPTIONS = (
    SplitOptions(3, True, True),
    SplitOptions(1, True, False),
    SplitOptions(6, False, False),
    SplitOptions(1, False, False),
)

# A polynomial whose unknowns are factors and outer functions, as {set of (unknown, power): coefficient}.
_Polynomial = dict[frozenset[tuple[Factor | Node, int]], complex]
_ONE: _Polynomial = {frozenset(): 1}
# The nominal time to split one part of a formula, and to carry one unknown through a product.
_SECONDS_PER_PART, _SECONDS_PER_UNKNOWN = 4e-4, 2e-5


def read_terms(tree: Node, d: int, options: SplitOptions) -> list[Term]:
    """The terms that add up to the formula. Raises `MethodError` if there would be too many."""
    expander = _TermExpander(d, options)
    polynomial = expander.expand(hoisted(tidied(tree)) if options.rewrite else tidied(tree), alone=True)
    return [expander.term(monomial, coefficient) for monomial, coefficient in polynomial.items()]


def families_of(terms: list[Term]) -> list[Family]:
    """The distinct families that hold variables, in the factors and the aggregates of these terms."""
    families = [factor.family for term in terms for factor, _ in term.factors]
    families += [family for term in terms for a in term.aggregates.values() for family in a.families]
    return [family for family in dict.fromkeys(families) if family.width]


def degree(node: Node, name: str, d: int) -> int | None:
    """The degree of `node` as a polynomial in the named aggregate, or None if it is not one."""
    if name not in names_in(node):
        return 0
    match node:
        case Index():
            return 1
        case Negate(argument):
            return degree(argument, name, d)
        case Add(items) | Multiply(items):
            degrees = [known for item in items if (known := degree(item, name, d)) is not None]
            if len(degrees) == len(items):
                return max(degrees) if isinstance(node, Add) else sum(degrees)
        case Divide(top, bottom) if name not in names_in(bottom):
            return degree(top, name, d)
        case Power(base, exponent) if not names_in(exponent):
            power, inner = Splitter(d, 1, False).whole(exponent), degree(base, name, d)
            if power is not None and inner is not None and 0 <= power * inner <= MAX_DEGREE:
                return power * inner
    return None


def _times(left: _Polynomial, right: _Polynomial) -> _Polynomial:
    """The product of two polynomials."""
    spend(_SECONDS_PER_UNKNOWN * (len(right) * sum(map(len, left)) + len(left) * sum(map(len, right))))
    product: _Polynomial = defaultdict(complex)
    for first, a in left.items():
        for second, b in right.items():
            powers = Counter(dict(first))
            powers.update(dict(second))
            product[frozenset(item for item in powers.items() if item[1])] += a * b
    return product


class _TermExpander(Splitter):
    """Multiplies a formula out into a polynomial. Each of its monomials becomes a `Term`."""

    def __init__(self, d: int, options: SplitOptions) -> None:
        super().__init__(d, options.width, options.rewrite)
        self.by_logarithm = options.products_by_logarithm
        self.names: dict[Aggregate, str] = {}
        self.logs: dict[Family, Family] = {}
        # Unknowns in the order in which they were met. Multiplying in a set's order would vary the rounding.
        self.ranks: dict[Factor | Node, int] = {}

    def term(self, monomial: frozenset[tuple[Factor | Node, int]], coefficient: complex) -> Term:
        items = sorted(monomial, key=lambda item: self.ranks[item[0]])
        factors = tuple((item, power) for item, power in items if isinstance(item, Factor))
        outer = tuple(
            item if power == 1 else Power(item, number(power))
            for item, power in items
            if not isinstance(item, Factor)
        )
        used = set().union(*map(names_in, outer))
        return Term(coefficient, factors, outer, {name: a for a, name in self.names.items() if name in used})

    def atom(self, unknown: Factor | Node) -> _Polynomial:
        """The polynomial that is just this unknown."""
        self.ranks.setdefault(unknown, len(self.ranks))
        return {frozenset({(unknown, 1)}): 1}

    def expand(self, node: Node, alone: bool = False) -> _Polynomial:
        """The node as a polynomial. `alone` says that nothing multiplies it, so splitting a sum is free."""
        spend(_SECONDS_PER_PART)
        piece = Piece(node)
        if family := self.narrow(piece, 1):
            return self.atom(Factor(family))
        if (parts := self.summands(piece)) != [piece]:
            table = None if alone else self.narrow(piece, self.width)
            return self.atom(Factor(table)) if table else self._expand_sum(parts, alone)
        if (parts := self.factors(piece)) != [piece]:
            return self._expand_product(parts)
        if family := self.narrow(piece, self.width):
            return self.atom(Factor(family))
        return self._expand_exponentials(node) or self._expand_power(node) or self.atom(self.lift(node))

    def _expand_sum(self, parts: list[Piece], alone: bool) -> _Polynomial:
        """The sum of the parts. Those of few variables become one aggregate, unless there are only two."""
        total: _Polynomial = defaultdict(complex)
        small, polynomials = [], []
        for part in parts:
            if family := self.narrow(part, 1 if part.scope is ROOT else self.width):
                small.append(family)
            else:
                polynomials += [self.expand(member, alone) for member in self.members(part, MAX_TERMS)]
        if all(family.scope is ROOT for family in small) and len(small) <= 2:
            polynomials += [self.atom(Factor(family)) for family in small]
        else:
            polynomials.append(self.atom(self._aggregate("sum", small)))
        for polynomial in polynomials:
            for monomial, coefficient in polynomial.items():
                total[monomial] += coefficient
        if len(total) > MAX_TERMS:
            raise MethodError(f"it expands into more than {MAX_TERMS:,} terms")
        return total

    def _expand_product(self, parts: list[Piece]) -> _Polynomial:
        """The product of the parts. Those of few variables become factors; the rest are multiplied out."""
        powers: Counter[Factor | Node] = Counter()
        product = _ONE
        for part in parts:
            if family := self.narrow(part, 1 if part.scope is ROOT else max(self.width, 2)):
                self.atom(Factor(family))
                powers[Factor(family)] += 1
                continue
            for member in self.members(part, _MAX_WIDE_FACTORS):
                polynomial = self.expand(member)
                if len(product) > 1 and len(product) * len(polynomial) > _MAX_PRODUCTS:
                    polynomial = self.atom(self.lift(member))
                product = _times(product, polynomial)
        return _times(product, {frozenset(powers.items()): 1})

    def _expand_exponentials(self, node: Node) -> _Polynomial | None:
        """A function such as cos of a sum, as a few products of exponentials. None for any other node."""
        if not (self.rewrite and isinstance(node, Call) and node.name in FUNCTIONS):
            return None
        if (exponentials := FUNCTIONS[node.name].exponentials) is None:
            return None
        parts = self.summands(Piece(node.arguments[0]), spread=True)
        families = [family for part in parts if (family := self.narrow(part, max(self.width, 2)))]
        if len(families) < len(parts):
            return None
        form, coefficients = exponentials
        counts = Counter(Factor(family, form) for family in families)
        for factor in counts:
            self.atom(factor)
        return {
            frozenset((f, k * count) for f, count in counts.items() if k): c for k, c in coefficients.items()
        }

    def _expand_power(self, node: Node) -> _Polynomial | None:
        """A small whole power, multiplied out. None for any other node, or if there are too many products."""
        if not (self.rewrite and isinstance(node, Power)) or has_variable(node.exponent):
            return None
        power = self.whole(node.exponent)
        if power is None or not 1 <= power <= MAX_DEGREE:
            return None
        base, product = self.expand(node.base), _ONE
        for _ in range(power):
            if len(product) * len(base) > _MAX_PRODUCTS:
                return None
            product = _times(product, base)
        return product

    def _aggregate(self, operator: Literal["sum", "prod", "max", "min"], families: list[Family]) -> Node:
        """A node that stands for this aggregate. Equal aggregates get the same name: S1, S2 and so on."""
        if operator == "prod" and self.by_logarithm:
            logs = [
                self.logs.setdefault(f, Family(Call("log", (f.body,)), f.scope, f.axes)) for f in families
            ]
            return Call("exp", (self._aggregate("sum", logs),))
        return Index(self.names.setdefault(Aggregate(operator, tuple(families)), f"S{len(self.names) + 1}"))

    def lift(self, node: Node) -> Node:
        """The node as an outer function: sqrt(1 + sum(x[i])) becomes sqrt(1 + S1), with S1 an aggregate."""
        if not has_variable(node):
            return node
        if family := self.narrow(Piece(node), 1):
            return self._aggregate("sum", [family])
        operator = _operator(node)
        if operator is None:
            return map_children(node, self.lift)
        split = {"sum": self.summands, "prod": self.factors}.get(operator)
        small, rest = [], []
        for part in split(Piece(node)) if split else self.extremands(Piece(node), operator):
            family = self.narrow(part, self.width)
            if family and (family.width or part.scope is not ROOT):
                small.append(family)
            else:
                rest += [self.lift(member) for member in self.members(part, _MAX_WIDE_FACTORS)]
        if small:
            rest.append(self._aggregate(operator, small))
        return combination(operator, rest)


def _operator(node: Node) -> Literal["sum", "prod", "max", "min"] | None:
    """How a node combines several parts that hold variables, if it does."""
    match node:
        case Reduce(operator):
            return operator
        case Add(items) if sum(map(has_variable, items)) > 1:
            return "sum"
        case Multiply(items) if sum(map(has_variable, items)) > 1:
            return "prod"
        case Call("max" | "min" as name, items) if sum(map(has_variable, items)) > 1:
            return "max" if name == "max" else "min"
    return None
