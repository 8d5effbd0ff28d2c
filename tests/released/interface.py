"""Lists the public interface as it is in the code, a line for each promise. `interface.txt` is the record."""

import argparse
import dataclasses
import inspect
import typing

import mdilr_explorer as mx
from mdilr_explorer import cli
from mdilr_explorer.figures.model import description
from mdilr_explorer.studies.paper.reproduction import Fit
from mdilr_explorer.widgets.state.fields import Choice, Choices
from mdilr_explorer.widgets.state.state import FIELDS

# SciPy's QMCEngine and traitlets set these attributes, and may rename them.
_SET_BY_OTHER_PACKAGES = {"num_generated", "optimization_method", "rng", "rng_seed", "notify_change"}


def _is_ours(cls):
    return cls.__module__.startswith("mdilr_explorer.")


def _arguments(function):
    """The signature without its types."""
    signature = inspect.signature(function)
    parameters = [
        each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
    ]
    return str(signature.replace(parameters=parameters, return_annotation=signature.empty))


def _members(item):
    """The members of an object or a dataclass, but for those that it merely inherits from other packages."""
    cls = item if inspect.isclass(item) else type(item)
    names = {name for base in cls.__mro__ if _is_ours(base) for name in vars(base)}
    names |= vars(item).keys() - _SET_BY_OTHER_PACKAGES if hasattr(item, "__dict__") else set()
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(cls, name, None)
        yield f"{cls.__name__}.{name}{_arguments(member) if inspect.isfunction(member) else ''}"


def _returned_objects():
    """One object of each class that the public calls return, directly or as a member."""
    lattice = mx.korobov(16, 4, 2)
    sweep = mx.sweep("gaussian", N=[3, 4, 5], d=2, curves="Imp-LR")
    tests = mx.reproduce(1, max_points=1)
    explorer, panel = mx.Explorer(), mx.panel("lattice")
    explorer.close()
    panel.close()
    yield from (lattice, lattice.grid(), lattice.grid().sample(4), lattice.engine(), mx.Weights(0.5))
    yield from (mx.catalogue, mx.catalogue["gaussian"], mx.integrate("x1", lattice), mx.plan("x1", lattice))
    yield from (sweep, sweep[0], sweep.fit("Imp-LR"), tests, tests[0], Fit, explorer, panel, panel.state)
    yield mx.anova("x1", 1)
    yield from (mx.draw(lattice), description.Plot, description.Axis, description.Camera)
    yield from typing.get_args(description.Layer)


def _settings():
    for name, field in FIELDS.items():
        options = f" of {', '.join(field.options)}" if isinstance(field, Choice | Choices) else ""
        yield f"setting {name} = {field.default_value!r}{options}"


def _commands():
    (commands,) = (each for each in cli._parser()._actions if isinstance(each, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            if action.dest != "help":
                choices = f" {{{','.join(map(str, action.choices))}}}" if action.choices else ""
                value = " VALUE" if action.option_strings and action.nargs != 0 and not choices else ""
                words = " ".join(action.option_strings) or action.dest.upper()
                yield f"mdilr-explorer {command} {words}{choices}{value}"


def promises():
    for name in mx.__all__:
        item = getattr(mx, name)
        if inspect.isclass(item) and issubclass(item, Exception):
            yield f"mx.{name}, a {item.__base__.__name__}"
        else:
            yield f"mx.{name}{_arguments(item) if callable(item) else ''}"
    for item in _returned_objects():
        yield from _members(item)
    yield from _settings()
    yield from _commands()
