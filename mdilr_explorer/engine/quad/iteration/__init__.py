"""The route of dimension iteration: the plans of `engine/mdi`, on finer and finer nodes.

route          the decompositions of a formula take turns
climbing       sums one decomposition on each rung of a ladder, and compares the sums
shared_errors  errors that all rungs share, which that comparison cannot show
gauss          the plain tensor Gauss rule, for comparisons
ladders        the rungs: Gauss, tanh-sinh and graded midpoint rules, cut at the integrand's features
"""
