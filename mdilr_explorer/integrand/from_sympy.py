"""From a SymPy expression to a tree, node by node and never through text."""

import re
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from mdilr_explorer.core.errors import FormulaError

from .checks import check
from .functions import FUNCTIONS
from .source import Source
from .syntax.heading import LETTER_AXES
from .tree import (
    ONE,
    ZERO,
    Add,
    Call,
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
    combination,
    complement,
    number,
)

_AXIS = re.compile(r"x_?\{?([0-9]{1,9})\}?")
_BY_SYMPY_NAME = {f.sympy: f for f in FUNCTIONS.values() if f.sympy}
_RECIPROCALS = {
    sympy.sec: "cos",
    sympy.csc: "sin",
    sympy.sech: "cosh",
    sympy.csch: "sinh",
    sympy.cot: "tan",
    sympy.coth: "tanh",
}
_FLOAT_BITS = 1000
_OR_A_FUNCTION = "Rewrite it, or pass a Python function of an (m, d) array."


def tree_of(expression: Any, d: int) -> Node:
    try:
        tree = _SympyReader(d).read(expression)
    except RecursionError:
        raise Source("").too_deep(None) from None
    check(tree, d)
    return tree


def label_of(expression: Any) -> str:
    try:
        return str(sympy.sstr(expression, order="none"))
    except (RecursionError, ValueError):  # Too deep, or an integer too long, to print.
        return "a SymPy expression"


def _number(value: Any) -> Node:
    """Past the range of floats, a number keeps its scale apart as a power of 2."""
    if value.is_Float and value != 0 and abs(scale := value.num.exp + value.num.bc) > _FLOAT_BITS:
        return _scaled(Fraction(sympy.Rational(value / sympy.Float(2) ** scale)), scale)
    # The float 0.1 was typed as one tenth, and ties and common steps depend on that.
    exact = Fraction(repr(float(value))) if value.is_Float else Fraction(value.p, value.q)
    scale = exact.numerator.bit_length() - exact.denominator.bit_length()
    if abs(scale) > _FLOAT_BITS:
        return _scaled(exact / Fraction(2) ** scale, scale)
    return Negate(Number(-exact)) if exact < 0 else Number(exact)


def _scaled(mantissa: Fraction, scale: int) -> Node:
    return Multiply((number(float(mantissa)), Power(number(2), number(scale))))


