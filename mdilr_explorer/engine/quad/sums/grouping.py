"""From a form to its parts: single axes, and small groups of axes that a weight or a summand ties together.

Parts that are equal are computed once. A group whose summand is itself a function of a sum, as (x1 − x2)² is,
becomes a part in one variable: that inner sum, weighted by its density.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.work import spend
from mdilr_explorer.engine.mdi.features.cuts import switches
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.rules.nodes import ragged_range
from mdilr_explorer.engine.mdi.scaled import Scaled
from mdilr_explorer.engine.mdi.structure.rewriting import names_in
from mdilr_explorer.engine.mdi.structure.splitting import Family, Piece, slot
from mdilr_explorer.engine.mdi.structure.terms import Aggregate, Factor, Term
from mdilr_explorer.engine.quad.iteration.ladders import axis_cuts
from mdilr_explorer.integrand.box import read_bounds
from mdilr_explorer.integrand.evaluate import evaluate_scaled
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import Add, Multiply, Node, Variable, number, substitute

from .distributions import Distribution, Resolution
from .forms import SUM, FormReader, SumForm, group_labels
from .parts import Blocks, Lines

_MOST_NESTED_GROUPS = 40
_MOST_CONVOLVED_PARTS = 300
_SECONDS_PER_CALL, _SECONDS_PER_VALUE = 1.5e-4, 5e-8


class OuterFunctionOfSum:
    """The outer function of a form, on arrays of values of its sum."""

    def __init__(self, node: Node, integrand: Integrand) -> None:
        self._node, self._integrand = node, integrand

    def __call__(self, sums: np.ndarray) -> Scaled:
        spend(_SECONDS_PER_CALL + _SECONDS_PER_VALUE * sums.size)
        values = evaluate_scaled(self._node, self._integrand.d, {SUM.name: sums})
        return Scaled(*(np.broadcast_to(part, sums.shape) for part in values))

    def cuts(self, low: float, high: float) -> np.ndarray:
        """The kinks, jumps, poles and peaks between two values of the sum."""
        d = self._integrand.d  # The node may mention d, so the sum takes the place of x1 in a box of d axes.
        tree = substitute(self._node, {SUM.name: Variable(number(1))})
        line = _on_box(self._integrand, tree, (low, high))
        family = FormReader(d).family(Piece(tree))
        assert family is not None
        cuts = axis_cuts(line, [Term(1, ((Factor(family), 1),), (), {})])[0]
        return cuts[~np.isnan(cuts)]


class Grouping:
    """The axes of a form in groups. Group k has the `sizes[k]` axes from `_axes[_starts[k]]` on.

    `nodes` counts the points at which a part has been evaluated.
    """

    def __init__(self, form: SumForm, integrand: Integrand) -> None:
        self._integrand, d = integrand, integrand.d
        self._weights, self._summands = [f for f in form.weights if f.width], list(form.summands)
        labels = group_labels([*self._weights, *self._summands], d)
        self._groups = np.unique(labels, return_inverse=True)[1]
        self.sizes, self._axes = np.bincount(self._groups), np.argsort(self._groups, kind="stable")
        self._starts = self.sizes.cumsum() - self.sizes
        self._positions = np.empty(d, np.int64)
        self._positions[self._axes] = np.arange(d) - np.repeat(self._starts, self.sizes)
        single = [
            [family for family in each if family.width == 1] for each in (self._weights, self._summands)
        ]
        term = Term(
            1, tuple((Factor(f), 1) for f in single[0]), (), {SUM.name: Aggregate("sum", tuple(single[1]))}
        )
        self._cuts, self.nodes = axis_cuts(integrand, [term]), 0

    def parts(self, resolution: Resolution) -> list[Lines | Blocks]:
        """The distinct parts, with how often each occurs. Their weights integrate over the box, unscaled."""
        found: list[Lines | Blocks] = []
        lower, width, upper = self._integrand.lower, self._integrand.width, self._integrand.upper
        for size in np.unique(self.sizes):
            groups, counts = self._distinct(np.flatnonzero(self.sizes == size))
            axes, values_at = self._axes_of(groups), partial(self._values, groups)
            if size == 1:
                cuts = self._cuts[axes[:, 0]]
                # The nodes between an end and a cut that is this near would round onto that end.
                inner = np.minimum(cuts - lower[axes], upper[axes] - cuts) > 512 * np.spacing(np.abs(cuts))
                edges = np.hstack((lower[axes], upper[axes], np.where(inner, cuts, np.nan)))
                found.append(Lines(values_at, edges, counts, resolution))
            elif len(groups) <= _MOST_NESTED_GROUPS and all(forms := [self._inner_form(k) for k in groups]):
                found += [
                    _as_line(*each, n, resolution) for each, n in zip(forms, counts, strict=True) if each
                ]
            elif self._has_rough_family():
                raise MethodError("it has a kink or a jump within a group of its axes")
            else:
                require_memory(len(groups) * 3e5)
                found.append(Blocks(values_at, lower[axes], width[axes], counts, resolution))
        return found

    def _has_rough_family(self) -> bool:
        families = (*self._weights, *self._summands)
        return any(any(switches(f.body)) and (self.sizes[self._groups[f.axes]] > 1).any() for f in families)

    def _axes_of(self, groups: np.ndarray) -> np.ndarray:
        return self._axes[self._starts[groups, None] + np.arange(self.sizes[groups[0]])]

    def _distinct(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One of each kind among groups of one size, and the number of each kind.

        Groups are of a kind if their boxes agree, and each family reads the same places in them. A family
        whose body uses its index sets every group that it touches apart.
        """
        axes, count = self._axes_of(groups), len(self.sizes)
        keys = [*self._integrand.lower[axes].T, *self._integrand.width[axes].T]
        codes = np.random.default_rng(0).integers(1, 2**30, 4**4).astype(float)
        for family in (*self._weights, *self._summands):
            owners = self._groups[family.axes[:, 0]]
            if names_in(family.body) & family.scope.indices.keys():
                keys.append(np.where(np.isin(groups, owners), groups, -1))
            else:
                patterns = self._positions[family.axes] @ 4 ** np.arange(family.width)
                keys.append(np.bincount(owners, codes[patterns], count)[groups])
        table = np.column_stack(keys)
        if (table == table[0]).all():
            return groups[:1], np.array([len(groups)])
        _, first, counts = np.unique(table, axis=0, return_index=True, return_counts=True)
        return groups[first], counts

    def _values(self, groups: np.ndarray, rows: np.ndarray, points: list[np.ndarray]) -> np.ndarray:
        """φ, log |w| and the sign of w for the groups[rows], each at its own row of points."""
        self.nodes += points[0].size
        spend(
            (len(self._summands) + len(self._weights))
            * (_SECONDS_PER_CALL + _SECONDS_PER_VALUE * points[0].size)
        )
        values = np.zeros((3, *points[0].shape))
        for targets, members in self._members(self._summands, groups[rows], points):
            np.add.at(values[0], targets, members.floats())
        values[2] = 1
        for targets, members in self._members(self._weights, groups[rows], points):
            np.add.at(values[1], targets, members.logs())
            np.multiply.at(values[2], targets, np.sign(members.mantissa))
        return values

    def _members(
        self, families: Sequence[Family], groups: np.ndarray, points: list[np.ndarray]
    ) -> Iterator[tuple[np.ndarray, Scaled]]:
        """For each family, the values of its members in these groups, and the row of points of each."""
        stacked = np.array(points)
        for family in families:
            owners = self._groups[family.axes[:, 0]]
            order = np.argsort(owners, kind="stable")
            first, last = (np.searchsorted(owners[order], groups, side) for side in ("left", "right"))
            members = order[ragged_range(first, last - first)]
            if len(members):
                targets = np.repeat(np.arange(len(groups)), last - first)
                require_memory(len(targets) * stacked.shape[2])
                names = {name: column[members, None] for name, column in family.scope.indices.items()}
                for k, axes in enumerate(family.axes[members].T):
                    names[slot(k)] = stacked[self._positions[axes], targets]
                yield targets, evaluate_scaled(family.body, self._integrand.d, names)

    def _trees(self, group: int) -> tuple[Node, Node]:
        """The weight and the summand of one group, as trees in its own axes."""

        def members(families: Sequence[Family]) -> Iterator[Node]:
            for family in families:
                for member in np.flatnonzero(self._groups[family.axes[:, 0]] == group):
                    names: dict[str, Node] = {
                        k: number(int(v[member])) for k, v in family.scope.indices.items()
                    }
                    names |= {
                        slot(k): Variable(number(int(a) + 1)) for k, a in enumerate(family.axes[member])
                    }
                    yield substitute(family.body, names)

        return Multiply((number(1), *members(self._weights))), Add((number(0), *members(self._summands)))

    def _inner_form(self, group: int) -> tuple[SumForm, Integrand] | None:
        """A group as one-variable weights and a function of a sum, on a box whose other axes have width 1."""
        weight, summand = self._trees(group)
        reader = FormReader(self._integrand.d)
        weights = [reader.narrow(part, 1) for part in reader.factors(Piece(weight))]
        if not all(weights) or (form := reader.function_of_sum(summand)) is None:
            return None
        own, box = self._groups == group, self._integrand
        inner = _on_box(box, summand, np.where(own[:, None], np.column_stack((box.lower, box.upper)), (0, 1)))
        return replace(form, weights=tuple(family for family in weights if family)), inner


