"""The families that a formula's terms hold."""

from .splitting import Family
from .terms import Term


def families_of(terms: list[Term]) -> list[Family]:
    """The distinct families that hold variables, in the factors and the aggregates of these terms."""
    families = [factor.family for term in terms for factor, _ in term.factors]
    families += [family for term in terms for a in term.aggregates.values() for family in a.families]
    return [family for family in dict.fromkeys(families) if family.width]
