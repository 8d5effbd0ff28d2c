"""The lattices that Zhong and Feng draw, numbered as the figures of their paper."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """`views` are those that the paper shows of this lattice. Every z is Korobov's, with a = z[1]."""

    figure: int
    n: int
    z: tuple[int, ...]
    views: tuple[str, ...]


PRESETS = (
    *(Preset(1, 81, (1, a), ("original",)) for a in (2, 4, 7)),
    *(Preset(2, 81, (1, a, a * a), ("original",)) for a in (2, 4, 7)),
    Preset(3, 81, (1, 4), ("original", "transformed")),
    Preset(4, 161, (1, 4, 16), ("original", "transformed")),
    Preset(5, 81, (1, 7), ("original", "transformed", "completed")),
    *(Preset(8, 100, (1, a), ("transformed",)) for a in (2, 10, 20)),
)
