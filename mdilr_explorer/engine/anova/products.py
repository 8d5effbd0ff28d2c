"""A formula that is a sum of products, as an exact tensor train on the nodes that `quad` would use.

A product of one-variable factors is a train of rank 1, and a sum over the axes is one of rank 2. Ranks add
when trains are added, and multiply when they are multiplied. So any polynomial in such sums is a train too.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from mdilr_explorer.core.errors import InputError, MethodError
from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.core.work import spend
from mdilr_explorer.engine.mdi.decompositions import Decompositions
from mdilr_explorer.engine.mdi.features.survey import Surveyor
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.rules.nodes import ProductRule
from mdilr_explorer.engine.mdi.rules.pieces import Pieces
from mdilr_explorer.engine.mdi.scaled import EPSILON, NO_EXPONENT
from mdilr_explorer.engine.mdi.structure.terms import SPLIT_OPTIONS, Term, degree, families_of
from mdilr_explorer.engine.mdi.tables import FamilyEvaluator
from mdilr_explorer.engine.quad.iteration.ladders import ladder
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import Add, Divide, Index, Multiply, Negate, Node, Power, free_indices

from .shares import EFFECT_PLACES, Shares, TrainAnalysis

_ONE_VARIABLE_PARTS = SPLIT_OPTIONS[1]
# The first order with fewer pieces than so many. A high one costs little there, and draws smooth effects.
_FIRST_ORDERS = ((20, 40), (5000, 22))
# The rounding of the values of f, relative to the size of its terms.
_NOISE = 32 * EPSILON
_SECONDS_PER_NUMBER = 2e-8


def by_products(integrand: Integrand) -> Iterator[Shares]:
    """Shares on each rung of the ladder but the first, until they agree to rounding."""
    terms = Decompositions(integrand).new_terms(_ONE_VARIABLE_PARTS) or []
    if not all(_is_polynomial(term, integrand.d) for term in terms):
        raise MethodError("it is not a sum of products")
    survey = Surveyor(integrand, 1e-17).survey(terms)
    if not survey.resolved:
        raise MethodError("one of its factors has features too many or too narrow to resolve")
    pieces, earlier = Pieces(integrand, survey.edges()), None
    for rung in ladder(pieces, next((order for most, order in _FIRST_ORDERS if pieces.count < most), 6)):
        found, rounding = _on_nodes(terms, rung.nodes(pieces, 0))
        if earlier is not None:
            error = found.error + 2 * float(np.abs(found.gaps(earlier)).max())
            yield (found := replace(found, error=error + rounding, provisional=not error <= 4 * rounding))
            if not found.provisional:
                return
        earlier = found


def _is_polynomial(term: Term, d: int) -> bool:
    degrees = (degree(node, name, d) for node in term.outer for name in term.aggregates)
    has_only_sums = all(each.operator == "sum" for each in term.aggregates.values())
    return has_only_sums and None not in degrees and all(f.width == 1 for f in families_of([term]))


def _on_nodes(terms: list[Term], nodes: ProductRule) -> tuple[Shares, float]:
    """The shares, whose error is what the rule cuts off at singular points, and their rounding."""
    builder, cuts = _TrainBuilder(nodes), nodes.starts[1:-1]
    train = reduce(operator.add, map(builder.of_term, terms))
    cores = np.split(train.cores.transpose(1, 0, 2), cuts, axis=1)
    cores[0] = np.tensordot(train.start, cores[0], 1)[None]
    cores[-1] = cores[-1] @ train.end[:, None]
    analysis = TrainAnalysis(cores, np.split(nodes.weights, cuts))
    if not np.isfinite(analysis.variance):
        raise MethodError("its values leave the range of floats")
    if not train.scale or analysis.variance <= (_NOISE * train.size) ** 2:
        raise InputError(
            "f is constant, but for rounding, so it has no variance to share among its variables."
        )
    rows = [rule.anchors + (0 if rule.offsets is None else rule.offsets) for rule in nodes.rules]
    places = np.split(nodes.flat(rows), cuts)

    def at_places(axis: int, values: np.ndarray) -> np.ndarray:
        order = places[axis].argsort()
        return np.interp(nodes.integrand.in_box(EFFECT_PLACES, axis), places[axis][order], values[order])

    cut_off = 0.0 if nodes.frontier is None else analysis.share_at(np.split(nodes.frontier, cuts))
    rounding = _NOISE * train.size / np.sqrt(analysis.variance) + 4 * EPSILON * nodes.d
    return replace(analysis.shares(train.scale, at_places), error=4 * cut_off), float(rounding)


@dataclass(frozen=True, eq=False)
class _Train:
    """scale · start · cores[node of axis 1] ⋯ cores[node of axis d] · end, with the nodes in a flat array.

    Without `scale`, the terms that it adds up have about the root mean square `size`.
    """

    scale: Real
    start: np.ndarray
    cores: np.ndarray
    end: np.ndarray
    size: float = 1.0

    def __add__(self, other: _Train) -> _Train:
        rank, scale = len(self.start), max(abs(self.scale), abs(other.scale))
        cores = self._blank(rank + len(other.start), other)
        cores[:, :rank, :rank], cores[:, rank:, rank:] = self.cores, other.cores
        mine, theirs = np.real_if_close(
            [complex(each.scale / (scale or 1)) for each in (self, other)], 1e-300
        )
        start, end = np.append(mine * self.start, theirs * other.start), np.append(self.end, other.end)
        return _Train(scale, start, cores, end, abs(mine) * self.size + abs(theirs) * other.size)

    def __mul__(self, other: _Train) -> _Train:
        cores = self._blank(len(self.start) * len(other.start), other)
        cores[:] = np.einsum("nab,ncd->nacbd", self.cores, other.cores).reshape(cores.shape)
        start, end = np.kron(self.start, other.start), np.kron(self.end, other.end)
        return _Train(self.scale * other.scale, start, cores, end, self.size * other.size)

    def _blank(self, rank: int, other: _Train) -> np.ndarray:
        require_memory(len(self.cores) * rank**2 / 2)
        spend(_SECONDS_PER_NUMBER * len(self.cores) * rank**2)
        return np.zeros((len(self.cores), rank, rank), np.result_type(self.cores, other.cores))


class _TrainBuilder:
    def __init__(self, nodes: ProductRule) -> None:
        self._nodes, self._tables = nodes, FamilyEvaluator(nodes)

    def of_term(self, term: Term) -> _Train:
        outer = (self._of_polynomial(node, term) for node in term.outer)
        return reduce(operator.mul, outer, self._of_factors(term))

    def _norms(self, weighted: np.ndarray) -> np.ndarray:
        """The root mean square on each axis, from values times weights."""
        squares = np.abs(weighted / np.sqrt(self._nodes.weights)) ** 2
        return np.sqrt(np.add.reduceat(squares, self._nodes.starts[:-1]))

    def _of_factors(self, term: Term) -> _Train:
        nodes, scale = self._nodes, mp.mpmathify(term.coefficient)
        spend(10 * _SECONDS_PER_NUMBER * nodes.starts[-1])
        for factor, power in term.factors:
            for axes, values in () if factor.family.width else self._tables.of_factor(factor, power):
                parts = (np.broadcast_to(part, len(axes)).tolist() for part in values)
                scale *= mp.fprod(m and m * mp.ldexp(1, int(e)) for m, e in zip(*parts, strict=True))
        weighted = self._tables.weights(term)
        tops = np.maximum.reduceat(weighted.exponent, nodes.starts[:-1])
        if tops.min() < NO_EXPONENT / 2:
            return self._constant(0)
        # Powers of two keep the root mean square of every partial product near 1, without any rounding.
        logs = tops + np.log2(self._norms(weighted.floats(np.repeat(tops, nodes.sizes))))
        shifts = np.diff(np.round(logs.cumsum()), prepend=0)
        values = weighted.floats(np.repeat(shifts, nodes.sizes)) / nodes.weights
        return _Train(scale * mp.ldexp(1, int(shifts.sum())), np.ones(1), values[:, None, None], np.ones(1))

    def _constant(self, value: float) -> _Train:
        return _Train(mp.mpf(value), np.ones(1), np.ones((self._nodes.starts[-1], 1, 1)), np.ones(1))

    def _of_sum(self, term: Term, name: str) -> _Train:
        """The cores carry the row (1, partial sum)."""
        members, nodes = self._tables.of_aggregate(term.aggregates[name]), self._nodes
        values = np.zeros(nodes.starts[-1])
        values[nodes.places(members.rows.axes)] = members.rows.values
        top = np.abs(values).max() or 1.0
        scale = abs(members.constant) + top * self._norms(values / top * nodes.weights).sum() or 1.0
        cores = np.tile(np.eye(2), (len(values), 1, 1))
        cores[:, 0, 1] = values / scale
        return _Train(mp.mpf(scale), np.array([1, members.constant / scale]), cores, np.array([0.0, 1.0]))

    def _of_polynomial(self, node: Node, term: Term) -> _Train:
        def number(node: Node) -> float:
            return float(evaluate_constant(node, self._nodes.d, {}))

        def train(node: Node) -> _Train:
            match node:
                case _ if not free_indices(node) & term.aggregates.keys():
                    return self._constant(number(node))
                case Index(name):
                    return self._of_sum(term, name)
                case Negate(argument):
                    return self._constant(-1) * train(argument)
                case Add(items) | Multiply(items):
                    return reduce(operator.add if isinstance(node, Add) else operator.mul, map(train, items))
                case Divide(top, bottom) if number(bottom):
                    return train(top) * self._constant(1 / number(bottom))
                case Power(base, exponent) if (power := number(exponent)) in range(20):
                    return reduce(operator.mul, [train(base)] * int(power), self._constant(1))
            raise MethodError("it is not a sum of products")

        return train(node)
