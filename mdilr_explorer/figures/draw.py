"""`draw`: a figure of a lattice or of a study's curves."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import parse_integer, quoted
from mdilr_explorer.lattice.grid.tensor_grid import Grid
from mdilr_explorer.lattice.rank1 import Lattice

from .model.description import Camera, Figure, with_cameras
from .model.geometry import camera_at
from .model.options import read_options
from .subjects.views import DEFAULT_VIEWS, MAX_POINTS, lattice_figure


def draw(
    subject: Any,
    view: str | Sequence[str] | None = None,
    *,
    axes: Iterable[int] | None = None,
    viewpoint: tuple[float, float] | None = None,
    max_points: int = MAX_POINTS,
    width: str | None = None,
    height: str | None = None,
    font_size: float | None = None,
    marker_size: float | None = None,
    labels: bool | None = None,
    title: str | None = None,
    style: str | None = None,
    columns: int | None = None,
    dpi: float | None = None,
) -> Figure:
    """Make a figure of a lattice, a sweep or one of the paper's tests.

    Parameters
    ----------
    subject : Lattice, Grid, Sweep, Reproduction or Figure
        What to draw: a lattice or its grid, the result of `sweep`, or the result of `reproduce` for one test.
        Given a figure, `draw` returns a copy with other options.
    view : str or sequence of str, optional
        One view, or several to stand side by side. A sweep has "error" and "time", and shows both by default.
        A lattice has the following, and shows the first three by default.

        - "original": the points {j·z/n}.
        - "transformed": their images under the paper's map onto a tensor grid.
        - "completed": the images and the ghosts, which are the nodes of the grid that no point reaches.
        - "ghosts": the ghosts in the original coordinates.
        - "centres": the centres of the grid's cells, where the improved rule samples.
        - "all": the five views above.
        - "motion": the points moving onto the grid. It plays in GIF and HTML.
        - "lines": the family of parallel lines through the points that leaves the widest gaps.
        - "dual": the dual lattice, with its shortest vector marked.
        - "projections": the points on each pair of axes. It cannot be combined with other views.
    axes : iterable of int, optional
        The coordinates of a lattice to show, counted from 0. The default is all if d ≤ 3, and otherwise the
        first two. "projections" takes up to ten, and by default the first five.
    viewpoint : (float, float), optional
        The azimuth and elevation of a 3-D view, in degrees. The default is (-68, 27).
    max_points : int, default 100,000
        Of a lattice with more points, a random but repeatable part is drawn, and the figure says so.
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
        A heading, as plain text.
    style : {"paper", "greyscale", "slides"}, optional
        The colours and the lettering. The default is "paper".
    columns : int, optional
        The number of plots in a row.
    dpi : float, optional
        The resolution of a PNG (300 by default) or a GIF.

    Returns
    -------
    Figure
        A notebook shows it, and its `save` method writes it to a file.

    Examples
    --------
    >>> figure = mx.draw(mx.korobov(n=81, a=7, d=2), ["original", "dual"], width="12cm")
    >>> len(figure.plots)
    2
    >>> figure.save("lattice.svg").name
    'lattice.svg'
    """
    given = {"width": width, "height": height, "font_size": font_size, "marker_size": marker_size}
    given |= {"labels": labels, "title": title, "style": style, "columns": columns, "dpi": dpi}
    read_options(given)
    limit = parse_integer(max_points, "max_points", least=1, most=1_000_000)
    figure = _described(subject, _view_names(view), axes, limit)
    if viewpoint is not None:
        figure = with_cameras(figure, [_camera(viewpoint)] * len(figure.plots))
    chosen = {name: value for name, value in given.items() if value is not None}
    return replace(figure, options=tuple((dict(figure.options) | chosen).items()))


def _view_names(view: object) -> tuple[str, ...] | None:
    if view is None:
        return None
    names = view.replace(",", " ").split() if isinstance(view, str) else view
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f'view must be a name such as "original", or a list of them; got {quoted(view)}.')
    return tuple("centres" if name == "centers" else name for name in names)


def _described(subject: Any, views: tuple[str, ...] | None, axes: Iterable[int] | None, limit: int) -> Figure:
    if isinstance(subject, Grid):
        subject = subject.lattice
    if isinstance(subject, Lattice):
        views = (*DEFAULT_VIEWS, "ghosts", "centres") if views == ("all",) else views
        return lattice_figure(subject, DEFAULT_VIEWS if views is None else views, axes, limit)
    if axes is not None:
        raise InputError("axes chooses the coordinates of a lattice. Leave it out here.")
    if isinstance(subject, Figure):
        if views is not None:
            raise InputError("A finished figure has no other views. Leave view out.")
        return subject
    return _curves(subject, views)


def _curves(subject: Any, views: tuple[str, ...] | None) -> Figure:
    from mdilr_explorer.studies.paper.reproduction import Reproduction
    from mdilr_explorer.studies.sweeps.sweep import Sweep

    from .subjects.curves import sweep_figure

    if isinstance(subject, Reproduction):
        return _paper_test(subject, views)
    if not isinstance(subject, Sweep):
        raise InputError(
            f"draw takes a lattice, such as korobov(n=81, a=7, d=2), or the result of sweep or reproduce; "
            f"got {quoted(subject)}."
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
