"""Probability distributions of the variables, for `distribution=`. Imports run down this list.

reading        from what the user gave to a measure
typed          distributions as text, such as "gamma(2, 0.5)"
independent    a distribution for each axis
normal         a correlated normal distribution
marginal       one continuous distribution of SciPy's, and its quantile function as a function of formulas
normal_scores  the normal quantile function, from a table
measure        what all measures offer
"""
