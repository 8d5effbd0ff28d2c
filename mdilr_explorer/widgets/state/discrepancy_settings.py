"""The settings of the Discrepancy panel."""

from traitlets import HasTraits

from . import fields


class DiscrepancySettings(HasTraits):
    # Squares, for the grid, and powers of 2, for Sobol' points.
    discrepancy_points = fields.Choice("64", ("16", "64", "256", "1024"))
    # The box reaches from the origin to this corner.
    discrepancy_x = fields.RealNumber(0.55, 0, 1)
    discrepancy_y = fields.RealNumber(0.8, 0, 1)
    # Whether each set of points is shown with its own worst box instead.
    discrepancy_worst = fields.Flag(False)
    discrepancy_seed = fields.Integer(0, 0, 10**9)
