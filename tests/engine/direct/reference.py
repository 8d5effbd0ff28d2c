"""Naive twins of the direct sums: nodes in exact fractions, and formulas in mpmath."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np

from mdilr_explorer.engine.direct.compiler import compile_integrand
from mdilr_explorer.engine.direct.interpreter.batch import listed
from mdilr_explorer.engine.direct.interpreter.execution import BatchRun
from mdilr_explorer.engine.direct.interpreter.program import MAX_LANES
from mdilr_explorer.integrand.integrand import as_integrand


def exact_nodes(lattice, rule):
    n, z = lattice.n, lattice.z
    if rule == "lattice":
        return [[Fraction(j * part % n, n) for part in z] for j in range(n)]
    if rule == "improved":
        centres = ([Fraction(2 * s + 1, 2 * size) for s in range(size)] for size in lattice.grid().shape)
        return list(itertools.product(*centres))
    slots = range(math.ceil(Fraction(n, z[-1])))
    return [grid_node(n, z, m, s) for m in range(z[-1]) for s in slots]


def grid_node(n, z, line, slot):
    j = math.ceil(Fraction(n * line, z[-1])) + slot
    return [Fraction(j * part, n) - line * part // z[-1] for part in z]


def nodes(lattice, rule):
    return np.array(exact_nodes(lattice, rule), dtype=float)


def interpreted(formula, *columns):
    """The interpreter's value at each point, as an mpf, and whether any block needed the extended range."""
    points = np.array(columns, dtype=float)
    program = compile_integrand(as_integrand(formula, len(points)))
    values, extended = [], False
    for start in range(0, points.shape[1], MAX_LANES):
        block = listed(points[program.axes, start : start + MAX_LANES], MAX_LANES)
        mantissas, exponents = BatchRun(program, block).last_values()
        extended |= bool(exponents.any())
        for m, e in zip(mantissas.tolist(), exponents.tolist(), strict=True):
            values.append(mpmath.ldexp(m, int(e)) if m and math.isfinite(m) else mpmath.mpf(m))
    return values, extended


def close(found, expected, tolerance=1e-13):
    return abs(mpmath.mpf(found) - expected) <= tolerance * abs(expected)
