"""The box that `bounds=` describes."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.errors import InputError


def read_bounds(bounds: Any, d: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The lower corner and the widths, from None, one (low, high) pair, or one pair an axis."""
    pairs = np.broadcast_to(_pairs((0, 1) if bounds is None else bounds, d), (d, 2))
    with np.errstate(all="ignore"):
        lower, width = pairs[:, 0].copy(), pairs[:, 1] - pairs[:, 0]
    if not (good := np.isfinite(width) & (width > 0)).all():
        axis = int(good.argmin())
        remedy = (
            "Each pair is (low, high) with low < high."
            if np.isfinite(width[axis])
            else "Bounds must be finite: map an infinite range to (0, 1) in the formula, as norminv(x1) does."
        )
        raise InputError(
            f"The bounds of axis {axis + 1} are ({pairs[axis, 0]:g}, {pairs[axis, 1]:g}). {remedy}"
        )
    lower.flags.writeable = width.flags.writeable = False
    return lower, width


def _pairs(bounds: Any, d: int) -> NDArray[np.float64]:
    remedy = f"Give one pair for all axes, such as (-1, 1), or a list of {d} (low, high) pairs."
    try:
        items = np.array(bounds, dtype=object)
        if items.shape not in ((2,), (1, 2), (d, 2)):
            got = f"shape {items.shape}" if items.shape else f"a {type(bounds).__name__}"
            raise InputError(f"bounds does not fit d = {d}: it has {got}. {remedy}")
        if any(isinstance(item, bool | np.bool_) or not _is_real(item) for item in items.flat):
            raise InputError(f"bounds must hold real numbers. {remedy}")
        return items.astype(float)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"bounds must hold real numbers in the range of floats. {remedy}") from error


def _is_real(item: object) -> bool:
    # SymPy's pi is not registered as a number.
    return isinstance(item, Real) or getattr(item, "is_extended_real", False) is True
