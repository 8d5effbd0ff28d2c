"""What a file cannot hold of its figure. The library gives these as warnings, and the app shows them."""

from collections.abc import Iterator

from .model.description import Figure
from .model.edits import points_in_frames
from .model.geometry import may_hide
from .model.text import formulas_of, unusual_characters


def cautions(given: Figure, drawn: Figure, kind: str, content: bytes = b"") -> Iterator[str]:
    """A sentence for each loss. `drawn` is the `given` figure as the export's options have changed it."""
    if _says_random_part(given) and not _says_random_part(drawn):
        yield (
            "Only a random part of the points is drawn, and a bare figure does not say so. "
            "Say it in your caption, or draw them all with a larger max_points in mx.draw."
        )
    if _is_zoomed(given) and not _is_zoomed(drawn):
        yield "A GIF shows the lattice moving onto its grid, in place of these plots and their zoom."
    if kind == "eps" and any(may_hide(layer, plot) for plot in drawn.plots for layer in plot.layers):
        yield "EPS has no transparency, so a shaded region hides any that is under it. A PDF shows both."
    if kind == "tex":
        yield from _tex_cautions(drawn, content)
    if kind in ("pdf", "eps", "png", "gif") or (kind == "svg" and formulas_of(drawn)):
        from .print.look import missing_characters

        if missing := missing_characters(drawn):
            yield (
                f"No installed font has {' '.join(missing)}, so each prints as a box. "
                "HTML uses the reader's fonts, and so does SVG in a line with no formula."
            )


def _says_random_part(figure: Figure) -> bool:
    return any("at random" in note for note in (figure.note, *(plot.note for plot in figure.plots)))


def _is_zoomed(figure: Figure) -> bool:
    return any(plot.x.zoomed or plot.y.zoomed for plot in figure.plots)


def _tex_cautions(figure: Figure, content: bytes) -> Iterator[str]:
    from .print.tex import beyond_pdflatex
    from .print.tikz import MOST_LINES, MOST_POINTS

    if (count := points_in_frames(figure)) > MOST_POINTS:
        yield f"TeX holds about {MOST_POINTS:,} of these {count:,} points. Write a PDF to have them all."
    elif content.count(b"\n") > MOST_LINES:
        yield "With so many shapes, pdflatex may run out of memory. Use LuaLaTeX, or write a PDF."
    if missing := [character for character in unusual_characters(figure) if beyond_pdflatex(character)]:
        yield (
            f"By itself, pdflatex cannot set {' '.join(missing)}. "
            "Use XeLaTeX or LuaLaTeX, with a font that has them."
        )
