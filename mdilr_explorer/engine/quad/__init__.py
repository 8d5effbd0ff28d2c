"""The integral itself, to a tolerance, as opposed to the value of one given rule.

integral    the function `quad`: its arguments, and the words of its result
ranges      infinite and reversed limits
driver      tries the routes below in turn, each for a share of the time
budget      that time, and the end of a turn

The routes:

refinement  dimension iteration on finer and finer nodes, in which the decompositions take turns
far_field   the same on an infinite range that is cut off far out, for features far from the origin
sums/       a function of a sum with kinks, jumps or poles, through the distribution of that sum
pointwise/  cubature and TT-cross, which need only values of f
sampling    randomly shifted lattice rules of growing size

What they build on:

climbing    climbs one ladder of rules, and estimates the error on each rung
ladders     those rules: Gauss, tanh-sinh and graded midpoint rules, cut at the integrand's features
doubts      errors that all rungs share
divergence  confirms poles and undefined regions
shifts      one lattice rule under random shifts, which `integrate` uses too
unseen      what a formula may do where no node has been
blind_spots adds that to the errors of the routes that see only values of f
kinks       the surfaces on which a formula has a kink or a jump
panels      adaptive Gauss panels in one variable
"""
