"""A figure as PDF, EPS or PNG, through matplotlib's renderers: no pyplot, and deaf to the user's rcParams."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.path import Path
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.limits import current
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.model.options import ExportOptions
from mdilr_explorer.figures.model.text import document_title

from .look import Look, file_settings, using
from .markup import current_typeface
from .page import PrintedPage
from .ruler import FileSheet, Ruler

CREATOR = "MDI-LR Explorer"
_PNG_DPI = 300
_BYTES_A_PIXEL = 12
# Agg stamps markers on whole pixels, which shows in a sparse grid and in motion.
_MOST_EXACT_MARKERS = 500


@contextmanager
def printing(
    figure: Figure, options: ExportOptions, stretch: float = 1.0, moving: bool = True, opaque: bool = False
) -> Iterator[PrintedPage]:
    """The drawn page, with the settings of a file in force while the caller renders it."""
    with using(file_settings(figure, options)):
        sheet = FileSheet()
        sheet.typeface = current_typeface(stretch)
        look = Look(
            options.palette, sheet.typeface, options.em, options.marker_size, final=True, opaque=opaque
        )
        page = PrintedPage(figure, options, look, sheet, Ruler(sheet.typeface))
        page.draw_plots(moving)
        yield page


def to_pdf(figure: Figure, options: ExportOptions) -> bytes:
    from matplotlib.backends.backend_pdf import FigureCanvasPdf

    metadata = {"Title": document_title(figure), "Creator": CREATOR, "CreationDate": None}
    with printing(figure, options) as page:
        FigureCanvasPdf(page.sheet).print_pdf(output := BytesIO(), metadata=metadata)
    return output.getvalue()


def to_eps(figure: Figure, options: ExportOptions) -> bytes:
    from matplotlib.backends.backend_ps import FigureCanvasPS

    with printing(figure, options, opaque=True) as page:
        FigureCanvasPS(page.sheet).print_eps(output := BytesIO(), metadata={"Creator": CREATOR})
    return re.sub(rb"%%CreationDate: .*\n", b"", output.getvalue(), count=1)


def rasterised(page: PrintedPage, dpi: float, copies: float = 1) -> Any:
    """An Agg renderer that holds the page. `copies` counts the images of its size that the caller keeps."""
    size = round(page.width * dpi / 72), round(page.height * dpi / 72)
    if size[0] * size[1] * _BYTES_A_PIXEL * copies > 1e6 * current().megabytes or max(size) >= 2**15:
        raise TooCostlyError(
            f"An image of {size[0]:,} × {size[1]:,} pixels is too large. Lower dpi or width, or write a PDF."
        )
    renderer: Any = RendererAgg(*size, dpi)
    stamp, one_by_one = renderer.draw_markers, partial(RendererBase.draw_markers, renderer)
    renderer.draw_markers = lambda *args: (stamp if len(args[3]) > _MOST_EXACT_MARKERS else one_by_one)(*args)
    np.asarray(renderer.buffer_rgba()).fill(255)
    page.sheet.set_dpi(dpi)
    page.sheet.draw(renderer)
    return renderer


def is_disc(gc: Any, marker: Path, face: Any) -> bool:
    """Whether a renderer's `draw_markers` is asked for filled circles with no outline."""
    return marker is Path.unit_circle() and face is not None and not gc.get_linewidth()


def image_of(renderer: Any) -> Image.Image:
    return Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB")


def to_png(figure: Figure, options: ExportOptions) -> bytes:
    dpi, info = options.dpi or _PNG_DPI, PngInfo()
    with printing(figure, options) as page:
        image = image_of(rasterised(page, dpi))
    info.add_itxt("Title", document_title(figure))
    image.save(output := BytesIO(), "PNG", dpi=(dpi, dpi), pnginfo=info)
    return output.getvalue()
