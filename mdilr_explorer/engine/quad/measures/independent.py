"""Independent variables, each with a distribution of its own."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.engine.quad.axes.limits import Ranges
from mdilr_explorer.engine.quad.axes.mapped import MappedAxes, entry, times, with_variables
from mdilr_explorer.engine.quad.axes.mass import Peaks
from mdilr_explorer.engine.quad.axes.region import written_out
from mdilr_explorer.integrand.from_python.distributions import distribution_version
from mdilr_explorer.integrand.from_python.reading import with_reading
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.integrand.tree import ZERO, Add, Node, Number, Variable, walk

from .marginal import FORMULA_FAMILIES, Marginal, Standard
from .measure import Measure

# A subscript that runs over the axes chooses among at most so many quantile functions.
_MOST_KINDS = 8
# With more, sums over up to so many axes are written out.
_MOST_WRITTEN_AXES = 100
_SHOWN_RUNS = 6
# The probabilities of a normal distribution's mean ± σ, and of where it becomes negligible.
_ONE_SIGMA, _NEGLIGIBLE = 0.1587, 1e-19


class IndependentMeasure(Measure):
    """Axis i has the distribution `marginals[i]`."""

    is_independent = True

    def __init__(self, marginals: Sequence[Marginal]) -> None:
        self.marginals = marginals
        self.loc, self.scale = np.array([(each.loc, each.scale) for each in marginals]).T
        ends = np.array([each.standard.support for each in marginals]).T
        self.support, self.label = Ranges(*(self.loc + self.scale * ends)), _label(marginals)

    def groups(self, sides: np.ndarray | None = None) -> dict[tuple[Standard, bool], np.ndarray]:
        """The axes of each standard distribution, apart for the two values of `sides`."""
        found = defaultdict(list)
        for axis, marginal in enumerate(self.marginals):
            found[marginal.standard, sides is not None and bool(sides[axis])].append(axis)
        return {key: np.array(axes) for key, axes in found.items()}

    def quantile_axes(self, box: Ranges) -> QuantileAxes:
        return QuantileAxes(self, box)

    def density(self, points: np.ndarray) -> np.ndarray:
        total = np.ones(len(points))
        for (standard, _), axes in self.groups().items():
            total *= (
                standard.pdf((points[:, axes] - self.loc[axes]) / self.scale[axes]) / self.scale[axes]
            ).prod(1)
        return total

    def density_tree(self) -> Node | None:
        """The density as the reader of Python functions finds it, which knows the commonest families."""
        runs = [
            [m.standard for m in alike] for _, alike in groupby(self.marginals, lambda m: m.standard.name)
        ]
        if len(runs) > _MOST_KINDS or not all(run[0].name for run in runs):
            return None
        bulk, start, trees = self.bulk(self.support), 0, []
        box = np.column_stack(bulk.spanning(bulk.widths)).clip(*np.array(self.support)[..., None])
        for run in runs:
            axes, start = slice(start, start + len(run)), start + len(run)
            parameters = (*np.array([each.shapes for each in run]).T, self.loc[axes], self.scale[axes])
            if distribution_version(run[0].family.pdf) is None:
                return None
            density = partial(_density_on, run[0].family.pdf, axes, parameters)
            if (tree := with_reading(as_integrand(density, len(box), box)).tree) is None:
                return None
            trees.append(tree)
        return times(*trees)

    def bulk(self, box: Ranges) -> Peaks:
        axes = self.quantile_axes(box)
        shares = np.array([0.5, _ONE_SIGMA, 1 - _ONE_SIGMA, _NEGLIGIBLE, 1.0])[:, None]
        centre, *sides = axes.points(axes.ranges[:, 0] + shares * np.ptp(axes.ranges, axis=1))
        distances = np.abs(np.array(sides) - centre).reshape(2, 2, 1, -1)
        # Only a Gaussian factor makes use of the reach, and it falls alike on both sides.
        widths, reaches = distances[0].max(0), distances[1].min(0)
        return Peaks(centre[None], np.array([widths] * 2), np.array([np.maximum(reaches, 9 * widths)] * 2))


class QuantileAxes(MappedAxes):
    """Each variable is the probability below a value or, for a range in the upper tail, above it."""

    def __init__(self, measure: IndependentMeasure, box: Ranges) -> None:
        self._measure, d = measure, len(measure.loc)
        ends, below, above = (np.array(box) - measure.loc) / measure.scale, np.empty((2, d)), np.empty((2, d))
        for (standard, _), axes in measure.groups().items():
            below[:, axes], above[:, axes] = standard.cdf(ends[:, axes]), standard.sf(ends[::-1, axes])
        is_whole = np.array(box) == np.array(measure.support)
        below, above = np.where(is_whole, [[0], [1]], below), np.where(is_whole[::-1], [[0], [1]], above)
        self._groups = measure.groups(from_above := below[0] > 0.5)
        self.ranges = np.where(from_above, above, below).T
        if not ((masses := np.ptp(self.ranges, axis=1)) > 1e-290).all():
            raise InputError(
                f"The range of axis {masses.argmin() + 1} has too small a probability for floats. Widen it."
            )
        self.has_costly_formula = any(s.name not in FORMULA_FAMILIES for s, _ in self._groups)
        self.operations = float(np.mean([each.standard.operations for each in measure.marginals]))
        self._is_cut = ~is_whole.all(0)

    @property
    def relative_error(self) -> float:
        """That of the probabilities of the ends, and of SciPy's quantile functions."""
        masses = np.ptp(self.ranges, axis=1)
        ends = 4 * np.finfo(float).eps * self._is_cut * self.ranges[:, 1] / masses
        worst = max(standard.inexactness for standard, _ in list(self._groups)[:_MOST_KINDS])
        return float(ends.sum() + worst * len(masses))

    @property
    def has_cut_tails(self) -> bool:
        return any(standard.has_cut_tails for standard, _ in self._groups)

    def points(self, t: np.ndarray) -> np.ndarray:
        return self._mapped(Standard.quantile, t)

    def limit_points(self, t: np.ndarray) -> np.ndarray:
        return self._mapped(Standard.quantile_or_end, t)

    def _mapped(self, quantile: Callable[..., np.ndarray], t: np.ndarray) -> np.ndarray:
        x = np.empty(t.shape)
        for (standard, from_above), axes in self._groups.items():
            chosen = slice(None) if len(self._groups) == 1 else axes
            x[:, chosen] = quantile(standard, t[:, chosen], from_above)
        return self._measure.loc + self._measure.scale * x

    def formula(self, tree: Node) -> Node | None:
        has_running_index = any(
            isinstance(n, Variable) and not isinstance(n.index, Number) for n in walk(tree)
        )
        if has_running_index and len(self._groups) > _MOST_KINDS:
            written = (
                written_out(tree, len(self.ranges))[0] if len(self.ranges) <= _MOST_WRITTEN_AXES else None
            )
            return written and with_variables(written, self._image)
        return with_variables(tree, self._image)

    def _image(self, u: Variable) -> Node:
        every, choices = np.arange(len(self.ranges)), []
        for (standard, from_above), axes in self._groups.items():
            if (is_own := entry(np.isin(every, axes), u.index)) != ZERO:
                choices.append(times(is_own, standard.quantile_tree(u, from_above)))
        x = times(
            entry(self._measure.scale, u.index), Add(tuple(choices)) if len(choices) > 1 else choices[0]
        )
        return x if (loc := entry(self._measure.loc, u.index)) == ZERO else Add((loc, x))


def _density_on(pdf: Callable[..., Any], axes: slice, parameters: tuple[np.ndarray, ...], x: Any) -> Any:
    return pdf(x[:, axes], *parameters).prod(axis=1)


def _label(marginals: Sequence[Marginal]) -> str:
    """Such as "x1…x3 ~ norm(), x4 ~ beta(2, 3)"."""
    runs, first = [], 1
    for label, alike in groupby(each.label for each in marginals):
        last = first + len(list(alike)) - 1
        runs.append(f"x{first}{['', f', x{last}', f'…x{last}'][min(last - first, 2)]} ~ {label}")
        first = last + 1
    if len(runs) > _SHOWN_RUNS:
        runs[_SHOWN_RUNS - 2 : -1] = ["…"]
    return ", ".join(runs)
