"""Figures: each is described once, as plain data, and then rendered for the screen or for print.

Each part imports only from those listed above it.

model/      the description of a figure (`Figure`, `Plot`, layers), with colours, scales and export options
subjects/   builds the description of each figure from a lattice or a study
screen/     renders a description for plotly.js
print/      renders it with matplotlib: into the user's axes, or as PDF, EPS, PNG, GIF, SVG or TikZ
cautions    what a file cannot hold of its figure
export      chooses the renderer; the methods of `Figure` call it, as the one exception to the order
draw        `mx.draw`
paper       redraws all the figures of Zhong and Feng's paper
"""
