"""Matplotlib's SVG renderer, with each line of text kept whole: its own places math letter by letter."""

from html import escape
from io import StringIO
from typing import Any

from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex

from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.model.options import ExportOptions
from mdilr_explorer.figures.model.text import document_title

from .files import is_disc, printing
from .markup import RISE, SCRIPT_SIZE, runs

_SERIF = "STIXGeneral, 'Times New Roman', 'Liberation Serif', Times, serif"
_SANS_SERIF = "'DejaVu Sans', Verdana, Arial, sans-serif"
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}


class _SvgRenderer(RendererSVG):
    output: StringIO

    def takes_whole(self, line: str) -> bool:
        """A line with a formula is drawn as outlines, since the viewer may lack its glyphs."""
        return not any(run.formula for run in runs(line))

    def write_line(self, gc: Any, at: complex, line: str, size: float, angle: float, align: str) -> None:
        parts, level = [], 0
        for run in runs(line):
            style = ' font-style="italic"' if run.italic else ""
            style += f' font-size="{SCRIPT_SIZE * size:.2f}"' if run.level else ""
            # Unlike baseline-shift, dy works in every viewer.
            style += f' dy="{(RISE[level] - RISE[run.level]) * size:.2f}"' if run.level != level else ""
            text, level = escape(run.text, quote=False), run.level
            parts.append(f"<tspan{style}>{text}</tspan>" if style else text)
        turn = f' transform="rotate({-angle:g} {at.real:.2f} {at.imag:.2f})"' if angle else ""
        self.writer.comment("text")  # The writer holds back the end of its last tag until it is given more.
        self.output.write(
            f'<text x="{at.real:.2f}" y="{at.imag:.2f}" font-size="{size:.2f}" fill="{to_hex(gc.get_rgb())}" '
            f'text-anchor="{_ANCHORS[align]}" xml:space="preserve"{turn}>{"".join(parts)}</text>\n'
        )

    def draw_markers(self, gc: Any, marker: Any, scale: Any, path: Any, move: Any, face: Any = None) -> None:
        """Filled discs become circles, which are a third the size of copies and simpler to edit."""
        if not is_disc(gc, marker, face):
            super().draw_markers(gc, marker, scale, path, move, face)
            return
        centres, radius = move.transform(path.vertices).tolist(), f"{scale.get_matrix()[0, 0]:.2f}"
        circles = (f'<circle cx="{x:.2f}" cy="{self.height - y:.2f}" r="{radius}"/>\n' for x, y in centres)
        self.writer.comment("discs")
        self.output.write(f'<g fill="{to_hex(face)}">\n{"".join(circles)}</g>\n')


def to_svg(figure: Figure, options: ExportOptions) -> bytes:
    metadata = {"Title": document_title(figure)} | dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with printing(figure, options) as page:
        renderer = _SvgRenderer(page.width, page.height, output := StringIO(), metadata=metadata)
        renderer.output = output
        page.sheet.set_frameon(True)
        page.sheet.draw(renderer)
        renderer.finalize()
    fonts = _SANS_SERIF if options.style == "slides" else _SERIF
    return output.getvalue().replace("<svg ", f'<svg role="img" font-family="{fonts}" ', 1).encode()
