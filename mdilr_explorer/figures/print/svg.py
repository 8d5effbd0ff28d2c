"""Matplotlib's SVG renderer, with each line of text kept whole: its own places math letter by letter."""

from html import escape
from io import StringIO
from typing import Any

from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.model.options import ExportOptions
from mdilr_explorer.figures.model.text import document_title

from .files import printing
from .markup import RISE, SCRIPT_SIZE, runs_in
from .page import PrintedPage

_SERIF = "STIXGeneral, 'Times New Roman', 'Liberation Serif', Times, serif"
_SANS_SERIF = "'DejaVu Sans', Verdana, Arial, sans-serif"
_ANCHORS = {0.0: "start", 0.5: "middle", 1.0: "end"}


class _SvgRenderer(RendererSVG):
    writes_runs = True

    def __init__(self, page: PrintedPage, output: StringIO, title: str) -> None:
        metadata = {"Title": title} | dict.fromkeys(("Creator", "Date", "Format", "Type"))
        super().__init__(page.width, page.height, output, metadata=metadata)
        self._output, self._ruler = output, page.sheet.ruler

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
        size, parts, level = prop.get_size_in_points(), [], 0
        for run in runs_in(s, ismath):
            style = ' font-style="italic"' if run.italic else ""
            style += f' font-size="{SCRIPT_SIZE * size:.2f}"' if run.level else ""
            # Unlike baseline-shift, dy works in every viewer.
            style += f' dy="{(RISE[level] - RISE[run.level]) * size:.2f}"' if run.level != level else ""
            text, level = escape(run.text, quote=False), run.level
            parts.append(f"<tspan{style}>{text}</tspan>" if style else text)
        fraction, across, up = self._ruler.anchor(s, prop, angle, ismath, mtext)
        place = f"{x + across:.2f}", f"{y - up:.2f}"
        turn = f' transform="rotate({-angle:g} {" ".join(place)})"' if angle else ""
        self._write(
            "text",
            f'<text x="{place[0]}" y="{place[1]}" font-size="{size:.2f}" fill="{to_hex(gc.get_rgb())}" '
            f'text-anchor="{_ANCHORS[fraction]}" xml:space="preserve"{turn}>{"".join(parts)}</text>\n',
        )

    def draw_markers(
        self, gc: Any, marker: Path, scale: Any, path: Path, transform: Any, face: Any = None
    ) -> None:
        """Filled discs become circles, which are a third the size of copies and simpler to edit."""
        if marker is not Path.unit_circle() or face is None or gc.get_linewidth():
            super().draw_markers(gc, marker, scale, path, transform, face)
            return
        centres, radius = transform.transform(path.vertices), f"{scale.get_matrix()[0, 0]:.2f}"
        box: Any = gc.get_clip_rectangle() or Bbox.from_bounds(0, 0, self.width, self.height)
        circles = (
            f'<circle cx="{x:.2f}" cy="{self.height - y:.2f}" r="{radius}"/>\n'
            for x, y in centres[
                ((centres > box.min - 0.01) & (centres < box.max + 0.01)).all(axis=1)
            ].tolist()
        )
        self._write("discs", f'<g fill="{to_hex(face)}">\n{"".join(circles)}</g>\n')

    def _write(self, kind: str, xml: str) -> None:
        self.writer.comment(kind)  # The writer holds back the end of its last tag until it is given more.
        self._output.write(xml)


def to_svg(figure: Figure, options: ExportOptions) -> bytes:
    output = StringIO()
    with printing(figure, options) as page:
        page.sheet.set_frameon(True)
        renderer = _SvgRenderer(page, output, document_title(figure))
        page.sheet.draw(renderer)
        renderer.finalize()
    fonts = _SANS_SERIF if options.style == "slides" else _SERIF
    return output.getvalue().replace("<svg ", f'<svg role="img" font-family="{fonts}" ', 1).encode()
