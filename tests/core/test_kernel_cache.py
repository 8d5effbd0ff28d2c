"""Kernels are cached where the package cannot be written to, and not beyond an edit to what they call."""

import os
import subprocess
import sys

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
