"""The integral itself, to a tolerance, as opposed to the value of one given rule.

integral    the function `quad`: dimension iteration first, and sampling if that falls short
refinement  dimension iteration on finer and finer nodes, with an error estimate
ladders     those nodes: Gauss, tanh-sinh and graded midpoint rules, cut at the integrand's kinks
sampling    randomly shifted lattice rules
"""
