"""The parts of a formula that can mislead a rule: kinks, jumps, poles, and what no node has met."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Literal

import numpy as np

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.engine.mdi.features.cuts import Switch, operands, own_switches, switches
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.intervals import bounds_over
from mdilr_explorer.integrand.tree import (
    TIE,
    ZERO,
    Add,
    Call,
    Compare,
    Constant,
    Divide,
    Multiply,
    Node,
    Number,
    Power,
    Reduce,
    Variable,
    free_indices,
    has_variable,
    number,
    tie_scale,
    walk,
)

# With 99.5 % confidence, a region that none of N random nodes has hit has a volume below UNSEEN_VOLUME / N.
UNSEEN_VOLUME = 5.3
# A part of a formula that has shown less than this share of its range may hide a narrow peak.
_DORMANT = 1e-6
_MOST_PARTS = 60
# More axes than this smooth a pole away.
_FEW_AXES = 5
# Within this relative distance of a jump, the volume is taken to grow in proportion to the distance.
_NARROW_BAND = 1e-3
# A part has spikes if it is at rest on all but this share of the box.
_SPIKE_SHARE = 0.01
_SPIKE_POINTS, _SPIKE_FLOATS = 2**11, 2**18
# An unbounded formula is bounded this far inside the faces instead, where norminv and log are finite.
_SKIN = 1e-12


def sign_changes(tree: Node) -> list[Node]:
    """Trees that change sign where a tree has a kink or a jump, as x − y for abs(x − y). Inner ones first."""
    return list(dict.fromkeys(map(_sign_change, switches(tree))))


def _sign_change(switch: Switch) -> Node:
    start, step = switch.levels.start, switch.levels.step
    offset = Add((switch.argument, number(-start))) if start else switch.argument
    return Call("sin", (Multiply((Constant("pi"), Number(1 / Fraction(step)), offset)),)) if step else offset


def spans_axes(node: Node) -> bool:
    """Whether the node depends on several variables, or on a sum or product over the axes."""
    parts = list(walk(node))
    return any(isinstance(p, Reduce) for p in parts) or len({p for p in parts if isinstance(p, Variable)}) > 1


def denominators(tree: Node) -> Iterator[Node]:
    """The trees in several variables by which a tree divides, or of which it may take a negative power."""
    for node in walk(tree):
        match node:
            case Power(_, Number(power)) if power >= 0:
                continue
            case Divide(_, base) | Power(base, _) if spans_axes(base) and not free_indices(base):
                yield base


def is_rough_across_axes(integrand: Integrand) -> bool:
    """Whether a formula has a kink or a jump across axes or, in few dimensions, a pole such as 1/norm(x)."""
    assert integrand.tree is not None
    if any(spans_axes(switch.argument) for switch in switches(integrand.tree)):
        return True
    bases = denominators(integrand.tree) if integrand.d <= _FEW_AXES else ()
    return any(low <= 0 <= high for low, high in (value_range(integrand, base) for base in bases))


def tied_share(integrand: Integrand, points: np.ndarray) -> float:
    """The share of the box on which the sides of a comparison differ, but by so little that they tie.

    It is judged at random points. It matters on a box that is small for its distance from the origin.
    """
    assert integrand.tree is not None
    share = 0.0
    for node, _, around in islice(_varying_nodes(integrand.tree), _MOST_PARTS):
        for switch in (each for each in own_switches(node) if each.jumps):
            gap, scale = Call("abs", (_sign_change(switch),)), tie_scale(Compare("<", switch.argument, ZERO))
            ratios = evaluate(replace(integrand, tree=_extreme("min", Divide(gap, scale), around)), points)
            if len(ratios := ratios[ratios > TIE]):
                band = min(np.median(ratios), _NARROW_BAND)
                share += 4 * TIE / band * (ratios <= band).sum() / len(points)
    return share


def value_range(integrand: Integrand, node: Node | None = None, skin: float = 0.0) -> tuple[float, float]:
    """Bounds on the formula, or on a part of it, over the box without a skin of this relative depth."""
    tree = node or integrand.tree
    assert tree is not None
    depth = skin * integrand.width
    box = (integrand.lower + depth)[None], (integrand.upper - depth)[None]
    found = bounds_over(tree, integrand.d, *box)
    if found.low[0] == found.high[0] == 0:
        # Values below the range of floats must not pass for a proof that the formula vanishes.
        low, high = bounds_over(tree, integrand.d, *box, wide=True).values
        return -math.ulp(0) * bool(np.any(low < 0)), math.ulp(0) * bool(np.any(high > 0))
    return float(found.low[0]), float(found.high[0])


def formula_height(integrand: Integrand) -> float:
    """A bound on the difference between any two values of the formula, which may be infinite."""
    low, high = value_range(integrand)
    if math.isfinite(high - low):
        return high - low
    low, high = value_range(integrand, skin=_SKIN)
    return high - low if 0 < high - low < math.inf else math.inf


def hidden_height(integrand: Integrand, points: np.ndarray) -> float:
    """By how much a formula may differ, on a region that none of these points has met, from what they show.

    It is 0 unless some part of the formula is *dormant*: a kink or a jump with all the points on one side of
    it, or a function that has hardly moved though it could, as exp(−1e9·(x − y)²) away from its ridge.
    """
    assert integrand.tree is not None
    for node, is_switch in islice(dict.fromkeys(_parts(integrand.tree)), _MOST_PARTS):
        checkpoint()
        values = evaluate(replace(integrand, tree=node), points)
        if not len(values := values[np.isfinite(values)]):
            continue
        # A part that has moved by a fair amount is not hiding, however high its bounds are.
        if values.min() < 0 < values.max() if is_switch else np.ptp(values) >= _DORMANT:
            continue
        low, high = value_range(integrand, node)
        reach = high - low - 1e-9 * np.abs(values).max()
        if low < 0 < high if is_switch else np.ptp(values) < _DORMANT * reach:
            return formula_height(integrand)
    return 0.0


def has_spikes(integrand: Integrand) -> bool:
    """Whether a part of the formula that is periodic, or in one variable, has narrow peaks or arcs.

    A rule that meets some of those may miss others, and then no part is dormant. A part that is monotone in
    its one variable has at most a step, which a rule cannot overlook.
    """
    assert integrand.tree is not None
    count = min(_SPIKE_POINTS, _SPIKE_FLOATS // integrand.d + 2)
    points = integrand.in_box(np.random.default_rng(0).random((count, integrand.d)))
    ascending = np.sort(points, axis=0)
    for node, is_switch, is_coupled in islice(dict.fromkeys(_spike_candidates(integrand.tree)), _MOST_PARTS):
        checkpoint()
        values = evaluate(replace(integrand, tree=node), points if is_coupled else ascending)
        steps = np.diff(values := values[np.isfinite(values)])
        if not len(steps) or (steps > 0).any() != (steps < 0).any():
            continue
        low, high = value_range(integrand, node)
        if is_switch:
            can_move, active = low < 0 < high, min((values < 0).mean(), (values > 0).mean())
        else:
            can_move = high - low > 1e-9 * np.abs(values).max()
            active = (np.abs(values - np.median(values)) > _DORMANT * min(high - low, 1)).mean()
        if can_move and active < _SPIKE_SHARE:
            return True
    return False


def _spike_candidates(tree: Node) -> Iterator[tuple[Node, bool, bool]]:
    """The parts that may have spikes, each with whether it is a switch, and whether it spans several axes.

    Inside the sums and products around a part, the last member stands for all.
    """
    for node, _, around in _varying_nodes(tree):
        own = [(_sign_change(switch), True) for switch in own_switches(node)]
        for part, is_switch in own or [(node, False)] * isinstance(node, Call | Power | Divide):
            if not (is_coupled := spans_axes(part)) or _has_wave(part):
                for reduction in reversed(around):
                    part = replace(reduction, first=reduction.last, body=part)
                yield part, is_switch, is_coupled


def _has_wave(node: Node) -> bool:
    """Whether the node holds a periodic function of a variable, which can repeat a feature many times."""
    return any(
        isinstance(part, Call) and part.name in ("sin", "cos", "tan") and has_variable(part)
        for part in walk(node)
    )


def _extreme(side: Literal["max", "min"], part: Node, around: tuple[Reduce, ...]) -> Node:
    """The greatest or the least value of a part, over the indices of the sums and products `around` it."""
    for reduction in reversed(around):
        part = replace(reduction, operator=side, body=part)
    return part


def _parts(tree: Node) -> Iterator[tuple[Node, bool]]:
    """The parts that may be dormant, and whether each is a switch.

    Inside the sums and products around a part, the greatest and the least member stand for all.
    """
    for node, _, around in _varying_nodes(tree):
        for switch in map(_sign_change, own := own_switches(node)):
            yield from ((_extreme("max", switch, around), True), (_extreme("min", switch, around), True))
        if isinstance(node, Call | Power | Divide) and not own:
            yield _extreme("max", node, around), False


def _varying_nodes(
    node: Node, parent: Node | None = None, around: tuple[Reduce, ...] = ()
) -> Iterator[tuple[Node, Node | None, tuple[Reduce, ...]]]:
    """Each node that holds a variable, parents first, with its parent and the sums and products around it."""
    if has_variable(node):
        yield node, parent, around
        for child in operands(node):
            yield from _varying_nodes(child, node, (*around, node) if isinstance(node, Reduce) else around)
