"""A matplotlib renderer for TikZ. Its file compiles alone, and can be `\\input` where tikz is loaded."""

from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.model.edits import thinned
from mdilr_explorer.figures.model.options import ExportOptions
from mdilr_explorer.figures.model.palette import channels

from .files import printing
from .markup import SCRIPT_SIZE, runs_in
from .page import PrintedPage
from .ruler import Ruler
from .tex import FALLBACK, tex_text

_ANCHORS = {0.0: "base west", 0.5: "base", 1.0: "base east"}
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "N", Path.CURVE4: "C"}
# TeX slows with the square of a path's length.
_LONGEST_PATH = 200
# pdflatex holds a whole page in five million words of memory.
_MOST_POINTS = 25_000
# Computer Modern is wider than the Times-like font in which text is measured.
_STRETCH = 1.2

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
\def\C(#1,#2,#3,#4,#5,#6){\pgfpathqcurveto{#1bp}{#2bp}{#3bp}{#4bp}{#5bp}{#6bp}}
\def\D(#1,#2){\M(#1,#2)\N(#1,#2)}"""


class _TikzRenderer(Ruler):
    writes_runs = True

    def __init__(self, page: PrintedPage) -> None:
        super().__init__(page.look.typeface)
        self.lines: list[str] = []
        self.colours: set[str] = set()
        self._page = Bbox.from_bounds(0, 0, page.width, page.height)

    def flipy(self) -> bool:
        return False

    def _colour(self, rgb: Any) -> str:
        self.colours.add(colour := to_hex(rgb[:3]))
        return f"mdilr{colour[1:]}"

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        size, (fraction, across, up) = prop.get_size_in_points(), self.anchor(s, prop, angle, ismath, mtext)
        style = f"anchor={_ANCHORS[fraction]},text={self._colour(gc.get_rgb())},rotate={angle:g}"
        text = rf"\mdilrFont{{{size:.2f}}}{{{SCRIPT_SIZE * size:.2f}}}{tex_text(runs_in(s, ismath))}"
        self.lines.append(rf"\node[{style}] at ({x + across:.2f},{y + up:.2f}) {{{text}}};")

    def draw_path(self, gc: Any, path: Path, transform: Any, face: Any = None) -> None:
        path = path.transformed(transform)
        if face is not None and len(path) and np.nanmax(np.abs(path.vertices)) > 2 * max(self._page.size):
            path = path.clip_to_bbox(self._page)  # A zoom can put a corner beyond TeX's largest length.
        segments = list(
            path.iter_segments(clip=None if face is not None else self._page.extents, simplify=False)
        )
        self._paint(gc, face, _outlines(segments, split=face is None), np.asarray(path.vertices))

    def draw_markers(
        self, gc: Any, marker: Path, scale: Any, path: Path, transform: Any, face: Any = None
    ) -> None:
        centres = transform.transform(path.vertices)
        centres = centres[((centres >= 0) & (centres <= self._page.size)).all(axis=1)]
        if marker is Path.unit_circle() and face is not None and not gc.get_linewidth():
            # A disc is a stroke of no length with round caps, which takes the least of TeX's memory.
            style = (
                f"color={self._colour(face)},line cap=round,line width={2 * scale.get_matrix()[0, 0]:.2f}bp"
            )
            self._scope(
                gc, style, [[_command("D", centre)] for centre in centres.tolist()], "stroke", centres
            )
            return
        shape = list(marker.iter_segments(scale, simplify=False))
        copies = [(xy + np.resize(centre, len(xy)), code) for centre in centres for xy, code in shape]
        self._paint(gc, face, _outlines(copies, split=False), centres)

    def _paint(self, gc: Any, face: Any, outlines: list[list[str]], points: np.ndarray) -> None:
        filled = face is not None and (len(face) < 4 or face[3] > 0)
        stroked = gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0
        style = [f"fill={self._colour(face)}"] if filled else []
        if stroked:
            style += [f"draw={self._colour(gc.get_rgb())}", f"line width={gc.get_linewidth():.2f}bp"]
            style += ["line cap=rect"] if gc.get_capstyle() == "projecting" else []
            if (dashes := gc.get_dashes()[1]) is not None:
                style.append("dash pattern=on {:.2f}bp off {:.2f}bp".format(*dashes))
        if filled or stroked:
            use = ("fill" if filled else "") + ("stroke" if stroked else "")
            self._scope(gc, ",".join(style), outlines, use, points)

    def _scope(self, gc: Any, style: str, outlines: list[list[str]], use: str, points: np.ndarray) -> None:
        if not outlines:
            return
        self.lines.append(rf"\begin{{scope}}[{style}]")
        box = gc.get_clip_rectangle()
        if box is not None and ((points < box.min - 0.01) | (points > box.max + 0.01)).any():
            self.lines.append(r"\clip ({:.2f},{:.2f}) rectangle ({:.2f},{:.2f});".format(*box.extents))
        length = 0
        for outline in outlines:
            self.lines += ["".join(outline[k : k + 8]) for k in range(0, len(outline), 8)]
            length += len(outline)
            if length >= _LONGEST_PATH or outline is outlines[-1]:
                self.lines.append(rf"\pgfusepathq{use}")
                length = 0
        self.lines.append(r"\end{scope}")


def _command(name: str, numbers: Any) -> str:
    return f"\\{name}({','.join(f'{number:.2f}' for number in numbers)})"


def _outlines(segments: list[tuple[np.ndarray, Any]], split: bool) -> list[list[str]]:
    """The commands of each connected part of a path. With `split`, a long part is cut into several."""
    outlines: list[list[str]] = []
    for xy, code in segments:
        if code == Path.MOVETO:
            outlines.append([])
        if code == Path.CLOSEPOLY:
            outlines[-1].append(r"\pgfpathclose")
        else:  # The only quadratic curves are the straight leaders of labels.
            outlines[-1].append(
                _command(_COMMANDS[code], xy) if code in _COMMANDS else _command("N", xy[-2:])
            )
        if split and len(outlines[-1]) > _LONGEST_PATH:
            outlines.append([_command("M", xy[-2:])])
    return outlines


def to_tikz(figure: Figure, options: ExportOptions) -> bytes:
    serif = options.style != "slides"
    with printing(
        thinned(figure, _MOST_POINTS, "TeX's memory is small"), options, _STRETCH if serif else 1
    ) as page:
        page.sheet.draw(renderer := _TikzRenderer(page))
    head = _HEAD.replace("@WIDTH@", f"{page.width:.2f}").replace("@HEIGHT@", f"{page.height:.2f}")
    colours = (
        rf"\definecolor{{mdilr{colour[1:]}}}{{RGB}}{{{','.join(map(str, channels(colour)))}}}"
        for colour in sorted(renderer.colours)
    )
    start = [head.replace("@FAMILY@", "" if serif else r"\sffamily"), FALLBACK, *colours]
    return "\n".join([*start, *renderer.lines, r"\end{tikzpicture}%", "\\mdilrEnd\n"]).encode()
