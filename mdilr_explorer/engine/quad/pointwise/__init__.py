"""High-order rules that need only values of f, for Python functions that cannot be read and formulas without
a plan. Each result is checked at random points. Imports run down this list.

cross          a tensor train that is fitted to values on Gauss nodes, for any number of axes
sweeps         the fit itself, by TT-cross
check_points   the random points at which that train is tested
cubature       SciPy's adaptive cubature, for two or three axes
extrapolation  product Gauss rules, extrapolated, for a singular corner
nested         one adaptive integral inside another, cut at kinks and jumps, for up to four axes
surfaces       where those kinks and jumps cross a line
values         calls of f that watch the clock, and a first look at f at random points
"""
