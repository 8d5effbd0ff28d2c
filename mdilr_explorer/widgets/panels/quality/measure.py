"""The figure of merit as the visitor chooses it."""

from typing import Any, NamedTuple

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.lattice.merit.weights import Weights
from mdilr_explorer.studies.quality import MeritCurve, MeritSettings
from mdilr_explorer.widgets.state.state import State
from mdilr_explorer.widgets.ui.controls import Controls
from mdilr_explorer.widgets.ui.elements import Box

#: The words for each figure of merit, and the arguments that the library's searches take for it.
MERITS: dict[str, tuple[str, dict[str, Any]]] = {
    "p2": ("P₂", {}),
    "p4": ("P₄", {"alpha": 4}),
    "p6": ("P₆", {"alpha": 6}),
    "unanchored": ("Sobolev error, unanchored", {"merit": "worst_case_error"}),
    "anchored": ("Sobolev error, anchored at 1", {"merit": "worst_case_error", "anchor": 1}),
}


class MeritChoice(NamedTuple):
    """A key of `MERITS`, and the weights as they were typed."""

    merit: str
    weights: str
    orders: str

    @classmethod
    def of(cls, state: State) -> "MeritChoice":
        return cls(state.quality_merit, state.quality_weights, state.quality_orders)

    def settings(self) -> MeritSettings:
        return MeritSettings(Weights(self.weights, order=self.orders or None), **MERITS[self.merit][1])

    def source(self, search: str, d: object, own: str = "") -> str:
        """Python that runs a search, and prints the merit of its result and of the lattice named `own`."""
        options = MERITS[self.merit][1]
        arguments = "".join(f", {name}={value!r}" for name, value in options.items())
        judge = options.get("merit", "p_alpha")
        rest = "".join(f", {name}={value!r}" for name, value in options.items() if name != "merit")
        return "\n".join(
            [
                f"weights = mx.Weights({self.weights!r}{f', order={self.orders!r}' * bool(self.orders)})",
                f"best = mx.{search}(lattice.n, {d}, weights=weights{arguments})",
                *(
                    f"print({name}, mx.{judge}({name}, weights=weights{rest}))"
                    for name in ("best", own)
                    if name
                ),
            ]
        )


def measure_controls(controls: Controls) -> Box:
    return Box(
        "group",
        controls.select("quality_merit", "[[Merit]]", {key: words for key, (words, _) in MERITS.items()}),
        controls.entry("quality_weights", "[[Weight|weights]] $γ$ of axis $i$", code=True),
        controls.entry("quality_orders", "Weight Γ of a set of $i$ axes", code=True, placeholder="1"),
    )


def checked(curve: MeritCurve) -> MeritCurve:
    if not max(curve.merits) > 0:
        raise InputError("With these weights every merit here is zero. Give the first axes positive weights.")
    return curve
