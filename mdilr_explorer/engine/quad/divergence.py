"""Evidence that an integral diverges.

Within the distance δ of a place at which k coordinates are fixed lies a volume of order δ^k. If the integral
exists and f keeps its sign, f·δ^k must fall as δ does. That is tested on the whole integrand, since its parts
may cancel as in 1/x − 1/sin(x), at distances down to 1e-300. So x^−0.999 is told from 1/x.

The routes only suggest the places.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from mdilr_explorer.engine.mdi.features.singularities import DISTANCES, fit_growth, is_round
from mdilr_explorer.engine.mdi.features.survey import ANYWHERE, Survey, TermFeatures
from mdilr_explorer.engine.mdi.offsets import Coordinate, evaluate_at
from mdilr_explorer.engine.mdi.structure.splitting import Piece, Splitter, slot
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import Node, Number, walk

from .estimates import AccuracyGoal, Approximation, Pole, divergent
from .formula_parts import denominators, value_range
from .problem import Form

# A formula with more operations than this, once its sums are written out, is not evaluated beside a pole.
_MOST_OPERATIONS = 20_000
_MOST_SUSPECTS, _MOST_CANDIDATES = 6, 256
# Enough to keep the digits of a formula that cancels to third order at the least of the `DISTANCES`.
_BITS = 3200
# So many bits are slow. A place on more axes than this gets them only if floats say that f diverges there.
_MOST_AXES_UNSCREENED = 8
# The place is approached along so many rays, on all of which f must have one sign. cos(x²) does not.
_RAYS = 3
# Where floats are sparse, the distances in units of their spacing.
_FLOAT_DISTANCES = 2.0 ** np.array([[40, 33, 26]])
# The shares of the box's width at which f is sampled on the way to a face or a corner.
_APPROACH = 0.5 ** np.arange(8, 44, 4)
_MOST_AXES_APPROACHED, _APPROACH_FLOATS = 64, 2**16


def diverges_at(integrand: Integrand, point: np.ndarray, sides: np.ndarray, bits: int = _BITS) -> bool:
    """Whether the integral diverges at a point, on the axes whose entry of `sides` is 1 or −1.

    The entry says from which side the point is approached. Other axes stay where they are.
    """
    directions = sides * np.random.default_rng(0).uniform(0.5, 1, (_RAYS, len(sides)))
    # A Python function can be evaluated only at floats, which are sparse except near 0.
    grain = np.spacing(np.abs(point[sides != 0])).max() if integrand.tree is None else 0.0
    distances = DISTANCES if grain < DISTANCES.min() else grain * _FLOAT_DISTANCES
    signs, logs = _beside(integrand, point, distances[..., None, None] * directions, bits)
    logs = logs + (np.count_nonzero(sides) - 1) * np.log(distances)[..., None]
    if not len(signs := signs[np.isfinite(logs)]) or (signs != signs[0]).any():
        return False
    if distances is DISTANCES:
        return bool(fit_growth(logs)[-1].all())
    return bool((np.diff(logs + np.log(distances)[..., None], axis=1) > -1e-3).all())


def _beside(
    integrand: Integrand, point: np.ndarray, offsets: np.ndarray, bits: int
) -> tuple[np.ndarray, np.ndarray]:
    """The sign of f and log |f| at point + offsets. For a formula, the two are not rounded together."""
    shape, offsets = offsets.shape[:-1], offsets.reshape(-1, len(point))
    if integrand.tree is None:
        values = evaluate(integrand, point + offsets)
        return np.sign(values).reshape(shape), np.log(np.abs(values)).reshape(shape)
    whole = Splitter(integrand.d, integrand.d, False).family(Piece(integrand.tree))
    if whole is None:
        return np.zeros(shape), np.full(shape, np.nan)
    used = np.array(bits * is_round(point[offsets.any(0)]).all())
    variables = {slot(k): Coordinate(point[[a]], offsets[:, a], used) for k, a in enumerate(whole.axes[0])}
    found = evaluate_at(whole.body, integrand.d, {}, variables)
    signs, logs = (np.broadcast_to(each, len(offsets)) for each in (np.sign(found.mantissa), found.logs()))
    return signs.reshape(shape), logs.reshape(shape)


def _is_small(integrand: Integrand) -> bool:
    return integrand.tree is not None and unrolled_size(integrand.tree, integrand.d) <= _MOST_OPERATIONS


def pole_on_an_axis(survey: Survey) -> Pole | None:
    """Where the integral diverges along one axis, among the places at which a part of the formula does."""
    integrand, suspects = survey.integrand, list(islice(_suspects(survey), _MOST_SUSPECTS))
    for number, axis, place, side in suspects:
        term, features = survey.terms[number], survey.features[number]
        if _is_small(integrand):
            point = _typical_point(integrand, features)
            point[axis] = place
            confirmed = diverges_at(integrand, point, side * (np.arange(integrand.d) == axis))
        else:  # Nothing can cancel the pole of the only term that has one, if that term is plain.
            is_plain = term.plain_sum is not None or not (term.outer or features.coupled)
            confirmed = is_plain and all(other[0] == number for other in suspects)
        if confirmed:
            return Pole((axis,), (place,))
    return None


def _suspects(survey: Survey) -> Iterator[tuple[int, int, float, float]]:
    """A term's number, an axis, a place and a side, from which a part grows too fast to be integrated."""
    for number, features in enumerate(survey.features):
        for profile, axes, rows in features.everything():
            if len(axes) == 1 and len(profile.singular[0].rows):
                growth = profile.growth
                for k in np.flatnonzero(growth.diverges)[:2]:
                    axis = int(axes[0, (rows == growth.rows[k]).argmax()])
                    yield number, axis, float(growth.places[k]), float(growth.sides[k])


