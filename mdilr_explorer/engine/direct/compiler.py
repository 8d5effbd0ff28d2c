"""Compiles the tree of a formula to a `Program`. A sum over the axes becomes a loop, and is not unrolled."""

import math
from collections.abc import Mapping
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.integrand import tree
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.indicators import indicators
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import Node, free_indices

from .arithmetic import ArithmeticAssembly, Value
from .assembly import Instruction, Known, Loop
from .interpreter.program import Op, Program

_REDUCTIONS = {
    "sum": (Op.ADD, 0.0),
    "prod": (Op.MULTIPLY, 1.0),
    "max": (Op.MAX, -math.inf),
    "min": (Op.MIN, math.inf),
}
# Long sums are taken in groups, and groups of groups, which keeps their rounding well inside `tree.TIE`.
_GROUP = 40


class _Binding(NamedTuple):
    """The index of a reduction (a sum, product, max or min), as the body of that reduction sees it.

    `running` is its value on each turn. The reduction stands in the loop `holder`, and has counts[t] terms on
    turn t of that loop.
    """

    running: Known
    holder: Loop
    counts: NDArray[np.int64]


_Scope = Mapping[str, _Binding]


def compile_integrand(
    integrand: Integrand, *, tent: bool = False, weighted: bool = False, reaches_one: bool = False
) -> Program:
    """The program for f at unit-cube nodes. If `weighted`, it multiplies f by a further coordinate, d + 1.

    `reaches_one` says that a coordinate may be exactly 1, as it always may under `tent` or `weighted`.
    """
    assert integrand.tree is not None
    compiler = _Compiler(integrand, tent, reaches_one or tent or weighted)
    value = compiler.value(integrand.tree, {})
    if weighted:
        value = compiler.times(
            value, compiler.emit(Op.COORDINATE, compiler.top, None, None, compiler.known(integrand.d))
        )
    compiler.finish(value)
    return compiler.program()


