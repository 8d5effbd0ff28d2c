"""What `check` tells a student. The worked solutions are tried in test_notebooks.py."""

import math
import re

import numpy as np
import pytest

import mdilr_explorer as mx
from notebooks.exercises import JUDGES, check
from tests.course.session import NOTEBOOKS, cells_of

# The slips that students make, each with a part of the hint that it should get.
WRONG = [
    ("1.1", [(7 / 20, 21 / 20, 63 / 20)], "fractional part"),
    ("1.1", [(0.3, 0.9, 0.7)], "Multiply z by 7"),
    ("1.2", [(0, 0)], "constant"),
    ("1.2", [(8, 5)], "283, which is not a multiple"),
    ("1.2", [(89, 0)], "smaller components"),
    ("1.3", [12], "can be had"),
    ("2.1", [(3, 3, 3, 7), 16], "rounded up"),
    ("2.1", [(8, 3, 3, 3), 16], "but the last"),
    ("2.1", [(3, 3, 3, 8), 11], "The shape is right"),
    ("2.2", [972], "above 1000"),
    ("2.2", [1002], "count there is 6"),
    ("2.2", [1080], "a smaller n"),
    ("2.3", [0.9], "7 centres"),
    ("2.4", [(2, 5, 10)], "Start with 1"),
    ("2.4", [(1, 5, 10)], "(5, 2, 10)"),
    ("3.1", [(4 / 3) ** 50], "multiply the means"),
    ("3.2", [0.0653], "without 12 itself"),
    ("3.3", ["B"], "sum of the means"),
    ("3.4", [101], "501 iterations"),
    ("4.1", [1001], "That gives 1.147e-04"),
    ("4.2", [64], "still 1.01%"),
    ("4.2", [66], "a smaller a"),
    ("4.3", [38.6], "Divide"),
    ("5.1", ["exp(-sum((x[i+1] - x[i])^2))"], "At character"),
    ("5.1", ["exp(-sum((x[i+1] - x[i])^2, i=1..2))"], "another function"),
    ("5.2", [17_300], "keep six digits"),
    ("5.3", ["missing.pdf"], "no file"),
    ("5.3", [__file__], "not a PDF"),
]
OTHER_RIGHT_ANSWERS = [
    ("1.1", [mx.Lattice(20, (1, 3, 9)).points(7, 8)]),
    ("1.2", [np.array([8, -5])]),
    ("1.3", [55]),
    ("1.3", [np.int64(89)]),
    ("3.3", ["c"]),
    ("3.4", [1e10 ** (1 / 5)]),
    ("4.1", [931]),
    ("4.3", [3000]),
    ("5.1", ["prod(exp(-(x[i] - x[i-1])**2), i=2..d)"]),
]
NONSENSE = [
    None,
    "",
    "no idea",
    [],
    (1, "2"),
    (..., ..., ...),
    -1,
    0,
    2.5,
    math.nan,
    10**400,
    np.eye(3),
    print,
]


@pytest.fixture
def verdict(capsys):
    def told(number, *answers):
        is_right = check(number, *answers)
        said = capsys.readouterr().out
        assert is_right is said.startswith("✓")
        return said

    return told


@pytest.mark.parametrize(("number", "answers", "hint"), WRONG)
def test_a_slip_gets_its_hint(verdict, number, answers, hint):
    told = verdict(number, *answers)
    assert told.startswith("✗ Not yet.")
    assert hint in told


@pytest.mark.parametrize(("number", "answers"), OTHER_RIGHT_ANSWERS)
def test_a_right_answer_need_not_be_the_worked_one(verdict, number, answers):
    assert verdict(number, *answers).startswith("✓ Right.")


@pytest.mark.parametrize("number", JUDGES)
def test_nonsense_is_told_wrong_without_a_traceback(verdict, number):
    for answer in NONSENSE:
        assert verdict(number, *[answer] * JUDGES[number].__code__.co_argcount).startswith("✗ Not yet.")


@pytest.mark.parametrize(
    ("formula", "n", "options", "hint"),
    [
        ("periodic", 2039, {"shifts": 8}, '"gaussian"'),
        ("gaussian", 2039, {}, "needs shifts"),
        ("gaussian", 2039, {"shifts": 8, "seed": 0}, "the tent"),
        ("gaussian", 4093, {"shifts": 8, "tent": True}, "32,744 values"),
    ],
)
def test_an_error_bar_must_meet_every_condition(verdict, formula, n, options, hint):
    assert hint in verdict("1.4", mx.integrate(formula, mx.cbc(n, 5, weights=0.05), **options))


def test_a_figure_is_measured(verdict, tmp_path):
    path = mx.draw(mx.fibonacci(5), "original", width="8.5in").save(tmp_path / "wide.pdf")
    assert "✗ Not yet. Its page is 21.6 cm wide" in verdict("5.3", path)


def test_the_checks_are_those_of_the_notebooks():
    sources = [cell.source for path in NOTEBOOKS for cell in cells_of(path).values()]
    assert re.findall(r'^check\("(.*?)"', "\n".join(sources), re.MULTILINE) == list(JUDGES)
    assert re.findall(r"\*\*Exercise (.*?)\.\*\*", "\n".join(sources)) == list(JUDGES)
