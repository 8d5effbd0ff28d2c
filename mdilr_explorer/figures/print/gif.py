"""A figure's animation as a looping GIF."""

import math
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np
from PIL import Image

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.model.edits import at_stage
from mdilr_explorer.figures.model.options import ExportOptions

from .artists import draw_layer
from .files import image_of, printing, rasterised
from .page import PrintedPage, is_moving

_STEPS = 20
_STEP_MILLISECONDS = 50
_PAUSE_MILLISECONDS = 1200
_DEFAULT_PIXELS = 560
_DEFAULT_DPI = 110
_EXACT_COLOURS = 32


def _timeline(stages: int) -> Iterator[tuple[float, int]]:
    """Where the animation stands in each frame, and for how long: it eases from pause to pause."""
    for stage in range(stages - 1):
        yield stage, _PAUSE_MILLISECONDS
        for step in range(1, _STEPS):
            t = step / _STEPS
            yield stage + t * t * (3 - 2 * t), _STEP_MILLISECONDS
    yield stages - 1, 2 * _PAUSE_MILLISECONDS


def _draw_stage(page: PrintedPage, figure: Figure, stage: float, renderer: Any) -> None:
    """Draw the moving layers, and name the stage on the empty first line of the note."""
    for frame, plot in zip(page.frames, at_stage(figure, stage).plots, strict=True):
        still = set(frame.ax.get_children())
        for layer in filter(is_moving, plot.layers):
            draw_layer(frame, layer)
        moving = (artist for artist in frame.ax.get_children() if artist not in still)
        for artist in sorted(moving, key=lambda artist: artist.zorder):
            artist.draw(renderer)
            artist.remove()
        if plot.stage_titles:
            frame.draw_title(plot.title, renderer)
    names = dict.fromkeys((figure.stages[math.floor(stage)], figure.stages[math.ceil(stage)]))
    page.note.set_text(" → ".join(names) + "\n" * page.note.get_text().count("\n"))
    page.note.draw(renderer)


def _palette_of(image: Image.Image) -> Image.Image:
    """The commonest colours exactly, since a fill shows the least error, and others that cover the rest."""
    counted = sorted(image.getcolors(image.width * image.height) or (), reverse=True)
    palette = image.quantize(255 - _EXACT_COLOURS, Image.Quantize.MAXCOVERAGE)
    commonest = np.ravel([colour for _, colour in counted[:_EXACT_COLOURS]]).tolist()
    palette.putpalette(commonest + (palette.getpalette() or []))
    return palette


def _indexed(image: Image.Image, palette: Image.Image) -> Image.Image:
    indexed = image.quantize(palette=palette, dither=Image.Dither.NONE)
    # Pillow matches colours only roughly, which would leave the page off-white.
    colours, background = indexed.getpalette() or [], indexed.tobytes()[0]
    colours[3 * background : 3 * background + 3] = [255] * 3
    indexed.putpalette(colours)
    return indexed


def to_gif(figure: Figure, options: ExportOptions) -> bytes:
    if len(figure.stages) < 2:
        raise InputError("This figure has no animation. Write a GIF of a lattice, or a PNG of this.")
    timeline = list(_timeline(len(figure.stages)))
    # What stands still is drawn once. Each frame adds the moving points, and a note that names the stage.
    # Headings that change get the room of the longest.
    plots = [
        replace(plot, title=max(plot.stage_titles, key=len, default=plot.title)) for plot in figure.plots
    ]
    still = replace(figure, plots=plots, note=f"\N{NO-BREAK SPACE}\n{figure.note}".rstrip("\n"))
    with printing(still, options, moving=False) as page:
        for frame in page.frames:
            frame.ax.title.set_visible(not frame.plot.stage_titles)
        dpi = options.dpi or max(_DEFAULT_DPI, min(72 * _DEFAULT_PIXELS / page.width, 300))
        renderer = rasterised(page, dpi, copies=len(timeline) / 4)
        background = renderer.copy_from_bbox(page.sheet.bbox.padded(1))

        def image_at(stage: float) -> Image.Image:
            renderer.restore_region(background)
            _draw_stage(page, figure, stage, renderer)
            return image_of(renderer)

        # One palette for all frames, so that nothing that stands still flickers.
        palette = _palette_of(image_at(timeline[-1][0]))
        frames = []
        for number, (stage, _) in enumerate(timeline):
            checkpoint(number / len(timeline))
            frames.append(_indexed(image_at(stage), palette))
    output = BytesIO()
    durations = [milliseconds for _, milliseconds in timeline]
    frames[0].save(output, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    return output.getvalue()
