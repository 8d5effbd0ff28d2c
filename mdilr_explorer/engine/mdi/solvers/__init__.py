"""The solvers: each is one way to sum a group of coupled axes.

interface    what a solver is given and what it returns, and how to add one
registry     the list of solvers
levels       any function of one max or min
common_step  any function of one sum whose summands are evenly spaced
chebyshev    a smooth function of one sum, even a very steep one
general/     any product of factors and functions of aggregates, on a grid or on the true lattice
"""
