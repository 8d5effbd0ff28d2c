import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdilr_explorer import InputError
from mdilr_explorer.core.integers import (
    format_integer,
    integer_root,
    integer_text,
    parse_integer,
    parse_vector,
)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("10^12+1", 10**12 + 1),
        ("2**20", 2**20),
        ("1e6", 10**6),
        ("1e23", 10**23),
        ("1.5E+3", 1500),
        ("1,000,001", 10**6 + 1),
        ("1 000 001", 10**6 + 1),
        ("1_024", 1024),
        ("11·10^999 − 1", 11 * 10**999 - 1),
        ("10¹²", 10**12),
        ("2^3^2", 512),
        ("-2^2", -4),
        ("(2+3)*4", 20),
        ("1^(9^99)", 1),
        ("20^100000", 20**100000),
        ("7" * 5000, 7 * (10**5000 - 1) // 9),
        (np.uint64(2**63 + 1), 2**63 + 1),
        (1e6, 10**6),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_integers_are_read_exactly(text, value):
    assert parse_integer(text) == value
    assert type(parse_integer(text)) is int


@pytest.mark.parametrize(
    "bad",
    [
        *[
            "",
            "abc",
            "2.5",
            "0,5",
            "1,00",
            "1.000",
            "10^",
            "2^-1",
            "2^(-1)",
            "(3",
            "1 2",
            "9^9^9^9",
            "1e999999999",
        ],
        *["(" * 500 + "1" + ")" * 500, "__import__('os')", True, 2.5, 1e30, None, float("nan"), [1]],
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_not_an_integer_is_refused_by_name(bad):
    with pytest.raises(InputError, match=r"^size"):
        parse_integer(bad, "size")


@pytest.mark.parametrize("text", ["1,7,49", "(1, 7, 7^2)", "z = [1 7 7 ** 2]", "1; 7; 50 - 1;", "1\t7\n49"])
def test_vectors_are_read_as_typed(text):
    assert parse_vector(text) == (1, 7, 49)


@pytest.mark.parametrize("text", ["", "1,,7", "1, 1,021", "1, x"])
def test_doubtful_vectors_are_refused(text):
    with pytest.raises(InputError):
        parse_vector(text)


@pytest.mark.parametrize(
    ("n", "text"),
    [
        (1021, "1,021"),
        (20**1000, "20^1000"),
        (10**1000 + 1, "10^1000 + 1"),
        (11 * 10**999, "11·10^999"),
        (2**61 - 1, "2^61 − 1"),
        (2_472_972_420, "2,472,972,420"),
        (31 * 10**4570 + 10**4000, "≈3.1e4571"),
        (10**50 - 10**40, "≈1.0e50"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_integers_print_short(n, text):
    assert format_integer(n) == text


@given(st.integers(-1200, 1200), st.integers(2, 1100), st.integers(0, 1600), st.integers(-120, 120))
def test_exact_text_reads_back(factor, base, exponent, rest):
    n = factor * base**exponent + rest
    assert parse_integer(integer_text(n)) - n == 0


@given(st.integers(2, 10**40), st.integers(1, 200))
def test_roots_are_exact_at_the_steps(a, d):
    assert (integer_root(a**d - 1, d), integer_root(a**d, d)) == (a - 1, a)
