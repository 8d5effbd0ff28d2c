"""Random narrow arcs, steps, peaks and tails, in several spellings, with their integrals from Arb.

Every number in a formula is a short decimal, which Arb reads exactly.
"""

import random
from decimal import Decimal
from typing import NamedTuple

import flint
from flint import arb

# The place of the variable in a formula.
X = "§"


class Case(NamedTuple):
    formula: str
    bounds: tuple[float, float]
    integral: arb


class Place(NamedTuple):
    """A feature of width w at c, in a box whose ends are a and b widths away from it, with a < 0 < b."""

    c: str
    w: str
    bounds: tuple[float, float]
    a: arb
    b: arb


def number(value, digits=4):
    return f"{value:.{digits - 1}e}"


def place(rng):
    """One box in seven is huge, up to 1e200. Widths go down to 1e-9 of the distance from the origin."""
    scale = 10 ** rng.uniform(-2, 4)
    low, high = rng.choice(
        [(0.0, 1.0), (0.0, scale), (-scale, rng.uniform(0.1, 2) * scale), (scale, 3 * scale)]
    )
    c, w = (
        number(low + rng.uniform(0.03, 0.97) * (high - low), 6),
        number((high - low) * 10 ** rng.uniform(-9, -2)),
    )
    if rng.random() < 1 / 7:
        low, high = low - 10 ** rng.uniform(1, 200), high + 10 ** rng.uniform(1, 200)
    return Place(f"({c})", w, (low, high), *((arb(end) - arb(c)) / arb(w) for end in (low, high)))


def square(rng, p):
    """A spelling of ((x − c)/w)²."""
    c, w = p.c, p.w
    expanded = f"({X}^2 - 2*{c}*{X} + {c}^2)/{w}^2"
    spellings = [f"(({X} - {c})/{w})^2", f"({X} - {c})*({X} - {c})/{w}^2", f"({X}/{w} - {c}/{w})^2"]
    # Multiplied out, the square keeps no digits in floats once w is below 1e-8 of c.
    wide = Decimal(w) > abs(Decimal(c[1:-1])) / 10**6
    return "(" + rng.choice([*spellings, f"abs(({c} - {X})/{w})^2", *[expanded] * wide]) + ")"


def arc(rng):
    p = place(rng)
    c, w, s = p.c, p.w, square(rng, p)
    formula, area = rng.choice(
        [
            (f"({s} < 1)", 2),
            (f"(abs({X} - {c}) <= {w})", 2),
            (f"(({X} - {c})*({X} - {c} - {w}) < 0)", 1),
            (f"({X} > {c})*({X} < {c} + {w})", 1),
            (f"(1 - sign({s} - 1))", 4),
            (f"floor(1.5*exp(-{s}))", 2 * arb("1.5").log().sqrt()),
            (f"(1/(1 + {s}) > 0.5)", 2),
            (f"max(1 - {s}, 0)", arb(4) / 3),
            (f"(1 - min(abs({X} - {c})/{w}, 1))", 1),
            (f"sqrt(max(0, 1 - {s}))", arb.pi() / 2),
        ]
    )
    return Case(formula, p.bounds, area * arb(w))


def softplus(u):
    return u + (-u).exp().log1p() if u > 0 else u.exp().log1p()


def step(rng):
    p = place(rng)
    u = rng.choice([f"(({X} - {p.c})/{p.w})", f"({X}/{p.w} - {p.c}/{p.w})"])
    root = arb.pi().sqrt()
    formula, antiderivative = rng.choice(
        [
            (f"1/(1 + exp(-{u}))", softplus),
            (f"exp({u})/(1 + exp({u}))", softplus),
            (f"(1 + tanh({u}/2))/2", softplus),
            (f"erfc(-{u})", lambda t: t * (-t).erfc() + (-t * t).exp() / root),
            (f"2*normcdf(sqrt(2)*{u})", lambda t: t * (-t).erfc() + (-t * t).exp() / root),
            (f"(2 + atan({u}))", lambda t: 2 * t + t * t.atan() - (t * t).log1p() / 2),
            (f"(1 + {u}/sqrt(1 + {u}^2))", lambda t: t + (1 + t * t).sqrt()),
            (f"min(max({u}, 0), 1)", lambda t: t - 0.5 if t > 0 else arb(0)),
        ]
    )
    return Case(f"({formula})", p.bounds, (antiderivative(p.b) - antiderivative(p.a)) * arb(p.w))


