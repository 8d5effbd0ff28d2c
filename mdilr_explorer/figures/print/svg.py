"""A page as SVG, with its text kept as text."""

from collections.abc import Iterator
from html import escape

import numpy as np

from .lettering import RISE, SCRIPT_SIZE, runs
from .sheet import Fill, Item, Label, Marks, Sheet, Stroke

_FONTS = {
    True: "STIXGeneral, 'Times New Roman', 'Liberation Serif', Times, serif",
    False: "'DejaVu Sans', Verdana, Arial, sans-serif",
}


def to_svg(sheet: Sheet) -> bytes:
    width, height = f"{sheet.width:.3f}", f"{sheet.height:.3f}"
    lines = [
        '<?xml version="1.0" encoding="utf-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
        f'viewBox="0 0 {width} {height}" role="img" font-family="{_FONTS[sheet.typeface.serif]}" '
        'stroke-linejoin="round">',
        f"<title>{escape(sheet.title, quote=False)}</title>",
        f'<rect width="{width}" height="{height}" fill="#ffffff"/>',
        *(line for item in sheet.items for line in _elements(item, sheet.height)),
        "</svg>\n",
    ]
    return "\n".join(lines).encode()


def _path(points: np.ndarray, height: float) -> str:
    return "M" + "L".join(f"{x:.2f} {height - y:.2f}" for x, y in points.tolist())


def _elements(item: Item, height: float) -> Iterator[str]:
    if isinstance(item, Label):
        yield _text(item, height)
    elif isinstance(item, Marks) and len(item.centres):
        yield from _marks(item, height)
    elif isinstance(item, Fill) and len(item.polygons):
        yield f'<path fill="{item.colour}" d="{"".join(_path(p, height) + "Z" for p in item.polygons)}"/>'
    elif isinstance(item, Stroke) and (path := "".join(_path(piece, height) for piece in item.pieces())):
        dashes = " ".join(f"{length:.2f}" for length in item.pattern)
        pen = f'stroke="{item.colour}" stroke-width="{item.width:.2f}"'
        pen += f' stroke-dasharray="{dashes}"' if dashes else ""
        yield f'<path fill="none" {pen} d="{path}"/>'


def _marks(marks: Marks, height: float) -> Iterator[str]:
    hollow = f'fill="none" stroke="{marks.colour}" stroke-width="{marks.pen:.2f}"'
    filled = f'fill="{marks.colour}"'
    yield f'<g class="{marks.shape}" {hollow if marks.pen else filled}>'
    if (corners := marks.corners) is None:
        radius = f"{marks.size / 2:.2f}"
        yield from (
            f'<circle cx="{x:.2f}" cy="{height - y:.2f}" r="{radius}"/>' for x, y in marks.centres.tolist()
        )
    else:
        yield from (f'<path d="{_path(centre + corners, height)}Z"/>' for centre in marks.centres)
    yield "</g>"


def _text(label: Label, height: float) -> str:
    x, y = f"{label.x:.2f}", f"{height - label.y:.2f}"
    parts, level = [], 0
    for run in runs(label.text, label.verbatim):
        style = ' font-style="italic"' if run.italic else ""
        style += f' font-size="{SCRIPT_SIZE * label.size:.2f}"' if run.level else ""
        # Unlike baseline-shift, dy works in every viewer.
        style += f' dy="{(RISE[level] - RISE[run.level]) * label.size:.2f}"' if run.level != level else ""
        text, level = escape(run.text, quote=False), run.level
        parts.append(f"<tspan{style}>{text}</tspan>" if style else text)
    turn = "" if label.upright else f' transform="rotate(-90 {x} {y})"'
    return (
        f'<text x="{x}" y="{y}" font-size="{label.size:.2f}" fill="{label.colour}" '
        f'text-anchor="{label.anchor}" xml:space="preserve"{turn}>{"".join(parts)}</text>'
    )
