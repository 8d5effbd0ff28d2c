"""The numbers of the tour on lattices, from sums over the points themselves."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import brentq

import mdilr_explorer as mx
from tests.course.tours.claims import check_stop, stop

CLAIMS = {}
#: The heights of the tour's three cosines, by frequency.
COSINES = {(1, 1): Fraction(1), (3, 2): Fraction(1, 2), (2, 3): Fraction(1, 4)}


def points(n, a, shift=(0, 0)):
    return (np.outer(range(n), (1, a)) % n / n + shift) % 1


def wave(h, x):
    return np.cos(2 * np.pi * x @ h)


def error(n, a, shift=(0, 0)):
    return sum(float(height) * wave(h, points(n, a, shift)).mean() for h, height in COSINES.items())


def check_cosines(formula):
    for a in range(1, 13):
        assert mx.integrate(formula, mx.korobov(13, a, 2)).value == pytest.approx(1 + error(13, a))


def fraction(value):
    exact = Fraction(value).limit_denominator(1000)
    assert value == pytest.approx(exact)
    return exact


@stop("One step, repeated", CLAIMS)
def walk(view):
    n, a = view.n, view.a
    (j,) = np.flatnonzero(np.isclose(points(n, a)[:, 1], 1 / n))
    yield f"$n = {n}$ and $z = (1, {a})$"
    yield f"$1/{n}$?** Expect: {j}"
    yield rf"${j} \cdot {a} = {j * a} = {j * a // n} \cdot {n} + 1$"


@stop("The dual lattice", CLAIMS)
def dual(view):
    n, a = view.n, view.a
    means = [wave((first, 3), points(n, a)).mean() for first in range(n)]
    first = int(np.argmax(means))
    assert means == pytest.approx(np.eye(n)[first])
    yield f"$n = {n}$ and $z = (1, {a})$"
    yield f"Expect: {first}"
    yield "$(h_1, 3)$"
    yield rf"${first} + 3 \cdot {a} = {Fraction(first + 3 * a, n)} \cdot {n}$"


@stop("The aliasing formula", CLAIMS)
def aliasing(view):
    check_cosines(view.quality_formula)
    n, a, other = view.n, view.a, 8
    yield "frequencies ${}$, ${}$ and ${}$ and the heights ${}$, ${}$ and ${}$".format(
        *COSINES, *COSINES.values()
    )
    yield f"$n = {n}$ and $z = (1, {a})$ the error is ${fraction(error(n, a))}$"
    yield f"$z = (1, {other})$?"
    yield f"Expect: {fraction(error(n, other))}"
    yield "are {}, {} and {}".format(*(first + other * second for first, second in COSINES))


@stop("A figure of merit", CLAIMS)
def merit(view):
    def p2(a):
        x = points(view.n, a)
        return (1 + 2 * np.pi**2 * (x * x - x + 1 / 6)).prod(axis=1).mean() - 1

    merits = {a: p2(a) for a in range(1, view.n // 2 + 1)}
    assert merits[view.a] == pytest.approx(
        mx.p_alpha(mx.korobov(view.n, view.a, 2), weights=view.quality_weights)
    )
    (twin,) = (a for a in merits if a != view.a and math.isclose(merits[a], merits[view.a]))
    assert twin * view.a % view.n == 1
    yield f"$n = {view.n}$"
    yield f"$a = {view.a}$?"
    yield rf"Expect: {twin} Answer: ${twin} \cdot {view.a} \equiv 1$"
    yield f"$j = {twin}$ is $({twin}, 1)/n$, and the swapped lattice has $a = {twin}$"
    yield f"Fibonacci number $a = {min(merits, key=merits.get)}$"


@stop("Component by component", CLAIMS)
def search(view):
    def p2(z):
        return mx.p_alpha(mx.Lattice(n, z), weights=view.quality_weights)

    n, d, compared = view.n, view.d, 0
    z = mx.cbc(n, d, view.quality_weights).z
    for s in range(1, d):
        merits = [p2((*z[:s], c)) for c in range(1, n)]
        assert p2(z[: s + 1]) == pytest.approx(min(merits))
        assert merits == pytest.approx(merits[::-1])
        compared += len(merits)
    yield f"$n = {n}$ and $d = {d}$"
    yield f"Expect: {compared} Answer: {n - 1} for each of {d - 1} components"
    yield f"$10^{{{math.log10((n - 1) ** (d - 1)):.0f}}}$"


@stop("A shift turns each wave", CLAIMS)
def phase(view):
    check_cosines(view.quality_formula)
    (h,) = (h for h in COSINES if (h[0] + h[1] * view.a) % view.n == 0)
    shifts = np.linspace(0, 1, 50)
    errors = np.array([error(view.n, view.a, (shift, 0)) for shift in shifts])
    assert errors == pytest.approx(np.cos(2 * h[0] * np.pi * shifts) / 2)
    root = fraction(brentq(lambda shift: error(view.n, view.a, (shift, 0)), 0, shifts[np.argmax(errors < 0)]))
    yield f"$h = {h}$"
    yield f"Expect: {root}"
    yield rf"$\cos({2 * h[0]}\pi \Delta_1)/2$, which first vanishes at ${root}$"


@stop("Random shifts are unbiased", CLAIMS)
def spread(view):
    def errors(a):
        """At shifts that are dense enough to give the mean and the variance of these cosines exactly."""
        return np.array([error(view.n, a, np.divide(shift, 8)) for shift in np.ndindex(8, 8)])

    check_cosines(view.formula)
    assert errors(view.a).mean() == pytest.approx(0)
    assert errors(2) == pytest.approx(0)
    assert sum(height**2 / 2 for height in COSINES.values()) / view.n < errors(view.a).var()  # Monte Carlo's
    variance, q = fraction(errors(view.a).var()), 32
    standard_error = fraction(math.sqrt(variance / q))
    yield f"the coefficient ${fraction(math.sqrt(variance / 2))}$"
    yield f"$q = {q}$"
    yield f"Expect: {standard_error}"
    yield rf"= {variance}$, and $\sqrt{{{variance / q}}} = {standard_error}$"


@stop("The tent", CLAIMS)
def tent(view):
    assert view.formula == "x1"
    n = view.n
    # A row for each shift. The errors repeat after a shift of 1/n.
    x = np.arange(n) / n + (np.arange(2000)[:, None] + 0.5) / (2000 * n)
    folded = 1 - abs(2 * x - 1)
    plain, tented = (values.mean(axis=1).std() for values in (x, folded))
    assert (plain * n, tented * n**2) == pytest.approx([1 / math.sqrt(12)] * 2, rel=1e-5)
    yield r"1/(\sqrt{12}\, n)"
    yield r"1/(\sqrt{12}\, n^2)"
    for k in range(1, 6):
        size = abs((folded * np.exp(2j * np.pi * k * x)).mean())
        assert size == pytest.approx(k % 2 * 2 / (np.pi * k) ** 2, abs=1e-9)
    series = sum(k**-4.0 for k in range(-999, 1000, 2))
    yield rf"\frac{{1}}{{k^4}} = \frac{{\pi^4}}{{{np.pi**4 / series:.0f}}}"
    yield f"$n = {n}$"
    yield f"Expect: {plain / tented:.0f} ± 5"


@pytest.mark.parametrize("title", CLAIMS)
def test_a_stops_numbers(title):
    check_stop("2-lattices", title, CLAIMS[title])
