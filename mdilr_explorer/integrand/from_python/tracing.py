"""Run a function on a stand-in for its points, and take the tree of the value that it returns."""

import dis
import linecache
import math
import traceback
from contextlib import suppress
from contextvars import ContextVar
from functools import cached_property
from types import TracebackType
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import Cancelled, InputError
from mdilr_explorer.integrand.callables.calling import PythonFunction
from mdilr_explorer.integrand.tree import Call, Node

from .adapting import adapted
from .arrays.dispatch import overwritten
from .arrays.lazy import MIXES_POINTS, InputPoints, LazyArray, tree_of_entry
from .arrays.rewrites import comparing
from .arrays.stand_in import StandIn, as_stand_in, deciding
from .arrays.ufuncs import ReducedPrecision
from .budget import StepBudget, running_budget
from .formula.branches import WHERE
from .formula.rolling import rolled
from .unreadable import Unreadable, failures

# The most runs of one function, which takes one for each way through its `if`s.
_MOST_RUNS = 32
_MOST_QUOTED = 60
_BRANCHES = "it branches on a value"


class _Rejected(Exception):
    """The function's own `raise` or `assert` ended a run: it does not accept the points that lead there."""


class Trace:
    """A function's runs on a stand-in batch of so many `rows`, in which point number `row` is read.

    Each way through its `if`s takes a run of its own, with prepared answers.
    The entries of its value share these runs.
    """

    def __init__(self, function: PythonFunction, rows: int, row: int) -> None:
        self.function, self._row = function, row
        self._original, self._batched = function.original, function.vectorized
        if isinstance(self._original, np.vectorize) and function.per_axis:
            self._original, self._batched = self._original.pyfunc, False
        self._shape = (rows, function.d) if self._batched else (function.d,)
        self._runs: dict[tuple[bool, ...], tuple[list[LazyArray], LazyArray | _Rejected] | Unreadable] = {}
        self._rewrites_agree = False

    @cached_property
    def _adapted(self) -> Any:
        return adapted(self._original)

    def tree(self, entry: int) -> Node:
        """The tree of this entry, in C order, of the value. Raises `Unreadable` with what stopped it."""
        self._budget, self._entry_wanted = StepBudget(self.function.d), entry
        try:
            with np.errstate(all="ignore"):
                return rolled(self._tree([]), self._budget)
        except _Rejected as rejection:
            raise Unreadable(_explained(rejection.args[0])) from None

    def check_rewrites(self, points: np.ndarray) -> None:
        """Run the function on real points, and compare each library function with its formula.

        That checks a reading whose final values say nothing, as when they all underflow.
        """
        if not self._rewrites_agree:
            with np.errstate(all="ignore"), suppress(_Rejected):
                self._apply(StandIn(points.copy() if self._batched else points[0].copy()), (comparing, True))
            self._rewrites_agree = True

    def _tree(self, answers: list[bool]) -> Node:
        """The function's value where its first conditions have these answers."""
        if tuple(answers) not in self._runs:
            try:
                self._runs[tuple(answers)] = self._run(answers)
            except Unreadable as failure:
                self._runs[tuple(answers)] = failure
        if isinstance(run := self._runs[tuple(answers)], Unreadable):
            raise run.with_traceback(None)
        return self._merged(answers, *run)

    def _merged(
        self, answers: list[bool], conditions: list[LazyArray], outcome: LazyArray | _Rejected
    ) -> Node:
        """Join a run, which answered True to every further condition, with the runs that answer False."""
        if len(conditions) == len(answers):
            if isinstance(outcome, _Rejected):
                raise outcome
            return self._entry(outcome, self._entry_wanted)
        branches: list[Node] = []
        for follow in (
            lambda: self._merged([*answers, True], conditions, outcome),
            lambda: self._tree([*answers, False]),
        ):
            try:
                branches.append(follow())
            except _Rejected as rejection:
                last = rejection
        if not branches:
            raise last
        if len(branches) == 1:  # The condition only checks the input.
            return branches[0]
        condition = conditions[len(answers)]
        try:
            return Call(WHERE, (self._entry(condition, 0), *branches))
        except Unreadable as failure:
            if str(failure) != MIXES_POINTS:
                raise
        # `if mask.any():` only skips work that no point needs. The branch that does the work suits them all.
        if condition.in_a_varied_batch is None:
            raise Unreadable(f"{_BRANCHES} of other points in the batch")
        return branches[0 if condition.in_a_varied_batch else 1]

    def _entry(self, array: LazyArray, place: int) -> Node:
        return tree_of_entry(array, tuple(map(int, np.unravel_index(place, array.shape))), self._budget)

    def _run(self, answers: list[bool]) -> tuple[list[LazyArray], LazyArray | _Rejected]:
        """The conditions that one run met, and its value at the point that is read."""
        conditions: list[LazyArray] = []

        def decide(condition: LazyArray) -> bool:
            if max(len(self._runs) + 1, len(conditions)) > _MOST_RUNS:
                raise Unreadable(f"{_BRANCHES} in over {_MOST_RUNS} ways")
            conditions.append(condition)
            return answers[len(conditions) - 1] if len(conditions) <= len(answers) else True

        try:
            value = self._apply(StandIn(InputPoints(self._shape, self._row)), (deciding, decide))
        except _Rejected as rejection:
            return conditions, rejection
        if len(conditions) < len(answers):
            raise Unreadable("it does something else on each call")
        count, axis = self._shape[0] if self._batched else 1, -self.function.points_last
        if value.size != count * math.prod(self.function.shape) or (
            self._batched and value.shape[axis] != count
        ):
            raise Unreadable(f"it returns shape {value.shape} for a stand-in of shape {self._shape}")
        return conditions, (np.moveaxis(value, axis, 0)[self._row, ...] if self._batched else value).lazy

    def _apply(self, x: StandIn, *settings: tuple[ContextVar[Any], Any]) -> Any:
        """What the function returns for x, as a stand-in, while these context variables have these values."""
        hidden: list[Unreadable] = []
        settings += (failures, hidden), (running_budget, self._budget), (overwritten, [])
        tokens = [variable.set(value) for variable, value in settings]
        try:
            value = as_stand_in(self.function.apply(self._adapted, x))
            if hidden:
                raise hidden[0]
            return StandIn(value.lazy)
        except (Cancelled, InputError, RecursionError):
            raise
        except Exception as error:  # noqa: BLE001 - it has run on real points, so the stand-in is the cause.
            for failure in hidden:
                if isinstance(failure, ReducedPrecision):
                    self.function.precision = max(self.function.precision, failure.precision)
            if hidden or not _is_deliberate(error):
                raise Unreadable(_explained(hidden[0] if hidden else error)) from None
            raise _Rejected(error) from None
        finally:
            for array, before in reversed(overwritten.get()):
                array[...] = before
            for token in tokens:
                token.var.reset(token)