def peak(rng):
    p = place(rng)
    u, s = f"(({X} - {p.c})/{p.w})", square(rng, p)
    formula, antiderivative = rng.choice(
        [
            (f"exp(-{s})", lambda t: t.erf() * arb.pi().sqrt() / 2),
            (f"2^(-{s})", lambda t: (t * arb(2).log().sqrt()).erf() * (arb.pi() / arb(2).log()).sqrt() / 2),
            (f"1/exp({s})", lambda t: t.erf() * arb.pi().sqrt() / 2),
            (f"1/(1 + {s})", lambda t: t.atan()),
            (f"(1 + {s})^-1.5", lambda t: t / (1 + t * t).sqrt()),
            (f"1/cosh({u})^2", lambda t: t.tanh()),
            (f"(1 - tanh({u})^2)", lambda t: t.tanh()),
            (f"exp(-abs{u})", lambda t: t.sgn() * (1 - (-abs(t)).exp())),
        ]
    )
    return Case(f"({formula})", p.bounds, (antiderivative(p.b) - antiderivative(p.a)) * arb(p.w))


def tail(rng):
    t = number(rng.uniform(1, 25))
    beyond, pi = (arb(t) / arb(2).sqrt()).erfc() / 2, arb.pi()
    far = float(t) + 10 ** rng.uniform(1.7, 200)
    return rng.choice(
        [
            Case(f"(norminv({X}) > {t})", (0, 1), beyond),
            Case(f"(-{t} >= norminv({X}))", (0, 1), beyond),
            Case(
                f"max(norminv({X}) - {t}, 0)",
                (0, 1),
                (-(arb(t) ** 2) / 2).exp() / (2 * pi).sqrt() - arb(t) * beyond,
            ),
            Case(f"(-log(1 - {X}) > 3*{t})", (0, 1), (-3 * arb(t)).exp()),
            Case(f"(exp(-{X}^2/2)*({X} > {t}))", (-far, far), beyond * (2 * pi).sqrt()),
            Case(
                f"(1 - erf({X} + {t}))", (0, 30), (-(arb(t) ** 2)).exp() / pi.sqrt() - arb(t) * arb(t).erfc()
            ),
            Case(f"(({X} > {t})/(1 + {X}^2))", (0, far), arb(far).atan() - arb(t).atan()),
        ]
    )


def periodic(rng):
    """Many features, over whole periods."""
    k, shift, sharp = rng.randint(1, 60), number(rng.random()), number(10 ** rng.uniform(1, 6))
    wave = rng.choice([f"cos(2*pi*({k}*{X} - {shift}))", f"sin({2 * k}*pi*{X} + {shift})"])
    if rng.random() < 0.5:
        return Case(f"({wave} > 1 - 1/{sharp})", (0, 1), (1 - 1 / arb(sharp)).acos() / arb.pi())
    return Case(f"exp({sharp}*({wave} - 1))", (0, 1), arb(sharp).bessel_i(0, scaled=True))


KINDS = (arc, step, peak, arc, step, peak, tail, periodic)


def problem(seed):
    """(formula, d, bounds, integral). Half the features stand on a background, and a third are factors."""
    rng = random.Random(seed)
    with flint.ctx.workprec(900):
        formula, bounds, integral = KINDS[seed % len(KINDS)](rng)
        width = arb(bounds[1]) - arb(bounds[0])
        if rng.random() < 0.5 and (level := float(integral / width) * 10 ** rng.uniform(-1, 6)) > 1e-290:
            formula, integral = f"({number(level)} + {formula})", integral + arb(number(level)) * width
        if rng.random() < 2 / 3:
            return formula.replace(X, "x"), 1, bounds, integral
        d = rng.choice([2, 5, 30, 200])
        formula, integral = rng.choice(
            [
                (f"prod({formula.replace(X, 'x[i]')})", integral**d),
                (f"sum({formula.replace(X, 'x[i]')})", d * integral * width ** (d - 1)),
                (f"{formula.replace(X, 'x1')}*{formula.replace(X, 'x[d]')}", integral**2 * width ** (d - 2)),
            ]
        )
        return formula, d, bounds, integral
