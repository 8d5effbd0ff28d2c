"""The iterations (d − 1)·a + ⌈n/a^(d−1)⌉ of a Korobov grid as a varies, in exact integers."""

import csv
import io
from dataclasses import asdict, dataclass

from mdilr_explorer.core.integers import integer_root, integer_text
from mdilr_explorer.lattice.grid.divisors import last_exceeds_n
from mdilr_explorer.lattice.rank1 import korobov

from .sweeps.curves import Sweep
from .sweeps.families import spread
from .table import Table

_POINTS = 200
_TIMED_POINTS = 12
_TIES = 100


@dataclass(frozen=True)
class Count:
    a: int
    first_axes: int
    last_axis: int
    iterations: int


@dataclass(frozen=True, repr=False)
class Iterations(Table[Count]):
    """`best` has the fewest iterations of all a, and `chosen` is the a on show."""

    _row_type = Count
    n: int
    d: int
    best: Count
    chosen: Count


def count(n: int, a: int, d: int) -> Count:
    last = 1 if last_exceeds_n(korobov(n, a, d)) else -(-n // a ** (d - 1))
    return Count(a, (d - 1) * a, last, (d - 1) * a + last)


def fewest(n: int, d: int) -> Count:
    """The count is the ceiling of a convex function that is least at n^(1/d), so one of two a attains it."""
    root = integer_root(n, d) if d > 1 else 1
    return min((count(n, a, d) for a in (root, root + 1)), key=lambda found: found.iterations)


def ties(n: int, d: int) -> range | None:
    """Every a with the fewest iterations; convexity makes them neighbours. None if they are many."""
    best = fewest(n, d)
    low = high = best.a
    while low > 1 and high - low < _TIES and count(n, low - 1, d).iterations == best.iterations:
        low -= 1
    while high - low < _TIES and count(n, high + 1, d).iterations == best.iterations:
        high += 1
    return range(low, high + 1) if high - low < _TIES else None


def _window(n: int, d: int, best: Count) -> tuple[int, int]:
    # Left of the minimum the count grows as n/a^(d−1); a thousand times the least is enough to see that.
    steep = integer_root(n // (1000 * best.iterations), max(d - 1, 1))
    return min(best.a, max(steep, best.a // 10, 1)), max(min(4 * best.a, n - 1), best.a + 1)


def iterations(n: int, a: int, d: int) -> Iterations:
    """Counts around the minimum, and out to `a`. Every a is there as long as they are few."""
    best = fewest(n, d)
    low, high = _window(n, d, best)
    values = sorted({*spread(min(low, a), max(high, a), _POINTS), best.a, a})
    return Iterations(tuple(count(n, value, d) for value in values), n, d, best, count(n, a, d))


def timed_values(n: int, d: int) -> list[int]:
    """Where to measure. The chosen a plays no part, so a click does not restart the runs."""
    best = fewest(n, d)
    values = spread(*_window(n, d, best), _TIMED_POINTS)
    nearest = min(values, key=lambda a: abs(a - best.a))
    return [best.a if a == nearest else a for a in values]


def csv_with_counts(counts: Iterations, sweep: Sweep | None) -> str:
    """The sweep's rows with their iteration counts, and then the rows of the curve of counts itself."""

    def cells(found: Count) -> dict[str, str]:
        return {name: integer_text(number) for name, number in asdict(found).items()}

    lines = csv.DictReader(io.StringIO(sweep.to_csv() if sweep else "curve,n,d,a"))
    rows = [
        cells(count(counts.n, run.a, counts.d)) | line for line, run in zip(lines, sweep or (), strict=True)
    ]
    shared = {"curve": "iterations", "n": integer_text(counts.n), "d": str(counts.d)}
    rows += [shared | cells(found) for found in counts]
    text = io.StringIO()
    columns = dict.fromkeys([*(lines.fieldnames or ()), *cells(counts.best)])
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
