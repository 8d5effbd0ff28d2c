"""Renders a `Figure` for a browser, with plotly.js.

plotly_traces   the layers of one plot as plotly traces
plotly_spec     a whole figure as the data and layout that plotly.js takes
arrange.js      places the plots in the browser, where the width is known
page            a figure as one HTML file that works offline, from the template page.html
"""
