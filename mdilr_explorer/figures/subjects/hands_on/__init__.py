"""The figures that the reader moves: by a handle, or from stage to stage.

map_view.py  the paper's map, with the lattice's lines and f
walk.py      a lattice point by point, from a first point that can be dragged
waves.py     one wave under the points, beside the dual lattice and the spectrum of f
shifts.py    a shift and the tent transform, beside the errors of many random shifts
parts.py     what they share
"""
