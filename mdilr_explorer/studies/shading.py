"""An integrand on the unit square as bands of equal steps in its value, to shade under the points."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand

from .remembering import remembered

# Few, since every move of a slider sends them to the browser.
_BANDS = 6
_SAMPLES = 33
# A pole must not put the rest of the square into one band.
_RANGE_PERCENTILES = (0.5, 99.5)


@dataclass(frozen=True, eq=False)
class Shading:
    """The outline of each band, from the lowest values of f up. NaN parts the pieces of one band."""

    bands: tuple[np.ndarray, ...] = ()


@remembered
def shading(f: Any) -> Shading:
    """Outlines can be sheared and folded exactly, which the cells of a heat map cannot."""
    from contourpy import contour_generator

    # Just inside the edges, where f may be undefined.
    at = np.linspace(1e-9, 1 - 1e-9, _SAMPLES)
    points = np.stack(np.meshgrid(at, at), axis=-1).reshape(-1, 2)
    values = np.ma.masked_invalid(evaluate(as_integrand(f, 2), points).reshape(_SAMPLES, _SAMPLES))
    if not values.count():
        return Shading()
    low, high = np.percentile(values.compressed(), _RANGE_PERCENTILES)
    levels = [-np.inf, *np.linspace(low, high, _BANDS + 1)[1:-1], np.inf]
    if not high - low > 1e-12 * max(abs(low), abs(high)):
        levels = [-np.inf, np.inf]
    contours = contour_generator(at, at, values, fill_type="OuterOffset")
    return Shading(tuple(_outline(*contours.filled(*ends)) for ends in pairwise(levels)))


def _outline(pieces: Any, offsets: Any) -> np.ndarray:
    """Each hole is tied to the start of its piece by a cut of no width, so that one path holds both."""
    path = [np.empty((0, 2))]
    for corners, starts in zip(pieces, offsets, strict=True):
        for ring in np.split(corners, starts[1:-1]):
            path += [ring, corners[:1]]
        path.append(np.full((1, 2), np.nan))
    return np.vstack(path).round(4)
