"""A figure as one HTML file that holds plotly.js and needs no network."""

import json
import math
import re
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.model.mathematics import as_mathml
from mdilr_explorer.figures.model.options import ExportOptions
from mdilr_explorer.figures.model.text import document_title, formulas_of

from .plotly_spec import exported_spec, pixels

_DEFAULT_WIDTH = 1200
_SCRIPTS = ("labels.js", "arrange.js", "drag.js")


def _plain_data(value: Any) -> Any:
    """For strict JSON, which has no arrays of NumPy's and no NaN."""
    if isinstance(value, dict):
        return {key: _plain_data(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), None).tolist()  # type: ignore[call-overload]
    if isinstance(value, list | tuple):
        return [_plain_data(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _spec(figure: Figure, options: ExportOptions, *, webgl: bool) -> dict[str, Any]:
    spec = exported_spec(figure, options, webgl=webgl)
    spec["layout"]["meta"]["formulas"] = {formula: as_mathml(formula) for formula in formulas_of(figure)}
    return spec | {"maxHeight": pixels(options.height)}


def to_html(figure: Figure, options: ExportOptions) -> bytes:
    specs = [_spec(figure, options, webgl=True)]
    if any(trace["type"] in ("scattergl", "scatter3d") for trace in specs[0]["data"]):
        specs.append(_spec(figure, options, webgl=False))
    here = files(__package__)
    parts = {
        "TITLE": escape(document_title(figure) or "Figure"),
        "WIDTH": f"{pixels(options.width) or _DEFAULT_WIDTH:.0f}",
        "SPECS": json.dumps(_plain_data(specs), separators=(",", ":"), allow_nan=False).replace(
            "<", "\\u003c"
        ),
        "PLOTLY": get_plotlyjs(),
        "ARRANGE": "\n".join((here / name).read_text(encoding="utf-8") for name in _SCRIPTS),
    }
    # In one pass, so that a title cannot name another part.
    template = (here / "page.html").read_text(encoding="utf-8")
    return re.sub(r"@([A-Z]+)@", lambda match: parts[match[1]], template).encode()
