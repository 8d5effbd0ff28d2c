"""The general solver, which takes any term that fits in memory.

It passes along the axes with an array that holds the weight of every combination of the aggregates' partial
values and of the variables that later factors still need. For w such variables with N nodes each, and m
aggregates with K values each, the array has N^w·K^m entries, and the cost is about d·K times that.

grid              the solver for a tensor-product grid
true_lattice      the solver for the lattice and completed rules
representation    how each aggregate is carried: by all its values, by moments, or by a Gauss rule
cost              the estimated time and memory of a pass over the axes
refinement        repeats the pass with larger Gauss rules until two results agree
ordering          the order in which the axes of a grid are summed out
elimination       one pass over the axes of a grid
tilting           reweights a sum whose rare values dominate the result
distribution      the bookkeeping of the array during a pass, and the final sum over it
aggregate_values  the partial values of one aggregate
"""
