"""What `anova` returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mdilr_explorer.core.integers import parse_integer
from mdilr_explorer.core.isolation import isolated, warn_caller
from mdilr_explorer.core.reals import Real, format_real, mp
from mdilr_explorer.lattice.merit.weights import Weights
from mdilr_explorer.lattice.rank1 import Lattice

#: Each method, as a phrase that follows "found".
METHOD_PHRASES = {
    "mdi": "by dimension iteration, as a sum of products",
    "tt-cross": "from a tensor train that was fitted to f",
    "qmc": "by sampling",
}
_PRINTED_AXES = 10
# The worst-case error times the norm of f is least, at a rate near 1/n, if each weight is this power of the
# squared norm that it divides. With the power 1, lattices neglect the interactions of the lesser variables.
_POWER = 2 / 3
# Repeated components do harm on axes whose total index is above this.
_NOTICEABLE = 0.01


@isolated
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Anova:
    """How the variance of f is shared among its variables, from `anova`. `draw` shows it.

    Attributes
    ----------
    mean, variance : float or mpmath.mpf
        Those of f. On a box, the integral is the mean times the volume.
    first_order : ndarray of d floats
        For each variable, the share of the variance that it causes alone: its first-order Sobol' index.
    total_order : ndarray of d floats
        The share in which it has any part, alone or with others: its total Sobol' index.
    error : float
        An estimate that covers the absolute error of every index, the relative errors of `variance` and
        `mean_dimension`, and the error of `mean` relative to the root mean square of f.
    method : str
        "mdi" (exact, for a sum of products), "tt-cross" (a fitted tensor train) or "qmc" (sampling).

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> parts = mx.anova("x1 + 2*x2", d=3)
    >>> parts.total_order.round(6).tolist(), round(parts.mean_dimension, 6)
    ([0.2, 0.8, 0.0], 1.0)
    """

    mean: Real
    variance: Real
    first_order: np.ndarray
    total_order: np.ndarray
    error: float
    method: str
    # The main effects of the leading axes, the largest total index first: see `Shares.effect`.
    _effects: dict[int, np.ndarray]

    @property
    def mean_dimension(self) -> float:
        """The sum of the total indices. It is 1 for a sum of functions of one variable, and at most d."""
        return float(self.total_order.sum())

    @property
    def weights(self) -> Weights:
        """Product weights for f: (total index × variance / mean of f²)^(2/3)."""
        share = 1 / (1 + mp.mpf(self.mean) ** 2 / self.variance)
        return Weights((self.total_order * float(share)) ** _POWER)

    def lattice(self, n: int | str) -> Lattice:
        """Construct a lattice for f: `cbc` with its `weights`, through the axes in order of falling weight.

        Parameters
        ----------
        n : int or str
            The number of points.

        Returns
        -------
        Lattice
            Its axes are in f's own order. Use it with random shifts and the tent transform.

        Warns
        -----
        AccuracyWarning
            If two variables that matter get the same component, as they may at a high mean dimension.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.anova("exp(x1/4 + x2)", d=2).lattice(89)
        Lattice(n=89, d=2, z=(34, 1))
        """
        from mdilr_explorer.lattice.search.cbc import repeated_components, weighted_lattice

        lattice = weighted_lattice(parse_integer(n, "n", least=1), len(self.total_order), self.weights)
        leading = [z for z, total in zip(lattice.z, self.total_order, strict=True) if total > _NOTICEABLE]
        if leading and repeated_components(Lattice(lattice.n, leading)):
            warn_caller(repeated_components(lattice))
        return lattice

    def __repr__(self) -> str:
        d, digits = len(self.total_order), int(np.clip(-np.log10(self.error), 2, 6))
        order = np.argsort(-self.total_order.round(digits), kind="stable")
        shown, rest = order[:_PRINTED_AXES], order[_PRINTED_AXES:]
        rows = [(f"x{axis + 1}", [axis]) for axis in shown] + [(f"{len(rest):,} more", rest)] * bool(
            len(rest)
        )
        lines = [
            f"Mean {format_real(self.mean, digits + 1)}, variance {format_real(self.variance, digits + 1)}, "
            f"mean dimension {self.mean_dimension:.{digits + 1}g} of {d:,}",
            f"Found {METHOD_PHRASES[self.method]}, with an error of {self.error:.1e}",
            f"{'variable':<12}{'first order':>12}{'total':>12}",
        ]
        for name, axes in rows:
            first, total = self.first_order[axes].sum(), self.total_order[axes].sum()
            lines.append(f"{name:<12}{first:>12.{digits}f}{total:>12.{digits}f}")
        return "\n".join(lines)
