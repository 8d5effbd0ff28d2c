import math
import re
from math import cos, e, exp, log, pi, sin, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdilr_explorer.core.errors import FormulaError
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.integrand.latex import latex
from mdilr_explorer.integrand.syntax.parser import parse
from mdilr_explorer.integrand.tree import Reduce, walk

# Spellings are mixed freely here. test_two_readings.py checks which of them warn.
pytestmark = pytest.mark.filterwarnings("ignore::mdilr_explorer.AccuracyWarning")

X = x, y, z = 0.3, 0.7, 0.45
SQUARES = x * x + y * y + z * z


def at_point(text, point=X):
    return evaluate(as_integrand(text, len(point)), [point])[0]


MEANINGS = {
    x: ["x1", "x_1", "x[1]", "X1", "x₁", "x_{1}", "x", "x [ 1 ]", "+x1", "--x1", "𝑥１", "x1;", "x[d-2]"],
    x * x: ["x1^2", "x1**2", "x₁²", "x1.^2", "x1 x1", "x1x1", "x1·x1", "x1×x1", "x1.*x1", "pow(x1, 2)"],
    -(x**2): ["-x1^2", "−x₁²", "-x^2", "0-x1**2"],
    2**-x: ["2^-x1", "2^(-x1)", "2⁻ˣ", "2^{-x}"],
    2 * x**2: ["2x1^2", "2 x1^2", "2(x1)^2", "2.*x1.^2", "2x²"],
    x * x * y: ["x^2y", "x1^2x2", "x²y", "x1^2 x2", "xxy"],
    x * (1 - x): ["x(1-x)", "x1(1-x1)", "x[1][1-x1]", "(1-x)x", "(x)(1-x)"],
    2 * pi * x: ["2 pi x1", "2πx", "2pix1", "2*np.pi*x", "2 Pi X"],
    x / 2 * y: ["x1/2*x2", "x1/2/1*x2", "(1/2)x1 x2", "x1*x2./2", "x1÷2·x2"],
    512: ["2^3^2"],
    1e-3: ["1e-3", "1E-3", ".001", "1.e-3", "10^-3", "10⁻³"],
    2 * e - 3: ["2e - 3", "2*e-3", "2 e-3"],
    2 * exp(x): ["2e^x", "2exp(x1)", "2 np.exp(x1)", "2*math.exp(x)", "2eˣ", "2 Exp(x)"],
    exp(-(x**2)): ["e^-x^2", "exp(-x²)", "e^{-x_1^2}"],
    x * exp(y): ["xe^y", "xexp(y)", "x e^y"],
    sin(x): ["Sin(x1)", "sin x1", "SIN(x)", "f(x) = sin(x1)", "y = sin(x)", "f = @(x) sin(x)"],
    sin(x) * cos(y): ["sin x cos y", "sin(x)cos(y)", "sin x * cos y", "lambda x, y: sin(x)*cos(y)"],
    sin(x) ** 2: ["sin^2(x)", "sin²(x₁)", "sin(x)^2"],
    log(x) + 1: ["ln(x1)+1", "ln x + 1", "log(x1) + log10(10)", "log(x1) + log2(2)"],
    sqrt(x): ["√x", "√(x1)", "x1^.5", "x1^(1/2)"],
    y - x: ["|x1-x2|", "abs(x1-x2)", "||x1|-|x2||", "np.abs(x - y)", "x2\n\t- x1"],
    2 * x * y: ["2|x1||x2|", "2xy"],
    SQUARES: ["sum(x[i]^2)", "sum(x_i^2)", "Σ(xᵢ²)", "sum(x.^2)", "np.sum(x**2)", "sum(x[k]^2)"],
    sqrt(SQUARES): ["norm(x)", "‖x‖", "||x||", "np.linalg.norm(x)", "sum(norm(x))/d", "norm(2x)/2"],
    x * y + y * z: ["sum(x[i]*x[i+1], i=1..d-1)", "sum(xᵢxᵢ₊₁, i=1:d-1)", "sum(x[n-1]x[n], n in 2...d)"],
    x + x * y + x * y * z: ["sum(prod(x[j], j=1..i))", "sum(prod(x[i], i=1..i))"],
    x * y + x * z + y * z: ["sum(x[i]*x[j], i=1..d, j=i+1..d)", "sum(sum((j < i)*x[i]*x[j]))"],
    (x + y + z) ** 2: ["sum(x[i]*sum(x[i]))", "sum(x[j]*sum(x[i]))", "sum(x*sum(x))"],
    (x + y + z) ** 3: ["sum(sum(sum(x[i]*x[j]*x[k])))"],
    1 + x + x * x: ["sum(x^k, k=0..2)"],
    y: ["max(x[i])", "max(x)", "max(x1, x2)", "max(0,x2)", "max(x1, x2, x3)", "np.maximum(x, y)"],
    0.7 - x: ["max(0,0.7-x1)", "max(x[i], i=1..2) - min(x[i])"],
    1: ["(x1 < 0.5)", "(x1 ≤ 0.3)", "(0.2 < x1 <= 0.4)", "[x1 ~= x2]", "prod(x[i], i=2..1)", "(x+y==1)"],
    0: ["(x1 < 0.3)", "(0.4 < x1 < 0.9)", "(3 > 2 > 2)", "sum(x[i+5], i=2..1)", "(0.1+0.2 > x1)", "0e999"],
    2: ["sum(x[i] < 0.5)"],
}


