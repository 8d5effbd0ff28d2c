"""Figures: each is described once, as plain data, and then rendered for the screen or for print.

Each part imports only from those listed above it.

model/      the description of a figure (`Figure`, `Plot`, layers), with colours, scales and export options
subjects/   builds the description of each figure from a lattice or a study
screen/     renders a description for plotly.js
print/      renders a description as PDF, PNG, GIF, SVG or TikZ
export      chooses the renderer for a file format; `Figure.save` calls it, as the one exception to the order
draw        `mx.draw`
paper       redraws all the figures of Zhong and Feng's paper
"""
