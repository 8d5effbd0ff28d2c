"""Vectors as other programs print and save them. No component is added or dropped without a message."""

import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.core.text import decode_text
from mdilr_explorer.lattice.io.reading import lattice_from_content

Z = (1, 374, 428, 453)

READABLE = {
    "R vector": "[1] 1 374 428 453",
    "R wrapped": "> z\n [1]   1 374 428\n [4] 453\n",
    "R in knitr": "## [1]   1 374\n## [3] 428 453\n",
    "R one a line": "[1] 1\n[2] 374\n[3] 428\n[4] 453\n",
    "places from 0": "[0] 1\n[1] 374\n[2] 428\n[3] 453\n",
    "R source": "z <- c(1L, 374L,\n  428L, 453L)",
    "R row matrix": "     [,1] [,2] [,3]\n[1,]    1  374  428\n     [,4]\n[1,]  453\n",
    "R column matrix": "     [,1]\n[1,]    1\n[2,]  374\n[3,]  428\n[4,]  453\n",
    "R write.csv": '"","x"\n"1",1\n"2",374\n"3",428\n"4",453\n',
    "R write.csv row": '"","V1","V2","V3","V4"\n"1",1,374,428,453\n',
    "R write.table": '"x"\n"1" 1\n"2" 374\n"3" 428\n"4" 453\n',
    "R write.table row": '"V1" "V2" "V3" "V4"\n"1" 1 374 428 453\n',
    "R tibble": "# A tibble: 4 × 1\n      z\n  <dbl>\n1     1\n2   374\n3   428\n4   453\n",
    "pandas Series": "0      1\n1    374\n2    428\n3    453\nName: z, dtype: int64",
    "pandas frame": "     0\n0    1\n1  374\n2  428\n3  453",
    "pandas markdown": "|    |   0 |\n|---:|----:|\n|  0 |   1 |\n|  1 | 374 |\n|  2 | 428 |\n|  3 | 453 |",
    "pandas index and j": ",j,z\n0,1,1\n1,2,374\n2,3,428\n3,4,453\n",
    "pandas row": ",0,1,2,3\n0,1,374,428,453\n",
    "pandas row without index": "0,1,2,3\n1,374,428,453\n",
    "pandas named row": ",a,b,c,e\n0,1,374,428,453\n",
    "pandas printed row": "   z1   z2   z3   z4\n0   1  374  428  453",
    "Matlab row": ">> z\n\nz =\n\n     1   374   428   453\n",
    "Matlab wrapped": "z =\n\n  Columns 1 through 3\n\n     1   374   428\n\n  Column 4\n\n   453\n",
    "Matlab integers": "z =\n\n  4×1 int64 column vector\n\n     1\n   374\n   428\n   453\n",
    "Octave wrapped": "z =\n\n Columns 1 and 2:\n\n     1   374\n\n Columns 3 and 4:\n\n   428   453\n",
    "Julia": "4-element Vector{Int64}:\n   1\n 374\n 428\n 453",
    "NumPy column": "[[  1]\n [374]\n [428]\n [453]]",
    "NumPy floats": "[  1. 374. 428.\n 453.]",
    "errors": "1 1 3.1e-06\n2 374 0.00012\n3 428 1.557\n4 453 2\n",
    "errors without j": "1,0.5\n374,0.25\n428,0.125\n453,0.0625\n",
    "errors first": "error,z\n0.5,1\n0.25,374\n0.125,428\n0.0625,453\n",
    "decimal commas": "j;z;Fehler\n1;1;0,5\n2;374;0,25\n3;428;1,2E-05\n4;453;0,125\n",
    "remarks": "j,z,note\n1,1,fixed\n2,374,\n3,428,best of 510\n4,453,\n",
    "remarks after spaces": "1 1 fixed\n2 374\n3 428 best of 510\n4 453\n",
    "remarks with numbers": "1 1 try 5\n2 374 try 7\n3 428 try 2\n4 453 try 9\n",
    "remarks first": "note,error,z,j\nrun 1,0.5,1,1\nrun 1,0.4,374,2\nrun 2,0.3,428,3\nrun 2,0.2,453,4\n",
    "units": "j,z,time\n-,-,s\n1,1,5\n2,374,6\n3,428,7\n4,453,9\n",
    "errors above 1": "1 1 1.234\n2 374 2.345\n3 428 3.456\n4 453 1.2345e+02\n",
    "columns in reverse": "z4,z3,z2,z1\n453,428,374,1\n",
    "IPython": "In [3]: z\nOut[3]: array([  1, 374, 428, 453])",
    "remarks without j": "z,note\n1,fixed\n374,\n428,\n453,\n",
    "named among integers": "j,tries,z,n\n1,1,1,1021\n2,510,374,1021\n3,510,428,1021\n4,510,453,1021\n",
    "a row with n and a merit": "n,z1,z2,z3,z4,P2\n1021,1,374,428,453,0.01\n",
    "two rows": "1 2 3 4\n1 374 428 453\n",
    "a title that is no header": "z values\n1 1\n2 374\n3 428\n4 453\n",
    "a title of three words": "my generating vector\n1 374 428 453\n",
    "labelled lines": "z1 = 1\nz2 = 374\nz3 = 428\nz4 = 453\n",
}


