"""The distinct ways to write a formula as a sum of terms."""

from collections.abc import Hashable

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.integrand.integrand import Integrand

from .structure.terms import SplitOptions, Term, read_terms


class Decompositions:
    """Decomposes one integrand under several `SplitOptions`, and skips the results that repeat."""

    def __init__(self, integrand: Integrand) -> None:
        self.integrand = integrand
        self._seen: set[Hashable] = set()

    def new_terms(self, options: SplitOptions) -> list[Term] | None:
        """The terms that these options give, or None if earlier options gave the same terms."""
        if self.integrand.tree is None:
            reason = f", since {self.integrand.unread}" if self.integrand.unread else ""
            raise MethodError(f"the formula of this Python function could not be read{reason}")
        try:
            terms = read_terms(self.integrand.tree, self.integrand.d, options)
            signature = tuple(map(_signature, terms))
            if signature in self._seen:
                return None
        except RecursionError:
            raise MethodError("it is nested too deeply") from None
        self._seen.add(signature)
        return terms


def _signature(term: Term) -> Hashable:
    """A key that is equal for terms with the same factors, outer function and aggregates."""
    factors = tuple((f.family.body, f.family.axes.shape, f.form, power) for f, power in term.factors)
    sums = tuple(
        (a.operator, *((f.body, f.axes.shape) for f in a.families)) for a in term.aggregates.values()
    )
    return term.coefficient, factors, term.outer, sums