def _on_box(integrand: Integrand, tree: Node, bounds: Any) -> Integrand:
    return Integrand(integrand.d, tree, None, integrand.label, *read_bounds(bounds, integrand.d))


def constant_factor(form: SumForm, d: int) -> tuple[float, float]:
    """The sign and the logarithm of the size of the product of a form's weights that hold no variable."""
    sign, log = 1.0, 0.0
    for family in (family for family in form.weights if not family.width):
        values = evaluate_scaled(family.body, d, family.scope.indices)
        sign *= np.broadcast_to(np.sign(values.mantissa), family.scope.size).prod()
        log += np.broadcast_to(values.logs(), family.scope.size).sum()
    return float(sign), float(log)


def convolved(parts: list[Lines | Blocks], tilt: float, resolution: Resolution) -> Distribution:
    """The tilted distribution of the sum of the parts, by convolving theirs."""
    lines = [part for part in parts if isinstance(part, Lines)]
    if len(lines) < len(parts) or sum(len(part.counts) for part in parts) > _MOST_CONVOLVED_PARTS:
        raise MethodError("the distribution of its sum is too rough")
    singles = []
    for part in lines:
        atoms = part.atoms(tilt)
        singles += [
            part.distribution(k, atoms, resolution.graded_end).times(int(n), resolution)
            for k, n in enumerate(part.counts)
        ]
    total, *others = sorted(singles, key=lambda single: -single.spread)
    for other in others:
        total = total.plus(other, resolution)
    return total


def _as_line(form: SumForm, integrand: Integrand, count: int, resolution: Resolution) -> Lines:
    """A group as a part in one variable: its inner sum, with that sum's density as the weight."""
    parts = Grouping(form, integrand).parts(resolution)
    sign, log_mass = constant_factor(form, integrand.d)
    log_mass += sum(part.counts @ part.atoms(0.0).log_masses for part in parts)
    inner, outer = convolved(parts, 0.0, resolution), OuterFunctionOfSum(form.outer, integrand)
    if np.abs(inner.masses).sum() > resolution.tolerance:
        raise MethodError("it has a kink or a jump within a group of its axes")

    def values_at(_: np.ndarray, points: list[np.ndarray]) -> np.ndarray:
        weights = sign * inner.density(points[0])
        return np.array((outer(points[0]).floats(), np.log(np.abs(weights)) + log_mass, np.sign(weights)))

    cuts = np.append(outer.cuts(inner.edges[0], inner.edges[-1]), inner.edges[[0, -1]])
    edges, breakpoints = np.append(inner.edges, cuts), np.append(inner.breakpoints, cuts)
    return Lines(values_at, edges[None], np.array([count]), resolution, breakpoints[None])
