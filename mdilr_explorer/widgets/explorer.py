"""The widgets that users make: the whole explorer, or one panel of it."""

import os
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.files import as_path
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.progress_bar import ProgressBar
from mdilr_explorer.figures.model.description import Figure

from .app import App
from .state.links import write_link
from .state.panel_settings import SERVED_DEFAULTS
from .state.state import FIELDS, State, literal, own_formula
from .ui.assets import plotly_bundle, script, style_sheet
from .ui.page import Page


@isolated
class View(anywidget.AnyWidget):
    """The widget that `mx.panel` returns, and the base class of `mx.Explorer`.

    It shows what its `state` says, and fits into any ipywidgets container.

    Parameters
    ----------
    app : App
        The elements to show. `mx.panel` and `mx.Explorer` supply it.

    Examples
    --------
    >>> view = mx.panel("lattice", n=89, a=55)
    >>> view.state.a = 34
    >>> print(view)
    panel("lattice", n=89, a=34, d=2)
    """

    _esm = script("widget")
    _css = style_sheet()
    _channel = traitlets.Unicode().tag(sync=True)
    _served = traitlets.Bool().tag(sync=True)
    _kernel = traitlets.Unicode(uuid.uuid4().hex).tag(sync=True)

    def __init__(self, app: App) -> None:
        self._app = app
        self._page = Page(app, app.state._lock)
        super().__init__(_channel=f"anywidget:{self._page.channel.model_id}", _served=app.served)

    @property
    def state(self) -> State:
        """The settings on show, as a `State`. Assign to one of them, and the widget follows."""
        return self._app.state

    def figures(self) -> dict[str, Figure]:
        """Return the figures on show, after waiting for the panel's background work.

        Returns
        -------
        dict of str to Figure
            The figures by name. Each has a `save` method.

        Examples
        --------
        >>> figures = mx.panel("lattice", n=89, a=55).figures()
        >>> figures["lattice"].save("lattice.svg").name
        'lattice.svg'
        """
        panel = self._app.panel
        panel.wait()
        return panel.figures()

    def python(self) -> str:
        """Return the text of "Copy as Python".

        Returns
        -------
        str
            Code that rebuilds this view in a notebook, followed by the library calls behind its numbers.

        Examples
        --------
        >>> print(mx.panel("lattice", n=89, a=55).python())
        import mdilr_explorer as mx
        <BLANKLINE>
        panel = mx.panel(
            "lattice",
            n=89,
            a=55,
            ...
        """
        return self._app.python()

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        vary: Mapping[str, Iterable[Any]] | None = None,
        bare: bool = False,
    ) -> Path:
        """Write the panel on show as one HTML page that needs neither Python nor a network.

        The panel is run for every combination of the values in `vary`, and the page replays the results.
        Hover and the animation work, and all other settings are fixed. The widget itself does not change.

        Parameters
        ----------
        path : str or path-like
            The file to write, which ends in .html. If anything fails, an existing file stays as it was.
        vary : dict, optional
            The values to record, by the name of their setting. Numbers get a slider, and other values a menu.
        bare : bool, default False
            Save only the panel's first figure and the sliders, to fill a frame on another page. Without
            `vary`, the slider is that of the panel's animation, if it has one.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Raises
        ------
        InputError
            If the panel refuses one of the combinations, or a setting changes nothing in it. Also if there
            are over 1,000 combinations, or the page would take over 30 MB.

        Examples
        --------
        >>> mx.panel("lattice", n=13).save("lattice.html", vary={"a": [5, 8]}).name
        'lattice.html'
        """
        from .offline.pages import save_panel
        from .offline.variations import settings_of

        if not isinstance(bare, bool):
            raise InputError(f"bare must be True or False; got {quoted(bare)}.")
        with self.state._lock:
            start = {**settings_of(self.state), "panel": self._app.only or self.state.panel}
        with ProgressBar("Recording", transient=True) as progress:
            return save_panel(start, path, vary, progress, bare=bare)

    def close(self) -> None:
        """Remove the widget from the page and stop its background work. Its state stays usable.

        Examples
        --------
        >>> view = mx.panel("lattice", n=89)
        >>> view.close()
        >>> view.state.n
        89
        """
        if "_page" in vars(self):
            self._app.close()
            self._page.close()
        super().close()

    def _ipython_display_(self) -> None:
        from .offline.still import display_with_still

        display_with_still(self, self._app, self._page.channel.model_id)

    def __repr__(self) -> str:
        if "_app" not in vars(self):
            return object.__repr__(self)
        only, values = self._app.only, self._app.settings(spelled_out=False)
        arguments = ", ".join(f"{name}={literal(name, value)}" for name, value in values.items())
        return f'panel("{only}", {arguments})' if only else f"Explorer({arguments})"

    def __setattr__(self, name: str, value: Any) -> None:
        if name in FIELDS or name == "lattice":
            raise InputError(f"Settings belong to the state: write .state.{name} = … instead.")
        super().__setattr__(name, value)


