"""`draw`: a figure of lattices, of other points or of a study's curves."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import parse_integer, quoted
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.lattice.grid.tensor_grid import Grid
from mdilr_explorer.lattice.rank1 import Lattice

from .export import titled
from .model.description import Camera, Figure, with_cameras
from .model.edits import side_by_side, unnamed
from .model.geometry import camera_at
from .model.options import read_options
from .subjects.grid_views import lattice_text
from .subjects.point_sets import checked_array
from .subjects.views import DEFAULT_VIEWS, MAX_POINTS, Variation, array_figure, lattice_figure

_MOST_PLOTS = 48


@isolated
def draw(
    subject: Any,
    view: str | Sequence[str] | None = None,
    *,
    axes: Iterable[int] | None = None,
    viewpoint: tuple[float, float] | None = None,
    max_points: int = MAX_POINTS,
    shift: ArrayLike | None = None,
    tent: bool = False,
    radius: int | None = None,
    cut: int | None = None,
    width: str | None = None,
    height: str | None = None,
    font_size: float | None = None,
    marker_size: float | None = None,
    labels: bool | None = None,
    title: str | None = None,
    style: str | None = None,
    columns: int | None = None,
    dpi: float | None = None,
    bare: bool | None = None,
    math: bool | None = None,
) -> Figure:
    """Make a figure of a lattice, of other points, of a plan, of a sweep or of one of the paper's tests.

    Parameters
    ----------
    subject : Lattice, Grid, Plan, Sweep, Anova, Reproduction, Figure, array, or a list or dict of them
        What to draw: a lattice or its grid, an (m, d) array of points in the unit cube, the result of
        `sweep` or `anova`, or that of `reproduce` for one test. A plan is run, and drawn with what it carries
        across a cut between its variables. Given a figure, `draw` returns a copy with other options. The
        subjects in a list stand side by side, and the keys of a dict are their headings.
    view : str or sequence of str, optional
        One view, or several to stand side by side. A sweep has "error" and "time", and shows both by default.
        The result of `anova` likewise has "indices" and "effects".
        A lattice has the following, and shows the first three by default. In a list, or with `shift` or
        `tent`, it shows "original". An array has "original", "voronoi" and "projections".

        - "original": the points {j·z/n}.
        - "transformed": their images under the paper's map onto a tensor grid.
        - "completed": the images and the ghosts, which are the nodes of the grid that no point reaches.
        - "ghosts": the ghosts in the original coordinates.
        - "centres": the centres of the grid's cells, where the improved rule samples.
        - "all": the five views above.
        - "motion": the points moving onto the grid. It plays in GIF and HTML.
        - "lines": the family of parallel lines through the points that leaves the widest gaps.
        - "dual": the dual lattice, with its shortest vector marked.
        - "cross": the dual lattice with a hyperbolic cross.
        - "cell": the generating vector z/n, and a unit cell.
        - "voronoi": the Voronoi cells of the points.
        - "levels": the smaller lattices embedded in this one, as when n is a power of 2.
        - "projections": the points on each pair of axes. It cannot be combined with other views.
    axes : iterable of int, optional
        The coordinates of a lattice to show, counted from 0. The default is all if d ≤ 3, and otherwise the
        first two. "projections" takes up to ten, and by default the first five.
    viewpoint : (float, float), optional
        The azimuth and elevation of a 3-D view, in degrees. The default is (-68, 27).
    max_points : int, default 100,000
        Of a lattice with more points, a random but repeatable part is drawn, and the figure says so.
    shift : float or array_like of d floats, optional
        Added to every point, mod 1, in "original", "lines" and "projections". "original" also shows the
        shift as an arrow, and marks the points that wrap round.
    tent : bool, default False
        Map each coordinate x to 1 − |2x − 1|, after the shift, in "original" and "projections".
    radius : int, optional
        In "cross", the bound on max(1, |h₁|)·max(1, |h₂|); by default the least that reaches a dual vector.
        In "dual", the largest |h₁| and |h₂| to draw.
    cut : int, optional
        For a plan, the number of variables before the cut. The default is half of them. Of more than 60
        variables only evenly spaced cuts are recorded, and the nearest is drawn.
    width, height : str, optional
        The size of the page, from 2 to 200 cm, with a unit: "12cm", "85mm", "4.5in" or "300pt". By default
        the width suits the number of plots, and the height follows from it.
    font_size : float, optional
        In points. The default is 9, or 16 for slides.
    marker_size : float, optional
        The diameter of a point's marker, in points. The default suits the number of points.
    labels : bool, optional
        Print the index j beside each point. Off by default.
    title : str, optional
        A heading. It is plain text, unless `math` is True.
    style : {"paper", "greyscale", "slides"}, optional
        The colours and the lettering. The default is "paper".
    columns : int, optional
        The number of plots in a row.
    dpi : float, optional
        The resolution of a PNG (300 by default) or a GIF.
    bare : bool, optional
        Leave out the headings, the notes and the legend, and make the unit square the frame.
    math : bool, optional
        Typeset the TeX between dollar signs in `title`, and in the keys of a dict. Off by default.

    Returns
    -------
    Figure
        A notebook shows it, and its `save` method writes it to a file. `to_matplotlib` and `to_plotly` open
        it for editing.

    Examples
    --------
    >>> figure = mx.draw(mx.korobov(n=81, a=7, d=2), ["original", "dual"], width="12cm")
    >>> len(figure.plots)
    2
    >>> figure.save("lattice.svg").name
    'lattice.svg'
    >>> pair = mx.draw({"Good": mx.fibonacci(10), "Bad": mx.korobov(n=89, a=2, d=2)})
    >>> [plot.title for plot in pair.plots]
    ['Good', 'Bad']
    """
    given = {"width": width, "height": height, "font_size": font_size, "marker_size": marker_size}
    given |= {"labels": labels, "title": title, "style": style, "columns": columns, "dpi": dpi, "bare": bare}
    given["math"] = math
    options = read_options(given)
    limit = parse_integer(max_points, "max_points", least=1, most=1_000_000)
    if not isinstance(tent, bool | np.bool_):
        raise InputError(f"tent must be True or False; got {quoted(tent)}.")
    radius = None if radius is None else parse_integer(radius, "radius", least=1, most=100_000)
    axes = tuple(axes) if isinstance(axes, Iterator) else axes  # Each subject reads them anew.
    subject = _with_plans_drawn(subject, cut, view)
    describe = _compared if _is_several(subject) else _described
    figure = describe(subject, _view_names(view), axes, limit, Variation(shift, bool(tent), radius))
    if viewpoint is not None:
        figure = with_cameras(figure, [_camera(viewpoint)] * len(figure.plots))
    titled(figure, options)  # A bad formula is refused here, and not when a notebook shows the figure.
    chosen = {name: value for name, value in given.items() if value is not None}
    return replace(figure, options=tuple((dict(figure.options) | chosen).items()))


def _with_plans_drawn(subject: Any, cut: int | None, view: object) -> Any:
    """The subject, with a figure in place of each plan."""
    keyed = isinstance(subject, Mapping)
    subjects = list(subject.values()) if keyed else subject if _is_several(subject) else [subject]
    # Nothing can be a plan unless that module is loaded, and to load it would load Numba.
    module = sys.modules.get("mdilr_explorer.engine.plan")
    if module is None or not any(isinstance(each, module.Plan) for each in subjects):
        if cut is not None:
            raise InputError("cut applies to a plan, as from mx.plan(). Leave it out here.")
        return subject
    if view is not None:
        raise InputError("A plan has no other views. Leave view out.")
    from .subjects.cut import plan_figure

    drawn = [plan_figure(each, cut) if isinstance(each, module.Plan) else each for each in subjects]
    return dict(zip(subject, drawn, strict=True)) if keyed else drawn if _is_several(subject) else drawn[0]


def _view_names(view: object) -> tuple[str, ...] | None:
    if view is None:
        return None
    names = view.replace(",", " ").split() if isinstance(view, str) else view
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f'view must be a name such as "original", or a list of them; got {quoted(view)}.')
    return tuple("centres" if name == "centers" else name for name in names)


def _is_several(subject: Any) -> bool:
    """Whether this is a collection of subjects, rather than one such as a list of rows of numbers."""
    if not isinstance(subject, list | tuple):
        return isinstance(subject, Mapping)
    first = subject[0] if subject else None
    is_row = isinstance(first, list | tuple) or (isinstance(first, np.ndarray) and first.ndim == 1)
    return not (is_row and all(isinstance(part, Number) for part in first))  # type: ignore[union-attr]


def _compared(
    subjects: Any, views: tuple[str, ...] | None, axes: Iterable[int] | None, limit: int, variation: Variation
) -> Figure:
    """The subjects side by side, or a row for each if they have several plots."""
    if not 1 <= len(subjects) <= 12:
        raise InputError(f"Give from 1 to 12 subjects to draw side by side, not {len(subjects):,}.")
    figures, given = [], subjects if isinstance(subjects, Mapping) else dict(enumerate(subjects))
    for key, subject in given.items():
        has_points = isinstance(subject, Lattice | Grid) or _is_array(subject)
        figure = _described(
            subject, ("original",) if views is None and has_points else views, axes, limit, variation
        )
        first, *others = figure.plots
        if isinstance(subjects, Mapping):
            heading = read_options({"title": key}).title or ""
            heading += f": {first.title}" if others and first.title else ""
            first = replace(first, title=heading, verbatim_title=True)
        elif has_points and first.title in ("Original", "Points"):
            # Among others, the points are known by what they are and not by their view.
            title, _, note = first.note.partition("\n")
            first = replace(first, title=title, note=note)
        elif isinstance(subject, Lattice) and lattice_text(subject) not in first.note:
            first = replace(first, note="\n".join(filter(None, (lattice_text(subject), first.note))))
        figures.append(replace(figure, plots=(first, *others)))
    if sum(len(figure.plots) for figure in figures) > _MOST_PLOTS:
        raise InputError(f"That makes more than {_MOST_PLOTS} plots. Choose fewer subjects or views.")
    together = side_by_side(figures)
    # Beside other points in the same colour, a legend's "lattice points" would misname those.
    return unnamed(together, "lattice points") if any(map(_is_array, given.values())) else together


def _is_array(subject: Any) -> bool:
    return isinstance(subject, list | tuple) or hasattr(subject, "__array__")


def _described(
    subject: Any, views: tuple[str, ...] | None, axes: Iterable[int] | None, limit: int, variation: Variation
) -> Figure:
    if isinstance(subject, Grid):
        subject = subject.lattice
    if isinstance(subject, Lattice):
        if views is None:
            views = ("original",) if variation.moves else DEFAULT_VIEWS
        views = (*DEFAULT_VIEWS, "ghosts", "centres") if views == ("all",) else views
        return lattice_figure(subject, views, axes, limit, variation=variation)
    if _is_array(subject):
        return array_figure(
            checked_array(subject), ("original",) if views is None else views, axes, limit, variation
        )
    if variation.moves or variation.radius is not None:
        raise InputError("shift, tent and radius apply to a lattice. Leave them out here.")
    if axes is not None:
        raise InputError("axes chooses the coordinates of a lattice. Leave it out here.")
    if isinstance(subject, Figure):
        if views is not None:
            raise InputError("A finished figure has no other views. Leave view out.")
        return subject
    if (module := sys.modules.get("mdilr_explorer.engine.anova.result")) and isinstance(
        subject, module.Anova
    ):
        from .subjects.variables import variables_figure

        return variables_figure(subject, views)
    return _curves(subject, views)


def _curves(subject: Any, views: tuple[str, ...] | None) -> Figure:
    from mdilr_explorer.studies.paper.reproduction import Reproduction
    from mdilr_explorer.studies.sweeps.sweep import Sweep

    from .subjects.curves import sweep_figure

    if isinstance(subject, Reproduction):
        return _paper_test(subject, views)
    if not isinstance(subject, Sweep):
        raise InputError(
            f"draw takes a lattice, such as korobov(n=81, a=7, d=2), an array of points, a list of "
            f"those, or the result of plan, sweep, anova or reproduce; got {quoted(subject)}."
        )
    if views in (None, ("all",), ("curves",)):
        return sweep_figure(subject)
    if not views or not set(views) <= {"error", "time"}:
        raise InputError(f'A sweep has the views "error" and "time"; got {quoted(views)}.')
    return sweep_figure(subject, show=views)


def _paper_test(reproduction: Any, views: tuple[str, ...] | None) -> Figure:
    from .subjects.paper_curves import paper_test_figure

    if views is not None or len(reproduction.tests) != 1:
        raise InputError("The paper's tests are drawn one at a time and with no view: draw(reproduce(3)).")
    return paper_test_figure(reproduction, reproduction.tests[0])


def _camera(viewpoint: Any) -> Camera:
    try:
        azimuth, elevation = map(float, () if isinstance(viewpoint, str) else viewpoint)
    except (TypeError, ValueError, OverflowError):
        azimuth = elevation = float("nan")
    if not (abs(azimuth) <= 360 and abs(elevation) <= 90):
        raise InputError(
            "viewpoint must be an azimuth from -360 to 360 and an elevation from -90 to 90, in degrees, "
            f"such as (-60, 20); got {quoted(viewpoint)}."
        )
    return camera_at(azimuth, elevation)
