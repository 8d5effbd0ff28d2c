"""Colours and marker shapes by role, so that a rule looks the same everywhere.

The hues are Okabe and Ito's, which colour-blind readers can tell apart. Shapes carry the difference in grey.
"""

from dataclasses import dataclass
from typing import NamedTuple

from .description import Heatmap, Shape


class _Role(NamedTuple):
    light: str
    dark: str
    grey: str
    shape: Shape


_BLUE = ("#0072b2", "#56b4e9")
_VERMILION = ("#d55e00", "#ff8f4d")
_GREEN = ("#009e73", "#35c79c")
_PURPLE = ("#a8508c", "#e39ac8")
_ORANGE = ("#d99400", "#f0c04a")
_SKY = ("#45a6dd", "#a5d8f5")
_SLATE = ("#5f6b76", "#aab4be")

ROLES = {
    # The rules, and the ghosts that make `completed` of `lattice`.
    "lattice": _Role(*_BLUE, "#000000", "circle"),
    "completed": _Role(*_VERMILION, "#555555", "diamond"),
    "ghost": _Role(*_VERMILION, "#000000", "diamond-open"),
    "improved": _Role(*_GREEN, "#707070", "square"),
    "mdi": _Role(*_PURPLE, "#303030", "triangle"),
    # What they are compared with.
    "shifted": _Role(*_SKY, "#404040", "circle-open"),
    "monte_carlo": _Role(*_SLATE, "#808080", "cross"),
    "sobol": _Role(*_ORANGE, "#606060", "wedge"),
    "gauss": _Role("#7a5230", "#d2a679", "#202020", "plus"),
    "sparse": _Role("#5b4fb3", "#b3a9ff", "#505050", "square-open"),
    "paper": _Role(*_SLATE, "#808080", "square-open"),
    # Curves that are not rules, such as one an integrand.
    "series1": _Role(*_BLUE, "#000000", "circle"),
    "series2": _Role(*_ORANGE, "#909090", "square"),
    "series3": _Role(*_GREEN, "#505050", "triangle"),
    "series4": _Role(*_PURPLE, "#303030", "diamond-open"),
    "series5": _Role(*_SKY, "#707070", "wedge"),
    "series6": _Role(*_VERMILION, "#202020", "cross"),
    # The current choice, the best one, and scaffolding.
    "accent": _Role("#c2185b", "#ff7aa8", "#000000", "circle-open"),
    "best": _Role(*_ORANGE, "#404040", "star"),
    "ink": _Role("#1f2933", "#e4e8ec", "#000000", "circle"),
    # The shading of an integrand, like the dark end of a heat map.
    "shading": _Role("#a67c1f", "#d9b96a", "#505050", "square"),
    "guide": _Role("#a3adb8", "#66727f", "#aaaaaa", "circle"),
}
# Vermilion is left to the ghosts.
_HUES = (
    _BLUE, _ORANGE, _GREEN, _PURPLE, _SKY,
    ("#4b3f96", "#a79cf0"), ("#7f8f1f", "#c3d45a"), ("#7a5230", "#d2a679"), _SLATE,
)  # fmt: skip
ROLES |= {f"hue{k}": _Role(*pair, ("#000000", "#808080")[k % 2], "circle") for k, pair in enumerate(_HUES)}


def hue(index: int) -> str:
    """The role for one of many like things, such as the lines of a lattice. The colours repeat after nine."""
    return f"hue{index % len(_HUES)}"


@dataclass(frozen=True)
class Palette:
    """`scale` runs from a heat map's low values to its high ones."""

    tone: str
    background: str
    ink: str
    muted: str
    frame: str
    grid: str
    scale: tuple[str, ...]

    def colour(self, role: str) -> str:
        return str(getattr(ROLES[role], self.tone))

    def tint(self, role: str, strength: float) -> str:
        """The role's colour thinned with the background: opaque, as print wants it."""
        return blend((self.background, self.colour(role)), strength)

    def heat_scale(self, heat: Heatmap) -> tuple[str, ...]:
        if heat.poles:
            return self.colour(heat.poles[0]), self.background, self.colour(heat.poles[1])
        return self.scale

    @property
    def point_scale(self) -> tuple[str, ...]:
        """For points coloured by value, which must stand out from the background at both ends."""
        return ("#c8c8c8", "#000000") if self.tone == "grey" else ("#4b3f96", "#2a8a9a", "#5ec26a", "#e8c520")


_WARM = ("#ffffff", "#f6efd9", "#e6d5a8", "#c9b07c")
PALETTES = {
    "light": Palette("light", "#ffffff", "#1f2933", "#55616d", "#9aa5b1", "#e9edf1", _WARM),
    "dark": Palette(
        "dark", "#14181d", "#e4e8ec", "#aab4be", "#66727f", "#2a313a", ("#14181d", "#38352b", "#6b6040")
    ),
    "paper": Palette("light", "#ffffff", "#000000", "#404040", "#303030", "#e6e6e6", _WARM),
    "greyscale": Palette(
        "grey", "#ffffff", "#000000", "#404040", "#303030", "#e6e6e6", ("#ffffff", "#a8a8a8")
    ),
    "slides": Palette("light", "#ffffff", "#1f2933", "#46515c", "#55616d", "#e3e8ed", _WARM),
}


def channels(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def blend(stops: tuple[str, ...], fraction: float) -> str:
    """The colour at `fraction` of the way along evenly spaced stops."""
    position = min(max(fraction, 0.0), 1.0) * (len(stops) - 1)
    index = min(int(position), len(stops) - 2)
    pairs = zip(channels(stops[index]), channels(stops[index + 1]), strict=True)
    return "#" + bytes(round(low + (position - index) * (high - low)) for low, high in pairs).hex()
