"""Error and time along a family of lattices.

families      the Korobov lattices that the lists of n, N, d or a stand for
tasks         the curves on offer, and the description of one point to compute
design        reads the options that choose the curves, and the user's own lattices
comparisons   Monte Carlo, Sobol, Gauss, a sparse grid and shifted lattices, to compare the rules with
sparse_grid   the nodes and weights of Smolyak's rule
repeats       the root-mean-square error of a random rule
measuring     computes and times one point
schedule      decides which points fit in the time budget
fits          fits power laws
curves        `Sweep`, the table of results
latex         that table for a paper
tally         turns the outcomes into the table's rows and notes
sweep         `sweep`, which runs the schedule and fills the table; start here
"""
