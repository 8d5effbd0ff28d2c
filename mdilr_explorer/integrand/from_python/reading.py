"""Read the formula of a Python function, and check it against the function itself.

The difference that the check allows comes from the function's own values alone. If the formula had a say in
it, a formula that cancels badly would pass the more easily.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mdilr_explorer.core.errors import Cancelled, InputError, TooCostlyError
from mdilr_explorer.integrand.arithmetic import ScaledArithmetic
from mdilr_explorer.integrand.callables.calling import BatchDependenceError
from mdilr_explorer.integrand.callables.values import Floats, SeveralValues
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import Call, Compare, Multiply, Node, as_log1p, map_children, walk

from .check_points import INTERIOR_POINTS, general_points, targeted_points
from .formula.finish import finished, require_small
from .tracing import Trace
from .unreadable import ROUNDING, TINY, TOLERANCE, Unreadable

# The sizes of the two stand-in batches, and the point that is read in each. A size equal to d is skipped.
_BATCHES = ((7, 2), (11, 9), (13, 6))
# With fewer distinct values than this, the points have probably missed where the function lives.
_FEW_VALUES = 6
# How often the points are moved to see how far rounding can change the function's values.
_MOVES = 6


def with_reading(integrand: Integrand) -> Integrand:
    """The integrand with its Python function's formula as `tree`, or else with the reason in `unread`.

    A formula, or a function that was read already, is returned as it is. The function is called twice with
    a stand-in, and a few times with real points of the box.
    """
    if integrand.function is None or integrand.tree is not None or integrand.unread is not None:
        return integrand
    return Reader(integrand).read(0)


class _Sample:
    """A function's values at some points, with a column for each real number that it returns."""

    def __init__(self, integrand: Integrand, points: Floats, first_values: Floats | None = None) -> None:
        self._integrand, self.points = integrand, points
        self.values = (
            self._at(points)
            if first_values is None
            else np.vstack((first_values, self._at(points[len(first_values) :])))
        )

    def telling_values(self, column: int) -> Floats:
        """Those that have neither underflowed nor overflowed."""
        values = self.values[:, column]
        return values[np.isfinite(values) & (np.abs(values) > TINY)]

    @cached_property
    def blur(self) -> Floats:
        """How much the values change when the points move in their last bits, which shows their rounding."""
        box, generator = (self._integrand.lower, self._integrand.upper), np.random.default_rng(0)
        blur = np.zeros(self.values.shape)
        if not np.array_equal(self._at(self.points), self._at(self.points), equal_nan=True):
            return blur  # A state or chance is no rounding.
        for move in range(_MOVES):
            steps = generator.uniform(-1, 1, self.points.shape) if move > 1 else 1 - 2 * move
            change = np.abs(self._at(np.clip(self.points * (1 + ROUNDING * steps), *box)) - self.values)
            blur += np.where(np.isfinite(change), change, 0.0)
        return blur

    def _at(self, points: Floats) -> Floats:
        """No rule may need these points. So a failure there ends the reading, and nothing else."""
        try:
            return evaluate(self._integrand, points).reshape(len(points), -1)
        except (Cancelled, TooCostlyError, BatchDependenceError, SeveralValues):
            raise
        except Exception as error:  # noqa: BLE001 - it may raise anything.
            cause = error.__cause__ or error
            raise Unreadable(
                f"it fails at a point where its formula was to be checked ({cause!s:.120})"
            ) from None


class Reader:
    """Reads the real numbers that a function returns. They share its traces and most real calls."""

    def __init__(self, integrand: Integrand) -> None:
        assert integrand.function is not None
        self._integrand = integrand
        self._points = integrand.in_box(general_points(integrand))
        # Real points come first, so that whatever the function prepares on its first call is real.
        self._usual = usual = evaluate(integrand, self._points[:INTERIOR_POINTS]).reshape(INTERIOR_POINTS, -1)
        self._typical = np.median(np.where(np.isfinite(usual), np.abs(usual), 0.0), axis=0)
        if integrand.function.is_complex:  # Either part has the rounding of the whole number.
            self._typical = self._typical.reshape(-1, 2).sum(axis=1).repeat(2)
        self._traces = [Trace(integrand.function, *batch) for batch in _BATCHES if batch[0] != integrand.d][
            :2
        ]

    def read(self, column: int) -> Integrand:
        """The integrand with the formula of this column as `tree`, or else with the reason in `unread`."""
        try:
            read = replace(self._integrand, tree=self._tree(column))
            self._check(read, column)
        except Unreadable as failure:
            return replace(self._integrand, unread=str(failure))
        return read

    def _tree(self, column: int) -> Node:
        """Two equal trees show that the function has no state or chance, and ignores the batch."""
        entry, part = divmod(column, 1 + self._traces[0].function.is_complex)
        try:
            first, second = (require_small(trace.tree(entry)) for trace in self._traces)
            if first != second:
                raise Unreadable("its formula changes from call to call, or with the size of the batch")
            return finished(first, self._integrand, imaginary=bool(part))
        except RecursionError:
            raise Unreadable("its formula is nested too deeply") from None
        except InputError:
            raise
        except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError) as error:
            # The function works on real points, so a stand-in that it leads astray must not end the call.
            raise Unreadable(f"its operations do not add up to a formula ({error!r:.120})") from None

    @cached_property
    def _general(self) -> _Sample:
        return _Sample(self._integrand, self._points, self._usual)

    def _check(self, read: Integrand, column: int) -> None:
        assert read.tree is not None
        self._compare(read, self._general, column)
        values = self._general.telling_values(column)
        # A branch that few points take is as easily missed as a narrow peak.
        if len(np.unique(values)) < _FEW_VALUES or any(isinstance(part, Compare) for part in walk(read.tree)):
            self._compare(
                read, targeted := _Sample(self._integrand, read.in_box(targeted_points(read))), column
            )
            if len(values) + len(targeted.telling_values(column)) < _FEW_VALUES:
                self._traces[0].check_rewrites(self._points[:INTERIOR_POINTS])

    def _compare(self, read: Integrand, sample: _Sample, column: int) -> None:
        """Raise `Unreadable` unless the tree gives the sample's values."""
        assert read.tree is not None
        tree, points, values = _literal(read.tree), sample.points, sample.values[:, column]
        found = evaluate(replace(read, tree=tree), points)
        # An error far below the typical value cannot show in the integral.
        allowed = np.full(len(points), TINY + ROUNDING * self._typical[column])

        def differing() -> np.ndarray:
            return np.flatnonzero(~np.isclose(found, values, TOLERANCE, allowed, equal_nan=True))

        with np.errstate(all="ignore"):
            if len(wrong := differing()):
                # A function such as logsumexp avoids an overflow that its formula has in floats.
                scaled = ScaledArithmetic(read.d, {}, columns=points[wrong].T, size=len(wrong)).of(tree)
                found[wrong] = scaled.floats()
            if len(differing()):
                allowed += sample.blur[:, column]
            wrong = differing()
        if len(wrong):
            where = np.array2string(points[wrong[0]], precision=4, threshold=6, separator=", ")
            raise Unreadable(
                f"it gives {values[wrong[0]]:.15g} at x = {where}, where the formula that it seems to "
                f"compute gives {found[wrong[0]]:.15g}"
            )


def _literal(node: Node) -> Node:
    """The tree with each log(1 + u) hidden from `as_log1p`, so that it rounds as the function does."""
    node = map_children(node, _literal)
    if isinstance(node, Call) and as_log1p(node) is not node:
        return Call("log", (Multiply(node.arguments),))
    return node
