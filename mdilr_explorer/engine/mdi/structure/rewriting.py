"""Rewrite a tree into an equal one in which sums and products over the axes are easier to separate."""

from itertools import product

from mdilr_explorer.integrand.tree import (
    ONE,
    Add,
    Call,
    Constant,
    Divide,
    Index,
    Multiply,
    Negate,
    Node,
    Number,
    Power,
    Reduce,
    Variable,
    children,
    free_indices,
    has_variable,
    map_children,
    number,
)

# In this folder an `Index` may also stand for a coordinate or an aggregate, so "names" is the better word.
names_in = free_indices
_MOST_PRODUCTS = 32
# A product, as the factors that depend on a running index and those that do not.
_Product = tuple[tuple[Node, ...], tuple[Node, ...]]


def _is_sum_of_squares(node: Node) -> bool:
    """Whether the node is a sum of even powers, and so is never negative."""
    match node:
        case Add(terms):
            return all(map(_is_sum_of_squares, terms))
        case Reduce("sum", _, _, _, body):
            return _is_sum_of_squares(body)
        case Power(_, Number(exponent)):
            return exponent % 2 == 0
    return False


def tidied(node: Node, names: dict[str, str] | None = None) -> Node:
    """The same function in a standard form, so that equal sums are equal trees.

    Running indices are named by depth: sum(x[i]) and sum(x[j]) both become sum(x[#1]). Also e^u becomes
    exp(u), and norm(x)^2 a plain sum of squares. `names` holds the new names of the enclosing indices.
    """
    names = names or {}
    if isinstance(node, Index):
        return Index(names[node.name])
    if isinstance(node, Reduce):
        name = f"#{max((int(old[1:]) for old in names.values()), default=0) + 1}"
        first, last = tidied(node.first, names), tidied(node.last, names)
        return Reduce(node.operator, name, first, last, tidied(node.body, names | {node.index: name}))
    match node := map_children(node, lambda child: tidied(child, names)):
        case Power(Call("sqrt", (square,)), Number(exponent)) if _is_sum_of_squares(square):
            return square if exponent == 2 else Power(square, Number(exponent / 2))
        case Power(Constant("e"), exponent):
            return Call("exp", (exponent,))
    return node


def hoisted(node: Node) -> Node:
    """Move out of each sum the factors whose variables do not depend on its index.

    So Σ_i Σ_j x_i·x_j becomes S², where S = Σ_i x_i, and Σ_i (x_i − S/d)² becomes a polynomial in two sums.
    """
    node = map_children(node, hoisted)
    if not isinstance(node, Reduce) or node.operator != "sum" or names_in(node.first) | names_in(node.last):
        return node
    if not _holds_outsider(node.body, node.index):
        return node
    products = _products(node.body, node.index)
    if not any(has_variable(factor) for _, outside in products for factor in outside):
        return node
    terms = (
        Multiply((*outside, Reduce("sum", node.index, node.first, node.last, Multiply(inside or (ONE,)))))
        for inside, outside in products
    )
    return Add(tuple(terms))


def _holds_outsider(node: Node, index: str) -> bool:
    """Whether some variable in the node does not depend on the index, as x1 in x1·x[i] does not on i."""
    if index not in names_in(node):
        return has_variable(node)
    return not isinstance(node, Variable) and any(_holds_outsider(child, index) for child in children(node))


def _products(node: Node, index: str) -> list[_Product]:
    """The node as a sum of products, multiplied out just enough to set apart what depends on the index.

    For the index i, x1·(x[i] + x2) gives [((x[i],), (x1,)), ((), (x1, x2))].
    """
    if index not in names_in(node):
        return [((), (node,))]
    found: list[_Product] = []
    if _holds_outsider(node, index):
        match node:
            case Add(terms):
                found = [each for term in terms for each in _products(term, index)]
            case Negate(argument):
                found = _multiplied((number(-1), argument), index)
            case Multiply(factors):
                found = _multiplied(factors, index)
            case Divide(top, bottom):
                found = _multiplied((top, Power(bottom, number(-1))), index)
            case Power(base, Number(power)) if power in (2, 3, 4):
                found = _multiplied((base,) * int(power), index)
    return found if 0 < len(found) <= _MOST_PRODUCTS else [((node,), ())]


def _multiplied(factors: tuple[Node, ...], index: str) -> list[_Product]:
    """`_products` for a product of these factors, or [] if there would be too many."""
    total: list[_Product] = [((), ())]
    for factor in factors:
        total = [(a[0] + b[0], a[1] + b[1]) for a, b in product(total, _products(factor, index))]
        if len(total) > _MOST_PRODUCTS:
            return []
    return total
