"""Which variables of an integrand matter, and what a lattice gains that is built for them."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from mdilr_explorer.engine.anova.analysis import analysed, uniform_integrand
from mdilr_explorer.engine.anova.result import Anova
from mdilr_explorer.engine.quad.budget import effort
from mdilr_explorer.lattice.search.cbc import weighted_lattice

from .remembering import remembered
from .sweeps.curves import Sweep
from .sweeps.sweep import stream

Box = tuple[tuple[float, float], ...] | tuple[float, float]

#: The names of the curves of the two lattices. The second has the weights that are usual if f is unknown.
TAILORED, USUAL = "shifted lattice", "lattice for the weights 1/i²"
USUAL_WEIGHTS = "1/i^2"
SIZES = [2**k for k in range(5, 12)]
SWEEP_OPTIONS: dict[str, Any] = {"curves": ["Monte Carlo", "Sobol"], "repeats": 16, "tent": True}
# A picture needs fewer digits than `anova` seeks, and so less work.
_TOLERANCE, _EFFORT = 1e-4, 0.3


class Variables(NamedTuple):
    parts: Anova
    errors: Sweep | None = None


def variables(f: Any, d: int, box: Box, compare: bool) -> Iterator[Variables]:
    """The analysis and then, with `compare`, the errors of four rules as they come."""
    yield Variables(parts := _parts(f, d, box))
    if compare:
        usual = {USUAL: partial(weighted_lattice, d=d, weights=USUAL_WEIGHTS)}
        for errors in stream(
            f, n=SIZES, d=d, bounds=box, weights=parts.weights, lattice=usual, **SWEEP_OPTIONS
        ):
            yield Variables(parts, errors)


@remembered
def _parts(f: Any, d: int, box: Box) -> Anova:
    with effort(_EFFORT):
        return analysed(uniform_integrand(f, d, box, None), _TOLERANCE)
