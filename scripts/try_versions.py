"""Try the package on the lowest versions that pyproject.toml allows, and on those of Google Colab.

Each set is installed into a scratch environment. There the README's example runs in a notebook kernel, and
tests drive the served app in Chromium. With Colab's set, installing the package must also replace nothing.
This needs uv and Chromium on the PATH, and takes a few minutes a set. The exit status is 1 if a set fails.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = {"lowest": "3.11", "colab": "3.13"}
BROWSER_TESTS = ("tests/browser/test_first_visit.py", "tests/browser/test_explorer.py")
_TEST_TOOLS = ("pytest", "hypothesis", "playwright", "websockets>=15")
_RUN_NOTEBOOK = """
import sys, nbclient, nbformat
notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(sys.argv[1])])
nbclient.execute(notebook, kernel_name="python3")
outputs = notebook.cells[0].outputs
print(*(output.get("text", "") for output in outputs), sep="")
assert "application/vnd.jupyter.widget-view+json" in outputs[-1]["data"], "The widget is not shown."
"""


class Replaced(Exception):
    """Installing the package changed the version of another."""


class Environment:
    """A virtual environment in `folder`, with a Numba cache of its own."""

    def __init__(self, folder: Path, python: str) -> None:
        self.folder = folder
        self.python = folder / "venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        subprocess.run(["uv", "venv", "--quiet", "--clear", "--python", python, folder / "venv"], check=True)

    def install(self, *arguments: str | Path) -> None:
        command = ["uv", "pip", "install", "--quiet", "--python", self.python, *arguments]
        subprocess.run(command, check=True)

    def versions(self) -> dict[str, str]:
        listing = subprocess.check_output(["uv", "pip", "list", "-q", "--format=json", "-p", self.python])
        return {package["name"]: package["version"] for package in json.loads(listing)}

    def run(self, *arguments: str, cwd: Path) -> None:
        variables = os.environ | {
            "PATH": os.pathsep.join([str(self.python.parent), os.environ["PATH"]]),
            "NUMBA_CACHE_DIR": str(self.folder / "numba"),
            "CI": "true",  # A browser test then fails where it would be skipped.
        }
        subprocess.run([self.python, *arguments], cwd=cwd, env=variables, check=True)


def install_lowest(environment: Environment) -> None:
    environment.install("--resolution=lowest-direct", "--editable", ROOT)


def install_beside_colabs(environment: Environment) -> None:
    environment.install("--no-deps", "--requirement", Path(__file__).with_name("colab.txt"))
    before = environment.versions()
    environment.install("--editable", ROOT)
    after = environment.versions()
    print("Added:", ", ".join(sorted(after.keys() - before.keys())), flush=True)
    if changed := [
        f"{name} {old} by {after.get(name)}" for name, old in before.items() if after.get(name) != old
    ]:
        raise Replaced(f"The installation replaced {', '.join(changed)}.")


def readme_example() -> str:
    return re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.S)[0]


def works(name: str, folder: Path) -> bool:
    print(f"\n{name}: installing, with Python {PYTHONS[name]}", flush=True)
    try:
        environment = Environment(folder, PYTHONS[name])
        (install_lowest if name == "lowest" else install_beside_colabs)(environment)
        print(", ".join(f"{package} {version}" for package, version in environment.versions().items()))
        environment.install(*_TEST_TOOLS)
        print(f"\n{name}: the README's example", flush=True)
        environment.run("-c", _RUN_NOTEBOOK, readme_example(), cwd=folder)
        print(f"{name}: the app in Chromium", flush=True)
        environment.run("-m", "pytest", "-q", "-p", "no:cacheprovider", *BROWSER_TESTS, cwd=ROOT)
    except Replaced as error:
        print(error)
        return False
    except subprocess.CalledProcessError:  # The command has printed the cause.
        return False
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PYTHONS, help="try this set alone")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the environments in this folder")
    arguments = parser.parse_args()
    if not shutil.which("uv"):
        sys.exit("This script needs uv. Install it with: pip install uv")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.keep or Path(scratch)).resolve()
        outcomes = {name: works(name, folder / name) for name in PYTHONS if arguments.only in (None, name)}
    for name, passed in outcomes.items():
        print(f"{name}: {'works' if passed else 'FAILED'}")
    return int(not all(outcomes.values()))


if __name__ == "__main__":
    sys.exit(main())
