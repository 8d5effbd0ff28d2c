"""Powers and smooth functions of an enclosure, and the test of whether they are gentle on it.

All that is needed of a function comes from its record: f is monotone between its turning points and poles,
and f′ between its inflections and poles.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.integrand.functions import FUNCTIONS, MathFunction
from mdilr_explorer.integrand.functions.points import SpecialPoints
from mdilr_explorer.integrand.functions.scaled import floats

from .enclosure import (
    MOST_COMPOSED_STEEPNESS,
    ROUNDOFF,
    Contact,
    Enclosure,
    finite_or_zero,
    multiply,
    select,
    with_rough,
)
from .interval import EVERYTHING, Interval, point, product_of_sizes

# A gentle function is nowhere steeper than so many times its mean slope, and its argument varies by at most
# so many times its distance from a singular point.
_MOST_STEEPNESS = 5.0
# Steps such as atan and tanh have poles near the real line, which slow Gauss rules down.
_MOST_STEP_STEEPNESS = 3.0
# Exponentials have no singular point even in the complex plane, so Gauss rules cope with steeper ones.
_MOST_EXPONENTIAL_STEEPNESS = 14.0
_MOST_REACH = 4.0


class _Image(NamedTuple):
    """A function g on the interval of its argument.

    `values` and `slopes` bound g and g′, and `centre` is g at the centre. `distance` leads from the interval
    to the nearest singular point, if g has any. `beyond` says that the interval passes one, and `outside`
    how far all of it lies outside the domain.
    """

    values: Interval
    slopes: Interval
    centre: Any
    distance: Any = None
    beyond: Any = False
    outside: Any = -np.inf


def apply(function: MathFunction, u: Enclosure) -> Enclosure:
    """f(u), for a function that has a derivative."""
    assert function.derivative is not None
    (start, end), (low, high) = function.domain, u.values
    distance, beyond, outside, inside = None, False, -np.inf, u.values
    if start > -np.inf or end < np.inf:
        margin = np.fmin(low - start, end - high)
        distance, beyond, outside = np.fmax(margin, 0.0), margin < 0, np.fmax(start - high, low - end)
        inside = Interval(*(np.minimum(np.maximum(each, start), end) + 0.0 for each in u.values))
    values = _range(function.load(), inside, function.turning_points)
    slopes = _range(function.derivative, inside, function.inflections)
    if function.poles is not None:
        gap = _distance(function.poles, u.values)
        distance, on_pole = gap if distance is None else np.fmin(distance, gap), gap <= u.noise
        values, slopes = EVERYTHING.where(on_pole, values), EVERYTHING.where(on_pole, slopes)
        beyond = beyond | on_pole
    image = _Image(values, slopes, function.load()(u.centre), distance, beyond, outside)
    is_exponential = function.exponentials is not None or function.derivative is np.exp
    result = _composed(image, u, _MOST_EXPONENTIAL_STEEPNESS if is_exponential else _MOST_STEP_STEEPNESS)
    result = _allowing_for_lost(u, function.load(), result)
    # No rounding of its argument takes a positive function to 0.
    return result._replace(noise=np.fmin(result.noise, result.high / 2)) if function.positive else result


def power(base: Enclosure, exponent: Enclosure) -> Enclosure:
    """base^exponent."""
    if not exponent.slopes:
        fixed = floats(exponent.centre)
        result = _allowing_for_lost(base, lambda u: u**fixed, _fixed_power(base, fixed))
        return result._replace(contact=np.maximum(result.contact, exponent.contact))
    general = apply(FUNCTIONS["exp"], multiply(exponent, apply(FUNCTIONS["log"], base)))
    if not np.any(negative := (base.high < 0) & ((exponent.rough > 0) | (exponent.steepness == 0))):
        return general
    # A negative base needs a whole exponent, which can only jump, as in (−1)^floor(x).
    size = power(_fixed_power(base, 2.0), multiply(exponent, Enclosure(point(0.5), 0.5, {})))
    signed = size._replace(
        values=Interval(-size.high, size.high),
        slopes=dict.fromkeys(size.slopes, EVERYTHING),
        rough=2 * size.high,
        contact=np.maximum(size.contact, Contact.CROSSES),
        centre=base.centre**exponent.centre,
    )
    return select(
        exponent.steepness == 0,
        _fixed_power(base, floats(exponent.centre)),
        select(negative, signed, general),
    )


def _allowing_for_lost(u: Enclosure, g: Callable[[Any], Any], result: Enclosure) -> Enclosure:
    """g(u), with its error where u is lost in rounding. At 0 the slope of u² or √u tells nothing of it."""
    if not np.any(lost := u.values.greatest < u.noise):
        return result
    change = finite_or_zero(np.abs(g(u.noise) - result.centre))
    return result._replace(noise=np.where(lost, np.maximum(result.noise, change), result.noise))


def _fixed_power(base: Enclosure, exponent: Any) -> Enclosure:
    """base^exponent, for an array of floats as the exponent."""
    if not base.slopes and np.asarray(base.centre > _MOST_REACH * base.noise).all():
        # A positive constant, such as a divisor, has only its rounding to carry.
        value = base.centre**exponent
        noise = value * (np.abs(exponent) * base.noise / base.centre + 3 * ROUNDOFF)
        return Enclosure(point(value), value, {}, 0.0, finite_or_zero(noise), base.contact)
    whole = exponent == np.rint(exponent)
    low, high = base.values
    if np.all(whole & (exponent >= 0)):
        values, slopes = (_power_range(base.values, each) for each in (exponent, np.maximum(exponent - 1, 0)))
        return _composed(_Image(values, slopes.times(point(exponent)), base.centre**exponent), base)
    inside = base.values.where(whole, Interval(np.maximum(low, 0.0), np.maximum(high, 0.0)))
    values, slopes = _power_range(inside, exponent), _power_range(inside, exponent - 1).times(point(exponent))
    singular = ~whole | (exponent < 0)
    distance = np.where(singular, inside.least, np.inf)
    beyond, outside = singular & (low < 0) & (~whole | (high > 0)), np.where(whole, -np.inf, -high)
    return _composed(_Image(values, slopes, base.centre**exponent, distance, beyond, outside), base)


def _power_range(base: Interval, exponent: Any) -> Interval:
    """Bounds on base^exponent. The base may be negative only where the exponent is whole."""
    low, high = base
    if np.ndim(exponent) == 0 and exponent == 1:
        return base
    odd = exponent % 2 == 1
    if not np.any(odd):
        return point(np.abs(base.least) ** exponent).joined(point(np.abs(base.greatest) ** exponent))
    # An end at zero takes the sign of the interval's side, so that its reciprocal is the right infinity.
    ends = point((low + 0.0) ** exponent).joined(point((-(0.0 - high)) ** exponent))
    across = (low < 0) & (high > 0)
    if not np.any(across):
        return ends
    through_zero = EVERYTHING.where(odd & (exponent < 0), ends.joined(point(np.float64(0) ** exponent)))
    return through_zero.where(across, ends)


def _range(function: Callable[[Any], Any], u: Interval, turns: Iterable[SpecialPoints]) -> Interval:
    """Bounds on a function that is monotone between these points."""
    result = point(function(u.low)).joined(point(function(u.high)))
    for points in turns:
        for inside, place in _representatives(points, u):
            if np.any(inside):
                result = result.joined(point(np.where(inside, function(place), np.nan)))
    return result.without_nan()


def _representatives(points: SpecialPoints, u: Interval) -> list[tuple[Any, Any]]:
    """Enough of the points to bound a function on u, each with whether it lies in u.

    Two neighbours give the extremes of a periodic function. Points with `refine` lie between poles, so an
    interval that holds two of them has no bounds anyway.
    """
    if not points.step:
        return [((u.low <= points.start) & (points.start <= u.high), np.float64(points.start))]
    low, high = floats(u.low), floats(u.high)
    if points.refine is not None:
        number = np.rint((low / 2 + high / 2 - points.start) / points.step)
        if not np.any(wanted := points.start + points.step * number <= points.last):
            return []
        place = points.refine(points.start + points.step * number)
        return [(wanted & (low <= place) & (place <= high), place)]
    first, last = points.numbers_within(low, high)
    # Those nearest to 0 have the least rounding error.
    number = np.maximum(np.minimum(last - 1, 0), first)
    return [(number + k <= last, points.start + points.step * (number + k)) for k in (0, 1)]


def _distance(points: SpecialPoints, u: Interval) -> Any:
    """The distance from each interval to the nearest of the points."""
    low, high = floats(u.low), floats(u.high)
    first, last = points.numbers_within(low, high)
    if not points.step:
        return Interval(low - points.start, high - points.start).least
    above, below = points.start + points.step * first, points.start + points.step * last
    gap = np.minimum(np.where(above <= points.last, above - high, np.inf), low - below)
    return np.where(first <= last, 0.0, np.fmax(gap, 0.0))


def _composed(image: _Image, u: Enclosure, most_steepness: float = _MOST_STEEPNESS) -> Enclosure:
    """g(u) from the image of u's interval under g: the chain rule, and the test of gentleness."""
    width, variation, steepest = u.values.width, image.values.width, image.slopes.greatest
    # On a wide interval the steepest slope and the greatest rounding of u need not meet.
    typical = np.fmin(
        steepest, np.fmax(MOST_COMPOSED_STEEPNESS * variation / (width + u.noise), image.slopes.least)
    )
    noise = finite_or_zero(product_of_sizes(typical, u.noise) + 3 * ROUNDOFF * image.values.greatest)
    contact, near = u.contact, False
    if image.distance is not None:
        near = width > _MOST_REACH * image.distance
        if np.any(touches := image.distance <= u.noise):
            own = np.where(image.beyond, Contact.CROSSES, Contact.TOUCHES)
            own = np.where(width <= 4 * u.noise, Contact.WITHIN_ROUNDING, own)
            own = np.where(image.outside > 4 * u.noise, Contact.UNDEFINED, own)
            contact, near = np.maximum(contact, np.where(touches, own, 0)), near | touches
    if not u.slopes:
        return Enclosure(point(image.centre), image.centre, {}, 0.0, noise, contact)
    slopes = {variable: slope.times(image.slopes) for variable, slope in u.slopes.items()}
    result = Enclosure(image.values, image.centre, slopes, 0.0, noise, contact, u.culprit)
    # Where rounding flattens the values, as it does for erf(7), the least slope still shows their variation.
    variation = np.fmax(variation, product_of_sizes(width, image.slopes.least))
    gentle = (
        (product_of_sizes(width, steepest) <= most_steepness * variation)
        & (result.steepness <= MOST_COMPOSED_STEEPNESS * (variation + noise))
        & np.isfinite(variation)
        & np.logical_not(near)
    )
    if len(slopes) > 1:
        inherits = gentle | ~np.isfinite(u.steepness)
        result = result._replace(culprit=np.where(inherits, u.culprit, u.steepest_variable))
    return with_rough(result, gentle, product_of_sizes(steepest, u.rough))
