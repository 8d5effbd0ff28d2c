import math
import pickle
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.studies.integral import integral_snapshots
from mdilr_explorer.studies.reference import with_error
from mdilr_explorer.widgets.panels.integrate import EXAMPLES
from mdilr_explorer.widgets.state.box import read_box
from tests.widgets.wire import Wire


def finished(view):
    view.figures()
    return Wire(view)


def equation(wire):
    return next(element["latex"] for element in wire.visible() if " = " in element.get("latex", ""))


def value_and_error(wire):
    numbers = re.sub(r"( \\cdot )?10\^\{(-?\d+)\}", lambda m: f"{'' if m[1] else 1}e{m[2]}", equation(wire))
    return tuple(map(float, re.search(r"= \{(.*?)\} \\pm \{(.*?)\}$", numbers).groups()))


def words(wire):
    return " ".join(element["text"] for element in wire.visible() if element["kind"] == "text")


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("x1*sin(x2)", math.pi**2),
        ("exp(-sum(x[i]^2))", (math.sqrt(math.pi) / 2 * math.erf(1)) ** 20),
        ("prod(cos(x[i]/i))", math.prod(i * math.sin(1 / i) for i in range(1, 1001))),
        ("(norm(x) < 1)", 4 * math.pi / 3),
        ("exp(-x1^2)", math.sqrt(math.pi)),
    ],
)
def test_an_example_shows_its_integral_within_the_stated_error(formula, truth):
    (example,) = (example for example in EXAMPLES if example.formula == formula)
    wire = finished(mx.panel("integrate", formula=formula, d=example.d, integrate_box=example.box))
    value, error = value_and_error(wire)
    assert abs(value - truth) <= error + 1e-13 * truth < 1e-3 * truth
    assert not wire.complaints()


def test_a_divergent_integral_has_no_value_and_names_no_option():
    wire = finished(mx.panel("integrate", formula="1/x1", d=1))
    assert equation(wire).endswith(r"\text{no reliable value}")
    assert not re.search(r"rtol|max_seconds|% off", words(wire))


def test_each_estimate_is_the_mean_over_the_points_drawn():
    view = mx.panel("integrate", formula="x1*x2^2", integrate_box=[(0, 2), (1, 4)], integrate_points=40)
    plots = view.figures()["means"].plots
    assert [len(plot.layers[-1].x) for plot in plots] == [40, 36, 40]
    for plot in plots:
        x, y = plot.layers[-1].x, plot.layers[-1].y
        estimate, off = plot.note.split("\n")
        assert float(estimate) == pytest.approx(6 * np.mean(x * y**2), rel=1e-4)
        assert float(off.split()[0]) == pytest.approx(100 * abs(6 * np.mean(x * y**2) / 42 - 1), rel=0.05)


def test_the_payoff_states_the_grids_error_and_labels_what_is_estimated():
    view = mx.panel("integrate", formula="prod(3*x[i]^2)", d=100)
    text = words(finished(view))
    assert re.search(r"10\^100 nodes would take about .*years one by one", text)
    assert f"{100 * (1 - (1 - 1 / 400) ** 100):.0f} % off" in text  # the midpoint rule on each axis
    (plot,) = view.figures()["times"].plots
    lines = {line.label: line for line in plot.layers[1:]}
    assert lines["one by one (estimated)"].dash == "dashed"
    assert 100 in lines["axis by axis (MDI-LR)"].x


def test_a_sum_that_is_nearly_exact_is_not_called_exact():
    view = mx.panel("integrate", formula="exp(cos(x))", d=1, integrate_box="0, 2pi")
    assert "exact" not in words(finished(view)) + "".join(plot.note for plot in view.figures()["means"].plots)


def test_the_snapshots_can_be_sent_to_another_process():
    last = pickle.loads(pickle.dumps(list(integral_snapshots("x1 + x2", 2, ((0.0, 1.0),), 16))))[-1]
    assert last.integral.value == pytest.approx(1)
    assert last.timings[0].iterated.value == pytest.approx(1)


