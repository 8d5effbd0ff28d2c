"""The numbers of the tour on random and quasi-random points, from exact integrals and by counting."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy

import mdilr_explorer as mx
from mdilr_explorer.studies.discrepancy import samples
from tests.course.tours.claims import check_stop, stop

CLAIMS = {}
X1, X2 = sympy.symbols("x1 x2", nonnegative=True)


def integral(f):
    return sympy.integrate(f, (X1, 0, 1), (X2, 0, 1))


def moments(view):
    """The mean and the variance of the view's integrand."""
    assert (view.formula, view.d) == ("x1*x2", 2)
    return integral(X1 * X2), integral((X1 * X2) ** 2) - integral(X1 * X2) ** 2


def points(name, n):
    return samples(int(n), 0)[name].points


def count(points, x, y):
    return int((points < (x, y)).all(axis=1).sum())


def discrepancy(points):
    """By trying every box whose edges pass just short of a point, or just beyond it."""
    xs, ys = (np.unique([*(column - 1e-12), *(column + 1e-12), 1]) for column in points.T)
    counts = (points[:, 0] < xs[:, None]).astype(float) @ (points[:, 1] < ys[:, None]).T
    return abs(counts / len(points) - np.outer(xs, ys)).max()


def errors(view, curve):
    """The sizes on show, and their root-mean-square relative errors."""
    sizes = [2**m for m in range(4, view.error_max_n.bit_length(), 2)]
    rows = mx.sweep(view.formula, n=sizes, d=view.d, curves=curve, repeats=view.error_repeats, budget=60)
    return np.array(sizes), np.array([float(row.relative_error) for row in rows])


@stop("An integral is a mean", CLAIMS)
def variance(view):
    mean, variance = moments(view)
    yield f"$I = {mean}$"
    yield f"Expect: {variance}"
    yield f"is ${variance + mean**2}$, and ${variance + mean**2} - {mean**2} = {variance}$"


@stop("The square-root law", CLAIMS)
def square_root(view):
    mean, variance = moments(view)
    ratio = variance / mean**2
    sizes, measured = errors(view, "Monte Carlo")
    assert measured == pytest.approx(np.sqrt(float(ratio) / sizes), rel=0.3)
    needed = math.ceil(ratio * 100**2)
    assert needed < view.error_max_n
    yield f"I^2 = {ratio}$"
    yield f"Expect: {needed} ± 5% Answer: $n = ({ratio})/0.01^2$, or about {needed}"
    yield f"takes {10**2} times"


@stop("A box's fair share", CLAIMS)
def gap(view):
    n, side = int(view.discrepancy_points), view.discrepancy_y
    grid = points("grid", n)
    inside = count(grid, side, side)
    yield f"have {n} points each"
    yield "${}$, ${}$, ${}$ and ${}$".format(*map(Fraction, np.unique(grid)))
    yield f"$x = y = {side}$"
    yield f"Expect: {100 * (inside / n - side**2):.0f}"
    yield f"holds {inside} points, and ${inside}/{n} - {side**2:.2f} = {inside / n - side**2:.2f}$"


@stop("The worst box", CLAIMS)
def worst_box(view):
    n = 256
    side, worst = 1 - Fraction(1, 2 * math.isqrt(n)), discrepancy(points("grid", n))
    assert worst == pytest.approx(1 - side**2)
    yield f"with {n} points?"
    yield f"Expect: {100 * worst:.2f} ± 0.1 Answer: $1 - ({side})^2 = {worst:.4f}$"
    yield f"has {discrepancy(points('lattice', n)):.4f}"


@stop("The Koksma–Hlawka inequality", CLAIMS)
def bound(view):
    f, lattice = X1 * X2, points("lattice", 64)
    parts = [integral(abs(g)) for g in (f.diff(X1).subs(X2, 1), f.diff(X2).subs(X1, 1), f.diff(X1, X2))]
    assert parts == [1, 1, 1]
    variation, worst = int(sum(parts)), discrepancy(lattice)
    yield f"choose {len(lattice)} points"
    yield f"Expect: {variation * worst:.3f} ± 0.003"
    yield rf"${variation} \cdot {worst:.4f} = {variation * worst:.3f}$"
    yield f"only {abs(lattice.prod(axis=1).mean() - float(integral(f))):.4f}"


@stop("Points that are built to be fair", CLAIMS)
def net(view):
    n, x, y = int(view.discrepancy_points), 0.75, view.discrepancy_y
    sobol, side = points("sobol", n), math.isqrt(n)
    for k in range(n.bit_length()):
        assert len(np.unique(np.floor(sobol * (2**k, n // 2**k)), axis=0)) == n
    assert count(sobol, x, y) == x * y * n
    yield f"these {n} Sobol' points"
    yield rf"$[0, {x}) \times [0, {y})$"
    yield f"Expect: {count(sobol, x, y)}"
    yield rf"made of {x * side * y * side:.0f} small ones, each of $1/{side} \times 1/{side}$"
    yield f"The random points put {count(points('random', n), x, y)} there"


@stop("Faster than the square root", CLAIMS)
def rate(view):
    slope = np.polyfit(*np.log(errors(view, "Sobol")), 1)[0]
    yield f"[x] $p = {Fraction(round(-2 * slope), 2)}$"


@stop("Why not a grid?", CLAIMS)
def many_axes(view):
    n, d = view.integrate_points, 10
    side = round(n ** (1 / d))
    assert side**d == n
    grid = mx.integrate(view.formula, mx.korobov(n, side, d), rule="improved").value
    mean, variance = d * integral(X1**2), d * (integral(X1**4) - integral(X1**2) ** 2)
    error = 1 - grid / float(mean)
    assert error == pytest.approx(1 / (4 * side**2))
    yield r"\frac{1}{4 N^2} = \frac{1}{4}"
    yield f"With {n} points"
    yield f"$d = {d}$?"
    yield f"Expect: {100 * error:.2f}"
    yield f"$N = {side}$, so it is $1/{1 / error:.0f}$, or {100 * error:.2f} %"
    yield f"miss by {100 * math.sqrt(variance / n) / float(mean):.1f} %"


@pytest.mark.parametrize("title", CLAIMS)
def test_a_stops_numbers(title):
    check_stop("1-points", title, CLAIMS[title])
