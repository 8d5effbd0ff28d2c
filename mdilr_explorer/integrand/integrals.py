"""The catalogue's integrals over the unit cube, by routes that share nothing with the engine."""

import threading
from collections.abc import Callable
from functools import lru_cache
from itertools import count

import mpmath
import numpy as np

from mdilr_explorer.core.reals import Real, as_real

# A context of our own: mpmath's precision is global, and other threads rely on it.
mp = mpmath.mp.clone()
mp.dps = 40
_lock = threading.Lock()
_EXPLICIT_AXES = 32
_TAIL_NODES = 14


@lru_cache(maxsize=4096)
def integral(name: str, d: int) -> Real:
    with _lock:
        return as_real(_INTEGRALS[name](d))


@lru_cache(maxsize=8)
def _tail_rule(d: int) -> list[tuple[Real, Real]]:
    """Nodes y and weights with Σ weight·h(y) = Σ h(1/i) over the late axes, for polynomials h."""
    start = _EXPLICIT_AXES + 1
    sums = [mp.mpf(d - _EXPLICIT_AXES), mp.harmonic(d) - mp.harmonic(_EXPLICIT_AXES)]
    sums += [mp.zeta(k, start) - mp.zeta(k, d + 1) for k in range(2, _TAIL_NODES)]
    nodes = [(1 + mp.cospi(mp.mpf(2 * k + 1) / (2 * _TAIL_NODES))) / 2 for k in range(_TAIL_NODES)]
    powers = mp.matrix([[node**k for node in nodes] for k in range(_TAIL_NODES)])
    weights = mp.lu_solve(powers, [total * start**k for k, total in enumerate(sums)])
    return [(node / start, weight) for node, weight in zip(nodes, weights, strict=True)]


def _product(factor: Callable[[Real], Real], d: int) -> Real:
    """Π factor(1/i) over i = 1…d at a cost that does not grow with d. The factor is analytic, and 1 at 0."""
    if d <= 4 * _EXPLICIT_AXES:
        return mp.fprod(factor(mp.one / i) for i in range(1, d + 1))
    tail = mp.fsum(weight * mp.log(factor(y)) for y, weight in _tail_rule(d))
    return _product(factor, _EXPLICIT_AXES) * mp.exp(tail)


def _mean_exp(rate: Real) -> Real:
    """The mean of exp(rate·x) over [0, 1]."""
    return mp.expm1(rate) / rate


def _peak(primitive: Callable[[Real], Real], rate: Real, centre: str = "0.4") -> Real:
    """The mean over [0, 1] of g(rate·|x − centre|), from the primitive of g that vanishes at 0."""
    return (primitive(rate * mp.mpf(centre)) + primitive(rate * (1 - mp.mpf(centre)))) / rate


def _bell(t: Real) -> Real:
    return mp.sqrt(mp.pi) / 2 * mp.erf(t)


def _mean_exp_square(rate: Real) -> Real:
    """The mean of exp(rate·x²) over [0, 1]."""
    return mp.hyp1f1(0.5, 1.5, rate)


def _genz_corner_peak(d: int) -> Real:
    """(1 + s)^−(d+1) = ∫ t^d e^(−t(1+s)) dt / d!, by the trapezoidal rule in log t."""
    step = 0.6 / mp.sqrt(d + 20)
    log_factorial = mp.loggamma(d + 1)

    def term(k: int) -> Real:
        t = (d + 1) * mp.exp(k * step)
        return mp.exp((d + 1) * mp.log(t) - t - log_factorial) * _product(
            lambda y: _mean_exp(-4 * t * y / d), d
        )

    total = term(0)
    for direction in (1, -1):
        for k in count(direction, direction):
            total += (last := term(k))
            if last < 1e-19 * total:
                break
    return total * step


