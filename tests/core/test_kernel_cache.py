"""Kernels are cached where the package cannot be written to, and not beyond an edit to what they call."""

import importlib
import os
import subprocess
import sys

import numba
import pytest

HELPER = "from mdilr_explorer.core.jit import helper\n@helper\ndef answer():\n    return {}\n"
KERNEL = """
from mdilr_explorer.core.jit import kernel
from .low import answer
@kernel
def run(): return answer()
"""


def test_a_read_only_install_is_cached_until_a_helper_changes(tmp_path):
    package = tmp_path / "sample"
    package.mkdir()
    (package / "high.py").write_text(KERNEL)
    # A file in the way stops even root from making these folders.
    (package / "__pycache__").touch()
    blocked = str(package / "__pycache__" / "home")
    environment = {**os.environ, "HOME": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": str(tmp_path)}
    environment.pop("NUMBA_CACHE_DIR", None)

    def value_and_hits(answer):
        (package / "low.py").write_text(HELPER.format(answer))
        script = "from sample.high import run; print(run(), len(run.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment).split()

    assert [value_and_hits(answer) for answer in (1, 1, 2)] == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]


USES_CONSTANTS = """
from mdilr_explorer.core.jit import kernel
from . import far
from .near import FIRST
@kernel
def run(): return FIRST[0] + far.SECOND
"""


@pytest.fixture
def sample(tmp_path, monkeypatch):
    """A function that imports a small package afresh, and returns its kernel's value and cache hits."""
    (tmp_path / "sample").mkdir()
    (tmp_path / "sample" / "high.py").write_text(USES_CONSTANTS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def value_and_hits(first=1, second=10):
        (tmp_path / "sample" / "near.py").write_text(f"FIRST = ({first},)")
        (tmp_path / "sample" / "far.py").write_text(f"SECOND = {second}")
        importlib.invalidate_caches()
        run = importlib.import_module("sample.high").run
        found = run(), len(run.stats.cache_hits)
        for name in ("sample", "sample.high", "sample.near", "sample.far"):
            del sys.modules[name]
        return found

    return value_and_hits


def test_an_edit_to_an_imported_constant_compiles_again(sample):
    assert [sample(), sample(), sample(first=2), sample(second=20)] == [(11, 0), (11, 1), (12, 0), (21, 0)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_file_is_replaced(sample, tmp_path, suffix):
    sample()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    whole = path.read_bytes()
    for damaged in (b"", whole[: len(whole) // 2], whole[:-1], bytes(len(whole))):
        path.write_bytes(damaged)
        assert [sample(), sample()] == [(11, 0), (11, 1)]


def test_without_the_compiler_a_kernel_runs_in_python_or_says_what_is_wrong():
    script = """
import mdilr_explorer as mx
print(round(mx.integrate("max(x[i])", mx.korobov(2**9, 2, 9), rule="improved", method="mdi").value, 6))
for call in (lambda: mx.integrate("x1", mx.korobov(5, 2, 2)), lambda: mx.p_alpha(mx.korobov(1021, 76, 3))):
    try: call()
    except mx.InputError as error: print(error)
"""
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    value, *errors = subprocess.check_output([sys.executable, "-c", script], env=environment).splitlines()
    assert float(value) == round(0.75 - 0.5 / 2**9, 6)
    assert [b"NUMBA_DISABLE_JIT" in error for error in errors] == [True, True]
