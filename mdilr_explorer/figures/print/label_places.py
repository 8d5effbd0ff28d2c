"""Writes the `Text` layers of a 2-D plot, and each curve's label at the freest place beside the curve."""

from typing import NamedTuple

import numpy as np

from mdilr_explorer.figures.model.description import Layer, Line, Marker, Points, Text
from mdilr_explorer.figures.model.geometry import clipped, inside
from mdilr_explorer.figures.model.scales import typeset

from .frame import LINE, PlotFrame, line_count

_SIDES = {"above": (0, 1), "below": (0, -1), "left": (-1, 0), "right": (1, 0), "centre": (0, 0)}
_DIRECTIONS = np.array([(0, 1), (-1, 1), (1, 1), (1, 0), (0, -1), (-1, -1), (1, -1), (-1, 0)])
# The distances from its curve at which a label may stand, in ems. Past the first it gets a leader line.
_GAPS = np.array([0.3, 1.5, 3.0])
_ANCHORS = 24
_MOST_SAMPLES = 400
# What a place costs. Covering one sample of a curve costs 1.
_ON_A_LABEL, _AN_EM_AWAY, _NEAR_ANOTHER_CURVE, _AN_EXTRA_LINE, _AT_THE_START = 200, 1.0, 0.6, 0.3, 0.4


class _Place(NamedTuple):
    """A text's box in points from the frame's corner, and the point of the curve to which it belongs."""

    cost: float
    text: str
    anchor: np.ndarray
    centre: np.ndarray
    half: np.ndarray
    far: bool = False


def write_curve_labels(frame: PlotFrame) -> None:
    layers, size = frame.plot.layers, frame.size
    labelled = [layer for layer in layers if isinstance(layer, Line | Marker) and layer.label]
    placed: list[_Place] = []
    for layer in layers:
        if isinstance(layer, Text) and inside(at := frame.fractions(frame.positions([layer.x], [layer.y]))):
            half = _half_size(frame, layer.text)
            centre = at[0] * size + np.multiply(_SIDES[layer.side], half + 0.45 * frame.look.em)
            centre[0] = np.clip(centre[0], half[0] + 2, size[0] - half[0] - 2)
            placed.append(_Place(0, layer.text, at[0] * size, centre, half))
            _write(frame, placed[-1], layer.role)
    courses = {layer: _course(frame, layer) for layer in layers} if labelled else {}
    # Short curves have the fewest places, so they choose first.
    for curve in sorted(labelled, key=lambda layer: (isinstance(layer, Marker), len(courses[layer]))):
        if len(courses[curve]):
            others = np.concatenate(
                [np.empty((0, 2)), *(c for key, c in courses.items() if key is not curve)]
            )
            wrap = frame.look.typeface.wrap
            texts = dict.fromkeys(
                wrap(typeset(curve.label), frame.look.small, part * size[0]) for part in (0.9, 0.5, 0.33)
            )
            options = (_best_place(frame, text, courses[curve], others, placed) for text in texts)
            placed.append(min(options, key=lambda place: place.cost))
            _write(frame, placed[-1], curve.role)


def _half_size(frame: PlotFrame, text: str) -> np.ndarray:
    look = frame.look
    return np.array([look.typeface.width(text, look.small), line_count(text) * LINE * look.small]) / 2


def _course(frame: PlotFrame, layer: Layer) -> np.ndarray:
    """Samples of the visible part of a layer, about half an em apart, in points."""
    if isinstance(layer, Marker):
        at = frame.scales["xy".index(layer.axis)].fractions([layer.at])[0]
        corners = np.array([(at, 0), (at, 1)] if layer.axis == "x" else [(0, at), (1, at)])
    elif isinstance(layer, Line | Points):
        corners = frame.fractions(frame.positions(layer.x, layer.y))
    else:
        return np.empty((0, 2))
    samples = corners[inside(corners)] * frame.size
    if not isinstance(layer, Points) and len(path := clipped(corners) * frame.size) > 1:
        lengths = np.nan_to_num(np.linalg.norm(np.diff(path, axis=0), axis=1))
        travelled = np.append(0, np.cumsum(lengths))
        steps = np.append(np.arange(0, travelled[-1], 0.4 * frame.look.em), travelled[-1])
        along = np.column_stack([np.interp(steps, travelled, column) for column in path.T])
        along = along[np.isfinite(along).all(axis=1)]
        samples = along if len(along) > 1 else samples
    return np.asarray(samples[:: len(samples) // _MOST_SAMPLES + 1])


def _best_place(
    frame: PlotFrame, text: str, own: np.ndarray, others: np.ndarray, placed: list[_Place]
) -> _Place:
    em, half = frame.look.em, _half_size(frame, text)
    choices = np.meshgrid(np.linspace(1, 0, _ANCHORS), _GAPS, np.arange(len(_DIRECTIONS)), indexing="ij")
    progress, gaps, directions = (choice.ravel() for choice in choices)
    anchors = own[np.rint(progress * (len(own) - 1)).astype(int)]
    centres = anchors + _DIRECTIONS[directions] * (half + em * gaps[:, None])
    centres = np.clip(centres, half + 0.2 * em, frame.size - half - 0.2 * em)

    def distances(points: np.ndarray) -> np.ndarray:
        """From each box to each point; negative within the box."""
        across, up = (np.abs(centres[:, k, None] - points[:, k]) - half[k] for k in (0, 1))
        return np.asarray(np.maximum(across, up))

    to_own, to_others = distances(own), distances(others)
    away = np.maximum(to_own.min(axis=1), 0)
    costs = (to_own < 0.2 * em).sum(axis=1) + (to_others < 0.2 * em).sum(axis=1) + _AN_EM_AWAY * away / em
    costs += _NEAR_ANOTHER_CURVE * (to_others.min(axis=1, initial=np.inf) < away + 0.5 * em)
    costs += _AT_THE_START * (1 - progress) + _AN_EXTRA_LINE * line_count(text)
    for other in placed:
        costs += _ON_A_LABEL * (np.abs(centres - other.centre) < half + other.half + (0.4 * em, 0)).all(
            axis=1
        )
    best = int(costs.argmin())
    nearest = own[np.linalg.norm(np.maximum(np.abs(own - centres[best]) - half, 0), axis=1).argmin()]
    return _Place(costs[best], text, nearest, centres[best], half, far=away[best] > em)


def _write(frame: PlotFrame, place: _Place, role: str) -> None:
    look = frame.look
    colour = look.palette.muted if role == "guide" else look.colour(role)
    low, high = np.transpose([(scale.low, scale.high) for scale in frame.scales])
    anchor = np.ravel(frame.data((low + place.anchor / frame.size * (high - low))[None]))
    leader = {"arrowstyle": "-", "color": colour, "linewidth": look.em / 22, "shrinkA": 0, "shrinkB": 1}
    frame.ax.annotate(
        look.markup(place.text), anchor, place.centre - place.anchor, textcoords="offset points",
        ha="center", va="center", fontsize=look.small, color=colour, zorder=4, in_layout=False,
        arrowprops=leader if place.far else None, annotation_clip=False if look.final else None,
    )  # fmt: skip
