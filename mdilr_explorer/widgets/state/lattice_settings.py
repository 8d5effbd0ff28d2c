"""The settings of the panels that show points."""

from traitlets import HasTraits

from mdilr_explorer.lattice.merit.weights import check_typed_weights

from . import fields
from .bounds import MAX_D


class LatticeSettings(HasTraits):
    # Lattice
    lattice_stage = fields.RealNumber(2, 0, 3)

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
