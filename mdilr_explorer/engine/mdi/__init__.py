"""Dimension iteration: sum a rule one axis at a time, carrying only what the later axes still need.

A formula is first written as a sum of *terms*; each way to do so is a *decomposition*. A term is a product of
*factors* in a few variables each, times an *outer function* of a few *aggregates*. An aggregate is a sum,
product, max or min over the axes. In prod(1 + x[i]) * sqrt(sum(x[i])) the factors are the 1 + x[i], the
aggregate is S = sum(x[i]), and the outer function is sqrt(S). Functions that differ only in their index, such
as the 1 + x[i], are the *members* of one *family*, and are evaluated together.

Each module imports only from those listed below it.

planner         chooses a decomposition and nodes, runs them, and falls back on the next best
decompositions  the distinct decompositions of a formula
finiteness      checks f itself at a node where a part of it is not finite
ridges          what the narrow features of an outer function ask of the nodes
term_sum        divides the axes of each term into independent groups, and asks the solvers to sum them
separable       sums the axes that nothing couples, which need no solver
solvers/        the ways to sum a group of coupled axes
watching        the hook through which a solver shows what it carries
outer           the outer function, and where it is smooth
tables          the values of factors and aggregates on the nodes
rules/          the nodes and weights of each rule, axis by axis
features/       finds kinks, jumps, singular points and narrow peaks with interval bounds
structure/      from a formula's tree to terms
offsets         evaluates a formula very near an end of an interval
costs           the constants of the cost model
polynomials     Gauss rules of discrete measures, and interpolation
scaled          numbers with exponents of their own, and values with error bounds
memory          the check that a table fits in memory
"""
