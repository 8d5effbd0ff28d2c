"""Renders a `Figure` with matplotlib, for `to_matplotlib` and for every file format but HTML.

markup          finds the variables and scripts in plain text, writes mathtext, measures and wraps
look            colours and sizes, and the matplotlib settings under which a file is written
ruler           measures text for the layout, and sets it in a file
ticks           lets matplotlib use the ticks of `model.scales`
frame           sets up one Axes for a plot: scales, labels, heading, 3-D viewpoint
artists         draws a plot's layers into its Axes
label_places    finds a free place for the label of each curve
legend          one legend for all the plots of a page
page            makes a matplotlib figure of the asked size, with its legend and note
editable        `to_matplotlib`: draws in the user's style, into their axes or a new figure
files, gif      write PDF, EPS, PNG and GIF
svg             matplotlib's SVG renderer, with each line of text kept whole
tikz, tex       a matplotlib renderer that writes TikZ, and the escaping of its text
"""
