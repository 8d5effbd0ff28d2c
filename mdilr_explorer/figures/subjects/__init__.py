"""What each figure shows: functions from a lattice or a study to a `Figure`.

views           the views of a lattice by name; the next four modules draw them
grid_views      the points, their images on the grid, and the ghosts
point_sets      the points of a lattice or an array, shifted or tent-transformed
tilings         the unit cell, Voronoi cells and the levels of a lattice
quality_views   the widest-spaced lines, the dual lattice, its hyperbolic cross and the projections
ghosts          the number of ghosts against a, and where the three rules sample an integrand
quality         merit against a, and one step of a component-by-component search
discrepancy     one box over four sets of points, and the gaps of all boxes
hands_on/       the map, the walk through a lattice, waves and shifts: figures that the reader moves
steps           the grid as its axes are summed away, and the cost of each step
cut, carried    the variables in a row with a cut, and what a plan carries across it
variables       Sobol' indices and main effects
curves          the errors and times of a sweep
curve_labels    those plots as the app shows them, with labels on the curves and marks on the time axis
iterations      the iteration count against a, with measured times and errors
integral        the two pictures of the Integrate tab
paper_curves    our runs of the paper's tests beside its printed values
comparisons     the point sets that the draw command can put beside a lattice
presets         the lattices that the paper draws
"""
