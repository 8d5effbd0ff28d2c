"""Immutable descriptions of figures, which know nothing of any plotting library.

description   `Figure`, its plots, and their axes and layers
edits         changes that apply to any figure: a title, point labels, fewer points, a stage of its animation
geometry      polylines, clipping and 3-D viewpoints
scales        axis limits and ticks, and the positions of data along an axis
palette       the colour and marker shape of each role, such as a ghost point or a rule
options       the options of an export, and their checks
mathematics   the TeX that a title may hold
text          a figure's text, without the characters that no file format can hold
"""
