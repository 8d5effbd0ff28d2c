"""Find where a formula is not smooth, or may be sharply peaked, from its tree rather than from samples.

abs(u) has a kink where u changes sign, and 1/u may have a pole or a peak there. Such a u is called a switch.
This module lists the switches of a tree and finds their roots, so that quadrature rules can be cut there.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, product
from typing import Literal, NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.evaluation import evaluate
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.polynomials import lagrange
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.functions.points import SpecialPoints
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Compare,
    Constant,
    Divide,
    Index,
    Multiply,
    Negate,
    Node,
    Power,
    children,
)

from .rewriting import names_in
from .splitting import Family, number, slot
from .terms import Term

_SAMPLES = 65
_MOST_ROOTS = 24
_MOST_CROSSINGS = 200
# Where the other axes are held while one is examined. Formulas seldom have a root or a kink there.
ANYWHERE = 0.61
_Reach = Callable[[Node], tuple[float, float] | None]


class Switch(NamedTuple):
    """Where `node` changes sign the formula has a jump or a kink, or may have a narrow peak or a pole."""

    node: Node
    kind: Literal["jump", "kink", "peak"]


def switches(node: Node, reach: _Reach | None = None) -> Iterator[Switch]:
    """The switches of a tree, inner ones first. abs(x − 1) has one: x − 1, of the kind "kink".

    A function such as floor has endlessly many. `reach` gives the least and greatest value of its argument,
    or None if they are unknown, and so selects those that matter.
    """
    for child in children(node):
        yield from switches(child, reach)
    match node:
        case Compare(_, left, right):
            yield Switch(Add((left, Negate(right))), "jump")
        case Call("max" | "min", arguments):
            yield from (Switch(Add((a, Negate(b))), "kink") for a, b in combinations(arguments, 2))
        case Power(inner, _) | Divide(_, inner):
            yield Switch(inner, "peak")
        case Call(name, (argument,)):
            function = FUNCTIONS[name]
            if function.localised:
                yield Switch(argument, "peak")
            if function.poles is not None and function.poles.are_whole:
                yield Switch(_zero_at(function.poles, argument), "peak")
            if function.kinks is not None:
                yield from (Switch(part, "kink") for part in _crossings(function.kinks, argument, reach))
            if function.jumps is not None:
                yield from (Switch(part, "jump") for part in _crossings(function.jumps, argument, reach))


def _minus(node: Node, value: float) -> Node:
    return Add((node, number(-value))) if value else node


def _zero_at(points: SpecialPoints, argument: Node) -> Node:
    """One node that changes sign wherever the argument passes one of these whole numbers."""
    if not points.step:
        return _minus(argument, points.start)
    if points.last < np.inf:
        argument = Call("min", (argument, number(points.last + 0.5)))
    return Call("sin", (Multiply((Constant("pi"), argument)),))


def _crossings(points: SpecialPoints, argument: Node, reach: _Reach | None) -> list[Node]:
    """The nodes argument − p, for each of the points p that the argument can reach.

    One periodic node would be shorter, but evenly spaced samples can step over all its sign changes.
    """
    if not points.step:
        return [_minus(argument, points.start)]
    if reach is None or (ends := reach(argument)) is None:
        # This is zero everywhere, which says that any place may be a crossing.
        return [Multiply((number(0), argument))]
    low, high = ends
    if not high - low <= _MOST_CROSSINGS * points.step:
        raise MethodError("one of its factors has too many jumps")
    return [_minus(argument, point) for point in points.between(low - points.step, high + points.step)]


def roots(function: Callable[[np.ndarray], np.ndarray], samples: np.ndarray) -> np.ndarray:
    """Where a function changes sign between neighbouring samples, refined to the last digit.

    `function` maps rows of points to rows of values, with a row for each member of a family. The result has
    a row of roots for each, padded with NaN.
    """
    values = function(samples)
    samples, values = np.broadcast_arrays(samples, values)
    signs = np.sign(values)
    # A sample that is a root counts once, and so does each end of a stretch of zeros.
    crossing = (signs[:, :-1] != signs[:, 1:]) & ~np.isnan(signs[:, :-1] + signs[:, 1:])
    most = int(crossing.sum(1).max())
    places = np.argsort(~crossing, axis=1, kind="stable")[:, :most]
    found = np.take_along_axis(crossing, places, 1)
    left, right = (np.take_along_axis(samples, places + k, 1) for k in (0, 1))
    before, after = (np.take_along_axis(values, places + k, 1) for k in (0, 1))
    if not most:
        return left
    with np.errstate(all="ignore"):
        root = np.where(after == 0, right, left - before * (right - left) / (after - before))
        margin = 2 * np.spacing(np.abs(root))
        settled = np.sign(function(root - margin)) * np.sign(function(root + margin)) <= 0
    settled |= (before == 0) | (after == 0)
    if not (settled | ~found).all():
        for _ in range(54):
            middle = (left + right) / 2
            beyond = np.sign(function(middle)) == np.sign(before)
            left, right = np.where(beyond, middle, left), np.where(beyond, right, middle)
        root = np.where(settled, root, right)
    return np.where(found, root, np.nan)


def with_points(samples: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each row of samples with that row of `points` sorted in.

    Callers add the roots of inner switches, because (x − c)² < 1e-9 changes sign only beside x = c.
    """
    samples = np.broadcast_to(samples, (max(len(points), len(samples)), samples.shape[1]))
    points = np.where(np.isnan(points), samples[:, :1], points)
    return np.sort(np.hstack((samples, points)), axis=1)