@pytest.mark.parametrize(("text", "expected"), [(t, v) for v, texts in MEANINGS.items() for t in texts])
def test_meaning(text, expected):
    assert at_point(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "d", "marked", "advice"),
    [
        ("exp(x[0])", 2, "x[0]", "count from 1"),
        ("x0", None, "x0", "count from 1"),
        ("x1 + x3", 2, "x3", "d = 2"),
        ("x + z", 2, "z", "d = 2"),
        ("2*y", 4, "y", "Write x2"),
        ("sum(x[i]*x[i+1])", 5, "x[i+1]", "x[6] (at i = 5)"),
        ("sum(x[i-1])", 5, "x[i-1]", "x[0] (at i = 1)"),
        ("sum(x[i/2], i=2..4)", 5, "x[i/2]", "1.5 (at i = 3)"),
        ("sum(x[9-(i-3)^2], i=1..5)", 8, "x[9-(i-3)^2]", "x[9] (at i = 3)"),
        ("sum(sum(x[i+j], j=1..d-i+1))", 1000, "x[i+j]", "x[1001]"),
        ("sum(x[i], i=1..d/2)", 5, "i=1..d/2", "2.5"),
        ("max(x[i], i=2..d)", 1, "i=2..d", "empty"),
        ("x[x1]", 2, "x[x1]", "no x"),
        ("0,5*x1", 2, "0,5", "0.5"),
        ("sin(x1*0,5)", 2, "0,5", "0.5"),
        ("max(x1,0,5)", 2, "0,5", "0.5"),
        ("sum(0,5*x[i])", 2, "0,5", "0.5"),
        ("1/2x1", 2, "2x1", "/(2*x1) or /2*x1"),
        ("1/2 pi", 2, "2 pi", "/(2*pi)"),
        ("e^2x", 2, "e^2x", "e^(2*x) or e^2*x"),
        ("e^-2x1", 2, "e^-2x1", "e^(-2*x1)"),
        ("e^-xy", 2, "e^-xy", "e^(-x*y)"),
        ("sin 2x", 2, "sin 2", "sin(…)"),
        ("sin x^2", 2, "sin x", "sin(…)"),
        ("sin x/2", 2, "sin x", "sin(…)"),
        ("sin^-1(x)", 2, "-", "atan"),
        ("x 2", 2, "x 2", "x*2"),
        ("1 000", 2, "1 000", "operator"),
        ("x1.5", 2, "x1.5", "operator"),
        ("x(2)", 3, "x(2)", "x[2]"),
        ("sum(x(i))", 3, "x(i)", "x[i]"),
        ("sum(x^i)", 3, "x^i", "x[i] or x1"),
        ("sum(x*y)", 3, "x*y", "x[i] or x1"),
        ("exp(-|x|^2)", 2, "|x|", "norm(x)"),
        ("norm(x1)", 2, "norm(x1)", "whole vector"),
        ("x1 < 0.5", 2, "x1 < 0.5", "brackets"),
        ("(x1 < x2 > 0)", 2, "(x1 < x2 > 0)", "one way"),
        ("(x1 = 1)", 2, "=", "=="),
        ("sqr(x1)", 2, "sqr", "sqrt?"),
        ("beta(x1, 2)", 2, "beta", "unknown"),
        ("a*x1", 2, "a", "unknown"),
        ("sum(k*x1)", 2, "k", "k=1..d"),
        ("x[i]", 2, "i", "sum(x[i]"),
        ("sum(xi)", 2, "xi", "x[i]"),
        ("gausian", 2, "gausian", "gaussian"),
        ("genz_gausian", 2, "genz_gausian", "genz_gaussian"),
        ("sum(x1, x2)", 2, "sum(x1, x2)", "sum(x[i])"),
        ("sum(x[d], d=1..2)", 2, "d=1..2", "taken"),
        ("np.sum(x, axis=1)", 2, "axis", "Leave axis out"),
        ("exp(x1, x2)", 2, "exp(x1, x2)", "one argument"),
        ("exp(x1", 2, "(", "Add )"),
        ("x1)", 2, ")", "closes nothing"),
        ("(x1]", 2, "]", "Write )"),
        ("x1 +", 2, "+", "ends too early"),
        ("x1 * * 2", 2, "*", "missing"),
        ("exp", 2, "exp", "brackets"),
        ("2½", 2, "½", "character"),
        ("\\sin(x)", 2, "\\", "LaTeX"),
        ("x₁² + ?", 2, "?", "character"),
        ("1e999", 2, "1e999", "10^400"),
        ("9^9^9^9", 2, "9^9^9", "digits"),
        ("x1*exp(exp(exp(9)))", 2, "exp(exp(exp(9)))", "digits"),
        ("(9^99999)^99999", None, "(9^99999)^99999", "digits"),
        ("d^d^d", 100, "d^d^d", "digits"),
        ("sum(x1^k, k=1..1e9)", 2, "k=1..1e9", "Shorten"),
    ],
)
def test_error_points_at_the_place_and_advises(text, d, marked, advice):
    with pytest.raises(FormulaError) as caught:
        parse(text, d)
    message = str(caught.value)
    place = int(re.search(r"At character (\d+)", message)[1]) - 1
    assert f"»{marked}«" in message
    assert text[place:].startswith(marked)
    assert advice in message


