"""Run MDI-LR Explorer from a checkout. Whatever a command needs is first installed into .venv.

The installer is uv if that is on the PATH, and otherwise pip.

python3 run.py [OPTIONS]     serve the app; any other command of mdilr-explorer works too
python3 run.py test [ARGS]   run the tests; ARGS go to pytest
python3 run.py check         run the linter, and check the format, the types and the order of imports
python3 run.py setup         only install: the package, and the tools for tests, checks and benchmarks
"""

# An old Python must be able to read this file, to say that it is too old: hence the quoted types.
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP = VENV / "installed-by-run.txt"
VENV_ADVICE = "On Debian and Ubuntu, first run: sudo apt install python3-venv"
# Each includes those before it.
TARGETS = [".", ".[test]", ".[dev]"]
# import-linter cannot be run with -m.
LINT_IMPORTS = "from importlinter.cli import lint_imports_command; lint_imports_command()"
CHECKS = {
    "ruff check": ["-m", "ruff", "check", "."],
    "ruff format": ["-m", "ruff", "format", "--check", "."],
    "mypy": ["-m", "mypy"],
    "lint-imports": ["-c", LINT_IMPORTS, "--no-cache", "--no-logo"],
}


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def python(*arguments: str) -> int:
    return subprocess.call([str(PYTHON), *arguments], cwd=ROOT)


def fingerprint() -> str:
    """Of all that an editable install copies, and of where it points."""
    files = [ROOT / "pyproject.toml", *sorted((ROOT / "mdilr_explorer/serve/page").glob("*.*"))]
    return hashlib.sha256(b"".join([bytes(ROOT), *(file.read_bytes() for file in files)])).hexdigest()


def is_installed(target: str) -> bool:
    stamp = STAMP.read_text(encoding="utf-8") if STAMP.exists() and PYTHON.exists() else ""
    return stamp in [f"{enough} {fingerprint()}" for enough in TARGETS[TARGETS.index(target) :]]


def make_environment(*options: str) -> None:
    # Only a virtual environment is ever cleared: one whose Python has gone, as after an upgrade.
    clear = ["--clear"] if (VENV / "pyvenv.cfg").exists() else []
    is_new = not VENV.exists()
    if subprocess.call([sys.executable, "-m", "venv", *clear, *options, str(VENV)]):
        if is_new:
            shutil.rmtree(VENV, ignore_errors=True)
        sys.exit(
            f"Could not make a virtual environment in {VENV}. Check that you can write there. {VENV_ADVICE}"
        )


def install_with_uv(uv: str, target: str) -> bool:
    if not PYTHON.exists():
        make_environment("--without-pip")  # uv adds pip sooner than venv does.
    # uv cannot merely prefer wheels. Where a package has none, it fails, and pip builds that one.
    options = ["--quiet", "--python", str(PYTHON), "--only-binary", ":all:"]
    options += ["--no-binary", "qmcpy,qmctoolscl"]  # The tests need these two, which come only as source.
    if sys.dont_write_bytecode:
        options.append("--compile-bytecode")
    try:
        return subprocess.call([uv, "pip", "install", *options, "pip", "--editable", target], cwd=ROOT) == 0
    except OSError:
        return False


def install_with_pip(target: str) -> bool:
    if not PYTHON.exists():
        make_environment()
    lacks_pip = python("-c", "import importlib.util as u; raise SystemExit(not u.find_spec('pip'))")
    if lacks_pip and python("-m", "ensurepip"):
        sys.exit(f"Could not put pip into {VENV}. {VENV_ADVICE}")
    # Where Python may cache what it imports, compiling all the rest now would only double the wait.
    compiling = "--compile" if sys.dont_write_bytecode else "--no-compile"
    # An older wheel is better than a newer release that must be built, as Numba's must on an Intel Mac.
    options = ["--quiet", "--disable-pip-version-check", "--prefer-binary", compiling]
    return python("-m", "pip", "install", *options, "--editable", target) == 0


def install(target: str) -> None:
    if is_installed(target):
        return
    uv = shutil.which("uv")
    if uv:
        say(f"Installing into {VENV} with uv, once.")
    if not (uv and install_with_uv(uv, target)):
        opening = "uv has failed, so pip takes over." if uv else f"Installing into {VENV}."
        say(f"{opening} This takes a minute or two, once.")
        if not install_with_pip(target):
            sys.exit("The installation failed: see pip's message above. Run this command again to retry.")
    STAMP.write_text(f"{target} {fingerprint()}", encoding="utf-8")


def become(*arguments: str) -> int:
    """Hand over to the environment's Python, so that signals and the exit status are its own."""
    command = [str(PYTHON), *arguments]
    os.environ["PATH"] = os.pathsep.join([str(PYTHON.parent), os.environ.get("PATH", "")])
    if os.name != "nt":
        os.execv(command[0], command)
    child = subprocess.Popen(command)
    while True:
        try:
            return child.wait()
        except KeyboardInterrupt:  # The console has told the child too, and it is tidying up.
            continue


def test(arguments: "list[str]") -> int:
    os.chdir(ROOT)
    if not arguments:
        say("Loading the numerical code. The first time, it is compiled.")  # Once, not in every worker.
        if python("-c", "from mdilr_explorer.engine.warm_up import warm_up; warm_up()"):
            return 1
        arguments = ["--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]
    return become("-m", "pytest", *arguments)


def check() -> int:
    failed = [name for name, arguments in CHECKS.items() if python(*arguments)]
    say(f"Failed: {'; '.join(failed)}" if failed else "All checks passed.")
    return 1 if failed else 0


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            "MDI-LR Explorer needs Python {}.{} or later, and this is Python {}.{}. ".format(
                *OLDEST_PYTHON, *sys.version_info[:2]
            )
            + "Install a newer one, and run this file with it."
        )
    command = arguments[0] if arguments else ""
    if command in ("-h", "--help"):
        print(__doc__)
        print("For the app's options: python3 run.py serve --help")
        return 0
    install({"test": ".[test]", "check": ".[dev]", "setup": ".[dev]"}.get(command, "."))
    if command == "test":
        return test(arguments[1:])
    if command == "check":
        return check()
    return 0 if command == "setup" else become("-P", "-m", "mdilr_explorer", *arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
