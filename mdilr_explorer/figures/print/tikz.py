"""A page as TikZ. The one file compiles alone and can be `\\input` in a document that loads tikz."""

from collections.abc import Iterator

import numpy as np

from mdilr_explorer.figures.model.palette import channels

from .lettering import SCRIPT_SIZE
from .sheet import Fill, Item, Label, Marks, Sheet, Stroke
from .tex import FALLBACK, tex_text

_ANCHORS = {"start": "base west", "middle": "base", "end": "base east"}
# TeX slows with the square of a path's length.
_LONGEST_PATH = 200

_HEAD = r"""% Made by MDI-LR Explorer. Compile this file, or \input it after \usepackage{tikz}.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\mdilrEnd{}\else
\documentclass{article}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{\RequirePackage{fix-cm}}
\usepackage[papersize={@WIDTH@bp,@HEIGHT@bp},margin=0pt]{geometry}
\usepackage{tikz}
\pagestyle{empty}\parindent=0pt\topskip=0pt
\begin{document}
\def\mdilrEnd{\end{document}}\fi
\begin{tikzpicture}[x=1bp,y=1bp,line join=round,inner sep=0pt,outer sep=0pt]
\useasboundingbox (0,0) rectangle (@WIDTH@,@HEIGHT@);
\def\mdilrFont#1#2{\normalfont@FAMILY@\fontsize{#1bp}{#1bp}\selectfont
  \def\mdilrScript{\fontsize{#2bp}{#2bp}\selectfont}}
% The quick commands of pgf: plain \draw is too slow for thousands of points.
\def\M(#1,#2){\pgfpathqmoveto{#1bp}{#2bp}}
\def\N(#1,#2){\pgfpathqlineto{#1bp}{#2bp}}
\def\D(#1,#2){\M(#1,#2)\N(#1,#2)}"""


def to_tikz(sheet: Sheet) -> bytes:
    head = _HEAD.replace("@WIDTH@", f"{sheet.width:.2f}").replace("@HEIGHT@", f"{sheet.height:.2f}")
    colours = sorted({item.colour for item in sheet.items})
    lines = [
        head.replace("@FAMILY@", "" if sheet.typeface.serif else r"\sffamily"),
        FALLBACK,
        *(rf"\definecolor{{{_name(c)}}}{{RGB}}{{{','.join(map(str, channels(c)))}}}" for c in colours),
        *(line for item in sheet.items for line in _commands(item)),
        r"\end{tikzpicture}%",
        "\\mdilrEnd\n",
    ]
    return "\n".join(lines).encode()


def _name(colour: str) -> str:
    return f"mdilr{colour[1:]}"


def _at(command: str, points: np.ndarray) -> list[str]:
    return [f"\\{command}({x:.2f},{y:.2f})" for x, y in points.tolist()]


def _polyline(points: np.ndarray) -> str:
    steps = _at("M", points[:1]) + _at("N", points[1:])
    return "%\n".join("".join(steps[start : start + 8]) for start in range(0, len(steps), 8))


def _scope(style: str, paths: list[str], use: str, per_path: int) -> Iterator[str]:
    if paths:
        yield rf"\begin{{scope}}[{style}]"
        for start in range(0, len(paths), per_path):
            yield from paths[start : start + per_path]
            yield rf"\pgfusepathq{use}"
        yield r"\end{scope}"


def _commands(item: Item) -> Iterator[str]:
    colour = f"color={_name(item.colour)}"
    if isinstance(item, Label):
        yield _node(item)
    elif isinstance(item, Marks):
        yield from _marks(item, colour)
    elif isinstance(item, Fill):
        paths = [_polyline(polygon) + r"\pgfpathclose" for polygon in item.polygons]
        yield from _scope(colour, paths, "fill", _LONGEST_PATH)
    else:
        yield from _stroke(item, colour)


def _stroke(stroke: Stroke, colour: str) -> Iterator[str]:
    style = f"{colour},line width={stroke.width:.2f}bp"
    if stroke.pattern:
        style += ",dash pattern=on {:.2f}bp off {:.2f}bp".format(*stroke.pattern)
    paths = [
        _polyline(piece[start : start + _LONGEST_PATH + 1])
        for piece in stroke.pieces()
        for start in range(0, len(piece) - 1, _LONGEST_PATH)
    ]
    return _scope(style, paths, "stroke", 20)


def _marks(marks: Marks, colour: str) -> Iterator[str]:
    corners = marks.corners
    if corners is None and not marks.pen:
        # A disc is a stroke of no length with round caps, which takes the least of TeX's memory.
        style = f"{colour},line cap=round,line width={marks.size:.2f}bp"
        return _scope(style, _at("D", marks.centres), "stroke", _LONGEST_PATH)
    if corners is None:
        paths = [
            rf"\pgfpathcircle{{\pgfqpoint{{{x:.2f}bp}}{{{y:.2f}bp}}}}{{{marks.size / 2:.2f}bp}}"
            for x, y in marks.centres.tolist()
        ]
    else:
        paths = [_polyline(centre + corners) + r"\pgfpathclose" for centre in marks.centres]
    return _scope(f"{colour},line width={marks.pen:.2f}bp", paths, "stroke" if marks.pen else "fill", 40)


def _node(label: Label) -> str:
    style = f"anchor={_ANCHORS[label.anchor]},text={_name(label.colour)}" + (
        "" if label.upright else ",rotate=90"
    )
    font = rf"\mdilrFont{{{label.size:.2f}}}{{{SCRIPT_SIZE * label.size:.2f}}}"
    return (
        rf"\node[{style}] at ({label.x:.2f},{label.y:.2f}) {{{font}{tex_text(label.text, label.verbatim)}}};"
    )
