"""What is known of a function on each of many boxes, and how it passes through sums and products.

Besides bounds on the values, an `Enclosure` says whether a quadrature rule can trust its nodes. An operation
g(u) is *gentle* on a box if u has no kink, jump or singular point of g within reach, and g is nowhere much
steeper than it is on average (`smooth` has the test). A formula whose every operation is gentle resembles a
polynomial of low degree, and has nothing to hide between nodes. Otherwise the formula is a gentle function
plus a remainder, and `rough` bounds the size of that remainder.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.integrand.functions.scaled import Scaled

from .interval import ZERO, Interval, point, product_of_sizes

# The relative error of rounding one operation.
ROUNDOFF = 2.0**-53
# A composition of gentle operations stays gentle while its slope is at most so many times its mean slope.
MOST_COMPOSED_STEEPNESS = 24.0


class Contact(IntEnum):
    """How near some argument comes to a singular point, which is a pole or an end of a function's domain."""

    NONE = 0
    TOUCHES = 1  # Its bounds reach the point, within rounding.
    CROSSES = 2  # Its bounds pass the point, so the formula may be undefined in part of the box.
    WITHIN_ROUNDING = 3  # It equals the point within rounding all over the box, so halving tells no more.
    UNDEFINED = 4  # It lies outside the domain all over the box.


class Enclosure(NamedTuple):
    """A function on many boxes. Each member is an array with an entry for each box, or broadcasts to one.

    Attributes
    ----------
    values
        Bounds on the function.
    centre
        Its value at the centre of the box.
    slopes
        For each variable that it depends on, by number, bounds on its derivative times the box's width.
    rough
        A bound on the part of the function that is not known to be gentle.
    noise
        An estimate of the greatest rounding error in its values. It is 0 where they have no bound.
    contact
        The closest `Contact` of any of its operations.
    culprit
        The variable in which the box should be halved to reduce `rough`.
    """

    values: Interval
    centre: Any
    slopes: dict[int, Interval]
    rough: Any = 0.0
    noise: Any = 0.0
    contact: Any = 0
    culprit: Any = 0

    @property
    def low(self) -> Any:
        return self.values.low

    @property
    def high(self) -> Any:
        return self.values.high

    @property
    def partial(self) -> Any:
        """Whether the function may be undefined somewhere in the box."""
        return self.contact >= Contact.CROSSES

    @property
    def steepness(self) -> Any:
        """The most that the slopes allow the function to change across the box."""
        sizes = [slope.greatest for slope in self.slopes.values()]
        return sum(sizes[1:], sizes[0]) if sizes else 0.0

    @property
    def steepest_variable(self) -> Any:
        """The number of the variable across which the function may change most."""
        if len(self.slopes) < 2:
            return next(iter(self.slopes), 0)
        best: Any = 0
        most: Any = -1.0
        for variable, slope in self.slopes.items():
            best, most = np.where(slope.greatest > most, variable, best), np.fmax(most, slope.greatest)
        return best

    def rearranged(self, change: Callable[[np.ndarray], np.ndarray]) -> Enclosure:
        """The enclosure after `change` has selected, repeated or moved the entries of every array."""

        def moved(values: Any) -> Any:
            return values.rearranged(change) if isinstance(values, Scaled) else change(values)

        slopes = {variable: Interval(*map(moved, slope)) for variable, slope in self.slopes.items()}
        return Enclosure(
            Interval(*map(moved, self.values)), moved(self.centre), slopes, *map(moved, self[3:])
        )

    def for_each(self, count: int) -> Enclosure:
        """The enclosure with an entry of every array for each of `count` boxes."""
        return self.rearranged(lambda values: repeated(values, count))


def repeated(values: Any, count: int) -> np.ndarray:
    """`count` values from as many, or from one. For short arrays this is far quicker than `broadcast_to`."""
    values = np.asarray(values)
    return values if values.shape == (count,) else values.repeat(count)


def constant(values: Any, noise: Any = 0.0) -> Enclosure:
    return Enclosure(point(values), values, {}, 0.0, noise)


