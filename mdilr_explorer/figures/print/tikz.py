"""A matplotlib renderer for TikZ. Its file compiles alone, and can be `\\input` where tikz is loaded."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.model.edits import thinned
from mdilr_explorer.figures.model.options import ExportOptions
from mdilr_explorer.figures.model.text import formulas_of

from .files import is_disc, printing
from .markup import SCRIPT_SIZE
from .tex import FALLBACK, tex_text

_ANCHORS = {"left": "base west", "center": "base", "right": "base east"}
_CAPS = {"butt": "butt", "round": "round", "projecting": "rect"}
_COMMANDS: dict[Any, str] = {
    Path.MOVETO: r"\M({:.2f},{:.2f})",
    Path.LINETO: r"\N({:.2f},{:.2f})",
    Path.CURVE4: r"\C({:.2f},{:.2f},{:.2f},{:.2f},{:.2f},{:.2f})",
    Path.CLOSEPOLY: r"\pgfpathclose",
    "dot": r"\D({:.2f},{:.2f})",
}
# TeX slows with the square of a path's length.
_LONGEST_PATH = 200
# pdflatex holds a whole page in five million words of memory.
MOST_POINTS = 25_000
MOST_LINES = 60_000
# Computer Modern is wider than the Times-like font in which text is measured.
_STRETCH = 1.2

_HEAD = r"""% Made by MDI-LR Explorer. Compile this file, or \input it after \usepackage{@PACKAGES@}.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\mdilrEnd{}\else
\documentclass{article}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{\RequirePackage{fix-cm}}
\usepackage[papersize={@WIDTH@bp,@HEIGHT@bp},margin=0pt]{geometry}
\usepackage{@PACKAGES@}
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


class _TikzRenderer(RendererBase):
    def __init__(self, width: float, height: float) -> None:
        super().__init__()
        self.lines: list[str] = []
        self._page = Bbox.from_bounds(0, 0, width, height)

    def flipy(self) -> bool:
        return False

    def _colour(self, name: str, rgb: Any) -> str:
        self.lines.append(rf"\definecolor{{mdilr{name}}}{{rgb}}{{{rgb[0]:.3f},{rgb[1]:.3f},{rgb[2]:.3f}}}")
        return f"{name}=mdilr{name}"

    def takes_whole(self, line: str) -> bool:
        return True

    def write_line(self, gc: Any, at: complex, line: str, size: float, angle: float, align: str) -> None:
        style = f"anchor={_ANCHORS[align]},{self._colour('text', gc.get_rgb())},rotate={angle:g}"
        text = rf"\mdilrFont{{{size:.2f}}}{{{SCRIPT_SIZE * size:.2f}}}{tex_text(line)}"
        self.lines.append(rf"\node[{style}] at ({at.real:.2f},{at.imag:.2f}) {{{text}}};")

    def draw_path(self, gc: Any, path: Any, move: Any, face: Any = None) -> None:
        path, clip = path.transformed(move), self._page.extents if face is None else None
        if face is not None and np.nanmax(np.abs(path.vertices), initial=0) > 2 * max(self._page.size):
            path = path.clip_to_bbox(self._page)  # A zoom can put a corner beyond TeX's largest length.
        self._paint(gc, face, path.iter_segments(clip=clip, simplify=False))

    def draw_markers(self, gc: Any, marker: Any, scale: Any, path: Any, move: Any, face: Any = None) -> None:
        centres, shape = move.transform(path.vertices), list(marker.iter_segments(scale, simplify=False))
        centres = centres[((centres >= 0) & (centres <= self._page.size)).all(axis=1)]
        if is_disc(gc, marker, face):
            # A disc is a stroke of no length with round caps, which takes the least of TeX's memory.
            gc.set_linewidth(2 * scale.get_matrix()[0, 0])
            gc.set_capstyle("round")
            self._paint(gc, None, ((centre, "dot") for centre in centres.tolist()))
        else:
            copies = ((xy + np.resize(at, len(xy)), code) for at in centres for xy, code in shape)
            self._paint(gc, face, copies)

    def _paint(self, gc: Any, face: Any, segments: Iterable[tuple[Any, Any]]) -> None:
        style, use = [], r"\pgfusepathq"
        if face is not None and (len(face) < 4 or face[3] > 0):
            style, use = [self._colour("fill", face)], use + "fill"
            style += [f"fill opacity={alpha:.2f}" for alpha in face[3:] if alpha < 1]
        if gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0:
            pen = f"line width={gc.get_linewidth():.2f}bp,line cap={_CAPS[gc.get_capstyle()]}"
            style, use = [*style, self._colour("draw", gc.get_rgb()), pen], use + "stroke"
            if (dashes := gc.get_dashes()[1]) is not None:
                style.append("dash pattern=on {:.2f}bp off {:.2f}bp".format(*dashes))
        if not style:
            return
        self.lines.append(rf"\begin{{scope}}[{','.join(style)}]")
        if (box := gc.get_clip_rectangle()) is not None:
            self.lines.append(r"\clip ({:.2f},{:.2f}) rectangle ({:.2f},{:.2f});".format(*box.extents))
        # A stroke can be cut after any straight piece, and a fill only between its closed parts.
        start, cuts = len(self.lines), (Path.CLOSEPOLY, "dot", Path.LINETO if face is None else None)
        for xy, code in segments:
            self.lines.append(_COMMANDS[code].format(*xy))
            if len(self.lines) - start > _LONGEST_PATH and code in cuts:
                self.lines += [use, *([_COMMANDS[Path.MOVETO].format(*xy)] if code == Path.LINETO else [])]
                start = len(self.lines)
        self.lines += [use, r"\end{scope}"]


def to_tikz(figure: Figure, options: ExportOptions) -> bytes:
    serif, figure = options.style != "slides", thinned(figure, MOST_POINTS, "TeX's memory is small")
    with printing(figure, options, _STRETCH if serif else 1) as page:
        page.sheet.draw(renderer := _TikzRenderer(page.width, page.height))
    head = _HEAD.replace("@WIDTH@", f"{page.width:.2f}").replace("@HEIGHT@", f"{page.height:.2f}")
    head = head.replace("@FAMILY@", "" if serif else r"\sffamily")
    head = head.replace("@PACKAGES@", "amsmath,amssymb,tikz" if formulas_of(figure) else "tikz")
    return "\n".join([head, FALLBACK, *renderer.lines, r"\end{tikzpicture}%", "\\mdilrEnd\n"]).encode()
