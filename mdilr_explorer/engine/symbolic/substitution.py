"""Substitutes the numbers of a node for some symbols, and rewrites the result so that like terms merge."""

from collections.abc import Iterable, Mapping
from math import comb

import sympy

from mdilr_explorer.integrand.functions import FUNCTIONS

from .algebra import Expression, apply, name_of, power, shortened
from .budget import Budget

_MAX_EXPANDED_POWER = 8
# Below this, the two exponentials of a sinh would cancel.
_TINY_SHIFT = 1e-40
# f(c + u) = f(c)·cos(u) + sign·g(c)·sin(u), as (g, sign).
_ADDITION_RULES = {"sin": ("cos", 1), "cos": ("sin", -1)}


class ExpressionSizes:
    """Sizes of expressions, remembered because the terms of one g share most of their parts."""

    def __init__(self) -> None:
        self._sizes: dict[Expression, int] = {}

    def size(self, expression: Expression) -> int:
        """The symbols, numbers and operations that it takes to write."""
        if not expression.args:
            return 1
        if expression not in self._sizes:
            self._sizes[expression] = 1 + sum(map(self.size, expression.args))
        return self._sizes[expression]


class Substitution:
    """Substitutes for one set of symbols, at one node after another. Parts without them are never rebuilt."""

    def __init__(self, symbols: Iterable[Expression], budget: Budget) -> None:
        self._involved = dict.fromkeys(symbols, True)
        self._budget = budget
        self._done: dict[Expression, Expression] = {}

    def move_to(self, node: Mapping[Expression, Expression]) -> None:
        """Use these values of the symbols from here on."""
        self._done = dict(node)

    def involves(self, expression: Expression) -> bool:
        """Whether an expression holds any of the symbols that are substituted."""
        if expression not in self._involved:
            self._involved[expression] = any(map(self.involves, expression.args))
        return self._involved[expression]

    def value(self, expression: Expression) -> Expression:
        """The expression at the current node, without multiplying anything out."""
        if not self.involves(expression):
            return expression
        if expression not in self._done:
            self._budget.poll()
            parts = list(map(self.value, expression.args))
            if expression.is_Add or expression.is_Mul:
                result = expression.func(*parts)
            else:
                result = apply(name_of(expression) or "pow", *parts)
            self._done[expression] = shortened(result)
        return self._done[expression]

    def terms(self, term: Expression) -> list[Expression]:
        """A term at the node, multiplied out so that its new numbers stand in the coefficients."""
        factors = sympy.Mul.make_args(term)
        moving = [factor for factor in factors if self.involves(factor)]
        product = sympy.S.One
        for factor in moving:
            product = self._times(product, self._opened(self.value(factor)))
        fixed = [factor for factor in factors if not self.involves(factor)]
        return [sympy.Mul(part, *fixed) for part in sympy.Add.make_args(product)]

    def _times(self, left: Expression, right: Expression) -> Expression:
        """The product of two sums, multiplied out."""
        lefts, rights = sympy.Add.make_args(left), sympy.Add.make_args(right)
        if len(lefts) == 1 or len(rights) == 1:
            return sympy.Add(*(a * b for a in lefts for b in rights))
        self._budget.admit_size(10 * len(lefts) * len(rights), "A product of sums, multiplied out,")
        products = []
        for a in lefts:
            self._budget.poll()
            products += [a * b for b in rights]
        return sympy.Add(*products)

    def _opened(self, expression: Expression) -> Expression:
        """An equal expression with numbers brought out in front, as exp(2 + x) becomes 7.389·exp(x).

        Terms from different nodes then differ only in their coefficients, and merge. A function for which no
        identity is known here is left as it is, which is slower but still right.
        """
        if expression.is_Add:
            return sympy.Add(*map(self._opened, expression.args))
        if expression.is_Mul:
            coefficient, rest = expression.as_coeff_Mul()
            return expression if rest.is_Mul else coefficient * self._opened(rest)
        if expression.is_Pow:
            return self._opened_power(*expression.args)
        name = name_of(expression)
        if name == "exp" or name in _ADDITION_RULES:
            return self._shift_out(name, *expression.args[0].as_coeff_Add())
        expansion = FUNCTIONS[name].exponentials if name in FUNCTIONS else None
        if expansion is not None and expansion[0] == "exp":
            return self._exponentials(name, expansion[1], *expression.args[0].as_coeff_Add())
        if name in ("abs", "sqrt", "pow", "log") and all(more.is_Number for more in expression.args[1:]):
            scale, rest = self._scale_out(expression.args[0])
            if scale != 1:
                number, rest = (apply(name, part, *expression.args[1:]) for part in (scale, rest))
                return number + rest if name == "log" else number * rest
        return expression

    def _scale_out(self, expression: Expression) -> tuple[Expression, Expression]:
        """Split an expression into a positive number and the factor that it multiplies."""
        scale, rest = expression.as_coeff_Mul()
        if name_of(rest) == "exp":
            scale, rest = (scale * self._opened(rest)).as_coeff_Mul()
        return (scale, rest) if scale > 0 else (-scale, -rest) if scale < 0 else (sympy.S.One, expression)

    def _shift_out(self, name: str, shift: Expression, rest: Expression) -> Expression:
        """exp, sin or cos of shift + rest, expanded by its addition rule. `shift` is a number."""
        if shift.is_zero:
            return apply(name, shift + rest)
        if name == "exp":
            return apply(name, shift) * apply(name, rest) if abs(shift) < 1e14 else apply(name, shift + rest)
        other, sign = _ADDITION_RULES[name]
        return apply(name, shift) * apply("cos", rest) + sign * apply(other, shift) * apply("sin", rest)

    def _exponentials(
        self, name: str, coefficients: Mapping[int, complex], shift: Expression, rest: Expression
    ) -> Expression:
        """A function such as sinh at u = shift + rest, written as Σ c·exp(k·u) for the `coefficients` {k: c}.

        The addition rule of sinh would lose digits to cancellation where later axes undo a large partial sum.
        """
        if abs(shift) < _TINY_SHIFT:
            return apply(name, shift + rest)
        terms = (
            sympy.Rational(c.real) * self._shift_out("exp", k * shift, k * rest)
            for k, c in coefficients.items()
        )
        return sympy.Add(*terms)

    def _opened_power(self, base: Expression, exponent: Expression) -> Expression:
        """A whole power, with a small one of the form (number + rest)^p expanded by the binomial theorem."""
        shift, rest = base.as_coeff_Add()
        if name_of(base) == "exp":
            return power(self._opened(base), exponent)
        if shift.is_zero or not 0 < exponent <= _MAX_EXPANDED_POWER:
            return base**exponent
        p = int(exponent)
        return sympy.Add(*(comb(p, k) * shift ** (p - k) * rest**k for k in range(p + 1)))
