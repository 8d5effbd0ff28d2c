"""The normal quantile function Φ⁻¹ from a table, for the millions of points that sampling maps.

Each octave of tail probabilities is cut into equal bins, with a polynomial on each that interpolates SciPy's
`ndtri`. That is as accurate, and several times quicker.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

from mdilr_explorer.core.jit import kernel

# The leading bits of a float's mantissa number the bins of its octave.
_BIN_BITS, _TERMS, _OCTAVES = 5, 8, 64
_SHIFT = 52 - _BIN_BITS
_HALF = np.array(0.5).view(np.int64).item() >> _SHIFT


def normal_scores(u: np.ndarray) -> np.ndarray:
    """Φ⁻¹(u), with u kept so far from 0 and 1 that it is finite."""
    flat = np.ascontiguousarray(u, float).ravel()
    tails = np.minimum(flat, 1 - flat)
    scores = _from_table(flat, tails, tails.view(np.int64), _table())
    if (is_rare := np.isnan(scores)).any():
        scores[is_rare] = ndtri(flat[is_rare].clip(1e-300, 1 - 2.0**-53))
    return scores.reshape(np.shape(u))


@cache
def _table() -> np.ndarray:
    """For each bin, from ½ downwards: its middle, and a polynomial in the distance from that."""
    numbers = _HALF - np.arange(_OCTAVES << _BIN_BITS)
    low, high = (((numbers + k) << _SHIFT).view(float) for k in (0, 1))
    middles, radii = (low + high) / 2, (high - low) / 2
    nodes = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
    changes = ndtri(middles + radii * nodes[:, None]) - ndtri(middles)
    series = np.linalg.solve(np.vander(nodes, increasing=True), changes) / radii ** np.arange(_TERMS)[:, None]
    series[0] += ndtri(middles)
    return np.ascontiguousarray(np.vstack((middles, series)).T)


@kernel
def _from_table(u: np.ndarray, tails: np.ndarray, bits: np.ndarray, table: np.ndarray) -> np.ndarray:
    """NaN for a probability beyond the table."""
    scores = np.empty(len(u))
    for k in range(len(u)):
        row = _HALF - (bits[k] >> _SHIFT)
        if not 0 <= row < len(table):
            scores[k] = np.nan
            continue
        distance, score = tails[k] - table[row, 0], 0.0
        for term in range(_TERMS, 0, -1):
            score = score * distance + table[row, term]
        scores[k] = -score if u[k] > 0.5 else score
    return scores
