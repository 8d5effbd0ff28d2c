"""The numbers of the tour on grids, from exact arithmetic and brute force where that is possible."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import mdilr_explorer as mx
from tests.course.tours.claims import check_stop, stop

CLAIMS = {}


def centres(count):
    return [Fraction(2 * s + 1, 2 * count) for s in range(count)]


def mean(values):
    values = list(values)
    return sum(values) / len(values)


@stop("A lattice stands on lines", CLAIMS)
def lines(view):
    n, a, j = view.n, view.a, 50
    line = (Fraction(j, n) - Fraction(j * a % n, n) / a) * a
    yield f"$n = {n}$ and $a = {a}$"
    yield f"$j = {j}$ land?** Expect: {line}"
    yield rf"${j} \cdot {a}/{n} = {j * a / n:.2f}$, so $m = {line}$"


@stop("Counting the ghosts", CLAIMS)
def ghosts(view):
    def ghost_count(n):
        return mx.korobov(n, view.a, view.d).grid().ghost_count

    full, lines = next(n for n in itertools.count(view.n) if ghost_count(n) == 0), view.a ** (view.d - 1)
    yield f"$n = {view.n}$, $a = {view.a}$ and $d = {view.d}$] it is $n^* = {ghost_count(view.n)}$"
    yield f"Expect: {full}"
    yield rf"= {lines}$ divides $n$"
    yield rf"the next multiple is ${full} = {Fraction(full, lines)} \cdot {lines}$"


@stop("Cell centres are the midpoint rule", CLAIMS)
def midpoints(view):
    for count in range(1, 6):
        assert mean(x**2 for x in centres(count)) == Fraction(1, 3) - Fraction(1, 12 * count**2)
    yield r"\frac{1}{3} - \frac{1}{12 N^2}"
    finer = 2 * view.a
    rule = mx.integrate(view.formula, mx.korobov(finer**2, finer, 2), rule="improved").value
    error = 1 - rule * 3 / 2
    assert error == pytest.approx(1 / (4 * finer**2))
    yield f"$N = {view.a}$]"
    yield f"$N = {finer}$?** Expect: {error:.6f} Answer: The relative error is $1/(4N^2)$"


@stop("One axis at a time", CLAIMS)
def two_steps(view):
    nodes = centres(view.a)
    value, squares = mean(x * x * y + y for x in nodes for y in nodes), mean(x * x for x in nodes)
    yield f"nodes ${nodes[0]}$ and ${nodes[1]}$"
    yield f"$f = x_1^2 x_2 + x_2$?** Expect: {value}"
    yield f"mean ${mean(nodes)}$, and their squares ${squares}$. So [$g_1 = ({squares + 1})"
    yield f"$g_0 = {value}$"


@stop("The fewest iterations", CLAIMS)
def iterations(view):
    shapes = {a: mx.korobov(view.n, a, view.d).grid().shape for a in range(1, 40)}
    best = min(shapes, key=lambda a: sum(shapes[a]))
    assert sum(shapes[best]) == pytest.approx(view.d * view.n ** (1 / view.d))
    yield f"$n = {view.n}$ and $d = {view.d}$"
    yield "$a = 5$ take?"
    yield f"Expect: {sum(shapes[5])} Answer: ${' + '.join(map(str, shapes[5]))} = {sum(shapes[5])}$"
    yield f"The bound of ${sum(shapes[best])}$ is met at $a = {best}$"


@stop("What crosses a cut", CLAIMS)
def partial_sums(view):
    count, k, sums = view.steps_nodes, 50, {0}
    for _ in range(k):
        sums = {total + 2 * s + 1 for total in sums for s in range(count)}
    digit, power = f"{count**k:.0e}".split("e+")
    yield f"$N = {count}$"
    yield f"$k = {k}$?** Expect: {len(sums)}"
    yield rf"${k} \cdot {count - 1} + 1 = {len(sums)}$"
    yield rf"${digit} \cdot 10^{{{power}}}$"


@stop("Where it fails", CLAIMS)
def ranks(view):
    count, d = view.steps_nodes, view.steps_d
    assert view.steps_formula == "cos(sum(sum((i+j)^2*x[i]*x[j],j=1..i)))"
    x = np.meshgrid(*[np.array(centres(count), float)] * d, indexing="ij")
    values = np.cos(sum((i + j + 2) ** 2 * x[i] * x[j] for i in range(d) for j in range(i + 1)))
    rank = np.linalg.matrix_rank(values.reshape(count ** (d // 2), -1))
    assert rank == max(min(count**k, count ** (d - k)) for k in range(d))
    yield f"$N = {count}$ and $d = {d}$"
    yield f"With $d = {d}$ this $f$ reaches its bound of ${rank}$"
    bound = max(min(count**k, count ** (10 - k)) for k in range(10))
    yield f"$d = 10$?** Expect: {bound}"
    yield f"${count}^{round(math.log(bound, count))} = {bound}$"


@stop("Every axis adds its error", CLAIMS)
def growth(view):
    def on_an_axis(count):
        integral = math.sqrt(math.pi / 2) * math.erf(math.sqrt(0.5))
        return mean(math.exp(-x * x / 2) for x in centres(count)) / integral - 1

    d, error = view.error_max_d, on_an_axis(view.a)
    coarse, fine = (100 * ((1 + on_an_axis(count)) ** d - 1) for count in (view.a, 2 * view.a))
    yield f"$N = a = {view.a}$"
    yield f"= {error:.5f}$, which becomes {coarse:.0f} % at $d = {d}$"
    yield f"$N = {2 * view.a}$"
    yield f"Expect: {fine:.0f} ± 1"
    yield rf"\varepsilon/4}} - 1$ is {100 * math.expm1(d * error / 4):.0f} %"


@stop("Reading the paper's table", CLAIMS)
def table(view):
    def error(n, rule):
        return f"{mx.integrate(view.formula, mx.korobov(n, view.a, 2), rule=rule).relative_error:.4g}"

    row = next(row for row in mx.reproduce(1, max_points=1000) if row.curve == "MDI-LR")
    assert error(100, "improved") == f"{row.paper_error:.4g}"
    yield f"$n = {row.stated_n}$ and $a = {row.stated_a}$"
    yield f"their first table prints the relative error {row.paper_error}"
    yield f"with $n = {view.n}$"
    yield "[x] Cell centres with $n = 100$"
    yield f"The other two give {error(view.n, 'completed')} and {error(view.n, 'improved')}"


@pytest.mark.parametrize("title", CLAIMS)
def test_a_stops_numbers(title):
    check_stop("4-grids", title, CLAIMS[title])
