"""A laid-out page: the few primitives that SVG, TikZ and matplotlib each know how to write.

Lengths are points of 1/72 inch from the lower left corner. Everything is already clipped and opaque.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from mdilr_explorer.figures.model.description import Dash, Shape
from mdilr_explorer.figures.model.palette import Palette

from .lettering import Typeface

Anchor: TypeAlias = Literal["start", "middle", "end"]
ANCHOR_FRACTIONS = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Stroke:
    """Polylines through `points`, of shape (k, 2), parted by rows of NaN."""

    points: np.ndarray
    colour: str
    width: float
    dash: Dash = "solid"

    @property
    def pattern(self) -> tuple[float, ...]:
        unit = max(self.width, 0.7)
        return {"solid": (), "dashed": (4 * unit, 2.5 * unit), "dotted": (unit, 1.8 * unit)}[self.dash]

    def pieces(self) -> Iterator[np.ndarray]:
        drawn = np.concatenate([[False], np.isfinite(self.points).all(axis=1), [False]])
        for start, stop in np.flatnonzero(np.diff(drawn)).reshape(-1, 2):
            if stop - start > 1:
                yield self.points[start:stop]


@dataclass(frozen=True)
class Fill:
    """Polygons, of shape (count, corners, 2)."""

    polygons: np.ndarray
    colour: str


@dataclass(frozen=True)
class Marks:
    """Markers as heavy to the eye as a disc of diameter `size`."""

    centres: np.ndarray
    shape: Shape
    size: float
    colour: str

    @property
    def pen(self) -> float:
        """The width of a hollow marker's outline; 0 for a filled one."""
        return min(0.22 * self.size, 0.5 + 0.07 * self.size) if self.shape.endswith("-open") else 0.0

    @property
    def corners(self) -> np.ndarray | None:
        """The outline about the origin; None for a circle."""
        outline = _OUTLINES.get(self.shape.removesuffix("-open"))
        return None if outline is None else outline * self.size / 2


@dataclass(frozen=True)
class Label:
    """One line of text whose baseline passes through (x, y). `upright` False reads upwards."""

    x: float
    y: float
    text: str
    size: float
    colour: str
    anchor: Anchor = "middle"
    upright: bool = True
    verbatim: bool = False


Item: TypeAlias = Stroke | Fill | Marks | Label


@dataclass(frozen=True)
class Sheet:
    width: float
    height: float
    items: Sequence[Item]
    typeface: Typeface
    title: str


class Rectangle(NamedTuple):
    left: float
    bottom: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def top(self) -> float:
        return self.bottom + self.height

    def place(self, fractions: np.ndarray) -> np.ndarray:
        return np.asarray(fractions) * (self.width, self.height) + (self.left, self.bottom)


@dataclass(frozen=True)
class PageStyle:
    """What every part of a page is drawn with. `em` is the font size."""

    palette: Palette
    typeface: Typeface
    em: float
    marker_size: float | None

    @property
    def small(self) -> float:
        return 0.89 * self.em

    @property
    def hairline(self) -> float:
        return self.em / 18

    def line_width(self, weight: float) -> float:
        return weight * self.em / 9

    def text_width(self, text: str) -> float:
        return self.typeface.width(text, self.small)

    def small_label(self, x: float, y: float, text: str, anchor: Anchor = "middle") -> Label:
        """Small text, centred in height on y."""
        return Label(x, y - 0.33 * self.small, text, self.small, self.palette.ink, anchor)


def extent(label: Label, typeface: Typeface) -> list[tuple[float, float]]:
    """The lower left and upper right corners of the room that a label takes."""
    width = typeface.width(label.text, label.size)
    start = -ANCHOR_FRACTIONS[label.anchor] * width
    below, above = 0.25 * label.size, 0.8 * label.size
    if label.upright:
        return [(label.x + start, label.y - below), (label.x + start + width, label.y + above)]
    return [(label.x - above, label.y + start), (label.x + below, label.y + start + width)]


def rectangles(left: object, bottom: object, right: object, top: object) -> np.ndarray:
    x0, y0, x1, y1 = np.broadcast_arrays(*(np.atleast_1d(np.asarray(v)) for v in (left, bottom, right, top)))
    return np.stack([x0, y0, x1, y0, x1, y1, x0, y1], axis=1).reshape(-1, 4, 2).astype(float)


def outline(box: Rectangle) -> np.ndarray:
    # One side is drawn twice, so that the first corner is joined like the others.
    return rectangles(box.left, box.bottom, box.right, box.top)[0][[0, 1, 2, 3, 0, 1]]


def _star(radii: Sequence[float], corners: int, turn: float = 0.0) -> np.ndarray:
    angles = np.radians(90 + turn) + 2 * np.pi * np.arange(corners) / corners
    return np.resize(radii, corners)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


_ARM = np.array([(0.3, 0.3), (0.3, 1.2), (-0.3, 1.2)])
_PLUS = np.concatenate([_ARM @ np.linalg.matrix_power([[0, 1], [-1, 0]], k) for k in range(4)])
_OUTLINES = {
    "square": _star([1.25], 4, 45),
    "diamond": _star([1.3], 4),
    "triangle": _star([1.35], 3),
    "wedge": _star([1.35], 3, 180),
    "star": _star([1.6, 0.65], 10),
    "plus": _PLUS,
    "cross": _PLUS @ np.array([[1, 1], [-1, 1]]) / np.sqrt(2),
}