def has_needle(
    function: Callable[[np.ndarray], np.ndarray], centres: np.ndarray, width: float, span: tuple[float, float]
) -> bool:
    """Whether the function has a peak at one of the `centres` that is too narrow for interpolation to see.

    The value at each centre is compared with that of a polynomial through a window of this `width` around
    it, kept within `span`. `centres` has a row for each row of the function's values, padded with NaN.
    """
    offsets = np.polynomial.chebyshev.chebpts1(54) * width / 2
    for column in centres.T[:, :, None]:
        known = np.nan_to_num(column, nan=span[0])
        middles = np.clip(known, span[0] + width / 2, span[1] - width / 2)
        values = function(np.hstack((middles + offsets, known)))
        guesses = (lagrange(offsets, (known - middles).ravel()) * values[:, :-1]).sum(1)
        close = np.abs(guesses - values[:, -1]) <= 1e-6 * np.abs(values).max(1)
        if not (close | np.isnan(column[:, 0])).all():
            return True
    return False


class Spot(NamedTuple):
    """The roots of one switch that depends on a single slot, number `column`, of a family.

    Row m of `positions` holds the roots for member m, with the axis scaled to [0, 1]. `kind` is the switch's.
    """

    family: Family
    column: int
    kind: str
    positions: np.ndarray


@dataclass
class Features:
    """The `spots` on single axes. `coupled` says that a kink, jump or ridge may also run across axes."""

    spots: list[Spot] = field(default_factory=list)
    coupled: bool = False


def families_of(terms: list[Term]) -> list[Family]:
    """The distinct families that hold variables, in the factors and the aggregates of these terms."""
    families = [factor.family for term in terms for factor, _ in term.factors]
    families += [family for term in terms for a in term.aggregates.values() for family in a.families]
    return [family for family in dict.fromkeys(families) if family.width]


def on_axes(integrand: Integrand, family: Family, node: Node, points: dict[int, np.ndarray]) -> np.ndarray:
    """The values of `node`, a part of the family's body, with a row for each member.

    `points` maps the number of each slot to rows of coordinates in [0, 1], which are mapped to the box.
    """
    used = names_in(node)
    values = {name: column[:, None] for name, column in family.scope.indices.items() if name in used}
    for column, unit in points.items():
        lower, width = (array[family.axes[:, column], None] for array in (integrand.lower, integrand.width))
        if (lower == lower[0]).all() and (width == width[0]).all():
            lower, width = lower[:1], width[:1]
        values[slot(column)] = lower + width * unit
    return evaluate(node, integrand.d, values)


def find_features(integrand: Integrand, terms: list[Term], span: tuple[float, float] = (0, 1)) -> Features:
    """Where the terms' families jump, kink or may peak, within `span` of each axis scaled to [0, 1]."""
    features = Features()
    for family in families_of(terms):
        samples = dict.fromkeys(range(family.width), np.linspace(*span, _SAMPLES)[None])
        seen: set[Switch] = set()
        # The switches come one at a time, so that outer ones see the samples that inner ones add.
        for switch in switches(family.body, partial(_reach, integrand, family, samples)):
            if switch in seen:
                continue
            seen.add(switch)
            node, kind = switch
            used = names_in(node)
            columns = [column for column in samples if slot(column) in used]
            if len(columns) > 1:
                features.coupled |= kind != "peak" or _has_ridge(integrand, family, node, columns[0])
            if len(columns) != 1:
                continue
            (column,) = columns
            if isinstance(node, Index) and kind == "peak" and (integrand.lower >= 0).all():
                continue
            if used & family.scope.indices.keys():
                require_memory(family.scope.size * _SAMPLES / 2)
            positions = roots(along(integrand, family, node, column), samples[column])
            if positions.shape[1] > 2 * _MOST_ROOTS and kind != "peak":
                raise MethodError("one of its factors has too many kinks")
            if 0 < positions.shape[1] <= 2 * _MOST_ROOTS:
                features.spots.append(Spot(family, column, kind, positions))
                samples[column] = with_points(samples[column], positions)
    return features


def _reach(
    integrand: Integrand, family: Family, samples: dict[int, np.ndarray], node: Node
) -> tuple[float, float] | None:
    """The least and greatest value of a node on the samples, or None unless it reads exactly one slot."""
    columns = [column for column in samples if slot(column) in names_in(node)]
    if len(columns) != 1:
        return None
    require_memory(family.scope.size * _SAMPLES / 2)
    values = along(integrand, family, node, columns[0])(samples[columns[0]])
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def along(
    integrand: Integrand, family: Family, node: Node, column: int, others: float = ANYWHERE
) -> Callable[[np.ndarray], np.ndarray]:
    """A part of the family's body as a function of slot `column`. The other slots stay at `others`."""
    fixed = dict.fromkeys(range(family.width), np.full((1, 1), others))
    return lambda points: on_axes(integrand, family, node, fixed | {column: points})


def _has_ridge(integrand: Integrand, family: Family, switch: Node, column: int) -> bool:
    """Whether the body has a narrow peak at a root of a switch of several slots, on a few sample lines."""
    for part, others in product(family.in_parts(2000), (0.02, 0.27, ANYWHERE, 0.98)):
        centres = roots(along(integrand, part, switch, column, others), np.linspace(0, 1, _SAMPLES)[None])
        if has_needle(along(integrand, part, part.body, column, others), centres, 1, (0, 1)):
            return True
    return False