@given(st.floats(-1e30, 1e30, allow_subnormal=False), st.floats(1e-40, 1e30))
def test_the_printed_interval_holds_the_computed_one(value, error):
    shown, bound = map(Fraction, with_error(value, error))
    needed = abs(shown - Fraction(value)) + Fraction(error)
    assert needed <= bound * (1 + Fraction(1, 10**3))
    assert bound <= 3 * needed + abs(Fraction(value)) / 10**15


@pytest.mark.parametrize(
    ("text", "box"),
    [
        ("[0, 2pi]", ((0, 2 * math.pi),)),
        ("[0,2]^3", ((0, 2),) * 3),
        ("[0, 2π]² × [0, 2^3]", ((0, 2 * math.pi),) * 2 + ((0, 8),)),
        ("(-∞, ∞)^d", ((-math.inf, math.inf),)),
        ("[-1, 1]^{2}", ((-1, 1),) * 2),
        ("0, (1+1)^3", ((0, 8),)),
        ("(1+1)/4, (1+1)^3", ((0.5, 8),)),
        ("(−1, 1) x (0, sqrt(4))", ((-1, 1), (0, 2))),
        ("0, 1; 0, 4x(1-x)", ((0, 1), (0, "4x(1-x)"))),
        ("[0, 1] x [min(x, 1), x[1]]", ((0, 1), ("min(x, 1)", "x[1]"))),
        ("0, 1; sqrt(x), (2-x)", ((0, 1), ("sqrt(x)", "(2-x)"))),
        ("(1+1)/4, 1e3; -inf, ∞;", ((0.5, 1000), (-math.inf, math.inf))),
    ],
)
def test_a_box_as_people_type_it(text, box):
    assert read_box(text) == box


@pytest.mark.parametrize(
    "text",
    [
        "",
        "1",
        "0,5, 1,5",
        "1, 0",
        "0, x1",
        "0, d",
        "0, 1/0",
        "inf, inf",
        "[0,1]^0",
        "[0,1]^99999",
        "[0,1]^d; 1, 2",
        None,
        [1, 2, 3],
    ],
)
def test_a_bad_box_is_refused(text):
    with pytest.raises(mx.InputError):
        mx.panel("integrate", integrate_box=text)


def test_a_box_of_another_dimension_gets_a_message():
    (complaint,) = finished(mx.panel("integrate", d=3, integrate_box="0, 1; 0, 2")).complaints()
    assert "2 intervals, but the dimension is 3" in complaint


def test_the_next_tab_gets_the_formula_in_a_dimension_that_it_can_draw():
    explorer = mx.Explorer(panel="integrate", formula="x3*sum(x[i])", d=50, quality_formula="x1")
    wire = Wire(explorer)
    wire.press("What it costs in accuracy")
    assert (explorer.state.panel, explorer.state.error_against, explorer.state.d) == ("error", "d", 50)
    wire.enter("Panels", "integrate")
    wire.enter("Panels", "steps")
    state = explorer.state
    assert (state.steps_formula, state.quality_formula, state.d) == ("x3*sum(x[i])", "x1", 50)
    wire.enter("Panels", "integrate")
    wire.enter("Panels", "lattice")
    assert state.d == 3
    explorer.close()


def test_the_copied_python_gives_the_same_integral(capsys):
    view = mx.panel("integrate", formula="x1*x2", integrate_box="0, 2")
    exec(view.python(), namespace := {})  # noqa: S102
    assert len(re.findall(r"value +4\b", capsys.readouterr().out)) == 2
    view.close()
    namespace["panel"].close()


def test_a_mean_of_values_that_underflow_is_not_shown_as_zero():
    found = next(integral_snapshots("prod(x[i])", 200, ((0.0, 0.001),), 16))
    assert found.integral.value > 0
    assert [mean.estimate for mean in found.means] == [None] * 3


def test_a_formula_that_cannot_grow_with_d_has_its_accuracy_shown_against_the_nodes():
    explorer = mx.Explorer(panel="integrate", formula="x*y")
    Wire(explorer).press("What it costs in accuracy")
    assert (explorer.state.error_against, explorer.state.d) == ("N", 2)
    explorer.close()


