"""The thing that a plan carries across one cut: numbers, a histogram, a function or a table."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mdilr_explorer.core.reals import format_real, mp
from mdilr_explorer.engine.crossings.record import Crossing, Crossings
from mdilr_explorer.engine.mdi.watching import Carried, Dimension
from mdilr_explorer.figures.model.description import Axis, Bars, Heatmap, Layer, Line, Plot
from mdilr_explorer.figures.model.scales import subscript, typeset

from .steps import count_text

_MOST_TERMS = 100


def variable(axis: int) -> str:
    return f"x{subscript(axis + 1)}"


def counted(count: int, noun: str) -> str:
    """Such as "1 tie" or "9 ties"."""
    return f"{count_text(count)} {noun}" + ("" if count == 1 else "es" if noun.endswith("x") else "s")


def carried_plot(crossings: Crossings, cut: Crossing) -> Plot:
    array = cut.array
    if array is None:
        return _numbers(crossings, cut)
    if not crossings.planned:
        note = f"Independent columns: {cut.count:,} of {cut.direct:,}"
        if cut.count == array.size // cut.direct < cut.direct:
            note += ", which is all that its rows allow"
        return _table(array, cut.before, "Carried: the whole table of f", note)
    if array.values.ndim == 2:
        what, note = "a table", "One number for each choice of what is tied across the cut."
        if array.form == "transfer matrix":
            what, note = "a transfer matrix", "On a lattice, each coordinate depends on the next."
        return _table(array, -1, f"Carried: {what}", note + _rest(cut))
    return _curve(crossings, cut, array)


def _rest(cut: Crossing) -> str:
    others = 0 if cut.array is None else cut.count - cut.array.size
    return f" Other parts of f carry {count_text(others)} more." if others else ""


def listed(names: Sequence[int | str]) -> str:
    words = [name if isinstance(name, str) else variable(name) for name in names]
    return ", ".join(words if len(words) <= 4 else [words[0], "…", words[-1]])


def _numbers(crossings: Crossings, cut: Crossing) -> Plot:
    """A bar for each term's number. A single one stands on the trail of its values at the other cuts."""
    terms = [term for term, number in enumerate(cut.numbers) if number is not None]
    before = listed(crossings.order[: cut.before])
    if not terms:
        return Plot(title="Carried: nothing", note=f"f does not depend on {before}.")
    if len(terms) > 1:
        numbers = [cut.numbers[term] for term in terms[:_MOST_TERMS]]
        heights, y = _heights(numbers)
        texts = ", ".join(map(_number_text, numbers[:3])) + ", …" * (len(terms) > 3)
        bars = Bars(np.arange(1, len(numbers) + 1), heights, role="mdi", width=0.6)
        x = Axis("term" if len(terms) == len(numbers) else f"the first {len(numbers)} terms", integer=True)
        return Plot(
            [bars], x, y, title=f"Carried: {len(terms):,} numbers, one for each term of f", note=texts
        )
    trail = {
        each.before: number
        for each in crossings.cuts
        if each.numbers and (number := each.numbers[terms[0]]) is not None
    }
    (heights, y), places = _heights(list(trail.values())), list(trail)
    stride, last = crossings.cuts[0].before, crossings.cuts[-1].before
    layers: list[Layer] = [
        Bars([cut.before], [heights[places.index(cut.before)]], role="mdi", width=0.5 * stride),
        Line(places, heights, role="guide", markers=len(places) < 30),
    ]
    x = Axis("variables before the cut", range=(stride / 2, last + stride / 2), integer=True)
    note = f"f splits into a part in {before} and the rest. This is that part's mean."
    return Plot(layers, x, y, title=f"Carried: one number, {_number_text(trail[cut.before])}", note=note)


def _heights(numbers: list[Any]) -> tuple[list[Any], Axis]:
    """The real parts on a linear axis or, if their range is too wide for that, the sizes on a log axis."""
    sizes = [abs(number) for number in numbers if number]
    if sizes and (max(sizes) > 1e6 * min(sizes) or not 1e-300 < max(sizes) < 1e300):
        return [abs(number) for number in numbers], Axis("size of the mean so far", log=True)
    label = "mean so far" + ", real part" * any(map(mp.im, numbers))
    return [float(mp.re(number)) for number in numbers], Axis(label)


def _number_text(number: Any) -> str:
    text = typeset(format_real(mp.re(number), 3))
    if imaginary := mp.im(number):
        text += f" {'+' if imaginary > 0 else '-'} {typeset(format_real(abs(imaginary), 3))}i"
    return text.replace("-", "−")


def _curve(crossings: Crossings, cut: Crossing, array: Carried) -> Plot:
    """An array with one dimension, or none: a bar for each number, or the curve that they describe."""
    name, points = array.dimensions[0] if array.dimensions else Dimension("", np.zeros(1))
    sizes, before = np.abs(array.values), listed(crossings.order[: cut.before])
    values = np.atleast_1d(array.values.real) / (
        (sizes.max() if array.form == "function" else sizes.sum()) or 1
    )
    x, y = Axis(listed([name])), Axis("share of the weight" + ", real part" * np.iscomplexobj(array.values))
    gaps = np.diff(np.unique(points))
    width = 0.8 * max(gaps.min(), np.ptp(points) / 200) if len(gaps) else 0.5
    layers: list[Layer] = [Bars(points, values, role="mdi", width=float(width))]
    if not array.dimensions:
        title, note = "one number", f"The sum over {before} is complete."
        x = Axis(ticks=[], range=(-2, 2))
    elif isinstance(name, int):
        x = Axis(f"nodes of {variable(name)}")
        title = f"a function of {variable(name)}"
        note = f"One number for each node of {variable(name)}, the only variable tied across the cut."
    elif array.form == "function":
        title, layers = f"a function of the {name}", [Line(points, values, role="mdi", width=1.5)]
        note = f"The mean of f over the variables after the cut, as {array.size:,} Chebyshev coefficients."
        y = Axis("relative to its largest value")
    elif array.form == "Gauss rule":
        title, note = (
            f"one Gauss rule for the {name}",
            f"{array.size:,} weighted values stand in for all of them.",
        )
    else:
        title = f"a histogram of the {name}"
        note = f"Over {before} it takes at most {count_text(array.size)} values."
    return Plot(layers, x, y, title=f"Carried: {title}", note=note + _rest(cut))


def _table(array: Carried, across: int, title: str, note: str) -> Plot:
    """The first `across` dimensions run along the x axis, and the others up the y axis."""
    centres, axes = [], []
    for dimensions, drawn in zip(
        (array.dimensions[:across], array.dimensions[across:]), array.values.shape, strict=True
    ):
        count = math.prod(len(each.points) for each in dimensions)
        label = f"{counted(count, 'choice')} of {listed([each.name for each in dimensions])}"
        centres.append(0.5 + (np.arange(drawn) + 0.5) * count / drawn)
        axes.append(Axis(label + (f" ({drawn} drawn)" if drawn < count else ""), integer=True))
    values = array.values.real.T
    heat = Heatmap(centres[0], centres[1], values / (np.abs(values).max() or 1), colorbar=False)
    if (values < 0).any():
        heat = replace(heat, range=(-1, 1), poles=("shifted", "sobol"))
    return Plot([heat], axes[0], axes[1], title=title, note=note)