def test_formulas_at_the_limits_are_read():
    assert at_point("(" * 100 + "x[1]" + ")" * 100) == x
    assert at_point("abs(" * 100 + "x1" + ")" * 100) == x
    assert at_point("1+x1*(" * 100 + "1+x1" + ")" * 100) == pytest.approx(1 / (1 - x))
    assert at_point("sum(" * 100 + "x1" + ", i=1..1)" * 100) == x
    assert at_point("x1+" * 3333 + "0") == pytest.approx(3333 * x)
    assert at_point("x1" + "/2*2" * 2499) == pytest.approx(x)
    assert latex(parse("1+x1*(" * 100 + "1+x1" + ")" * 100)).count(r"\left(") == 100


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x1+" * 3333 + "10", "10,001 characters"),
        ("(" * 101 + "x1" + ")" * 101, "too deep"),
        ("-" * 9000 + "x1", "too deep"),
        ("x1^" * 3000 + "x1", "too deep"),
        ("1-2/-(" * 100 + "x1" + ")" * 100, "too deep"),
        ("(0<" * 60 + "x1" + "<1)" * 60, "comparisons"),
        ("(" * 40 + "x1" + "<1)" * 40, "comparisons"),
        ("sum(" * 30 + "x[i]" + ")" * 30, "too long"),
        ("9" * 5000, "digits"),
        ("x" + "1" * 5000, "digits"),
        (" ", "empty"),
    ],
    ids=lambda value: value[:12],
)
def test_formulas_past_the_limits_are_refused(text, cause):
    with pytest.raises(FormulaError, match=cause) as caught:
        parse(text, 3)
    assert len(str(caught.value)) < 400


def test_a_double_sum_is_checked_at_the_largest_dimension_without_writing_it_out():
    d = 100_000
    assert unrolled_size(parse("sum(prod(x[j], j=1..i))", d), d) == 1 + d + d * (d + 1) // 2


@settings(max_examples=100)
@given(st.lists(st.sampled_from(["sum({})", "sum(x[i]*{})", "sum(x[j]*{})", "sum({}, m=1..2)"]), max_size=6))
def test_no_index_hides_another(forms):
    text = "norm(x)"
    for form in forms:
        text = form.format(text)
    assert len({node.index for node in walk(parse(text, 2)) if isinstance(node, Reduce)}) == len(forms) + 1


def test_python_is_not_run(tmp_path):
    with pytest.raises(FormulaError):
        parse(f"__import__('pathlib').Path('{tmp_path}/ran').touch()")
    assert not list(tmp_path.iterdir())


_PIECES = "x1 x2 x x[ x_ y i j d e pi 0 1 2 9 .5 1e9 + - * / ^ ( ) ( ) ] , = .. < | sum( max( norm( sin ² ₁ √"


