"""Plans and their kernels: dimension iteration, direct sums, symbolic steps and quad."""

RULES = ("lattice", "completed", "improved")
