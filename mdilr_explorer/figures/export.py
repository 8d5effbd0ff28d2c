"""A figure as the bytes of a file. Each format's writer is imported when it is first asked for."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.files import as_path, write_whole
from mdilr_explorer.core.integers import quoted

from .model.description import Figure
from .model.edits import thinned, with_labels, with_title
from .model.options import ExportOptions, read_options

FORMATS = ("svg", "pdf", "png", "tex", "gif", "html")
_OTHER_NAMES = {"tikz": "tex", "htm": "html"}
_PNG_DPI = 300
# pdflatex holds a whole page in five million words of memory.
_MOST_TIKZ_POINTS = 25_000
# Computer Modern is wider than the Times-like font in which text is measured.
_TEX_STRETCH = 1.2


def checked_format(name: object) -> str:
    word = name.lower().removeprefix(".") if isinstance(name, str) else ""
    word = _OTHER_NAMES.get(word, word)
    if word not in FORMATS:
        raise InputError(f"Cannot write the format {quoted(name)}. Choose from {', '.join(FORMATS)}.")
    return word


def format_of(path: str | PathLike[str]) -> str:
    suffix = as_path(path).suffix
    if not suffix:
        raise InputError(f"The name {quoted(str(path))} needs a suffix that says the format, such as .pdf.")
    return checked_format(suffix)


def save(figure: Figure, path: str | PathLike[str], given: Mapping[str, Any]) -> Path:
    return write_whole(path, to_bytes(figure, format_of(path), given))


def to_bytes(figure: Figure, name: str, given: Mapping[str, Any]) -> bytes:
    kind = checked_format(name)
    options = read_options({**dict(figure.options), **given})
    if kind == "gif" and not figure.stages and figure.animation is not None:
        figure = _animation(figure)
    if options.title is not None:
        figure = with_title(figure, options.title)
    if options.labels:
        figure = with_labels(figure)
    return _written(figure, kind, options)


def _animation(still: Figure) -> Figure:
    assert still.animation is not None
    moving = still.animation()
    plots = tuple(replace(plot, camera=still.plots[0].camera) for plot in moving.plots)
    return replace(moving, plots=plots, title=still.title)


def _written(figure: Figure, kind: str, options: ExportOptions) -> bytes:
    if kind == "html":
        from .screen.page import to_html

        return to_html(figure, options)
    if kind == "gif":
        from .print.gif import to_gif

        return to_gif(figure, options)
    from .print.print_layout import lay_out

    if kind == "svg":
        from .print.svg import to_svg

        return to_svg(lay_out(figure, options))
    if kind == "tex":
        from .print.tikz import to_tikz

        figure = thinned(figure, _MOST_TIKZ_POINTS, "TeX's memory is small")
        return to_tikz(lay_out(figure, options, 1.0 if options.style == "slides" else _TEX_STRETCH))
    from .print.painter import to_pdf, to_png

    sheet = lay_out(figure, options)
    return to_pdf(sheet) if kind == "pdf" else to_png(sheet, options.dpi or _PNG_DPI)
