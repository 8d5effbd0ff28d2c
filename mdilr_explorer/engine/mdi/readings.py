"""The distinct ways to read a formula, and the check that turns a suspect node into an error."""

from collections.abc import Hashable

import numpy as np

from mdilr_explorer.core.errors import MethodError, NotFiniteError
from mdilr_explorer.core.reals import Real
from mdilr_explorer.engine.direct import tensor_mean
from mdilr_explorer.engine.direct.failure import not_finite
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand

from .rules.orbits import Orbits
from .structure.terms import SplitOptions, Term, read_terms
from .tables import SuspectNodes


class Decompositions:
    def __init__(self, integrand: Integrand) -> None:
        self.integrand = integrand
        self._seen: set[Hashable] = set()

    def new_terms(self, reading: SplitOptions) -> list[Term] | None:
        """None if an earlier reading gave the same."""
        if self.integrand.tree is None:
            raise MethodError("a Python function hides its structure, which a formula would show")
        try:
            terms = read_terms(self.integrand.tree, self.integrand.d, reading)
            signature = tuple(map(_signature, terms))
            if signature in self._seen:
                return None
        except RecursionError:
            raise MethodError("it is nested too deeply") from None
        self._seen.add(signature)
        return terms


def _signature(term: Term) -> Hashable:
    factors = tuple((f.family.body, f.family.axes.shape, f.form, power) for f, power in term.factors)
    sums = tuple(
        (a.operator, *((f.body, f.axes.shape) for f in a.families)) for a in term.aggregates.values()
    )
    return term.coefficient, factors, term.outer, sums


def value_at(integrand: Integrand, point: np.ndarray, rule: str, where: str = "") -> Real:
    """f at a point of the unit cube, whatever its size."""
    try:
        return tensor_mean(integrand, list(point[:, None]), list(np.ones((len(point), 1))))
    except NotFiniteError:
        inside = integrand.lower + integrand.width * point
        raise not_finite(inside, float(evaluate(integrand, inside[None])[0]), rule, where) from None


def confirm(failure: Exception, rule: str) -> None:
    """Raise `NotFiniteError` if a part that is not finite makes the whole integrand so at a true node."""
    if isinstance(failure, SuspectNodes) and not isinstance(failure.nodes, Orbits):
        nodes = failure.nodes
        if nodes.frontier is None:
            for choices in failure.choices:
                value_at(nodes.integrand, nodes.node(choices), rule)
