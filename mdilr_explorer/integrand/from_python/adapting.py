"""Make a copy of a user's function in which library functions are replaced by their versions for stand-ins.

The copy has the same code. Only the names that it looks up differ: `np` and `math` are proxies that hand out
the versions in `replacements`, and the user's own helper functions are copied in the same way. No module and
no original function is changed, so other threads and later calls see nothing of it.
"""

import builtins
import dis
import sys
from contextlib import suppress
from functools import cached_property, partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mdilr_explorer.integrand.callables.user_code import code_objects, is_users

from .arrays.stand_in import StandIn, depends_on_x
from .replacements import number_type, replacement_for
from .unreadable import Unreadable

_NUMBER_TYPES: dict[type, type] = {kind: number_type(kind) for kind in (float, int, np.float64)}
_JOINERS: dict[int, Any] = {id(np.c_): np.column_stack, id(np.r_): np.hstack}
# What arithmetic raises at some points only: math.sqrt(-1), 1/0, math.exp(1000), and NumPy when told to.
_ARITHMETIC_ERRORS = {
    "ValueError",
    "ArithmeticError",
    "ZeroDivisionError",
    "OverflowError",
    "FloatingPointError",
    "RuntimeWarning",
}


def adapted(function: Any) -> Any:
    """The function, ready to be called with stand-ins."""
    return _Adapter().adapt(function)


class _Proxy:
    """A module or an object whose attributes are adapted when they are looked up. Assignments stay here."""

    def __init__(self, original: Any, adapter: "_Adapter") -> None:
        self._proxied, self._adapter = original, adapter

    def __getattr__(self, name: str) -> Any:
        value = self._adapter.adapt(getattr(self._proxied, name))
        setattr(self, name, value)
        return value

    @cached_property
    def _call(self) -> Any:
        return self._adapter.adapt(self._proxied.__call__)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        # A distribution returns a frozen one, which needs a proxy too.
        result = self._call(*arguments, **options)
        return self._adapter.adapt(result) if _is_distribution(result) else result

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._proxied)


class _Joiner:
    """np.c_ or np.r_."""

    def __init__(self, original: Any) -> None:
        self._original = original

    def __getitem__(self, parts: Any) -> Any:
        return _JOINERS[id(self._original)](parts) if depends_on_x(parts) else self._original[parts]


