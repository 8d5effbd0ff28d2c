"""From the text of a formula to its tree. The text is only ever matched against the grammar."""

from functools import lru_cache

from mdilr_explorer.core.errors import FormulaError
from mdilr_explorer.core.isolation import warn_caller
from mdilr_explorer.integrand.checks import check
from mdilr_explorer.integrand.source import MAX_CHARACTERS, Source
from mdilr_explorer.integrand.tree import Node

from .ambiguity import refuse_ambiguity
from .bare_x import check_bare_x
from .grammar import read
from .habits import foreign_habits
from .meaning import Meaning
from .spelling import scan

_MAX_CAUTIONS = 3


def parse(text: str, d: int | None = None) -> Node:
    """The tree of a formula. No index in the tree hides another of the same name.

    With d, the formula is about to be used: every subscript is checked to be a whole number in 1…d, and each
    of the formula's `cautions` is issued as an `AccuracyWarning`.
    """
    tree, found = _tree_and_cautions(text, d)
    for caution in found if d is not None else ():
        warn_caller(caution)
    return tree


def cautions(text: str, d: int | None = None) -> tuple[str, ...]:
    """A sentence for each spelling that may not be meant as it is read; none if the text is refused."""
    try:
        return _tree_and_cautions(text, d)[1]
    except FormulaError:
        return ()


def _tree_and_cautions(text: str, d: int | None) -> tuple[Node, tuple[str, ...]]:
    if not isinstance(text, str):
        raise FormulaError(f'A formula is text, such as "x1*x2"; got {type(text).__name__}.')
    if len(text) > MAX_CHARACTERS:
        raise FormulaError(
            f"The formula has {len(text):,} characters and the limit is {MAX_CHARACTERS:,}. "
            "Write a long sum or product with sum(…) or prod(…)."
        )
    return _parsed(text, d)


@lru_cache(maxsize=32)  # Reading a formula takes as long as summing it over a million nodes.
def _parsed(text: str, d: int | None) -> tuple[Node, tuple[str, ...]]:
    source = Source(text)
    heading, words = scan(source)
    formula = read(source, words)
    refuse_ambiguity(source, heading, formula)
    found = list(check_bare_x(source, heading, formula, d))
    meaning = Meaning(source, formula, d)
    tree = meaning.of(formula, {})
    check(tree, d, source, meaning.spans)
    found += [*meaning.cautions, *foreign_habits(source, heading, formula)]
    return tree, tuple(found[:_MAX_CAUTIONS])
