"""The operations that choose between branches: comparisons, max and min, and functions such as floor.

Where the bounds leave the choice open, the result covers every branch and counts as rough. A caller who has
already cut the boxes wherever the choice changes passes `settled`, and the centre of each box then decides.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mdilr_explorer.integrand.arithmetic import holds
from mdilr_explorer.integrand.functions import MathFunction
from mdilr_explorer.integrand.tree import TIE

from .enclosure import ROUNDOFF, Contact, Enclosure, add, constant, negated, select, with_rough
from .interval import EVERYTHING, ZERO, Interval


def compare(operator: str, left: Enclosure, right: Enclosure, settled: bool) -> Enclosure:
    """1 where the comparison holds, and 0 where it does not."""
    gap = add(left, negated(right))
    # The centre of a box that is one float wide lies on its edge, which may be the cut.
    inside = np.where(gap.centre == 0, gap.low + gap.high, gap.centre) if settled else gap.centre
    centre = np.nan_to_num(holds(operator, inside, 0.0, _tolerance(gap)))
    return _steps(gap, centre, Interval(0.0, 1.0), _may_vanish(gap), settled)


def protect(indicator: Enclosure, product: Enclosure) -> Enclosure:
    """A product, which is 0 on the boxes where one of its factors, an indicator, is.

    A box on the edge of the indicator's region is rough anyway, and may well pass the end of a domain there.
    """
    on_edge = (indicator.low <= 0) & (indicator.high >= 0)
    if not np.any(on_edge | (indicator.centre == 0)):
        return product
    contact = np.where(on_edge, np.minimum(product.contact, Contact.TOUCHES), product.contact)
    product = product._replace(contact=contact, centre=np.where(indicator.centre == 0, 0.0, product.centre))
    return select((indicator.low == 0) & (indicator.high == 0), indicator, product)


def step(function: MathFunction, u: Enclosure, settled: bool) -> Enclosure:
    """f(u), for an ascending function that is constant between its jumps."""
    f, jumps = function.load(), function.jumps
    assert jumps is not None
    nearest = np.rint(u.centre) if jumps.step else jumps.start
    centre = f(np.where(np.abs(u.centre - nearest) <= _tolerance(u), nearest, u.centre))
    values = Interval(f(u.low - u.noise), f(u.high + u.noise)).without_nan()
    return _steps(u, centre, values, (values.low != values.high) & (u.steepness != 0), settled)


def extreme(name: str, a: Enclosure, b: Enclosure, settled: bool) -> Enclosure:
    """The "max" or "min" of a and b."""
    if name == "min":
        return negated(extreme("max", negated(a), negated(b), settled))
    gap = add(a, negated(b))
    values = Interval(np.maximum(a.low, b.low), np.maximum(a.high, b.high))
    if not gap.slopes:
        return constant(np.maximum(a.centre, b.centre), np.maximum(a.noise, b.noise))._replace(
            contact=gap.contact
        )
    first = gap.centre >= 0 if settled else gap.low >= 0
    chosen = select(first, a, b)._replace(contact=gap.contact)
    if settled:
        return chosen._replace(values=Interval(np.minimum(values.low, chosen.high), chosen.high))
    if not np.any(kinked := (gap.low < 0) & (gap.high > 0)):
        return chosen
    slopes = {k: a.slopes.get(k, ZERO).joined(b.slopes.get(k, ZERO)) for k in gap.slopes}
    noise, centre = np.maximum(a.noise, b.noise), np.maximum(a.centre, b.centre)
    both = Enclosure(values, centre, slopes, 0.0, noise, gap.contact, gap.steepest_variable)
    # The result differs from one branch by no more than the other can exceed it.
    return select(kinked, with_rough(both, True, np.fmin(a.rough - gap.low, b.rough + gap.high)), chosen)


def absolute(u: Enclosure, settled: bool) -> Enclosure:
    """|u|. Where its sign is settled, only the slopes need a choice."""
    if not u.slopes:
        return extreme("max", u, negated(u), settled)
    values = Interval(u.values.least, u.values.greatest)
    if not settled:
        return extreme("max", u, negated(u), settled)._replace(values=values)
    slopes = {k: slope.where(u.centre >= 0, slope.negated()) for k, slope in u.slopes.items()}
    return u._replace(values=values, centre=np.abs(u.centre), slopes=slopes)


def _may_vanish(gap: Enclosure) -> Any:
    return (gap.low <= gap.noise) & (gap.high >= -gap.noise) & (gap.steepness != 0)


def _tolerance(u: Enclosure) -> Any:
    """How near to a threshold u ties with it. It can tie only where it is constant on the box."""
    return np.where(u.steepness == 0, TIE / ROUNDOFF * u.noise, 0.0)


def _steps(u: Enclosure, centre: Any, values: Interval, jumps: Any, settled: bool) -> Enclosure:
    """A function of u that is constant, but takes any of `values` on the boxes where it `jumps`."""
    flat = constant(centre)._replace(contact=u.contact, culprit=u.culprit)
    if settled or not np.any(jumps):
        return flat
    slopes = dict.fromkeys(u.slopes, EVERYTHING)
    return select(
        jumps, Enclosure(values, centre, slopes, values.width, 0.0, u.contact, u.steepest_variable), flat
    )