@isolated
class Explorer(View):
    """The whole app as a Jupyter widget, with a tab for each panel.

    Parameters
    ----------
    tour : str or path-like, optional
        A Markdown file, or a folder of them, to replace the built-in tours. Each heading starts a stop, and a
        stop's first link sets the view.
    **settings
        The first values of the settings below. Later, read and change them through `state`. A setting whose
        name starts with a panel's name belongs to that panel.

    Other Parameters
    ----------------
    panel : str, default "lattice"
        The tab on show. `mx.panel` lists their names, and describes each.
    n, a, d : int, default 81, 7, 2
        The number of points, the parameter and the dimension of a Korobov lattice.
    z : sequence of int, optional
        Any other generating vector. It sets `d`, and setting `a` or `d` clears it.
    lattice : Lattice, optional
        A lattice, in place of `n`, `a`, `d` and `z`.
    formula : str, SymPy expression or callable, default "gaussian"
        The integrand: a formula, a name in `mx.catalogue`, a SymPy expression in x1…xd, or a function of an
        (m, d) array. A link can hold only the first two. If `panel` is "steps", "quality" or "variables", it
        sets that panel's own integrand instead, unless that is given too.
    coordinates : sequence of int, optional
        The two or three axes on show, counted from 1 as in x1. The default is 1, 2 and d.
    azimuth, elevation : int, default -68, 27
        The viewpoint of a 3-D lattice, in degrees.
    integrate_box : str or sequence, default "0, 1"
        The box of integration: one (low, high) pair for all axes, or one for each, as in "0, pi; -1, 1".
        An end may be a formula in the earlier variables, as in "0, 1; 0, 1 - x".
    integrate_distribution : str, default ""
        Compute an expectation in place of the integral over the box. Give one distribution for all axes, or
        one for each, as in "normal(0, 1); gamma(2, 1)".
    integrate_within : str or sequence, default "-inf, inf"
        With a distribution, the region outside which the integrand counts as 0. It is written like the box.
    integrate_points : int, default 100
        The number of points in the pictures of a mean over points.
    variables_formula : str, default "exp(sum(x[i]/(1 + (i - 20)^2)))"
        The integrand whose variance is shared among its variables.
    variables_d : int, default 30
        The number of those variables.
    variables_box : str or sequence, default "0, 1"
        The box on which they are uniform, as a (low, high) pair for all axes, or one for each.
    variables_compare : bool, default False
        Build a lattice for that integrand, and compare its errors with those of other rules.
    discrepancy_points : {16, 64, 256, 1024}, default 64
        The number of points in each of the four sets.
    discrepancy_x, discrepancy_y : float, default 0.55, 0.8
        The corner of the box that reaches from the origin.
    discrepancy_worst : bool, default False
        Show each set with its own worst box instead.
    discrepancy_seed : int, default 0
        Chooses the random points.
    build_point : int, default 14
        The index j of the last point that has been placed.
    shifts_delta : pair of float, optional
        The shift on show. The default is (0.3, 0.2).
    shifts_throws : int, default 200
        The number of random shifts, and of Monte Carlo runs, up to 1,000.
    shifts_tent : bool, default False
        Also fold the shifted points by the tent transform.
    shifts_fold : float, default 2
        How far the tent transform has gone: from 0 (shifted) through 1 (folded) to 2 (stretched).
    lattice_stage : float, default 2
        How far the points have moved: from 0 (original) through 1 (sheared) and 2 (snapped onto the grid)
        to 3 (at the cell centres).
    points_only : bool, default False
        Draw the lattice panel without its lines, square and shading, as the paper does.
    ghosts_view : {"where", "count", "rules"}, default "where"
        Where the ghosts lie, their number against a, or where the three rules sample the integrand.
    error_against : {"n", "N", "d"}, default "n"
        What grows along the curves: the number of points, the points on an axis, or the dimension.
    error_max_n, error_max_N, error_max_d : int, default 10**10 + 1, 100, 1000
        Where each of those three sweeps ends.
    error_fixed_a : bool, default False
        Keep `a` fixed as n grows.
    error_curves : sequence of str, default ("slr", "imp", "mdi")
        The curves to measure. The others are "completed", "mc", "sobol", "gauss", "shifted" and "sparse".
    error_budget : float, default 0.2
        The seconds that one direct sum may take, up to 2.
    error_clock : {"cpu", "wall"}, default "cpu"
        The kind of time to plot.
    error_fits : bool, default True
        Show the power laws fitted to the curves.
    error_repeats : int, default 1
        The runs of each random curve, up to 1,000. With several, its error is their root mean square.
    error_tent : bool, default False
        Fold the shifted lattice by the tent transform.
    error_weights : str, default ""
        The product weights for which the shifted lattice is built, as a formula in i or a list of numbers.
    error_lattice : {"cbc", "own"}, default "cbc"
        The lattice to shift: one from a search for each size, or that of `n` and `z` at the divisors of n.
    steps_formula : str, default "x1^2 + x1*x2 + x2^2"
        The integrand that is summed step by step.
    steps_view : {"symbolic", "plan"}, default "symbolic"
        The paper's symbolic steps, or what the numeric plan for the same sum carries across a cut.
    steps_m : int, default 1
        The number of axes summed in one step, up to 3.
    steps_step : float, default 1
        The step on show.
    steps_expand : bool, default False
        Show the formula at each node of the step, and more terms of each partial sum.
    steps_cut : int, default 3
        The number of variables before the cut.
    steps_grid : {"lattice", "even"}, default "lattice"
        The grid to sum over: that of the lattice, or one of the panel's own.
    steps_d, steps_nodes : int, default 6, 6
        The axes of the panel's own grid, and the nodes on each.
    paper_test : int or str, default 1
        Which of the paper's Tests 1 to 7 to run.
    paper_max_points : {"1e7", "1e8", "1e9"}, default "1e7"
        The number of points in the largest direct sum to run.
    quality_view : {"merit", "dual", "projections", "cbc"}, default "merit"
        Merit against a, the dual lattice, the projections, or a component-by-component (CBC) search.
    quality_merit : {"p2", "p4", "p6", "unanchored", "anchored"}, default "p2"
        The figure of merit: P_α, or the worst-case error in a Sobolev space.
    quality_weights, quality_orders : str, default "1/i^2", ""
        The product weights and the order-dependent weights, as formulas in i or lists of numbers.
    quality_formula : str, default "periodic"
        The integrand whose Fourier coefficients lie under the dual lattice.
    quality_extend : bool, default False
        If d is 1 or 2, continue a Korobov vector to six axes for the projections.
    quality_shift : float, default 0
        How far the points are shifted, from 0 to 1.
    quality_step : int, default 2
        The component of the CBC search on show.
    quality_choices : sequence of int, optional
        The first components of z, which the CBC search must take as they are.
    quality_wave : pair of int, optional
        The frequency on show with the dual lattice. The default is the largest source of error.
    quality_delta : pair of float, optional
        The shift on show with the dual lattice, in place of `quality_shift`.

    Examples
    --------
    >>> explorer = mx.Explorer(n=89, a=55)  # As the last line of a cell, it shows itself.
    >>> explorer.state.update(n=161, a=4, d=3)
    >>> explorer.state.lattice.grid().ghost_count
    15
    """

    def __init__(self, *, tour: str | os.PathLike[str] | None = None, **settings: Any) -> None:
        served = os.environ.get("MDILR_EXPLORER_SERVED") == "1"
        if not isinstance(tour, str | os.PathLike | None):
            raise InputError(f"tour must be the path of a Markdown file, or of a folder; got {quoted(tour)}.")
        if tour is not None:
            from .state.tour import read_tours

            tour = as_path(tour)
            read_tours(tour)  # to refuse a bad file now
        tour = tour or os.environ.get("MDILR_EXPLORER_TOUR")
        if served:
            plotly_bundle()  # while a preheated kernel waits for its visitor
        name = FIELDS["panel"].read(settings.get("panel", "lattice"))
        state = State(**{**(SERVED_DEFAULTS if served else {}), **_with_own_formula(name, settings)})
        super().__init__(App(state, only=None, served=served, tour=Path(tour) if tour else None))

    def link(self, address: str = "") -> str:
        """Return a link that opens this view in the served app.

        Parameters
        ----------
        address : str, optional
            Where the app is served. Without it, the link is only the part that holds the settings.

        Returns
        -------
        str

        Raises
        ------
        InputError
            If an integrand is a Python function or a SymPy expression, which a link cannot hold.

        Examples
        --------
        >>> mx.Explorer(n=89, a=55).link("http://localhost:8866/")
        'http://localhost:8866/?panel=lattice&n=89&a=55&d=2&formula=gaussian&lattice_stage=2&v=1'
        """
        if not isinstance(address, str):
            raise InputError(
                f'address must be text, such as "http://localhost:8866/"; got {quoted(address)}.'
            )
        return address.partition("#")[0].partition("?")[0] + write_link(self.state)

    def open_link(self, link: str) -> None:
        """Show the view of a link. Settings that the link leaves out return to their defaults.

        Parameters
        ----------
        link : str
            A link from the app's address bar, or from the `link` method. Its host is ignored.

        Raises
        ------
        InputError
            If the link is damaged. Nothing changes then.

        Examples
        --------
        >>> explorer = mx.Explorer()
        >>> explorer.open_link("?panel=lattice&n=89&a=55&v=1")
        >>> explorer.state.n
        89
        """
        if not isinstance(link, str):
            raise InputError(f"link must be text, as copied from the address bar; got {quoted(link)}.")
        try:
            self._app.open_link(link)
        except InputError as error:
            raise InputError(f"This link cannot be opened. {error}") from None


