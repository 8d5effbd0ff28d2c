"""Where the app's files are: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
PAGE_FOLDER = _PACKAGE / "serve" / "page"


def shipped(name: str) -> Path:
    """`app.ipynb` or `notebooks`."""
    packaged = _PACKAGE / "shipped" / name
    return packaged if packaged.exists() else _PACKAGE.parent / name
