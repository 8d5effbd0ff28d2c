"""Polylines, clipping and viewpoints, in two or three dimensions."""

import math
from itertools import product, takewhile

import numpy as np
from numpy.typing import ArrayLike

from .description import Area, Camera, Heatmap, Layer, Plot, Polygon


def segments(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Separate segments as one polyline with gaps."""
    count, d = np.broadcast(np.atleast_2d(starts), ends).shape
    path = np.full((count, 3, d), np.nan)
    path[:, 0], path[:, 1] = starts, ends
    return path.reshape(-1, d)


def arcs(starts: ArrayLike, ends: ArrayLike, heights: ArrayLike, base: float = 0.0) -> np.ndarray:
    """Half ellipses that stand on the line y = `base`, from x = start to x = end, as a polyline with gaps."""
    start, end, height = (np.reshape(part, (-1, 1)) for part in np.broadcast_arrays(starts, ends, heights))
    angles = np.append(np.linspace(0, math.pi, 25), np.nan)
    x = start + (end - start) * (1 - np.cos(angles)) / 2
    return np.column_stack([x.ravel(), (base + height * np.sin(angles)).ravel()])


def inside(fractions: np.ndarray) -> np.ndarray:
    return np.asarray((np.abs(fractions - 0.5) <= 0.5 + 1e-9).all(axis=-1))


def clipped(fractions: np.ndarray) -> np.ndarray:
    """The part of a polyline within the unit square or cube (Liang and Barsky's clipping)."""
    if (inside(fractions) | np.isnan(fractions).any(axis=1)).all():
        return fractions
    start, step = fractions[:-1], np.diff(fractions, axis=0)
    with np.errstate(all="ignore"):
        crossings = np.stack([(-1e-9 - start) / step, (1 + 1e-9 - start) / step])
        enter = np.maximum(crossings.min(axis=0).max(axis=1), 0.0)
        leave = np.minimum(crossings.max(axis=0).min(axis=1), 1.0)
    kept = np.flatnonzero(enter <= leave)
    parts = segments(*(start[kept] + t[kept, None] * step[kept] for t in (enter, leave)))
    # Where a segment runs on into the next, drop the gap, so that dashes and joins stay whole.
    joined = np.flatnonzero((np.diff(kept) == 1) & (leave[kept[:-1]] == 1.0))
    return np.delete(parts, np.concatenate([3 * joined + 2, 3 * joined + 3]), axis=0)


def may_hide(layer: Layer, plot: Plot) -> bool:
    """Whether the layer is a fill that could lie over another. Areas stacked on each other do not."""
    earlier = takewhile(lambda other: other is not layer, plot.layers)
    fills = [other for other in earlier if isinstance(other, Area | Polygon | Heatmap)]
    if isinstance(layer, Area):
        return bool(fills) and layer.base is not fills[-1].y
    # A polygon of one point is there for its entry in the legend.
    return bool(fills) and isinstance(layer, Polygon) and len(layer.x) > 1


def cube_edges(dimension: int) -> np.ndarray:
    corners = np.array(list(product((0.0, 1.0), repeat=dimension)))
    starts, axes = np.nonzero(corners == 0)
    return segments(corners[starts], corners[starts] + np.eye(dimension)[axes])


def camera_at(azimuth: float, elevation: float) -> Camera:
    """Azimuth turns from the x axis towards y, and elevation rises from their plane, both in degrees."""
    turn, rise = math.radians(azimuth), math.radians(min(max(elevation, -89.99), 89.99))
    distance = math.hypot(*Camera().eye)
    level = distance * math.cos(rise)
    return Camera(eye=(level * math.cos(turn), level * math.sin(turn), distance * math.sin(rise)))


def view_basis(camera: Camera) -> np.ndarray:
    """Rows: the directions, in the plot's cube, of right, up and towards the viewer."""
    towards = np.subtract(camera.eye, camera.center, dtype=float)
    if not np.isfinite(towards).all() or np.linalg.norm(towards) < 1e-9:
        return view_basis(Camera())
    towards /= np.linalg.norm(towards)
    # Seen from straight above, the camera's own up says nothing.
    rights = (np.cross(up, towards) for up in (camera.up, (0, 1, 0), (1, 0, 0)))
    right = next(right for right in rights if np.linalg.norm(right) > 1e-9)
    right = right / np.linalg.norm(right)
    return np.array([right, np.cross(towards, right), towards])