class _Compiler(ArithmeticAssembly):
    """Walks the tree of one integrand. A `scope` maps the names of the indices in force to their bindings."""

    def __init__(self, integrand: Integrand, tent: bool, reaches_one: bool) -> None:
        super().__init__()
        self._integrand, self._tent, self._reaches_one = integrand, tent, reaches_one
        self._boxed = not integrand.on_unit_cube
        self._done: dict[tuple[Node, Loop], Value] = {}

    def value(self, node: Node, scope: _Scope) -> Value:
        """Compile a subtree. A variable, call, comparison or reduction that recurs is compiled only once."""
        match node:
            case tree.Number(number):
                return self.number(number)
            case tree.Constant(name):
                return self.known({"pi": math.pi, "e": math.e, "d": self._integrand.d}[name])
            case tree.Index(name):
                return scope[name].running
            case tree.Coefficient(array, subscripts):
                loop = self._home(free_indices(node), scope)
                self.reserve(loop.turns)
                return Known(array.at(*(self._whole(k, loop, scope) for k in subscripts)), loop)
            case tree.Negate(argument):
                return self.negated(self.value(argument, scope))
            case tree.Add(terms):
                return reduce(self.plus, (self.value(term, scope) for term in terms))
            case tree.Multiply(factors):
                product = reduce(self.times, (self.value(factor, scope) for factor in factors))
                return self._protected(node, product, scope)
            case tree.Divide(numerator, denominator):
                quotient = self.over(self.value(numerator, scope), self.value(denominator, scope))
                return self._protected(node, quotient, scope)
            case tree.Power(base, exponent):
                return self.power(self.value(base, scope), self.value(exponent, scope))
        key = (node, self._home(free_indices(node), scope))
        if (found := self._done.get(key)) is None:
            found = self._done[key] = self._costly(node, key[1], scope)
        return found

    def _protected(self, product: Node, value: Value, scope: _Scope) -> Value:
        """The value of a product, made 0 wherever one of its `indicators` is."""
        found = indicators(product)
        # Sums and products alone stay finite.
        if found and any(
            isinstance(part, tree.Call | tree.Power | tree.Divide) for part in tree.walk(product)
        ):
            for indicator in found:
                value = self.apply(Op.MASK, self.value(indicator, scope), value)
        return value

    def _costly(self, node: Node, home: Loop, scope: _Scope) -> Value:
        """Compile a variable, a reduction, a comparison or a function call, in the loop `home`."""
        if isinstance(node, tree.Variable):
            return self._coordinate(node.index, scope)
        if isinstance(node, tree.Reduce):
            return self._reduction(node, home, scope)
        if isinstance(node, tree.Call) and node.name not in _REDUCTIONS:
            node = tree.as_log1p(node)
            return self.call(node.name, self.value(tree.snapped_argument(node), scope))
        values = [self.value(child, scope) for child in tree.children(node)]
        if isinstance(node, tree.Compare):
            tolerance = self.times(self.known(tree.TIE), self.value(tree.tie_scale(node), scope))
            return self.compared(node.operator, values[0], values[1], tolerance)
        assert isinstance(node, tree.Call)
        return reduce(partial(self.apply, _REDUCTIONS[node.name][0]), values)  # A max or min of several.

    def _home(self, names: set[str], scope: _Scope) -> Loop:
        """The outermost loop in which all these indices have values."""
        return max(
            (scope[name].running.loop for name in names), key=lambda loop: loop.depth, default=self.top
        )

    def _whole(self, node: Node, loop: Loop, scope: _Scope) -> NDArray[np.int64]:
        """The integer value of a subscript, or of the end of a range, on every turn of a loop."""
        indices = {name: scope[name].running.within(loop) for name in free_indices(node)}
        values = np.empty(loop.turns, dtype=np.int64)
        values[:] = np.rint(evaluate_constant(node, self._integrand.d, indices))
        return values

    def _coordinate(self, index: Node, scope: _Scope) -> Value:
        """The variable x[index]: a unit-cube coordinate, after any tent transform, mapped into the box."""
        integrand, loop = self._integrand, self._home(free_indices(index), scope)
        self.reserve(loop.turns)
        # A subscript can leave 1…d only if it was moved out of a loop with no turns, so it is never used.
        axes = np.minimum(np.maximum(self._whole(index, loop, scope), 1), integrand.d) - 1
        x: Value = self.emit(Op.COORDINATE, loop, None, None, Known(axes, loop))
        if self._tent:
            x = self.times(self.known(2), self.apply(Op.MIN, x, self.plus(self.known(1), self.negated(x))))
        return self._in_box(x, axes, loop) if self._boxed else x

    def _in_box(self, unit: Value, axes: NDArray[np.int64], loop: Loop) -> Value:
        """`Integrand.in_box` of a unit-cube coordinate, whose axis on each turn of `loop` is in `axes`."""
        lower, width = self._integrand.lower[axes], self._integrand.width[axes]
        self.reserve(3 * loop.turns)
        x = self.plus(Known(lower, loop), self.times(Known(width, loop), unit))
        if not self._reaches_one or not (missing := self._integrand.upper[axes] - (lower + width)).any():
            return x
        x = self.bare(x)
        at_one = self.apply_varying(Op.IS_ZERO, self.plus(unit, self.known(-1)))
        return self.plus(x, self.times(Known(missing, loop), at_one))

    def _reduction(self, node: tree.Reduce, home: Loop, scope: _Scope) -> Value:
        """Compile a sum, product, max or min as a loop, or as nested loops if it is a long sum."""
        op, neutral = _REDUCTIONS[node.operator]
        first = self._whole(node.first, home, scope)
        counts = np.maximum(self._whole(node.last, home, scope) - first + 1, 0)
        holder = home
        if carried := self._carried(node, home, counts, scope):
            holder, done = carried
            first, counts = first + done, counts - done
        total = self.emit(Op.CONSTANT, holder, None, None, self.known(neutral))._replace(loop=home)
        if not counts.any():
            return total
        loops, totals = self._nest(home, counts, grouped=op == Op.ADD and not carried), [total]
        totals += (self.emit(Op.CONSTANT, loop, None, None, self.known(0)) for loop in loops[:-1])
        index = np.arange(loops[-1].turns, dtype=float) + np.repeat(
            first - (counts.cumsum() - counts), counts
        )
        binding = _Binding(Known(index, loops[-1]), home, counts)
        term = self.varying(self.value(node.body, {**scope, node.index: binding}))
        for loop, outer, part in reversed(list(zip(loops, [home, *loops], totals, strict=False))):
            loop.body.append(
                Instruction(op, part.register, part.register, term.register, term.scale, term.offset)
            )
            outer.body.append(loop)
            term = part
        self.offer_fold(loops[-1])
        return total

    def _nest(self, home: Loop, counts: NDArray[np.int64], grouped: bool) -> list[Loop]:
        """New nested loops, outermost first, whose innermost makes counts[t] turns in turn t of `home`.

        There is one loop unless `grouped`, in which case there are enough for none to exceed `_GROUP` turns.
        """
        if not grouped or counts.max() <= _GROUP:
            return [self.loop(home, counts)]
        groups = -(-counts // _GROUP)
        outer = self._nest(home, groups, grouped)
        sizes = np.full(outer[-1].turns, _GROUP)
        sizes[groups.cumsum()[groups > 0] - 1] = (counts[groups > 0] - 1) % _GROUP + 1
        return [*outer, self.loop(outer[-1], sizes)]

    def _carried(
        self, node: tree.Reduce, home: Loop, counts: NDArray[np.int64], scope: _Scope
    ) -> tuple[Loop, NDArray[np.int64]] | None:
        """Detect an inner reduction whose range only grows, as in `sum(prod(x[j], j=1..i))`.

        Each turn of `home` can then extend the result of the turn before, which takes d steps in place of d².
        Returns the loop in which the result is reset, and the number of terms already included on each turn
        of `home`. Returns None for any other reduction.
        """
        fixed = (free_indices(node.body) - {node.index}) | free_indices(node.first)
        if self._home(fixed, scope) is home:
            return None
        outer = next(binding for binding in scope.values() if binding.running.loop is home)
        done = np.roll(counts, 1)
        done[(outer.counts.cumsum() - outer.counts)[outer.counts > 0]] = 0
        return (outer.holder, done) if (done <= counts).all() else None
