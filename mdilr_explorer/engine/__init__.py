"""The engine: from an integrand and a rule to a number.

integrate  the functions `integrate` and `plan`, which check their arguments and choose a method
plan       `Plan`, the readable form of a plan for dimension iteration
result     `Result`, which `integrate` and `quad` return
mdi/       dimension iteration with numbers: sums a rule axis by axis
symbolic/  dimension iteration with symbolic expressions, as in the paper
direct/    sums a rule node by node
quad/      the integral itself, to a tolerance
warm_up    compiles every kernel ahead of its first use
"""

RULES = ("lattice", "completed", "improved")
