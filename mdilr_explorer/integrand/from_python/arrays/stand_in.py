"""The array that a function is given in place of its points. It records operations, and computes nothing."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, ClassVar, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from mdilr_explorer.integrand.from_python.budget import running_budget
from mdilr_explorer.integrand.from_python.formula.branches import WHERE
from mdilr_explorer.integrand.from_python.unreadable import Unreadable
from mdilr_explorer.integrand.tree import Call, Node

from .lazy import Assembled, Constants, LazyArray, Masking, Rearranged, Selected, Shape

# Answers an `if` on a value that depends on x. The reader sets it, and runs the function for each answer.
deciding: ContextVar[Callable[[LazyArray], bool]] = ContextVar("deciding")
_STEPS_PER_ARRAY = 5
Coordinates = tuple[np.ndarray, ...]


class _Patchwork:
    """The contents of an array that was assigned to in parts. It changes in place; see `Assembled`."""

    def __init__(self, start: LazyArray) -> None:
        self.sources = [start]
        self.choices = np.zeros(start.shape, dtype=np.intp)
        self.places = flat_places(start.shape)

    def write(self, coordinates: Coordinates, value: LazyArray) -> None:
        self.places[coordinates] = flat_places(value.shape)
        self.choices[coordinates] = len(self.sources)
        self.sources.append(value)

    def read(self, key: Any) -> LazyArray:
        return Assembled(
            self.sources, self.choices[key].copy(), self.places[key].copy(), self.sources[0].dtype
        )


class TruePlaces:
    """The result of np.flatnonzero(mask). It serves only as a subscript, and selects as its mask does."""

    def __init__(self, mask: StandIn) -> None:
        if mask.ndim != 1:
            raise Unreadable("it asks for the places where a matrix is not zero")
        self.mask = StandIn(StandIn.cast(mask, bool).lazy)


def flat_places(shape: Shape) -> np.ndarray:
    return np.arange(math.prod(shape)).reshape(shape)


class StandIn(NDArrayOperatorsMixin):
    """Behaves like an ndarray, views and assignment included, and has a `LazyArray` as its value.

    It may also start as real numbers, such as those of np.zeros, so that formulas can be assigned to it.
    `dispatch.py` connects it to NumPy's functions, which are built on this class.
    """

    apply_ufunc: ClassVar[Callable[..., Any]]
    apply_function: ClassVar[Callable[..., Any]]
    attribute: ClassVar[Callable[..., Any]]
    cast: ClassVar[Callable[..., StandIn]]

    def __init__(self, contents: LazyArray | np.ndarray) -> None:
        if (budget := running_budget.get()) is not None and isinstance(contents, LazyArray):
            budget.spend(_STEPS_PER_ARRAY)
        self._contents: LazyArray | np.ndarray | _Patchwork = contents
        self.shape: Shape = contents.shape
        self.dtype = contents.dtype
        # A view has the array that owns the entries as its base. `_coordinates` are its places in that array.
        self._base: StandIn | None = None
        self._coordinates: Coordinates | None = None
        # Whether reshape gives a view or a copy depends on the layout in memory, which a stand-in lacks. So
        # the arrays that may share memory are listed, and an assignment to one makes the others unknown.
        self._may_share: list[StandIn] = []
        self._is_unknown = False

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def numbers(self) -> np.ndarray | None:
        """The real array, if no entry depends on x."""
        if self._owner._is_unknown:
            raise Unreadable("it assigns to an array and then uses a reshaped one, which may be a view of it")
        if isinstance(self._contents, np.ndarray) and isinstance(self._owner._contents, np.ndarray):
            return self._contents
        return None

    @property
    def lazy(self) -> LazyArray:
        """The present value, which later assignments do not change."""
        contents = self._owner._contents
        if (numbers := self.numbers) is not None:
            return Constants(numbers)
        if isinstance(contents, _Patchwork):
            return contents.read(... if self._base is None else self._coordinates)
        assert isinstance(contents, LazyArray)
        return contents if self._base is None else Rearranged(contents, self._places(), self.shape)

    @property
    def _owner(self) -> StandIn:
        return self if self._base is None else self._base

    def _places(self) -> Coordinates:
        if self._coordinates is None:
            grids = np.indices(self.shape, sparse=True)
            self._coordinates = tuple(np.broadcast_to(grid, self.shape) for grid in grids)
        return self._coordinates

    def rearranged(self, move: Callable[[np.ndarray], Any]) -> Any:
        """The result of a NumPy operation that only moves entries. It is a view where NumPy's would be."""
        numbers = self.numbers
        if not self._owner.shape:
            return StandIn(Rearranged(self.lazy, (), np.shape(move(np.zeros(self.shape)))))
        if numbers is not None and not isinstance(moved := move(numbers), np.ndarray):
            return moved
        coordinates = tuple(np.asarray(move(each)) for each in self._places())
        view = StandIn(coordinates[0] if numbers is None else moved)
        view.dtype, view._base, view._coordinates = self.dtype, self._owner, coordinates
        if view.shape and all(map(np.may_share_memory, coordinates, self._places())):
            return view
        copy = StandIn(view.lazy if numbers is None else moved)
        if view.shape and np.may_share_memory(compact := np.empty(self.shape, bool), move(compact)):
            copy._may_share = self._owner._may_share = self._owner._may_share or [self._owner]
            copy._may_share.append(copy)
        return copy

    def __getitem__(self, key: Any) -> Any:
        mask, key = _split_key(key)
        part = self.rearranged(lambda places: places[key])
        if mask is None:
            return part
        return StandIn(Masking(_selected, (_aligned(mask, part), part.lazy), self.dtype))

    def __setitem__(self, key: Any, value: Any) -> None:
        mask, key = _split_key(key)
        if mask is None and self.numbers is not None and not depends_on_x(value):
            self.numbers[key] = with_numbers(value)
            return
        new = StandIn.cast(as_stand_in(value), self.dtype).lazy
        if mask is not None:
            old = self[key]
            new = Masking(_assigned, (_aligned(mask, old), new, old.lazy), self.dtype)
        owner = self._owner
        for other in owner._may_share:
            other._is_unknown = other is not owner
        coordinates = tuple(each[key] for each in self._places())
        is_whole = key is ... or (isinstance(key, tuple) and all(_is_whole_slice(part) for part in key))
        if self is owner and new.shape == self.shape and (is_whole or _is_whole_slice(key)):
            self._contents = new
            return
        if not isinstance(owner._contents, _Patchwork):
            owner._contents = _Patchwork(owner.lazy)
        owner._contents.write(coordinates, new)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("len() of unsized object")
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[place] for place in range(len(self)))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return StandIn.apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return StandIn.apply_function(function, arguments, options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"An array has no attribute {name!r}.")
        return StandIn.attribute(self, name)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """A function that asks `isinstance(x, np.ndarray)` must take the same path as on real points."""
        return np.ndarray if self.shape else self.dtype.type

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._required("converts its argument to a plain array"), dtype=dtype, copy=copy)

    def __float__(self) -> float:
        return float(self._required("converts a value to a plain number"))

    def __int__(self) -> int:
        return int(self._required("converts a value to a plain integer"))

    def __index__(self) -> int:
        return self._required("uses a value as a subscript").__index__()

    def __hash__(self) -> NoReturn:
        raise Unreadable("it uses a value as a key")

    def __bool__(self) -> bool:
        if self.numbers is not None or self.size != 1:
            return bool(np.zeros(self.shape) if self.numbers is None else self.numbers)
        if (decide := deciding.get(None)) is None:
            raise Unreadable("it branches on a value")
        return decide(StandIn.cast(self, bool).lazy)

    def __round__(self, digits: int | None = None) -> Any:
        return np.round(self, digits or 0)

    def __copy__(self) -> StandIn:
        return StandIn(self.lazy if self.numbers is None else self.numbers.copy())

    def __deepcopy__(self, memo: Any) -> StandIn:
        return self.__copy__()

    def __format__(self, specification: str) -> str:
        return repr(self) if self.numbers is None else format(self.numbers, specification)

    def __repr__(self) -> str:
        return f"<stand-in array of shape {self.shape}>"

    def _required(self, action: str) -> np.ndarray:
        if self.numbers is None:
            raise Unreadable(f"it {action}")
        return self.numbers