def _frames(error: BaseException) -> list[TracebackType]:
    frames, frame = [], error.__traceback__
    while frame is not None:
        frames.append(frame)
        frame = frame.tb_next
    return frames


def _is_in_users_code(frame: TracebackType) -> bool:
    """Adapted functions are told by their private copy of the built-ins."""
    return frame.tb_frame.f_builtins.get("type") is not type


def _is_deliberate(error: Exception) -> bool:
    """Whether a `raise` or an `assert` in the user's own code raised this."""
    last = _frames(error)[-1]
    operation = dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]]
    return _is_in_users_code(last) and operation == "RAISE_VARARGS" and error.__context__ is None


def _explained(error: Exception) -> str:
    """What stopped a run, with the library function and the piece of the user's code that led there."""
    reason = str(error) if isinstance(error, Unreadable) else f"it raises {error!r:.120} on a stand-in array"
    frames = _frames(error)
    own = [place for place, frame in enumerate(frames) if _is_in_users_code(frame)]
    for frame in frames[own[-1] + 1 if own else 0 :]:
        module = str(frame.tb_frame.f_globals.get("__name__"))
        if not module.startswith((__name__.partition(".")[0], "numpy.lib.mixins")):
            public = ".".join(part for part in module.split(".") if not part.startswith("_"))
            return f"{reason}, inside {frame.tb_frame.f_code.co_name} of {public}{_quoted(frames, own)}"
    return reason + _quoted(frames, own)


def _quoted(frames: list[TracebackType], own: list[int]) -> str:
    """The expression that the user's innermost function was evaluating, if its source is at hand."""
    if not own:
        return ""
    place = traceback.extract_tb(frames[own[-1]], limit=1)[0]
    line = linecache.getline(place.filename, place.lineno or 0).encode()
    piece = line[place.colno : place.end_colno if place.end_lineno == place.lineno else None]
    text = piece.decode(errors="replace").strip()
    return f", at `{text if len(text) <= _MOST_QUOTED else text[:_MOST_QUOTED] + '…'}`" if text else ""
