"""Generated formulas of every family, and brute-force sums to hold them against."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st

from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand

POSITIVE = ["(1+{x})", "exp(-{x}^2)", "(0.5+{x}/{i})", "1/(0.8+({x}-0.6)^2)", "(2+sin(3*{x}))", "sqrt(2+{x})"]
SIGNED = ["{x}", "{x}^2", "(-1)^{i}*{x}", "({x}-0.3)/sqrt({i})", "cos({i}*{x})", "2*{x}"]
ROUGH = ["abs({x}-0.4)", "({x}<0.5)", "max({x}, 0.3)"]
PAIRS = ["x[i]*x[i+1]", "sin(x[i]-2*x[i+1])", "1/(2+x[i]+x[i+1])"]
SMOOTH_OUTER = ["exp({s}/2)", "cos(1+{s})", "sin({s})^2", "2^{s}", "{s}^2", "(1+{s})^3", "1/(9+{s}^2)",
                "log(20+{s})", "atan({s}/4)", "cosh({s}/3)", "(15+{s})^-2.5", "{s}"]  # fmt: skip
ROUGH_OUTER = ["abs({s}-1)", "({s}<1.5)", "max({s}, 1)"]


@st.composite
def aggregates(draw, d, rough):
    operator = draw(st.sampled_from(["sum", "sum", "sum", "prod", "pairs"] + ["max", "min"] * rough))
    if operator == "pairs":
        return f"sum({draw(st.sampled_from(PAIRS))}, i=1..d-1)"
    body = draw(st.sampled_from(SIGNED + ROUGH * rough + POSITIVE[1:3] * (operator == "prod")))
    if draw(st.integers(0, 3)):
        return f"{operator}({body.format(x='x[i]', i='i')})"
    members = [body.format(x=f"x{i}", i=i) for i in range(1, d + 1)]
    if operator in ("max", "min"):
        return f"{operator}({', '.join(members)})"
    return "(" + ("+" if operator == "sum" else "*").join(members) + ")"


@st.composite
def blocks(draw, d, rough):
    kind = draw(st.sampled_from(["outer", "outer", "outer", "product", "single", "chain", "nested"]))
    if kind == "outer":
        return draw(st.sampled_from(SMOOTH_OUTER + ROUGH_OUTER * rough)).format(s=draw(aggregates(d, rough)))
    if kind == "chain":
        return f"prod(2+{draw(st.sampled_from(PAIRS))}, i=1..d-1)"
    body = draw(st.sampled_from(POSITIVE + SIGNED + ROUGH * rough))
    if kind == "single":
        axis = draw(st.integers(1, d))
        return body.format(x=f"x{axis}", i=axis)
    if kind == "nested":
        return f"sum((-1)^i*prod({body.format(x='x[j]', i='j')}, j=1..i))"
    return f"prod({body.format(x='x[i]', i='i')})"


@st.composite
def formulas(draw, d, rough=True):
    """Sums of products of blocks."""
    terms = draw(st.lists(st.lists(blocks(d, rough), min_size=1, max_size=2), min_size=1, max_size=2))
    return " + ".join("*".join(f"({block})" for block in term) for term in terms)


def mean_and_size(formula, points, weights=None):
    values = evaluate(as_integrand(formula, points.shape[1]), points)
    weights = np.full(len(values), 1 / len(values)) if weights is None else weights
    return math.fsum(values * weights), math.fsum(np.abs(values) * weights)


def cell_centres(shape):
    return np.array(list(itertools.product(*((np.arange(n) + 0.5) / n for n in shape))))


def lattice_nodes(n, a, d, ghosts=False):
    """The nodes (m, s) of the method's definition, in exact integers."""
    z, last = [a**i for i in range(d)], a ** (d - 1)
    nodes = []
    for m, s in itertools.product(range(last), range(-(-n // last))):
        j = -(-n * m // last) + s
        numerators = [j * z_i - n * (m * z_i // last) for z_i in z]
        if ghosts or numerators[-1] < n:
            nodes.append([top / n for top in numerators])
    return np.array(nodes)


def gauss_mean(formula, d, order):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    points = np.array(list(itertools.product((nodes + 1) / 2, repeat=d)))
    return mean_and_size(formula, points, np.prod(list(itertools.product(weights / 2, repeat=d)), axis=1))
