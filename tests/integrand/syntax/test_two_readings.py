"""Text that people mean in several ways is read rightly, refused, or read as documented with a warning."""

import warnings
from math import exp, log, sin, sqrt

import pytest

import mdilr_explorer as mx
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.integrand.syntax.parser import cautions, parse

X = x, y, z = 0.3, 0.7, 0.45
DISTANCE = sqrt(sum((u - 0.5) ** 2 for u in X))


def at_point(text, point=X):
    return evaluate(as_integrand(text, len(point)), [point])[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(-‖x − 0.5‖²)", exp(-(DISTANCE**2))),
        ("||x - 0.5||", DISTANCE),
        ("∥2x - 1∥/2", DISTANCE),
        ("sum(x*‖x-0.5‖)", DISTANCE * sum(X)),
        ("‖x - y‖", y - x),
        ("‖x1 - x2‖", y - x),
        ("sum(‖x[i] - 0.5‖)", 0.45),
        ("|x| + |y|", x + y),
        ("|x - 0.5|*y", 0.2 * y),
        ("|sin(x)|", sin(x)),
        ("x·(1-x)", x * (1 - x)),
        ("x·x·y", x * x * y),
        ("sum(x·x)", x * x + y * y + z * z),
        ("(Σ(xᵢ))²", sum(X) ** 2),
        ("Σ((xᵢ − 0.5)²)", DISTANCE**2),
        ("Σ(xᵢ)/d", sum(X) / 3),
        ("Π(xᵢ)²", (x * y * z) ** 2),
        ("e^(-x²)", exp(-x * x)),
        ("e⁻²ˣ", exp(-2 * x)),
        ("e⁻ˣy", exp(-x) * y),
        ("e^x/2", exp(x) / 2),
        ("f(x) = exp(-x^2)", exp(-x * x)),
        ("lambda x: (x₂)", y),
        ("log2 x", log(x, 2)),
        ("exp{-x}*e^{y}", exp(y - x)),
        ("f(x, y) = x*y^2", x * y * y),
        ("f(x₁, x₂) = x₁/x₂", x / y),
        ("f(x1, ..., x3) = x3", z),
        ("f(x, d) = sum(x)/d", sum(X) / 3),
        ("f <- function(x) x[1]*x[2]", x * y),
        ("lambda x: np.max(x)", y),
        ("lambda x: np.sum(x[i])", sum(X)),
        ("np.sum(np.maximum(x - 0.5, 0))", 0.2),
        ("np.max(x1, x2)", y),
        ("sum(x^k, k=0..2)", 1 + x + x * x),
        ("sum(x^k, k=1..4)", x + x**2 + x**3 + x**4),
        ("sum(x[2j-1], j=1..2)", x + z),
        ("sum(exp(-2i*x[i]))", exp(-2 * x) + exp(-4 * y) + exp(-6 * z)),
        ("(x<0.5)|y-1|", 1 - y),
        ("(0.1 < 2|x-y| < 1)", 1),
        ("|x-(y<1)|(z<1)", 1 - x),
        ("y(1+pi)/(1+pi)", y),
    ],
)
def test_text_with_one_reading_gets_it_without_a_warning(text, expected):
    assert at_point(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("(x<0.5)||(y<0.5)||(z<0.5)", lambda a, b, c: a or b or c),
        ("(x<0.5)|(y<0.5)|(z<0.5)", lambda a, b, c: a or b or c),
        ("(x<0.5)‖(y<0.5)", lambda a, b, c: a or b),
        ("(x<0.5 || y<0.5 || z<0.5)", lambda a, b, c: a or b or c),
        ("(x[1]<0.5 | x[2]<0.5)", lambda a, b, c: a or b),
        ("(|x|<0.5) ∨ (|y|<0.5)", lambda a, b, c: a or b),
        ("(x<0.5)||(y<0.5)*(z<0.5)||(x>2)", lambda a, b, c: a or (b and c)),
        ("(x<0.5 and y<0.5) or (z<0.5)", lambda a, b, c: (a and b) or c),
        ("(x<0.5) && ((y<0.5)|(z<0.5))", lambda a, b, c: a and (b or c)),
        ("(x<0.5) & (1-(y<0.5))", lambda a, b, c: a and not b),
    ],
)
def test_and_and_or_follow_their_truth_tables(text, truth):
    corners = [(u, v, w) for u in (0.2, 0.8) for v in (0.2, 0.8) for w in (0.2, 0.8)]
    expected = [truth(*(u < 0.5 for u in corner)) for corner in corners]
    assert evaluate(as_integrand(text, 3), corners).tolist() == expected


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("exp(-sum(x.^2, i=1:d))", ("x[i]", "x1")),
        ("prod(1+x, j=1..2)", ("x[j]", "x1")),
        ("sum(prod(x, j=1..2))", ("x[j]", "x1")),
        ("exp(-x·x)", ("sum(x^2)", "x1")),
        ("(x-0.5)⋅(x - 0.5)", ("sum((x-0.5)^2)", "x1")),
        ("exp(-Σ(xᵢ − 0.5)²)", ("sum((xᵢ − 0.5)^…)", "sum(xᵢ − 0.5)^…")),
        ("∑(x[i])^2", ("each term", "the sum")),
        ("Σxᵢ²", ("each term", "the sum")),
        ("sin(2Πx)", ("prod(x)", "pi*x")),
        ("e⁻ˣ²", ("^(-x^2)", "^(-x2)")),
        ("eˣ¹⁺ˣ²", ("^(x^1+x^2)", "^(x1+x2)")),
        ("2ʸ²", ("^(y^2)", "^(y*2)")),
        ("x²^3", ("(a^b)^c", "a^(b^c)")),
        ("x⁽²⁾", ("x[2]", "x^2")),
        ("x^{(2)}", ("x[2]", "x^2")),
        ("e^πx", ("e^(π*x)", "e^π*x")),
        ("e^-x[1]x[2]", ("e^(-x[1]*x[2])", "e^-x[1]*x[2]")),
        ("e^x₁x₂", ("e^(x₁*x₂)", "e^x₁*x₂")),
        ("sqrt[3]{x}", ("{x}^(1/3)", "sqrt(3)*{x}")),
        ("(x<0.5)^(y<0.5)", ("pow(a, b)", "abs(a - b)")),
        ("log2x", ("log2(x)", "log(2x)")),
        ("x*log100", ("log10(0)", "log(100)")),
        ("lambda x: np.max(x, 1)", ("max(x)", "maximum(x, 1)")),
        ("numpy.min(x**2, -1)", ("min(x**2)", "minimum(x**2, -1)")),
        ("max([x1 x2])", ("list", "one number")),
        ("sum([x1 -x2])", ("list", "one number")),
        ("sum(x[i]*y[i])", ("x[…]", "y*[i]")),
        ("y(2)", ("x[…]", "y*(2)")),
        ("x[1][2]", ("x[…]", "x[1]*[2]")),
        ("sum(norm(x[i] - 0.5))", ("norm(x - 0.5)", "abs(…)")),
        ("f(d) = d^2", ("argument", "dimension")),
        ("lambda x, e: x*e", ("x2", "constant")),
        ("(x<1) & (y<1) | (z<1)", ("(a and b) or c", "a and (b or c)")),
        ("2*(x<0.5)|(y<0.5)|(z<0.5)", ("2*((x1 < 0.5) or", "abs(…)")),
        ("exp(1j*x1)", ("integrands are real",)),
        ("prod(exp(1i*x[i]))", ("integrands are real",)),
        ("exp(2j*pi*x1)", ("integrands are real",)),
        ("exp(I*x1)", ("integrands are real",)),
        ("sum(x[i] for i in range(d))", ("no loops",)),
        ("lambda x: x[:, 1]", ("x1 for x[:, 0]",)),
        ("exp(-x'*x)", ("sum(x[i]^2)",)),
        ("x^2 dx", ("without dx",)),
    ],
)
def test_text_with_two_readings_is_refused_with_both(text, readings):
    with pytest.raises(mx.InputError) as refusal:
        parse(text, 3)
    advice = str(refusal.value).partition(" At character")[0]
    assert [reading for reading in readings if reading not in advice] == []
    assert cautions(text, 3) == ()


