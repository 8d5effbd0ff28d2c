"""The panels, in the order of their tabs. Each is imported when it is first opened."""

from typing import NamedTuple


class Tab(NamedTuple):
    title: str
    module: str
    class_name: str
    #: The heading under which the tab is listed.
    group: str


PANELS = {
    "integrate": Tab("Integrate", "panels.integrate", "IntegratePanel", "Integrals"),
    "lattice": Tab("Lattice", "panels.lattice", "LatticePanel", "Grids"),
    "ghosts": Tab("Ghost points", "panels.ghosts", "GhostsPanel", "Grids"),
    "iterations": Tab("Iterations", "panels.iterations", "IterationsPanel", "Grids"),
    "error": Tab("Error and CPU", "panels.error", "ErrorPanel", "Accuracy"),
    "steps": Tab("Step by step", "panels.steps", "StepsPanel", "Grids"),
    "paper": Tab("The paper", "panels.paper", "PaperPanel", "Accuracy"),
    "quality": Tab("Quality", "panels.quality", "QualityPanel", "Points"),
}
