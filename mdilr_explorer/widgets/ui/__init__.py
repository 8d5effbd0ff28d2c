"""The elements of a page, and the bridge that mirrors them in the browser.

glossary      the terms that the app defines
markup        italic variables and glossary terms in the app's sentences
mathml        typesets LaTeX as MathML
elements      `Element`, and the plain kinds: boxes, text, tables and buttons
controls      sliders, menus and text boxes, each bound to a setting of the state
figure_view   the element that shows a `Figure`
export        checks the choices of the Export dialog, and makes the file
tour_bar      the element that walks through a tour
messages      turns the library's errors and notes into sentences for the page
worker        runs long computations in the background, with progress and Cancel
panel         `Panel`, the base class of the tabs
assets        the JavaScript, the style sheet and plotly.js, as text
page          the bridge: sends changed elements to the browser, and hands its events to them
"""
