"""A tree as the text of a formula, which shows a user how a function was read."""

import numpy as np

from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Coefficient,
    Compare,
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
    walk,
)

# How tightly each kind of expression binds.
_SUM, _SIGNED, _PRODUCT, _POWER, _ATOM = range(5)
_MOST_CHARACTERS, _MOST_ARRAYS, _MOST_ENTRIES = 600, 6, 4


def described(tree: Node) -> str:
    """The formula and the start of each coefficient array, cut to a few lines."""
    text = formula_text(tree)
    if len(text) > _MOST_CHARACTERS:
        text = text[:_MOST_CHARACTERS] + "…"
    parts = reversed(list(walk(tree)))
    arrays = {part.array.name: part.array.values for part in parts if isinstance(part, Coefficient)}
    legend = [_legend(name, values) for name, values in list(arrays.items())[:_MOST_ARRAYS]]
    if len(arrays) > _MOST_ARRAYS:
        legend.append(f"{len(arrays) - _MOST_ARRAYS:,} more arrays")
    return f"{text}, with {', '.join(legend)}" if legend else text


def _legend(name: str, values: np.ndarray) -> str:
    if values.ndim > 1:
        return f"{name} of shape {' × '.join(map(str, values.shape))}"
    entries = [f"{value:.4g}" for value in values[:_MOST_ENTRIES]]
    return f"{name} = ({', '.join(entries)}{', …' if len(values) > _MOST_ENTRIES else ''})"


def formula_text(node: Node, least: int = _SUM) -> str:
    """The node as text, in brackets if it binds less tightly than `least`."""
    text, binding = _text(node)
    return text if binding >= least else f"({text})"


def _text(node: Node) -> tuple[str, int]:
    match node:
        case Number(value):
            return repr(float(value)).removesuffix(".0"), _SIGNED if value < 0 else _ATOM
        case Constant(name) | Index(name):
            return name, _ATOM
        case Variable(Number() as axis):
            return f"x{formula_text(axis)}", _ATOM
        case Variable(index):
            return f"x[{formula_text(index)}]", _ATOM
        case Coefficient(array, subscripts):
            return f"{array.name}[{', '.join(map(formula_text, subscripts))}]", _ATOM
        case Add(terms):
            first, *rest = (formula_text(term, _SIGNED) for term in terms)
            return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in rest), _SUM
        case Negate(argument):
            return "-" + formula_text(argument, _PRODUCT), _SIGNED
        case Multiply((first_factor, *others)):
            text = "*".join([formula_text(first_factor, _SIGNED), *(formula_text(f, _POWER) for f in others)])
            return text, _SIGNED if text[0] == "-" else _PRODUCT
        case Divide(top, bottom):
            text = f"{formula_text(top, _SIGNED)}/{formula_text(bottom, _POWER)}"
            return text, _SIGNED if text[0] == "-" else _PRODUCT
        case Power(base, exponent):
            return f"{formula_text(base, _ATOM)}^{formula_text(exponent, _ATOM)}", _POWER
        case Call(name, arguments):
            return f"{name}({', '.join(map(formula_text, arguments))})", _ATOM
        case Compare(operator, left, right):
            return f"({formula_text(left)} {operator} {formula_text(right)})", _ATOM
        case Reduce(operator, index, start, stop, body):
            return (
                f"{operator}({formula_text(body)}, {index}={formula_text(start)}..{formula_text(stop)})",
                _ATOM,
            )
    raise TypeError(f"A {type(node).__name__} has no text.")
