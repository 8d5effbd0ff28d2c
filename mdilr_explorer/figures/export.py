"""A figure as a file, or as a matplotlib or plotly figure. Each renderer is imported when first needed."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.files import as_path, write_whole
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.core.isolation import warn_caller

from .cautions import cautions
from .model.description import Figure
from .model.edits import bare, set_in_motion, with_labels, with_mathematics, with_title
from .model.options import ExportOptions, read_options
from .model.text import formulas_of

if TYPE_CHECKING:
    import matplotlib.figure

FORMATS = ("svg", "pdf", "png", "eps", "tex", "gif", "html")
_OTHER_NAMES = {"tikz": "tex", "htm": "html"}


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
    content, said = with_cautions(figure, name, given)
    _warn(said)
    return content


def with_cautions(figure: Figure, name: str, given: Mapping[str, Any]) -> tuple[bytes, list[str]]:
    """The file's content, and a sentence for each thing of the figure's that the file does not hold."""
    kind = checked_format(name)
    moves = kind == "gif" and not figure.stages and figure.animation is not None
    drawn, options = _with_options(set_in_motion(figure) if moves else figure, given)
    content = _writer(kind)(drawn, options)
    return content, list(cautions(figure, drawn, kind, content))


def _warn(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        warn_caller(sentence, UserWarning)


def to_matplotlib(figure: Figure, ax: Any) -> "matplotlib.figure.Figure":
    from .print.editable import into_axes, new_figure

    drawn, options = _with_options(figure, {})
    _warn(cautions(figure, drawn, "matplotlib"))
    return new_figure(drawn, options) if ax is None else into_axes(drawn, options, ax)


def to_plotly(figure: Figure) -> Any:
    from .screen.plotly_figure import plotly_figure

    drawn, options = _with_options(figure, {})
    _warn(cautions(figure, drawn, "plotly"))
    return plotly_figure(drawn, options)


def _with_options(figure: Figure, given: Mapping[str, Any]) -> tuple[Figure, ExportOptions]:
    """The checked options, and the figure with those applied that change what it shows."""
    options = read_options({**dict(figure.options), **given})
    if options.bare:
        figure = bare(figure)
    figure = titled(figure, options)
    return with_labels(figure) if options.labels else figure, options


def titled(figure: Figure, options: ExportOptions) -> Figure:
    """The figure under the options' title. A formula that cannot be typeset is refused."""
    if options.title is not None:
        figure = with_title(figure, options.title)
    if options.math:
        figure = with_mathematics(figure)
    for formula in formulas_of(figure):
        from .print.markup import check_typesetting

        check_typesetting(formula)
    return figure


def _writer(kind: str) -> Callable[[Figure, ExportOptions], bytes]:
    if kind == "html":
        from .screen.page import to_html

        return to_html
    from .print import files, gif, svg, tikz

    writers = {"pdf": files.to_pdf, "eps": files.to_eps, "png": files.to_png}
    return (writers | {"svg": svg.to_svg, "tex": tikz.to_tikz, "gif": gif.to_gif})[kind]