@dataclass(frozen=True)
class _SympyReader:
    """`indices` names the symbols that sums bind."""

    d: int
    indices: dict[Any, str] = field(default_factory=dict)

    def read(self, e: Any) -> Node:
        if e in self.indices:
            return Index(self.indices[e])
        if e.is_Rational or e.is_Float:
            return _number(e)
        if e is sympy.pi or e is sympy.E:
            return Constant("pi" if e is sympy.pi else "e")
        if isinstance(e, sympy.Indexed) and str(e.base) == "x" and e.rank == 1:
            return Variable(self.read(e.indices[0]))
        if isinstance(e, sympy.Symbol):
            return self._symbol(e.name)
        if isinstance(e, sympy.Poly):
            return self.read(e.as_expr())
        if isinstance(e, sympy.Add):
            return Add(tuple(map(self.read, e.args)))
        if isinstance(e, sympy.Mul | sympy.Pow):
            return self._fraction(sympy.Mul.make_args(e))
        if isinstance(e, sympy.Sum | sympy.Product):
            return self._reduction("sum" if isinstance(e, sympy.Sum) else "prod", e.function, e.limits)
        if isinstance(e, sympy.Piecewise):
            return self._piecewise(e)
        if isinstance(e, sympy.logic.boolalg.Boolean):
            return self._condition(e)
        return self._function(e)

    def _symbol(self, name: str) -> Node:
        if axis := _AXIS.fullmatch(name):
            return Variable(Number(Fraction(axis[1])))
        if name == "d":
            return Constant("d")
        if name in LETTER_AXES and self.d <= len(LETTER_AXES):
            return Variable(number(LETTER_AXES[name]))
        raise FormulaError(
            f"The symbol {name!r:.40} has no value. Name the variables x1…x{self.d}, or x[i] of "
            'IndexedBase("x"), and give other symbols a value with subs.'
        )

    def _fraction(self, factors: tuple[Any, ...]) -> Node:
        above: list[Node] = []
        below: list[Node] = []
        for factor in factors:
            if not factor.is_Pow:
                above.append(self.read(factor))
            elif factor.exp == -1:
                below.append(self.read(factor.base))
            else:
                above.append(self._power(*factor.args))
        if factors[0] == -1 and len(above) > 1:
            above = [Negate(combination("prod", above[1:]))]
        top = combination("prod", above)
        return Divide(top, combination("prod", below)) if below else top

    def _power(self, base: Any, exponent: Any) -> Node:
        node = self.read(base)
        return Call("sqrt", (node,)) if exponent == sympy.S.Half else Power(node, self.read(exponent))

    def _reduction(self, operator: Any, body: Any, limits: Any) -> Node:
        """SymPy lists the outermost range last."""
        if not limits:
            return self.read(body)
        symbol, first, last = limits[-1]
        name = str(symbol)
        if not re.fullmatch("[a-cf-w]", name) or name in self.indices.values():
            name = f"k{len(self.indices) + 1}"
        # A hidden index stays in the table, under a key of its own, so that its name is not used again.
        hidden = {object(): self.indices[symbol]} if symbol in self.indices else {}
        inner = replace(self, indices={**self.indices, **hidden, symbol: name})
        body = inner._reduction(operator, body, limits[:-1])
        return Reduce(operator, name, self.read(first), self.read(last), body)

    def _piecewise(self, e: Any) -> Node:
        if e.args[-1].cond is not sympy.true:
            raise FormulaError("This Piecewise may leave points out. End it with a case (value, True).")
        return self._cases(e.args)

    def _cases(self, cases: Any) -> Node:
        """The value of the first (value, condition) pair whose condition holds."""
        terms, earlier = [], list[Node]()
        for value, condition in cases:
            holds = [] if condition is sympy.true else [self.read(condition)]
            terms.append(Multiply((combination("prod", [*earlier, *holds]), self.read(value))))
            earlier += map(complement, holds)
        return Add(tuple(terms))

    def _condition(self, e: Any) -> Node:
        if isinstance(e, sympy.ITE):  # What SymPy makes of a Piecewise inside a condition.
            return self._cases([(e.args[1], e.args[0]), (e.args[2], sympy.true)])
        parts = list(map(self.read, e.args))
        if isinstance(e, sympy.core.relational.Relational):
            return Compare(e.rel_op, *parts)
        if isinstance(e, sympy.And) or e is sympy.true:
            return combination("prod", parts)
        if isinstance(e, sympy.Or) or e is sympy.false:
            return complement(combination("prod", list(map(complement, parts))))
        if isinstance(e, sympy.Not):
            return complement(parts[0])
        raise FormulaError(f"A condition cannot use {type(e).__name__}. Combine comparisons with &, | and ~.")

    def _function(self, e: Any) -> Node:
        if e.func in (sympy.Max, sympy.Min):
            return Call(e.func.__name__.lower(), tuple(map(self.read, e.args)))
        # A user's own Function("gamma") has the name of SymPy's, but not its meaning.
        function = None if isinstance(e, AppliedUndef) else _BY_SYMPY_NAME.get(type(e).__name__)
        if function is not None and len(e.args) == 1:
            return Call(function.name, (self.read(e.args[0]),))
        if e.func in _RECIPROCALS:
            return Divide(ONE, Call(_RECIPROCALS[e.func], (self.read(e.args[0]),)))
        if e.func is sympy.erfinv:
            level = self.read((e.args[0] + 1) / 2)
            return Divide(Call("norminv", (level,)), Call("sqrt", (number(2),)))
        if e.func is sympy.Heaviside:
            argument, at_zero = map(self.read, e.args)
            return Add((Compare(">", argument, ZERO), Multiply((at_zero, Compare("==", argument, ZERO)))))
        if e.is_number:
            if (value := e.evalf(20)).is_Float:
                return _number(value)
            raise FormulaError(f"The constant {e!s:.40} is not a finite real number. Integrate real parts.")
        raise FormulaError(f"SymPy's {type(e).__name__} is not in the formula language. {_OR_A_FUNCTION}")
