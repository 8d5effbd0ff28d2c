"""From data to positions along an axis: logarithms of any size, limits and ticks, for every renderer."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .description import (
    Area,
    Axis,
    Bars,
    Handle,
    Heatmap,
    Layer,
    Line,
    Marker,
    Movable,
    Plot,
    Points,
    Span,
    Text,
    Values,
)

_SUPERSCRIPTS = str.maketrans("0123456789-.", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻˙")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_E_NOTATION = re.compile(r"(?<![\w.^])(\d{1,9}(?:\.\d{1,12})?)e([+-]?\d{1,9})(?![\w^])")
# Only a lone power of a number or a letter: a tower or a longer formula would be misread if raised.
_POWER = re.compile(r"(?<![\w.^])(\d+|[A-Za-z])\^(-?\d++(?:\.\d+)?+)(?![\w^])")
_MARGIN = 0.05
# Beyond this a difference of two positions could overflow.
_LARGEST = 1e300
_LOG_LIMIT = 300


def superscript(number: int) -> str:
    return str(number).translate(_SUPERSCRIPTS)


def subscript(number: int) -> str:
    return str(number).translate(_SUBSCRIPTS)


def typeset(text: str) -> str:
    """The numbers in a note with raised exponents: 20^1000, n^-0.98, 2e-16, = ≈1.5e902."""
    text = _E_NOTATION.sub(lambda match: _scientific(float(match[1]), int(match[2])), text)
    return _POWER.sub(lambda match: match[1] + match[2].translate(_SUPERSCRIPTS), text).replace("= ≈", "≈ ")


def _position(value: Any, log: bool) -> float:
    if value is None or value != value:
        return math.nan
    if not log:
        return float(value) if abs(value) < _LARGEST else math.nan
    if not 0 < value < math.inf:
        return math.nan
    return float(value.context.log10(value)) if hasattr(value, "context") else math.log10(value)


def positions(values: Values, log: bool) -> np.ndarray:
    """Floats along an axis: the values or their decimal logarithms, NaN for what cannot be shown."""
    array = np.asarray(values)
    if array.dtype == object:
        return np.array([_position(value, log) for value in array], dtype=float)
    if log:
        with np.errstate(all="ignore"):
            array = np.log10(array, dtype=float)
    result = array.astype(float)
    result[np.abs(result) >= _LARGEST] = np.nan
    return result


def error_ends(line: Line, log: bool) -> tuple[np.ndarray, np.ndarray]:
    """Positions of the error bars' ends. A log axis gets only the upper half of one that reaches zero."""
    pairs = list(zip(line.y, () if line.error is None else line.error, strict=True))
    low = [None if y is None or error is None else y - error * (not log or error < y) for y, error in pairs]
    high = [None if y is None or error is None else y + error for y, error in pairs]
    return positions(low, log), positions(high, log)


def cell_edges(centres: Values) -> np.ndarray:
    middle = np.asarray(centres, dtype=float)
    step = (middle[-1] - middle[0]) / (len(middle) - 1) if len(middle) > 1 else 1.0
    return np.append(middle - step / 2, middle[-1] + step / 2)


def colour_levels(layer: Heatmap) -> tuple[np.ndarray, float, float]:
    """The values as the colour follows them, and the two ends of the colour scale."""
    levels = positions(np.asarray(layer.values, dtype=float), layer.log)
    finite = levels[np.isfinite(levels)] if layer.range is None else positions(layer.range, layer.log)
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    return (levels, *_widened(low, high))


def _extent(layer: Layer, name: str, log: bool) -> Iterator[np.ndarray]:
    """The positions that an axis must hold for this layer."""
    if isinstance(layer, Span | Marker):
        if layer.axis == name and (isinstance(layer, Span) or layer.widens):
            yield positions([layer.at] if isinstance(layer, Marker) else [layer.low, layer.high], log)
    elif isinstance(layer, Text | Handle):
        yield positions([getattr(layer, name)], log)
    elif isinstance(layer, Heatmap):
        yield cell_edges(getattr(layer, name))
    elif isinstance(layer, Bars) and name == "x":
        yield from (positions(layer.x, log) + side * layer.width / 2 for side in (-1, 1))
    else:
        yield positions(getattr(layer, name), log)
    if isinstance(layer, Movable):
        yield from (positions(frame[:, "xyz".index(name)], log) for frame in layer.frames)
    if name == "y" and isinstance(layer, Area | Bars):
        yield positions([0.0] if layer.base is None else layer.base, log)
    if name == "y" and isinstance(layer, Line) and layer.error is not None:
        yield from error_ends(layer, log)


