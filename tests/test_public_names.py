"""Programs rely on these names and arguments. Add to the table; never change or remove an entry."""

import inspect
import subprocess
import sys
from pathlib import Path

import jedi
import pytest

import mdilr_explorer as mx
from tests.released.interface import promises

ROOT = Path(__file__).parents[1]

# Arguments after the star are given by name only.
RELEASED = {
    "AccuracyWarning": None,
    "InputError": None,
    "Result": None,
    "catalogue": None,
    "Explorer": "* tour",
    "Lattice": "n z *",
    "Weights": "product * order max_order",
    "anova": "f d * bounds distribution atol seed vectorized progress",
    "best_korobov": "n d weights * merit alpha anchor max_seconds executor progress",
    "cbc": "n d weights * merit alpha anchor max_seconds executor progress",
    "draw": "subject view * axes viewpoint max_points width height font_size marker_size labels title style "
    "columns dpi",
    "fibonacci": "k *",
    "integrate": "f lattice * rule method bounds shifts seed tent m max_seconds executor progress",
    "korobov": "n a d *",
    "p_alpha": "lattice alpha weights * max_seconds progress",
    "panel": "name * state",
    "plan": "f lattice * rule bounds",
    "quad": "f d * rtol atol bounds seed max_seconds",
    "read_lattice": "source n d *",
    "reproduce": "tests * max_points max_seconds executor progress",
    "sweep": "f * n N d a offset curves budget reference bounds seed max_seconds executor progress",
    "worst_case_error": "lattice weights * anchor max_seconds progress",
}


def test_the_public_names_are_those_released():
    assert set(mx.__all__) == set(RELEASED)
    assert issubclass(mx.InputError, ValueError)


@pytest.mark.parametrize("name", [name for name, arguments in RELEASED.items() if arguments])
def test_released_arguments_keep_their_names_and_places(name):
    by_place, by_name = (part.split() for part in RELEASED[name].split("*"))
    parameters = list(inspect.signature(getattr(mx, name)).parameters)
    assert parameters[: len(by_place)] == by_place
    assert set(by_name) <= set(parameters)


def test_the_whole_interface_is_on_record():
    """Every argument, default, member, setting and option. To add one is to promise it, so record it too."""
    recorded = set((ROOT / "tests" / "released" / "interface.txt").read_text(encoding="utf-8").splitlines())
    found = set(promises())
    assert {"gone": recorded - found, "new": found - recorded} == {"gone": set(), "new": set()}


def test_importing_the_package_loads_none_of_its_parts():
    script = "import sys, mdilr_explorer; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert [name for name in loaded if name.startswith(("mdilr_explorer", "numpy"))] == ["mdilr_explorer"]


def test_an_editor_completes_the_names_and_their_arguments(tmp_path, monkeypatch):
    monkeypatch.setattr(jedi.settings, "cache_directory", str(tmp_path))

    def typed(text):
        code = f"import mdilr_explorer as mx\n{text}"
        return jedi.Script(code, project=jedi.Project(ROOT), environment=jedi.InterpreterEnvironment())

    assert set(RELEASED) <= {completion.name for completion in typed("mx.").complete()}
    (signature,) = typed("mx.korobov(").get_signatures()
    assert [parameter.name for parameter in signature.params] == ["n", "a", "d"]
