"""Which variables matter: how the variance of f is shared among its axes. Imports run down this list.

analysis  the function `anova`: its arguments, the order of the routes, and what it refuses
result    what it returns, with the weights and the lattice that follow from it

The routes, each of which yields better and better `Shares`:

products  a formula that is a sum of products, written exactly as a tensor train
fitted    a tensor train from TT-cross
sampled   Saltelli's and Jansen's estimators, on shifted lattices

shares    the shares of the variance, and those of a tensor train
"""
