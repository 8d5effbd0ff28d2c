"""Integrands: the formula language, its tree, and the catalogue. Imports run down this list.

entries       from a function with array or complex values to one real integrand for each
from_python/  from a Python function to a tree
integrand     `Integrand`, and `as_integrand`, which makes one from whatever the user gave
from_sympy    from a SymPy expression to a tree
syntax/       from the text of a formula to a tree
callables/    how a Python function is called on real points
catalogue     named formulas whose integrals are known
integrals     those integrals, computed without the engine
intervals/    bounds on a tree over intervals
checks        what a tree must satisfy before it is used
source        the text of a formula, and errors that point at a place in it
evaluate      the value of a tree in plain NumPy, against which every method is tested
anchored      its value at points that lie closer to an anchor than floats can tell
precise       its value in mpmath
arithmetic    the walk that these three and `intervals` share, and the rule for ties
indicators    the factors that protect a product where its other factors are undefined
latex         a tree as LaTeX
box           the box that `bounds=` describes
tree          the nodes of a formula, and how to walk them
functions/    one record for each function, such as exp or floor
"""
