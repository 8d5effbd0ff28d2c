"""Which variables matter: their shares of the variance, and their main effects in the same colours."""

from collections.abc import Sequence

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.engine.anova.result import Anova
from mdilr_explorer.engine.anova.shares import EFFECT_PLACES, ranked
from mdilr_explorer.figures.model.description import Axis, Bars, Figure, Layer, Line, Marker, Plot
from mdilr_explorer.figures.model.palette import hue

# Of more variables than this, only the leading ones get a bar.
_MOST_BARS, _NAMED_BARS = 120, 10
# A variable with less than this share of the leading one's index gets no curve.
_SLIGHT = 1e-3
_SAME_CURVE, _OTHERS = 0.02, hue(7)
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def _name(axis: int) -> str:
    return f"x{axis + 1}".translate(_SUBSCRIPTS)


def variables_figure(parts: Anova, views: Sequence[str] | None = None) -> Figure:
    plots = {"indices": _shares_plot, "effects": _effects_plot}
    if views is not None and not (views and set(views) <= plots.keys()):
        raise InputError(f'The result of anova has the views "indices" and "effects"; got {quoted(views)}.')
    return Figure([plots[view](parts) for view in views or plots])


def _curves(parts: Anova) -> dict[str, list[int]]:
    """The axes whose main effects are drawn, by their colour. Those whose curves coincide share one."""
    effects, groups = parts._effects, list[list[int]]()
    for axis in (axis for axis in effects if parts.total_order[axis] >= _SLIGHT * parts.total_order.max()):
        twins = (each for each in groups if np.allclose(effects[axis], effects[each[0]], atol=_SAME_CURVE))
        if (group := next(twins, None)) is None:
            groups.append(group := [])
        group.append(axis)
    return {hue(rank): group for rank, group in enumerate(groups)}


def _shares_plot(parts: Anova) -> Plot:
    d = len(parts.total_order)
    axes = np.arange(d) if d <= _MOST_BARS else ranked(parts.total_order, 1e-12)[:_NAMED_BARS]
    places, total = np.arange(1, len(axes) + 1), parts.total_order[axes]
    first = np.minimum(parts.first_order[axes], total)  # Sampling can put it a little higher.
    roles = np.full(len(axes), _OTHERS)
    for role, group in reversed(_curves(parts).items()):
        roles[
            ~np.isin(axes, list(parts._effects)) & np.isclose(total, parts.total_order[group[0]], 0.02, 0)
        ] = role
        roles[np.isin(axes, group)] = role
    layers = [Bars(places, total, first, role="guide")]
    layers += [
        Bars(places[roles == role], first[roles == role], role=role) for role in np.unique(roles).tolist()
    ]
    x = Axis(
        "variable" if len(axes) == d else f"the {len(axes)} leading variables of {d:,}",
        range=(0.3, len(axes) + 0.7),
        ticks=list(enumerate(map(_name, axes.tolist()), start=1)) if len(axes) <= _NAMED_BARS else None,
        integer=True,
    )
    note = "colour: alone; grey: with others"
    if parts.error > total.max() / 100:
        note += f"; ±{parts.error:.1g}"
    y = Axis("share of the variance", range=(0, 1.08 * total.max()))
    return Plot(layers, x, y, title=f"Sobol' indices: mean dimension {parts.mean_dimension:.2f}", note=note)


def _effects_plot(parts: Anova) -> Plot:
    layers: list[Layer] = [Marker("y", 0, role="guide", dash="solid")]
    for role, group in reversed(_curves(parts).items()):
        names = ", ".join([*map(_name, group[:2]), "…"] if len(group) > 3 else map(_name, group))
        layers.append(
            Line(EFFECT_PLACES, parts._effects[group[0]], role=role, label=names, hover=names, width=1.3)
        )
    reach = max(1.0, 1.1 * np.nanmax(np.abs(list(parts._effects.values()))))
    x, y = (
        Axis("quantile of the variable", range=(0, 1)),
        Axis("in standard deviations", range=(-reach, reach)),
    )
    return Plot(layers, x, y, title="Main effects", note="how the mean of f moves with one variable")
