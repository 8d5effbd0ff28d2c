"""Bounds on a formula over intervals, which hold for every point and so cannot step over a narrow feature.

Each module imports only from those listed below it.

trees       `enclose`, which bounds a tree, and `bounds_over`, which does so on boxes in all d coordinates
branches    the operations that jump or have a kink: comparisons, max and min, floor and sign
smooth      powers and the smooth functions, and the test of whether they are gentle on an interval
enclosure   `Enclosure`: what is known of a function on a box; sums and products of enclosures
interval    plain interval arithmetic
"""

from .enclosure import Contact, Enclosure
from .trees import bounds_over, enclose

__all__ = ["Contact", "Enclosure", "bounds_over", "enclose"]
