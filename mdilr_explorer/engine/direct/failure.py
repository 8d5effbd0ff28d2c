"""The message for an integrand that is infinite or undefined at a node."""

import math
from collections.abc import Sequence

from mdilr_explorer.core.errors import NotFiniteError

_SHOWN = 6
_OFF_THE_FACES = 'Use rule="improved", whose nodes avoid the faces of the cube, or random shifts (shifts=16).'
_REMEDIES = {
    "lattice": _OFF_THE_FACES,
    "completed": _OFF_THE_FACES,
    "inside": "Check that the integrand is defined all over the box. If only a few points are at fault, "
    "random shifts (shifts=16) avoid them.",
    "ghost": 'Ghosts lie outside the cube. Use rule="lattice" or rule="improved", which stay inside it.',
    "improved": "Check that the integrand is defined all over the box. If only this cell centre is at "
    "fault, change n or a.",
}
_CHECK_DOMAIN = "Check that the integrand is defined all over the box, or narrow the box with bounds=."


def not_finite(point: Sequence[float], value: float, rule: str, where: str = "") -> NotFiniteError:
    """The error for a `value` of the integrand that is infinite or NaN at `point`, in the box's coordinates.

    `where` names the point, as in "the lattice point j = 0". `rule` chooses the remedy that the message
    offers: it is "lattice", "completed" or "improved", "inside" for a lattice point that lies on no face of
    the cube, or "ghost". Any other text gives general advice.
    """
    cells = [f"{float(x):.6g}" for x in point]
    if len(cells) > _SHOWN:
        cells[_SHOWN - 2 : -1] = ["…"]
    fault = "undefined" if math.isnan(value) else "infinite"
    error = NotFiniteError(
        f"The integrand is {fault} at {where or 'the node'}, x = ({', '.join(cells)}). "
        + _REMEDIES.get(rule, _CHECK_DOMAIN)
    )
    error.point, error.value = [float(x) for x in point], value
    return error
