"""The mean of a formula that is a sum of forms: weights times a function of one sum."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.engine.mdi.scaled import EPSILON
from mdilr_explorer.engine.quad.estimates import AccuracyGoal, Approximation, ErrorParts, settled
from mdilr_explorer.engine.quad.iteration.route import by_iteration
from mdilr_explorer.engine.quad.problem import Form

from .distributions import Resolution
from .expectation import Expectation
from .forms import read_forms
from .grouping import Grouping, OuterFunctionOfSum, constant_factor

# The passes differ in every node and cell, so the gap between two of them shows the error of the coarser.
_PASSES = (Resolution(12, 1e-11), Resolution(16, 1e-12), Resolution(20, 1e-13))
# Two passes can be off by about the same amount.
_MARGIN = 3


def by_convolution(given: Form, goal: AccuracyGoal) -> Iterator[Approximation]:
    """Better and better means. Terms of f that are no functions of a sum are left to dimension iteration."""
    integrand = given.integrand
    assert integrand.tree is not None
    forms, rest = read_forms(integrand.tree, integrand.d)
    remainder = Approximation(mp.zero, ErrorParts(), 0)
    if rest is not None:
        plain, tighter = replace(given, integrand=replace(integrand, tree=rest)), goal.tightened(20)
        if mp.isinf((remainder := settled(by_iteration(plain, tighter), tighter)).error):
            raise MethodError("dimension iteration cannot sum the rest of it")
    groupings = [Grouping(form, integrand) for form in forms]
    earlier: list[Real] = []
    for resolution in _PASSES:
        means, parts, size = [], remainder.parts, abs(remainder.value)
        for form, grouping in zip(forms, groupings, strict=True):
            outer = OuterFunctionOfSum(form.outer, integrand)
            found = Expectation(grouping.parts(resolution), outer, resolution).run()
            sign, log = constant_factor(form, integrand.d)
            scale = mp.exp(log) / integrand.volume
            means.append(sign * scale * found.value)
            if sign:
                parts += (found.parts + ErrorParts(rounding=EPSILON * abs(log * found.value))) * scale
            size += scale * found.size
        if earlier:
            gap = mp.fsum(abs(new - old) for new, old in zip(means, earlier, strict=True))
            parts = replace(parts, discretisation=_MARGIN * (parts.discretisation + gap))
            if not parts.total <= 1e-3 * size + remainder.error:
                raise MethodError("finer nodes do not agree on the distribution of its sum")
            nodes = remainder.nodes + sum(grouping.nodes for grouping in groupings)
            at_rounding = parts.total < 1e-10 * size and resolution is _PASSES[-1]
            yield Approximation(remainder.value + mp.fsum(means), parts, nodes, at_rounding)
        earlier = means
