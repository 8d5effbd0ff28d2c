"""The panels, in the order of their tabs. Each is imported when it is first opened."""

from typing import NamedTuple


class Tab(NamedTuple):
    title: str
    module: str
    class_name: str


PANELS = {
    "integrate": Tab("Integrate", "panels.integrate", "IntegratePanel"),
    "lattice": Tab("Lattice", "panels.lattice", "LatticePanel"),
    "ghosts": Tab("Ghost points", "panels.ghosts", "GhostsPanel"),
    "iterations": Tab("Iterations", "panels.iterations", "IterationsPanel"),
    "error": Tab("Error and CPU", "panels.error", "ErrorPanel"),
    "steps": Tab("Step by step", "panels.steps", "StepsPanel"),
    "paper": Tab("The paper", "panels.paper", "PaperPanel"),
    "quality": Tab("Quality", "panels.quality", "QualityPanel"),
}