def _widened(low: float, high: float) -> tuple[float, float]:
    if high - low > 1e-12 * max(abs(low), abs(high), 1e-280):
        return low, high
    half = abs(low) / 2 or 1.0
    return low - half, high + half


@dataclass(frozen=True)
class Scale:
    """An axis with its limits settled. `low`, `high` and ticks are positions: logarithms on a log axis."""

    axis: Axis
    low: float
    high: float
    logarithms: bool = False

    @property
    def within_floats(self) -> bool:
        """Whether this is a log axis that a plotting library can take as one.

        Beyond the range of floats, or with `logarithms`, it is given the logarithms on a linear axis.
        """
        return self.axis.log and not self.logarithms and self.low > -_LOG_LIMIT and self.high < _LOG_LIMIT

    def coordinates(self, at: np.ndarray) -> np.ndarray:
        """Positions as the numbers that a plotting library is given."""
        return 10.0 ** np.clip(at, -307, 307) if self.within_floats else at

    def fractions(self, values: Values) -> np.ndarray:
        return (positions(values, self.axis.log) - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """At most about `most` round positions, with their text."""
        if self.axis.ticks is not None:
            given = self._within([(_position(value, self.axis.log), text) for value, text in self.axis.ticks])
            # A zoom may leave the given numbers behind. Names cannot be made up, but numbers can.
            numbers = len(self.axis.ticks) > 1 and all(text[:1].isdigit() for _, text in self.axis.ticks)
            if len(given) > 1 or not numbers:
                return given
        return self._within(
            (_log_ticks if self.axis.log else _linear_ticks)(self.low, self.high, most, self.axis.integer)
        )

    def _within(self, ticks: list[tuple[float, str]]) -> list[tuple[float, str]]:
        slack = 1e-9 * (self.high - self.low)
        return [(at, text) for at, text in ticks if self.low - slack <= at <= self.high + slack]


def scale_of(plot: Plot, name: str) -> Scale:
    """The scale of the plot's axis "x", "y" or "z"."""
    axis: Axis = getattr(plot, name)
    given = positions((None, None) if axis.range is None else axis.range, axis.log)
    if np.isnan(given).any():
        given = np.where(np.isnan(given), _data_limits(plot, name, axis.log), given)
    low, high = sorted(given.tolist())
    return Scale(axis, *_widened(low, high))


def _data_limits(plot: Plot, name: str, log: bool) -> tuple[float, float]:
    held = np.concatenate([[], *(part for layer in plot.layers for part in _extent(layer, name, log))])
    held = held[np.isfinite(held)]
    if not held.size:
        return 0.0, 1.0
    low, high = float(held.min()), float(held.max())
    low, high = (low - 0.5, high + 0.5) if log and high - low < 1e-6 else _widened(low, high)
    below = above = (
        0.0 if any(isinstance(layer, Heatmap) for layer in plot.layers) else _MARGIN * (high - low)
    )
    if name == "y" and any(isinstance(layer, Area | Bars) for layer in plot.layers):
        below = max(below, 0.5) if log else below if low else 0.0
    if name == "y" and any(
        isinstance(layer, Text) or getattr(layer, "labels", None) for layer in plot.layers
    ):
        above = 0.14 * (high - low + below)
    if any(isinstance(layer, Span) and layer.axis == name and layer.low is None for layer in plot.layers):
        below *= 2
    return low - below, high + above


def _round_step(span: float, most: int) -> float:
    rough = span / max(most - 1, 1)
    decade = 10.0 ** math.floor(math.log10(rough))
    return next(decade * factor for factor in (1, 2, 5, 10, 20) if decade * factor * 1.12 >= rough)


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [k * step for k in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def number_text(value: float, digits: int = 6) -> str:
    """0.25, 1200, or 2×10⁻⁵ for the very small and the very large."""
    if value == 0 or 1e-4 <= abs(value) < 1e5:
        return f"{value:.{max(digits, 5) if abs(value) >= 1000 else digits}g}".replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return _scientific(float(mantissa), int(exponent))


def _scientific(mantissa: float, exponent: int) -> str:
    factor = "" if mantissa == 1 else f"{mantissa:.13g}×".replace("-", "−")
    return f"{factor}10{superscript(exponent)}"


def power_text(logarithm: float, digits: int = 4) -> str:
    """The number with this decimal logarithm, at any size."""
    if abs(logarithm) < 300:
        return number_text(10.0**logarithm, digits)
    exponent = math.floor(logarithm + 1e-9)
    return _scientific(round(10.0 ** (logarithm - exponent), digits - 1), exponent)


def _linear_ticks(low: float, high: float, most: int, integer: bool) -> list[tuple[float, str]]:
    step = max(_round_step(high - low, most), 1.0 if integer else 0.0)
    while len(_multiples(low, high, step)) < 2 and not (integer and step <= 1):
        most += 1
        step = max(_round_step(high - low, most), 1.0 if integer else 0.0)
    return [(at, number_text(at, 13)) for at in _multiples(low, high, step)]


def _log_ticks(low: float, high: float, most: int, integer: bool) -> list[tuple[float, str]]:
    if len(_multiples(low, high, 1.0)) >= 3 or high - low >= 2.2:
        powers = [at for at, _ in _linear_ticks(low, high, most, integer=True)]
        if len(powers) < 3:
            powers = [at for at, _ in _linear_ticks(low, high, 2 * most - 1, integer=True)]
        plain = powers[0] >= 0 and powers[-1] <= 3
        return [(at, str(10 ** round(at)) if plain else f"10{superscript(round(at))}") for at in powers]
    base = math.floor(low)
    if high - low < 0.75:
        inner = _linear_ticks(10 ** (low - base), 10 ** (high - base), most, integer and base == 0)
        return [(base + math.log10(at), power_text(base + math.log10(at), 9)) for at, _ in inner]
    factors = (1, 2, 5) if 3 * (high - low) <= most + 1 else (1, 3)
    places = (power + math.log10(factor) for power in range(base, math.ceil(high) + 1) for factor in factors)
    return [(at, power_text(at)) for at in places]


def in_frame(plot: Plot, points: Points) -> np.ndarray:
    """Which of the points lie within the ranges of the plot's axes. A zoom leaves the others out."""
    shown = np.ones(len(points.x), dtype=bool)
    for name in "xy" if plot.z is None else "xyz":
        if getattr(plot, name).range is not None:
            shown &= np.abs(scale_of(plot, name).fractions(getattr(points, name)) - 0.5) <= 0.5 + 1e-9
    return shown


def crowding(plot: Plot) -> float:
    """How much to shrink the markers of a plot: 1 for about a hundred points, less for more."""
    layers = [layer for layer in plot.layers if isinstance(layer, Points)]
    count = sum(len(layer.x) for layer in layers)
    # An animation keeps one size throughout.
    if count > 100 and not any(layer.frames for layer in layers):
        count = _places_taken(plot, layers)
    if plot.x.zoomed or plot.y.zoomed:
        count = min(count, sum(int(in_frame(plot, layer).sum()) for layer in layers))
    if plot.y.ticks is not None and not plot.y.ticks:  # One dimension: the points share a line.
        return float(np.clip(24 / max(count, 1), 0.3, 1.15))
    return float(np.clip((100 / max(count, 1)) ** 0.3, 0.14, 1.15))


def marker_scale(plot: Plot, layer: Points, crowd: float) -> float:
    """The plot's `crowding`, eased for a few points among many, which would else be lost."""
    total = sum(len(other.x) for other in plot.layers if isinstance(other, Points))
    return max(crowd, math.sqrt(crowd)) if len(layer.x) <= min(150, total / 10) else crowd


def _places_taken(plot: Plot, layers: list[Points]) -> int:
    """Points that fall together, as in a projection of a grid, count once."""
    names, side = ("xy", 512) if plot.z is None else ("xyz", 64)
    cells = np.zeros(1, dtype=int)
    for name in names:
        log = getattr(plot, name).log
        at = np.nan_to_num(np.concatenate([positions(getattr(layer, name), log) for layer in layers]))
        cells = cells * side + ((at - at.min()) / (np.ptp(at) or 1.0) * (side - 1)).astype(int)
    taken = np.zeros(side ** len(names), dtype=bool)
    taken[cells] = True
    return int(np.count_nonzero(taken))
