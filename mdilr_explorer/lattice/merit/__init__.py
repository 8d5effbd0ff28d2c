"""Figures of merit: numbers that say how good a lattice is.

weights      `Weights`: how much each set of axes counts
criterion    a figure of merit and its weights, written as one recurrence over the axes
kernel       that recurrence in Numba, with 32 digits
levels       that recurrence in NumPy, in floats or in integers of any length
evaluation   `p_alpha` and `worst_case_error`, which choose the precision; start here
dual         the dual lattice and the spectral test
"""