def test_an_integral_that_ran_out_of_time_can_be_tried_again(monkeypatch):
    with monkeypatch.context() as hurried:
        hurried.setattr("mdilr_explorer.studies.reference._SLOW_FUNCTION_FACTOR", 1e-9)
        view = mx.panel("integrate", formula=lambda x: np.exp(x[:, 0] + 3 * x[:, 1]))
        wire = finished(view)
    assert "Time ran out" in words(wire)
    wire.press("Run again")
    wire = finished(view)
    assert value_and_error(wire)[0] == pytest.approx(math.expm1(1) * math.expm1(3) / 3, rel=1e-9)
    assert not any(element.get("label") == "Run again" for element in wire.visible())


def test_the_triangle_has_its_limits_its_points_and_no_timings():
    view = mx.panel("integrate", formula="x1", d=5, integrate_distribution="t(3)")
    Wire(view).press("x1*x2")
    wire = finished(view)
    assert equation(wire).startswith(r"\int_{{0}}^{{1}} \int_{{0}}^{1 - x_{1}} ")
    value, error = value_and_error(wire)
    assert abs(value - 1 / 24) <= error < 1e-9
    assert list(view.figures()) == ["means"]
    for plot in view.figures()["means"].plots:
        x, y = plot.layers[-1].x, plot.layers[-1].y
        assert ((y > 0) & (x + y < 1)).all()
        assert float(plot.note.split()[0]) == pytest.approx(np.mean(x * y * (1 - x)), rel=1e-4)


def test_an_expectation_is_the_mean_over_the_mapped_points_and_ignores_the_box():
    view = mx.panel(
        "integrate", formula="norm(x)", integrate_distribution="normal(0, 2)", integrate_box="5, 6"
    )
    wire = finished(view)
    value, error = value_and_error(wire)
    assert equation(wire).startswith(r"\mathrm{E}")
    assert abs(value - math.sqrt(2 * math.pi)) <= error < 1e-8
    assert "normal(mean=0, sd=2)" in words(wire)
    assert "Box: low, high" not in [
        element.get("label", "").replace("[", "").replace("]", "") for element in wire.visible()
    ]
    for plot in view.figures()["means"].plots:
        x, y = plot.layers[-1].x, plot.layers[-1].y
        assert np.std(x) == pytest.approx(2, rel=0.15)
        assert float(plot.note.split()[0]) == pytest.approx(np.mean(np.hypot(x, y)), rel=1e-4)


@pytest.mark.parametrize(
    ("settings", "truth", "values"),
    [
        ({"integrate_box": [(0, 1), (0, "max(1 - x, 0)")]}, 1 / 24, 1),
        ({"integrate_distribution": "exponential(2); beta(1, 3)"}, 1 / 8, 2),
        ({"integrate_distribution": "normal", "integrate_within": "0, inf"}, 1 / (2 * math.pi), 2),
        ({"integrate_distribution": "exponential(1)", "integrate_within": "-2, -1"}, 0, 1),
    ],
)
def test_the_page_and_the_copied_python_agree_on_the_domain(capsys, settings, truth, values):
    view = mx.panel("integrate", formula="x*y", **settings)
    assert value_and_error(finished(view))[0] == pytest.approx(truth, rel=1e-8)
    exec(view.python(), namespace := {})  # noqa: S102
    printed = list(map(float, re.findall(r"^value +(\S+)", capsys.readouterr().out, re.MULTILINE)))
    assert printed == pytest.approx([truth] * values, rel=0.1)
    view.close()
    namespace["panel"].close()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"integrate_box": "0, 1; 0, x2"}, "only the variables before its own"),
        ({"integrate_distribution": "normal; normal; t(3)"}, "3 distributions"),
    ],
)
def test_a_domain_that_does_not_fit_gets_a_message(settings, message):
    (complaint,) = finished(mx.panel("integrate", **settings)).complaints()
    assert message in complaint


@pytest.mark.parametrize("text", ["poisson(3)", "normal(0, -1)", "normal(x, 1)", "print(1)", 3])
def test_a_bad_distribution_is_refused(text):
    with pytest.raises(mx.InputError):
        mx.panel("integrate", integrate_distribution=text)
