"""Renders a `Figure` for a browser, with plotly.js.

flatten         a 3-D plot as a flat picture, for a browser without WebGL
plotly_traces   the layers of one plot as plotly traces
plotly_spec     a whole figure as the data and layout that plotly.js takes
plotly_figure   `Figure.to_plotly`: a plotly figure that needs no script of ours
arrange.js      places the plots in the browser, where the width is known
labels.js       finds a free place for the label of each curve
drag.js         moves a figure's handles, and the layers that follow them
page            a figure as one HTML file that works offline, from the template page.html
"""
