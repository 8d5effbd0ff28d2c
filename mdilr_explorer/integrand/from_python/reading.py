"""Read the formula of a Python function, and check it against the function itself."""

import time
from dataclasses import replace

import numpy as np

from mdilr_explorer.core.errors import Cancelled, InputError, TooCostlyError
from mdilr_explorer.integrand.callables.calling import BatchDependenceError
from mdilr_explorer.integrand.callables.values import Floats
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import (
    Call,
    Compare,
    Multiply,
    Node,
    as_log1p,
    map_children,
    tie_scale,
    walk,
)

from .check_points import INTERIOR_POINTS, further_points, general_points, targeted_points
from .formula.branches import RangeOf
from .formula.finish import finished, require_small
from .formula.leaves import ZERO
from .tracing import traced
from .unreadable import Unreadable

# The sizes of the two stand-in batches, and the point that is read in each. A size equal to d is skipped.
_BATCHES = ((7, 2), (11, 9), (13, 6))
# The relative difference that a reading may have from its function, apart from what rounding explains.
_TOLERANCE = 1e-12
_ROUNDING = 2.0**-46
# Values this small have lost digits to underflow, here or in one of their factors.
_TINY = 1e-280
# With fewer distinct values than this, the general points have probably missed where the function lives.
_FEW_VALUES = 6


def with_reading(integrand: Integrand) -> Integrand:
    """The integrand with its Python function's formula as `tree`, or else with the reason in `unread`.

    A formula, or a function that was read already, is returned as it is. The function is called twice with
    a stand-in, and a few times with real points of the box.
    """
    if integrand.function is None or integrand.tree is not None or integrand.unread is not None:
        return integrand
    generator = np.random.default_rng(0)
    points = integrand.in_box(general_points(integrand.d, generator))
    try:
        # Real points come first, so that whatever the function prepares on its first call is real.
        usual = evaluate(integrand, points[:INTERIOR_POINTS])
        read = replace(integrand, tree=(tree := _tree_of(integrand)))
        started = time.perf_counter()
        values = np.concatenate((usual, _real_values(integrand, points[INTERIOR_POINTS:])))
        seconds_a_point = (time.perf_counter() - started) / (len(points) - INTERIOR_POINTS)
        _compare(read, points, values, usual)
        if len(more := integrand.in_box(further_points(integrand.d, seconds_a_point, generator))):
            _compare(read, more, _real_values(integrand, more), usual)
        distinct = np.unique(values[np.isfinite(values) & (np.abs(values) > _TINY)])
        # A branch that few points take is as easily missed as a narrow peak.
        if len(distinct) < _FEW_VALUES or any(isinstance(part, Compare) for part in walk(tree)):
            points = integrand.in_box(targeted_points(read, generator))
            _compare(read, points, _real_values(integrand, points), usual)
    except Unreadable as failure:
        return replace(integrand, unread=str(failure))
    return read


def _real_values(integrand: Integrand, points: Floats) -> Floats:
    """The function at points that no rule may need. So a failure there ends the reading, and nothing else."""
    try:
        return evaluate(integrand, points)
    except (Cancelled, TooCostlyError, BatchDependenceError):
        raise
    except Exception as error:  # noqa: BLE001 - it may raise anything.
        cause = error.__cause__ or error
        raise Unreadable(
            f"it fails at a point where its formula was to be checked ({cause!s:.120})"
        ) from None


def _tree_of(integrand: Integrand) -> Node:
    """Trace the function twice. Equal trees show that it has no state or chance, and ignores the batch."""
    function, d = integrand.function, integrand.d
    assert function is not None
    batches = [batch for batch in _BATCHES if batch[0] != d][:2]
    trees = []
    try:
        for rows, row in batches:
            trees.append(traced(function, rows, row))
            require_small(trees[-1])
        if trees[0] != trees[1]:
            raise Unreadable("its formula changes from call to call, or with the size of the batch")
        return finished(trees[0], d, RangeOf(integrand.lower, integrand.upper))
    except RecursionError:
        raise Unreadable("its formula is nested too deeply") from None
    except InputError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError) as error:
        # The function works on real points, so a stand-in that it leads astray must not end the call.
        raise Unreadable(f"its operations do not add up to a formula ({error!r:.120})") from None


def _literal(node: Node) -> Node:
    """The tree with each log(1 + u) hidden from `as_log1p`, so that it rounds as the function does."""
    node = map_children(node, _literal)
    if isinstance(node, Call) and as_log1p(node) is not node:
        return Call("log", (Multiply(node.arguments),))
    return node


def _compare(read: Integrand, points: Floats, values: Floats, usual: Floats) -> None:
    """Raise `Unreadable` unless the tree gives the function's `values` at these points.

    `usual` are its values at some points inside the box.
    """
    assert read.tree is not None
    read = replace(read, tree=(tree := _literal(read.tree)))
    found = evaluate(read, points)
    with np.errstate(all="ignore"):
        differ = ~np.isclose(found, values, rtol=_TOLERANCE, atol=_TINY, equal_nan=True)
        if not differ.any():
            return
        points, found, values = points[differ], found[differ], values[differ]
        # The two add in different orders. What that can change shows in the sizes of the terms that cancel,
        # and in how the value responds to a tiny move of the point.
        allowed = _ROUNDING * evaluate(replace(read, tree=tie_scale(Compare("==", tree, ZERO))), points)
        for sign in (1, -1):
            allowed += np.abs(evaluate(read, points * (1 + sign * _ROUNDING)) - found)
        allowed += _ROUNDING * np.median(np.abs(np.where(np.isfinite(usual), usual, 0.0)))
        differ = ~(np.abs(found - values) <= np.where(np.isfinite(allowed), allowed, 0.0))
    if differ.any():
        place = int(differ.argmax())
        where = np.array2string(points[place], precision=4, threshold=6, separator=", ")
        raise Unreadable(
            f"it gives {values[place]:.15g} at x = {where}, where the formula that it seems to compute gives "
            f"{found[place]:.15g}"
        )
