"""Progress through steps of unequal length."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import accumulate, pairwise

from mdilr_explorer.core import limits

# What any step costs beyond its estimated work.
_STEP_SECONDS = 0.02


def shares(seconds: Iterable[float]) -> list[tuple[float, float]]:
    """The fractions at which each step starts and ends, from their estimated times."""
    ends = list(accumulate((_STEP_SECONDS + float(each) for each in seconds), initial=0.0))
    return [(start / ends[-1], end / ends[-1]) for start, end in pairwise(ends)]


@contextmanager
def step(start: float, end: float) -> Iterator[None]:
    """Progress from 0 to 1 within the block counts from `start` to `end`, and never runs back on a repeat."""
    outer, reached = limits.current().progress, 0.0
    raised: list[Exception] = []

    def inner(fraction: float) -> None:
        nonlocal reached
        reached = max(reached, fraction)
        if outer is not None:
            try:
                outer(min(start + reached * (end - start), end))
            except Exception as error:
                raised.append(error)
                raise

    with limits.bounded(progress=inner):
        yield
    # A caller may stop a study by raising in `progress`. The step will have taken that for its own failure.
    if raised:
        raise raised[0]
    # This also stops a study whose last step met the deadline, and took it for a refusal of its own.
    limits.checkpoint(end)
