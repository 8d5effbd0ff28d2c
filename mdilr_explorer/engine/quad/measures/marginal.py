"""One continuous distribution of SciPy's, frozen or new-style, behind one interface."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.engine.quad.axes.mapped import entry, times
from mdilr_explorer.integrand.functions import MathFunction
from mdilr_explorer.integrand.functions.points import SpecialPoints
from mdilr_explorer.integrand.functions.record import OwnName, load
from mdilr_explorer.integrand.functions.scaled import floats
from mdilr_explorer.integrand.tree import ONE, Add, Call, Negate, Node

from .normal_scores import normal_scores

# Probabilities at which a quantile function is tried, from the centre outwards.
_TAIL_PROBES = 10.0 ** -np.array([1, 2, 4, 6, 8, 10, 12, 14, 15, 16, 20, 30, 50, 100, 150, 200, 305])
_SHAPE_PROBES = (np.arange(128) + 0.5) / 128
# What one quantile costs: of some families, of one that takes a special function, and of a search for a root.
_OPERATIONS = {"norm": 5, "uniform": 2, "lognorm": 10, "expon": 50}
_SPECIAL_OPERATIONS, _SEARCH_OPERATIONS = 1000, 500_000
#: The families whose quantile function the formula language can spell.
FORMULA_FAMILIES = ("uniform", "norm", "lognorm")
_TAIL_HEIGHT = 100
_BELOW_ONE = 1 - 2.0**-53
_EXAMPLES = "such as scipy.stats.norm(0, 2) or scipy.stats.Normal()"


class Marginal(NamedTuple):
    """The distribution of loc + scale·X, where X has the distribution `standard`."""

    standard: Standard
    loc: float
    scale: float
    label: str


class Standard:
    """A distribution without a location or a scale. `family` and `shapes` are SciPy's, if it is frozen."""

    def __init__(self, family: Any, shapes: tuple[float, ...] = ()) -> None:
        self.family, self.shapes = family, shapes
        is_new_style = hasattr(family, "icdf")
        names = ("pdf", "cdf", *(("ccdf", "icdf", "iccdf") if is_new_style else ("sf", "ppf", "isf")))
        self.pdf, self.cdf, self.sf, ppf, isf = (partial(_call, getattr(family, n), shapes) for n in names)
        self.name = type(family).__name__.removesuffix("_gen") if not is_new_style else ""
        self.support = tuple(map(float, family.support(*shapes)))
        self._inverses = ppf, isf
        self.operations = _OPERATIONS.get(self.name, _SPECIAL_OPERATIONS)
        if getattr(type(family), "_ppf", None) is load("scipy.stats.rv_continuous")._ppf:
            self.operations = _SEARCH_OPERATIONS
        self._least: list[float] = []
        self._records: dict[bool, str] = {}

    def quantile(self, u: Any, from_above: bool = False) -> Any:
        """The x with the probability u below it, or above it. It is finite for any u in [0, 1]."""
        if self.name == "norm":
            return (-1 if from_above else 1) * normal_scores(u)[()]
        if self.name == "uniform":
            return 1 - u if from_above else u
        if self.name == "lognorm":
            return np.exp((-1 if from_above else 1) * self.shapes[0] * normal_scores(u))
        if not self._least:
            self._least = list(map(_least_probability, self._inverses, (self.cdf, self.sf), self.support))
        # Many axes ask for the same probabilities, and sorting costs less than a special function.
        distinct, places = np.unique(np.minimum(u, _BELOW_ONE), return_inverse=True)
        is_far, values = distinct > 0.5, np.empty(len(distinct))
        for side, chosen, tail in ((from_above, ~is_far, distinct), (not from_above, is_far, 1 - distinct)):
            values[chosen] = self._inverses[side](np.maximum(tail[chosen], self._least[side]))
        return values[places].reshape(np.shape(u))[()]

    def quantile_tree(self, u: Node, from_above: bool) -> Node:
        """`quantile` as a formula."""
        if self.name == "uniform":
            return Add((ONE, Negate(u))) if from_above else u
        if self.name in ("norm", "lognorm"):
            score: Node = Negate(Call("norminv", (u,))) if from_above else Call("norminv", (u,))
            return Call("exp", (times(entry(np.array(self.shapes), ONE), score),)) if self.shapes else score
        if from_above not in self._records:
            self._records[from_above] = OwnName.of(self._record(from_above))
        return Call(self._records[from_above], (u,))

    @np.errstate(all="ignore")
    def _record(self, from_above: bool) -> MathFunction:
        """The quantile function, with the shape that bounds on intervals need."""
        slopes = np.diff(self.pdf(self.quantile(_SHAPE_PROBES, from_above)))
        turns = _SHAPE_PROBES[1:-1][slopes[1:] * slopes[:-1] <= 0][:8]
        return MathFunction(
            name=f"{self.name or 'the'}_quantile",
            ufunc=partial(self.quantile_or_end, from_above=from_above),
            mpmath=None,
            sympy="Function",
            latex=r"F^{-1}\left(#\right)",
            tiny="as float",
            huge="as float",
            domain=(0, 1),
            kinks=self._sharp_peak(from_above) if len(turns) else None,
            derivative=partial(self._slope, from_above),
            inflections=tuple(SpecialPoints(float(u)) for u in turns),
            anchored=partial(self._anchored, from_above),
        )

    def quantile_or_end(self, u: Any, from_above: bool) -> Any:
        """As `quantile`, but with the true ends of the support, and NaN outside [0, 1]."""
        u, (first, last) = np.asarray(floats(u), float), self.support[:: -1 if from_above else 1]
        values, is_inside = np.select([u == 0, u == 1], [first, last], np.nan), (u > 0) & (u < 1)
        values[is_inside] = self.quantile(u[is_inside], from_above)
        return values[()]

    def _slope(self, from_above: bool, u: Any) -> Any:
        return (-1 if from_above else 1) / self.pdf(self.quantile_or_end(u, from_above))

    def _anchored(self, from_above: bool, base: Any, change: Any) -> tuple[Any, float]:
        is_far = base + change > 0.5
        near = self.quantile_or_end(np.where(is_far, np.nan, base + change), from_above)
        far = self.quantile_or_end(np.where(is_far, (1 - base) - change, np.nan), not from_above)
        return np.where(is_far, far, near), 0.0

    @property
    def inexactness(self) -> float:
        """How far SciPy's quantile function is from the inverse of its distribution function.

        The tails in which it fails count too, with values of f that are so many times the usual.
        """
        if self.name in FORMULA_FAMILIES:
            return 0.0
        probes = _SHAPE_PROBES[4::8]
        return float(np.abs(self.cdf(self.quantile(probes)) - probes).mean()) + _TAIL_HEIGHT * sum(
            self._least
        )

    @property
    def has_cut_tails(self) -> bool:
        """Whether SciPy's quantiles end so soon that they would hide a mean that does not exist."""
        self.quantile(0.5)
        return max(self._least, default=0) > _TAIL_PROBES[-1]

    def _sharp_peak(self, from_above: bool) -> SpecialPoints | None:
        """The probability at which the density has a corner at its top, as a triangle's has."""
        low, high = 0.0, 1.0
        for _ in range(14):
            places = np.linspace(low, high, 35)[1:-1]
            top = places[self.pdf(self.quantile(places, from_above)).argmax()]
            low, high = top - (high - low) / 34, top + (high - low) / 34
        heights = self.pdf(self.quantile(top + np.array([0, -1e-6, 1e-6]), from_above))
        is_sharp = 1e-3 < top < 1 - 1e-3 and 2 * heights[0] - heights[1:].sum() > 1e-8 * heights[0]
        return SpecialPoints(float(top)) if is_sharp else None


