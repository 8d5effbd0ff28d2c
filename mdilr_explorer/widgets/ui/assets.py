"""The browser's half of the app as text: its script, its style sheet and plotly.js."""

import gzip
from functools import cache
from pathlib import Path

_STATIC = Path(__file__).parents[1] / "static"
_SCREEN = Path(__file__).parents[2] / "figures" / "screen"
_SCRIPTS = (
    "dom",
    "terms",
    "elements",
    "bare",
    "tour",
    "controls",
    "tabs",
    "export",
    "pointer",
    "gestures",
    "figure",
    "app",
    "room",
    "page",
)


def static_text(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")


def script(*entries: str) -> str:
    """One JavaScript module, since a widget's module cannot import its neighbours.

    It ends with the scripts `entries` of static/. The last calls `mount` of page.js with a transport.
    """
    files = sorted(_SCREEN.glob("*.js"))
    files += [_STATIC / f"{name}.js" for name in (*_SCRIPTS, *entries)]
    return "\n".join(file.read_text(encoding="utf-8") for file in files)


def style_sheet() -> str:
    """The general rules, then those of each panel or part in static/parts/, then those for narrow screens."""
    parts = [f"parts/{file.name}" for file in sorted((_STATIC / "parts").glob("*.css"))]
    return "\n".join(static_text(name) for name in ("style.css", *parts, "narrow.css"))


@cache
def plotly_bundle() -> bytes:
    """plotly.js, gzipped."""
    from plotly.offline import get_plotlyjs

    return gzip.compress(get_plotlyjs().encode(), 6)