@pytest.mark.parametrize("text", READABLE.values(), ids=READABLE)
def test_prints_and_tables_give_their_vector(text):
    assert mx.read_lattice(text, n=1021).z == Z
    assert mx.read_lattice(text.replace("\n", "\r\n").encode("utf-16"), n=1021).z == Z


@pytest.mark.parametrize("text", READABLE.values(), ids=READABLE)
def test_a_mistyped_number_never_changes_the_vector_silently(text):
    for number in re.finditer(r"(?<![\w.\[])(1|374|428|453)(?![\d\]])", text):
        for typo in ("l", "3A4", "NA", "abc", "?", "0.5", "-"):
            with suppress(mx.InputError):
                assert (
                    lattice_from_content(text[: number.start()] + typo + text[number.end() :], n=1021).z == Z
                )


@pytest.mark.parametrize(
    ("text", "z"),
    [
        ("z\n3\n7\n", (3, 7)),
        ("Second attempt\n3\n7\n", (3, 7)),
        ("2, 1, 5", (2, 1, 5)),
        ("My third run, 3, 2026\n1\n7\n", (1, 7)),
        ("0, 1, 374", (0, 1, 374)),
        ("1 1\n2 2\n3 3\n", (1, 2, 3)),
        ("z,weight\n1,9\n7,4\n", (1, 7)),
        ("0    1\ndtype: int64", (1,)),
        ("j,z\n1,1\n", (1,)),
    ],
)
def test_unusual_vectors_stay_as_they_are(text, z):
    assert mx.read_lattice(text, n=1021).z == z


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0\n1\n374\n428\n", "header that pandas gives"),
        ("l\n374\n428", "mistyped start"),
        ("I\n374\n428", "mistyped start"),
        ("one\n374\n428", "mistyped start"),
        ("z\nx\n374\n428", "mistyped start"),
        ("zero 1\n1 374\n2 428", "mistyped start"),
        ("!\n374\n428", "mistyped start"),
        ("3\n1\n374\n428\n", "a component or a header"),
        ("1021 1 374 428", "a component or a header"),
        ("alpha = 2\n1\n374\n", "Line 1 gives 'alpha'"),
        ("n = 1021\na = 76\n", "korobov"),
        ("1\n374\n428\nsum = 803\n", "Line 4 gives 'sum'"),
        ("1\n374\n428\n3 rows\n", "Line 4 .* may or may not"),
        ("1,\n374,\n375,total\n", "Line 3 .* may or may not"),
        ('z\n1\n""\n428\n', "missing value"),
        ("z1,z2,z3\n1,374", "names 3 components"),
        ("z1,z2,z4\n1,374,453", "a column is missing"),
        ("1,l\n2,374", "Line 1 holds 'l'"),
        ("n,a,d\n1021,76,3\n", "which numbers"),
        ("   a    b    c\n0  1  374  428", "which numbers"),
        ("[1] 1 374\n[5] 240 251\n", "from component 5, but 2"),
        ("[3] 428 453\n", "from component 3, but 0"),
        ("[1] 1021\n[1] 1 374\n", "from component 1, but 1"),
        ("[[1]]\n[1] 1\n\n[[2]]\n[1] 374\n", "R list"),
        ("     [,1] [,2]\n[1,]    1  374\n[2,]    1  275\n", "ambiguous"),
        ("# A tibble: 100 × 1\n  z\n1   1\n2 374\n# ℹ 98 more rows\n", "announces 100"),
        ("0      1\n1    374\n     ... \n99   428\nLength: 100, dtype: int64", "in place of some"),
        ("  Columns 1 through 3\n 1 374\n", "announces 3"),
        ("  Columns 4 through 5\n 453 240\n", "from component 4"),
        ("z =\n 1.0e+05 *\n 0.0000 1.8267\n", "scale factor"),
        ("1 1 0.5\n2 37A 0.2\n3 428 0.1\n", "37A"),
        ("1 1 0.5\n3 428 0.1\n", "numbered 3 where 2"),
        ("j,z,tries\n1,1,5\n3,428,5\n", "numbered 3 where 2"),
        ("j,z,tries,note\n1,1,5,a\n2,,5,b\n", "Line 3"),
        ("1 1.5\n2 374.5\n3 428.5\n", "only column of whole numbers"),
        ("1 1 5\n2 374 5\n3 428 5\n", "name the column"),
        ("z,n\n1,1021\n374,2042\n", "different n"),
        ("# Parameters for a polynomial lattice rule in base 2\n2 # s\n10 # k\n1033\n1\n800", "polynomial"),
        ("# plattice\n2\n2\n10\n1033\n1\n800\n", "polynomial"),
        ("# dnet\n2\n2\n2\n2\n2 1\n2 3\n", "digital net"),
    ],
)
def test_a_doubtful_print_or_table_gets_a_message(text, cause):
    with pytest.raises(mx.InputError, match=cause):
        mx.read_lattice(text, n=1021)


