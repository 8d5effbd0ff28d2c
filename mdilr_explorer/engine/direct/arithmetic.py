"""Arithmetic before the nodes are known: it folds constants, and writes instructions for the rest.

Each instruction goes into the outermost loop in which its operands exist.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.integrand.functions import FUNCTIONS

from .assembly import Assembly, Instruction, Known, Loop
from .program import Op

_FOLDS: dict[Op, Any] = {
    **{Op[name.upper()]: function for name, function in FUNCTIONS.items() if name.upper() in Op.__members__},
    Op.SQUARE: np.square,
    Op.ADD: np.add,
    Op.GAP: np.add,
    Op.MULTIPLY: np.multiply,
    Op.DIVIDE: np.divide,
    Op.POWER: np.power,
    Op.MAX: np.maximum,
    Op.MIN: np.minimum,
    Op.SIGN: lambda gap, tolerance: np.sign(gap) * ((abs(gap) > tolerance) | ~np.isfinite(tolerance)),
}
# Multiplying out a whole power loses about one ulp a factor.
_MAX_MULTIPLIED_POWER = 8


class Varying(NamedTuple):
    """scale·register + offset. The next instruction that reads it applies both at no cost."""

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


class Arithmetic(Assembly):
    def known(self, value: float) -> Known:
        return Known(np.array([float(value)]), self.top)

    def number(self, value: Fraction) -> Value:
        exponent = value.numerator.bit_length() - value.denominator.bit_length()
        if abs(exponent) < 1000:
            return self.known(float(value))
        power = self.apply(Op.POWER, self.known(2), self.known(exponent))
        return self.times(power, self.known(float(value / Fraction(2) ** exponent)))

    def emit(self, op: Op, loop: Loop, *operands: Any) -> Varying:
        target = self.register()
        loop.body.append(Instruction(op, target, *operands))
        return Varying(target, loop)

    def varying(self, value: Value) -> Varying:
        return value if isinstance(value, Varying) else self.emit(Op.CONSTANT, value.loop, None, None, value)

    def bare(self, value: Value) -> Varying:
        value = self.varying(value)
        return value if value.is_bare else self.apply_varying(Op.COPY, value)

    def apply(self, op: Op, *operands: Value) -> Value:
        return self._folded(op, *operands) or self.apply_varying(op, *operands)

    def apply_varying(self, op: Op, *operands: Value) -> Varying:
        left = self.bare(operands[0]).register if len(operands) == 2 else None
        right = self.varying(operands[-1])
        return self.emit(op, _innermost(*operands), left, right.register, right.scale, right.offset)

    def _folded(self, op: Op, *operands: Value) -> Known | None:
        """None unless all is known and floats hold the result. The interpreter has the range for the rest."""
        known = [operand for operand in operands if isinstance(operand, Known)]
        if len(known) < len(operands):
            return None
        loop = _innermost(*known)
        self.reserve(loop.turns)
        try:
            with np.errstate(all="raise"):
                return Known(_FOLDS[op](*(operand.within(loop) for operand in known)), loop)
        except FloatingPointError:
            return None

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
        if count == 1:
            return base
        square = self.apply(Op.SQUARE, self._multiplied(base, count // 2))
        return self.times(square, base) if count % 2 else square

    def compared(self, operator: str, left: Value, right: Value, tolerance: Value) -> Value:
        sign = self.apply(Op.SIGN, self.apply(Op.GAP, left, self.negated(right)), tolerance)
        if operator in ("==", "!="):
            holds = self.apply(Op.ABS, sign)
        else:
            holds = self.apply(Op.MAX, self.known(0), sign if operator in (">", "<=") else self.negated(sign))
        return holds if operator in ("<", ">", "!=") else self.plus(self.known(1), self.negated(holds))


def _ordered(left: Value, right: Value) -> tuple[Value, Value]:
    """Operands that commute: a known one first, or else one that needs no scale or offset."""
    if isinstance(right, Known) or (isinstance(left, Varying) and right.is_bare and not left.is_bare):
        return right, left
    return left, right
