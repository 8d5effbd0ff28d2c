"""Integrals of weights times a function of a sum, ∫ Π w_k · g(Σ φ_k), through the distribution of the sum.

The *outer function* g may have kinks, jumps and singular points. Each *part* k is one axis or a small group
of axes, with a weight w_k and a summand φ_k. Imports run down this list.

route          the entry point: two passes at different resolutions, and their gap as the error
expectation    the integral of g against the distribution, under exponential tilts that keep rare events exact
grouping       from a form to its parts, of which equal ones are kept once
fourier        the distribution of a sum of many parts, from its characteristic function
parts          parts on Gauss nodes, and the distribution of one part
distributions  piecewise polynomial distributions, and their convolution
kernels        the inner loops of the last three
forms          from a tree to weights, summands and an outer function
"""
