"""Why a sum is quick or slow: what has to cross a cut between the first few variables and the others.

record   the result, `Crossings`, which a figure draws
watched  runs a plan, and records what its solvers carry
ranks    for a formula with no plan, the least that any method could carry on a small grid
ties     which variables a formula joins
"""