def r_print(z, width):
    return "\n".join(f"[{k + 1}] " + " ".join(map(str, z[k : k + width])) for k in range(0, len(z), width))


def numpy_print(z, width):
    return np.array2string(np.array(z), max_line_width=8 * width)


def table_with_errors(z, width):
    return "".join(f"{j} {part} {0.3**j:.{width}e}\n" for j, part in enumerate(z, start=1))


@given(
    st.lists(st.integers(1, 1020), min_size=1, max_size=12).map(lambda rest: (1, *rest)),
    st.sampled_from([r_print, numpy_print, table_with_errors]),
    st.integers(1, 6),
)
def test_any_vector_survives_printing(z, printer, width):
    assert mx.read_lattice(printer(z, width).encode(), n=1021).z == z


_PIECES = [
    "1",
    "0",
    "2",
    "374",
    "0.5",
    "z",
    "n",
    "z1",
    "z2",
    "[1]",
    "[1,]",
    "[,1]",
    '""',
    "dtype: int64",
    *" ,;\t\n\n|",
]


@given(st.lists(st.sampled_from(_PIECES), max_size=14).map("".join))
def test_no_table_crashes_the_reader(text):
    with suppress(mx.InputError):
        assert lattice_from_content(text, n=1).n == 1


@pytest.mark.parametrize(
    ("data", "text"),
    [
        ("Größe ≤ π ".encode() + b"caf\xe9", "Größe ≤ π café"),
        (b"\x81" + "é".encode(), "\ufffdé"),
        ("π = 3 …".encode()[:-1], "π = 3 â€"),
        ("„Fuß“".encode("cp1252"), "„Fuß“"),
    ],
)
def test_a_stray_byte_spoils_no_other_character(data, text):
    assert decode_text(data) == text
