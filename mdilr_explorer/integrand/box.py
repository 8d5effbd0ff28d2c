"""The box that `bounds=` describes."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.errors import InputError


def read_pairs(bounds: Any, d: int) -> NDArray[np.float64]:
    """The two limits of each axis, as a (d, 2) array. They may be infinite, equal or in reverse order."""
    pairs = np.broadcast_to(_pairs((0, 1) if bounds is None else bounds, d), (d, 2))
    if (undefined := np.isnan(pairs).any(axis=1)).any():
        raise InputError(f"The bounds of axis {undefined.argmax() + 1} hold NaN. Each pair is (low, high).")
    return pairs


def read_bounds(bounds: Any, d: int) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """The lower corner, the widths and the upper corner, from None, one (low, high) pair, or one an axis."""
    pairs = read_pairs(bounds, d)
    with np.errstate(all="ignore"):
        lower, upper, width = pairs[:, 0].copy(), pairs[:, 1].copy(), pairs[:, 1] - pairs[:, 0]
    if not (good := np.isfinite(width) & (width > 0)).all():
        axis = int(good.argmin())
        remedy = (
            "Each pair is (low, high) with low < high."
            if np.isfinite(width[axis])
            else "A rule needs finite bounds. Use quad, which takes infinite ones, or map the range to "
            "(0, 1) in the formula, as norminv(x1) does."
        )
        raise InputError(
            f"The bounds of axis {axis + 1} are ({pairs[axis, 0]:g}, {pairs[axis, 1]:g}). {remedy}"
        )
    lower.flags.writeable = width.flags.writeable = upper.flags.writeable = False
    return lower, width, upper


def _pairs(bounds: Any, d: int) -> NDArray[np.float64]:
    remedy = f"Give one pair for all axes, such as (-1, 1), or a list of {d} (low, high) pairs."
    try:
        items = np.array(bounds, dtype=object)
        if items.shape not in ((2,), (1, 2), (d, 2)):
            got = f"shape {items.shape}" if items.shape else f"a {type(bounds).__name__}"
            raise InputError(f"bounds does not fit d = {d}: it has {got}. {remedy}")
        if any(map(_is_variable_limit, items.flat)):
            raise InputError(
                "bounds must hold real numbers: a limit cannot be text or depend on other variables. "
                "Integrate over a box around the region, and multiply f by an indicator such as (x2 < x1)."
            )
        if any(isinstance(item, bool | np.bool_) or not _is_real(item) for item in items.flat):
            raise InputError(f"bounds must hold real numbers. {remedy}")
        return items.astype(float)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"bounds must hold real numbers in the range of floats. {remedy}") from error


def _is_variable_limit(item: object) -> bool:
    return callable(item) or isinstance(item, str) or bool(getattr(item, "free_symbols", None))


def _is_real(item: object) -> bool:
    # SymPy's pi is not registered as a number.
    return isinstance(item, Real) or getattr(item, "is_extended_real", False) is True
