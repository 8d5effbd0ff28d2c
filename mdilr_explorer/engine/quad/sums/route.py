"""The mean of a formula that is a sum of forms: weights times a function of one sum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.engine.mdi.scaled import EPSILON
from mdilr_explorer.engine.quad.refinement import AccuracyGoal, MeanEstimate, refine
from mdilr_explorer.integrand.integrand import Integrand

from .distributions import Resolution
from .expectation import DivergentSum, Expectation
from .forms import read_forms
from .grouping import Grouping, OuterFunctionOfSum, constant_factor

# The passes differ in every node and cell, so the gap between two of them shows the error of the coarser.
_PASSES = (Resolution(12, 1e-11), Resolution(16, 1e-12), Resolution(20, 1e-13))


def by_convolution(integrand: Integrand, goal: AccuracyGoal, record: Callable[[MeanEstimate], None]) -> None:
    """Record better and better estimates of the mean. Terms of f that are no forms are left to `refine`."""
    assert integrand.tree is not None
    forms, rest = read_forms(integrand.tree, integrand.d)
    remainder = MeanEstimate(mp.mpf(0), mp.mpf(0), 0)
    if rest is not None:
        tighter = replace(goal, relative=goal.relative / 20, absolute=goal.absolute / 2)
        found, shortfall = refine(replace(integrand, tree=rest, entry=None), tighter)
        if found is None or mp.isinf(found.error):
            raise MethodError(shortfall.reason)
        remainder = found
    groupings = [Grouping(form, integrand) for form in forms]
    earlier: list[Real] = []
    for resolution in _PASSES:
        means, error, size, nodes = [], remainder.error, abs(remainder.mean), remainder.nodes
        for form, grouping in zip(forms, groupings, strict=True):
            parts = grouping.parts(resolution)
            try:
                value, rounding, absolute = Expectation(
                    parts, OuterFunctionOfSum(form.outer, integrand), resolution
                ).run()
            except DivergentSum as divergence:
                if len(forms) > 1:  # Another form may cancel it.
                    raise MethodError("one of its terms diverges") from None
                where = f"where the sum inside it comes to {round(divergence.args[0], 12) + 0.0:.6g}"
                record(MeanEstimate(mp.inf, mp.inf, nodes, True, where))
                return
            sign, log = constant_factor(form, integrand.d)
            scale = mp.exp(log) / integrand.volume
            means.append(sign * scale * value)
            error += scale * (rounding + 2 * EPSILON * abs(log * value)) if sign else 0
            size += scale * absolute
            nodes += resolution.order**integrand.d
        if earlier:
            gap = mp.fsum(abs(new - old) for new, old in zip(means, earlier, strict=True))
            total = MeanEstimate(remainder.mean + mp.fsum(means), error + 2 * gap, nodes)
            if not mp.isfinite(total.error) or total.error > 1e-3 * size + remainder.error:
                raise MethodError("finer nodes do not agree on the distribution of its sum")
            last = resolution is _PASSES[-1]
            record(total._replace(at_rounding=bool(gap <= error or last) and total.error < 1e-10 * size))
        earlier = means
