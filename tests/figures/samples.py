"""Figures that use every kind of layer, and readers for what the exports hold."""

from xml.etree import ElementTree

import mpmath
import numpy as np

from mdilr_explorer.figures.model.description import (  # fmt: skip
    Area,
    Axis,
    Bars,
    Figure,
    Heatmap,
    Line,
    Marker,
    Plot,
    Points,
    Span,
    Text,
)

AWKWARD = r"a_b 5% & <b>c</b> $x$ \relax ^ ~ { # -- }"
SVG = "{http://www.w3.org/2000/svg}"


def every_layer():
    n, a, cells = [10**k for k in range(1, 8)], np.arange(1, 40), (np.arange(16) + 0.5) / 16
    huge = [10**k for k in (1, 100, 400, 1000)]
    errors = [
        Span("y", high=1e-7, name="below the reference's accuracy"),
        Line(n, [1 / v for v in n], role="lattice", name=AWKWARD, markers=True),
        Line(n, [v**-0.5 for v in n], role="shifted", name="shifted", error=[0.01] * 6 + [None]),
        Text(n[-1], 1e-7, "slope −1"),
    ]
    times = [Line(huge, [mpmath.mpf(10) ** -v for v in (3, 30, 900, 2571)], role="mdi", dash="dashed")]
    counts = [
        Area(a, a, name="other axes", role="series1"),
        Bars([5, 20], [30, 60], role="improved", labels=["30", "60"], width=4),
        Marker("x", 7, name="a = 7"),
        Points([9], [18], role="best", name="fewest"),
    ]
    heat = [Heatmap(cells, cells, np.outer(cells, cells), "f", log=True), Points(cells, cells, values=cells)]
    return Figure(
        [
            Plot(errors, Axis("points n", log=True), Axis("relative error", log=True), title="Error"),
            Plot(times, Axis("n", log=True), Axis("value", log=True), note="runs on to 1e-2571"),
            Plot(counts, Axis("a", integer=True), Axis("iterations"), title="Iterations"),
            Plot(heat, Axis("x₁"), Axis("x₂"), square=True, title=AWKWARD),
        ]
    )


def svg_of(figure, **options):
    return ElementTree.fromstring(figure.to_bytes("svg", **options))


def texts(svg):
    return ["".join(element.itertext()) for element in svg.iter(f"{SVG}text")]


def discs(svg):
    """Centres with y upwards, and radii."""
    rows = [[float(circle.get(key)) for key in ("cx", "cy", "r")] for circle in svg.iter(f"{SVG}circle")]
    return np.array(rows) * (1, -1, 1)


def layer(plot, role):
    return next(layer for layer in plot.layers if getattr(layer, "role", None) == role)


def rows(points):
    return np.column_stack([points.x, points.y] + ([] if points.z is None else [points.z]))
