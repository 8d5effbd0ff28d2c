"""Where to halve an interval that may span any number of decades, and the root in a bracket."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mdilr_explorer.integrand.functions.scaled import floats

# An interval that ends at 0 is halved in its number of decades once its other end is this far from 1.
_FAR = 2.0**16
_MOST_STEPS = 250


def middle(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Where to halve each interval: at 0 if it holds 0, and else by decades if it spans many.

    So about sixty halvings lead from ±1e200 to any float.

    >>> middle(np.array([0.0, -1.0, 1.0, 0.0]), np.array([1.0, 3.0, 1e100, 1e100])).tolist()
    [0.5, 0.0, 1e+50, 1e+50]
    """
    near, far = np.minimum(np.abs(low), np.abs(high)), np.maximum(np.abs(low), np.abs(high))
    tiny = np.minimum(far, 1 / _FAR)
    from_zero = np.where(
        far > _FAR, np.sqrt(far), np.where(far < 1 / _FAR, np.fmax(tiny * tiny, 5e-324), far / 2)
    )
    size = np.where(
        near == 0, from_zero, np.where(far / 16 > near, np.sqrt(near) * np.sqrt(far), near / 2 + far / 2)
    )
    return np.where(high <= 0, -size, np.where(low < 0, 0.0, size))


def sign_change(
    function: Callable[[np.ndarray], Any], low: np.ndarray, high: np.ndarray, before: Any, after: Any
) -> np.ndarray:
    """Where a function changes sign in each bracket, to the last digit, given its values at both ends.

    If they have one sign, the end with the smaller value is returned. The method is regula falsi in the
    Illinois variant, with a bisection at every third step.
    """
    rising = np.asarray(before < after)
    bracketed = ((before < 0) & (after > 0)) | ((before > 0) & (after < 0))
    nearer = np.where(np.abs(before) <= np.abs(after), low, high)
    low, high = np.where(bracketed, low, nearer), np.where(bracketed, high, nearer)
    moved_low = None
    for step in range(_MOST_STEPS):
        if not (open_ := np.nextafter(low, np.inf) < high).any():
            break
        share = floats(before / (before - after))
        secant = np.where(
            share < 0.5, low + share * (high - low), high - floats(after / (after - before)) * (high - low)
        )
        guess = np.where(np.isfinite(before) & np.isfinite(after) & (step % 3 < 2), secant, middle(low, high))
        guess = np.where(
            open_, np.fmin(np.fmax(guess, np.nextafter(low, np.inf)), np.nextafter(high, -np.inf)), low
        )
        value = function(guess)
        raise_low = np.asarray((value < 0) == rising)
        damping = 1.0 if moved_low is None else np.where(raise_low == moved_low, 0.5, 1.0)
        before, after = (
            np.where(raise_low, value, before * damping),
            np.where(raise_low, after * damping, value),
        )
        low = np.where(open_ & (raise_low | (value == 0)), guess, low)
        high = np.where(open_ & (~raise_low | (value == 0)), guess, high)
        moved_low = raise_low
        nearer = np.where(open_, np.where(np.abs(before) <= np.abs(after), low, high), nearer)
    return nearer
