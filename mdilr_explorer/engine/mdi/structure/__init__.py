"""From a formula's tree to a sum of terms that can be summed one axis at a time.

rewriting  changes a tree into an equal one whose structure is easier to see
splitting  takes a tree apart into summands or factors, each a `Family` of functions of a few variables
terms      multiplies those parts out into a list of `Term`s, which is what the solvers take
"""
