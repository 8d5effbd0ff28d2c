"""The cost model of dimension iteration: every constant behind an estimated time, and the planner's policy.

The estimates rank the ways to sum a formula, and refuse those that would pass the time limit. Only their
order of magnitude matters: a poor estimate costs time or causes a refusal, but never loosens the accuracy.

The rates are round figures for one core, with the kernels compiled. No record of their first measurement is
kept. To measure them, run `python -m benchmarks.cost_model`. It times each solver on a small problem, where
the setup dominates, and on larger ones, where a rate does, and prints measured over estimated time. Scale the
constants that a row names by its ratio. On a two-core Linux machine the ratios lay between 0.1 and 1.3, so
the estimates tend to be high. Any change here can change which plan is chosen.
"""

from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.limits import current
from mdilr_explorer.core.reals import format_seconds

# Evaluating a factor or an aggregate on the nodes.
TABLE_SECONDS_PER_VALUE = 2e-8
# On nodes with offsets every operation is done on pairs, and again with exponents, in large arrays.
OFFSET_TABLE_FACTOR = 40

# Axes that nothing couples. A sum of means pays the setup once for each family.
SEPARABLE_SETUP_SECONDS = 1e-4
SEPARABLE_SECONDS_PER_NODE = 4e-8

# solvers/levels.py
LEVELS_SETUP_SECONDS = 3e-4
LEVELS_SECONDS_PER_NODE = 3e-7

# solvers/common_step.py: multiply-adds of the convolutions, then values of the outer function.
COMMON_STEP_SETUP_SECONDS = 3e-4
COMMON_STEP_SECONDS_PER_OPERATION = 1e-9
COMMON_STEP_SECONDS_PER_OUTER_VALUE = 1e-7

# solvers/chebyshev.py. The work at a node assumes two runs, each with 8 pieces of order 18.
CHEBYSHEV_SETUP_SECONDS = 2e-3
CHEBYSHEV_SECONDS_PER_AXIS = 4e-5
CHEBYSHEV_SECONDS_PER_OPERATION = 2e-9
CHEBYSHEV_OPERATIONS_PER_NODE = 2 * 8 * 18**2

# solvers/general/, which makes several NumPy calls for each axis and each aggregate.
GENERAL_SETUP_SECONDS = 2e-4
GENERAL_SECONDS_PER_AXIS = 8e-5
GENERAL_SECONDS_PER_AXIS_AND_AGGREGATE = 1e-4
GENERAL_SECONDS_PER_OPERATION = 4e-9
# Sorting and merging the values of an aggregate that is carried in full.
GENERAL_SECONDS_PER_LISTED_VALUE = 6e-8
# Its shortcut for a single sum under positive weights, which runs in one compiled loop.
SINGLE_SUM_SECONDS_PER_AXIS = 1e-5
SINGLE_SUM_SECONDS_PER_OPERATION = 5e-10

# The remaining constants are assumptions and choices, which no timing measures.

# The number of nodes at which a Gauss rule for an aggregate is assumed to converge.
TYPICAL_GAUSS_ORDER = 20
# An approximation is run at least twice, and the finer run is taken to cost twice the coarser.
REFINEMENT_FACTOR = 3
# Gauss rules seldom converge on a steep outer function, and are slow to give up.
STEEP_FUNCTION_FACTOR = 30
# An approximation may fail to converge, so an exact method goes first unless it is slower by this much.
APPROXIMATION_PENALTY_SECONDS = 0.3

# Solvers that are slow to plan are not asked about a problem of at least MANY_AXES dimensions for which
# an exact summation quicker than QUICK_SECONDS is already known.
QUICK_SECONDS = 2e-3
MANY_AXES = 50
# A decomposition into fewer terms than this, all products of one-variable factors, is taken at once.
FEW_TERMS = 10
# Assumed cost of each decomposition in SPLIT_OPTIONS, as (seconds, seconds per axis). The later ones may
# write out a term for every axis, so they are skipped once a faster plan is known.
DECOMPOSITION_SECONDS = ((0.0, 0.0), (0.0, 1e-3), (0.2, 1e-2), (0.2, 1e-2))
# With method="auto", a direct sum this short is run without planning, which would take longer.
BRIEF_DIRECT_SECONDS = 1e-3


def ranking_seconds(seconds: float, approximate: bool) -> float:
    """The time by which methods are ranked: the estimate, plus a penalty for an approximation."""
    return seconds + APPROXIMATION_PENALTY_SECONDS if approximate else seconds


class TooSlowError(TooCostlyError):
    """Some work is expected to take longer than is allowed. With more time it could be done."""


def require_time(seconds: float) -> None:
    """Raise `TooSlowError` if an estimated time passes the current limit."""
    if seconds > current().seconds:
        taken, bound = format_seconds(seconds), format_seconds(current().seconds)
        raise TooSlowError(f"it would take {taken} or more, past the bound of {bound}")
