"""Dimension iteration.

`splitting` and `terms` read a formula as a sum of terms. `nodes` and `orbits` say where a rule samples each
axis, and `tables` evaluates the parts of a term there. A solver carries one kind of state from axis to axis.
`planner` picks the solvers, and returns a `Plan`.
"""