def _is_whole_slice(key: Any) -> bool:
    return type(key) is slice and key == slice(None)


def depends_on_x(value: Any) -> bool:
    """Whether the value is, or a nested list of values holds, a stand-in that is not just numbers."""
    if type(value) in (list, tuple):
        return any(map(depends_on_x, value))
    return type(value) is StandIn and value.numbers is None


def with_numbers(value: Any) -> Any:
    """A value that does not depend on x, with real arrays in place of its stand-ins."""
    if type(value) in (list, tuple):
        return type(value)(map(with_numbers, value))
    if type(value) is dict:
        return {name: with_numbers(each) for name, each in value.items()}
    return value.numbers if type(value) is StandIn else value


def as_stand_in(value: Any) -> Any:
    """A stand-in for an array, a number, or a nested list of those and of stand-ins.

    Its type is left open, since it goes into NumPy's functions, whose annotations know only real arrays.
    """
    if type(value) is StandIn:
        return value
    if depends_on_x(value):
        return joined(np.stack, value)
    if type(value) is int and value.bit_length() > 63:
        value = float(value)
    elif type(value).__module__.startswith("scipy.sparse"):
        value = value.toarray()
    elif isinstance(value, np.ndarray) and type(value) is not np.ndarray:
        raise Unreadable(f"it computes with a {type(value).__name__}")
    return StandIn(np.asarray(with_numbers(value)))


