"""Every example in a docstring runs, and all that is public has a docstring with its parameters."""

import ast
import doctest
import inspect
import re
from collections import Counter
from dataclasses import fields
from functools import cached_property
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.figures.export import FORMATS
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.model.options import ExportOptions
from mdilr_explorer.figures.subjects.views import VIEWS
from mdilr_explorer.widgets.state.registry import PANELS
from mdilr_explorer.widgets.state.state import FIELDS

PACKAGE = Path(mx.__file__).parent
SOURCES = {
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): (
        file.read_text(encoding="utf-8")
    )
    for file in sorted(PACKAGE.rglob("*.py"))
}
CLASSES = [
    (node.name, module)
    for module, source in SOURCES.items()
    for node in ast.walk(ast.parse(source))
    if isinstance(node, ast.ClassDef)
]


def own_members(cls):
    """The public methods and properties of a class, except those that it inherits from other packages."""
    for base in cls.__mro__:
        if base.__module__ in SOURCES:
            for name, member in vars(base).items():
                if not name.startswith("_") and (inspect.isroutine(member) or isinstance(member, property)):
                    yield member


def function_of(member):
    if isinstance(member, property):
        return member.fget
    return member.func if isinstance(member, cached_property) else getattr(member, "__func__", member)


def public_objects():
    """The names in `__all__`, their members, and the classes that any of them returns, by qualified name."""
    homes, found = dict(CLASSES), {}
    waiting = [getattr(mx, name) for name in mx.__all__ if name != "catalogue"]
    waiting += [type(mx.catalogue), type(mx.catalogue["gaussian"])]
    while waiting:
        item = waiting.pop()
        function = function_of(item)
        if function.__qualname__ in found:
            continue
        found[function.__qualname__] = item
        if inspect.isclass(item):
            waiting += own_members(item)
        else:
            returned = re.findall(r"\w+", str(function.__annotations__.get("return")))
            waiting += [getattr(import_module(homes[name]), name) for name in returned if name in homes]
    return found


PUBLIC = public_objects()


def documented_parameters(item):
    """The names that the sections "Parameters" and "Other Parameters" describe."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(item.__doc__), flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    text = sections.get("Parameters", "") + sections.get("Other Parameters", "")
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n +\S", text, flags=re.MULTILINE)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("module", [module for module, source in SOURCES.items() if ">>> " in source])
def test_the_examples_print_what_they_say(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testmod(
        import_module(module), extraglobs={"mx": mx, "np": np}, optionflags=flags, verbose=False
    )
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_what_is_public_is_documented(name):
    item = PUBLIC[name]
    function = function_of(item)
    # A dataclass without a docstring gets its signature as one.
    if not function.__doc__ or function.__doc__.startswith(f"{name}("):
        pytest.fail(f"{name} has no docstring.")
    is_only_returned = inspect.isclass(item) and name not in mx.__all__
    if is_only_returned or isinstance(item, property | cached_property):
        return
    if ">>> " not in function.__doc__:
        pytest.fail(f"{name} has no example.")
    # Users receive these, and never construct them.
    if item not in (mx.InputError, mx.AccuracyWarning, mx.Result):
        assert set(inspect.signature(function).parameters) - {"self", "cls"} <= documented_parameters(
            function
        )


def test_the_search_for_public_objects_follows_what_is_returned():
    assert {"korobov", "Lattice.grid", "Grid", "Plan.run", "Figure.save", "State.update"} <= set(PUBLIC)


def test_the_widgets_list_every_setting_and_panel():
    assert documented_parameters(mx.Explorer) == {*FIELDS, "lattice", "tour", "settings"}
    assert set(re.findall(r"`(\w+)`", mx.panel.__doc__)) >= set(FIELDS) - {"panel"}
    assert re.findall(r'- "(\w+)":', mx.panel.__doc__) == list(PANELS)


def test_the_figures_list_every_view_format_and_option():
    assert set(re.findall(r'- "(\w+)":', mx.draw.__doc__)) == {*VIEWS, "all"}
    assert set(re.findall(r"- \.(\w+):", Figure.save.__doc__)) == set(FORMATS)
    options = {field.name for field in fields(ExportOptions)}
    assert documented_parameters(Figure.save) == {*options, "path", "options"}


def test_no_two_classes_share_a_name():
    counts = Counter(name for name, _ in CLASSES)
    assert [(name, module) for name, module in CLASSES if counts[name] > 1] == []
