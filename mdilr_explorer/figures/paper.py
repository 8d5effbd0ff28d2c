"""Every figure of Zhong and Feng's paper, redrawn from this package's own computation."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, groupby
from pathlib import Path
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.files import as_path
from mdilr_explorer.lattice.grid.counts import shape_text
from mdilr_explorer.lattice.rank1 import Lattice

from .export import checked_format
from .model.description import Figure, Plot, Points
from .model.options import read_options
from .subjects.grid_views import lattice_text
from .subjects.presets import PRESETS, Preset
from .subjects.views import lattice_figure


def lattice_figures() -> Iterator[tuple[str, Figure]]:
    for number, presets in groupby(PRESETS, key=lambda preset: preset.figure):
        yield f"figure-{number:02}", Figure([plot for preset in presets for plot in _plots(preset)])


def _plots(preset: Preset) -> list[Plot]:
    lattice = Lattice(preset.n, preset.z)
    plots = list(lattice_figure(lattice, preset.views).plots)
    if len(plots) > 1:
        return plots
    # The figure compares lattices in one view, so the lattice is the title and a legend says nothing.
    layers = [
        replace(layer, name="", size=0.72) if isinstance(layer, Points) else layer
        for layer in plots[0].layers
    ]
    note = f"grid of {shape_text(lattice.grid())}" if preset.views == ("transformed",) else ""
    return [replace(plots[0], layers=layers, title=lattice_text(lattice), note=note)]


def redraw(folder: str, format: str, options: Mapping[str, Any]) -> Iterator[Path]:
    """Write the figures one by one. The timings are measured now, on this machine."""
    from .subjects.paper_curves import timing_figures

    kind, home = checked_format(format), as_path(folder)
    if kind == "gif":
        raise InputError("The paper's figures do not move. Choose svg, pdf, eps, png, tex or html.")
    read_options(options)
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {home}: {error.strerror}. Choose another.") from None
    for name, figure in chain(lattice_figures(), timing_figures()):
        yield figure.save(home / f"{name}.{kind}", **options)