def _genz_discontinuous(d: int) -> Real:
    cut = mp.fprod(mp.expm1(mp.one / 3) / mp.expm1(mp.one / i) for i in range(1, min(2, d) + 1))
    return cut * _product(_mean_exp, d)


@lru_cache(maxsize=1)
def _chains() -> list[Real]:
    """The integrals for d = 1, 2, …, by the operator u ↦ ∫ exp(xy) u(y) dy on Taylor coefficients."""
    order = range(24)
    inverses = [mp.one / (k + 1) for k in range(2 * len(order))]
    coefficients, values = [mp.one], []
    for _ in range(24):
        moments = [mp.fdot(coefficients, inverses[k : k + len(coefficients)]) for k in order]
        values.append(moments[0])
        coefficients = [moment / mp.factorial(k) for k, moment in enumerate(moments)]
    return values


def _chain(d: int) -> Real:
    # The operator's second eigenvalue is 0.08 of its first, so the ratio has settled by the table's end.
    values = _chains()
    return values[d - 1] if d <= len(values) else values[-1] * (values[-1] / values[-2]) ** (d - len(values))


def _unstructured(d: int) -> Real:
    """Sorted, the exponent is −Σ c_k·gap_k with c_k ∝ k(d − k), and the d + 1 gaps are Dirichlet.

    So its m-th moment is m!·d!/(d+m)! times the complete symmetric polynomial h_m(c). Centring c on its
    mean keeps the series short.
    """
    k = np.arange(d + 1.0)
    centred = (d * (d - 1) - 6 * k * (d - k)) * 4 / (6 * d**2.5)
    powers, power_sums, symmetric = centred.copy(), [], [mp.one]
    total = weight = mp.one
    for m in range(1, 40):
        power_sums.append(mp.mpf(float(powers.sum())) if m > 1 else mp.zero)
        powers *= centred
        symmetric.append(mp.fdot(power_sums, symmetric[::-1]) / m)
        weight *= mp.mpf(d) / (d + m)
        total += weight * symmetric[m]
    return total * mp.exp(-4 * (d - 1) / (6 * mp.sqrt(d)))


_INTEGRALS: dict[str, Callable[[int], Real]] = {
    "exp_product": lambda d: mp.one,
    "exp_sum": lambda d: mp.one,
    "sin_squares": lambda d: mp.im(_mean_exp_square(mp.j) ** d),
    "gaussian": lambda d: _mean_exp_square(-0.5) ** d / mp.sqrt(2 * mp.pi),
    "alternating": lambda d: _mean_exp(1) ** ((d + 1) // 2) * _mean_exp(-1) ** (d // 2),
    "product_peak": lambda d: (_peak(mp.atan, 1 / mp.mpf("0.9"), "0.6") / mp.mpf("0.81")) ** d,
    "cosine": lambda d: mp.cos(d) * mp.sin(1) ** d,
    "alternating_squares": lambda d: _mean_exp_square(1) ** ((d + 1) // 2) * _mean_exp_square(-1) ** (d // 2),
    "corner_peak": lambda d: 1 / mp.factorial(d + 1),
    "genz_oscillatory": lambda d: mp.cos(1) * _product(lambda y: mp.sinc(2 * y), d),
    "genz_product_peak": lambda d: _product(lambda y: _peak(mp.atan, 5 * y), d),
    "genz_corner_peak": _genz_corner_peak,
    "genz_gaussian": lambda d: _product(lambda y: _peak(_bell, 3 * y), d),
    "genz_continuous": lambda d: _product(lambda y: _peak(lambda t: -mp.expm1(-t), 4 * y), d),
    "genz_discontinuous": _genz_discontinuous,
    "sobol_g": lambda d: mp.one,
    "keister": lambda d: mp.pi ** (mp.mpf(d) / 2) * mp.hyp1f1(mp.mpf(d) / 2, 0.5, -0.25),
    "chain": _chain,
    "periodic": lambda d: mp.one,
    "unstructured": _unstructured,
}
