"""From the tree of a formula to a `Program`. A sum over the axes stays one loop."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.integrand import tree
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import Node

from .arithmetic import Arithmetic, Value
from .assembly import Instruction, Known, Loop
from .program import Op, Program

_REDUCTIONS = {
    "sum": (Op.ADD, 0.0),
    "prod": (Op.MULTIPLY, 1.0),
    "max": (Op.MAX, -math.inf),
    "min": (Op.MIN, math.inf),
}
# Long sums are taken in groups, and groups of groups, which keeps their rounding well inside `tree.TIE`.
_GROUP = 40


class _Binding(NamedTuple):
    """A running index, with the loop that holds its reduction and the turns that it makes each time."""

    running: Known
    holder: Loop
    counts: NDArray[np.int64]


_Scope = Mapping[str, _Binding]


def compile_integrand(integrand: Integrand, *, tent: bool = False, weighted: bool = False) -> Program:
    """The program for f at unit-cube nodes. If `weighted`, it multiplies f by a further coordinate, d + 1."""
    assert integrand.tree is not None
    compiler = _Compiler(integrand, tent)
    value = compiler.value(integrand.tree, {})
    if weighted:
        value = compiler.times(
            value, compiler.emit(Op.COORDINATE, compiler.top, None, None, compiler.known(integrand.d))
        )
    compiler.apply_varying(Op.COPY, value)
    return compiler.program()


class _Compiler(Arithmetic):
    def __init__(self, integrand: Integrand, tent: bool) -> None:
        super().__init__()
        self._integrand, self._tent = integrand, tent
        self._boxed = not integrand.on_unit_cube
        self._done: dict[tuple[Node, Loop], Value] = {}
        # The node is kept so that its id stays its own.
        self._free: dict[int, tuple[Node, frozenset[str]]] = {}

    def value(self, node: Node, scope: _Scope) -> Value:
        match node:
            case tree.Number(number):
                return self.number(number)
            case tree.Constant(name):
                return self.known({"pi": math.pi, "e": math.e, "d": self._integrand.d}[name])
            case tree.Index(name):
                return scope[name].running
            case tree.Variable(index):
                return self._coordinate(index, scope)
            case tree.Negate(argument):
                return self.negated(self.value(argument, scope))
            case tree.Add(items) | tree.Multiply(items):
                total = self.value(items[0], scope)
                for item in items[1:]:
                    combine = self.plus if isinstance(node, tree.Add) else self.times
                    total = combine(total, self.value(item, scope))
                return total
            case tree.Divide(numerator, denominator):
                return self.over(self.value(numerator, scope), self.value(denominator, scope))
            case tree.Power(base, exponent):
                return self.power(self.value(base, scope), self.value(exponent, scope))
        key = (node, self._home(self._free_indices(node), scope))
        if (found := self._done.get(key)) is None:
            found = self._done[key] = self._costly(node, key[1], scope)
        return found

    def _costly(self, node: Node, home: Loop, scope: _Scope) -> Value:
        if isinstance(node, tree.Reduce):
            return self._reduction(node, home, scope)
        values = [self.value(child, scope) for child in tree.children(node)]
        if isinstance(node, tree.Compare):
            tolerance = self.times(self.known(tree.TIE), self.value(tree.tie_scale(node), scope))
            return self.compared(node.operator, values[0], values[1], tolerance)
        assert isinstance(node, tree.Call)
        op = Op[node.name.upper()]
        return reduce(lambda a, b: self.apply(op, a, b), values) if op > Op.ADD else self.apply(op, *values)

    def _free_indices(self, node: Node) -> frozenset[str]:
        if id(node) not in self._free:
            names = {node.name} if isinstance(node, tree.Index) else set()
            for child in tree.children(node):
                names |= self._free_indices(child)
            self._free[id(node)] = (
                node,
                frozenset(names - {node.index} if isinstance(node, tree.Reduce) else names),
            )
        return self._free[id(node)][1]

    def _home(self, names: frozenset[str], scope: _Scope) -> Loop:
        """The outermost loop that knows all these indices."""
        return max(
            (scope[name].running.loop for name in names), key=lambda loop: loop.depth, default=self.top
        )

    def _whole(self, node: Node, loop: Loop, scope: _Scope) -> NDArray[np.int64]:
        """A subscript or the end of a range, on every turn of a loop."""
        indices = {name: scope[name].running.within(loop) for name in self._free_indices(node)}
        values = np.empty(loop.turns, dtype=np.int64)
        values[:] = np.rint(evaluate_constant(node, self._integrand.d, indices))
        return values

    def _coordinate(self, index: Node, scope: _Scope) -> Value:
        integrand, loop = self._integrand, self._home(self._free_indices(index), scope)
        self.reserve(loop.turns)
        # A subscript leaves 1…d only where it was hoisted out of an empty range, and is then not used.
        axes = np.minimum(np.maximum(self._whole(index, loop, scope), 1), integrand.d) - 1
        x: Value = self.emit(Op.COORDINATE, loop, None, None, Known(axes, loop))
        if self._tent:
            x = self.times(self.known(2), self.apply(Op.MIN, x, self.plus(self.known(1), self.negated(x))))
        if self._boxed:
            self.reserve(2 * loop.turns)
            x = self.plus(
                Known(integrand.lower[axes], loop), self.times(Known(integrand.width[axes], loop), x)
            )
        return x

    def _reduction(self, node: tree.Reduce, home: Loop, scope: _Scope) -> Value:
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
        return total

    def _nest(self, home: Loop, counts: NDArray[np.int64], grouped: bool) -> list[Loop]:
        """Loops, from the outermost in, whose innermost makes `counts` turns in each turn of `home`."""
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
        """Where a range only grows, as in `sum(prod(x[j], j=1..i))`, each turn goes on from the one before.

        Returns the loop in which to start afresh, and the terms already taken on each turn of `home`.
        """
        fixed = (self._free_indices(node.body) - {node.index}) | self._free_indices(node.first)
        if self._home(fixed, scope) is home:
            return None
        outer = next(binding for binding in scope.values() if binding.running.loop is home)
        done = np.roll(counts, 1)
        done[(outer.counts.cumsum() - outer.counts)[outer.counts > 0]] = 0
        return (outer.holder, done) if (done <= counts).all() else None
