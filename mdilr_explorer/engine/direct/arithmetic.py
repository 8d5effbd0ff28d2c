"""The instructions for each arithmetic operation of a formula.

A value is either `Known` at compile time or `Varying` from node to node. Operations on known values are done
at once ("folded"). Any other operation becomes an instruction, in the outermost loop in which its
operands exist.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.integrand.functions import FUNCTIONS

from .assembly import Assembly, Instruction, Known, Loop
from .interpreter.program import FUNCTION_OPS, Op

# Each operation in NumPy, for operands that are known at compile time.
_FOLDS: dict[Op, Any] = {
    **{op: FUNCTIONS[name] for name, op in FUNCTION_OPS.items()},
    Op.SQUARE: np.square,
    Op.ADD: np.add,
    Op.GAP: np.add,
    Op.MULTIPLY: np.multiply,
    Op.DIVIDE: np.divide,
    Op.POWER: np.power,
    Op.MAX: np.maximum,
    Op.MIN: np.minimum,
    Op.MASK: lambda indicator, value: np.where(indicator == 0, 0.0, value),
    Op.COMPARE: lambda gap, tolerance: np.sign(gap) * ((abs(gap) > tolerance) | ~np.isfinite(tolerance)),
}
# Multiplying out a whole power loses about one ulp a factor.
_MAX_MULTIPLIED_POWER = 8


class Varying(NamedTuple):
    """A value that depends on the node: scale·register + offset, available inside `loop`.

    The scale and offset are pending: the instruction that reads the value applies them at no extra cost. A
    value with neither is called *bare*.
    """

    register: int
    loop: Loop
    scale: Known | None = None
    offset: Known | None = None

    @property
    def is_bare(self) -> bool:
        return self.scale is None and self.offset is None


Value = Known | Varying


def _innermost(*values: Value) -> Loop:
    return max((value.loop for value in values), key=lambda loop: loop.depth)


def _opposite(known: Known) -> Known:
    return Known(-known.values, known.loop)


class ArithmeticAssembly(Assembly):
    """An `Assembly` with operations on values. Each writes its instructions and returns its result."""

    def known(self, value: float) -> Known:
        return Known(np.array([float(value)]), self.top)

    def number(self, value: Fraction) -> Value:
        """A number of the formula. One too large or small for a float is built as a float times 2^k."""
        exponent = value.numerator.bit_length() - value.denominator.bit_length()
        if abs(exponent) < 1000:
            return self.known(float(value))
        power = self.apply(Op.POWER, self.known(2), self.known(exponent))
        return self.times(power, self.known(float(value / Fraction(2) ** exponent)))

    def emit(self, op: Op, loop: Loop, *operands: Any) -> Varying:
        """Append an instruction to a loop. `operands` are the fields of `Instruction` after its target."""
        target = self.register()
        loop.body.append(Instruction(op, target, *operands))
        return Varying(target, loop)

    def varying(self, value: Value) -> Varying:
        """The value in a register, even if it is known."""
        return value if isinstance(value, Varying) else self.emit(Op.CONSTANT, value.loop, None, None, value)

    def bare(self, value: Value) -> Varying:
        """The value in a register, with any pending scale and offset applied."""
        value = self.varying(value)
        return value if value.is_bare else self.apply_varying(Op.COPY, value)

    def finish(self, value: Value) -> None:
        """Make `value` the result of the program's last instruction, unless it is that already."""
        value, last = self.bare(value), self.top.body[-1]
        if not (isinstance(last, Instruction) and last.target == value.register and last.op != Op.CALL):
            self.apply_varying(Op.COPY, value)

    def apply(self, op: Op, *operands: Value) -> Value:
        """An operation on values: folded if possible, and otherwise written as an instruction."""
        return self._folded(_FOLDS[op], *operands) or self.apply_varying(op, *operands)

    def apply_varying(self, op: Op, *operands: Value) -> Varying:
        left = self.bare(operands[0]).register if len(operands) == 2 else None
        right = self.varying(operands[-1])
        return self.emit(op, _innermost(*operands), left, right.register, right.scale, right.offset)

    def _folded(self, operation: Callable[..., Any], *operands: Value) -> Known | None:
        """The result of an operation on known values, or None if it has to be left to the interpreter.

        That is so if an operand varies, or if the result is undefined or outside the range of floats.
        """
        known = [operand for operand in operands if isinstance(operand, Known)]
        if len(known) < len(operands):
            return None
        loop = _innermost(*known)
        self.reserve(loop.turns)
        try:
            with np.errstate(all="raise"):
                return Known(operation(*(operand.within(loop) for operand in known)), loop)
        except FloatingPointError:
            return None

    def call(self, name: str, argument: Value) -> Value:
        """A one-argument function of the formula language: by its own instruction, or else by CALL."""
        if name in FUNCTION_OPS:
            return self.apply(FUNCTION_OPS[name], argument)
        if folded := self._folded(FUNCTIONS[name], argument):
            return folded
        if name not in self.functions:
            self.functions.append(name)
        register = self.bare(argument).register
        return self.emit(Op.CALL, argument.loop, None, register, self.known(self.functions.index(name)))

    def negated(self, value: Value) -> Value:
        if isinstance(value, Known):
            return _opposite(value)
        offset = value.offset and _opposite(value.offset)
        return value._replace(scale=_opposite(value.scale or self.known(1)), offset=offset)

    def plus(self, left: Value, right: Value) -> Value:
        left, right = _ordered(left, right)
        if isinstance(left, Known) and isinstance(right, Varying):
            right = right if right.offset is None else self.bare(right)
            return right._replace(loop=_innermost(left, right), offset=left)
        return self.apply(Op.ADD, left, right)

    def times(self, left: Value, right: Value) -> Value:
        left, right = _ordered(left, right)
        if isinstance(left, Known) and isinstance(right, Varying):
            if right.offset is None and right.scale and (right.scale.values == -1).all():
                left, right = _opposite(left), right._replace(scale=None)
            return Varying(self.bare(right).register, _innermost(left, right), left)
        if left is right:
            return self.apply(Op.SQUARE, left)
        return self.apply(Op.MULTIPLY, left, right)

    def over(self, left: Value, right: Value) -> Value:
        if isinstance(right, Known) and (np.abs(np.frexp(right.values)[0]) == 0.5).all():
            return self.times(left, self.apply(Op.DIVIDE, self.known(1), right))  # Exact for powers of two.
        if isinstance(left, Varying) and isinstance(right, Known):
            loop = _innermost(left, right)
            return self.emit(Op.RATIO, loop, None, left.register, left.scale, left.offset, right)
        return self.apply(Op.DIVIDE, left, right)

    def power(self, base: Value, exponent: Value) -> Value:
        if isinstance(base, Varying) and isinstance(exponent, Known) and len(exponent.values) == 1:
            y = float(exponent.values[0])
            if abs(y) == 0.5 or (y.is_integer() and 0 < abs(y) <= _MAX_MULTIPLIED_POWER):
                size = self.apply(Op.SQRT, base) if abs(y) == 0.5 else self._multiplied(base, int(abs(y)))
                return size if y > 0 else self.over(self.known(1), size)
        return self.apply(Op.POWER, base, exponent)

    def _multiplied(self, base: Value, count: int) -> Value:
        """base^count, by repeated squaring."""
        if count == 1:
            return base
        square = self.apply(Op.SQUARE, self._multiplied(base, count // 2))
        return self.times(square, base) if count % 2 else square

    def compared(self, operator: str, left: Value, right: Value, tolerance: Value) -> Value:
        """1 where `left operator right` holds, else 0. Sides within `tolerance` of each other are equal."""
        sign = self.apply(Op.COMPARE, self.apply(Op.GAP, left, self.negated(right)), tolerance)
        if operator in ("==", "!="):
            holds = self.apply(Op.ABS, sign)
        else:
            holds = self.apply(Op.MAX, self.known(0), sign if operator in (">", "<=") else self.negated(sign))
        return holds if operator in ("<", ">", "!=") else self.plus(self.known(1), self.negated(holds))


def _ordered(left: Value, right: Value) -> tuple[Value, Value]:
    """Order the operands of a sum or product so that the left one is known, or else bare, if either is."""
    if isinstance(right, Known) or (isinstance(left, Varying) and right.is_bare and not left.is_bare):
        return right, left
    return left, right
