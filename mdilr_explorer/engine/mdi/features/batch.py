"""Many functions that share their trees, such as the factor of a term on each axis, bounded together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mdilr_explorer.core.work import cached_property, spend
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.offsets import Coordinate, evaluate_at
from mdilr_explorer.engine.mdi.structure.rewriting import names_in
from mdilr_explorer.engine.mdi.structure.splitting import Family, slot
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.functions.scaled import Scaled
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.intervals import Enclosure, enclose
from mdilr_explorer.integrand.intervals.enclosure import add, coordinate
from mdilr_explorer.integrand.intervals.interval import point
from mdilr_explorer.integrand.intervals.smooth import apply
from mdilr_explorer.integrand.intervals.trees import combine, fold
from mdilr_explorer.integrand.tree import Call, Node, walk

# The nominal time to bound one operation of a tree, and so much more for each box.
_SECONDS_PER_OPERATION, _SECONDS_PER_BOX, _WIDE_FACTOR = 8e-5, 8e-8, 8

Found = TypeVar("Found")
Table = TypeVar("Table", bound=tuple[Any, ...])


class Part(NamedTuple):
    """One tree of a batch. A row may hold it several times, as prod(x1 + i) does, and each time is a *layer*.

    `indices` has the values of the running indices, and `present` says whether the tree occurs at all. Both
    have the shape (layers, rows).
    """

    node: Node
    indices: dict[str, np.ndarray]
    present: np.ndarray


class _LeftRange(Exception):
    """Floats overflowed or underflowed where it matters."""


@dataclass(frozen=True, eq=False)
class FunctionBatch:
    """Functions of the variables `names`, called *rows*. Each is the "sum" or "prod" of its `parts`.

    `lower` and `upper` have the shape (variables, rows), and give the box of each row. With `wide`, bounds
    are computed beyond the range of floats. `range_events` notes when floats have left their range.
    """

    d: int
    names: tuple[str, ...]
    parts: tuple[Part, ...]
    operator: str
    lower: np.ndarray
    upper: np.ndarray
    wide: bool = False
    range_events: set[str] = field(default_factory=set)

    @staticmethod
    def single(d: int, node: Node, ranges: dict[str, tuple[float, float]]) -> FunctionBatch:
        """One function, of the names in `ranges`."""
        lower, upper = np.array(list(ranges.values()), float).T[:, :, None]
        return FunctionBatch(d, tuple(ranges), (Part(node, {}, np.ones((1, 1), bool)),), "sum", lower, upper)

    @property
    def size(self) -> int:
        return self.lower.shape[1]

    @property
    def layers(self) -> int:
        return sum(len(part.present) for part in self.parts)

    @cached_property
    def _operations(self) -> int:
        return 4 + sum(1 for part in self.parts for _ in walk(part.node))

    @property
    def key(self) -> Hashable:
        """A key that is equal for batches of the same functions on the same boxes."""
        arrays = [self.lower, self.upper, *(a for p in self.parts for a in (p.present, *p.indices.values()))]
        nodes = tuple(part.node for part in self.parts)
        return self.names, self.operator, nodes, tuple((array.shape, array.tobytes()) for array in arrays)

    def enclose(
        self, rows: np.ndarray, lows: np.ndarray, highs: np.ndarray, settled: Container[Node] = ()
    ) -> Enclosure:
        """The enclosure of function rows[k] on the box from lows[:, k] to highs[:, k], for each k.

        If `lows is highs` the boxes are points, and the slopes are the plain derivatives.
        """
        require_memory(5 * len(rows) * self.layers)
        each = _SECONDS_PER_OPERATION + _SECONDS_PER_BOX * len(rows) * self.layers / len(self.parts)
        spend(self._operations * each * (_WIDE_FACTOR if self.wide else 1) * (1 + len(self.names)) / 2)
        number: Callable[[Any], Any] = Scaled.of if self.wide else np.asarray
        with np.errstate(
            all="ignore", over="call", under="call", call=lambda kind, _: self.range_events.add(kind)
        ):
            variables = {
                name: coordinate(k, number(lows[k]), number(highs[k])) for k, name in enumerate(self.names)
            }
            if lows is highs:
                variables = {
                    n: v._replace(slopes={k: point(1.0)}) for k, (n, v) in enumerate(variables.items())
                }
            return self._combined(rows, variables, settled)

    def _combined(
        self, rows: np.ndarray, variables: dict[str, Enclosure], settled: Container[Node]
    ) -> Enclosure:
        def of(part: Part, node: Node, operator: str) -> Enclosure:
            single = len(part.present) == 1 and part.present.all()
            indices = {
                name: array[0 if single else slice(None), rows] for name, array in part.indices.items()
            }
            members = enclose(node, self.d, variables, indices, settled=settled, wide=self.wide)
            return (
                members
                if single
                else fold(operator, members, (len(part.present), len(rows)), part.present[:, rows])
            )

        operands, exponents = [], []
        for part in self.parts:
            # The sum of the exponents is gentler than each exponential where they cancel.
            if self.operator == "prod" and isinstance(part.node, Call) and part.node.name == "exp":
                exponents.append(of(part, part.node.arguments[0], "sum"))
            else:
                operands.append(of(part, part.node, self.operator))
        if exponents:
            operands.append(apply(FUNCTIONS["exp"], reduce(add, exponents)))
        return reduce(partial(combine, self.operator), operands)

    def logs_near(self, rows: np.ndarray, variable: Coordinate) -> np.ndarray:
        """log |f| of functions of one variable at anchor + offset. A sum is judged by its largest part."""
        total = []
        for node, indices, present in self.parts:
            own = {name: array[:, rows] for name, array in indices.items()}
            logs = evaluate_at(node, self.d, own, {self.names[0]: variable}).logs()
            total.append(np.where(present[:, rows], logs, 0.0 if self.operator == "prod" else -np.inf))
        return np.vstack(total).sum(0) if self.operator == "prod" else np.vstack(total).max(0)

    def members(self, part: Part, node: Node, variable: int) -> tuple[FunctionBatch, np.ndarray]:
        """A subtree of a part that reads one variable, with a row for each time that the part occurs.

        Also returns the row of this batch to which each of those belongs.
        """
        layers, rows = np.nonzero(part.present)
        indices = {name: array[None, layers, rows] for name, array in part.indices.items()}
        parts = (Part(node, indices, np.ones((1, len(rows)), bool)),)
        lower, upper = self.lower[None, variable, rows], self.upper[None, variable, rows]
        return FunctionBatch(self.d, (self.names[variable],), parts, "sum", lower, upper, self.wide), rows

    def distrust_floats(self, suspicious: Any) -> None:
        """Within `in_any_range`, start again beyond floats if they may explain these suspicious results."""
        if self.range_events and not self.wide and np.any(suspicious):
            raise _LeftRange


def in_any_range(examine: Callable[[FunctionBatch], Found], batch: FunctionBatch) -> Found:
    """`examine(batch)` in floats or, if it calls `distrust_floats` with reason, in `Scaled` numbers."""
    with np.errstate(all="ignore"):
        try:
            return examine(batch)
        except _LeftRange:
            return examine(replace(batch, wide=True))


def batch_by_axis(
    integrand: Integrand, span: tuple[float, float], operator: str, trees: Sequence[tuple[Family, Node]]
) -> tuple[FunctionBatch, np.ndarray, np.ndarray]:
    """The "sum" or "prod", on each axis, of one-variable trees with the members of their families.

    Returns the batch, the axes with the shape (1, count), and the row of each. Equal functions share a row.
    """
    axes = np.unique(np.concatenate([family.axes[:, 0] for family, _ in trees]))
    parts = []
    for family, node in trees:
        rows = np.searchsorted(axes, family.axes[:, 0])
        order = np.argsort(rows, kind="stable")
        layers = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        require_memory((layers.max() + 1) * len(axes))
        members = np.full((layers.max() + 1, len(axes)), -1)
        members[layers, rows[order]] = order
        parts.append(_part(family, node, members))
    return _without_repeats(integrand, span, operator, _stacked(parts), axes[None])


def batch_by_member(
    integrand: Integrand, span: tuple[float, float], family: Family, node: Node
) -> tuple[FunctionBatch, np.ndarray, np.ndarray]:
    """A tree in several variables, for each member of its family. It returns as `batch_by_axis` does."""
    part = _part(family, node, np.arange(family.scope.size)[None])
    return _without_repeats(integrand, span, "sum", [part], family.axes.T)


def _part(family: Family, node: Node, members: np.ndarray) -> Part:
    used = names_in(node)
    indices = {name: values[members] for name, values in family.scope.indices.items() if name in used}
    return Part(node, indices, members >= 0)


def _stacked(parts: list[Part]) -> list[Part]:
    """The parts, with those of one tree on different axes joined into one, as for x1*x2*x3."""
    by_tree: dict[Node, list[Part]] = defaultdict(list)
    for part in parts:
        alike = by_tree[part.node]
        single = alike and not part.indices and len(part.present) == len(alike[-1].present) == 1
        if single and not (part.present & alike[-1].present).any():
            part = part._replace(present=part.present | alike.pop().present)
        alike.append(part)
    return [part for alike in by_tree.values() for part in alike]


def _without_repeats(
    integrand: Integrand, span: tuple[float, float], operator: str, parts: list[Part], axes: np.ndarray
) -> tuple[FunctionBatch, np.ndarray, np.ndarray]:
    lower, upper = (integrand.in_box(np.float64(end), axes) for end in span)
    traits = np.vstack([lower, upper, *(a for p in parts for a in (p.present, *p.indices.values()))])
    varying = traits[(traits != traits[:, :1]).any(1)]
    if not len(varying):
        kept, rows = np.zeros(1, int), np.zeros(axes.shape[1], int)
    elif any(part.indices for part in parts) and (np.diff(varying) > 0).all(1).any():
        kept = rows = np.arange(axes.shape[1])
    else:
        _, kept, rows = np.unique(varying, axis=1, return_index=True, return_inverse=True)
    own = tuple(
        Part(p.node, {k: a[:, kept] for k, a in p.indices.items()}, p.present[:, kept]) for p in parts
    )
    names = tuple(map(slot, range(len(axes))))
    return (
        FunctionBatch(integrand.d, names, own, operator, lower[:, kept], upper[:, kept]),
        axes,
        rows.ravel(),
    )


def selected(table: Table, chosen: np.ndarray) -> Table:
    """Some entries of a named tuple of arrays, whose entries run along the last axis."""
    return type(table)(*(array[..., chosen] for array in table))


def joined(tables: Sequence[Table]) -> Table:
    """The entries of several named tuples of arrays, one after another."""
    return type(tables[0])(*(np.concatenate(arrays, axis=-1) for arrays in zip(*tables, strict=True)))


def pairs_with_equal(keys: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All pairs (j, k) with keys[j] == others[k], ordered by j.

    >>> [part.tolist() for part in pairs_with_equal(np.array([5, 7]), np.array([7, 5, 7]))]
    [[0, 1, 1], [1, 0, 2]]
    """
    order = np.argsort(others, kind="stable")
    first, last = (np.searchsorted(others[order], keys, side) for side in ("left", "right"))
    counts = last - first
    require_memory(counts.sum())
    return np.repeat(np.arange(len(keys)), counts), order[
        np.arange(counts.sum()) + np.repeat(last - counts.cumsum(), counts)
    ]