class _Adapter:
    """Adapts the objects that one function can reach, each once."""

    def __init__(self) -> None:
        # Both go by id. The first holds each original, which keeps its id in use.
        self._done: dict[int, tuple[Any, Any]] = {}
        self._namespaces: dict[int, dict[str, Any]] = {}

    def adapt(self, value: Any) -> Any:
        if type(value) in (int, float, str):
            return value
        if id(value) not in self._done:
            self._done[id(value)] = value, self._new(value)
        return self._done[id(value)][1]

    def _new(self, value: Any) -> Any:
        if type(value) in (StandIn, _Proxy) or isinstance(value, np.ndarray):
            return value
        if isinstance(value, ModuleType):
            is_standard = value.__name__.partition(".")[0] in sys.stdlib_module_names
            return value if is_standard and value.__name__ not in ("math", "cmath") else _Proxy(value, self)
        if value is np.vectorize:
            return lambda *arguments, **options: self.adapt(np.vectorize(*arguments, **options))
        if isinstance(value, type):
            return _NUMBER_TYPES.get(value, value)
        if id(value) in _JOINERS:
            return _Joiner(value)
        if is_users(value):
            return self._copy(value)
        if isinstance(value, MethodType) and is_users(value.__func__):
            return MethodType(self.adapt(value.__func__), self.adapt(value.__self__))
        if type(value) is partial:
            return partial(self.adapt(value.func), *self.adapt(value.args), **self.adapt(value.keywords))
        if type(value) in (list, tuple, dict):
            return self._container(value)
        if isinstance(value, FunctionType) and value.__code__.co_qualname.startswith("errstate."):
            return self.adapt(vars(value)["__wrapped__"])  # np.errstate as a decorator changes no value.
        if isinstance(value, np.ufunc) or _has_methods_to_adapt(value):
            return _Proxy(value, self)
        return (replacement_for(value, self.adapt) or value) if callable(value) else value

    def _container(self, original: Any) -> Any:
        """A copy with adapted items. A list in which the function logs its calls thus gets no stand-in."""
        if type(original) is tuple:
            return tuple(map(self.adapt, original))
        copy = original.copy()
        self._done[id(original)] = original, copy
        for key, item in original.items() if type(original) is dict else enumerate(original):
            copy[key] = self.adapt(item)
        return copy

    def _copy(self, function: FunctionType) -> FunctionType:
        namespace = self._namespace(function.__globals__)
        originals = function.__closure__ or ()
        cells = tuple(CellType() for _ in originals)
        copy = FunctionType(function.__code__, namespace, function.__name__, closure=cells)
        copy.__dict__ = dict(function.__dict__)
        # It is recorded before its names are followed, since they may lead back to it.
        self._done[id(function)] = function, copy
        copy.__defaults__ = self.adapt(function.__defaults__)
        copy.__kwdefaults__ = self.adapt(function.__kwdefaults__)
        names = {name for code in code_objects(function.__code__) for name in code.co_names}
        if caught := _caught_errors(function) & _ARITHMETIC_ERRORS:
            raise Unreadable(f"it catches {min(caught)}, and a stand-in cannot tell where that is raised")

        def adapt(value: Any) -> Any:
            # NumPy's protocols do not reach the method in A.dot(x), unless A is a stand-in too.
            return StandIn(value) if "dot" in names and type(value) is np.ndarray else self.adapt(value)

        for cell, original in zip(cells, originals, strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                cell.cell_contents = adapt(original.cell_contents)
        for name in names:
            is_new = type(namespace.get(name)) is not StandIn
            if is_new and name in function.__globals__ and name != "__builtins__":
                namespace[name] = adapt(function.__globals__[name])
        return copy

    def _namespace(self, original: dict[str, Any]) -> dict[str, Any]:
        if id(original) not in self._namespaces:
            names = ("max", "min", "all", "any", "float", "int")
            replaced = {name: self.adapt(getattr(builtins, name)) for name in names}
            replaced |= {"__import__": self._import, "super": self._super, "type": _type_of}
            self._namespaces[id(original)] = original | {"__builtins__": vars(builtins) | replaced}
        return self._namespaces[id(original)]

    def _super(self, *arguments: Any) -> Any:
        if not arguments:  # The built-in finds them in its caller's frame too.
            caller = sys._getframe(1)
            arguments = caller.f_locals["__class__"], caller.f_locals[caller.f_code.co_varnames[0]]
        return _Proxy(super(*arguments), self)

    def _import(self, *arguments: Any, **options: Any) -> Any:
        return self.adapt(builtins.__import__(*arguments, **options))


def _caught_errors(function: FunctionType) -> set[str]:
    """The names in the function's `except` clauses."""
    caught: set[str] = set()
    for code in code_objects(function.__code__):
        if not code.co_exceptiontable:
            continue
        names: list[str] = []
        for instruction in dis.get_instructions(code):
            if instruction.opname == "CHECK_EXC_MATCH":
                caught.update(names)
            if instruction.opname == "LOAD_GLOBAL":
                names.append(instruction.argval)
            elif instruction.opname != "BUILD_TUPLE":
                names = []
    return caught


def _type_of(value: Any, *rest: Any) -> type:
    """The built-in `type`, which takes a stand-in for the array or number that it stands for."""
    kind = type(value, *rest) if rest else value.__class__
    return _NUMBER_TYPES.get(kind, kind)


def _is_distribution(value: Any) -> bool:
    return str(type(value).__module__).startswith("scipy.stats") and hasattr(type(value), "pdf")


def _has_methods_to_adapt(value: Any) -> bool:
    """Whether this is a distribution of SciPy's, or an instance of a plain class that the user wrote."""
    if _is_distribution(value):
        return True
    kind = type(value)
    members = {name: member for base in kind.__mro__[-2::-1] for name, member in vars(base).items()}
    # A proxy forwards no operators.
    operators = ("__getitem__", "__iter__", "__len__", "__add__", "__mul__", "__matmul__", "__array__")
    return any(map(is_users, members.values())) and not any(name in members for name in operators)
