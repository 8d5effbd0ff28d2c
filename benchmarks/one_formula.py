"""The limit for direct sums: a Numba kernel that is compiled for one formula, and does nothing else.

A formula here is outer(t_1 ∘ … ∘ t_d) with t_i = term(x_i, 1/i), where ∘ is a sum, product or maximum. The
kernel keeps the running results of a block of nodes in the first-level cache, takes several axes in each
vectorised pass over them, and uses the package's own vectorised exp, sin and cos. It makes use of n being a
power of two, may regroup and fuse operations, and neither checks for overflow nor compensates its sum.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numba
import numpy as np

import mdilr_explorer as mx
from mdilr_explorer.engine.direct.interpreter.batch import aligned
from mdilr_explorer.engine.direct.interpreter.elementary import cos, exp, log, sin
from mdilr_explorer.engine.direct.interpreter.machine import pointer

_AXES_A_PASS = 5
# The benchmark tries each of these block sizes, and keeps the quickest.
LANES = (128, 256, 512)
_compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"reassoc", "contract"}, forceinline=True)


class Parts(NamedTuple):
    term: Callable[[float, float], float]
    combine: Callable[[float, float], float]
    neutral: float
    outer: Callable[[float], float] = lambda total: total


_SUM, _PRODUCT = (lambda a, b: a + b, 0.0), (lambda a, b: a * b, 1.0)
FORMULAS = {
    "prod(1+0.3*sin(5*x[i]))": Parts(lambda x, _: 1 + 0.3 * sin(5 * x), *_PRODUCT),
    "exp(-norm(x))": Parts(lambda x, _: x * x, *_SUM, lambda s: exp(-math.sqrt(s))),
    "exp(-sum(x[i]^2)/2)": Parts(lambda x, _: x * x, *_SUM, lambda s: exp(-s / 2)),
    "prod(1+(1/i)*(x[i]-0.5))": Parts(lambda x, c: 1 + c * (x - 0.5), *_PRODUCT),
    "sum(sin(3*x[i]))": Parts(lambda x, _: sin(3 * x), *_SUM),
    "sum(exp(x[i]))": Parts(lambda x, _: exp(x), *_SUM),
    "cos(1+sum(x[i]/i))": Parts(lambda x, c: c * x, *_SUM, lambda s: cos(1 + s)),
    "exp(-sum(abs(x[i]-0.4)/i))": Parts(lambda x, c: c * abs(x - 0.4), *_SUM, lambda s: exp(-s)),
    "1/prod(1+(x[i]-0.4)^2/i)": Parts(lambda x, c: 1 + c * (x - 0.4) ** 2, *_PRODUCT, lambda p: 1 / p),
    "log(1+max(x[i]))": Parts(lambda x, _: x, lambda a, b: a if a > b else b, 0.0, lambda m: log(1 + m)),
    "sum(x[i]*exp(-x[i]^2))": Parts(lambda x, _: x * exp(-x * x), *_SUM),
}


def kernel_for(parts: Parts) -> Any:
    """Compile the function that sums a formula over the blocks first…stop−1."""
    term, combine, outer = map(_compiled, (parts.term, parts.combine, parts.outer))
    neutral = parts.neutral

    @_compiled
    def total(table, z, n, weights, scratch, first, stop):
        d, lanes = table.shape
        running, sums, bases = pointer(scratch, 0), pointer(scratch, lanes), np.empty(d)
        for block in range(first, stop):
            for axis in range(d):
                bases[axis] = (block * lanes * z[axis] & n - 1) * (1 / n)
            for k in range(lanes):
                running[k] = neutral
            for start in range(0, d, _AXES_A_PASS):
                rows, base, c = pointer(table, start * lanes), pointer(bases, start), pointer(weights, start)
                b0, b1, b2, b3, b4 = base[0], base[1], base[2], base[3], base[4]
                c0, c1, c2, c3, c4 = c[0], c[1], c[2], c[3], c[4]
                for k in range(lanes):
                    value = combine(running[k], term(_wrapped(rows[k] + b0), c0))
                    value = combine(value, term(_wrapped(rows[k + lanes] + b1), c1))
                    value = combine(value, term(_wrapped(rows[k + 2 * lanes] + b2), c2))
                    value = combine(value, term(_wrapped(rows[k + 3 * lanes] + b3), c3))
                    running[k] = combine(value, term(_wrapped(rows[k + 4 * lanes] + b4), c4))
            for k in range(lanes):
                sums[k] += outer(running[k])
        return scratch[1].sum()

    return total


@numba.njit(forceinline=True)
def _wrapped(x: float) -> float:
    return x - np.floor(x)


def mean(kernel: Any, lattice: mx.Lattice, lanes: int, pool: Executor, threads: int) -> float:
    """The mean over the lattice, with an equal share of the blocks for each thread."""
    n, d, z = lattice.n, lattice.d, np.array(lattice.residues)
    assert (n.bit_count(), d % _AXES_A_PASS) == (1, 0)
    table, weights = aligned((d, lanes)), 1 / np.arange(1, d + 1)
    table[:] = (z[:, None] * np.arange(lanes) & n - 1) / n

    def share(thread: int) -> float:
        scratch = aligned((2, lanes))
        scratch[:] = 0
        first, stop = (n // lanes * end // threads for end in (thread, thread + 1))
        return kernel(table, z, n, weights, scratch, first, stop)

    return sum((pool.map if threads > 1 else map)(share, range(threads))) / n
