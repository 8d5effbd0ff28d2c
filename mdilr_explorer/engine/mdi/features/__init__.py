"""Find every kink, jump, singular point and narrow peak of a formula, by bisection with interval bounds.

Two quadrature rules that agree prove nothing if both step over the same feature. So each axis is first cut
wherever a branch of the formula changes, and then halved until the bounds show the formula to be gentle on
every piece, or what is left to be negligible. `integrand/intervals/enclosure.py` defines *gentle*.

Each module imports only from those listed below it.

survey         the features of all parts of a formula's terms
mesh           the pieces into which those features divide each axis
profile        the features of one batch, and the errors that they leave
singularities  places singular points, and measures how fast a function grows towards them
boxes          halves boxes until the functions are gentle on each
cuts           finds where a branch changes
roots          where to halve an interval, and the root in a bracket
batch          many functions that share their trees, and are bounded together
"""
