"""The root-mean-square (RMS) error of a random rule, from independent runs of it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.reals import Real, as_real, mp
from mdilr_explorer.engine.result import Result

MAX_REPEATS = 10_000
CONFIDENCE = 0.95


@dataclass(frozen=True, repr=False, kw_only=True)
class Runs(Result):
    """`value` is the mean of `values`, and `error` its standard error. The times are those of one run."""

    values: tuple[Real, ...]


class RmsError(NamedTuple):
    """An RMS error, and the ends of its confidence interval."""

    error: Real
    error_low: Real
    error_high: Real


def rms_error(values: tuple[Real, ...], integral: Real | None = None) -> RmsError:
    """Without the integral it is the values' standard deviation, which is the RMS error of an unbiased rule.

    The interval is Student's for the logarithm of the mean square. It does not assume normal errors, which
    a shifted lattice does not have.
    """
    from scipy.special import stdtrit

    count = len(values)
    centre = mp.fsum(values) / count if integral is None else integral
    squares = [(mp.mpf(value) - centre) ** 2 for value in values]
    if not (total := mp.fsum(squares)):
        return RmsError(0.0, 0.0, 0.0)
    error = mp.sqrt(total / (count - (integral is None)))
    # Few runs may agree by luck, so the squares are taken to vary at least as those of a uniform error do.
    variation = max(float(np.std([float(count * square / total) for square in squares], ddof=1)), 0.9)
    factor = math.exp(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * variation / math.sqrt(count) / 2)
    return RmsError(as_real(error), as_real(error / factor), as_real(error * factor))
