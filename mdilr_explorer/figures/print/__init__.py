"""Renders a `Figure` for print: it is laid out once as a `Sheet`, which each format then writes.

sheet           a laid-out page of strokes, fills, marks and labels
lettering       measures text
print_layout    lays out a figure, with print_flat (2-D), print_solid (3-D), print_layers and print_legend
painter, gif    write PDF, PNG and GIF through matplotlib
svg             writes SVG
tikz, tex       write TikZ, and escape its text
"""
