"""Measure the rates in engine/mdi/costs.py: `python -m benchmarks.cost_model`.

Each row runs one summation alone, and divides its least processor time by its own estimate. To recalibrate,
scale the constants that the row names by that ratio.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from mdilr_explorer.engine.mdi.decompositions import Decompositions
from mdilr_explorer.engine.mdi.rules.nodes import ProductRule, cell_centres, nodes_by_size
from mdilr_explorer.engine.mdi.structure.terms import SPLIT_OPTIONS, Term, families_of
from mdilr_explorer.engine.mdi.tables import FamilyEvaluator
from mdilr_explorer.engine.mdi.term_sum import TermSum, table_seconds
from mdilr_explorer.integrand.integrand import as_integrand

_TOLERANCE = 2e-11
_SMOOTH = "log(1+sum(x[i]/sqrt(i)))"
# The constants that matter most, the formula, d, the nodes on an axis, and a word of the description.
_CASES = (
    ("SEPARABLE_SETUP_SECONDS", "prod(1+x[i])", 4, 4, "multiply"),
    ("SEPARABLE_SECONDS_PER_NODE", "prod(1+x[i])", 1000, 200, "multiply"),
    ("LEVELS_SETUP_SECONDS", "max(x[i]/i)", 4, 4, "level"),
    ("LEVELS_SECONDS_PER_NODE", "max(x[i]/i)", 500, 200, "level"),
    ("COMMON_STEP_SETUP_SECONDS", "sqrt(sum(x[i]))", 4, 4, "step"),
    ("COMMON_STEP_SECONDS_PER_OPERATION", "sqrt(sum(x[i]))", 300, 30, "step"),
    ("COMMON_STEP_SECONDS_PER_OUTER_VALUE", "sqrt(sum(8^i*x[i]))", 6, 8, "step"),
    ("CHEBYSHEV_SETUP_SECONDS", _SMOOTH, 4, 4, "Chebyshev"),
    ("CHEBYSHEV_SECONDS_PER_AXIS", _SMOOTH, 500, 2, "Chebyshev"),
    ("CHEBYSHEV_SECONDS_PER_OPERATION", _SMOOTH, 50, 100, "Chebyshev"),
    ("GENERAL_SETUP_SECONDS, with the next two", "prod(1+x[i]*x[i+1], i=1..d-1)", 2, 2, "table"),
    ("GENERAL_SECONDS_PER_AXIS", "prod(1+x[i]*x[i+1], i=1..d-1)", 300, 2, "table"),
    ("GENERAL_SECONDS_PER_AXIS_AND_AGGREGATE", "sum(x[i])*sum(x[i]^2)", 200, 2, "moments"),
    ("GENERAL_SECONDS_PER_OPERATION", "prod(1+x[i]*x[i+1], i=1..d-1)", 20, 500, "table"),
    ("GENERAL_SECONDS_PER_LISTED_VALUE", "sqrt(sum(x[i]))", 40, 30, "every value"),
    ("SINGLE_SUM_SECONDS_PER_AXIS", _SMOOTH, 1000, 2, "Gauss"),
    ("SINGLE_SUM_SECONDS_PER_OPERATION", _SMOOTH, 50, 500, "Gauss"),
)


def main() -> None:
    print("| Constants | Problem | Estimated | Measured | Ratio |\n|---|---|---|---|---|")
    terms, nodes = _problem("prod(1+exp(x[i]/i))", 1000, 200)
    measured = _least_seconds(lambda: list(map(FamilyEvaluator(nodes).of, families_of(terms))))
    _print_row("TABLE_SECONDS_PER_VALUE", "200,000 values", table_seconds(terms, nodes), measured)
    for constants, formula, d, cells, words in _CASES:
        terms, nodes = _problem(formula, d, cells)
        term_sum = TermSum(terms, nodes)
        summation = next(each for each in term_sum.parts[0][0].summations if words in each.description)
        measured = _least_seconds(partial(summation.run, term_sum.tables.weights(terms[0]), _TOLERANCE))
        _print_row(constants, f"`{formula}`, {cells}^{d} nodes", summation.seconds, measured)


def _problem(formula: str, d: int, cells: int) -> tuple[list[Term], ProductRule]:
    integrand = as_integrand(formula, d)
    terms = Decompositions(integrand).new_terms(SPLIT_OPTIONS[0])
    assert terms is not None
    return terms, nodes_by_size(integrand, [cells] * d, cell_centres)


def _least_seconds(work: Callable[[], object]) -> float:
    """The least of four runs, so that the first can compile the kernels."""
    times = []
    for _ in range(4):
        start = time.process_time()
        with np.errstate(all="ignore"):
            work()
        times.append(time.process_time() - start)
    return min(times)


def _print_row(constants: str, problem: str, estimated: float, measured: float) -> None:
    print(f"| {constants} | {problem} | {estimated:.2g} s | {measured:.2g} s | {measured / estimated:.2f} |")


if __name__ == "__main__":
    main()
