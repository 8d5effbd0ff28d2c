"""The panels, in the order of their tabs. Each is imported when it is first opened."""

from typing import NamedTuple


class Tab(NamedTuple):
    title: str
    module: str
    class_name: str
    #: The heading under which the tab is listed.
    group: str


#: The tabs of one group stand together.
PANELS = {
    "integrate": Tab("Integrate", "panels.integrate", "IntegratePanel", "Integrals"),
    "variables": Tab("Which variables matter", "panels.variables", "VariablesPanel", "Integrals"),
    "discrepancy": Tab("Discrepancy", "panels.discrepancy", "DiscrepancyPanel", "Points"),
    "build": Tab("Build a lattice", "panels.build", "BuildPanel", "Points"),
    "quality": Tab("Quality", "panels.quality", "QualityPanel", "Points"),
    "shifts": Tab("Random shifts", "panels.shifts", "ShiftsPanel", "Points"),
    "lattice": Tab("Lattice", "panels.lattice", "LatticePanel", "Grids"),
    "ghosts": Tab("Ghost points", "panels.ghosts", "GhostsPanel", "Grids"),
    "iterations": Tab("Iterations", "panels.iterations", "IterationsPanel", "Grids"),
    "steps": Tab("Step by step", "panels.steps", "StepsPanel", "Grids"),
    "error": Tab("Error and CPU", "panels.error", "ErrorPanel", "Accuracy"),
    "paper": Tab("The paper", "panels.paper", "PaperPanel", "Accuracy"),
}
