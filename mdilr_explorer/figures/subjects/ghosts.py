"""The ghosts against a, and where the three rules sample an integrand in two dimensions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.model.description import Axis, Figure, Heatmap, Layer, Line, Marker, Plot, Points
from mdilr_explorer.figures.model.scales import number_text
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.grid.sample import cell_centres
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.ghosts import RuleError
from mdilr_explorer.studies.names import RULE_NAMES, capitalised

_CELLS = 80
# A ghost can lie as far out as x₂ = 1 + a/n. Beyond this the unit square would be too small to see.
_FARTHEST = 3.0
_OUTLINE = Line([0, 1, 1, 0, 0], [0, 0, 1, 1, 0], role="guide", width=0.6)


def count_figure(n: int, a: int, d: int, parameters: range, counts: Sequence[int]) -> Figure:
    """A point's id is its place in `parameters`."""
    origin = 0 if parameters[-1] < 10**9 else parameters[0]
    x = np.array([parameter - origin for parameter in parameters], dtype=float)
    across = Axis(f"a − ({format_integer(origin)})" if origin else "parameter a", integer=True)
    here = parameters.index(a)

    def plot(title: str, y: Sequence[float], axis: Axis, *under: Layer) -> Plot:
        curve = Line(x, y, role="completed", width=0.6, markers=True, ids=np.arange(len(x)))
        current = Points([x[here]], [y[here]], role="accent", size=1.8, name=f"a = {format_integer(a)}")
        return Plot([*under, curve, current], across, axis, title=title)

    log = max(counts) > 10**5
    # A logarithmic axis cannot show the best case of all.
    none = [
        Marker("x", at, "best", "no ghosts") for at, count in zip(x, counts, strict=True) if log and not count
    ]
    shares = [100 * count / (n + count) for count in counts]
    ends = None if any(counts) else (-0.05, 1)
    plots = (
        plot("Ghosts", counts, Axis("ghosts n*", log=log, integer=True, range=ends), *none),
        plot("Their share of the grid", shares, Axis("ghosts among the nodes, %", range=ends)),
    )
    return Figure(plots, note=f"n = {format_integer(n)}, d = {d}")


def rules_figure(integrand: Integrand, lattice: Lattice, limit: int) -> Figure:
    grid = lattice.grid()
    sample = grid.sample(limit)
    points, ghosts = sample.original[~sample.is_ghost], sample.original[sample.is_ghost]
    centres, centres_part = cell_centres(grid, limit, (0, 1))
    reach = min(float(sample.original.max(initial=1.0)), _FARTHEST)
    axes = [Axis(label, range=(-0.04 * reach, 1.04 * reach)) for label in ("x₁", "x₂")]
    backdrop = _backdrop(integrand, reach)

    def plot(rule: str, part: str, *layers: Points) -> Plot:
        under = [backdrop] if backdrop else []
        return Plot(
            [*under, _OUTLINE, *layers],
            axes[0],
            axes[1],
            title=capitalised(RULE_NAMES[rule]),
            note=part,
            square=True,
        )

    dots = Points(points[:, 0], points[:, 1], role="lattice", name="lattice points")
    hollow = Points(ghosts[:, 0], ghosts[:, 1], role="ghost", name="ghosts")
    cells = Points(centres[:, 0], centres[:, 1], role="improved", name="cell centres", size=0.85)
    completed = plot("completed", sample.label, dots, hollow)
    if not grid.is_chain:
        completed = replace(completed, layers=(), note="This rule needs z to be a divisor chain.")
    part = f"{len(points):,} of {format_integer(lattice.n)} points, at random" * (len(points) < lattice.n)
    plots = (plot("lattice", part, dots), completed, plot("improved", centres_part, cells))
    notes = []
    if backdrop is not None:
        low, high = (number_text(float(end(backdrop.values)), 3) for end in (np.nanmin, np.nanmax))
        notes.append(f"The shading grows with f, from {low} to {high}.")
    if (ghosts > _FARTHEST).any():
        notes.append(f"Ghosts beyond x₂ = {_FARTHEST:g} lie outside the picture.")
    return Figure(plots, note=" ".join(notes))


def with_errors(figure: Figure, errors: Sequence[RuleError]) -> Figure:
    """`rules_figure` with each rule's error in its title."""

    def titled(plot: Plot, found: RuleError) -> Plot:
        kind = "relative error" if found.relative else "absolute error"
        return (
            plot
            if found.error is None
            else replace(plot, title=f"{plot.title}\n{kind} {found.error_text(3)}")
        )

    return replace(figure, plots=tuple(map(titled, figure.plots, errors)))


def _backdrop(integrand: Integrand, reach: float) -> Heatmap | None:
    at = (np.arange(_CELLS) + 0.5) * (reach / _CELLS)
    values = evaluate(integrand, np.stack(np.meshgrid(at, at), axis=-1).reshape(-1, 2)).reshape(
        _CELLS, _CELLS
    )
    finite = np.isfinite(values)
    return Heatmap(at, at, np.where(finite, values, np.nan), colorbar=False) if finite.any() else None
