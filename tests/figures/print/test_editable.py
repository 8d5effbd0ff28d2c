import pickle
from io import BytesIO
from itertools import combinations

import matplotlib as mpl
import matplotlib.figure
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.text import Text

import mdilr_explorer as mx
from mdilr_explorer.figures.model.description import Axis, Figure, Line, Marker, Plot
from tests.figures.samples import AWKWARD, every_layer

FLAT, SOLID = mx.korobov(81, 7, 2), mx.korobov(27, 3, 3)


def test_points_go_into_the_user_s_axes_in_data_coordinates_and_their_style():
    with mpl.rc_context({"font.size": 17, "axes.facecolor": "black", "axes.edgecolor": "green"}):
        sheet = matplotlib.figure.Figure(figsize=(9, 5))
        other, ax = sheet.subplots(1, 2)
        assert mx.draw(FLAT, "original").to_matplotlib(ax) is sheet
    assert np.array_equal(ax.collections[0].get_offsets(), FLAT.points())
    assert to_hex(ax.collections[0].get_facecolor()[0]) == "#56b4e9"  # The blue for dark backgrounds.
    assert (ax.xaxis.label.get_fontsize(), to_hex(ax.spines["left"].get_edgecolor())) == (17, "#008000")
    assert ax.get_legend_handles_labels()[1] == ["lattice points"]
    assert not other.has_data()
    ax.set(xlim=(0.1, 0.2), yticks=[0.25])
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0.25"]
    assert len(ax.get_xticks()) >= 2


def test_a_list_of_axes_may_mix_two_and_three_dimensions():
    sheet = matplotlib.figure.Figure()
    axes = [sheet.add_subplot(121, projection="3d"), sheet.add_subplot(122)]
    figure = mx.draw(SOLID, "original, dual", viewpoint=(-40, 15))
    figure.to_matplotlib(axes)
    assert (axes[0].azim, axes[0].elev) == pytest.approx((-40, 15))
    assert np.array_equal(axes[0].collections[0].get_offsets(), SOLID.points()[:, :2])
    for given, message in [
        (axes[::-1], 'projection="3d"'),
        (axes[0], "2 plot"),
        (sheet, "must be a matplotlib"),
    ]:
        with pytest.raises(mx.InputError, match=message):
            figure.to_matplotlib(given)


def test_a_new_figure_has_true_log_axes_and_plain_titles_and_can_be_saved_and_pickled():
    sheet = every_layer().to_matplotlib()
    errors, huge, _, heat = sheet.axes
    assert (errors.get_yscale(), huge.get_yscale()) == ("log", "linear")
    assert errors.lines[0].get_ydata() == pytest.approx(10.0 ** -np.arange(1, 8))
    assert huge.lines[0].get_ydata() == pytest.approx([-3, -30, -900, -2571])
    assert heat.get_title().replace("\n", " ").replace(r"\$", "$") == AWKWARD
    pickle.loads(pickle.dumps(sheet)).savefig(BytesIO(), format="png", dpi=30)


def test_bare_leaves_the_unit_square_and_its_axes():
    sheet = mx.draw(FLAT, "completed", bare=True).to_matplotlib()
    (ax,) = sheet.axes
    assert (ax.get_ylim(), ax.get_title(), sheet.legends) == ((0, 1), "", [])
    with pytest.warns(UserWarning, match="random part"):
        mx.draw(FLAT, "original", max_points=9, bare=True).to_plotly()


def test_labels_of_close_curves_keep_clear_of_each_other_and_of_the_curves():
    x = np.linspace(0, 1, 200)
    curves = [
        Line(x, x * slope, role=f"series{k + 1}", label=f"curve {k}") for k, slope in enumerate((1, 0.8, 0.3))
    ]
    lines = [Marker("y", 0.9, label="an hour"), Marker("y", 50, label="a year", widens=False)]
    sheet = Figure([Plot([*curves, *lines], Axis("x"), Axis("y"))]).to_matplotlib()
    FigureCanvasAgg(sheet).draw()
    (ax,) = sheet.axes
    assert sorted(text.get_text() for text in ax.texts) == ["an hour", "curve 0", "curve 1", "curve 2"]
    boxes = [Text.get_window_extent(text) for text in ax.texts]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    drawn = np.concatenate([ax.transData.transform(line.get_xydata()) for line in ax.lines[:3]])
    assert [box.count_contains(drawn) for box in boxes] == [0] * 4
    assert not sheet.legends


def test_plotly_gets_the_points_in_squares_side_by_side_and_the_animation():
    chart = mx.draw(FLAT, "original, motion", title="<b>").to_plotly()
    assert np.array_equal(np.column_stack([chart.data[0].x, chart.data[0].y]), FLAT.points())
    assert chart.layout.xaxis.domain[1] < chart.layout.xaxis2.domain[0]
    assert (chart.layout.yaxis.scaleanchor, chart.layout.title.text) == ("x", "&lt;b&gt;")
    assert [frame.name for frame in chart.frames] == ["original", "sheared", "snapped"]
    assert {trace.type for trace in every_layer().to_plotly().data} == {"scatter", "bar", "heatmap"}
    assert mx.draw(SOLID, "original").to_plotly().data[0].type == "scatter3d"