@settings(max_examples=600)
@given(st.lists(st.sampled_from([*_PIECES.split(), " "]), max_size=9).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_value_or_a_formula_error(text):
    try:
        tree = parse(text, 3)
    except FormulaError as error:
        outcome = str(error)
    else:
        assert evaluate(as_integrand(text, 3), [X, X]).shape == (2,)
        outcome = latex(tree)
    assert outcome.isprintable()


def _pair(spelling, meaning):
    return lambda a, b: (spelling.format(a[0], b[0]), meaning(a[1], b[1]))


def _level(operand, *forms):
    """Left-associative chains with no brackets, so that only precedence gives the value."""

    def fold(first, rest):
        for form, item in rest:
            first = form(first, item)
        return first

    return st.builds(fold, operand, st.lists(st.tuples(st.sampled_from(forms), operand), max_size=3))


_atom = st.sampled_from(
    [("x1", x), ("x_2", y), ("2", 2.0), ("pi", pi), ("sin(x3)", sin(z)), ("(1+x)", 1 + x)]
)
_power = _atom | st.builds(_pair("{}^{}", math.pow), _atom, _atom)
_power |= st.builds(_pair("{}**-{}", lambda a, b: a**-b), _atom, _power)
_signed = _power | _power.map(lambda a: ("-" + a[0], -a[1]))
_term = _level(_signed, _pair("{}*{}", lambda a, b: a * b), _pair("{}/{}", lambda a, b: a / b))


@settings(max_examples=150)
@given(_level(_term, _pair("{}+{}", lambda a, b: a + b), _pair("{} - {}", lambda a, b: a - b)))
def test_precedence_is_the_usual_one(case):
    text, expected = case
    assert at_point(text) == pytest.approx(expected, rel=1e-10, abs=1e-10)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x1^2", "-x_{1}^{2}"),
        ("(-x1)^2", r"\left(-x_{1}\right)^{2}"),
        ("(x1^2)^3", r"\left(x_{1}^{2}\right)^{3}"),
        ("1-(x1-x2)", r"1 - \left(x_{1} - x_{2}\right)"),
        ("2*3*-x1", r"2 \cdot 3\,\left(-x_{1}\right)"),
        ("2*(1/3)", r"2 \cdot \frac{1}{3}"),
        ("-(x1+1)/2", r"-\frac{x_{1} + 1}{2}"),
        ("2.5e-9^x1", r"\left(2.5 \cdot 10^{-9}\right)^{x_{1}}"),
        ("sum(x[i])*x1", r"\left(\sum_{i=1}^{d} x_{i}\right)\,x_{1}"),
        ("prod(x[i]+1)", r"\prod_{i=1}^{d} \left(x_{i} + 1\right)"),
        ("(x1<1)", r"\left[x_{1} \lt 1\right]"),
    ],
)
def test_the_echo_keeps_the_brackets_that_matter(text, expected):
    assert latex(parse(text)) == expected


@pytest.mark.parametrize(
    ("name", "function", "u"),
    [
        ("asinh", math.asinh, 0.3),
        ("arccosh", math.acosh, 1.3),
        ("atanh", math.atanh, 0.3),
        ("ceil", math.ceil, 0.3),
        ("factorial", math.factorial, 4),
    ],
)
def test_the_rewrite_offered_for_a_missing_function_is_that_function(name, function, u):
    advice = f"{name}(u)"  # A function that the language has gained needs no rewrite.
    try:
        parse(f"{name}(x1)", 1)
    except FormulaError as refusal:
        advice = re.search(r"Write (.*?)(?: for |\. At)", str(refusal))[1]
    value = evaluate(as_integrand(advice.replace("u", "x1"), 1), np.array([[u]], dtype=float))
    assert value[0] == pytest.approx(function(u))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("‖x‖₁", "sum(abs(x))"),
        ("log_2(x)", "log2(u)"),
        ("⌊3x⌋", "floor(u)"),
        ("where(x < 0.5, 1, 0)", "(x1 < 0.5)*a"),
        ("1.000,5", "Write a point for a decimal"),
    ],
)
def test_notation_from_print_and_other_languages_gets_its_own_advice(text, advice):
    with pytest.raises(FormulaError, match=re.escape(advice)):
        parse(text, 3)


def test_advice_does_not_change_the_meaning():
    with pytest.raises(FormulaError, match=r"log\(x1\)/log\(b\)"):
        parse("log(x1, 2)", 1)
    with pytest.raises(FormulaError, match="Write them as one"):
        parse("1 000*x1", 1)
