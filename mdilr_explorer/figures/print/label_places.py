"""Writes the label of each curve of a 2-D plot at the freest place beside the curve."""

import numpy as np

from mdilr_explorer.figures.model.description import Layer, Line, Marker, Points, Text
from mdilr_explorer.figures.model.geometry import clipped, inside
from mdilr_explorer.figures.model.scales import typeset

from .frame import LINE, PlotFrame, line_count, note_style

# The places tried: at each of these fractions of a curve's length, its end first, in each direction from it.
_STOPS = np.linspace(1, 0, 24)
_DIRECTIONS = np.array([(0, 1), (-1, 1), (1, 1), (1, 0), (0, -1), (-1, -1), (1, -1), (-1, 0)])
# The widths to which a label may be wrapped, as fractions of the frame.
_WIDTHS = (0.9, 0.5, 0.33)
_MOST_SAMPLES = 400
# What a place costs. Covering one sample of a curve costs 1.
_ON_A_LABEL, _NEAR_ANOTHER_CURVE, _AT_THE_START, _A_LINE_OF_TEXT = 200, 0.6, 0.4, 0.8


def write_curve_labels(frame: PlotFrame) -> None:
    """Lengths here are in points from the corner of the frame."""
    look, layers, size, gap = frame.look, frame.plot.layers, frame.size, 0.3 * frame.look.em
    labelled = [c for c in layers if isinstance(c, Line | Marker) and c.label and frame.plot.z is None]
    courses = {layer: _course(frame, layer) for layer in layers} if labelled else {}
    taken: list[tuple[np.ndarray, np.ndarray]] = []
    # Short curves have the fewest places, so they choose first.
    for curve in sorted((c for c in labelled if len(courses[c])), key=lambda c: len(courses[c])):
        own, options = courses[curve], []
        samples = np.concatenate([own, *(course for layer, course in courses.items() if layer is not curve)])
        anchors = own[np.rint(_STOPS * (len(own) - 1)).astype(int)].repeat(len(_DIRECTIONS), axis=0)
        for text in (look.typeface.wrap(typeset(curve.label), look.small, w * size[0]) for w in _WIDTHS):
            half = np.array([look.typeface.width(text, look.small), line_count(text) * LINE * look.small]) / 2
            centres = anchors + np.tile(_DIRECTIONS, (len(_STOPS), 1)) * (half + gap)
            centres = np.clip(centres, half + gap, size - half - gap)
            distances = (np.abs(centres[:, None] - samples) - half).max(axis=2)
            costs = (distances < 0.7 * gap).sum(axis=1) + np.linspace(0, _AT_THE_START, len(centres))
            costs += _NEAR_ANOTHER_CURVE * (distances[:, len(own) :] < 2.5 * gap).any(axis=1)
            costs += _A_LINE_OF_TEXT * line_count(text)
            for centre, reach in taken:
                costs += _ON_A_LABEL * (np.abs(centres - centre) < half + reach + (gap, 0)).all(axis=1)
            options.append((costs.min(), text, anchors[costs.argmin()], centres[costs.argmin()], half))
        _, text, anchor, centre, half = min(options, key=lambda option: option[0])
        taken.append((centre, half))
        at = (frame.ax.transAxes - frame.ax.transData).transform(anchor / size)
        style = note_style(look) | ({} if curve.role == "guide" else {"color": look.colour(curve.role)})
        style |= {"textcoords": "offset points", "va": "center", "annotation_clip": False, "in_layout": False}
        frame.ax.annotate(look.markup(text), at, centre - anchor, **style)


def _course(frame: PlotFrame, layer: Layer) -> np.ndarray:
    """Samples of the visible part of a layer, about half an em apart."""
    if isinstance(layer, Marker):
        at = frame.scales["xy".index(layer.axis)].fractions([layer.at])[0]
        corners = np.array([(at, 0), (at, 1)] if layer.axis == "x" else [(0, at), (1, at)])
    elif isinstance(layer, Line | Points | Text):
        corners = frame.fractions(frame.positions(np.atleast_1d(layer.x), np.atleast_1d(layer.y)))
    else:
        return np.empty((0, 2))
    samples = corners[inside(corners)] * frame.size
    if isinstance(layer, Line | Marker) and len(path := clipped(corners) * frame.size) > 1:
        travelled = np.append(0, np.nancumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
        steps = np.arange(0, travelled[-1], 0.4 * frame.look.em)
        along = np.column_stack([np.interp(steps, travelled, column) for column in path.T])
        samples = np.concatenate([along[np.isfinite(along).all(axis=1)], samples[-1:]])
    return np.asarray(samples[:: len(samples) // _MOST_SAMPLES + 1])