def coordinate(number: int, low: Any, high: Any) -> Enclosure:
    """The variable with this number, between low and high. Its noise is the rounding of a node."""
    values = Interval(low, high)
    noise = finite_or_zero(ROUNDOFF * values.greatest)
    return Enclosure(values, low / 2 + high / 2, {number: point(high - low)}, 0.0, noise, 0, number)


def finite_or_zero(values: Any) -> Any:
    return np.where(np.isfinite(values), values, 0.0)


def negated(a: Enclosure) -> Enclosure:
    slopes = {variable: slope.negated() for variable, slope in a.slopes.items()}
    return a._replace(values=a.values.negated(), centre=-a.centre, slopes=slopes)


def add(a: Enclosure, b: Enclosure) -> Enclosure:
    values = a.values.plus(b.values)
    noise = a.noise + b.noise + ROUNDOFF * values.greatest
    total = Enclosure(values, a.centre + b.centre, _added_slopes(a.slopes, b.slopes), 0.0, noise)
    return _combined(total, a, a.rough, b, b.rough)


def multiply(a: Enclosure, b: Enclosure) -> Enclosure:
    values, size_a, size_b = a.values.times(b.values), a.values.greatest, b.values.greatest
    slopes = _added_slopes(
        {variable: slope.times(b.values) for variable, slope in a.slopes.items()},
        {variable: slope.times(a.values) for variable, slope in b.slopes.items()},
    )
    # The product of the two errors is all that remains where both factors have rounded to 0.
    noise = a.noise * (size_b + b.noise) + b.noise * size_a + ROUNDOFF * values.greatest
    product = Enclosure(values, a.centre * b.centre, slopes, 0.0, noise)
    return _combined(product, a, product_of_sizes(a.rough, size_b), b, product_of_sizes(b.rough, size_a))


def select(condition: Any, a: Enclosure, b: Enclosure) -> Enclosure:
    """`a` where the condition holds, and `b` elsewhere."""
    slopes = {k: a.slopes.get(k, ZERO).where(condition, b.slopes.get(k, ZERO)) for k in a.slopes | b.slopes}
    rest = (np.where(condition, *pair) for pair in zip(a[3:], b[3:], strict=True))
    return Enclosure(
        a.values.where(condition, b.values), np.where(condition, a.centre, b.centre), slopes, *rest
    )


def with_rough(result: Enclosure, gentle: Any, inherited: Any) -> Enclosure:
    """The result with its `rough`: what it inherits where it is gentle, and elsewhere all that it varies."""
    variation = np.fmin(result.values.width + result.noise, result.steepness)
    return result._replace(rough=np.where(gentle, np.fmin(inherited, variation), variation))


def _added_slopes(a: dict[int, Interval], b: dict[int, Interval]) -> dict[int, Interval]:
    return a | b | {variable: a[variable].plus(b[variable]) for variable in a.keys() & b.keys()}


def _combined(result: Enclosure, a: Enclosure, from_a: Any, b: Enclosure, from_b: Any) -> Enclosure:
    """The sum or product of a and b, completed. Its `rough` has a part from each of them."""
    result = result._replace(noise=finite_or_zero(result.noise), contact=np.maximum(a.contact, b.contact))
    if not (a.slopes and b.slopes):
        return result._replace(rough=from_a + from_b, culprit=a.culprit if a.slopes else b.culprit)
    if a.slopes.keys() & b.slopes.keys():
        result = _tightened(result)
    if len(result.slopes) > 1:
        from_first = (from_a > from_b) | ((from_a == from_b) & (a.contact >= b.contact))
        result = result._replace(culprit=np.where(from_first, a.culprit, b.culprit))
    else:
        result = result._replace(culprit=a.culprit)
    return with_rough(result, True, from_a + from_b)


def _tightened(result: Enclosure) -> Enclosure:
    """The result with the bounds that the mean value theorem gives, where they are better.

    Plain interval arithmetic forgets that both x in x·x − x are the same number. Its excess shrinks only as
    the box does, and this one as its square.
    """
    radius = result.steepness * (0.5 + 1e-9) + np.abs(result.centre) * (2 * ROUNDOFF)
    low, high = np.fmax(result.low, result.centre - radius), np.fmin(result.high, result.centre + radius)
    return result._replace(values=Interval(np.minimum(low, high), np.maximum(low, high)))
