"""`run.py check` refuses each kind of import that the contracts in pyproject.toml forbid."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
# The module that gets a forbidden import, what it imports, and the contract that this breaks.
FAULTS = [
    ("core/errors.py", "mdilr_explorer.lattice.rank1", "The order of the top folders"),
    ("figures/screen/page.py", "mdilr_explorer.figures.print.svg", "The order within figures"),
    ("widgets/ui/elements.py", "mdilr_explorer.widgets.ui.page", "No circles between modules"),
    ("engine/result.py", "matplotlib", "No plotting or widget library in the numerical code"),
]


def test_a_forbidden_import_fails_the_check_even_inside_a_function(tmp_path):
    package = tmp_path / "mdilr_explorer"
    shutil.copytree(ROOT / "mdilr_explorer", package, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    command = [sys.executable, *runpy.run_path(str(ROOT / "run.py"))["CHECKS"]["lint-imports"]]
    for module, imported, contract in FAULTS:
        source = (package / module).read_bytes()
        (package / module).write_bytes(source + f"\ndef late():\n    import {imported}\n".encode())
        check = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert check.returncode == 1
        assert f"{contract} BROKEN" in check.stdout
        (package / module).write_bytes(source)
    assert subprocess.run(command, cwd=tmp_path).returncode == 0
