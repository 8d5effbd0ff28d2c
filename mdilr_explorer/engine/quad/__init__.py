"""The integral itself, to a tolerance, as opposed to the value of one given rule. Imports run down this list.

integral       the function `quad`: its arguments and its result
arguments      the ways to give it an integrand
solving        from an integrand to its best estimate, or to one for each of its values
domain         from the limits and the distribution to a problem
verdict        the status of the best estimate, and the words of its note
driver         the one loop that runs the routes
routes         what a route is, and the table of them all

The routes:

pointwise/     cubature, TT-cross and sampling, which need only values of f
sums/          a function of a sum with kinks, jumps or poles, through the distribution of that sum
cut_ranges     a formula on infinite ranges, on boxes that grow
iteration/     dimension iteration on finer and finer nodes
divergence     evidence that an integral diverges

What they build on:

measures/      distributions, and the two forms of an expectation
problem        an integral, and its forms on finite boxes
values         f at points
axes/          the changes of variables behind those forms, and the search for the mass
estimates      a value with an error in named parts, and the tolerance
budget         the allowance of work, and the clock
shifts         one lattice rule under random shifts, which `integrate` uses too
formula_parts  kinks, poles, and parts of a formula that may act where no node has been
panels         adaptive Gauss panels in one variable
"""
