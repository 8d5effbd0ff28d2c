"""What crosses a cut between the variables: their ties, how much is carried, and the carried thing itself."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mdilr_explorer.core.integers import parse_integer
from mdilr_explorer.engine.crossings.record import Crossing, Crossings
from mdilr_explorer.figures.model.description import (
    Axis,
    Bars,
    Figure,
    Follows,
    Handle,
    Layer,
    Line,
    Plot,
    Points,
    Polygon,
    Text,
    Travel,
)
from mdilr_explorer.figures.model.geometry import arcs
from mdilr_explorer.figures.model.scales import Scale

from .carried import carried_plot, counted, listed, variable
from .steps import count_text

#: The handle's key, which is the name of the setting that it moves.
CUT = "steps_cut"
# Heights in the plot of the row: the bars end at 1, and the row of variables stands above them.
_GRIP, _ROW, _TIES, _TOP = 1.1, 1.36, 0.46, 2.0
# A bar for one number is this high, and the logarithmic scale starts there.
_FOOT = 0.08
_MOST_LABELLED = 12
_LETTERS_ON_AXIS = 44
_MOST_ARCS = 300
_MOST_AGGREGATES = 3
_SIGNS = {
    "partial sum": "Σ",
    "partial max": "max",
    "partial min": "min",
    "function of all the variables": "f",
}


def plan_figure(plan: Any, cut: int | None) -> Figure:
    """Run a `Plan`, and draw what it carries past the first `cut` variables."""
    from mdilr_explorer.engine.plan import run_watched

    crossings = run_watched(plan)[1]
    d = len(crossings.order)
    before = d // 2 if cut is None else parse_integer(cut, "cut", least=1, most=max(d - 1, 1))
    return cut_figure(crossings, before)


def cut_figure(crossings: Crossings, before: int) -> Figure:
    cut = crossings.nearest(before)
    note = "" if crossings.planned else f"Drawn on a small grid, of {crossings.grid}."
    return Figure([_row_plot(crossings, cut), carried_plot(crossings, cut)], note=note)


def _row_plot(crossings: Crossings, cut: Crossing) -> Plot:
    """The variables in a row, and under each gap between them a bar for how much crosses it."""
    d, cuts, at = len(crossings.order), crossings.cuts, cut.before + 0.5
    ties, title = _ties(crossings, at)
    amounts, y = _amounts(crossings)
    left, right = 0.5 - 0.02 * d, d + 0.5 + 0.07 * d
    sides = ("summed", "still to sum")
    if crossings.planned and cut.array is not None and cut.array.form == "function":
        sides = sides[::-1]  # A function of the partial sum is carried from the last axis back.
    travel = Travel(cuts[0].before + 0.5, cuts[-1].before + 0.5, cuts[0].before)
    layers = [
        Polygon([left, at, at, left], [_GRIP, _GRIP, _TOP, _TOP], follows=Follows(CUT, [0, 1, 1, 0])),
        Text(left, _TOP - 0.07, sides[0], side="right"),
        Text(right, _TOP - 0.07, sides[1], side="left"),
        *amounts,
        Line([at, at], [_GRIP, _TOP - 0.15], role="accent", dash="dashed", follows=Follows(CUT)),
        *ties,
        *_variables(crossings.order),
        Handle(CUT, at, _GRIP, travel, label="The cut", first=cuts[0].before),
    ]
    widest = max(len(count_text(each.count)) for each in cuts)
    shown = cuts[:: math.ceil(len(cuts) * (widest + 2) / _LETTERS_ON_AXIS)]
    x = Axis(
        "numbers carried across each cut"
        if crossings.planned
        else "thin bars: the fewest that would do (rank)",
        range=(left, right),
        ticks=[(each.before + 0.5, count_text(each.count)) for each in shown],
    )
    choices = f"{counted(cut.direct, 'choice')} of nodes for {listed(crossings.order[: cut.before])}"
    note = f"{choices} shrink to {counted(cut.count, 'number')}"
    if not crossings.planned or cut.count >= cut.direct:
        note = f"{choices}, and {'none merge' if cut.count >= cut.direct else 'no plan merges them'}"
    return Plot(layers, x, y, title=title, note=note)


def _variables(order: Sequence[int]) -> list[Layer]:
    d, names = len(order), list(map(variable, order))
    places, size = np.arange(1, d + 1), min(1.7, 20 / d + 0.3)
    named = places if d <= _MOST_LABELLED else (1, d)
    return [
        Points(places, [_ROW] * d, role="ink", size=size, hover=names),
        *(Text(place, _ROW - 0.02, names[place - 1], side="below") for place in named),
    ]


def _ties(crossings: Crossings, at: float) -> tuple[list[Layer], str]:
    """An arc for each pair and a comb for each aggregate, and in words those of them that cross the cut."""
    places = np.argsort(crossings.order) + 1
    pairs = np.sort(places[crossings.ties.pairs])
    crosses = (pairs[:, 0] < at) & (at < pairs[:, 1])
    words = [counted(int(crosses.sum()), "tie")] if crosses.any() else []
    combs = crossings.ties.aggregates[:_MOST_AGGREGATES]
    lengths = np.diff(pairs).ravel()
    heights = _TIES * (0.5 if combs else 1) * np.sqrt(lengths / max(lengths.max(initial=0), 2))
    drawn = np.arange(len(pairs)) % (len(pairs) // _MOST_ARCS + 1) == 0
    layers: list[Layer] = []
    for crossing in (False, True):
        if (chosen := drawn & (crosses == crossing)).any():
            x, y = arcs(pairs[chosen, 0], pairs[chosen, 1], heights[chosen], _ROW).T
            layers.append(_tie(x, y, crossing))
    for level, (noun, axes) in enumerate(combs):
        teeth, height = np.sort(places[list(axes)]), _ROW + _TIES * (0.8 - 0.25 * level)
        shown = teeth[:: len(teeth) // 60 + 1]
        layers.append(_tie(np.repeat(shown, 3), np.tile([_ROW, height, np.nan], len(shown)), False))
        layers.append(_tie(teeth[[0, -1]], [height, height], teeth[0] < at < teeth[-1]))
        layers.append(Text(teeth[-1], height, _SIGNS.get(noun, "Π"), side="right"))
    nouns = [
        noun
        for noun, axes in crossings.ties.aggregates
        if places[list(axes)].min() < at < places[list(axes)].max()
    ]
    words += [counted(nouns.count(noun), noun.removesuffix("'s logarithm")) for noun in dict.fromkeys(nouns)]
    verb = "crosses" if crosses.sum() + len(nouns) < 2 else "cross"
    return layers, f"{' and '.join(words) or 'No tie'} {verb} the cut"


def _tie(x: Any, y: Any, crosses: bool) -> Line:
    role, width = ("accent", 1.3) if crosses else ("guide", 0.9)
    return Line(x, y, role=role, width=width, follows=Follows(CUT, 0, 0, fades=True) if crosses else None)


def _amounts(crossings: Crossings) -> tuple[list[Layer], Axis]:
    """Bars of the counts under the direct sum's curve. The axis is linear, to hold the row too."""
    cuts = crossings.cuts
    decades = max(1.0, *(math.log10(max(cut.count, cut.direct)) for cut in cuts))

    def height(power: float) -> float:
        return _FOOT + (0.92 - _FOOT) * power / decades

    places, width = [cut.before + 0.5 for cut in cuts], 0.5 * cuts[0].before
    counts = [height(math.log10(cut.count)) if cut.count else 0.0 for cut in cuts]
    direct = [height(math.log10(cut.direct)) for cut in cuts]
    layers: list[Layer] = [Bars(places, counts, role="mdi", width=width)]
    if not crossings.planned:
        layers = [
            Bars(places, direct, role="improved", width=width),
            Bars(places, counts, role="ink", width=width / 3),
        ]
    label = f"a direct sum: up to {count_text(cuts[-1].direct)}"
    layers.append(Line(places, direct, role="improved", label=label, markers=len(cuts) < _MOST_LABELLED))
    powers = Scale(Axis(log=True, integer=True), 0, max(decades, 2.2)).ticks(5)
    ticks = [(height(power), text) for power, text in powers if power <= decades]
    return layers, Axis(range=(0, _TOP), ticks=ticks)
