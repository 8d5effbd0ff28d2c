"""The explorer and its panels, as Jupyter widgets.

Each part imports only from those listed above it.

state/     the settings that decide what is shown, and the links and tours that store them
ui/        the elements of a page, and the bridge that mirrors them in the browser
panels/    one module for each tab
app        the page around the panels: tabs, the tour and the address bar
offline/   saved pages and still pictures, which need no kernel
explorer   `mx.Explorer` and `mx.panel`

static/ holds the browser's half: the JavaScript that draws each element, the style sheet and the tour.
"""
