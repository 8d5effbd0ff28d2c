"""Error and time along a family of lattices.

families      the Korobov lattices that the lists of n, N, d or a stand for
tasks         the curves on offer, and the description of one point to compute
comparisons   Monte Carlo, Sobol, Gauss and a shifted lattice, to compare the rules with
measuring     computes and times one point
schedule      decides which points fit in the time budget
fits          fits power laws
curves        `Sweep`, the table of results
tally         turns the outcomes into the table's rows and notes
sweep         `sweep`, which runs the schedule and fills the table; start here
"""
