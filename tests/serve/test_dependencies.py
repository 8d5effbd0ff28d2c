"""pyproject.toml declares what the package imports, with bounds that leave a notebook host as it is."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
DECLARED = {canonicalize_name(each.name): each for each in map(Requirement, PROJECT["dependencies"])}
# The extra "dask" brings it, and its one importer says so if it is missing.
OPTIONAL = {"distributed"}


def imported_names(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module


def test_every_package_that_we_import_is_declared():
    files = (ROOT / "mdilr_explorer").rglob("*.py")
    modules = {name.partition(".")[0] for file in files for name in imported_names(file)}
    modules -= {*sys.stdlib_module_names, "mdilr_explorer", *OPTIONAL}
    distributions = packages_distributions()
    needed = {canonicalize_name(distributions.get(module, [module])[0]) for module in modules}
    assert "numpy" in needed
    assert not needed - DECLARED.keys()


def test_every_dependency_has_a_lowest_version_and_colabs_is_allowed():
    lines = (ROOT / "scripts/colab.txt").read_text(encoding="utf-8").splitlines()
    pins = (line.split("==") for line in lines if not line.startswith("#"))
    colabs = {canonicalize_name(name): version for name, version in pins}
    assert {"ipykernel", "ipywidgets", "numba", "numpy"} <= colabs.keys() & DECLARED.keys()
    for name, requirement in DECLARED.items():
        assert any(bound.operator == ">=" for bound in requirement.specifier), name
        assert name not in colabs or colabs[name] in requirement.specifier, name