def _call(method: Callable[..., Any], shapes: tuple[float, ...], values: Any) -> Any:
    """SciPy warns of quantiles far out in a tail, which no rule gives any weight."""
    with warnings.catch_warnings(action="ignore"):
        return method(values, *shapes)


def _least_probability(inverse: Callable[[Any], Any], tail: Callable[[Any], Any], end: float) -> float:
    """The least probability of a tail for which SciPy's quantile is right, or is the tail's end."""
    for trusted, probability in pairwise(_TAIL_PROBES):
        try:
            with np.errstate(all="ignore"):
                x = float(inverse(probability))
                is_right = abs(tail(x) / probability - 1) < 0.2 or abs(x - end) <= 1e-14 * max(abs(x), 1e-280)
        except (ValueError, RuntimeError, OverflowError):  # Its search for a root has failed.
            is_right = False
        if not (is_right and np.isfinite(x)):
            return float(trusted)
    return float(_TAIL_PROBES[-1])


def marginals_of(given: Any, known: dict[Any, Standard]) -> list[Marginal]:
    """One marginal, or one for each entry if its parameters are arrays. `known` lets equal shapes share."""
    from scipy import stats

    label, given = _label(given), _frozen_if_possible(given)
    family = getattr(given, "dist", given)
    if isinstance(family, stats.rv_discrete) or "Discrete" in str(type(family).__mro__):
        raise InputError(
            f"The distribution {label} is discrete, and an integral needs a continuous one. Sum over its "
            "values instead, with one call for each."
        )
    if hasattr(given, "icdf") and not isinstance(given, type):
        if np.ndim(given.support()[0]):
            raise InputError(f"The distribution {label} has arrays as parameters. Give a list, one an axis.")
        rows = [(known.setdefault(id(given), Standard(given)), 0.0, 1.0)]
    elif isinstance(family, stats.rv_continuous) and family is not given:
        shapes, loc, scale = family._parse_args(*given.args, **given.kwds)
        rows = []
        for *own, place, size in np.column_stack(np.broadcast_arrays(*shapes, loc, scale)).tolist():
            # A frozen distribution has a copy of its family, whose class is enough if it is SciPy's own.
            key = type(family) if type(getattr(stats, family.name, None)) is type(family) else id(family)
            if (key, *own) not in known:
                known[(key, *own)] = Standard(family, tuple(own))
            rows.append((known[(key, *own)], place, size))
    else:
        raise InputError(f"A distribution is text or one of SciPy's, {_EXAMPLES}; got {label}.")
    if not all(
        0 < size < np.inf and np.isfinite(place) and s.support[0] < s.support[1] for s, place, size in rows
    ):
        raise InputError(f"The distribution {label} has parameters that SciPy does not allow.")
    return [Marginal(*row, label) for row in rows]


def _frozen_if_possible(given: Any) -> Any:
    """The frozen equivalent of a family without shapes, or of a new-style normal or uniform distribution."""
    from scipy import stats

    if isinstance(given, stats.rv_continuous):
        if given.shapes:
            raise InputError(
                f"The distribution {given.name} needs its parameters: {given.name}({given.shapes})."
            )
        return given()
    if isinstance(given, stats.Normal):
        return stats.norm(given.mu, given.sigma)
    return stats.uniform(given.a, given.b - given.a) if isinstance(given, stats.Uniform) else given


def _label(given: Any) -> str:
    if hasattr(given, "dist") and hasattr(given, "kwds"):
        arguments = [*map(_shown, given.args), *(f"{k}={_shown(v)}" for k, v in given.kwds.items())]
        return f"{given.dist.name}({', '.join(arguments)})"
    if hasattr(given, "icdf") and not isinstance(given, type):
        return " ".join(str(given).split())[:200]
    return str(getattr(given, "name", None) or f"an object of type {type(given).__name__}")


def _shown(parameter: Any) -> str:
    return "[…]" if np.ndim(parameter) else f"{float(parameter):g}"
