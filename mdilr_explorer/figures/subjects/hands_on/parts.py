"""Layers that several of these figures have."""

from collections.abc import Sequence

from mdilr_explorer.figures.model.description import Follows, Handle, Layer, Line, Polygon, Travel
from mdilr_explorer.studies.shading import Shading

#: The key of the shift's handle.
SHIFT = "shift"
_SHIFT_TRAVEL = Travel(0, 1, 0.005)
_DARKEST_BAND = 0.4


def band_layers(shading: Shading) -> list[Polygon]:
    """The shading of f, the stronger the larger f is. The lowest band stays blank."""
    top = len(shading.bands) - 1
    return [
        Polygon(
            band[:, 0],
            band[:, 1],
            role="shading",
            strength=_DARKEST_BAND * k / top,
            name="larger f" * (k == top),
        )
        for k, band in enumerate(shading.bands)
        if k and len(band)
    ]


def tethered(handle: Handle, name: str) -> list[Layer]:
    """A handle, with a line from the origin that follows it."""
    tip = Follows(handle.key, [0, 1], [0, 1])
    return [Line([0, handle.x], [0, handle.y], role="accent", name=name, follows=tip), handle]


def shift_handle(shift: Sequence[float]) -> list[Layer]:
    return tethered(
        Handle(SHIFT, shift[0], shift[1], _SHIFT_TRAVEL, _SHIFT_TRAVEL, "The shift"), "the shift Δ"
    )