@pytest.mark.parametrize(
    ("text", "expected", "advice"),
    [
        ("lambda x: x[1]", x, "x1 for this reading, or x2 for Python's"),
        ("np.sin(x[2])", sin(y), "or x3 for Python's"),
        ("lambda x: x[d-1]", y, "count from 1"),
        ("f(y,x) = x*y^2", y * x * x, "y is axis 1"),
        ("lambda z, x, y: x - z", y - x, "z is axis 1"),
        ("@(x2, x1) x1", y, "x2 is axis 1"),
        ("f(x, z) = z", z, "z is read as axis 3"),
        ("lambda x0, x1: x1", x, "argument 1"),
        ("exp(-|x - 0.5|^2)", exp(-0.04), r"norm\(x - 0.5\)"),
        ("sum(x/i, i=1..d)", x * 11 / 6, r"not as x\[i\]"),
        ("x/sum(x)", x / sum(X), "vector elsewhere"),
        ("x1 x x2", x * x * y, r"\* to multiply"),
        ("sum(x1)", 3 * x, r"d\*\(x1\)"),
        ("sum(sum(x))", 3 * sum(X), "leave sum out"),
        ("prod(x1 + x2)", 1, r"\^d"),
        ("Π(1+xᵢ)/2", 1.3 * 1.7 * 1.45 / 2, "ending before 2"),
        ("x^1/2", x / 2, r"x\^\(1/2\)"),
        ("prod(x)^1/d", x * y * z / 3, r"\^\(1/d\)"),
        ("e^-x^2/2", exp(-x * x) / 2, r"e\^\(-x\^2/2\)"),
        ("function(x) max(x, 0.5)", 0.5, "whole point"),
        ("sum(I(x[i] < 0.5))", 4, "I is read as i"),
        ("x^yz", x**y * z, r"x\^\(y\*z\)"),
        ("x.^2.^3", x**8, "Matlab"),
        ("{4x1}", 4 * x, "fractional part"),
        ("1d-3*x1", 3 - 3 * x, "Fortran"),
        ("x1\nx2", x * y, "lines are multiplied"),
        ("prod(exp(2j*x[j]))", exp(2 * x + 4 * y + 6 * z), "integrands are real"),
        ("prod(exp(I*x[I]))", exp(x + 2 * y + 3 * z), "integrands are real"),
    ],
)
def test_a_documented_reading_that_may_surprise_comes_with_a_warning(text, expected, advice):
    with pytest.warns(mx.AccuracyWarning, match=advice) as caught:
        assert at_point(text) == pytest.approx(expected, rel=1e-14)
    assert tuple(str(warning.message) for warning in caught) == cautions(text, 3)


@pytest.mark.filterwarnings("error")
def test_in_one_dimension_x_is_both_the_axis_and_the_vector():
    for text in ("x·x", "sum(x^2, i=1..d)", "x*sum(x)", "|2x|*x/2", "‖x*x‖"):
        assert at_point(text, [x]) == pytest.approx(x * x)
        parse(text)  # A link's formula is checked before its d is known.


def test_the_warning_points_at_the_callers_line_and_the_catalogue_has_none():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mx.integrate("lambda x: x[1]", mx.fibonacci(5))
        parse("lambda x: x[1]")
    assert [warning.filename for warning in caught] == [__file__]
    assert [name for name, entry in mx.catalogue.items() if cautions(entry.formula, 3)] == []


def test_x_for_times_in_scientific_notation_warns_where_there_is_a_tenth_axis():
    assert "power of ten" in cautions("2.5x10^-3*x1", 10)[0]
    assert cautions("2.5*x10^-3", 10) == ()
