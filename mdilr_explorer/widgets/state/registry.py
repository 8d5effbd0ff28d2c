"""The panels, in the order of their tabs. Each is imported when it is first opened."""

from typing import NamedTuple


class Entry(NamedTuple):
    title: str
    module: str
    class_name: str


PANELS = {
    "lattice": Entry("Lattice", "panels.lattice", "LatticePanel"),
    "ghosts": Entry("Ghost points", "panels.ghosts", "GhostsPanel"),
    "iterations": Entry("Iterations", "panels.iterations", "IterationsPanel"),
    "error": Entry("Error and CPU", "panels.error", "ErrorPanel"),
    "steps": Entry("Step by step", "panels.steps", "StepsPanel"),
    "paper": Entry("The paper", "panels.paper", "PaperPanel"),
    "quality": Entry("Quality", "panels.quality", "QualityPanel"),
}
