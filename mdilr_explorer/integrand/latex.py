"""A tree as LaTeX. Only numbers, known names and indices of letters and digits reach the output."""

from decimal import Context, Decimal
from fractions import Fraction

from .functions import FUNCTIONS
from .tree import (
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
)

#: Stands for the terms or factors that an outline leaves out.
ELLIPSIS = Index("…")
_RELATIONS = {"<": r"\lt", "<=": r"\le", ">": r"\gt", ">=": r"\ge", "==": "=", "!=": r"\ne"}


def latex(node: Node) -> str:
    """For math mode, without dollar signs. It holds no <, > or &, so it can stand in HTML."""
    match node:
        case Number(value):
            return _number(value)
        case Constant(name):
            return r"\pi" if name == "pi" else name
        case Index(name):
            return r"\cdots" if node == ELLIPSIS else _index(name)
        case Variable(index):
            return f"x_{{{latex(index)}}}"
        case Coefficient(array, subscripts):
            return f"{_index(array.name)}_{{{', '.join(map(latex, subscripts))}}}"
        case Add(terms):
            return _terms(terms)
        case Negate(argument):
            return "-" + _wrapped(argument, isinstance(argument, Add) or _is_signed(argument))
        case Multiply(factors):
            return _factors(factors)
        case Divide(Negate(numerator), denominator):
            return rf"-\frac{{{latex(numerator)}}}{{{latex(denominator)}}}"
        case Divide(numerator, denominator):
            return rf"\frac{{{latex(numerator)}}}{{{latex(denominator)}}}"
        case Power(base, exponent):
            return f"{_wrapped(base, not _takes_exponent(base))}^{{{_exponent(exponent)}}}"
        case Call("max" | "min" as name, arguments):
            return "\\" + name + _brackets(", ".join(map(latex, arguments)))
        case Call(name, arguments):
            return FUNCTIONS[name].latex.replace("#", ", ".join(map(latex, arguments)))
        case Compare(operator, left, right):
            return rf"\left[{latex(left)} {_RELATIONS[operator]} {latex(right)}\right]"
        case Reduce():
            return _reduction(node)
    raise TypeError(f"A {type(node).__name__} has no LaTeX.")


def _number(value: Fraction) -> str:
    decimal = Context(prec=17).divide(Decimal(value.numerator), Decimal(value.denominator))
    if decimal != value and value.denominator < 10**6:
        return rf"{'-' * (value < 0)}\frac{{{abs(value.numerator)}}}{{{value.denominator}}}"
    decimal = decimal.normalize()
    if -5 <= decimal.adjusted() < 9:
        return f"{decimal:f}"
    mantissa, _, exponent = f"{decimal:e}".partition("e")
    return ("" if mantissa == "1" else rf"{mantissa} \cdot ") + f"10^{{{int(exponent)}}}"


def _index(name: str) -> str:
    name = "".join(c for c in name if c.isascii() and c.isalnum())
    return name if len(name) == 1 else rf"\mathit{{{name}}}"


def _brackets(text: str) -> str:
    return rf"\left({text}\right)"


def _wrapped(node: Node, needed: bool) -> str:
    return _brackets(latex(node)) if needed else latex(node)


def _is_signed(node: Node) -> bool:
    match node:
        case Number(value):
            return value < 0
        case Multiply(factors):
            return _is_signed(factors[0])
        case Divide(numerator):
            return isinstance(numerator, Negate)
    return isinstance(node, Negate)


def _is_open(node: Node) -> bool:
    """Whether the node ends in a Σ or Π, which would seem to take in a factor after it."""
    match node:
        case Negate(last) | Multiply((*_, last)):
            return _is_open(last)
    return isinstance(node, Reduce)


def _takes_exponent(node: Node) -> bool:
    if isinstance(node, Number):
        return _number(node.value).replace(".", "").isdigit()
    return isinstance(node, Constant | Index | Variable | Coefficient | Call | Compare)


def _exponent(node: Node) -> str:
    match node:
        case Divide(Number() | Constant() | Index() as above, Number() | Constant() | Index() as below):
            if _takes_exponent(above) and _takes_exponent(below):
                return f"{latex(above)}/{latex(below)}"
    return latex(node)


def _terms(terms: tuple[Node, ...]) -> str:
    texts = [_wrapped(term, isinstance(term, Add)) for term in terms]
    return texts[0] + "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in texts[1:])


def _factors(factors: tuple[Node, ...]) -> str:
    result = ""
    for k, factor in enumerate(factors):
        unclear = (k > 0 and _is_signed(factor)) or (k < len(factors) - 1 and _is_open(factor))
        text = _wrapped(factor, isinstance(factor, Add) or unclear)
        if k:
            result += r" \cdot " if text[0].isdigit() or text.startswith(r"\frac") else r"\,"
        result += text
    return result


def _reduction(node: Reduce) -> str:
    index, first, last = _index(node.index), latex(node.first), latex(node.last)
    body = _wrapped(node.body, isinstance(node.body, Add) or _is_signed(node.body))
    if node.operator in ("sum", "prod"):
        return rf"\{node.operator}_{{{index}={first}}}^{{{last}}} {body}"
    return rf"\{node.operator}_{{{first} \le {index} \le {last}}} {body}"
