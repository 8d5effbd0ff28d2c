"""The factors and aggregates of a term, evaluated on the nodes of a product rule."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.jit import kernel
from mdilr_explorer.integrand.arithmetic import COMBINING, NEUTRAL

from .memory import require_memory
from .offsets import evaluate_at
from .rules.nodes import ProductRule
from .scaled import NO_EXPONENT, Scaled
from .structure.rewriting import names_in
from .structure.splitting import Family, slot
from .structure.terms import Aggregate, Factor, Term

OUT_OF_RANGE = "a sum or product inside it leaves the range of floats"


class SuspectNodes(MethodError):
    """A part of the formula is not finite, so f itself may not be.

    Each of `choices` picks a node on every axis. `finiteness` evaluates f at those points to find out.
    """

    def __init__(self, nodes: ProductRule, choices: list[np.ndarray]) -> None:
        super().__init__("a part of it is infinite or undefined where it must be evaluated")
        self.nodes, self.choices = nodes, choices


class FamilyValues(NamedTuple):
    """A family on the nodes. Member m depends on the axes `axes[m]`, and has the values `values[m]`.

    If all members have the same values, `values` holds them only once.
    """

    axes: np.ndarray
    values: Scaled

    @property
    def width(self) -> int:
        return self.axes.shape[1]


class Rows(NamedTuple):
    """A ragged array with a row for each of `axes` and a value for each node. Row k starts at `starts[k]`."""

    axes: np.ndarray
    starts: np.ndarray
    values: np.ndarray

    def row(self, position: int) -> np.ndarray:
        return self.values[self.starts[position] : self.starts[position + 1]]

    def each(self, operation: np.ufunc, values: np.ndarray | None = None) -> np.ndarray:
        """Reduce each row to one number. Other `values` with the same layout may replace the stored ones."""
        return operation.reduceat(self.values if values is None else values, self.starts[:-1])

    def spread(self, numbers: np.ndarray) -> np.ndarray:
        """Repeat one number for each row over the nodes of that row."""
        return np.repeat(numbers, np.diff(self.starts))


@dataclass(frozen=True)
class EvaluatedAggregate:
    """An aggregate on the nodes.

    `operator` combines three kinds of members: those without a variable (`constant`), those in one variable
    (`rows`, combined axis by axis), and those in several (`coupled`, as pairs of axes and values).
    `noun` is what a printed plan calls its value over the first few axes.
    """

    operator: str
    constant: float
    rows: Rows
    coupled: list[tuple[np.ndarray, np.ndarray]]
    noun: str = "partial sum"

    @cached_property
    def axes(self) -> np.ndarray:
        return np.unique(np.concatenate([self.rows.axes, *(axes.ravel() for axes, _ in self.coupled)]))

    def at(self, choices: np.ndarray) -> np.ndarray:
        """The aggregate at each column of `choices`, which picks a node on every axis."""
        members = [np.full((1, choices.shape[1]), self.constant)]
        members.append(self.rows.values[self.rows.starts[:-1, None] + choices[self.rows.axes]])
        for axes, values in self.coupled:
            own = np.minimum(np.arange(len(axes)), len(values) - 1)[:, None]
            members.append(values[(own, *choices[axes.T])])
        return COMBINING[self.operator].reduce(np.vstack(members))

    @cached_property
    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value of each member."""
        lows = [np.array([self.constant]), self.rows.each(np.minimum)]
        highs = [np.array([self.constant]), self.rows.each(np.maximum)]
        for axes, values in self.coupled:
            members = values.reshape(len(values), -1)
            lows.append(np.broadcast_to(members.min(1), len(axes)))
            highs.append(np.broadcast_to(members.max(1), len(axes)))
        return np.concatenate(lows), np.concatenate(highs)

    @cached_property
    def range(self) -> tuple[float, float]:
        """Bounds on the aggregate's value, which it attains unless members share a variable."""
        lows, highs = self.extremes
        if self.operator != "prod":
            return float(COMBINING[self.operator].reduce(lows)), float(COMBINING[self.operator].reduce(highs))
        low = high = 1.0
        for pair in zip(lows.tolist(), highs.tolist(), strict=True):
            ends = [a * b for a in (low, high) for b in pair]
            low, high = min(ends), max(ends)
        return low, high


