"""Evaluate the whole integrand at single points, to tell a true singularity from a failure of the method."""

import numpy as np

from mdilr_explorer.core.errors import NotFiniteError
from mdilr_explorer.core.reals import Real
from mdilr_explorer.engine.direct import tensor_mean
from mdilr_explorer.engine.direct.failure import not_finite
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand

from .rules.orbits import Orbits
from .tables import SuspectNodes


def value_at(integrand: Integrand, point: np.ndarray, rule: str, where: str = "") -> Real:
    """f at a point of the unit cube, even beyond the range of floats.

    If f is not finite there, `NotFiniteError` names the rule, and the point by the words in `where`.
    """
    try:
        return tensor_mean(integrand, list(point[:, None]), list(np.ones((len(point), 1))))
    except NotFiniteError:
        inside = integrand.in_box(point)
        raise not_finite(inside.tolist(), float(evaluate(integrand, inside[None])[0]), rule, where) from None


def raise_if_not_finite(failure: Exception, rule: str) -> None:
    """Raise `NotFiniteError` if the failure points to a node at which f itself is not finite.

    Nodes of transfer matrices are no lattice points, and tanh-sinh nodes may round onto a singular end, so
    neither kind is checked.
    """
    if isinstance(failure, SuspectNodes) and not isinstance(failure.nodes, Orbits):
        nodes = failure.nodes
        if nodes.frontier is None:
            for choices in failure.choices:
                value_at(nodes.integrand, nodes.node(choices), rule)
