import numpy as np


def covered(polygon, probes):
    """Whether each probe lies in a `Polygon` layer: a ray from it has an odd number of crossings."""
    corners = np.column_stack([polygon.x, polygon.y])
    crossings = np.zeros(len(probes), dtype=int)
    for piece in np.split(corners, np.flatnonzero(np.isnan(corners[:, 0]))):
        ring = piece[~np.isnan(piece[:, 0])]
        for (x0, y0), (x1, y1) in zip(ring, np.roll(ring, -1, axis=0), strict=True):
            if y0 != y1:
                x, y = probes.T
                crossings += ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return crossings % 2 == 1