class FamilyEvaluator:
    """Evaluates families and aggregates on one product rule, and caches the results."""

    def __init__(self, nodes: ProductRule) -> None:
        self.nodes = nodes
        self._tables: dict[Family, list[FamilyValues]] = {}
        self._aggregates: dict[Aggregate, EvaluatedAggregate] = {}
        self._numbers = 0.0

    def size(self, family: Family) -> float:
        """The number of nodes of a family's members, added over the members."""
        return float(self.nodes.sizes[family.axes].prod(1, dtype=float).sum())

    def of(self, family: Family) -> list[FamilyValues]:
        """A family's values, in one table for each set of members whose axes have the same rules."""
        if family not in self._tables:
            self._tables[family] = [self._table(family, *group) for group in self._alike(family)]
        return self._tables[family]

    def _alike(self, family: Family) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Split a family into sets of members whose axes have the same rules in the same order.

        Yields the members' indices, their sorted distinct axes, and the column of those that each variable
        reads.
        """
        axes = family.axes
        kinds = self.nodes.kinds[axes]
        if family.width < 2 and (kinds == kinds[0]).all():
            yield np.arange(len(axes)), axes, np.arange(family.width)
            return
        ranks = (axes[:, :, None] > axes[:, None, :]).sum(2)
        keys = np.hstack((kinds, ranks))
        labels = np.unique(keys, axis=0, return_inverse=True)[1].ravel() if (keys != keys[0]).any() else None
        for rows in [np.arange(len(axes))] if labels is None else _by_label(labels):
            _, first, columns = np.unique(axes[rows[0]], return_index=True, return_inverse=True)
            yield rows, axes[rows][:, first], columns

    def _table(self, family: Family, rows: np.ndarray, axes: np.ndarray, columns: np.ndarray) -> FamilyValues:
        axes, coordinates = self.nodes.coordinates(axes)
        lengthwise = (-1,) + (1,) * axes.shape[1]
        used = names_in(family.body)
        indices = {k: v[rows].reshape(lengthwise) for k, v in family.scope.indices.items() if k in used}
        arrays = [*indices.values(), *(coordinate.anchors for coordinate in coordinates)]
        shape = (max((len(array) for array in arrays), default=1), *self.nodes.sizes[axes[0]].tolist())
        self._numbers += math.prod(shape)
        require_memory(self._numbers)
        variables = {slot(k): coordinates[c] for k, c in enumerate(columns)}
        values = evaluate_at(family.body, self.nodes.d, indices, variables, self.nodes.bits)
        if values.mantissa.shape != shape:
            values = Scaled(*(np.broadcast_to(part, shape) for part in values))
        if not (finite := np.isfinite(values.mantissa)).all():
            member, *place = np.unravel_index(finite.argmin(), shape)
            choices = np.zeros(self.nodes.d, np.int64)
            choices[axes[member]] = place
            raise SuspectNodes(self.nodes, [choices])
        return FamilyValues(axes, values)

    def of_factor(self, factor: Factor, power: int) -> Iterator[FamilyValues]:
        """The values of a factor raised to a power."""
        for axes, values in self.of(factor.family):
            with np.errstate(all="ignore"):
                if factor.form == "plain":
                    yield FamilyValues(axes, values if power == 1 else values.power(float(power)))
                    continue
                exponents = power * _floats(values)
                if factor.form == "exp":
                    yield FamilyValues(axes, Scaled.exp(exponents))
                else:
                    yield FamilyValues(axes, Scaled(np.exp(1j * exponents), np.zeros(exponents.shape)))

    def is_positive(self, term: Term) -> bool:
        """Whether the term's factors are real and not negative at every node."""
        return all(
            factor.form == "exp" or (factor.form == "plain" and (table.values.mantissa >= 0).all())
            for factor, _ in term.factors
            if factor.family.width
            for table in self.of(factor.family)
        )

    def weights(self, term: Term) -> Scaled:
        """The weight of each node times the term's one-variable factors there, axis after axis."""
        mantissa = self.nodes.weights.astype(np.complex128)
        exponent = np.zeros(len(mantissa))
        for factor, power in term.factors:
            for table in self.of_factor(factor, power):
                if table.width == 1:
                    values = np.array(table.values.mantissa, np.complex128, order="C")
                    exponents = np.array(table.values.exponent, order="C")
                    absorb(mantissa, exponent, self.nodes.starts[table.axes[:, 0]], values, exponents)
        size = Scaled.of(np.abs(mantissa), exponent)
        mantissa *= np.ldexp(1.0, -np.frexp(np.abs(mantissa))[1])
        return Scaled(mantissa if mantissa.imag.any() else mantissa.real.copy(), size.exponent)

    def of_aggregate(self, aggregate: Aggregate) -> EvaluatedAggregate:
        """An aggregate's members, evaluated on the nodes."""
        if aggregate not in self._aggregates:
            self._aggregates[aggregate] = self._evaluate_aggregate(aggregate)
        return self._aggregates[aggregate]

    def _evaluate_aggregate(self, aggregate: Aggregate) -> EvaluatedAggregate:
        combine, identity = COMBINING[aggregate.operator], NEUTRAL[aggregate.operator]
        tables = [table for family in aggregate.families for table in self.of(family)]
        single = [table for table in tables if table.width == 1]
        axes = np.unique(np.concatenate([np.zeros(0, np.int64), *(table.axes[:, 0] for table in single)]))
        starts = np.concatenate(([0], self.nodes.sizes[axes].cumsum()))
        values, constant = np.full(starts[-1], identity), identity
        try:
            with np.errstate(over="raise", under="raise"):
                for table in tables:
                    members = np.broadcast_to(
                        _floats(table.values), (len(table.axes), *table.values[0].shape[1:])
                    )
                    if table.width == 0:
                        constant = combine(constant, combine.reduce(members))
                    elif table.width == 1:
                        places = starts[np.searchsorted(axes, table.axes)] + np.arange(members.shape[1])
                        combine.at(values, places.ravel(), members.ravel())
        except FloatingPointError:
            raise MethodError(OUT_OF_RANGE) from None
        coupled = [(table.axes, _floats(table.values)) for table in tables if table.width > 1]
        rows = Rows(axes, starts, values)
        return EvaluatedAggregate(aggregate.operator, float(constant), rows, coupled, aggregate.noun)


def _floats(values: Scaled) -> np.ndarray:
    if ((np.abs(values.exponent) > 1000) & (values.mantissa != 0)).any():
        raise MethodError(OUT_OF_RANGE)
    return values.floats()


def _by_label(labels: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


@kernel
def absorb(
    mantissa: np.ndarray, exponent: np.ndarray, starts: np.ndarray, values: np.ndarray, exponents: np.ndarray
) -> None:
    """Multiply the weights from `starts[m]` on by the values of member m, in place. Members may share an
    axis.
    """
    for member in range(len(starts)):
        row = member if len(values) > 1 else 0
        for node in range(values.shape[1]):
            place = starts[member] + node
            product = mantissa[place] * values[row, node]
            exponent[place] = max(exponent[place] + exponents[row, node], NO_EXPONENT)
            if abs(product.real) + abs(product.imag) < 2.0**-300:
                product *= 2.0**300
                exponent[place] -= 300
            mantissa[place] = product
