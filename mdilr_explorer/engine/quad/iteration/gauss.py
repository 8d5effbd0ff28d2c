"""The plain tensor Gauss–Legendre rule, which sweeps compare with the lattice rules."""

from typing import Any

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import MethodError, TooCostlyError
from mdilr_explorer.core.integers import parse_integer
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.core.reals import mp
from mdilr_explorer.engine.direct import tensor_mean
from mdilr_explorer.engine.mdi.decompositions import Decompositions
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule, nodes_by_size
from mdilr_explorer.engine.mdi.structure.terms import SPLIT_OPTIONS
from mdilr_explorer.engine.mdi.term_sum import TermSum
from mdilr_explorer.engine.result import Result, rule_result
from mdilr_explorer.integrand.integrand import as_integrand

from . import ladders


def gauss(f: Any, d: int, nodes_per_axis: int, *, bounds: Any = None) -> Result:
    """The tensor Gauss–Legendre rule, to compare with the lattice rules."""
    integrand = as_integrand(f, d, bounds)
    order, stopwatch = parse_integer(nodes_per_axis, "nodes_per_axis", least=1, most=1000), Stopwatch()
    decompositions = Decompositions(integrand)
    nodes = nodes_by_size(integrand, [order] * integrand.d, ladders.gauss)
    for options in SPLIT_OPTIONS:
        try:
            if (terms := decompositions.new_terms(options)) is not None:
                mean = mp.re(TermSum(terms, nodes).run(1e-12).value)
                return rule_result(integrand, mean, "gauss", "mdi", order**d, stopwatch)
        except (MethodError, TooCostlyError):
            checkpoint()
    points, weights = gauss_rule(order)
    mean = tensor_mean(integrand, [points] * d, [weights] * d)
    return rule_result(integrand, mean, "gauss", "direct", order**d, stopwatch)
