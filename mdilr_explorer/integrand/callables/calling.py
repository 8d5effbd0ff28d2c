"""Call a user's function in the way that it expects, and check that each value depends on its point alone."""

import inspect
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.core.errors import Cancelled, InputError, TooCostlyError
from mdilr_explorer.core.limits import checkpoint

from .values import (
    DOUBLE_PRECISION,
    SINGLE_PRECISION,
    Floats,
    SeveralValues,
    one_value_a_point,
    real_values,
    went_through_single_precision,
)

# What a function raises when its argument has another type or shape than it expects.
_MISMATCHES = (TypeError, IndexError, ValueError, AttributeError)
# An iterative solver that runs on a whole batch stops at slightly different values. More is a mistake.
_BATCH_TOLERANCE = 1e-4
_MOST_PROBES = 3
_OPERATIONS_PER_AXIS, _OPERATIONS_PER_CALL = 6, 1000
_REMEMBERED_POINTS = 8
_POINTS_PER_CHECKPOINT = 16


class BatchDependenceError(InputError):
    """A function's value at a point depends on the other points in the same call."""


class _SmallBatch(NamedTuple):
    """A call on a few points. It is `repeatable` if the call before had the same points and values."""

    points: Floats
    values: Floats
    repeatable: bool


class PythonFunction:
    """A user's function, wrapped so that it maps an (m, d) array of points to m floats.

    A batch is the set of points in one call. To see whether values depend on their batch, a few points of the
    first one are evaluated again on their own. Those extra calls are a probe.

    Attributes
    ----------
    original : callable
        The function as the user gave it.
    vectorized : bool
        Whether it takes a whole batch, rather than one point a call.
    per_axis : bool
        Whether it takes one argument an axis, rather than one array.
    precision : float
        The relative error of the values that it has returned so far: 2^−52, or more for float32.
    operations : float
        A fixed guess at the arithmetic for one point. Work is counted by it, as a measured time would vary.
    probes_left : int
        How many more probes may be made. With 0, the function gets only the calls that are asked for.
    """

    # `ArrayFunction` is the subclass for other values than one real number.
    is_complex = points_last = False
    shape: tuple[int, ...] = ()

    def __init__(self, original: Callable[..., Any], d: int, vectorized: bool = True) -> None:
        self.original, self.d, self.vectorized = original, d, bool(vectorized)
        if type(original) is np.vectorize and original.otypes is None:
            # It would give a batch the type of its first value: after a plain 0, all values are rounded down.
            self.original = np.vectorize(
                original.pyfunc, "O", excluded=original.excluded, signature=original.signature
            )
        self.per_axis = _takes_one_argument_an_axis(original, d)
        # f(*args) may mean its arguments either way, and in one dimension so may f(x), as in math.sin(x).
        self._may_be_per_axis = _argument_counts(original) == (0, np.inf) or (d == 1 and not vectorized)
        self.precision = DOUBLE_PRECISION
        self.probes_left = _MOST_PROBES
        self.operations: float = _OPERATIONS_PER_AXIS * d + (0 if vectorized else _OPERATIONS_PER_CALL)
        self._last_small_batch: _SmallBatch | None = None

    def __call__(self, points: Floats) -> Floats:
        if not len(points):
            return np.zeros(0)
        try:
            return self._values(points)
        except InputError as error:
            if self.per_axis or not self._may_be_per_axis or not _is_about_arguments(error):
                raise
            self.per_axis = True
            try:
                return self._values(points)
            except InputError as second:
                self.per_axis = isinstance(second, SeveralValues) or not _is_about_arguments(second)
                if self.per_axis:
                    raise
            raise

    def _values(self, points: Floats) -> Floats:
        if not self.vectorized:
            return self._floats(self._returned(points), points)
        values = self._at_batch(points)
        self._compare_with_last_batch(points, values)
        if self.probes_left > 0 and len(points) > 1:
            self._probe(points, values)
        return values

    def apply(self, function: Callable[..., Any], x: Any) -> Any:
        """Call `function`, which takes the same arguments as the original, on a batch or on one point."""
        return function(*x.T) if self.per_axis else function(x)

    @property
    def _remedy(self) -> str:
        if not self.vectorized:
            takes = "one number for each axis" if self.per_axis else "one point, an array of shape (d,),"
            return f"With vectorized=False it must take {takes} and return one real number."
        form = (
            "one array of shape (m,) for each axis and return m real values, as x * y does"
            if self.per_axis
            else "one array x of shape (m, d) and return m real values, as x[:, 0] * x[:, 1] does"
        )
        return f"It must take {form}. If it takes one point a call, add vectorized=False."

    def _floats(self, returned: Any, points: Floats) -> Floats:
        return self._real(one_value_a_point(returned, len(points), self._remedy), points)

    def _real(self, numbers: np.ndarray, points: Floats) -> Floats:
        values, precision = real_values(numbers, self._remedy)
        if went_through_single_precision(points, values):
            precision = max(precision, SINGLE_PRECISION)
        self.precision = max(self.precision, precision)
        return values

    def _at_batch(self, points: Floats) -> Floats:
        # With m = d, a function that takes x[0] for the first variable would return m values by chance.
        given = np.vstack((points, points[:1])) if len(points) == self.d else points
        return self._floats(self._returned(given), given)[: len(points)]

    def _returned(self, points: Floats) -> Any:
        if not self.vectorized:
            return [self._at_point(*each) for each in enumerate(points)]
        try:
            return self.apply(self.original, points.copy())
        except InputError:
            raise
        except _MISMATCHES as error:
            shape = (
                f"arrays of shape ({len(points)},)" if self.per_axis else f"an array of shape {points.shape}"
            )
            raise InputError(f"The function failed on {shape} ({error}). {self._remedy}") from error

    def _at_point(self, place: int, point: Floats) -> Any:
        if place % _POINTS_PER_CHECKPOINT == 0:
            checkpoint()
        try:
            # Python's floats, as SciPy's nquad passes: with NumPy's, (x > 0) + (y > 0) would be an "or".
            value = self.original(*point.tolist()) if self.per_axis else self.original(point.copy())
        except InputError:
            raise
        except (*_MISMATCHES, ArithmeticError) as error:
            where = np.array2string(point, threshold=6, separator=", ")
            raise InputError(f"The function failed at x = {where} ({error}). {self._remedy}") from error
        return value.reshape(())[()] if isinstance(value, np.ndarray) and value.size == 1 else value

    def _compare_with_last_batch(self, points: Floats, values: Floats) -> None:
        """A check that costs no call: timing a function gives it a few points twice, then those and more."""
        last, repeatable = self._last_small_batch, False
        if last is not None and np.array_equal(last.points, points[: len(last.points)]):
            if len(last.points) == len(points):
                repeatable = np.array_equal(last.values, values, equal_nan=True)
            elif last.repeatable and (pair := self._disagreement(last.values, values, values)):
                raise _batch_error(*pair)
        small = len(points) <= _REMEMBERED_POINTS
        self._last_small_batch = _SmallBatch(points.copy(), values.copy(), repeatable) if small else None

    def _probe(self, points: Floats, values: Floats) -> None:
        """Evaluate a few of the points again, in another order, and refuse a function whose values change."""
        # A batch of equal values, such as the zeros of an indicator, says little. So the next is probed too.
        self.probes_left = self.probes_left - 1 if (values == values[0]).all() else 0
        largest = int(np.where(np.isfinite(values), np.abs(values), 0.0).argmax()) // values[0].size
        chosen = list(dict.fromkeys([len(values) - 1, len(values) // 3, largest]))[: len(values) - 1]
        # The largest value shows a batch's effect on a peak, but x / x.max() agrees in any batch with it.
        for places in (chosen, chosen[1:2]) if len(chosen) > 1 else (chosen,):
            with np.errstate(all="ignore"):
                try:
                    alone = self._at_batch(points[places])
                except (Cancelled, TooCostlyError):
                    raise
                except Exception:  # noqa: BLE001 - it may accept only some sizes of batch, which is no fault.
                    return
                if pair := self._disagreement(alone, values[places], values):
                    # A noisy function, such as a simulation, differs from call to call on any batch.
                    if np.array_equal(alone, self._at_batch(points[places]), equal_nan=True):
                        raise _batch_error(*pair)
                    return

    def _disagreement(self, first: Floats, second: Floats, batch: Floats) -> tuple[float, float] | None:
        """Two values at one point that differ by more than rounding, if any. `batch` sets the scale."""
        second = second[: len(first)]
        with np.errstate(all="ignore"):
            usual = np.abs(batch[np.isfinite(batch)]).max(initial=0.0)
            relative = max(_BATCH_TOLERANCE, 100 * self.precision)
            same = np.isclose(first, second, rtol=relative, atol=relative * usual / 100, equal_nan=True)
        return None if same.all() else (float(first.flat[same.argmin()]), float(second.flat[same.argmin()]))


def _is_about_arguments(error: InputError) -> bool:
    """Whether a call failed as it does with arguments of the wrong kind, or returned the wrong shape."""
    if isinstance(error, TooCostlyError | BatchDependenceError):
        return False
    return error.__cause__ is None or isinstance(error.__cause__, TypeError | IndexError)


def _batch_error(first: float, second: float) -> BatchDependenceError:
    return BatchDependenceError(
        f"The function's value at a point depends on the other points in the batch: one point gave "
        f"{first:.6g} in one batch and {second:.6g} in another. Each row of x is a point, so a sum, mean, "
        "max or norm needs axis=1, as in np.sum(x**2, axis=1). If the function takes one point a call, "
        "add vectorized=False. If it uses np.vectorize, give that otypes=[float]."
    )


def _takes_one_argument_an_axis(function: Callable[..., Any], d: int) -> bool:
    """Whether the function takes d arguments. One that a single argument satisfies takes an array."""
    if "sympy" in sys.modules and isinstance(function, sys.modules["sympy"].FunctionClass):
        raise InputError(
            f"SymPy's {function.__name__} is a function without an argument. "
            f'Apply it to a symbol, as in {function.__name__}(sympy.Symbol("x1")).'
        )
    least, most = _argument_counts(function)
    if most == 0:
        raise InputError("The function takes no argument. It must take one array x of shape (m, d).")
    if least > 1 and not least <= d <= most:
        raise InputError(
            f"The function takes {least} arguments, and d = {d}. It must take one array x of shape (m, d), "
            "or one argument for each axis. Fix its other parameters with a lambda or functools.partial."
        )
    return least > 1


def _argument_counts(function: Callable[..., Any]) -> tuple[int, float]:
    """The least and the greatest number of positional arguments that the function takes."""
    if isinstance(function, np.ufunc):
        return function.nin, function.nin
    try:
        parameters = inspect.signature(function, follow_wrapped=False).parameters.values()
        # A decorator's wrapper(*args) hides the signature. One that names its own arguments may change it.
        if [p.kind for p in parameters][:1] == [inspect.Parameter.VAR_POSITIONAL]:
            function = function.pyfunc if isinstance(function, np.vectorize) else function
            parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # Some built-in functions have no signature.
        return 0, np.inf
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    unlimited = any(p.kind is p.VAR_POSITIONAL for p in parameters)
    return sum(p.default is p.empty for p in positional), np.inf if unlimited else len(positional)
