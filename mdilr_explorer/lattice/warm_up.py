"""Compile or load the Numba kernel of the figures of merit ahead of its first use."""

from .merit.evaluation import p_alpha
from .rank1 import korobov


def warm_up() -> None:
    p_alpha(korobov(13, 5, 2))