def joined(join: Callable[[list[np.ndarray]], np.ndarray], arrays: Any) -> StandIn:
    """The result of a NumPy operation that puts the entries of several arrays together."""
    sources = [as_stand_in(array).lazy for array in arrays]
    choices = join([np.full(source.shape, choice) for choice, source in enumerate(sources)])
    places = join([flat_places(source.shape) for source in sources])
    return StandIn(Assembled(sources, choices, places, np.result_type(*{s.dtype for s in sources})))


def _split_key(key: Any) -> tuple[StandIn | None, Any]:
    """A key as (mask, rest), where a mask that depends on x is replaced by slices that take everything."""
    mask, *rest = key if type(key) is tuple and key else (key,)
    if type(mask) is TruePlaces:
        mask = mask.mask
    elif not depends_on_x(key):
        return None, with_numbers(key)
    if type(mask) is not StandIn or mask.dtype != bool or not mask.shape or depends_on_x(rest):
        raise Unreadable("it uses a value as a subscript")
    return mask, (*[slice(None)] * mask.ndim, *with_numbers(rest))


def _aligned(mask: StandIn, array: StandIn) -> LazyArray:
    """A mask for the leading axes of an array, ready to be broadcast against it."""
    return mask[(..., *[None] * (array.ndim - mask.ndim))].lazy


def _selected(condition: Any, value: Any) -> Selected:
    if isinstance(condition, Selected) or isinstance(value, Selected):
        raise Unreadable("it applies a mask to entries that a mask selected")
    return Selected(condition, value)


def _assigned(condition: Any, new: Any, old: Any) -> Node:
    """An entry of y after y[mask] = new."""
    if isinstance(new, Selected):
        if new.condition != condition:
            raise Unreadable("it assigns under one mask what another mask selected")
        new = new.value
    return Call(WHERE, (*_selected(condition, old)[:1], new, old))