@isolated
def panel(name: str, *, state: State | None = None, **settings: Any) -> View:
    """Make a Jupyter widget of one panel of the explorer.

    Parameters
    ----------
    name : str
        The panel. Its own settings are in brackets.

        - "integrate": an integral or an expectation, means over points, and the time of a grid sum against d
          (`integrate_box`, `integrate_distribution`, `integrate_within`, `integrate_points`).
        - "variables": which variables matter, by their Sobol' indices (`variables_formula`, `variables_d`,
          `variables_box`, `variables_compare`).
        - "discrepancy": a box's share of random, grid, Sobol' and lattice points (`discrepancy_points`,
          `discrepancy_x`, `discrepancy_y`, `discrepancy_worst`, `discrepancy_seed`).
        - "build": a lattice point by point, from a first point that can be dragged (`build_point`).
        - "quality": how good the lattice is (`quality_view`, `quality_merit`, `quality_weights`,
          `quality_orders`, `quality_formula`, `quality_extend`, `quality_shift`, `quality_step`,
          `quality_choices`, `quality_wave`, `quality_delta`).
        - "shifts": the errors of random shifts, beside those of Monte Carlo (`shifts_delta`,
          `shifts_throws`, `shifts_tent`, `shifts_fold`).
        - "lattice": the lattice beside its image on the tensor grid (`lattice_stage`, `points_only`).
        - "ghosts": the nodes of the grid that no point reaches (`ghosts_view`).
        - "iterations": the iteration count against a, beside measured time and error.
        - "steps": the axes summed away one at a time (`steps_formula`, `steps_view`, `steps_m`,
          `steps_step`, `steps_expand`, `steps_cut`, `steps_grid`, `steps_d`, `steps_nodes`).
        - "error": error and time as the problem grows (`error_against`, `error_max_n`, `error_max_N`,
          `error_max_d`, `error_fixed_a`, `error_curves`, `error_budget`, `error_clock`, `error_fits`,
          `error_repeats`, `error_tent`, `error_weights`, `error_lattice`).
        - "paper": the paper's tests, run again beside its printed values (`paper_test`, `paper_max_points`).
    state : State, optional
        The `state` of another widget, so that a change in either shows in both. By default the panel has a
        state of its own.
    **settings
        The panel's own settings, and those that panels share: the lattice (`n`, `a`, `d`, `z`, or `lattice`),
        the integrand (`formula`) and the view of the points (`coordinates`, `azimuth`, `elevation`).
        `Explorer` gives the meaning and the default of each.

    Returns
    -------
    View
        The widget, with the members `state`, `figures`, `python`, `save` and `close`.

    Examples
    --------
    >>> grid = mx.panel("lattice", n=89, a=55)
    >>> twin = mx.panel("lattice", state=grid.state)
    >>> grid.state.a = 34
    >>> twin.state.lattice.z
    (1, 34)
    """
    name = FIELDS["panel"].read(name)
    settings = _with_own_formula(name, settings)
    if state is None:
        state = State(**{**settings, "panel": name})
        if own := own_formula(name):
            state.observe(lambda change: change.owner.update(**{own: change.new}), "formula")
    elif isinstance(state, State):
        state.update(**settings)
    else:
        raise InputError(f"state must be the .state of an explorer or a panel; got {quoted(state)}.")
    with state._lock:
        return View(App(state, only=name, served=False, tour=None))


def _with_own_formula(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """For a panel that has an integrand of its own, `formula` means that one, unless both are given."""
    own = own_formula(name)
    if own is None or own in settings or "formula" not in settings:
        return settings
    return {own if key == "formula" else key: value for key, value in settings.items()}
