"""The wheel works away from the checkout, and run.py sets up what it needs, once."""

import ast
import json
import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from mdilr_explorer.serve.site import EXTENSIONS
from tests.browser.driver import running

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A wheel, built by way of the source archive as an index would, and unpacked."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_serves_the_app(installed, tmp_path, arrive):
    command = ["mdilr_explorer", "--port", "0", "--no-browser", "--preheat", "0"]
    with running(command, tmp_path, {"PYTHONPATH": str(installed)}) as server:
        assert arrive(server.url).go(n=81, a=7).says("7 × 12")
    assert (installed / "mdilr_explorer/shipped/app.ipynb").read_bytes() == (ROOT / "app.ipynb").read_bytes()


def test_the_wheel_holds_the_course_and_the_template(installed, tmp_path):
    command = [sys.executable, "-m", "mdilr_explorer", "notebooks", "."]
    subprocess.run(command, cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(installed)}, check=True)
    course = {file.name for file in ROOT.glob("notebooks/*.ipynb")}
    assert len(course) >= 5
    for folder in (tmp_path, installed / "mdilr_explorer/shipped/notebooks"):
        assert {file.name for file in folder.glob("*.ipynb")} == course
    settings = json.loads((ROOT / "voila.json").read_text())["VoilaConfiguration"]
    assert list(
        installed.glob(f"*.data/data/share/jupyter/voila/templates/{settings['template']}/index.html.j2")
    )
    assert settings["extension_allowlist"] == EXTENSIONS


class Checkout:
    """A copy of run.py whose subprocesses are recorded and not run. Those with a word in `failing` fail."""

    def __init__(self, folder, monkeypatch):
        shutil.copy(ROOT / "run.py", folder)
        (folder / "pyproject.toml").write_text("first")
        self.folder, self.failing, self.commands = folder, set(), []
        self._script = runpy.run_path(str(folder / "run.py"))
        self.uv = None
        monkeypatch.setattr(shutil, "which", lambda name: self.uv)
        monkeypatch.setattr(subprocess, "call", self._call)
        monkeypatch.setitem(self._script["main"].__globals__, "become", lambda *words: self._call(words))
        monkeypatch.chdir(folder)

    def _call(self, words, **options):
        self.commands.append(list(words))
        if "venv" in words:
            self._script["PYTHON"].parent.mkdir(parents=True, exist_ok=True)
            self._script["PYTHON"].touch()
        return int(bool(self.failing & set(words)))

    def run(self, *arguments):
        self.commands.clear()
        return self._script["main"](list(arguments))

    def installs(self, *arguments):
        self.run(*arguments)
        return [words[-1] for words in self.commands if "install" in words]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    return Checkout(tmp_path, monkeypatch)


def test_each_command_installs_what_it_needs_once(checkout):
    assert checkout.installs() == ["."]
    assert checkout.installs("--port", "9000") == []
    assert checkout.commands == [["-P", "-m", "mdilr_explorer", "--port", "9000"]]
    assert checkout.installs("test") == [".[test]"]
    assert checkout.installs("check") == [".[dev]"]
    assert checkout.installs("test") == checkout.installs() == []
    (checkout.folder / "pyproject.toml").write_text("second")
    assert checkout.installs() == ["."]


def test_uv_installs_wheels_if_it_is_there_and_pip_takes_over_if_it_fails(checkout):
    def installers():
        return [words for words in checkout.commands if "install" in words]

    checkout.uv = "the-uv"
    checkout.run()
    ((program, *options),) = installers()
    assert (program, options[-1]) == ("the-uv", ".")
    assert "--only-binary" in options

    checkout.failing = {"the-uv"}
    assert checkout.installs("test") == [".[test]", ".[test]"]
    assert installers()[1][1:3] == ["-m", "pip"]
    assert "--prefer-binary" in installers()[1]
    assert checkout.installs("test") == []


def test_a_failed_installation_is_explained_and_tried_again(checkout):
    checkout.failing = {"venv"}
    with pytest.raises(SystemExit, match="python3-venv"):
        checkout.run()
    assert not (checkout.folder / ".venv").exists()
    checkout.failing = {"install"}
    with pytest.raises(SystemExit, match="installation failed"):
        checkout.run()
    checkout.failing = set()
    assert checkout.installs() == ["."]


@pytest.mark.parametrize(
    ("command", "step"), [("test", "pytest"), ("check", "check"), ("check", "format"), ("check", "mypy")]
)
def test_any_failing_step_fails_the_command(checkout, command, step):
    assert checkout.run(command) == 0
    checkout.failing = {step}
    assert checkout.run(command) == 1


def test_an_old_python_is_told_so(checkout, monkeypatch):
    ast.parse((ROOT / "run.py").read_text(), feature_version=(3, 6))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", (3, 9, 18))
        with pytest.raises(SystemExit) as stop:
            checkout.run()
    assert "needs Python 3.11 or later, and this is Python 3.9" in str(stop.value)
    assert not checkout.commands
