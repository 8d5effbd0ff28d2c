"""See, teach and use lattice rules and MDI-LR. The names in `__all__` are the whole public interface."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use: a command or a visitor's kernel pays only for what it touches.
_HOMES = {
    "AccuracyWarning": "core.errors",
    "InputError": "core.errors",
    "Lattice": "lattice.rank1",
    "korobov": "lattice.rank1",
    "fibonacci": "lattice.rank1",
    "Weights": "lattice.merit.weights",
    "p_alpha": "lattice.merit.evaluation",
    "worst_case_error": "lattice.merit.evaluation",
    "best_korobov": "lattice.search.korobov",
    "cbc": "lattice.search.cbc",
    "read_lattice": "lattice.io.reading",
    "catalogue": "integrand.catalogue",
    "Result": "engine.result",
    "integrate": "engine.integrate",
    "plan": "engine.integrate",
    "quad": "engine.quad.integral",
    "sweep": "studies.sweeps.sweep",
    "reproduce": "studies.paper.reproduce",
    "draw": "figures.draw",
    "Explorer": "widgets.explorer",
    "panel": "widgets.explorer",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
