"""The routes that need only values of f, for unreadable functions and for formulas without a plan.

sampling      randomly shifted lattice rules of growing size
cross         a tensor train that is fitted to values on Gauss nodes, for any number of axes
sweeps        the fit itself, by TT-cross
check_points  the random points at which that train is tested
corner        product Gauss rules, extrapolated, for a singular corner
nested        one adaptive integral inside another, cut at kinks and jumps, for up to four axes
surfaces      where those kinks and jumps cross a line
lines         panels and nodes along one axis
unmet         the errors that all these routes add for what their nodes cannot show
"""