def _typical_point(integrand: Integrand, features: TermFeatures) -> np.ndarray:
    """A point at which a term's one-variable factors are not zero, if there is one."""
    point = integrand.in_box(np.float64(ANYWHERE))
    if features.factors is not None:
        profile, (axes,), rows = features.factors
        boxes = profile.boxes
        order = np.lexsort((boxes.share + np.minimum(boxes.least, 0), boxes.rows))
        best = order[np.searchsorted(boxes.rows[order], rows, "right") - 1]
        point[axes] = boxes.lows[0, best] + ANYWHERE * (boxes.highs - boxes.lows)[0, best]
    return point


def at_singular_points(form: Form, _: AccuracyGoal) -> Iterator[Approximation]:
    """An estimate only if the integral diverges where a denominator in several variables vanishes."""
    integrand = form.integrand
    assert integrand.tree is not None
    for base in islice(denominators(integrand.tree), _MOST_SUSPECTS):
        for axes, point in islice(_zeros(integrand, base), 2):
            sides = np.zeros(integrand.d)
            sides[axes] = np.where(point < integrand.upper, 1, -1)[axes]
            is_suspect = len(axes) <= _MOST_AXES_UNSCREENED or diverges_at(integrand, point, sides, bits=0)
            if is_suspect and diverges_at(integrand, point, sides):
                yield divergent(Pole(tuple(axes), tuple(point[axes].tolist())))


def _zeros(integrand: Integrand, base: Node) -> Iterator[tuple[list[int], np.ndarray]]:
    """Points at which a tree vanishes, with its axes. Their coordinates are ends, 0 or its numbers."""
    part, box = replace(integrand, tree=base), np.array([integrand.lower, integrand.upper])
    numbers = {sign * float(n.value) for n in walk(base) if isinstance(n, Number) for sign in (1, -1)}
    places = np.vstack([box, *(np.clip(number, *box) for number in sorted({0.0, *numbers})[:16])])
    candidates = places
    if len(places) ** min(integrand.d, 9) <= _MOST_CANDIDATES:
        candidates = np.array(list(product(*places.T)))
    zeros = candidates[evaluate(part, candidates) == 0]
    if not len(zeros) or not _is_small(integrand):
        return
    if family := Splitter(integrand.d, integrand.d, False).family(Piece(base)):
        axes = sorted(family.axes[0].tolist())
        for zero in np.unique(zeros[:, axes], axis=0):
            point = integrand.in_box(np.float64(ANYWHERE))
            point[axes] = zero
            yield axes, point


def outgrows_boundary(integrand: Integrand) -> bool:
    """Whether f·δ^k fails to fall towards a face, or towards the lowest or highest corner, as floats show it.

    This is only a suspicion, since f may level off nearer than that, or oscillate.
    """
    if integrand.tree is not None and np.isfinite(value_range(integrand)).all():
        return False
    d, inside = integrand.d, np.random.default_rng(0).uniform(0.3, 0.7, integrand.d)
    axes = np.linspace(0, d - 1, min(d, _MOST_AXES_APPROACHED, _APPROACH_FLOATS // d)).astype(int)
    moving = np.vstack((np.ones(d, bool), np.arange(d) == axes[:, None]))
    gaps = np.outer(_APPROACH, inside)
    points = integrand.in_box(np.where(moving[:, None], np.vstack((gaps, 1 - gaps)), inside))
    values = evaluate(integrand, points.reshape(-1, d)).reshape(len(moving), 2, -1)
    with np.errstate(all="ignore"):
        masses = np.log(np.abs(values)) + moving.sum(1)[:, None, None] * np.log(_APPROACH)
        steps = (np.diff(row[row != np.inf][-3:]) for row in masses.reshape(-1, len(_APPROACH)))
        return any(len(each) == 2 and (each > -1e-3).all() for each in steps)
