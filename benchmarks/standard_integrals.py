"""Test integrals in the manner of public collections, each as a formula and as a NumPy function.

The families come from the sources that the comments name. Some dimensions and parameters do not. Each
reference is a closed form, a series, a reduction to one dimension, or a tensor Gauss rule at two orders, and
none was computed by this package. The functions are model-written.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import inf, pi
from scipy.special import ndtri


class StandardIntegral(NamedTuple):
    name: str
    d: int
    reference: float
    formula: str
    function: Callable[[Any], Any]
    bounds: Any = (0, 1)


def _length(x: Any) -> Any:
    return np.linalg.norm(x, axis=1)


def _distance(x: Any) -> Any:
    half = x.shape[1] // 2
    return _length(x[:, :half] - x[:, half:])


def _wing_weight(x: Any) -> Any:
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = x.T
    cosine = np.cos(sweep * pi / 180)
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    return (
        0.036 * area**0.758 * fuel**0.0035 * pressure**0.006 * shape * (load * gross) ** 0.49 + area * paint
    )


def _borehole(x: Any) -> Any:
    rw, r, tu, hu, tl, hl, length, kw = x.T
    log = np.log(r / rw)
    return 2 * pi * tu * (hu - hl) / (log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl))


def _polynomial_and_step(x: Any) -> Any:
    a, b, c, d = x.T
    return a**2 + b * c - d**3 + np.sin(a) + (a - 0.2 * d - 0.5 - 0.25 * b > 0)


def _prices(x: Any) -> Any:
    d = x.shape[1]
    return 30 * np.exp(-0.125 * np.arange(1, d + 1) / d + 0.5 * np.cumsum(ndtri(x), axis=1) / np.sqrt(d))


def _ising_c(x: Any) -> Any:
    return 1 / ((1 + np.cumprod(x, axis=1).sum(axis=1)) * (1 + np.cumprod(x[:, ::-1], axis=1).sum(axis=1)))


def _ising_e(x: Any) -> Any:
    total = 1.0
    for i in range(x.shape[1]):
        u = np.cumprod(x[:, i:], axis=1)
        total = total * np.prod(((1 - u) / (1 + u)) ** 2, axis=1)
    return total


def _mortgage(x: Any) -> Any:
    rate = 0.007 * np.exp(np.cumsum(0.02 * ndtri(x) - 0.0002, axis=1))
    prepaid = 0.01 - 0.005 * np.arctan(10 * rate + 0.5)
    annuity = (1 - 1.007 ** -np.arange(x.shape[1], 0, -1.0)) / (1 - 1 / 1.007)
    kept = (1 - prepaid) / (1 + rate)
    return np.sum(np.cumprod(kept, axis=1) / kept * (1 - prepaid + prepaid * annuity), axis=1) / 1.007


_ISING_C = "1/((1+sum(prod(x[j], j=1..i)))*(1+sum(prod(x[j], j=i..d))))"
_ISING_E = "prod(((1-prod(x[k], k=i..j))/(1+prod(x[k], k=i..j)))^2, i=1..d, j=i..d)"
_RATE = "(0.007*exp(sum(0.02*norminv(x[k])-0.0002, k=1..{0})))"
_PREPAID = f"(0.01+(-0.005)*atan(10*{_RATE}+0.5))"
_MORTGAGE = (
    f"sum(prod((1-{_PREPAID.format('j')})/(1+{_RATE.format('j')}), j=1..i-1)"
    f"*(1-{_PREPAID.format('i')}+{_PREPAID.format('i')}*(1-1.007^(-(d-i+1)))/(1-1/1.007)), i=1..d)/1.007"
)

# fmt: off
_ROWS: list[tuple[Any, ...]] = [
    # UQTestFuns 0.7.0
    ("BratleyA", 10, 1.0, "prod(abs(4*x[i]-2))", lambda x: np.prod(np.abs(4 * x - 2), axis=1)),
    ("BratleyC", 8, 0.0,
     "(2*(2*x1-1)^2-1)*(4*(2*x2-1)^3-3*(2*x2-1))*(8*(2*x3-1)^4-8*(2*x3-1)^2+1)*(2*x4-1)*(2*(2*x5-1)^2-1)"
     "*(4*(2*x6-1)^3-3*(2*x6-1))*(8*(2*x7-1)^4-8*(2*x7-1)^2+1)*(2*x8-1)",
     lambda x: np.prod(np.cos((np.arange(1, 9) % 4 + 1) * np.arccos(2 * x - 1)), axis=1)),
    ("GenzContinuous", 6, 0.0024500489042725187, "exp(-sum(5*abs(x[i]-0.5)))",
     lambda x: np.exp(-np.sum(5 * np.abs(x - 0.5), axis=1))),
    ("GenzDiscontinuous", 6, 125.14456924176754, "prod((x[i]<=0.5))*exp(sum(5*x[i]))",
     lambda x: np.where(np.all(x <= 0.5, axis=1), np.exp(5 * x.sum(axis=1)), 0.0)),
    ("GenzOscillatory", 6, 0.00014297457370610582, "cos(2*pi*0.5+sum(5*x[i]))",
     lambda x: np.cos(pi + x @ np.full(6, 5.0))),
    ("SobolG", 20, 1.0, "prod((abs(4*x[i]-2)+(i-1)/2)/(1+(i-1)/2))",
     lambda x: np.prod((np.abs(4 * x - 2) + np.arange(20) / 2) / (1 + np.arange(20) / 2), axis=1)),
    ("Ishigami", 3, 868.175747048395, "sin(x1)+7*sin(x2)^2+0.1*x3^4*sin(x1)",
     lambda x: np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2, (-pi, pi)),
    ("WingWeight", 10, 19155584123.049034,
     "0.036*x1^0.758*x2^0.0035*(x3/cos(x4*pi/180)^2)^0.6*x5^0.006*x6^0.04*(100*x7/cos(x4*pi/180))^(-0.3)"
     "*(x8*x9)^0.49+x1*x10", _wing_weight, [(150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1),
     (0.08, 0.18), (2.5, 6), (1700, 2500), (0.025, 0.08)]),
    ("Borehole uniform", 8, 1.901547050164454e+22,
     "2*pi*x3*(x4-x6)/(log(x2/x1)*(1+2*x7*x3/(log(x2/x1)*x1^2*x8)+x3/x5))", _borehole, [(0.05, 0.15),
     (100, 50000), (63070, 115600), (990, 1110), (63.1, 116), (700, 820), (1120, 1680), (9855, 12045)]),
    # SciPy 1.17 tests (cubature, quad, nquad, qmc_quad)
    ("cub f1 d3", 3, -0.5944216511641891, "cos(2*pi*0.5+x1+x2+x3)", lambda x: np.cos(pi + x.sum(axis=1)),
     (0, 5)),
    ("cub f3 d2", 2, 875.0823749460455, "exp(5*x1+5*x2)", lambda x: np.exp(5 * x.sum(axis=1)), [(0, 1),
     (-1, 1)]),
    ("cub f5 d2", 2, 3.820488636693504e-82, "exp(-4*(x1-4)^2-9*(x2-5)^2)",
     lambda x: np.exp(-np.sum(np.array([4, 9]) * (x - np.array([4, 5])) ** 2, axis=1)), (-1, 1)),
    ("cub reversed limits", 1, -4.0, "-x^3", lambda x: -x[:, 0] ** 3, (0, 2)),
    ("cub gaussian mixed d4", 4, 3.707993554987306e-07,
     "exp(-(51.18*x1)^2-(95.05*x2)^2-(14.42*x3)^2-(94.86*x4)^2)",
     lambda x: np.exp(-np.sum((np.array([51.18, 95.05, 14.42, 94.86]) * x) ** 2, axis=1)), [(0, inf),
     (0, inf), (-inf, inf), (-inf, inf)]),
    ("cub modified gaussian", 4, 0.928054666138618, "x1^2*sqrt(x2)*exp(-x2-x3^2-x4^2)",
     lambda x: x[:, 0] ** 2 * np.sqrt(x[:, 1]) * np.exp(-x[:, 1] - x[:, 2] ** 2 - x[:, 3] ** 2), [(0, 1),
     (0, inf), (-inf, inf), (-inf, inf)]),
    ("quad Euler gamma", 1, 0.5772156649015329, "-exp(-x1)*log(x1)",
     lambda x: -np.exp(-x[:, 0]) * np.log(x[:, 0]), [(0, inf)]),
    ("quad Bessel", 1, 0.30614353532540295, "cos(2*x-1.8*sin(x))/pi",
     lambda x: np.cos(2 * x[:, 0] - 1.8 * np.sin(x[:, 0])) / pi, (0, pi)),
    ("quad alg weight", 1, 3.4439777900457162, "1/(1+x+2^(-1.5))/sqrt(1-x^2)",
     lambda x: 1 / (1 + x[:, 0] + 2**-1.5) / np.sqrt(1 - x[:, 0] ** 2), (-1, 1)),
    ("nquad fixed limits", 4, 1.5267454070738633, "x1^2+x2*x3-x4^3+sin(x1)+(x1-0.2*x4-0.5-0.25*x2>0)",
     _polynomial_and_step, [(0, 1), (-1, 1), (0.13, 0.8), (-0.15, 1)]),
    ("dblquad x..2x", 2, 5.833333333333333, "(x+y)*(x<y)*(y<2*x)",
     lambda x: x.sum(axis=1) * ((x[:, 0] < x[:, 1]) & (x[:, 1] < 2 * x[:, 0])), [(1, 2), (1, 4)]),
    ("qmc_quad normal", 2, 0.11651623566859806, "exp(-0.5*sum(x[i]^2))/(2*pi)",
     lambda x: np.exp(-0.5 * np.sum(x**2, axis=1)) / (2 * pi)),
    # Burkardt TEST_NINT
    ("nint03", 6, 388.5, "(sum(x[i]))^5", lambda x: x.sum(axis=1) ** 5),
    ("nint07", 6, 1.0, "prod(pi/2*sin(pi*x[i]))", lambda x: np.prod(pi / 2 * np.sin(pi * x), axis=1)),
    ("nint10", 6, 1.5, "sum(abs(x[i]-0.5))", lambda x: np.abs(x - 0.5).sum(axis=1)),
    ("nint18 d3", 3, 0.5235987755982989, "(norm(x-0.5)<=0.5)", lambda x: 1.0 * (_length(x - 0.5) <= 0.5)),
    ("nint19", 6, 0.01404376199462899, "prod(sqrt(abs(x[i]-1/3)))",
     lambda x: np.sqrt(np.abs(x - 1 / 3)).prod(axis=1)),
    ("nint23 simplex", 4, 3.340281118058896e-08, "prod(x[i]^2)*(sum(x[i])<=1)",
     lambda x: np.prod(x**2, axis=1) * (x.sum(axis=1) <= 1)),
    ("nint25", 6, 1.0047503490706768, "exp(0.3*prod(x[i]))", lambda x: np.exp(0.3 * x.prod(axis=1))),
    # Cuba demo-c.c
    ("cuba1", 3, 0.6646696797813773, "sin(x)*cos(y)*exp(z)",
     lambda x: np.sin(x[:, 0]) * np.cos(x[:, 1]) * np.exp(x[:, 2])),
    ("cuba3", 3, 0.30780740962133685, "1/(3.75-cos(pi*x)-cos(pi*y)-cos(pi*z))",
     lambda x: 1 / (3.75 - np.cos(pi * x).sum(axis=1))),
    ("cuba5", 3, 0.41653838588663816, "exp(-(x^2+y^2+z^2))", lambda x: np.exp(-np.einsum("ij,ij->i", x, x))),
    ("cuba7", 3, 0.7096158856369341, "sqrt(abs(x-y-z))",
     lambda x: np.sqrt(np.abs(x[:, 0] - x[:, 1] - x[:, 2]))),
    ("cuba9", 3, 0.08018556505241002, "x^2/(cos(x+y+z+1)+5)",
     lambda x: x[:, 0] ** 2 / (np.cos(x.sum(axis=1) + 1) + 5)),
    ("cuba11", 3, 0.5235987755982989, "((x^2+y^2+z^2)<1)",
     lambda x: np.where((x**2).sum(axis=1) < 1, 1.0, 0.0)),
    # QMCPy 2.4
    ("Keister d25", 25, -1356914.0978979187, "cos(norm(x))*exp(-norm(x)^2)",
     lambda x: np.cos(_length(x)) * np.exp(-_length(x) ** 2), (-inf, inf)),
    ("European d1", 1, 4.21145297623406, "max(30*exp(-0.125+0.5*norminv(x1))-35,0)",
     lambda x: np.maximum(_prices(x)[:, -1] - 35, 0)),
    ("Digital d16", 16, 2.883193083268316, "10*(30*exp(-0.125+0.5*sum(norminv(x[i]))/sqrt(d))>35)",
     lambda x: 10.0 * (_prices(x)[:, -1] > 35)),
    ("Asian arithmetic d16", 16, 1.93024365551487,
     "max(sum(30*exp(-0.125*i/d+0.5*sum(norminv(x[j]), j=1..i)/sqrt(d)))/d-35,0)",
     lambda x: np.maximum(_prices(x).mean(axis=1) - 35, 0)),
    # vegas tutorial
    ("vegas peak in sphere", 4, 1.0,
     "1115.3539360527281318*exp(-100*sum((x[i]-0.5)^2))*(sum((x[i]-0.5)^2)<0.2^2)",
     lambda x: 1115.3539360527281 * np.exp(-100 * _length(x - 0.5) ** 2) * (_length(x - 0.5) < 0.2), [(-1, 1),
     (0, 1), (0, 1), (0, 1)]),
    # Bailey-Borwein-Crandall, Box integrals
    ("B3(1)", 3, 0.9605919564550529, "norm(x)^(1)", _length),
    ("B10(1)", 10, 1.8065666272142478, "norm(x)^(1)", _length),
    ("B2(-1)", 2, 1.762747174039086, "norm(x)^(-1)", lambda x: 1 / _length(x)),
    ("B3(-2)", 3, 1.918531055610933, "norm(x)^(-2)", lambda x: _length(x) ** -2),
    ("B10(-1)", 10, 0.5667234365954775, "norm(x)^(-1)", lambda x: 1 / _length(x)),
    ("Delta2(1)", 4, 0.5214054331647207, "sum((x[i]-x[i+2])^2, i=1..2)^(1/2)", _distance),
    ("Delta5(1)", 10, 0.8785309152674803, "sum((x[i]-x[i+5])^2, i=1..5)^(1/2)", _distance),
    ("Delta20(1)", 40, 1.8094338974134299, "sum((x[i]-x[i+20])^2, i=1..20)^(1/2)", _distance),
    # Bailey-Borwein-Crandall, Integrals of the Ising class
    ("Ising C4", 3, 0.70119986017643, f"2*{_ISING_C}", lambda x: 2 * _ising_c(x)),
    ("Ising C6", 5, 0.6486342090310069, f"2*{_ISING_C}", lambda x: 2 * _ising_c(x)),
    ("Ising C16", 15, 0.6305039461732358, f"2*{_ISING_C}", lambda x: 2 * _ising_c(x)),
    ("Ising D3", 2, 0.06430738658068148, f"2*{_ISING_E}*{_ISING_C}", lambda x: 2 * _ising_c(x) * _ising_e(x)),
    ("Ising D5", 4, 0.002484605762340333, f"2*{_ISING_E}*{_ISING_C}",
     lambda x: 2 * _ising_c(x) * _ising_e(x)),
    ("Ising E3", 2, 0.09011019872416588, f"2*{_ISING_E}", lambda x: 2 * _ising_e(x)),
    ("Ising E5", 4, 0.003493653711729522, f"2*{_ISING_E}", lambda x: 2 * _ising_e(x)),
    # Watson 1939
    ("Watson fcc", 3, 0.4482203943883814, "1/(3-cos(x)*cos(y)-cos(y)*cos(z)-cos(z)*cos(x))/pi^3",
     lambda x: 1 / (3 - np.sum(np.cos(x) * np.roll(np.cos(x), 1, axis=1), axis=1)) / pi**3, (0, pi)),
    ("Watson sc d5 (Polya)", 5, 1.1563081248402312, "1/(1-sum(cos(pi*x[i]))/d)",
     lambda x: 1 / (1 - np.cos(pi * x).mean(axis=1))),
    # Caflisch-Morokoff-Owen 1997 (the model is not checked against the paper)
    ("MBS nearly linear", 360, 131.7870295220422, _MORTGAGE, _mortgage),
]
# fmt: on
INTEGRALS = [StandardIntegral(*row) for row in _ROWS]
