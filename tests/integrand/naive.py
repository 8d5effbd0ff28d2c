"""A tree's value at one point by plain loops, and formulas to try it on."""

import math
import operator
from statistics import NormalDist

from hypothesis import strategies as st

from mdilr_explorer.integrand import tree as t

_CALLS = {"abs": abs, "max": max, "min": min, "norminv": NormalDist().inv_cdf}
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_REDUCTIONS = {"sum": math.fsum, "prod": math.prod, "max": max, "min": min}


def value(node, x, **indices):
    def of(part):
        return value(part, x, **indices)

    match node:
        case t.Number(number):
            return float(number)
        case t.Constant(name):
            return len(x) if name == "d" else getattr(math, name)
        case t.Index(name):
            return indices[name]
        case t.Variable(index):
            assert 1 <= of(index) <= len(x)
            return x[int(of(index)) - 1]
        case t.Add(terms):
            return sum(map(of, terms))
        case t.Negate(argument):
            return -of(argument)
        case t.Multiply(factors):
            return math.prod(map(of, factors))
        case t.Divide(above, below):
            return of(above) / of(below)
        case t.Power(base, exponent):
            return math.pow(of(base), of(exponent))
        case t.Call(name, arguments):
            return (_CALLS.get(name) or getattr(math, name))(*map(of, arguments))
        case t.Compare(sign, left, right):
            return float(_RELATIONS[sign](round(of(left) - of(right), 12), 0))
        case t.Reduce(name, index, first, last, body):
            span = range(int(of(first)), int(of(last)) + 1)
            return _REDUCTIONS[name]([value(body, x, **{**indices, index: k}) for k in span])


_FORMS = [
    "({} + {})",
    "({} - {})",
    "{}*{}",
    "{}/(2 + abs({}))",
    "max({}, {})",
    "min({}, 0.4, {})",
    "({} <= {})",
    "({} > {})",
    "({})^2",
    "(1 + {})^3",
    "(-{})",
    "sin({})",
    "cos(3*{})",
    "exp(tanh({}))",
    "exp(-abs({}))",
    "2^atan({})",
    "sinh(erf({}))",
    "log(1 + abs({}))",
    "sqrt(1 + abs({}))",
    "(1 + abs({}))^(-1.5)",
]
_LEAVES = [
    *("x1", "x2", "x[d]", "0.5", "2", "pi", "d"),
    *("sum(x[i])", "sum(x[i]^2/i)", "prod(1 + x[i])", "max(x[i])", "min(i*x[i])", "norm(x)"),
    *("exp(sum(x[i]))", "cosh(x1 - x2)", "norminv(0.1 + x1/2)", "tan(x2/2)"),
    *("sum(x[i]*x[i+1], i=1..d-1)", "sum(prod(x[j], j=1..i))", "sum(sum(abs(x[i] - x[j]), j=i+1..d))"),
]
#: Finite on the cube for every d ≥ 2.
formulas = st.recursive(
    st.sampled_from(_LEAVES),
    lambda inner: st.builds(str.format, st.sampled_from(_FORMS), inner, inner),
    max_leaves=6,
)
