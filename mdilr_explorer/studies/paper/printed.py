"""What the paper prints. Nothing here is a result of ours.

H. Zhong and X. Feng, An efficient implementation algorithm for quasi-Monte Carlo approximations of
high-dimensional integrals, arXiv:2404.08867. Its tables are numbered here in the order of their appearance.
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from mdilr_explorer.core.integers import parse_integer
from mdilr_explorer.studies.sweeps.fits import PowerLaw

TITLES = {
    1: "Two dimensions",
    2: "Three dimensions",
    3: "The Gaussian up to d = 30",
    4: "MDI-LR up to d = 1000",
    5: "The choice of a",
    6: "Nodes on each axis, N",
    7: "Time against dimension",
}
TEST_5_INTEGRANDS = ("gaussian", "cosine", "product_peak")
TEST_5_DIMENSIONS = (5, 10)
TEST_5_PARAMETERS = (4, 6, 8, 10, 12, 14, 16)
# The paper does not list the dimensions of Test 7. These are those of Test 4, whose times its fits follow.
TEST_7_DIMENSIONS = (10, 100, 300, 500, 700, 900, 1000)


@dataclass(frozen=True)
class Printed:
    """One error and time. `n` and `a` are what we run: the stated ones, unless others give the error."""

    test: int
    table: int
    curve: str
    integrand: str
    d: int
    n: int
    a: int
    stated_n: int
    stated_a: int
    error: float | None
    seconds: float | None


@cache
def printed_rows() -> tuple[Printed, ...]:
    lines = files(__package__).joinpath("paper_tables.csv").read_text(encoding="utf-8").splitlines()
    return tuple(
        Printed(
            test=int(row["test"]),
            table=int(row["table"]),
            curve=row["curve"],
            integrand=row["integrand"],
            d=int(row["d"]),
            n=parse_integer(row["inferred_n"] or row["stated_n"]),
            a=int(row["inferred_a"] or row["stated_a"]),
            stated_n=parse_integer(row["stated_n"]),
            stated_a=int(row["stated_a"]),
            error=float(row["error"]) if row["error"] else None,
            seconds=float(row["seconds"]) if row["seconds"] else None,
        )
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
    )


# Table 11: seconds = coefficient·N^exponent, by integrand and d.
FITS_AGAINST_N = {
    ("gaussian", 5): PowerLaw(0.007569, 1.772, 0.9687, "N"),
    ("cosine", 5): PowerLaw(0.02326, 1.165, 0.9920, "N"),
    ("product_peak", 5): PowerLaw(0.03592, 0.8767, 0.9946, "N"),
    ("gaussian", 10): PowerLaw(0.002136, 2.992, 0.9968, "N"),
    ("cosine", 10): PowerLaw(0.05679, 1.125, 0.9984, "N"),
    ("product_peak", 10): PowerLaw(0.07872, 0.8184, 0.9901, "N"),
}

# Table 12: seconds = coefficient·N^power·d^exponent, by integrand and N = a.
FITS_AGAINST_D = {
    (name, N): PowerLaw(coefficient * N**power, exponent, r_squared, "d")
    for name, N, coefficient, power, exponent, r_squared in (
        ("alternating", 8, 1.057e-06, 2, 3, 0.9973),
        ("alternating", 10, 1.192e-06, 2, 3, 0.9995),
        ("alternating", 20, 1.433e-06, 2, 3, 0.9978),
        ("product_peak", 10, 0.0001774, 1, 1.611, 0.9983),
        ("product_peak", 14, 0.003028, 1, 1.147, 0.9987),
        ("product_peak", 20, 0.000539, 1, 1.41, 0.9964),
        ("gaussian", 8, 7.334e-06, 2, 3, 0.9983),
        ("gaussian", 10, 9.321e-06, 2, 3, 0.9986),
        ("gaussian", 14, 1.339e-05, 2, 3, 0.9972),
        ("cosine", 10, 1.164e-06, 2, 3, 0.9988),
        ("cosine", 20, 1.319e-06, 2, 3, 0.9974),
        ("alternating_squares", 10, 6.479e-05, 2, 2.557, 0.9996),
        ("alternating_squares", 14, 1.164e-05, 2, 3, 0.9993),
        ("corner_peak", 10, 1.556e-06, 2, 3, 0.9983),
        ("corner_peak", 20, 8.328e-06, 2, 2.431, 0.9998),
    )
}
