"""In a notebook, the integrand may be a Python function or a SymPy expression."""

import subprocess
import sys

import numpy as np
import pytest
import sympy

import mdilr_explorer as mx
from tests.widgets.wire import Wire

VIEWS = {
    "integrate": {},
    "ghosts": {"ghosts_view": "rules"},
    "iterations": {},
    "error": {"error_against": "n", "error_max_n": 200},
    "steps": {},
    "quality": {"quality_view": "dual"},
}


def bump(x):
    return np.exp(-np.sum(x**2, axis=1))


@pytest.mark.parametrize("name", VIEWS)
@pytest.mark.parametrize(
    "f", [bump, sympy.exp(sympy.Symbol("x1") * sympy.Symbol("x2"))], ids=["numpy", "sympy"]
)
def test_every_panel_takes_one(name, f):
    view = mx.panel(name, formula=f, n=21, a=4, **VIEWS[name])
    assert view.figures()
    wire = Wire(view)
    assert not wire.complaints()
    assert "a link cannot hold" in wire.find(label="Formula")["help"]
    source = view.python()
    compile(source, "copied", "exec")
    assert f"formula={'bump' if f is bump else 'f'}," in source
    view.close()


def test_a_link_is_refused_until_a_formula_is_typed():
    explorer = mx.Explorer(panel="integrate", formula=bump)
    with pytest.raises(mx.InputError, match="only text, and formula is the Python function bump"):
        explorer.link()
    Wire(explorer).enter("Formula", "x1")
    assert "formula=x1&" in explorer.link()
    explorer.close()


def test_a_function_that_fails_is_named_with_its_error():
    def broken(x):
        raise KeyError("strike")

    view = mx.panel("integrate", formula=broken)
    view.figures()
    said = " ".join(str(element.get("text")) for element in Wire(view).visible())
    assert "KeyError" in said
    assert "report it" not in said


def test_a_script_may_end_while_a_panel_is_sweeping():
    script = "import mdilr_explorer as mx, time; view = mx.panel('error', d=6); time.sleep(0.3)"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stderr) == (0, "")
