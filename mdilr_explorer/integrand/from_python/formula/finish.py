"""From the raw tree that a stand-in array gives to one that the engine can use."""

import math
from dataclasses import replace
from itertools import count

from mdilr_explorer.core.errors import FormulaError
from mdilr_explorer.integrand.checks import MAX_TREE_SIZE, check
from mdilr_explorer.integrand.from_python.unreadable import Unreadable
from mdilr_explorer.integrand.tree import (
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

from .branches import RangeOf, exponential, without_choices
from .leaves import ONE, ZERO, combined, number

_INDEX_NAMES, _ARRAY_NAMES = "ijklmn", "abcgh"
_PI, _E, _HALF = number(math.pi), number(math.e), number(0.5)
_TOO_LONG = f"its formula has over {MAX_TREE_SIZE:,} operations"


def require_small(tree: Node) -> None:
    """Refuse a tree that is too large to walk. A few shared nodes can stand for a huge one."""
    for size, _ in zip(count(), walk(tree)):
        if size > MAX_TREE_SIZE:
            raise Unreadable(_TOO_LONG)


def finished(tree: Node, d: int, range_of: RangeOf) -> Node:
    """A rolled tree in the formula language proper, checked against that language's limits."""
    # With a name for each depth, a condition can be moved into a sum without its indices being captured.
    tree = without_choices(_named(_simplified(tree), d, {}), range_of)
    require_small(tree)
    tree = _named(tree, d, {})
    _name_arrays(tree)
    try:
        check(tree, d)
    except FormulaError:
        raise Unreadable("its formula is too long or nested too deeply") from None
    return tree


def _simplified(node: Node) -> Node:
    """The tree without the zeros and ones from which accumulators start. Earlier, they kept terms alike."""
    match node := map_children(node, _simplified):
        case Negate(Number(value)):
            return Number(-value)
        case Add(terms):
            return combined("sum", [term for term in terms if term != ZERO])
        case Multiply(factors) if ZERO in factors:
            return ZERO
        case Multiply((*others, factor, last)) if factor == last:  # As a square, it is plainly not negative.
            return _simplified(Multiply((*others, Power(factor, number(2)))))
        case Multiply(factors):
            return combined("prod", [factor for factor in factors if factor != ONE])
        case Call("exp", (exponent,)):
            return exponential(exponent)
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
