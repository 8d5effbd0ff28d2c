"""Reading a user's `seed` argument."""

from typing import Any, TypeAlias

import numpy as np

from .errors import InputError
from .integers import parse_integer, quoted

Seed: TypeAlias = "int | np.random.Generator | np.random.RandomState | None"


def random_generator(seed: Any) -> np.random.Generator:
    """The generator that `seed` stands for.

    A whole number k gives `numpy.random.default_rng(k)`, and None gives fresh entropy. A `Generator` is used
    itself and a `RandomState` seeds a new generator, so both advance, as they do in SciPy.
    """
    if isinstance(seed, np.random.RandomState):
        return np.random.default_rng(list(seed.bytes(16)))
    try:
        if isinstance(seed, str | float | int):
            seed = parse_integer(seed, "seed", least=0)
        generator = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            "seed must be a whole number, at least 0, or a NumPy Generator or RandomState, or None; "
            f"got {quoted(seed)}."
        ) from None
    # SciPy's engines spawn generators from this one, which takes a seed sequence.
    if not isinstance(generator.bit_generator.seed_seq, np.random.SeedSequence):
        return np.random.default_rng(list(generator.bytes(16)))
    return generator


def integer_seed(seed: Any) -> int:
    """`seed` as a whole number, for work that is stored, repeated or sent to other processes.

    A whole number stays as it is. From any other seed, one is drawn.
    """
    generator = random_generator(seed)
    if isinstance(seed, str | float | int | np.integer):
        return parse_integer(seed, "seed")
    return int(generator.integers(2**63))
