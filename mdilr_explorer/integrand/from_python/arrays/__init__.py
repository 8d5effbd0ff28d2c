"""The array that stands in for the points while a function is read. Imports run down this list.

dispatch    connects `StandIn` to the tables of functions below, through NumPy's protocols
functions   NumPy's functions on whole arrays, such as np.sum and np.stack
linear      products of vectors and matrices, and norms
special     elementwise functions that are written in terms of others, such as expit
polynomials polynomials and tables, in forms that do not cancel
rewrites    calls the version of a library's function, and compares it with the original
ufuncs      arithmetic, comparisons, logic, and the functions of the formula language
stand_in    `StandIn`, which the user's function holds: indexing, views and assignment
reductions  lazy arrays that are sums or products along an axis
lazy        immutable arrays that can give the tree of any of their entries
"""
