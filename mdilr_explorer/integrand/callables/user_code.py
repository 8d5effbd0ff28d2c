"""What can be told of a function from its code, without calling it."""

import dis
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from numbers import Number
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

# Their functions and objects only compute, but for those named in `_EFFECTS`.
_COMPUTING_PACKAGES = frozenset(
    ("numpy", "scipy", "math", "cmath", "mpmath", "sympy", "fractions", "decimal", "operator", "builtins")
)
_EFFECTS = frozenset(("print", "open", "setattr", "globals", "save", "savetxt", "savez", "tofile", "random"))
# Methods that change a list, a dict or a set, and functions that change an array.
_CHANGING_METHODS = frozenset(("append", "extend", "insert", "add", "update", "setdefault", "pop"))
_CHANGING_ARRAYS = frozenset(("copyto", "put", "fill", "at"))
_LASTING_STORES = frozenset(("STORE_GLOBAL", "STORE_ATTR", "DELETE_GLOBAL", "DELETE_ATTR"))
_MOST_OBJECTS = 200


def code_objects(code: CodeType) -> Iterator[CodeType]:
    """The code of a function, and of the lambdas, comprehensions and functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_objects(constant)


@cache
def _library_folders() -> tuple[str, ...]:
    return ("<frozen", *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")))


def _package(name: Any) -> str:
    return str(name).partition(".")[0]


def is_users(function: Any) -> bool:
    """Whether this is a Python function from the user's own files or notebook, and not from a library."""
    if not isinstance(function, FunctionType) or function.__code__.co_filename.startswith(_library_folders()):
        return False
    return _package(function.__globals__.get("__name__")) not in ("numpy", "scipy", _package(__name__))


def may_keep_records(function: Any) -> bool:
    """Whether a call might leave a trace, as when the function counts, lists or prints its points.

    It is False only if everything that the function can reach is known just to compute. Nobody can then tell
    whether it was called once more.
    """
    survey = _Survey()
    return not survey.only_computes(function) or bool(survey.reached & survey.changed)


class _Survey:
    """Follows a function's names to every object that it can reach."""

    def __init__(self) -> None:
        # Of the kinds "array" and "collection": those that outlive a call, and those that it may change.
        self.reached: set[str] = set()
        self.changed: set[str] = set()
        self._seen: dict[int, Any] = {}

    def only_computes(self, value: Any) -> bool:
        if (
            value is None
            or isinstance(value, Number | str | bytes | range | slice)
            or id(value) in self._seen
        ):
            return True
        self._seen[id(value)] = value
        parts = self._parts(value) if len(self._seen) <= _MOST_OBJECTS else None
        return parts is not None and all(map(self.only_computes, parts))

    def _parts(self, value: Any) -> list[Any] | None:
        """The objects that this one leads to, or None if using it may have an effect."""
        if type(value) in (list, dict, set, tuple, frozenset, np.ndarray):
            if not isinstance(value, tuple | frozenset):
                self.reached.add("array" if isinstance(value, np.ndarray) else "collection")
            return (
                [] if isinstance(value, np.ndarray) else [*(value.values() if type(value) is dict else value)]
            )
        if is_users(value):
            return self._parts_of_function(value)
        if isinstance(value, MethodType | BuiltinFunctionType) and value.__self__ is not None:
            self.changed |= _changed_by_name(value.__name__)
            parts = [value.__self__, value.__func__] if isinstance(value, MethodType) else [value.__self__]
            return None if value.__name__ in _EFFECTS else parts
        if isinstance(value, partial):
            return [value.func, value.args, *value.keywords.values()]
        if isinstance(value, np.vectorize):
            return [value.pyfunc]
        if isinstance(value, np.ufunc):  # np.frompyfunc makes one that runs Python code.
            return None if "(vectorized)" in value.__name__ else []
        members = [member for base in type(value).__mro__[:-1] for member in vars(base).values()]
        if isinstance(value, SimpleNamespace) or (hasattr(value, "__dict__") and any(map(is_users, members))):
            methods = [getattr(member, "fget", getattr(member, "__func__", member)) for member in members]
            return [*vars(value).values(), *(m for m in methods if is_users(m) and m.__name__ != "__init__")]
        origin = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        computes = _package(origin) in _COMPUTING_PACKAGES and not str(origin).startswith("numpy.random")
        return [] if computes and getattr(value, "__name__", None) not in _EFFECTS else None

    def _parts_of_function(self, function: FunctionType) -> list[Any] | None:
        parts = [function.__defaults__, *(function.__kwdefaults__ or {}).values(), *vars(function).values()]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # The variable has no value yet.
                parts.append(cell.cell_contents)
        for code in code_objects(function.__code__):
            for step in dis.get_instructions(code):
                if step.opname in _LASTING_STORES or (step.opcode in dis.hasname and step.argval in _EFFECTS):
                    return None
                if step.opname == "STORE_DEREF" and step.argval in function.__code__.co_freevars:
                    return None
                if step.opname == "IMPORT_NAME" and _package(step.argval) not in _COMPUTING_PACKAGES:
                    return None
                if step.opname == "LOAD_GLOBAL":
                    parts.append(function.__globals__.get(step.argval))
            self.changed |= _changed_by(
                code, has_defaults=bool(function.__defaults__ or function.__kwdefaults__)
            )
        return parts


def _changed_by_name(name: str) -> set[str]:
    return {"collection"} if name in _CHANGING_METHODS else {"array"} if name in _CHANGING_ARRAYS else set()


def _changed_by(code: CodeType, has_defaults: bool) -> set[str]:
    """The kinds of lasting objects that this code may change.

    An array in a local variable is taken to be the call's own, unless it may be a default argument or
    belong to `self`.
    """
    changed: set[str] = set()
    steps = list(dis.get_instructions(code))
    # An assignment to y[k] starts at the same place in the source as the name y does.
    local_starts = {_start(step) for step in steps if step.opname.startswith("LOAD_FAST")}
    for step in steps:
        stores = step.opname in ("STORE_SUBSCR", "STORE_SLICE")
        if stores or (step.opname == "BINARY_OP" and step.argrepr.endswith("=")):
            changed.add("collection")
            if (
                has_defaults
                or "self" in code.co_varnames
                or _start(step) is None
                or _start(step) not in local_starts
            ):
                changed.add("array")
        elif step.opcode in dis.hasname:
            changed |= _changed_by_name(step.argval)
    return changed


def _start(step: dis.Instruction) -> tuple[int | None, int] | None:
    place = step.positions
    return None if place is None or place.col_offset is None else (place.lineno, place.col_offset)
