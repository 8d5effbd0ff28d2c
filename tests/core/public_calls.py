"""One small, valid call of every public function and method that takes arguments."""

from functools import cache

import mdilr_explorer as mx
from mdilr_explorer.widgets.state.state import State

LATTICE = mx.korobov(16, 4, 2)
ON_LATTICE = {"f": "x1*x2", "lattice": LATTICE}


@cache
def _sweep():
    return mx.sweep("gaussian", n=[11, 23, 47], d=2, a=3, curves=["SLR"])


@cache
def _figure():
    return mx.draw(LATTICE)


@cache
def _explorer():
    return mx.Explorer()


@cache
def _panel():
    return mx.panel("ghosts", n=13, a=5)


def _engine():
    return LATTICE.engine(seed=0)


# For each qualified name, a function that returns the callable, and its arguments.
CALLS = {
    "korobov": (lambda: mx.korobov, {"n": 16, "a": 4, "d": 2}),
    "fibonacci": (lambda: mx.fibonacci, {"k": 7}),
    "Lattice": (lambda: mx.Lattice, {"n": 16, "z": (1, 4)}),
    "Lattice.points": (lambda: LATTICE.points, {}),
    "Lattice.dual_points": (lambda: LATTICE.dual_points, {"radius": 4}),
    "Lattice.shortest_dual": (lambda: LATTICE.shortest_dual, {}),
    "Lattice.engine": (lambda: LATTICE.engine, {}),
    "Lattice.save": (lambda: LATTICE.save, {"path": "vector.txt"}),
    "LatticeEngine.fast_forward": (lambda: _engine().fast_forward, {"n": 2}),
    "Grid.sample": (lambda: LATTICE.grid().sample, {"limit": 10}),
    "read_lattice": (lambda: mx.read_lattice, {"source": "1\n5\n", "n": 16}),
    "Weights": (lambda: mx.Weights, {"product": 0.5}),
    "p_alpha": (lambda: mx.p_alpha, {"lattice": LATTICE}),
    "worst_case_error": (lambda: mx.worst_case_error, {"lattice": LATTICE}),
    "cbc": (lambda: mx.cbc, {"n": 16, "d": 2}),
    "best_korobov": (lambda: mx.best_korobov, {"n": 13, "d": 2}),
    "integrate": (lambda: mx.integrate, ON_LATTICE),
    "integrate with shifts": (lambda: mx.integrate, {**ON_LATTICE, "shifts": 2}),
    "integrate symbolically": (lambda: mx.integrate, {**ON_LATTICE, "method": "symbolic"}),
    "plan": (lambda: mx.plan, ON_LATTICE),
    "Plan.run": (lambda: mx.plan(**ON_LATTICE).run, {}),
    "quad": (lambda: mx.quad, {"f": "x1*x2", "d": 2}),
    "anova": (lambda: mx.anova, {"f": "x1*x2", "d": 2}),
    "Anova.lattice": (lambda: mx.anova("x1*x2", 2).lattice, {"n": 16}),
    "CatalogueEntry.integral": (lambda: mx.catalogue["gaussian"].integral, {"d": 2}),
    "sweep": (lambda: mx.sweep, {"f": "gaussian", "n": [5, 7], "d": 2, "a": 2, "curves": ["SLR"]}),
    "Sweep.to_latex": (lambda: _sweep().to_latex, {}),
    "Sweep.fit": (lambda: _sweep().fit, {"curve": "SLR"}),
    "Table.to_csv": (lambda: _sweep().to_csv, {}),
    "reproduce": (lambda: mx.reproduce, {"tests": 1, "max_points": 1, "max_seconds": 0.01}),
    "draw": (lambda: mx.draw, {"subject": LATTICE}),
    "Figure.save": (lambda: _figure().save, {"path": "figure.tex"}),
    "Figure.to_bytes": (lambda: _figure().to_bytes, {"format": "tex"}),
    "Figure.to_matplotlib": (lambda: _figure().to_matplotlib, {}),
    "State.update": (lambda: State().update, {}),
    "State.set_trait": (lambda: State().set_trait, {"name": "d", "value": 3}),
    "panel": (lambda: mx.panel, {"name": "lattice"}),
    "Explorer": (lambda: mx.Explorer, {}),
    "Explorer.open_link": (lambda: _explorer().open_link, {"link": "#v=1&d=3"}),
    "View.save": (lambda: _panel().save, {"path": "page.html"}),
    "Explorer.link": (lambda: _explorer().link, {}),
}
