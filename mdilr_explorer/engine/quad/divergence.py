"""Tell an integral that diverges, or an integrand that is undefined, from a failure of the method.

The survey finds such faults in the parts of a formula. Another part may cancel them, as in 1/x1 − 1/sin(x1),
so each is confirmed on the whole formula before it is named.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.core.reals import Real
from mdilr_explorer.engine.direct.failure import not_finite
from mdilr_explorer.engine.mdi.features.singularities import DISTANCES, fit_growth, is_round
from mdilr_explorer.engine.mdi.features.survey import ANYWHERE, Survey, TermFeatures, is_linear
from mdilr_explorer.engine.mdi.offsets import Coordinate, evaluate_at
from mdilr_explorer.engine.mdi.structure.splitting import Piece, Splitter, slot
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand

# A formula with more operations than this, once its sums are written out, is not evaluated to confirm a pole.
_MOST_OPERATIONS = 20_000
_MOST_SUSPECTS = 6
# Enough to keep the digits of a formula that cancels to third order at the least of the `DISTANCES`.
_BITS = 3200
# The shares of the box's width at which f is sampled on the way to a face or a corner.
_APPROACH = 0.5 ** np.arange(8, 44, 4)
_MOST_AXES_APPROACHED, _APPROACH_FLOATS = 64, 2**16


def raise_if_undefined(integrand: Integrand, points: np.ndarray) -> None:
    """Raise `NotFiniteError` if f has no value at one of these points of the box."""
    for point in points[np.isnan(evaluate(integrand, points))]:
        raise not_finite(point, np.nan, "quad", "every point of a region around the point")


def pole_of(survey: Survey) -> str:
    """Where the integral diverges along one axis, in words such as "near x1 = 0.5", or else ""."""
    integrand = survey.integrand
    suspects = list(islice(_suspects(survey), _MOST_SUSPECTS))
    if not suspects:
        return ""
    assert integrand.tree is not None
    is_small = unrolled_size(integrand.tree, integrand.d) <= _MOST_OPERATIONS
    whole = Splitter(integrand.d, integrand.d, False).family(Piece(integrand.tree)) if is_small else None
    for number, axis, place, side in suspects:
        if whole is None:
            term, features = survey.terms[number], survey.features[number]
            confirmed = all(other[0] == number for other in suspects) and (
                is_linear(term) or not (term.outer or features.coupled)
            )
        else:
            anchors, offsets = _typical_point(integrand, survey.features[number]), DISTANCES.ravel() * side
            anchors[axis], bits = place, np.array(_BITS * is_round(np.array(place)))
            variables = {
                slot(k): Coordinate(anchors[[own]], offsets * (own == axis), bits)
                for k, own in enumerate(whole.axes[0])
            }
            logs = np.broadcast_to(evaluate_at(whole.body, integrand.d, {}, variables).logs(), DISTANCES.size)
            confirmed = bool(fit_growth(logs.reshape(*DISTANCES.shape, 1))[-1][0])
        if confirmed:
            return f"near x{axis + 1} = {place + 0.0:.6g}"
    return ""


def _suspects(survey: Survey) -> Iterator[tuple[int, int, float, float]]:
    """A term's number, an axis, a place and a side, from which a part grows too fast to be integrated."""
    for number, features in enumerate(survey.features):
        for profile, axes, rows in features.everything():
            if len(axes) == 1 and len(profile.singular[0].rows):
                growth = profile.growth
                for k in np.flatnonzero(growth.diverges)[:2]:
                    yield (
                        number,
                        int(axes[0, (rows == growth.rows[k]).argmax()]),
                        growth.places[k],
                        growth.sides[k],
                    )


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


def outgrows_boundary(integrand: Integrand) -> bool:
    """Whether f grows so fast towards a face, or towards the lowest or highest corner, that it may diverge.

    Within the distance r of a face lies a volume of order r, and of a corner, r^d. If the integral exists, f
    times that volume tends to 0. The test is no proof, since f may level off nearer than floats can show.
    """
    d, inside = integrand.d, np.random.default_rng(0).uniform(0.3, 0.7, integrand.d)
    axes = np.linspace(0, d - 1, min(d, _MOST_AXES_APPROACHED, _APPROACH_FLOATS // d)).astype(int)
    for moving in (np.ones(d, bool), *(np.arange(d) == axis for axis in axes)):
        checkpoint()
        gaps = np.outer(_APPROACH, inside)
        points = integrand.in_box(np.where(moving, np.vstack((gaps, 1 - gaps)), inside))
        for values in evaluate(integrand, points).reshape(2, -1):
            with np.errstate(all="ignore"):
                masses = np.log(np.abs(values)) + moving.sum() * np.log(_APPROACH)
                steps = np.diff(masses[masses != np.inf][-3:])
            if len(steps) == 2 and (steps > -1e-3).all():
                return True
    return False


def keeps_growing(values: Sequence[Real], depths: Sequence[float], is_suspect: bool) -> bool:
    """Whether a term's sums on the last four tanh-sinh rungs gain as much from each decade as from the last.

    `depths` say how near the rungs come to the singular points, as in `Rung.depth`. If the bounds have
    already made the term suspect, any steady gain will do, since the rungs resolve a corner only roughly.
    """
    if len(values) < 4 or not (np.diff(depths[-4:]) > 0).all():
        return False
    rates = [(values[k] - values[k - 1]) / (depths[k] - depths[k - 1]) for k in (-3, -2, -1)]
    return all(rates) and all(
        (later / earlier).real > (0.2 if is_suspect else 0.97) for earlier, later in pairwise(rates)
    )
