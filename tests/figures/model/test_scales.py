import math
import re
from unicodedata import normalize

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdilr_explorer.figures.model.description import Axis, Figure, Line, Plot, Points
from mdilr_explorer.figures.model.geometry import clipped
from mdilr_explorer.figures.model.scales import Scale, positions, typeset
from mdilr_explorer.figures.screen.plotly_spec import to_plotly
from tests.figures.samples import discs, svg_of, texts


def value_of(text):
    plain = re.sub("(×?)10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)", lambda m: f"{'' if m[1] else 1}e{normalize('NFKC', m[2])}", text)
    return mpmath.mpf(plain.replace("−", "-"))


@settings(max_examples=300)
@given(st.booleans(), st.floats(-3000, 3000), st.floats(-5, 4), st.integers(2, 7))
def test_ticks_are_distinct_and_say_where_they_stand(log, low, log_span, most):
    span = 10**log_span
    ticks = Scale(Axis(log=log), low, low + span).ticks(most)
    assert 2 <= len({text for _, text in ticks}) == len(ticks) <= 2 * most + 2
    for at, text in ticks:
        said = mpmath.log10(value_of(text)) if log else value_of(text)
        assert abs(said - at) < 1e-3 * span


def test_a_log_axis_takes_numbers_of_any_size_and_leaves_gaps():
    values = [20**1000, mpmath.mpf("1e-2571"), 100, 0, -1, None, math.nan, math.inf]
    wanted = [1000 * math.log10(20), -2571, 2] + [math.nan] * 5
    assert positions(values, log=True) == pytest.approx(wanted, nan_ok=True)


def test_values_outside_the_float_range_are_drawn_to_scale():
    values = [mpmath.mpf(10) ** -k for k in (0, 1000, 3000)]
    figure = Figure([Plot([Points([1, 2, 3], values)], y=Axis(log=True))])
    heights = discs(svg_of(figure))[:, 1]
    assert (heights[2] - heights[1]) / (heights[1] - heights[0]) == pytest.approx(2, rel=1e-3)
    assert "10−2000" in texts(svg_of(figure))
    spec = to_plotly(figure)
    assert list(spec["data"][0]["y"]) == [0, -1000, -3000]
    assert "10<sup>−2000</sup>" in spec["layout"]["yaxis"]["ticktext"]


@pytest.mark.parametrize("y", [[], [None], [0], [5], [5, 5], [1e-300, 1e299], [-1e299, 1e299], [5e-324]])
@pytest.mark.parametrize("log", [False, True])
def test_awkward_data_still_give_finite_axes(y, log):
    figure = Figure([Plot([Line(range(len(y)), y, markers=True)], y=Axis(log=log))])
    assert not re.search(b"nan|inf", figure.to_bytes("svg"))
    low, high = to_plotly(figure)["layout"]["yaxis"]["range"]
    assert -math.inf < low < high < math.inf


@given(st.lists(st.tuples(st.floats(-2, 3), st.floats(-2, 3)), min_size=2, max_size=6))
def test_clipping_keeps_just_the_length_inside_the_square(corners):
    line = np.array(corners)
    along = np.linspace(0, 1, 4001)[:, None, None]
    share = (np.abs(line[:-1] + along * np.diff(line, axis=0) - 0.5) <= 0.5 + 1e-9).all(axis=2).mean(axis=0)
    kept = clipped(line)
    assert np.nansum(np.hypot(*np.diff(kept, axis=0).T)) == pytest.approx(
        share @ np.hypot(*np.diff(line, axis=0).T), abs=0.02
    )
    assert not (np.abs(kept - 0.5) > 0.5 + 1e-8).any()


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("n = 20^1000 + 1", "n = 20¹⁰⁰⁰ + 1"),
        ("6.9e-07·d^-1.7", "6.9×10⁻⁷·d⁻¹˙⁷"),
        ("n* = ≈1.5e902", "n* ≈ 1.5×10⁹⁰²"),
        ("x^2^3 + x1e2 + 2e3^2", "x^2^3 + x1e2 + 2e3^2"),
    ],
)
def test_notes_raise_exponents_only_where_the_meaning_is_kept(text, wanted):
    assert typeset(text) == wanted


def test_a_zoom_past_the_given_ticks_gets_numbers_but_no_made_up_names():
    numbers, names = Axis(ticks=((0, "0"), (1, "1"))), Axis(ticks=((0, "lattice"), (1, "improved")))
    assert [text for _, text in Scale(numbers, 0.2, 0.4).ticks(3)] == ["0.2", "0.3", "0.4"]
    assert Scale(names, 0.2, 1.4).ticks(3) == [(1, "improved")]
