"""One box over four sets of points, a map of every box's gap, and the worst gap as the points multiply."""

import math
from collections.abc import Mapping

import numpy as np

from mdilr_explorer.figures.model.description import (
    Axis,
    Figure,
    Follows,
    Handle,
    Heatmap,
    Layer,
    Line,
    Marker,
    Plot,
    Points,
    Polygon,
    Travel,
)  # fmt: skip
from mdilr_explorer.studies.discrepancy import BoxCount, Scatter

_NAMES = {"random": "Random", "grid": "Grid", "sobol": "Sobol'", "lattice": "Lattice"}
_ROLES = {"random": "monte_carlo", "grid": "improved", "sobol": "sobol", "lattice": "lattice"}
# The maps' colours are those of no set of points.
_SIGN_ROLES = {"box holds too few points": "sparse", "too many": "completed"}
_CORNER = "corner"
_TRAVEL = Travel(0, 1, 0.01)
_AXIS = Axis(range=(-0.03, 1.03), ticks=((0, ""), (1, "")), domain=(0, 1))
_MAP_CORNERS = (np.arange(64) + 0.5) / 64


def boxes_figure(samples: Mapping[str, Scatter], corner: tuple[float, float] | None) -> Figure:
    """The box with this corner over each sample. With None, each sample has its own worst box."""
    boxes = {key: sample.box(*corner) if corner else sample.worst_box for key, sample in samples.items()}
    # One colour scale for all the maps, so that an even sample looks pale.
    reach = max(sample.discrepancy for sample in samples.values())
    counts = [_count_plot(key, samples[key], box) for key, box in boxes.items()]
    maps = [_map_plot(key, samples[key], box, reach) for key, box in boxes.items()]
    return Figure([*counts, *maps], columns=len(samples))


def _percent(fraction: float, sample: Scatter, sign: str = "") -> str:
    decimals = 1 if len(sample.points) < 256 else 2
    return f"{100 * fraction:{sign}z.{decimals}f}%".replace("-", "−")


def _outline(box: BoxCount, width: float) -> Line:
    x, y = np.array([0, 1, 1, 0, 0]), np.array([0, 0, 1, 1, 0])
    return Line(box.x * x, box.y * y, role="accent", width=width, follows=Follows(_CORNER, x, y))


def _handle(box: BoxCount, where: str) -> Handle:
    return Handle(_CORNER, box.x, box.y, _TRAVEL, _TRAVEL, f"The corner of the box ({where})")


def _count_plot(key: str, sample: Scatter, box: BoxCount) -> Plot:
    (x, y), outline = sample.points.T, _outline(box, 0.7)
    caught = Follows(_CORNER, 0, 0, boxed=True, start=(x, y))
    layers: list[Layer] = [
        Polygon(outline.x, outline.y, "accent", strength=0.08, follows=outline.follows),
        Points(x, y, role="guide", size=0.7),
        outline,
        Points(x[box.inside], y[box.inside], role=_ROLES[key], shape="circle", size=1.1, follows=caught),
        _handle(box, _NAMES[key]),
    ]
    title = f"{_NAMES[key]}: gap {_percent(box.gap, sample, '+')}"
    note = f"{_percent(box.share, sample)} of the points ({box.inside.sum():,})\n"
    note += f"in {_percent(box.area, sample)} of the area"
    return Plot(layers, _AXIS, _AXIS, title=title, note=note, square=True)


def _map_plot(key: str, sample: Scatter, box: BoxCount, reach: float) -> Plot:
    gaps, worst, (low, high) = sample.gaps(_MAP_CORNERS, _MAP_CORNERS), sample.worst_box, _SIGN_ROLES.values()
    layers: list[Layer] = [
        Heatmap(_MAP_CORNERS, _MAP_CORNERS, gaps, range=(-reach, reach), colorbar=False, poles=(low, high)),
        *(Polygon([math.nan], [math.nan], role, name, strength=0.8) for name, role in _SIGN_ROLES.items()),
        _outline(box, 0.35),
        Points([worst.x], [worst.y], role="ink", shape="star", size=1.2, name="the worst box's corner"),
        _handle(box, f"{_NAMES[key]}, map"),
    ]
    title = f"Worst gap {_percent(sample.discrepancy, sample)}"
    note = f"{_NAMES[key]}: every box,\ncoloured at its corner"
    return Plot(layers, _AXIS, _AXIS, title=title, note=note, square=True)


def growth_figure(samples: Mapping[int, Mapping[str, Scatter]], marked: int) -> Figure:
    """The discrepancy of each kind of sample against the number of points."""
    counts = list(samples)
    curves: list[Layer] = [
        Line(
            counts,
            [100 * samples[n][key].discrepancy for n in counts],
            role=role,
            markers=True,
            label=_NAMES[key],
        )
        for key, role in _ROLES.items()
    ]
    x = Axis("points", log=True, range=(12, 4 * counts[-1]), ticks=[(n, f"{n:,}") for n in counts])
    y = Axis(log=True, range=(0.2, 70), ticks=[(at, f"{at:g}%") for at in (0.3, 1, 3, 10, 30)])
    return Figure([Plot([Marker("x", marked), *curves], x, y, title="Worst gap")])
