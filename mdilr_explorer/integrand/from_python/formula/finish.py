"""From the raw tree that a stand-in array gives to one that the engine can use."""

import math
from dataclasses import replace
from itertools import count

from mdilr_explorer.core.errors import FormulaError
from mdilr_explorer.integrand.checks import MAX_TREE_SIZE, check
from mdilr_explorer.integrand.from_python.unreadable import Unreadable
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.intervals import bounds_over
from mdilr_explorer.integrand.tree import (
    ONE,
    ZERO,
    Add,
    Call,
    Coefficient,
    CoefficientArray,
    Constant,
    Divide,
    Index,
    Multiply,
    Negate,
    Node,
    Number,
    Power,
    Reduce,
    map_children,
    walk,
)

from .branches import exponential, without_choices
from .complex_parts import PARTS, complex_parts
from .leaves import IMAGINARY_UNIT, WRITTEN_OUT, combined, number

_INDEX_NAMES, _ARRAY_NAMES = "ijklmn", "abcgh"
_PI, _E, _HALF = number(math.pi), number(math.e), number(0.5)
_TOO_LONG = f"its formula has over {MAX_TREE_SIZE:,} operations"


def require_small(tree: Node) -> Node:
    """The tree, unless it is too large to walk. A few shared nodes can stand for a huge one."""
    for size, _ in zip(count(), walk(tree)):
        if size > MAX_TREE_SIZE:
            raise Unreadable(_TOO_LONG)
    return tree


def finished(tree: Node, integrand: Integrand, imaginary: bool) -> Node:
    """The real or `imaginary` part of a rolled tree, in the formula language proper and within its limits."""
    d, names = integrand.d, {part.name for part in walk(tree) if isinstance(part, Call | Index)}
    tree = _simplified(tree)
    if imaginary or not names.isdisjoint((IMAGINARY_UNIT.name, *PARTS)):
        tree = _simplified(require_small(complex_parts(tree)[imaginary]))
    tree = _named(require_small(without_choices(tree)), d, {})
    _name_arrays(tree)
    try:
        check(tree, d)
    except FormulaError:
        raise Unreadable("its formula is too long or nested too deeply") from None
    # A formula's max and min pass a NaN on, and these two skip it.
    if (
        names & {"fmax", "fmin"}
        and bounds_over(tree, d, integrand.lower[None], integrand.upper[None]).partial.any()
    ):
        raise Unreadable("it calls np.fmax or np.fmin, and a value may be NaN")
    return tree


def _simplified(node: Node) -> Node:
    """The tree without the zeros and ones from which accumulators start. Earlier, they kept terms alike."""
    match node := map_children(node, _simplified):
        case Negate(Number(value)):
            return Number(-value)
        case Add(terms):
            return combined("sum", [term for term in terms if term != ZERO])
        case Multiply(factors) if (
            ZERO in factors and IMAGINARY_UNIT not in factors
        ):  # 0j makes a sum complex.
            return ZERO
        case Multiply((*others, factor, last)) if factor == last:  # As a square, it is plainly not negative.
            return _simplified(Multiply((*others, Power(factor, number(2)))))
        case Multiply(factors):
            return combined("prod", [factor for factor in factors if factor != ONE])
        case Call(name, factors) if name == WRITTEN_OUT:
            return Multiply(factors)
        case Call("fmax" | "fmin" as name, parts):
            return combined(name[1:], parts)
        case Call("exp", (exponent,)):
            return ONE if exponent == ZERO else exponential(exponent)
        case Divide(kept, Number(1)) | Power(kept, Number(1)):
            return kept
        case Reduce("sum", _, _, _, Number(0) as kept) | Reduce("prod", _, _, _, Number(1) as kept):
            return kept
    return node


def _named(node: Node, d: int, names: dict[str, str], depth: int = 0) -> Node:
    """The tree with i, j, k… for its running indices, and with π, e and d where their values stand."""
    match node:
        case Index(name) if name not in names:
            raise Unreadable(f"its formula holds the constant {name}")
        case Index(name):
            return Index(names[name])
        case Number():
            return Constant("pi") if node == _PI else Constant("e") if node == _E else node
        case Reduce(_, index, first, last, body):
            name = _nth_name(_INDEX_NAMES, depth)
            last = Constant("d") if last == number(d) else _named(last, d, names, depth)
            body = _named(body, d, names | {index: name}, depth + 1)
            return replace(node, index=name, first=_named(first, d, names, depth), last=last, body=body)
        case Power(base, exponent) if exponent == _HALF:
            return Call("sqrt", (_named(base, d, names, depth),))
    return map_children(node, lambda child: _named(child, d, names, depth))


def _nth_name(letters: str, place: int) -> str:
    return letters[place] if place < len(letters) else f"{letters[-1]}{place - len(letters) + 2}"


def _name_arrays(tree: Node) -> None:
    """Name the coefficient arrays from left to right. Equal arrays get the same name."""
    names: dict[CoefficientArray, str] = {}
    for node in reversed(list(walk(tree))):
        if isinstance(node, Coefficient):
            node.array.name = names.setdefault(node.array, _nth_name(_ARRAY_NAMES, len(names)))
