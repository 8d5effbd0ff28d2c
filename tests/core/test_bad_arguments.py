"""Whatever is passed for an argument, a public call returns or raises `InputError`."""

import inspect
import traceback
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.core.errors import Cancelled
from mdilr_explorer.core.limits import bounded
from tests.core.public_calls import CALLS
from tests.test_docstrings import PUBLIC, documented_parameters, function_of

# These are cancelled as soon as they have accepted their arguments.
SLOW = ("sweep", "reproduce")


def bad_values():
    numbers = [True, 0, -1, 2.5, float("nan"), float("inf"), 10**5000, -(10**5000), 1j, Fraction(1, 3)]
    texts = ["", "nonsense", "a\0\udc80", b"\xff"]
    lists = [[], [None], ["a", "b"], [[1], [1, 2]], (float("nan"), 1), [10**5000] * 2, {"a": 1}, {1, 2}]
    arrays = [np.array([1.5, 2.5]), np.ones((2, 2, 2)), np.array(None), np.array([])]
    return [None, object(), int, iter([None]), *numbers, *texts, *lists, *arrays]


def named_parameters(function):
    """The names in the signature, and those that only the docstring lists, for `**options`."""
    parameters = inspect.signature(function).parameters.values()
    names = [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]
    if len(names) < len(parameters):
        names += sorted(documented_parameters(function) - {each.name for each in parameters})
    return names


def last_line_in_the_package(error):
    package, frames = Path(mx.__file__).parent, traceback.extract_tb(error.__traceback__)
    places = [f"{Path(f.filename).name}:{f.lineno}" for f in frames if package in Path(f.filename).parents]
    return places[-1] if places else ""


@pytest.mark.parametrize("name", CALLS)
def test_only_input_errors_leave(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    find, good = CALLS[name]
    escaped = {}
    for parameter in named_parameters(find()):
        for place, value in enumerate(bad_values()):
            try:
                with bounded(seconds=2, cancelled=lambda: name in SLOW), warnings.catch_warnings():
                    warnings.simplefilter("ignore", mx.AccuracyWarning)
                    result = find()(**{**good, parameter: value})
                if name in ("panel", "Explorer"):
                    result.close()
            except (mx.InputError, Cancelled):
                pass
            except Exception as error:  # noqa: BLE001
                where = last_line_in_the_package(error)
                text = f"{parameter}=bad_values()[{place}] ({type(value).__name__}): {str(error)[:70]!a}"
                escaped.setdefault((parameter, type(error), where), f"{where} {type(error).__name__} {text}")
    if escaped:
        pytest.fail("\n".join(escaped.values()), pytrace=False)


def test_every_public_call_with_arguments_is_tried():
    def takes_arguments(name, item):
        if inspect.isclass(item):
            return name in mx.__all__ and item not in (mx.InputError, mx.AccuracyWarning, mx.Result)
        return bool(set(inspect.signature(function_of(item)).parameters) - {"self", "cls"})

    assert {name for name, item in PUBLIC.items() if takes_arguments(name, item)} - set(CALLS) == set()
