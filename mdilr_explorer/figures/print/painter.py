"""A page as PDF or as pixels, through matplotlib's renderers: no pyplot, and deaf to the user's rcParams."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D
from PIL import Image

from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.limits import checkpoint, current

from .lettering import RISE, SCRIPT_SIZE, runs
from .sheet import ANCHOR_FRACTIONS, Fill, Label, Marks, Sheet, Stroke

# Matplotlib takes these only from its rcParams. Publishers refuse its default Type 3 fonts.
_SETTINGS: dict[Any, Any] = {
    "pdf.fonttype": 42,
    "pdf.use14corefonts": False,
    "pdf.compression": 6,
    "path.simplify": False,
    "path.sketch": None,
    "agg.path.chunksize": 0,
}
# Matplotlib's fonts are shared between threads, and are not safe for that.
_lock = threading.Lock()
_BYTES_A_PIXEL = 12
# Stamped markers land on whole pixels, which shows in a sparse grid and in motion.
_MOST_EXACT_MARKERS = 3000


@contextmanager
def _pinned_settings() -> Iterator[None]:
    with _lock:
        before = {key: matplotlib.rcParams[key] for key in _SETTINGS}
        matplotlib.rcParams.update(_SETTINGS)
        try:
            yield
        finally:
            matplotlib.rcParams.update(before)


class _Painter(Artist):
    """With `outlines`, text is filled as shapes, so that hinting cannot shift it off the layout."""

    def __init__(self, sheet: Sheet, dpi: float, outlines: bool) -> None:
        super().__init__()
        self._sheet, self._outlines = sheet, outlines
        self._to_device = Affine2D().scale(dpi / 72)

    def draw(self, renderer: Any) -> None:
        for item in self._sheet.items:
            checkpoint()
            pen = renderer.new_gc()
            pen.set_foreground(item.colour)
            pen.set_linewidth(0)
            pen.set_joinstyle("round")
            pen.set_snap(False)
            paint: Any = {Stroke: self._stroke, Fill: self._fill, Marks: self._marks, Label: self._text}
            paint[type(item)](renderer, pen, item)
            pen.restore()

    def _stroke(self, renderer: Any, pen: Any, stroke: Stroke) -> None:
        pen.set_linewidth(stroke.width)
        pen.set_dashes(0, stroke.pattern or None)
        for piece in stroke.pieces():
            renderer.draw_path(pen, Path(piece), self._to_device)

    def _fill(self, renderer: Any, pen: Any, fill: Fill) -> None:
        if len(fill.polygons):
            path = Path.make_compound_path_from_polys(fill.polygons)
            renderer.draw_path(pen, path, self._to_device, to_rgba(fill.colour))

    def _marks(self, renderer: Any, pen: Any, marks: Marks) -> None:
        if not len(marks.centres):
            return
        corners = marks.corners
        shape = (
            Path.circle(radius=marks.size / 2)
            if corners is None
            else Path([*corners, corners[0]], closed=True)
        )
        pen.set_linewidth(marks.pen)
        face = None if marks.pen else to_rgba(marks.colour)
        if not self._outlines or len(marks.centres) > _MOST_EXACT_MARKERS:
            renderer.draw_markers(pen, shape, self._to_device, Path(marks.centres), self._to_device, face)
            return
        vertices = (marks.centres[:, None] + shape.vertices).reshape(-1, 2)
        codes = np.tile(np.asarray(shape.codes), len(marks.centres))
        renderer.draw_path(pen, Path(vertices, codes), self._to_device, face)

    def _text(self, renderer: Any, pen: Any, label: Label) -> None:
        typeface, angle = self._sheet.typeface, 0 if label.upright else 90
        pieces = [piece for run in runs(label.text, label.verbatim) for piece in typeface.pieces(run)]
        widths = [typeface.run_width(run, label.size) for run, _ in pieces]
        offsets = np.cumsum([0, *widths]) - ANCHOR_FRACTIONS[label.anchor] * sum(widths)
        on_page = Affine2D().rotate_deg(angle).translate(label.x, label.y) + self._to_device
        for (run, path), offset in zip(pieces, offsets, strict=False):
            size, rise = label.size * (SCRIPT_SIZE if run.level else 1), RISE[run.level] * label.size
            font = FontProperties(fname=path, size=size)
            if not self._outlines:
                renderer.draw_text(
                    pen, *on_page.transform((offset, rise)), run.text, font, angle, ismath=False
                )
            elif run.text.strip():
                vertices, codes = text_to_path.get_text_path(font, run.text, ismath=False)
                shapes = Path(vertices, codes)
                placed = Affine2D().scale(size / text_to_path.FONT_SCALE).translate(offset, rise) + on_page
                renderer.draw_path(pen, shapes, placed, to_rgba(label.colour))


def to_pdf(sheet: Sheet) -> bytes:
    from matplotlib.backends.backend_pdf import FigureCanvasPdf
    from matplotlib.figure import Figure

    output = BytesIO()
    metadata = {"Title": sheet.title, "Creator": "MDI-LR Explorer", "CreationDate": None}
    with _pinned_settings():
        page = Figure(figsize=(sheet.width / 72, sheet.height / 72), dpi=72, frameon=False)
        page.set_layout_engine("none")
        page.add_artist(_Painter(sheet, 72, outlines=False))
        FigureCanvasPdf(page).print_pdf(output, metadata=metadata)
    return output.getvalue()


def to_image(sheet: Sheet, dpi: float, copies: float = 1) -> Image.Image:
    """`copies` counts the images of this size that the caller will hold."""
    size = round(sheet.width * dpi / 72), round(sheet.height * dpi / 72)
    if size[0] * size[1] * _BYTES_A_PIXEL * copies > 1e6 * current().megabytes or max(size) >= 2**15:
        raise TooCostlyError(
            f"An image of {size[0]:,} × {size[1]:,} pixels is too large. Lower dpi or width, or write a PDF."
        )
    with _pinned_settings():
        renderer = RendererAgg(*size, dpi)
        _Painter(sheet, dpi, outlines=True).draw(renderer)
    painted = Image.fromarray(np.asarray(renderer.buffer_rgba()))
    page = Image.new("RGB", size, "white")
    page.paste(painted, mask=painted)
    return page


def to_png(sheet: Sheet, dpi: float) -> bytes:
    from PIL.PngImagePlugin import PngInfo

    output, info = BytesIO(), PngInfo()
    info.add_itxt("Title", sheet.title)
    to_image(sheet, dpi).save(output, "PNG", dpi=(dpi, dpi), pnginfo=info)
    return output.getvalue()
