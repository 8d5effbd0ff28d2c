"""Which variables a formula joins, so that they cannot be summed apart."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from mdilr_explorer.engine.mdi.structure.terms import Term, families_of


class Ties(NamedTuple):
    """`pairs` has a row of two axes for any two variables that meet in a factor or a summand.

    `aggregates` has the noun and the axes of each sum, product, max or min of which f takes a function.
    """

    pairs: np.ndarray
    aggregates: tuple[tuple[str, tuple[int, ...]], ...]


def ties_of(terms: list[Term]) -> Ties:
    pairs = [np.zeros((0, 2), np.int64)]
    for family in families_of(terms):
        pairs += [family.axes[:, columns] for columns in combinations(range(family.width), 2)]
    distinct = np.unique(np.sort(np.vstack(pairs)), axis=0)
    aggregates = dict.fromkeys(
        aggregate for term in terms if term.plain_sum is None for aggregate in term.aggregates.values()
    )
    joined = (
        (each.noun, tuple(np.unique(np.concatenate([f.axes.ravel() for f in each.families])).tolist()))
        for each in aggregates
    )
    return Ties(distinct[distinct[:, 0] < distinct[:, 1]], tuple(each for each in joined if len(each[1]) > 1))
