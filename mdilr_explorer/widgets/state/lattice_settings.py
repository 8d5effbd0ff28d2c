"""The settings of the panels that show points."""

from typing import Any

from traitlets import HasTraits

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.lattice.merit.weights import check_typed_weights

from . import fields
from .bounds import LARGEST, MAX_D

#: The most points that a lattice may have to be built by hand, where every candidate is scored.
MOST_BUILT_POINTS = 4000
MOST_THROWS = 1000
_HIGHEST_FREQUENCY = 100


class NumberPair(fields.Field):
    """A place in a picture: two numbers of one kind, or None to leave the choice to the view."""

    def __init__(self, part: fields.Integer | fields.RealNumber) -> None:
        super().__init__(None, allow_none=True)
        self.default_value, self.part = None, part
        part.name = "each"

    def read(self, value: Any) -> tuple[Any, Any] | None:
        parts = value
        if isinstance(value, str):
            parts = value.strip("() ").replace("−", "-").replace(",", " ").split() or None
        if parts is None:
            return None
        try:
            first, second = map(self.part.read, parts)
        except (InputError, TypeError, ValueError):
            kind = "whole numbers" if isinstance(self.part, fields.Integer) else "numbers"
            raise self.refusal(f"two {kind} from {self.part.low} to {self.part.high}", value) from None
        return first, second

    def write(self, value: tuple[Any, Any] | None) -> str:
        return "" if value is None else ", ".join(map(self.part.write, value))


class LatticeSettings(HasTraits):
    # Lattice
    lattice_stage = fields.RealNumber(2, 0, 3)
    # Not named after its panel, or every link to that would spell it out.
    points_only = fields.Flag(False)

    # Ghost points
    ghosts_view = fields.Choice("where", ("where", "count", "rules"))

    # Quality
    quality_view = fields.Choice("merit", ("merit", "dual", "projections", "cbc"))
    quality_merit = fields.Choice("p2", ("p2", "p4", "p6", "unanchored", "anchored"))
    quality_weights = fields.Words("1/i^2", check_typed_weights)
    quality_orders = fields.Words("", check_typed_weights)
    quality_formula = fields.Formula("periodic")
    quality_extend = fields.Flag(False)
    quality_shift = fields.RealNumber(0, 0, 1)
    quality_step = fields.Integer(2, 1, MAX_D)
    quality_choices = fields.Integers(None, MAX_D, LARGEST)
    quality_wave = NumberPair(fields.Integer(0, -_HIGHEST_FREQUENCY, _HIGHEST_FREQUENCY))
    quality_delta = NumberPair(fields.RealNumber(0, 0, 1))

    # Build a lattice
    build_point = fields.Integer(14, 0, MOST_BUILT_POINTS)

    # Random shifts
    shifts_delta = NumberPair(fields.RealNumber(0, 0, 1))
    shifts_throws = fields.Integer(200, 1, MOST_THROWS)
    shifts_tent = fields.Flag(False)
    shifts_fold = fields.RealNumber(2, 0, 2)
