"""The yardstick for the app: a stock slider and one stock scatter plot, on the same server and template.

python -m benchmarks.bare_page POINTS PREHEAT
"""

import sys
from pathlib import Path

import nbformat

from mdilr_explorer.serve.options import ServerOptions
from mdilr_explorer.serve.server import serve

_CELL = """
import ipywidgets, numpy, plotly.graph_objects as go

j = numpy.arange(n)
scatter = go.Scattergl if n > 1000 else go.Scatter
figure = go.FigureWidget([scatter(x=j / n, y=j * 7 % n / n, mode="markers")], {"width": 500, "height": 450})
slider = ipywidgets.IntSlider(7, 1, 99)
slider.observe(lambda change: figure.data[0].update(y=j * change.new % n / n), "value")
ipywidgets.VBox([slider, figure])
"""

if __name__ == "__main__":
    points, preheat = map(int, sys.argv[1:])
    notebook = Path("bare.ipynb")
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(f"n = {points}{_CELL}")]), notebook
    )
    serve(ServerOptions(port=0, open_browser=False, preheat=preheat, notebook=notebook))
